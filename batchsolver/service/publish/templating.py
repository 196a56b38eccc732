"""Rendering with the plant's own templates, which may be broken."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote

from batchsolver.report.render.templating import environment
from batchsolver.service import naming

log = logging.getLogger(__name__)

T = TypeVar("T")


def with_fallback(render: Callable[[Path | None], T], templates: Path) -> T:
    """Render with the plant's templates, or with the built-in ones if those have a mistake."""
    if not templates.is_dir():
        return render(None)
    try:
        return render(templates)
    except Exception as error:
        rendered = render(None)  # raises again if the template was not the cause
        line = f", line {error.lineno}" if hasattr(error, "lineno") else ""
        name = getattr(error, "filename", None) or f"A template in {templates}"
        log.warning("%s%s cannot be used, so the built-in one is: %s", name, line, error)
        return rendered


def render(name: str, templates: Path, **variables: Any) -> str:
    def attempt(folder: Path | None) -> str:
        return environment(folder, "batchsolver.service").get_template(name).render(variables)

    return with_fallback(attempt, templates)


def link(folder: str, file: str = naming.REPORT) -> str:
    """Return the link to a result's file from the top of the outbox."""
    return quote(f"{folder}/{file}")
