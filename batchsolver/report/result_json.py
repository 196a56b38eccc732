"""`result.json`, format 1. Programs depend on it: add keys, but never rename or drop one."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from batchsolver.analysis.estimation.estimates import Estimates
from batchsolver.analysis.result import Infeasibility, Result, ScenarioResult
from batchsolver.model.plan import Outcome
from batchsolver.report import formatting
from batchsolver.version import __version__

if TYPE_CHECKING:
    from batchsolver.analysis.risk.results import Risk

FORMAT = 1


def render_json(result: Result) -> str:
    """ASCII only, so that it survives any console's or pipe's encoding."""
    scenarios = [_scenario(scenario) for scenario in result.scenarios]
    if scenarios and result.insights:
        scenarios[0]["risk"] = _risk(result.insights.risk)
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
        "scenarios": scenarios,
        "estimates": _estimates(result.study.estimates if result.study else None),
    }
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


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
        "meets_limits": risk.best.meets_limits,
    }


def _estimates(estimates: Estimates | None) -> dict[str, Any]:
    """By defect, only what the log gave: a rate that was typed is null."""
    if estimates is None:
        return {}
    found: dict[str, Any] = {
        name: {"rate": rate.value, "coverage": {}} for name, rate in estimates.rates.items()
    }
    for place, share in estimates.coverage.items():
        defect = found.setdefault(place.defect, {"rate": None, "coverage": {}})
        defect["coverage"][formatting.heading(place.stage, place.method)] = share.value
    return found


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
        "plan": [asdict(s) | {"testers": outcome.testers[s.stage]} for s in outcome.plan],
        "breakdown": asdict(outcome.breakdown),
    }
