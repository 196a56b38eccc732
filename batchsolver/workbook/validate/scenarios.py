"""Which checks run on the base scenario, and which on each row of Scenarios."""

from collections.abc import Collection, Iterable

from batchsolver.workbook.messages import Messages
from batchsolver.workbook.records import Record
from batchsolver.workbook.validate import errors, model_rules, warnings
from batchsolver.workbook.validate.raw_scenario import RawScenario, ScenarioRow, StageRows, origin

_BRANCH_KEYS = ("branch", "joins_at", "parts_per_unit")


def check_base(base: RawScenario, messages: Messages) -> None:
    """Check all of the base."""
    _check_values(base, base.defects.rows.values(), messages)
    model_rules.check_branches(base, messages)
    _check_lots(base.stages.values(), base, messages)
    if not base.awaits_lots:
        warnings.warn_of_lots(base, messages)
    if base.defects:
        errors.check_defects(base, messages)
        errors.check_rates_are_used(base, base, messages)
        errors.check_columns(base, messages)


def check_fitted(base: RawScenario, messages: Messages) -> None:
    """Check what had to wait for the Log's lots. What was said before is not said again."""
    model_rules.check_stages(base, messages)
    warnings.warn_of_lots(base, messages)


def check_variation(change: ScenarioRow, base: RawScenario, messages: Messages) -> None:
    """Check what a row of Scenarios changes.

    A fault that the base has too comes out word for word, and so is said once.
    """
    raw = change.applied(base)
    changed_defects = [raw.defects.rows[name] for name in change.defects.rows]
    if change.economics.get("basis") == "started":
        errors.check_price(raw.economics, raw.economics.place("basis"), messages)
    _check_values(raw, changed_defects, messages)
    if any(key in stage.row for stage in change.stages.values() for key in _BRANCH_KEYS):
        model_rules.check_branches(raw, messages)
    for name, stage in change.stages.items():
        warnings.warn_of_missed_methods(stage, base.stages[name], messages)
    # A defect that changes must fit the lots of the stage that it joins, and of the one it leaves.
    makers = {origin(s.defects.rows[name]) for s in (base, raw) for name in change.defects.rows}
    names = dict.fromkeys([*raw.touched, *sorted(makers & raw.stages.keys())])
    _check_lots((raw.stages[name] for name in names), raw, messages)
    if base.defects:
        errors.check_moves(change, raw, messages)
        errors.check_rates_are_used(change, raw, messages)
        errors.check_columns(raw, messages)


def _check_values(raw: RawScenario, defects: Collection[Record], messages: Messages) -> None:
    """Check the parameters, each stage that the scenario touches, and these rows of Defects."""
    model_rules.check_stages(raw, messages)
    model_rules.check_needs(raw, defects, messages)
    errors.check_quality_limits(raw.limits, messages)
    warnings.warn_of_parameters(raw.economics, raw.limits, messages)
    for stage in raw.touched.values():
        errors.check_methods(stage, messages)
        warnings.warn_of_stage(stage, raw.defects, messages)
    for defect in defects:
        warnings.warn_of_defect(defect, messages)


def _check_lots(stages: Iterable[StageRows], raw: RawScenario, messages: Messages) -> None:
    """Check that the defects of these stages fit their lots and their samples."""
    for stage in stages:
        if raw.defects:
            errors.check_bad_lot_rate_is_used(stage, raw, messages)
        model_rules.check_bad_lots(stage, raw, messages)
        errors.check_samples_have_work(stage, raw, messages)
