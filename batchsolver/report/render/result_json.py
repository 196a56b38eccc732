"""`result.json`, format 1. Programs depend on it: add keys, but never rename or drop one."""

import json
from collections.abc import Iterator
from types import GeneratorType
from typing import TYPE_CHECKING, Any, TextIO

from batchsolver.analysis.estimation.estimates import Estimates
from batchsolver.analysis.result import Infeasibility, Result, ScenarioResult
from batchsolver.model.plan import Outcome
from batchsolver.report import formatting
from batchsolver.report.solved_study import SolvedStudy
from batchsolver.version import __version__

if TYPE_CHECKING:
    from batchsolver.analysis.risk.results import Risk

FORMAT = 1

_encode = json.JSONEncoder(allow_nan=False).encode
_NESTED = {dict, list, GeneratorType}


def write_json(result: Result, file: TextIO, solved: SolvedStudy | None = None) -> None:
    """Write one scenario at a time, and only ASCII, which survives any console's encoding.

    Pass the report's `solved`, if there is one, so that a log's ranges are not drawn again.
    """
    estimates = result.study.estimates if result.study else None
    document = {
        "format": FORMAT,
        "version": __version__,
        "seed": result.study.settings.seed if result.study else 0,
        "input_sha256": result.input_sha256,
        "status": result.status,
        "messages": [
            {"severity": m.severity, "sheet": m.sheet, "cell": m.cell, "text": m.text}
            for m in result.messages
        ],
        "scenarios": _scenarios(result),
        "estimates": _estimates(solved or SolvedStudy(result), estimates) if estimates else {},
        "log": _log(estimates) if estimates else None,
    }
    _write(document, file, "\n")
    file.write("\n")


def _write(value: Any, file: TextIO, newline: str) -> None:
    """Write a value with indents. A generator is a list whose items are made as they are needed."""
    is_object = isinstance(value, dict)
    members = value.values() if is_object else value if isinstance(value, list) else ()
    if not isinstance(value, GeneratorType) and _NESTED.isdisjoint(map(type, members)):
        file.write(_encode(value))  # such as a station, on one line
        return
    file.write("{" if is_object else "[")
    comma = ""
    for item in value:
        file.write(f"{comma}{newline} {_encode(item)}: " if is_object else f"{comma}{newline} ")
        _write(value[item] if is_object else item, file, f"{newline} ")
        comma = ","
    file.write(newline + ("}" if is_object else "]"))


def _scenarios(result: Result) -> Iterator[dict[str, Any]]:
    for number, solved in enumerate(result.scenarios):
        risk = {"risk": _risk(result.insights.risk)} if result.insights and not number else {}
        yield _scenario(solved) | risk


def _scenario(solved: ScenarioResult) -> dict[str, Any]:
    return {
        "name": solved.name,
        "status": solved.status,
        "best": _outcome(solved.best),
        "bound": solved.bound,
        "current": _outcome(solved.current),
        "shortfall": _shortfall(solved.shortfall),
        "solvers": {
            solver: {
                "outcome": _outcome(run.outcome),
                "seconds": run.seconds,
                "stopped": run.stopped,
                "gap": solved.gap(solver),
            }
            for solver, run in solved.solvers.items()
        },
    }


def _risk(risk: "Risk | None") -> dict[str, Any] | None:
    if risk is None:
        return None
    return {
        "trials": risk.trials,
        "cost": list(risk.best.cost),
        "outgoing_ppm": list(risk.best.outgoing_ppm),
        "saving": list(risk.best.saving) if risk.best.saving else None,
        "beats_today": risk.best.beats_today,
        "beats_next_best": risk.beats_rival,
        "meets_limits": risk.best.meets_limits,
    }


def _estimates(solved: SolvedStudy, estimates: Estimates) -> dict[str, Any]:
    """List by defect only what the log gave, so that a rate that was typed is null."""
    ranges = solved.rate_ranges
    found: dict[str, Any] = {
        name: {"rate": rate.value, "rate_range": list(ranges[name]), "coverage": {}}
        for name, rate in estimates.rates.items()
    }
    for place, share in estimates.coverage.items():
        defect = found.setdefault(place.defect, {"rate": None, "rate_range": None, "coverage": {}})
        defect["coverage"][formatting.heading(place.stage, place.method)] = share.value
    return found


def _log(estimates: Estimates) -> dict[str, Any]:
    return {
        "units": estimates.units,
        "false_reject_rate": {
            formatting.heading(*place): share.value
            for place, share in estimates.false_rejects.items()
        },
        "lots": {
            stage: {
                "lot_size": fit.lot_size,
                "bad_lots": fit.bad_lots and fit.bad_lots.value,
                "bad_lot_defect_rate": {name: rate.value for name, rate in fit.bad_rates.items()},
            }
            for stage, fit in estimates.lots.items()
        },
    }


def _shortfall(shortfall: Infeasibility | None) -> dict[str, Any] | None:
    if shortfall is None:
        return None
    return {
        "reason": shortfall.reason,
        "defects": list(shortfall.defects),
        "best_within_stations": _outcome(shortfall.best_within_stations),
        "fewest_stations": _outcome(shortfall.fewest_stations),
        "best_possible": _outcome(shortfall.best_possible),
    }


def _outcome(outcome: Outcome | None) -> dict[str, Any] | None:
    if outcome is None:
        return None
    return {
        "cost": outcome.cost,
        "outgoing_quality": outcome.outgoing_quality,
        "yield": outcome.shipped,
        "stations": outcome.stations,
        "meets_limits": outcome.meets_limits,
        "ppm_by_defect": dict(outcome.ppm_by_defect),
        "investment": outcome.investment,
        "plan": [vars(s) | {"testers": outcome.testers[s.stage]} for s in outcome.plan],
        "breakdown": vars(outcome.breakdown),
    }
