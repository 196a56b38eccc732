"""Warnings about what is legal in a workbook, but likely wrong."""

from collections.abc import Iterable

from batchsolver.model.line import Line
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import Sources, reaching, unseen
from batchsolver.text import listed, quoted
from batchsolver.workbook.cells import Cell
from batchsolver.workbook.fields import InspectionName
from batchsolver.workbook.messages import NOT_A_RANK, Messages
from batchsolver.workbook.parse.names import identity
from batchsolver.workbook.records import Record
from batchsolver.workbook.schema import INCOMING, MARK, METHOD_FIELDS, SAMPLE_KEYS, TESTER_KEYS
from batchsolver.workbook.validate.raw_scenario import (
    MATERIAL,
    QUALITY_LIMITS,
    RATE_KEYS,
    DefectRows,
    RawScenario,
    RawSource,
    StageRows,
    on_reject,
)

_RANKS_AS_PERCENT = {rank / 100 for rank in range(1, 11)}
_FLATTERS = "and that makes inspecting look better than it is."

# Single rows and parameters.


def warn_of_parameters(economics: Record, limits: Record, messages: Messages) -> None:
    """Warn of a share that seems to be typed from the wrong side."""
    quality, ppm = map(limits.get, QUALITY_LIMITS)
    if quality is not None and quality < 0.5:
        messages.warn(
            limits.place("min_outgoing_quality"),
            "This limit lets more than half of the shipped units be defective. It is the good "
            "share, such as 99.9%; for the defective share, use Max outgoing ppm.",
            code="low-quality-limit",
        )
    if ppm and not 1 <= ppm <= 500_000:
        messages.warn(
            limits.place("max_outgoing_ppm"),
            f"This limit allows {ppm:.12g} defective units in a million shipped. "
            "Check that it is neither a share nor the number of good units.",
            code="odd-ppm-limit",
        )
    if (economics.get("incoming_quality") or 1) <= 0.2:
        text = "This makes most incoming units defective. Incoming quality is the good share."
        messages.warn(economics.place("incoming_quality"), text, code="low-incoming-quality")


def warn_of_defect(row: Record, messages: Messages) -> None:
    """Warn of a rate or a limit in Defects that seems to be in the wrong unit."""
    name, copies = row.get("name"), row.get("opportunities") or 1
    if (spoiled := 1 - (1 - (row.get("defect_rate") or 0)) ** copies) > 0.5:
        doubt = "a yield and a defect rate are not mixed up"
        if copies > 1:
            doubt = f"the rate is for one of its {copies:,} opportunities, not for a whole unit"
        messages.warn(
            row.place("defect_rate"),
            f"This gives {quoted(name)} to {spoiled:.1%} of the units. Check that {doubt}.",
            f"yield {copies > 1}",
            code="high-defect-rate",
            opportunities=copies,
        )
    if 0 < (ppm := row.get("max_outgoing_ppm") or 0) < 1:
        messages.warn(
            row.place("max_outgoing_ppm"),
            f"This limit allows {quoted(name)} {ppm:.12g} times in a million units shipped. "
            "Check that it is not a share.",
            code="odd-ppm-limit",
        )


def warn_of_stage(stage: StageRows, defects: DefectRows, messages: Messages) -> None:
    """Warn of doubtful figures in a stage's rows, and of figures that count for nothing."""
    row = stage.row
    if (rate := row.get("defect_rate") or 0) > 0.5:
        messages.warn(
            row.place("defect_rate"),
            f"This makes {quoted(stage.name)} spoil {rate:.1%} of its units. "
            "Check that a yield and a defect rate are not mixed up.",
            "yield",
            code="high-defect-rate",
        )
    _warn_of_idle_figures(stage, messages)
    if row.get("inspect") == "never" and not row.get("current"):
        return
    for name, method in stage.methods.items():
        if any(parsed.is_faulty for parsed in method.given.values()):
            continue
        inspection = InspectionName(stage.name, name)
        if defects:
            _warn_of_coverage(inspection, method, defects, messages)
        else:
            _warn_of_error_rates(stage.name, method, messages)
        _warn_of_free_rework(inspection, method, defects, messages)


