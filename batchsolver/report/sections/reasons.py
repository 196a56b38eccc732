"""Why this plan: what each station and each limit is worth, and what a better process would be."""

from collections.abc import Iterator, Sequence

from batchsolver.analysis.decision import Decision
from batchsolver.analysis.insights.findings import Variation
from batchsolver.analysis.insights.variations import MAX_HALVED
from batchsolver.analysis.quality_cost import QualityCost, quality_cost, saving
from batchsolver.model.plan import Limit, Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import Sources
from batchsolver.model.tolerances import ROUNDING
from batchsolver.model.trace import trace
from batchsolver.report import formatting, plan_wording, table, wording
from batchsolver.report.blocks import Section
from batchsolver.report.sections.defects import DefectCount, count_defects, over_limit
from batchsolver.report.solved_study import SolvedStudy
from batchsolver.report.table import Table, TableRow
from batchsolver.report.wording import Measure
from batchsolver.text import count, listed, sentence, shortened

_KINDS = dict(
    zip(
        QualityCost._fields,
        ("inspection", "scrap", "rework", "escapes", "unfinished units"),
        strict=True,
    )
)
_SLIGHT = 0.01  # of the largest amount: a smaller one is lost in its rounding
_ROWS_AMONG_THE_REASONS, _ROWS_IN_THE_APPENDIX = 8, 12


def why_these_stations(solved: SolvedStudy) -> Iterator[Section]:
    """Yield what each station catches, costs and gains, and what those left out would."""
    if not (solved.decision and solved.insights):
        return
    best = solved.decision.plan
    in_plan = _StationEffects(solved.scenario, best)
    kept = [
        [v.stage, *in_plan.cells(v.stage or "", v.alone), _why_kept(solved.decision, v)]
        for v in solved.insights.dropped
    ]
    left_out = [
        [
            _added(solved, v),
            *_StationEffects(solved.scenario, v.alone).cells(v.stage or "", best),
            _why_left_out(best, v.alone),
        ]
        for v in solved.insights.left_out
    ]
    does = ["In the plan", "Catches, ppm", "Keeps from shipping, ppm", "Costs", "Gains"]
    would = ["Left out", "Would catch, ppm", "Would keep from shipping, ppm", "Would cost"]
    tables = [
        Table(
            "",
            [*header, "Net", "Why"],
            rows,
            solved.note_if_cut_short(analysis),
            page_rows=_ROWS_AMONG_THE_REASONS,
            sheet_only=header[1:2],  # the page has the matrix of defects
        ).without_blank_columns()
        for header, rows, analysis in (
            (does, kept, "dropped"),
            ([*would, "Would gain"], left_out, "left_out"),
        )
    ]
    lead = "Each row takes one station out of the plan or puts one in, and leaves the rest."
    yield Section(
        "Why these stations",
        [one for one in tables if one.has_content],
        lead=f"{lead} {solved.measure.rough_note}",
        part="reasons",
        sheet="Catches",
    )


class _StationEffects:
    """What each station of one plan changes, against a plan that lacks it."""

    def __init__(self, scenario: Scenario, having: Outcome) -> None:
        self._scenario, self._having = scenario, having
        self._measure = Measure(scenario.economics)
        self._counts: list[DefectCount] = count_defects(scenario, having)
        flows = trace(scenario, having.plan)
        self._own_costs = {flow.stage: flow.inspection_cost + flow.fixed_cost for flow in flows}

    def cells(self, stage: str, lacking: Outcome) -> TableRow:
        having, own = self._having, self._own_costs[stage]
        new, old = (quality_cost(self._scenario, o)._asdict() for o in (having, lacking))
        changes = {label: new[part] - old[part] for part, label in _KINDS.items()}
        changes |= {"inspection": own, "other inspection": changes["inspection"] - own}
        rounding = ROUNDING * having.breakdown.turnover
        return [
            *self._shipping(stage, lacking),
            self._amounts({kind: cost for kind, cost in changes.items() if cost > rounding}),
            self._amounts({kind: -cost for kind, cost in changes.items() if cost < -rounding}),
            table.signed(self._measure.rough_figure(saving(having, lacking))),
        ]

    def _shipping(self, stage: str, lacking: Outcome) -> TableRow:
        """Return what the station catches, and what it keeps from shipping."""
        having = self._having
        if not self._counts:
            return [None, table.ppm(lacking.outgoing_ppm - having.outgoing_ppm)]
        caught = {c.defect.name: c.caught[stage] for c in self._counts if stage in c.caught}
        fewer = {name: lacking.ppm_by_defect[name] - having.ppm_by_defect[name] for name in caught}
        stopped = {name: ppm for name, ppm in fewer.items() if ppm > 0}
        return [wording.defects(caught) or "Nothing", wording.defects(stopped, 2) or "Nothing"]

    def _amounts(self, amounts: dict[str, float]) -> str:
        """List amounts by kind, the largest first, as in "inspection 25,000; scrap 4,100"."""
        least = _SLIGHT * max(amounts.values(), default=0)
        ranked = sorted((k for k in amounts if amounts[k] > least), key=lambda k: -amounts[k])
        parts = (f"{k}\N{NO-BREAK SPACE}{self._measure.rough_figure(amounts[k])}" for k in ranked)
        return "; ".join(parts) or "Nothing"


