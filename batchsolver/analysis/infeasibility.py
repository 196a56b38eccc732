"""Why no plan meets the limits, and which limit to ease by how much."""

from contextlib import suppress
from dataclasses import replace

from batchsolver.analysis import shortfall_wording as words
from batchsolver.analysis.conflict import CUT_SHORT, Conflict
from batchsolver.analysis.result import Infeasibility
from batchsolver.model.evaluation import UncostableError, evaluate
from batchsolver.model.options import Options
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Limits, Scenario
from batchsolver.search.exact import any_plan, search_options
from batchsolver.search.exact.one_kind.branches import cleanest_plan
from batchsolver.search.exact.one_kind.reach import survey
from batchsolver.search.exact.one_kind.routes import ratio_of
from batchsolver.search.run import Budget, OutOfTimeError

_OPENING = "No plan meets the limits."
_CLOSE_ENOUGH = 0.002  # to the least investment that would do, as a share of it


def shortfall(scenario: Scenario, budget: Budget) -> Infeasibility:
    """Explain a scenario that is proven infeasible."""
    found = _of_any_limit(scenario, budget)
    set_samples = [
        f'"{stage.name}"'
        for stage in scenario.line.stages
        if stage.inspect != "never"
        and stage.methods
        and all(isinstance(method.sample_size, int) for method in stage.methods)
    ]
    if not set_samples or not (found.best_within_stations or found.best_possible or found.defects):
        return found
    return replace(
        found,
        reason=f"{found.reason} At {words.listed(set_samples, 4)} only the samples that you typed "
        "were tried. To try larger ones too, add a row to Methods with Sample size best"
        + ", and its column to Defects" * bool(scenario.line.defects)
        + ".",
    )


def _of_any_limit(scenario: Scenario, budget: Budget) -> Infeasibility:
    if (money := scenario.limits.max_investment) is None:
        return _of_stations_or_quality(scenario, budget)
    unlimited = _with_max_investment(scenario, None)
    try:
        plan = any_plan(Options.of(unlimited), budget)
        if plan is not None:
            return _of_investment(scenario, money, evaluate(scenario, plan), budget)
    except CUT_SHORT:
        return _only(f"{_OPENING} The search for the cause was cut short: ease one of them.")
    found = _of_stations_or_quality(unlimited, budget)
    nearest = found.fewest_stations or found.best_possible
    if nearest is None or nearest.investment <= money:
        return found
    needs = f"That plan also needs a Max investment of {words.money(nearest.investment)}."
    return replace(found, reason=f"{found.reason} {needs}")


def _of_investment(
    scenario: Scenario, money: float, enough: Outcome, budget: Budget
) -> Infeasibility:
    """`enough` meets every limit but Max investment."""
    options, within = Options.of(scenario), None
    defects: list[str] = []
    opening = f"With an investment of at most {money:,.12g}"
    cause = [f"The stations where Inspect = always cost more than {money:,.12g} to equip."]
    with suppress(*CUT_SHORT):
        low = money
        while enough.investment - low > _CLOSE_ENOUGH * enough.investment:
            middle = (low + enough.investment) / 2
            plan = any_plan(Options.of(_with_max_investment(scenario, middle)), budget)
            low, enough = (middle, enough) if plan is None else (low, evaluate(scenario, plan))
    if options.leanest() is not None:
        cause = [f"{opening}, no plan is clean enough."]
        with suppress(*CUT_SHORT):
            if scenario.line.defects:
                conflict = Conflict(scenario, budget)
                cause, defects, within = conflict.cause(scenario.limits.max_stations, opening)
            else:
                line = survey(options, scenario.limits, budget)
                within = evaluate(scenario, cleanest_plan(line, budget)[0])
                cause = [f"{opening}, {words.best_quality(within, scenario.limits)}"]
    cure = f"Raising Max investment to {words.money(enough.investment)} would do."
    found = _only(" ".join([_OPENING, *cause, cure]))
    return replace(found, best_within_stations=within, defects=tuple(defects))


def _only(reason: str) -> Infeasibility:
    return Infeasibility(
        reason=reason, best_within_stations=None, fewest_stations=None, best_possible=None
    )


def _with_max_investment(scenario: Scenario, money: float | None) -> Scenario:
    return replace(scenario, limits=replace(scenario.limits, max_investment=money))


def _of_stations_or_quality(scenario: Scenario, budget: Budget) -> Infeasibility:
    limits = scenario.limits
    options = Options.of(scenario)
    required = int(options.required.sum())
    within = fewest = possible = None
    sentences = [_OPENING]
    if limits.max_stations is not None and required > limits.max_stations:
        sentences.append(
            f"Inspect = always asks for {words.stations(required)}, "
            f"but Max stations is {limits.max_stations}."
        )
    if scenario.line.defects:
        return Conflict(scenario, budget).explained(sentences)
    with suppress(OutOfTimeError, UncostableError):
        if limits.max_stations is not None and required <= limits.max_stations:
            within = _cleanest(options, limits.max_stations, budget)
            sentences.append(
                f"With at most {words.stations(limits.max_stations)} "
                + words.best_quality(within, limits)
            )
        if (stations := _fewest_stations(options, budget)) is not None:
            sentences.append(f"Raising Max stations to {stations} would do.")
            fewest = _cleanest(options, stations, budget, limits)
        else:
            possible = _cleanest(options, None, budget)
            sentences.append(
                f"No number of stations reaches {words.limit(limits)}: the best of any plan is "
                f"{words.defective(possible.outgoing_ppm)}, with "
                f"{words.stations(possible.stations)}. Ease the "
                "limits to that, allow more repeats, or add a better or later inspection."
            )
    return Infeasibility(
        reason=" ".join(sentences),
        best_within_stations=within,
        fewest_stations=fewest,
        best_possible=possible,
    )


def _fewest_stations(options: Options, budget: Budget) -> int | None:
    limit = ratio_of(options.scenario.limits.tolerated_defective_share)
    if survey(options, Limits(), budget).fewest_stations(limit) is None:
        return None
    most = 8  # a survey's work grows with its station limit, and a few stations usually do
    while (
        stations := survey(options, Limits(max_stations=most), budget).fewest_stations(limit)
    ) is None:
        most *= 4
    return stations


def _cleanest(
    options: Options, max_stations: int | None, budget: Budget, wanted: Limits | None = None
) -> Outcome:
    """The cheapest plan of the best quality with so many stations, or of the `wanted` quality."""
    scenario = options.scenario
    line = survey(options, Limits(max_stations=max_stations), budget)
    cleanest = evaluate(scenario, line.cleanest_plan(-1))
    wanted = wanted or Limits(max_outgoing_ppm=cleanest.outgoing_ppm)
    eased = replace(scenario, limits=replace(wanted, max_stations=max_stations))
    # Any of the cleanest plans answers the question, so finding the cheapest gets only a share.
    share = Budget((budget.seconds - budget.elapsed) / 3)
    run = search_options(replace(options, scenario=eased), share)
    return evaluate(scenario, run.outcome.plan) if run.outcome else cleanest
