"""The serial model as a flow MILP for HiGHS: the general-purpose way to a proof."""

from time import perf_counter

import highspy

from batchsolver.model.evaluation import evaluate
from batchsolver.model.options import Options, transitions
from batchsolver.model.scenario import Scenario
from batchsolver.search.run import Run


def solve_milp(scenario: Scenario, seconds: float) -> Run:
    """Solve the line as a MILP.

    Each option has a binary, and the conforming and defective units that flow through it. The
    seconds reported leave out building the model, and HiGHS keeps its default gap of 0.01%.
    """
    line, economics, limits = scenario.line, scenario.economics, scenario.limits
    if len(line.branches) > 1 or economics.basis != "started" or line.inspection_point != "before":
        raise ValueError("The MILP covers serial lines, basis started, inspection point before")
    options = Options.of(scenario)
    linear = transitions(options)
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "time_limit": seconds}.items():
        highs.setOptionValue(name, value)

    chosen = highs.addBinaries(len(options.offer))
    good, bad = economics.incoming_quality, 1 - economics.incoming_quality
    most_bad, cost = bad, 0
    for i, stage in enumerate(line.stages):
        rows = range(options.first[i], options.first[i + 1])
        flows = [(row, highs.addVariable(), highs.addVariable()) for row in rows]
        highs.addConstr(sum(chosen[row] for row in rows) == 1)
        highs.addConstr(sum(g for _, g, _ in flows) == good)
        highs.addConstr(sum(b for _, _, b in flows) == bad)
        good = bad = 0
        for row, g, b in flows:
            highs.addConstr(g + b <= chosen[row])
            highs.addConstr(b <= most_bad * chosen[row])  # as tight as no inspection allows
            good = good + linear.good_to_good[row] * g + linear.defective_to_good[row] * b
            bad = bad + linear.defective_to_defective[row] * b
            cost = cost + linear.cost_good[row] * g + linear.cost_defective[row] * b
            cost = cost + options.fixed[row] * chosen[row]
        cost = cost + stage.process_cost * (good + bad)
        good, bad = (1 - stage.defect_rate) * good, bad + stage.defect_rate * good
        most_bad += (1 - most_bad) * stage.defect_rate

    if limits.max_stations is not None:
        stations = sum(chosen[row] for row, repeats in enumerate(options.repeats) if repeats)
        highs.addConstr(stations <= limits.max_stations)
    if share := limits.max_defective_share:
        highs.addConstr(bad * (1 / share) <= good + bad)  # scaled to outlive the tolerances
    started = perf_counter()
    highs.minimize(cost + economics.penalty * bad - economics.price * good)
    spent = perf_counter() - started
    status = highs.getModelStatus()
    proven = status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)
    outcome = None
    if highs.getSolution().value_valid:
        rows = [row for row, value in enumerate(highs.vals(chosen)) if value > 0.5]
        outcome = evaluate(scenario, options.plan(rows))
    stopped = highs.modelStatusToString(status)
    return Run(outcome=outcome, seconds=spent, stopped=stopped, proven=proven)
