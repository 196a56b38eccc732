"""What the model takes for granted, as far as one plan leans on it."""

from collections import Counter
from collections.abc import Iterator

from batchsolver.model.line import Method
from batchsolver.model.plan import Station
from batchsolver.report import formatting
from batchsolver.report.first_page.decision import Decision


def assumptions(decision: Decision) -> Iterator[str]:
    """Clauses to follow "assumes that"; there is always one."""
    line, economics, plan = decision.line, decision.scenario.economics, decision.chosen.plan

    def method(station: Station) -> Method:
        return line.stages[line.index[station.stage]].method(station.method)

    penalty = formatting.in_currency(formatting.exact(economics.penalty), economics.currency)
    costs = [penalty] * bool(economics.penalty)
    costs += ["its defects' own penalties"] * any(defect.penalty for defect in line.defects)
    if economics.on_escape == "replace" and economics.basis == "good":
        costs.append("its replacement")
    elif economics.on_escape == "replace" and economics.price:
        costs.append("its price")
    yield f"a defective unit shipped costs {formatting.listing(costs) or 'nothing'}"
    if decision.result.study and decision.result.study.estimates:
        yield "the period of the log is typical"
    if len(line.defects) > 1:
        yield "defects arise independently"
    whole = [station for station in plan if not station.sample_size]
    if whole and not line.defects:
        yield "inspecting a unit can find any defect made so far"
    seen = Counter(name for station in plan for name in method(station).coverage)
    if max(seen.values(), default=0) > 1 or (whole and len(plan) > 1 and not line.defects):
        yield "what one station misses, the next has a fresh chance to find"
    if len(whole) < len(plan):
        yield "bad lots come as often as given, and a lot waits until its sample has passed"
    if any(station.on_reject == "rework" for station in plan):
        yield "rework adds no defect"
    if any(old and not new for old, new in decision.steps):
        yield "the costs of a stopped inspection really end"
    is_new = (new for old, new in decision.steps if new and not old and not new.sample_size)
    if any(method(station).inspection_time is None for station in is_new):
        yield "one tester keeps up at each new station"
