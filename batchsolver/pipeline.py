"""From a workbook, or a study, to its result: for the commands, the service and programs."""

import gc
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from batchsolver.analysis.result import Result
from batchsolver.analysis.solve import solve_study
from batchsolver.analysis.study import Study
from batchsolver.processes import usable_cores
from batchsolver.search.run import Budget
from batchsolver.workbook.reader import WorkbookError, read


def answer(
    path: Path,
    *,
    explain: bool,
    overrides: Mapping[str, Any] | None = None,
    progress: Callable[[str], None] | None = None,
    on_read: Callable[[Study], None] = lambda study: None,
    deadline: Budget | None = None,
    cores: Callable[[], int] | None = None,
) -> Result:
    """Solve the workbook or reject it.

    `overrides` are fields of Settings that beat the workbook's own. `on_read` sees the study before
    it is solved. The rest is as for `solve`, but without `cores` the scenarios use every core.
    """
    name = os.fsencode(path.name).decode(errors="replace")
    try:
        study = read_quickly(path)
    except WorkbookError as error:
        return replace(_rejection(path, error, explain), workbook=name)
    study = replace(study, settings=replace(study.settings, **(overrides or {})))
    on_read(study)
    usable = usable_cores()
    result = solve_study(
        study,
        explain=explain,
        progress=progress,
        deadline=deadline,
        cores=cores or (lambda: usable),
    )
    return replace(result, workbook=name)


def read_quickly(path: Path) -> Study:
    """Read with the garbage collector off, which spares a large workbook a quarter of its time.

    That holds for the whole process, so it is for the commands and the service, and not for `read`.
    """
    gc.disable()
    try:
        return read(path)
    finally:
        gc.enable()


def _rejection(path: Path, error: WorkbookError, explain: bool) -> Result:
    content, messages = None, error.messages
    if explain:
        from batchsolver.workbook.marked_copy.copy import marked_copy

        content, messages = marked_copy(path, error)
    return Result(
        status="rejected",
        title=error.title,
        messages=messages,
        input_sha256=error.sha256,
        email_to=error.email_to,
        marked_copy=content,
    )


def solve(study: Study, *, processes: int = 1) -> Result:
    """Find the best plan for each scenario, with each solver that the study's settings name.

    Args:
        study: The scenarios and the settings, from `read` or built in code.
        processes: How many processes may solve scenarios at once, this one included. The default
            starts none. The results are the same for any number.

    Returns:
        Each scenario's status, best plan and plan of today, and the warnings.

    Raises:
        ValueError: `processes` is not a whole number of at least 1.
    """
    if isinstance(processes, bool) or not isinstance(processes, int) or processes < 1:
        raise ValueError(f"processes is {processes!r}; it must be a whole number of at least 1")
    return solve_study(study, cores=(lambda: processes) if processes > 1 else None)
