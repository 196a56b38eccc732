"""A serial line with listed defects as a MINLP for SCIP: the general-purpose way to a proof."""

from collections.abc import Iterator
from time import perf_counter
from typing import NamedTuple

from pyscipopt import Model, exp, log, quicksum

from batchsolver import Scenario, Stage, Station, evaluate
from batchsolver.search.run import Run


class Look(NamedTuple):
    """A station with one look. The generator's defects have no figures for rework of their own."""

    station: Station
    cost: float
    fixed: float
    rework_cost: float  # for each reject
    scrap_cost: float
    false_calls: float
    falsely_scrapped: float
    seen: list[tuple[int, float, float]]  # a defect, and its chances to be found and to cost a unit


def single_looks(scenario: Scenario, stage: Stage) -> Iterator[Look]:
    index = scenario.line.defect_index
    for method in stage.methods:
        for handling in method.handlings:
            reworks = handling == "rework"
            unmended = 1 - method.rework_success * reworks
            yield Look(
                Station(stage=stage.name, method=method.name, on_reject=handling),
                method.inspection_cost,
                method.fixed_cost / scenario.economics.annual_volume,
                method.rework_cost * reworks,
                method.scrap_cost,
                method.false_reject_rate,
                method.false_reject_rate * (not reworks),
                [(index[name], share, share * unmended) for name, share in method.coverage.items()],
            )


def solve_minlp(scenario: Scenario, seconds: float) -> Run:
    """Solve the line as a MINLP.

    Each option has a binary, and each defect's share is split among the options that see it. The
    split gives the convex hull of each location's choice, and keeps every nonlinear term free of
    binaries. The objective is the loss against a perfect unit, so that large sums do not cancel.
    The seconds leave out building the model. SCIP may stop at a gap of 0.01% of the loss.
    """
    line, economics = scenario.line, scenario.economics
    if len(line.branches) > 1 or economics.basis != "started" or scenario.limits.max_repeats > 1:
        raise ValueError("The MINLP covers serial lines, basis started and one look")
    model = Model()
    model.hideOutput()
    model.setParams({"limits/time": seconds, "limits/gap": 1e-4})
    rates = [defect.defect_rate for defect in line.defects]
    left = [1.0] * len(rates)  # of each defect's rate, which scales every variable to 1
    process = sum(stage.process_cost for stage in line.stages)
    worth, chosen, locations = economics.price - process, {}, []

    def variable(expression, most):
        value = model.addVar(ub=most)
        model.addCons(value == expression)
        return value

    def any_of(chances):
        """Return the chance of any of these independent events.

        Each is a chance times a share left.
        """
        if not (chances := [(chance, share) for chance, share in chances if chance]):
            return 0
        most = sum(chance / (1 - chance) for chance, _ in chances)
        hazard = variable(quicksum(-log(1 - chance * share) for chance, share in chances), most)
        return variable(1 - exp(-hazard), most)

    for stage in line.stages:
        worth += stage.process_cost
        looks = [(look, model.addVar(vtype="B")) for look in single_looks(scenario, stage)]
        chosen |= {look.station: (used, look.fixed) for look, used in looks}
        model.addCons(quicksum(used for _, used in looks) <= 1)
        loss, scrapped, parts = 0, 0, {}
        for look, used in looks:
            shares = [model.addVar(ub=1) for _ in look.seen]
            pairs = list(zip(look.seen, shares, strict=True))
            for (k, found, lost), share in pairs:
                model.addCons(share <= used)
                after = (1 - found) * share
                if lost:
                    after = variable(after / (1 - lost * rates[k] * share), 1)
                parts.setdefault(k, []).append((used, share, after))
            if look.rework_cost:
                rejects = any_of((found * rates[k], share) for (k, found, _), share in pairs)
                loss += look.rework_cost * (
                    look.false_calls * used + (1 - look.false_calls) * rejects
                )
            unmended = any_of((lost * rates[k], share) for (k, _, lost), share in pairs)
            own = look.falsely_scrapped * used + (1 - look.falsely_scrapped) * unmended
            loss += look.cost * used + (worth + look.scrap_cost) * own
            scrapped += own
        for k, split in parts.items():
            unseen = variable(left[k] - quicksum(share for _, share, _ in split), 1)
            model.addCons(unseen <= 1 - quicksum(used for used, _, _ in split))
            left[k] = variable(unseen + quicksum(after for _, _, after in split), 1)
        locations.append((loss, variable(scrapped, 0.3)))

    left = [model.addVar(lb=1, ub=1) if isinstance(share, float) else share for share in left]
    to_come = (economics.price + economics.penalty) * any_of(zip(rates, left, strict=True))
    to_come += quicksum(d.penalty * d.defect_rate * left[k] for k, d in enumerate(line.defects))
    most = evaluate(scenario, []).cost - (process - economics.price)  # of inspecting nowhere
    for loss, scrapped in reversed(locations):
        to_come = loss + (1 - scrapped) * variable(to_come, most)
    fixed = quicksum(used * cost for used, cost in chosen.values())
    model.setObjective(variable(to_come, most) + fixed)

    started = perf_counter()
    model.optimize()
    spent = perf_counter() - started
    plan = [s for s, (used, _) in chosen.items() if model.getNSols() and model.getVal(used) > 0.5]
    return Run(
        outcome=evaluate(scenario, plan) if model.getNSols() else None,
        seconds=spent,
        stopped=model.getStatus(),
        proven=model.getStatus() in ("optimal", "gaplimit"),
        bound=model.getDualbound() + process - economics.price,
    )
