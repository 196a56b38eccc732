"""Checks that each sample check of a stage can be taken as it is described."""

from batchsolver.model.sampling import SAMPLE_SIZES
from batchsolver.text import quoted
from batchsolver.workbook.fields import Inspection
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.parse.names import identity
from batchsolver.workbook.records import Record, blamed
from batchsolver.workbook.schema import BEST, SAMPLE_KEYS
from batchsolver.workbook.validate.stages import StageRows


def check_samples(stage: StageRows, settings: Record, messages: Messages) -> None:
    row = stage.row
    if not stage.method_rows and row.given.keys().isdisjoint(SAMPLE_KEYS):
        return  # a short cut for most stages
    if row.get("sample_size") and None not in stage.methods:
        messages.warn(
            row.place("sample_size"),
            f"This Sample size is not used: {quoted(stage.name)} has no Inspection cost, and rows "
            "of Methods do not take a sample from their stage. Type the cost, or move it there.",
            code="unused-sample-size",
        )
    for name, method in stage.methods.items():
        if method.get("sample_size"):
            _check_point(method, settings, messages)
            _check_size(method, stage, messages)
            _check_use(Inspection(stage.name, name), method, row, messages)
        elif not method.is_faulty("sample_size"):
            _check_without_sample(method, messages)


def _check_without_sample(method: Record, messages: Messages) -> None:
    size = method.given.get("sample_size")
    if method.get("destructive"):
        messages.error(
            blamed(method.given["destructive"], size),
            f"A destructive test of every unit leaves none. Type a Sample size, or {BEST}.",
            code="destructive-without-sample",
        )
    elif method.get("accept_number") is not None and size is None:
        messages.error(
            method.place("accept_number"),
            "An Accept number belongs to a sample. Type a Sample size in this row, or clear this "
            "cell to inspect every unit.",
            code="accept-without-sample",
        )


def _check_point(method: Record, settings: Record, messages: Messages) -> None:
    if settings.get("inspection_point") != "after" and not settings.is_faulty("inspection_point"):
        messages.add(
            "error",
            method.place("sample_size"),
            "A sample is taken from what the operation in its row has made. Set Inspection point "
            "to after in Settings, and check that each inspection is in the right row.",
            "sample before",
            code="sample-before-operation",
        )


def _check_size(method: Record, stage: StageRows, messages: Messages) -> None:
    size, accept = method.get("sample_size"), method.get("accept_number") or 0
    lot, name = stage.row.get("lot_size"), quoted(stage.name)
    sample, accepting = method.given["sample_size"], method.given.get("accept_number")
    smallest = size if size != BEST else next((n for n in SAMPLE_SIZES if n > accept), None)
    if size != BEST and accept >= size:
        messages.error(
            blamed(accepting, sample),
            f"A sample of {size:,} would always pass with an Accept number of {accept:,}. That is "
            f"the most rejects that it may hold, so type a number below {size:,}.",
            code="sample-always-passes",
        )
    if "lot_size" not in stage.row:
        messages.error(
            sample.cell if sample.is_change else stage.row.place("lot_size"),
            f"{name} takes a sample, but has no Lot size. In Stages, type the units that one "
            "sample speaks for: a delivery, or the output between two checks.",
            code="sample-without-lot",
        )
    elif lot and size == BEST and accept and (smallest or lot) >= lot:
        messages.error(
            blamed(accepting, sample, stage.row.given["lot_size"]),
            f"With an Accept number of {accept:,}, no sample that {BEST} tries can fail a lot of "
            f"{lot:,}. Lower it, or clear it to have it chosen too.",
            code="accept-beyond-best",
        )
    elif lot and smallest and smallest >= lot:
        messages.error(
            blamed(sample, stage.row.given["lot_size"]),
            f"A sample of {smallest:,} is not smaller than the lot of {lot:,} at {name}. Type a "
            "smaller sample or a larger Lot size; to inspect every unit, clear Sample size.",
            code="sample-not-below-lot",
        )


def _check_use(inspection: Inspection, method: Record, row: Record, messages: Messages) -> None:
    """Against Inspect and Current in the stage's row."""
    sample, name = method.given["sample_size"], quoted(inspection.heading)
    if sample.value == BEST and row.get("inspect") == "always":
        messages.error(
            blamed(sample, row.given["inspect"]),
            f"Inspect is always at {quoted(inspection.stage)}, and with a Sample size of {BEST} a "
            "sample of two would meet that. Type the size that the rule demands, or clear Sample "
            "size for every unit.",
            code="best-sample-always",
        )
    used = identity(row.get("current_method") or "")
    if not row.get("current") or used != identity(inspection.method or ""):
        return
    if row.is_faulty("current_method"):
        return
    today = row.given["current"], row.given.get("current_method")
    if sample.value == BEST:
        messages.error(
            blamed(sample, *today),
            f"{name} is used today, so its Sample size must be today's, or blank for every unit. "
            f"To search for a better one, add a row to Methods with a Sample size of {BEST}.",
            code="best-sample-today",
        )
    elif row.get("current") != 1:
        messages.error(
            blamed(*today, sample),
            f"Current counts the looks at one unit, and the sample at {name} gets one. Type 1 "
            "under Current; the number of units goes under Sample size.",
            code="sample-repeated-today",
        )
