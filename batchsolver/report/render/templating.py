"""The Jinja environment of every page and mail."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from jinja2 import (
    BaseLoader,
    ChoiceLoader,
    Environment,
    FileSystemBytecodeCache,
    FileSystemLoader,
    PackageLoader,
    StrictUndefined,
    select_autoescape,
)
from jinja2.bccache import Bucket

from batchsolver import text
from batchsolver.report import formatting
from batchsolver.report.table import Default
from batchsolver.version import __version__

_FILTERS = (
    formatting.money,
    formatting.yearly,
    formatting.percent,
    formatting.ppm,
    formatting.number,
    formatting.exact,
    text.printable,
    text.sentence,
)


class _CompiledTemplates(FileSystemBytecodeCache):
    """A cache that spares each new process a tenth of a second. Its faults cost only that."""

    @classmethod
    def of_this_user(cls) -> "_CompiledTemplates | None":
        """Use Jinja's folder for temporary files, which only this user can write to."""
        try:
            return cls(pattern=f"batchsolver-{__version__}-%s.cache")
        except (OSError, RuntimeError):
            return None

    def load_bytecode(self, bucket: Bucket) -> None:
        try:
            FileSystemBytecodeCache()  # checks the folder anew: a service outlives a sweep of it
            super().load_bytecode(bucket)
        except Exception:  # a damaged file may raise anything
            bucket.reset()

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def environment(templates: Path | None = None, package: str = "batchsolver.report") -> Environment:
    """Return the package's environment, in which a file in `templates` replaces its namesake.

    Everything is escaped, except in templates whose names end in .txt.
    """
    present = frozenset(templates.glob("*")) if templates else frozenset()
    return _environment(templates, package, present)


@lru_cache(maxsize=8)
def _environment(templates: Path | None, package: str, _present: frozenset[Path]) -> Environment:
    """Keep the environment, as compiling is slow. Jinja notices an edit, but not a new file."""
    loaders: list[BaseLoader] = [FileSystemLoader(templates)] if templates else []
    pages = Environment(
        loader=ChoiceLoader([*loaders, PackageLoader(package)]),
        autoescape=select_autoescape(disabled_extensions=["txt"], default=True),
        bytecode_cache=_CompiledTemplates.of_this_user(),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    pages.filters.update({function.__name__: function for function in _FILTERS})
    pages.filters["name"] = text.shortened
    pages.filters["kind"] = lambda block: type(block).__name__
    pages.tests["default"] = lambda cell: isinstance(cell, Default)
    return pages
