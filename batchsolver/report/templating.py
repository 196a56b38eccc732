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

from batchsolver.report import formatting, wording
from batchsolver.report.table import Default
from batchsolver.version import __version__

_FILTERS = (
    formatting.money,
    formatting.yearly,
    formatting.percent,
    formatting.ppm,
    formatting.number,
    formatting.exact,
    formatting.name,
    formatting.printable,
    wording.sentence,
)


class _CompiledTemplates(FileSystemBytecodeCache):
    """Spares each new process a tenth of a second. Any fault of the cache only costs that."""

    @classmethod
    def of_this_user(cls) -> "_CompiledTemplates | None":
        """In Jinja's folder for temporary files, which it sees that only this user can write."""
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
    """A template in the `templates` folder replaces the package's own of the same name.

    Everything is escaped, except in templates whose names end in .txt.
    """
    present = frozenset(templates.glob("*")) if templates else frozenset()
    return _environment(templates, package, present)


@lru_cache(maxsize=8)
def _environment(templates: Path | None, package: str, _present: frozenset[Path]) -> Environment:
    """Kept, as compiling takes longer than rendering. Jinja notices an edit, but no new file."""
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
    pages.tests["default"] = lambda cell: isinstance(cell, Default)
    return pages
