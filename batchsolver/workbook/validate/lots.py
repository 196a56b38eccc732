"""Checks that the defect rates of each stage fit its bad lots, and give its samples work to do."""

from collections.abc import Iterable
from typing import NamedTuple

from batchsolver.text import quoted
from batchsolver.workbook.display import percent
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.parse.names import identity
from batchsolver.workbook.records import Given, Record, blamed
from batchsolver.workbook.schema import INCOMING
from batchsolver.workbook.validate.defects import DefectRows, origin
from batchsolver.workbook.validate.stages import Routing, StageRows

_BAD_RATE = "bad_lot_defect_rate"
_ROUNDING = 1 + 1e-10  # within what the model allows, for bad lots that hold every defect


class _Rates(NamedTuple):
    """Of one defect, or of a stage on a line that does not list its defects."""

    row: Record
    average: Given | None
    in_bad_lots: Given | None

    @property
    def is_higher_in_bad_lots(self) -> bool:
        """True also where that cannot be told yet."""
        if self.in_bad_lots is None:
            return False
        return self.average is None or self.in_bad_lots.value != self.average.value


def check_lots(checked: Routing, stages: Routing, defects: DefectRows, messages: Messages) -> None:
    for stage in checked.values():
        samples = _samples(stage.methods.values())
        if not (samples or "bad_lots" in stage.row or _BAD_RATE in stage.row):
            continue
        made = _rates(stage, stages, defects)
        if defects and stage.row.get(_BAD_RATE) is not None:
            _check_rate_is_used(stage, made, messages)
        for rates in made:
            _check_rates(rates, stage.row, messages)
        for sample in samples:
            _check_sample_has_work(sample, stage, made, defects, messages)


def warn_of_lots(stages: Routing, defects: DefectRows, messages: Messages) -> None:
    for row in defects.made_at(identity(INCOMING)) if identity(INCOMING) not in stages else ():
        if row.get(_BAD_RATE) is not None:
            messages.warn(
                row.place(_BAD_RATE),
                "This rate is not used, as only a stage has lots. Give deliveries a first row in "
                f"Stages with their Bad lots, and name that stage in place of {INCOMING}.",
                "incoming lots",
                code="incoming-lots",
            )
    for stage in stages.values():
        samples = _samples(stage.usable.values()) if _samples(stage.methods.values()) else []
        if samples or defects or "bad_lots" in stage.row or _BAD_RATE in stage.row:
            _warn_of_stage(stage, samples, _rates(stage, stages, defects), messages)


def _warn_of_stage(
    stage: StageRows, samples: list[Given], made: list[_Rates], messages: Messages
) -> None:
    row, name = stage.row, quoted(stage.name)
    if row.is_faulty("bad_lots"):
        return
    uneven = [rates for rates in made if rates.is_higher_in_bad_lots]
    if uneven and row.get("bad_lots"):
        if sum(rates.row.get("opportunities") or 1 for rates in uneven) > 1:
            messages.warn(
                row.place("bad_lots"),
                f"Several defects or opportunities share the bad lots of {name}. They are costed "
                "as if spread evenly over all lots, which overstates the defective units. If one "
                "cause is behind them, list them as one defect with one opportunity.",
                "shared lots",
                code="shared-bad-lots",
            )
    elif samples and any(r.average.value if r.average else r.row is not row for r in made):
        lacks = "no Bad lots" if not row.get("bad_lots") else "no higher Bad lot defect rate"
        messages.warn(
            samples[0].cell,
            f"{name} has {lacks}, so all its lots are alike. A sample then cannot beat both "
            "inspecting every unit and inspecting none, unless a limit or the testers' capacity "
            "binds. Type Bad lots and Bad lot defect rate.",
            f"steady {lacks}",
            code="lots-alike",
        )
    elif uneven and "bad_lots" not in row:
        text = f"This rate is not used, as {name} has no Bad lots. Type their share in Stages."
        messages.warn(blamed(uneven[0].in_bad_lots), text, "no bad lots", code="no-bad-lots")


def _samples(methods: Iterable[Record]) -> list[Given]:
    return [method.given["sample_size"] for method in methods if method.get("sample_size")]


def _rates(stage: StageRows, stages: Routing, defects: DefectRows) -> list[_Rates]:
    if not defects:
        return [_Rates(stage.row, *map(stage.row.given.get, ("defect_rate", _BAD_RATE)))]
    return [
        _Rates(row, *(defects.given_rate(row, key, stages) for key in ("defect_rate", _BAD_RATE)))
        for row in defects.made_at(identity(stage.name))
    ]


def _check_rate_is_used(stage: StageRows, made: list[_Rates], messages: Messages) -> None:
    given = stage.row.given[_BAD_RATE]
    if given.value and (len(made) != 1 or _BAD_RATE in made[0].row):
        cure = (
            "Head the column with a defect instead, as in 'Burr: Bad lot defect rate'."
            if given.is_change
            else "Clear this cell, and type the rate of each defect under that name in Defects."
        )
        messages.error(
            given.cell,
            f"No row of Defects uses the Bad lot defect rate of {quoted(stage.name)}: only a "
            f"stage's one defect can, and only if it has none of its own. {cure}",
            code="unused-bad-lot-rate",
        )


def row_value(given: Given | None) -> float:
    return given.value if given and isinstance(given.value, int | float) else 0.0


def _check_rates(rates: _Rates, stage: Record, messages: Messages) -> None:
    row, average, bad = rates
    share = stage.get("bad_lots")
    if not share or bad is None or bad.is_faulty or (average and average.is_faulty):
        return
    if average is None and row is not stage:
        return  # a defect without a rate is refused for that, or gets one from the Log
    rate, bad_rate = row_value(average), row_value(bad)
    moved = [row.given.get(key) for key in ("stage", "opportunities")]
    place = blamed(bad, average, stage.given["bad_lots"], *moved)
    whose = f"The Defect rate of {quoted(row.get('name'))} is {percent(rate)}"
    if bad_rate < rate:
        messages.error(
            place,
            f"{whose}, and a bad lot would be better than that with {percent(bad_rate)}. Type a "
            "Bad lot defect rate above the average, or leave it blank.",
            code="bad-lot-rate-too-low",
        )
    elif bad_rate > rate / share * _ROUNDING:
        messages.error(
            place,
            f"{whose}, the average over all lots. But {percent(share)} of the lots at "
            f"{percent(bad_rate)} make {percent(share * bad_rate)} by themselves. Raise Defect "
            "rate to include them, or lower Bad lots or Bad lot defect rate.",
            code="bad-lot-rate-too-high",
        )


def _check_sample_has_work(
    sample: Given, stage: StageRows, made: list[_Rates], defects: DefectRows, messages: Messages
) -> None:
    """A scenario may still ask what happens if the operation stops making its defects."""
    averages = [rates.average for rates in made]
    if any(given.value != 0 or given.is_change or given.is_estimate for given in averages if given):
        return
    if defects and None in averages:
        return
    if any(origin(row) == "" or row.given["stage"].is_change for row in defects.rows.values()):
        return
    messages.error(
        sample.cell,
        f"A sample sees only the defects that its own operation adds, and {quoted(stage.name)} "
        "adds none. Put the sample on the row of the operation that it checks. To sample "
        "deliveries, give them a stage with their defects, in place of Incoming quality or "
        f"{INCOMING}.",
        code="sample-without-defects",
    )