def _why_kept(decision: Decision, dropped: Variation) -> str:
    without, replanned = dropped.alone, dropped.optimum
    reasons = ["it pays"] if saving(decision.plan, without) > 0 else []
    limits = [wording.limits(["quality"])] if "quality" in without.broken_limits else []
    if over := over_limit(decision.line, without):
        limits.append(f"the limit on {listed(map(shortened, over), most=3)}")
    if limits and replanned and replanned.outcome is None:
        reasons.append("no plan meets the limits without it")
    elif limits:
        reasons.append(f"without it the rest would break {listed(limits)}")
    if "always" in without.broken_limits:
        reasons.append("the workbook says to always inspect here")
    return sentence("; ".join(reasons) or "it is not needed")


def _why_left_out(best: Outcome, added: Outcome) -> str:
    if saving(added, best) <= 0:
        return "It does not pay"
    if added.broken_limits:
        return f"It would pay, but {wording.breaks(added)}"
    return "It would pay: the search missed it"


def _added(solved: SolvedStudy, variation: Variation) -> str:
    station = next(s for s in variation.alone.plan if s.stage == variation.stage)
    return plan_wording.station(station, solved.line)


def what_limits_cost(solved: SolvedStudy) -> Iterator[Section]:
    """Yield the best plan without each limit."""
    if not ((decision := solved.decision) and (insights := solved.insights)):
        return
    scenario, best = solved.scenario, decision.plan
    lifted = {_without(scenario, limit): o for limit, o in insights.lifted.items()}
    lifted |= {_without_own(scenario, name): o for name, o in insights.lifted_defects.items()}
    rows = [
        [
            sentence(label),
            *_change(decision, outcome),
            table.ppm(outcome.outgoing_ppm),
            sentence(plan_wording.changes(best.plan, outcome.plan, solved.line, 3)),
        ]
        for label, outcome in lifted.items()
        if outcome.plan != best.plan
    ]
    notes = []
    raised = insights.lifted.get("repeats")
    if raised and raised.plan != best.plan and raised.looks > raised.stations:
        notes += [wording.REPEATED_LOOKS, plan_wording.unpaid_looks(raised.plan, solved.line)]
    if idle := [label for label, outcome in lifted.items() if outcome.plan == best.plan]:
        notes.append(f"The plan would be the same {', or '.join(idle)}.")
    notes.append(solved.note_if_cut_short("lifted", "lifted_defects"))
    header = ["Limit", *_change_header(solved.measure), "Outgoing ppm", "The best plan then"]
    found = Table(
        "", header, rows, " ".join(filter(None, notes)), page_rows=_ROWS_AMONG_THE_REASONS
    )
    if found.has_content:
        blocks, lead = [found.without_blank_columns()], solved.measure.note if rows else ""
        yield Section("What each limit costs", blocks, lead=lead, part="reasons", sheet="Why")


def _without(scenario: Scenario, limit: Limit) -> str:
    limits, measure = scenario.limits, Measure(scenario.economics)
    ppm, money = wording.max_ppm(scenario) or 0, measure.price(limits.max_investment or 0)
    return {
        "stations": f"without the limit of {count(limits.max_stations or 0, 'station')}",
        "investment": f"without the limit of {money} on investment",
        "quality": f"without the limit of {formatting.given(ppm)} ppm",
        "defects": "without any defect's own limit",
        "repeats": f"with Max repeats {limits.max_repeats + 1} instead of {limits.max_repeats}",
        "always": "without the “always inspect” rules",
        "never": "without the “never inspect” rules",
    }[limit]