def _warn_of_idle_figures(stage: StageRows, messages: Messages) -> None:
    row = stage.row
    if not stage.methods and (row.get("false_reject_rate") or row.get("escape_rate")):
        messages.warn(
            row.place("inspection_cost"),
            f"{quoted(stage.name)} has error rates but no Inspection cost, so it cannot be "
            "inspected. Type the cost, or 0 if a look is free.",
            "no cost",
            code="rates-without-cost",
        )
    if not stage.methods and len(row.given) == 1:
        text = f"{quoted(stage.name)} has only a name, and is read as a stage that does nothing."
        messages.note(row.place("name"), text, "only a name", code="only-a-name")
    if None not in stage.methods and row.get("sample_size"):
        messages.warn(
            row.place("sample_size"),
            f"This Sample size is not used: {quoted(stage.name)} has no Inspection cost, and rows "
            "of Methods do not take a sample from their stage. Type the cost, or move it there.",
            code="unused-sample-size",
        )
    for tester in (row, *stage.method_rows):
        if "owned" in tester and "investment" not in tester and "investment" not in row:
            messages.warn(
                tester.place("owned"),
                "Owned changes nothing here: with no Investment, more testers for "
                f"{quoted(stage.name)} cost nothing to buy. Type the price of one, or 0.",
                "owned",
                code="owned-without-investment",
            )


def _warn_of_error_rates(stage: str, method: Record, messages: Messages) -> None:
    """Warn of an inspection that its Escape rate makes perfect, or worse than none."""
    false_rejects, escapes = method.get("false_reject_rate") or 0, method.get("escape_rate") or 0
    if "escape_rate" not in method:
        code, lacks = "perfect-inspection", "no error rates, so it counts as perfect"
        if "false_reject_rate" in method:
            code, lacks = "no-escape-rate", "no Escape rate, so it catches every defect"
        says = f"has {lacks}. Few are, {_FLATTERS}"
    elif escapes + false_rejects > 1 + 1e-12:
        code = "backward-inspection"
        says = (
            "passes defective units more often than good ones. Check that no rate is the share "
            "of right verdicts."
        )
    elif 0.9 <= escapes < 1 and round(escapes * 100, 9) % 1 == 0:  # as a 7 under (%) comes out
        code = "like-a-rank"
        says = (
            f"finds only {1 - escapes:.0%} of the defective units. Check that this is meant. "
            f"{NOT_A_RANK}"
        )
    else:
        return
    text = f"The inspection at {quoted(stage)} {says}"
    messages.warn(method.place("escape_rate"), text, code, code=code, stage=stage)


def _warn_of_coverage(
    inspection: InspectionName, method: Record, defects: DefectRows, messages: Messages
) -> None:
    """Warn of an inspection that its coverages make perfect, or worse than none."""
    cells = defects.coverage.get(inspection, {}).values()
    shares = set(defects.shares(inspection, method).values())
    if not shares or any(parsed.is_faulty or parsed.is_estimate for parsed in cells):
        return
    name, first = quoted(inspection.heading), next(parsed.cell for parsed in cells if parsed.value)
    if "escape_rate" not in method and any(parsed.value == MARK for parsed in cells):
        text = f"{name} has no Escape rate, so it catches every defect marked {MARK} in Defects."
        place = method.place("escape_rate")
        messages.warn(place, f"{text} Few do, {_FLATTERS}", "perfect mark", code="perfect-mark")
    elif shares == {1} and "false_reject_rate" not in method:
        text = f"{name} has no error rates: it judges every defect that it sees perfectly."
        messages.warn(first, f"{text} Few do, {_FLATTERS}", "perfect", code="perfect-inspection")
    if max(shares) < (method.get("false_reject_rate") or 0):
        messages.warn(
            first,
            f"{name} rejects good units more often than it finds any defect. Check that each "
            "coverage is the share found, and False reject rate the share of wrong verdicts.",
            "backward",
            code="backward-inspection",
        )
    elif shares <= _RANKS_AS_PERCENT:  # Excel makes 7% of a 7 typed into a percentage's cell
        messages.warn(
            first,
            f"{name} finds at most {max(shares):.0%} of any defect. Coverage is the share found: "
            "check that these are neither PFMEA ranks nor escape rates.",
            "ranks",
            code="like-a-rank",
        )


