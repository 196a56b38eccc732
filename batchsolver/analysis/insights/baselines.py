"""The plans that people choose without a search."""

from batchsolver.analysis.current import cheapest_handling
from batchsolver.analysis.insights.findings import Baseline
from batchsolver.analysis.insights.reoptimise import Reoptimiser, costed
from batchsolver.model.evaluation import UncostableError
from batchsolver.model.line import Stage
from batchsolver.model.options import Options
from batchsolver.model.plan import Outcome, Station, cheapest
from batchsolver.model.scenario import Scenario
from batchsolver.search.run import OutOfTimeError


def usual_plans(scenario: Scenario, reoptimiser: Reoptimiser) -> dict[Baseline, Outcome | None]:
    """Cost the baselines. Each gets its best choices, so that our plan's lead is not overstated."""
    found: dict[Baseline, Outcome | None] = {"none": costed(scenario, ())}
    places = [stage for stage in scenario.line.stages if stage.methods and stage.inspect != "never"]
    if main := [stage for stage in places if stage.branch is None]:
        # A sample is no final inspection, so prefer the last stage that can take every unit.
        whole = [stage for stage in main if any(m.takes_every_unit for m in stage.methods)]
        found["final"] = _only_at(scenario, (whole or main)[-1])
    if places:
        stations = [_one_look(scenario, stage) for stage in places]
        try:
            found["everywhere"] = cheapest_handling(scenario, stations, reoptimiser.budget)
        except UncostableError:
            found["everywhere"] = None
        except OutOfTimeError:
            reoptimiser.cut_short = True
    return found


def _one_look(scenario: Scenario, stage: Stage) -> Station:
    """Return one look at every unit by the first method that can, or else the best sample."""
    for method in stage.methods:
        if method.takes_every_unit:
            return Station(stage=stage.name, method=method.name)
    alone = _only_at(scenario.without_limits(), stage)
    return alone.plan[0] if alone else _ways(scenario, stage)[0]


def _only_at(scenario: Scenario, stage: Stage) -> Outcome | None:
    """Return the cheapest plan that inspects only here, within the limits if that can be."""
    outcomes = [outcome for way in _ways(scenario, stage) if (outcome := costed(scenario, [way]))]
    if not outcomes:
        return None
    return cheapest([outcome for outcome in outcomes if outcome.meets_limits] or outcomes)


def _ways(scenario: Scenario, stage: Stage) -> list[Station]:
    """Return the stations that a stage may have. Samples count only if it has nothing else."""
    options = Options.of(scenario)
    rows = options.stations(scenario.line.index[stage.name])
    ways = options.plan(range(rows.start, rows.stop))
    return [way for way in ways if not way.sample_size] or list(ways)