def _without_own(scenario: Scenario, name: str) -> str:
    ppm = scenario.line.defects[scenario.line.defect_index[name]].max_outgoing_ppm or 0
    return f"without the limit of {formatting.given(ppm)} ppm on {shortened(name, 40)}"


def one_change_at_a_time(solved: SolvedStudy) -> Iterator[Section]:
    """Yield each station dropped or added, with the rest as it is and with the rest replanned."""
    if not ((decision := solved.decision) and (insights := solved.insights)):
        return
    dropped = [[v.stage, *_effects(decision, v)] for v in insights.dropped]
    added = [[_added(solved, v), *_effects(decision, v)] for v in insights.left_out]
    tables = (
        _variations(solved, "If a station were dropped", ["Station"], dropped, "dropped"),
        _variations(solved, "If a station were added", ["Best left out"], added, "left_out"),
    )
    lead = ["Each row makes one change to the plan and leaves the rest as it is."]
    if insights.exact:
        lead.append("“Replanned” holds that change and solves the rest again, within the limits.")
    yield Section(
        "One change at a time",
        [one for one in tables if one.has_content],
        lead=" ".join([*lead, solved.measure.note]),
        part="analyses",
        sheet="Why",
    )


def better_process(solved: SolvedStudy) -> Iterator[Section]:
    """Yield what halving each defect rate would gain."""
    if not ((decision := solved.decision) and (insights := solved.insights)):
        return
    best, sources = decision.plan, Sources.of(solved.scenario)
    halved = [v for v in insights.halved if saving(v.alone, best)]
    rows: list[TableRow] = []
    for variation in halved:
        source = sources.named(variation.stage, variation.defect)
        made_at = (source.stage or "Incoming") if source.defect else None
        chances = table.number(source.opportunities) if source.opportunities > 1 else None
        rate = table.percent(source.rate)
        rows.append([source.name, made_at, rate, chances, *_effects(decision, variation)])
    header = ["Source of defects", "Made at", "Defect rate now", "At each of so many opportunities"]
    found = _variations(solved, "", header, rows, "halved")
    lead = ["What halving one defect rate would gain, the largest first."]
    if any(stage.bad_lots for stage in solved.line.stages):
        lead.append("Its bad lots come half as often, or are half as bad if others share them.")
    sampled = {station.stage for station in best.plan if station.sample_size}
    if any(v.stage in sampled and v.alone.cost > best.cost for v in halved):
        lead.append("A sample stops fewer bad lots where they are less bad, so it may show a loss.")
    if insights.exact and len(rows) > MAX_HALVED:
        lead.append(f"Only the first {MAX_HALVED} are replanned.")
    lead += ["Set the gain against what the improvement would cost.", solved.measure.note]
    if found.has_content:
        title = "Where a better process would pay"
        yield Section(title, [found], lead=" ".join(lead), part="analyses", sheet="Better process")


def _variations(
    solved: SolvedStudy, title: str, header: list[str], rows: Sequence[TableRow], analysis: str
) -> Table:
    header = [*header, *_change_header(solved.measure), "Outgoing ppm", "Limits"]
    header += ["Change if replanned", "What replanning changes"]
    note = solved.note_if_cut_short(analysis)
    return Table(title, header, rows, note, page_rows=_ROWS_IN_THE_APPENDIX).without_blank_columns()


def _effects(decision: Decision, variation: Variation) -> TableRow:
    alone, optimum = variation.alone, variation.optimum
    cells = [*_change(decision, alone), table.ppm(alone.outgoing_ppm), wording.faults(alone)]
    if optimum is None:
        return [*cells, None, None]
    if optimum.outcome is None:
        return [*cells, None, wording.STATUSES["infeasible"]]
    steps = plan_wording.changes(alone.plan, optimum.outcome.plan, decision.line, 3)
    return [*cells, _change(decision, optimum.outcome)[0], sentence(steps) or "Nothing else"]


def _change_header(measure: Measure) -> list[str]:
    return [f"Change in {measure.name.lower()}", "A year"]


def _change(decision: Decision, outcome: Outcome) -> TableRow:
    """Return how another plan's profit or cost differs from ours, a unit and a year."""
    measure = Measure(decision.scenario.economics)
    change = measure.signed(saving(decision.plan, outcome))
    return [table.signed(table.money(change)), table.signed(table.yearly(measure.a_year(change)))]