def _warn_of_free_rework(
    inspection: InspectionName, method: Record, defects: DefectRows, messages: Messages
) -> None:
    if on_reject(method) == "scrap" or method.get("rework_cost") or method.get("destructive"):
        return
    seen = defects.shares(inspection, method)
    if not any(defects.rows[identity(name)].get("rework_cost") for name in seen):
        messages.warn(
            method.place("rework_cost"),
            f"Rework at {quoted(inspection.stage)} is free, so rejects cost nothing. "
            "Type its Rework cost, or set On reject to scrap.",
            "free rework",
            code="free-rework",
        )


# Lots.


def warn_of_lots(raw: RawScenario, messages: Messages) -> None:
    """Warn of bad lots that count for nothing, and of samples that have none to find."""
    for row in () if MATERIAL in raw.stages else raw.defects.made_at(MATERIAL):
        if row.get("bad_lot_defect_rate") is not None:
            messages.warn(
                row.place("bad_lot_defect_rate"),
                "This rate is not used, as only a stage has lots. Give deliveries a first row in "
                f"Stages with their Bad lots, and name that stage in place of {INCOMING}.",
                "incoming lots",
                code="incoming-lots",
            )
    for stage in raw.stages.values():
        takes_samples = any(method.get("sample_size") for method in stage.methods.values())
        may_differ = raw.defects or "bad_lot_defect_rate" in stage.row
        if (takes_samples or may_differ) and not stage.row.is_faulty("bad_lots"):
            _warn_of_stage_lots(stage, raw.sources(stage), messages)


def _warn_of_stage_lots(stage: StageRows, sources: list[RawSource], messages: Messages) -> None:
    row, name = stage.row, quoted(stage.name)
    samples = [method for method in stage.usable.values() if method.get("sample_size")]
    uneven = [source for source in sources if _differs_in_bad_lots(source.rates)]
    makes_defects = any(
        rates.get("defect_rate") if "defect_rate" in rates else source is not row  # the Log has it
        for source, rates in sources
    )
    if uneven and row.get("bad_lots"):
        if sum(source.row.get("opportunities") or 1 for source in uneven) > 1:
            messages.warn(
                row.place("bad_lots"),
                f"Several defects or opportunities share the bad lots of {name}. They are costed "
                "as if spread evenly over all lots, which overstates the defective units. If one "
                "cause is behind them, list them as one defect with one opportunity.",
                "shared lots",
                code="shared-bad-lots",
            )
    elif samples and makes_defects:
        lacks = "higher Bad lot defect rate" if row.get("bad_lots") else "Bad lots"
        messages.warn(
            samples[0].place("sample_size"),
            f"{name} has no {lacks}, so all its lots are alike. A sample then cannot beat both "
            "inspecting every unit and inspecting none, unless a limit or the testers' capacity "
            "binds. Type Bad lots and Bad lot defect rate.",
            f"alike {lacks}",
            code="lots-alike",
            has_bad_lots=bool(row.get("bad_lots")),
        )
    elif uneven and "bad_lots" not in row:
        text = f"This rate is not used, as {name} has no Bad lots. Type their share in Stages."
        place = uneven[0].rates.place("bad_lot_defect_rate")
        messages.warn(place, text, "no bad lots", code="no-bad-lots")


def _differs_in_bad_lots(rates: Record) -> bool:
    """Return whether a rate is another in bad lots, or may be, as the Log is yet to give it."""
    if "bad_lot_defect_rate" not in rates:
        return False
    average, in_bad_lots = map(rates.get, RATE_KEYS)
    return "defect_rate" not in rates or in_bad_lots != average


# Scenarios.


def warn_of_missed_methods(change: StageRows, stage: StageRows, messages: Messages) -> None:
    """Warn that a change to a stage's row does not reach a method with a value of its own."""
    changed = {row.get("name"): row for row in change.method_rows}
    for field in METHOD_FIELDS:
        if field.key not in change.row or field.key in SAMPLE_KEYS:
            continue
        own, what = (TESTER_KEYS, "tester") if field.key == "owned" else ((field.key,), field.name)
        missed = [
            InspectionName(stage.name, row.get("name")).heading
            for row in stage.method_rows
            if any(key in row for key in own) and field.key not in changed.get(row.get("name"), ())
        ]
        if missed:
            messages.warn(
                change.row.place(field.key),
                f"This does not reach {listed(map(quoted, missed))}, where Methods gives its own "
                f"{what}. To change that too, add a column '{missed[0]}: {field.name}', which "
                "needs Workbook format 2.",
                f"missed {stage.name} {field.key}",
                code="change-misses-methods",
                missed=missed,
            )


