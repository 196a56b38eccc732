"""Warnings about what is legal, and likely wrong."""

from batchsolver.model.scenario import Scenario
from batchsolver.text import listed, quoted
from batchsolver.workbook.fields import Inspection
from batchsolver.workbook.messages import NOT_A_RANK, Messages
from batchsolver.workbook.parse.names import identity
from batchsolver.workbook.records import Record
from batchsolver.workbook.schema import METHOD_FIELDS, SAMPLE_KEYS
from batchsolver.workbook.validate.defect_warnings import warn_of_coverage, warn_of_sight
from batchsolver.workbook.validate.defects import DefectRows
from batchsolver.workbook.validate.stages import Routing, StageRows, on_reject


def warn_of_stage(stage: StageRows, defects: DefectRows, messages: Messages) -> None:
    row, methods = stage.row, stage.methods
    if (rate := row.get("defect_rate") or 0) > 0.5:
        messages.warn(
            row.place("defect_rate"),
            f"This makes {quoted(stage.name)} spoil {rate:.1%} of its units. "
            "Check that a yield and a defect rate are not mixed up.",
            "yield",
            code="high-defect-rate",
        )
    rates = [key for key in ("false_reject_rate", "escape_rate") if row.get(key)]
    if rates and not methods:
        messages.warn(
            row.place("inspection_cost"),
            f"{quoted(stage.name)} has error rates but no Inspection cost, so it cannot be "
            "inspected. Type the cost, or 0 if a look is free.",
            "no cost",
            code="rates-without-cost",
        )
    if len(row.given) == 1 and not methods:
        text = f"{quoted(stage.name)} has only a name, and is read as a stage that does nothing."
        messages.note(row.place("name"), text, "only a name", code="only-a-name")
    if row.get("inspect") != "never" or row.get("current"):
        for name, method in methods.items():
            if any(given.is_faulty for given in method.given.values()):
                continue
            is_free = on_reject(method) != "scrap" and not method.get("rework_cost")
            is_free &= not method.get("destructive")
            if defects:
                inspection = Inspection(stage.name, name)
                warn_of_coverage(inspection, method, defects, messages)
                seen = defects.shares(inspection, method) if is_free else ()
                is_free &= not any(defects.rows[identity(d)].get("rework_cost") for d in seen)
            else:
                _warn_of_error_rates(method, quoted(stage.name), messages)
            if is_free:
                messages.warn(
                    method.place("rework_cost"),
                    f"Rework at {quoted(stage.name)} is free, so rejects cost nothing. "
                    "Type its Rework cost, or set On reject to scrap.",
                    "free rework",
                    code="free-rework",
                )


def _warn_of_error_rates(method: Record, stage: str, messages: Messages) -> None:
    false_rejects, escapes = method.get("false_reject_rate") or 0, method.get("escape_rate") or 0
    if "escape_rate" not in method:
        lacks, has_one = "no Escape rate, so it catches every defect", "false_reject_rate" in method
        messages.warn(
            method.place("escape_rate"),
            f"The inspection at {stage} has "
            f"{lacks if has_one else 'no error rates, so it counts as perfect'}. "
            "Few are, and that makes inspecting look better than it is.",
            f"perfect {has_one}",
            code="perfect-inspection",
        )
    if escapes + false_rejects > 1 + 1e-12:
        messages.warn(
            method.place("escape_rate"),
            f"The inspection at {stage} passes defective units more often than good ones. "
            "Check that no rate is the share of right verdicts.",
            "backward",
            code="backward-inspection",
        )
    elif 0.9 <= escapes < 1 and round(escapes * 100, 9) % 1 == 0:  # as a 7 under (%) comes out
        messages.warn(
            method.place("escape_rate"),
            f"The inspection at {stage} finds only {1 - escapes:.0%} of the defective units. Check "
            f"that this is meant. {NOT_A_RANK}",
            "ranks",
            code="like-a-rank",
        )


def warn_of_missed_methods(change: StageRows, stage: StageRows, messages: Messages) -> None:
    """A scenario's change to a stage's row does not reach a method with a value of its own."""
    changed = {row.get("name"): row for row in change.method_rows}
    for field in METHOD_FIELDS:
        if field.key not in change.row or field.key in SAMPLE_KEYS:
            continue
        own = ("investment", "owned") if field.key == "owned" else (field.key,)
        missed = [
            Inspection(stage.name, row.get("name")).heading
            for row in stage.method_rows
            if any(key in row for key in own) and field.key not in changed.get(row.get("name"), ())
        ]
        if missed:
            messages.warn(
                change.row.place(field.key),
                f"This does not reach {listed(map(quoted, missed))}, where Methods gives its own "
                f"{'tester' if field.key == 'owned' else field.name}. To change that too, add a "
                f"column '{missed[0]}: {field.name}', which needs Workbook format 2.",
                f"missed {stage.name} {field.key}",
                code="change-misses-methods",
            )


def warn_of_parameters(economics: Record, limits: Record, messages: Messages) -> None:
    quality, ppm = limits.get("min_outgoing_quality"), limits.get("max_outgoing_ppm")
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
        messages.warn(
            economics.place("incoming_quality"),
            "This makes most incoming units defective. Incoming quality is the good share.",
            code="low-incoming-quality",
        )


def warn_of_line(
    scenario: Scenario, stages: Routing, defects: DefectRows, messages: Messages
) -> None:
    """Mostly signs that Inspection point is the wrong way round."""
    line = scenario.line
    point = line.inspection_point
    rule = (
        f"Inspection point is {point}, so each row inspects {point} its operation. "
        "If that is not how the rows are meant, change it in Settings."
    )
    rows = [stages[identity(stage.name)].row for stage in line.stages]
    if not any(stage.methods for stage in line.stages):
        text = "No stage has an Inspection cost, so there is nowhere to inspect."
        messages.warn(rows[0].place("inspection_cost"), text, code="nowhere-to-inspect")
    elif defects:
        warn_of_sight(line, stages, defects, rule, messages)
    else:
        _warn_of_order(scenario, rows, rule, messages)


def _warn_of_order(scenario: Scenario, rows: list[Record], rule: str, messages: Messages) -> None:
    line = scenario.line
    point = line.inspection_point
    spoiled: dict[str | None, bool] = {}  # whether a branch can hand on a defect

    def adds_defects(i: int) -> bool:
        feeders = line.feeders.get(i, ())
        return line.stages[i].defect_rate > 0 or any(spoiled[feeder.name] for feeder in feeders)

    for branch in line.branches:
        so_far = branch.name is None and scenario.economics.incoming_quality < 1
        for i in branch.stages:
            stage = line.stages[i]
            sees = so_far or (point == "after" and adds_defects(i))
            if stage.methods and stage.inspect != "never" and not sees:
                text = f"An inspection at {quoted(stage.name)} can see no defect. {rule}"
                messages.warn(
                    rows[i].place("inspection_cost"), text, "sees nothing", code="sees-nothing"
                )
            so_far = so_far or adds_defects(i)
        spoiled[branch.name] = so_far

    main = line.branches[-1].stages
    last = max(filter(adds_defects, main), default=-1)
    last_station = max((i for i in main if line.stages[i].methods), default=0)
    if point == "before" and last >= last_station:
        text = f"Nothing can inspect the defects that {quoted(line.stages[last].name)} adds."
        messages.warn(rows[last].place("defect_rate"), f"{text} {rule}", code="uninspectable-stage")
