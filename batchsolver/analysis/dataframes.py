"""A result as pandas tables. Programs depend on the columns: add some, but never rename one."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

from batchsolver.analysis.instructions import instruction
from batchsolver.model.equipment import equipment
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.model.trace import trace, trace_defects
from batchsolver.search.run import Run
from batchsolver.search.settings import Solver

if TYPE_CHECKING:
    from pandas import DataFrame


class Solved(Protocol):
    """What the tables read of a `ScenarioResult`, whose module imports this one."""

    @property
    def scenario(self) -> Scenario: ...
    @property
    def status(self) -> str: ...
    @property
    def best(self) -> Outcome | None: ...
    @property
    def current(self) -> Outcome | None: ...
    @property
    def bound(self) -> float | None: ...
    @property
    def solvers(self) -> Mapping[Solver, Run]: ...
    def gap(self, solver: Solver) -> float | None: ...


def _columns(dtype: str, names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), dtype)


_SUMMARY = {
    **_columns("string", "scenario status"),
    **_columns("Int64", "stations"),
    **_columns("float64", "cost outgoing_quality outgoing_ppm yield current_cost"),
    **_columns("float64", "process inspection scrap rework fixed penalty revenue bound"),
    "investment": "float64",
}
_PLAN = {
    **_columns("string", "scenario stage method"),
    "repeats": "Int64",
    "on_reject": "string",
    **_columns("Int64", "sample_size accept_number testers"),
    **_columns("float64", "load investment"),
    "instruction": "string",
}
_FLOW = {
    **_columns("string", "scenario stage branch"),
    **_columns("Int64", "repeats"),
    **_columns("float64", "units_in units_out defective_share_in defective_share_out"),
    **_columns("float64", "looks false_rejects caught scrapped reworked"),
    **_columns("float64", "process_cost inspection_cost scrap_cost rework_cost fixed_cost"),
    "parts_per_unit": "Int64",
}
_DEFECTS = {
    **_columns("string", "scenario defect stage"),
    **_columns("float64", "made caught scrapped_unfound shipped"),
    **_columns("float64", "outgoing_ppm current_ppm max_outgoing_ppm"),
}
_CATCHES = {
    **_columns("string", "scenario defect stage"),
    **_columns("float64", "arriving caught scrapped_unfound"),
}
_SOLVERS = {
    **_columns("string", "scenario solver"),
    **_columns("float64", "cost gap seconds"),
    **_columns("string", "stopped"),
}


def summary(scenarios: Sequence[Solved]) -> "DataFrame":
    rows = (
        {
            "scenario": solved.scenario.name,
            "status": solved.status,
            "current_cost": solved.current.cost if solved.current else None,
            "bound": solved.bound,
            **_figures(solved.best),
        }
        for solved in scenarios
    )
    return _frame(rows, _SUMMARY)


def plan(scenarios: Sequence[Solved]) -> "DataFrame":
    rows = (
        {
            "scenario": solved.scenario.name,
            "instruction": instruction(station, solved.scenario.line),
            **vars(station),
            **equipment(solved.scenario, station)._asdict(),
        }
        for solved in scenarios
        if solved.best
        for station in solved.best.plan
    )
    return _frame(rows, _PLAN)


def flow(scenarios: Sequence[Solved]) -> "DataFrame":
    rows = (
        {
            "scenario": solved.scenario.name,
            "repeats": f.station.repeats if f.station else 0,
            "parts_per_unit": solved.scenario.line.parts[f.branch],
            **vars(f),
        }
        for solved in scenarios
        if solved.best
        for f in trace(solved.scenario, solved.best.plan)
    )
    return _frame(rows, _FLOW)


def defects(scenarios: Sequence[Solved]) -> "DataFrame":
    rows = (
        {
            "scenario": solved.scenario.name,
            "defect": f.defect.name,
            "stage": f.defect.stage,
            "made": f.made,
            "caught": sum(f.caught.values()),
            "scrapped_unfound": sum(f.scrapped_unfound.values()),
            "shipped": f.shipped,
            "outgoing_ppm": solved.best.ppm_by_defect[f.defect.name],
            "current_ppm": solved.current.ppm_by_defect[f.defect.name] if solved.current else None,
            "max_outgoing_ppm": f.defect.max_outgoing_ppm,
        }
        for solved in scenarios
        if solved.best
        for f in trace_defects(solved.scenario, solved.best.plan)
    )
    return _frame(rows, _DEFECTS)


def catches(scenarios: Sequence[Solved]) -> "DataFrame":
    rows = (
        {
            "scenario": solved.scenario.name,
            "defect": f.defect.name,
            "stage": stage,
            "arriving": arriving,
            "caught": f.caught[stage],
            "scrapped_unfound": f.scrapped_unfound[stage],
        }
        for solved in scenarios
        if solved.best
        for f in trace_defects(solved.scenario, solved.best.plan)
        for stage, arriving in f.arriving.items()
    )
    return _frame(rows, _CATCHES)


def solvers(scenarios: Sequence[Solved]) -> "DataFrame":
    rows = (
        {
            "scenario": solved.scenario.name,
            "solver": solver,
            "cost": run.outcome.cost if run.outcome else None,
            "gap": solved.gap(solver),
            "seconds": run.seconds,
            "stopped": run.stopped,
        }
        for solved in scenarios
        for solver, run in solved.solvers.items()
    )
    return _frame(rows, _SOLVERS)


def _figures(outcome: Outcome | None) -> dict[str, Any]:
    if outcome is None:
        return {}
    renamed = {"stations": outcome.stations, "yield": outcome.shipped}
    return {**vars(outcome), **vars(outcome.breakdown), **renamed}


def _frame(rows: Iterable[Mapping[str, Any]], dtypes: dict[str, str]) -> "DataFrame":
    """Return a table that has these columns and types, even if it has no rows."""
    import pandas as pd  # slow to import, and only Python users need it

    values = [[row.get(name) for name in dtypes] for row in rows]
    return pd.DataFrame(values, columns=list(dtypes)).astype(dtypes)