def warn_of_no_effect(change: StageRows, stage: StageRows, messages: Messages) -> None:
    """Say why a change left the built stage as it was, if that is for want of an inspection."""
    if None in stage.methods:
        return
    for key, parsed in change.row.given.items():
        if parsed.value and parsed.value != stage.row.get(key) and key not in RATE_KEYS:
            messages.warn(
                parsed.cell,
                f"This changes nothing: {quoted(stage.name)} has no inspection of its own, "
                "and no row of Methods takes this value from it.",
                code="change-without-effect",
            )


def warn_of_unused(scenarios: Iterable[RawScenario], messages: Messages) -> None:
    """Warn of an Escape rate or a coverage that no scenario uses, in a workbook with Defects."""
    is_used: dict[Cell, bool] = {}  # for each Escape rate
    inspections, coverages = set(), []
    for raw in scenarios:
        coverages.append(raw.defects.coverage)
        for stage in raw.touched.values():
            if stage.methods and stage.row.get("escape_rate") is not None:
                is_used.setdefault(stage.row.given["escape_rate"].cell, False)
            for name, method in stage.methods.items():
                inspections.add(inspection := InspectionName(stage.name, name))
                if method.get("escape_rate") is not None:
                    cell = method.given["escape_rate"].cell
                    column = raw.defects.coverage.get(inspection, {})
                    is_marked = any(parsed.value == MARK for parsed in column.values())
                    is_used[cell] = is_used.get(cell, False) or is_marked
    for cell in (cell for cell, used in is_used.items() if not used):
        messages.warn(
            cell,
            f"This Escape rate is not used, as the inspection's column in Defects has no {MARK}. "
            f"Clear it, or type {MARK} there for each defect that it holds for.",
            "unused escape rate",
            code="unused-escape-rate",
        )
    for inspection, column in (item for coverage in coverages for item in coverage.items()):
        if inspection in inspections:
            continue
        if first := next((parsed.cell for parsed in column.values() if parsed.value), None):
            messages.warn(
                first,
                f"This coverage is not used, as {quoted(inspection.heading)} has no Inspection "
                "cost of its own. Type one in Stages, or 0 if a look is free.",
                code="coverage-without-method",
            )


# The built line. Most of these are signs that Inspection point is the wrong way round.


def warn_of_line(scenario: Scenario, raw: RawScenario, messages: Messages) -> None:
    """Warn of inspections that can see no defect, and of defects that none can see."""
    line = scenario.line
    if not any(stage.methods for stage in line.stages):
        text = "No stage has an Inspection cost, so there is nowhere to inspect."
        first = next(iter(raw.stages.values())).row
        messages.warn(first.place("inspection_cost"), text, code="nowhere-to-inspect")
    elif raw.defects:
        warn_of_early_coverage(line, raw.defects, messages)
        _warn_of_sight(line, raw, messages)
        _warn_of_unseen(line, raw.defects, messages)
    else:
        _warn_of_order(scenario, [stage.row for stage in raw.stages.values()], messages)


def warn_of_early_coverage(line: Line, defects: DefectRows, messages: Messages) -> None:
    """Warn of a coverage at a place that the defect does not pass."""
    kinds, names = reaching(line), [identity(name) for name in line.defect_index]
    for inspection, column in defects.coverage.items():
        there = {names[k] for k in kinds[line.index[inspection.stage]].tolist()}
        for name, parsed in column.items():
            if parsed.value and name not in there:
                messages.warn(
                    parsed.cell,
                    "This coverage is not used, as a unit cannot yet have this defect at "
                    f"{quoted(inspection.stage)}. Check the defect's Stage, the order of the "
                    f"stages, and that each row inspects {line.inspection_point} its operation, "
                    "as Inspection point says.",
                    "too early",
                    code="coverage-too-early",
                    stage=inspection.stage,
                )


