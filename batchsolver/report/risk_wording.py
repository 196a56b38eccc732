"""The trials of uncertain inputs, in words."""

from typing import TYPE_CHECKING

from batchsolver.model.line import Line
from batchsolver.model.scenario import Scenario
from batchsolver.report import formatting
from batchsolver.report.wording import Measure

if TYPE_CHECKING:
    from batchsolver.analysis.risk.results import Input, Percentiles, Risk


def premise(risk: "Risk") -> str:
    """What the trials take the inputs to be."""
    if not risk.uncertainty:
        return "the log's figures as rough as its counts"
    return f"the rates and penalties up to about {formatting.exact(100 * risk.uncertainty)}% off"


def saving_range(saving: "Percentiles", measure: Measure) -> str:
    """What nine trials in ten do, such as "save from $4,000 to $9,000 a year"."""
    low, _, high = saving
    if low >= 0:
        return f"save from {measure.rough_range(low, high)}"
    if high <= 0:
        return f"cost from {measure.rough_range(-high, -low)} more"
    return f"lie between a loss of {measure.rough_range(-low, high, ' and a saving of ')}"


def named(figure: "Input", line: Line) -> str:
    """Such as "the coverage of Bridge at AOI"."""
    defect = formatting.name(figure.defect or "", 40)
    place = formatting.name(figure.stage or "", 40)
    place += f" ({formatting.name(figure.method, 30)})" if figure.method else ""
    rate = f"the rate of {defect}" if defect else f"the defect rate at {place}"
    return {
        "incoming_defect_rate": "the defect rate of incoming material",
        "defect_rate": rate + " in a usual lot" * _has_bad_lots(figure, line),
        "bad_lot_defect_rate": f"{rate} in a bad lot",
        "escape_rate": f"the escape rate at {place}",
        "coverage": f"the coverage of {defect} at {place}",
        "false_reject_rate": f"the false reject rate at {place}",
        "rework_success": f"the rework success {f'of {defect}' if defect else f'at {place}'}",
        "penalty": f"the penalty for {defect or 'a defective unit'}",
    }[figure.quantity]


def value(figure: "Input", amount: float, scenario: Scenario) -> str:
    """One value of that input."""
    if figure.quantity == "penalty":
        currency = scenario.economics.currency
        return formatting.in_currency(formatting.exact(float(f"{amount:.3g}")), currency)
    if figure.defect and figure.quantity in ("defect_rate", "bad_lot_defect_rate"):
        line = scenario.line
        if line.defects[line.defect_index[figure.defect]].opportunities > 1:
            return f"{formatting.rough(1e6 * amount)} DPMO"
    return formatting.share(amount)


def _has_bad_lots(figure: "Input", line: Line) -> bool:
    defect = line.defects[line.defect_index[figure.defect]] if figure.defect else None
    if (name := defect.stage if defect else figure.stage) is None:
        return False
    stage = line.stages[line.index[name]]
    return bool(stage.bad_lots) and (defect or stage).bad_lot_defect_rate is not None
