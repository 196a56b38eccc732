"""From a workbook to its result, for the commands and the service alike."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from batchsolver.analysis.result import Result
from batchsolver.analysis.solving import solve
from batchsolver.workbook.reader import WorkbookError, read


def answer(
    path: Path,
    *,
    explain: bool,
    overrides: Mapping[str, Any] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Solve the workbook or reject it. `overrides` are fields of Settings that beat its own."""
    try:
        study = read(path)
    except WorkbookError as error:
        return Result(
            status="rejected",
            title=error.title,
            messages=error.messages,
            input_sha256=error.sha256,
            email_to=error.email_to,
        )
    study = replace(study, settings=replace(study.settings, **(overrides or {})))
    return solve(study, explain=explain, progress=progress)