def _warn_of_sight(line: Line, raw: RawScenario, messages: Messages) -> None:
    """Warn of a method that sees no listed defect, and of coverages that a sample cannot use."""
    sources = Sources(line)
    for stage, rows, kinds in zip(line.stages, raw.stages.values(), reaching(line), strict=True):
        for method in stage.methods:
            inspection = InspectionName(stage.name, method.name)
            sight = sources.sight(stage, method)
            if sight.only_from:
                on_every_unit = sources.sight(stage, method, sample=False)
                for name in sorted(on_every_unit.coverage.keys() - sight.coverage.keys()):
                    messages.warn(
                        raw.defects.coverage[inspection][identity(name)].cell,
                        f"This coverage is not used. The sample at {quoted(stage.name)} sees only "
                        "the defects that this stage adds, since only those come in its lots.",
                        "not in the lot",
                        code="coverage-outside-lot",
                    )
            if stage.inspect == "never" or sight.coverage:
                continue
            code, cure = "sees-nothing", _point_reminder(line)
            if len(kinds):
                code, cure = "covers-nothing", "Type its coverages in Defects, or remove it."
            text = f"An inspection at {quoted(inspection.heading)} can see no defect. {cure}"
            place = rows.methods[method.name].place("inspection_cost")
            messages.warn(place, text, code, code=code, inspection=inspection.heading)


def _warn_of_unseen(line: Line, defects: DefectRows, messages: Messages) -> None:
    """Warn of a listed defect that no inspection sees, or that none reworks at its given cost."""
    sources, shipped = Sources(line), {defect.name for defect in unseen(line)}
    reworked = {
        name
        for stage in line.stages
        for method in stage.methods
        if "rework" in method.handlings
        for name in sources.sight(stage, method).coverage
    }
    for defect, row in zip(line.defects, defects.rows.values(), strict=True):
        if defect.name in shipped:
            messages.warn(
                row.place("name"),
                f"No inspection that may be used can see {quoted(defect.name)}, so it ships under "
                "every plan. If one can, type its coverage in this row.",
                "unseen",
                code="unseen-defect",
                defect=defect.name,
            )
        elif (defect.rework_cost or defect.rework_success) and defect.name not in reworked:
            messages.warn(
                row.place("rework_cost" if defect.rework_cost else "rework_success"),
                f"This is not used, as every inspection that sees {quoted(defect.name)} scraps its "
                "rejects. To allow rework, set On reject to rework or best there.",
                "no rework",
                code="unused-rework",
                defect=defect.name,
            )


def _warn_of_order(scenario: Scenario, rows: list[Record], messages: Messages) -> None:
    """Warn, without Defects, of an inspection before all defects and of defects after the last."""
    line, cure = scenario.line, _point_reminder(scenario.line)
    spoiled: dict[str | None, bool] = {}  # whether a branch can hand on a defect

    def adds_defects(i: int) -> bool:
        feeders = line.feeders.get(i, ())
        return line.stages[i].defect_rate > 0 or any(spoiled[feeder.name] for feeder in feeders)

    for branch in line.branches:
        so_far = branch.name is None and scenario.economics.incoming_quality < 1
        for i in branch.stages:
            stage = line.stages[i]
            sees = so_far or (line.inspection_point == "after" and adds_defects(i))
            if stage.methods and stage.inspect != "never" and not sees:
                text = f"An inspection at {quoted(stage.name)} can see no defect. {cure}"
                place, code = rows[i].place("inspection_cost"), "sees-nothing"
                messages.warn(place, text, code, code=code, inspection=stage.name)
            so_far = so_far or adds_defects(i)
        spoiled[branch.name] = so_far

    main = line.branches[-1].stages
    last = max(filter(adds_defects, main), default=-1)
    last_station = max((i for i in main if line.stages[i].methods), default=0)
    if line.inspection_point == "before" and last >= last_station:
        name = line.stages[last].name
        text = f"Nothing can inspect the defects that {quoted(name)} adds. {cure}"
        messages.warn(rows[last].place("defect_rate"), text, code="uninspectable-stage", stage=name)


def _point_reminder(line: Line) -> str:
    """Return the sentences that ask whether Inspection point is right."""
    point = line.inspection_point
    return (
        f"Inspection point is {point}, so each row inspects {point} its operation. "
        "If that is not how the rows are meant, change it in Settings."
    )
