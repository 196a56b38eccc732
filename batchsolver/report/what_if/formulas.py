"""The cost model as spreadsheet formulas, with one set for each model of defects.

Each dict is a table, and each entry is a column with the formula for all its rows. `{looks}` is a
cell of the same row, and `{before.units}` is a cell of another row:

    economics, limits, plan, stage, method, defect
                    What is typed in. `method` is the one that the plan picks at the stage.
    before          The join, operation or inspection that the units come from.
    branch          The branch's `rate`, its starts for each unit started on the main line, and
                    its `parts` in one unit of the main line.
    inspection, sample, lot, source, seen, kind
                    The rows of those tables that belong to this row. Several make a range.
    operations, inspections
                    All the rows of those tables.

A declared field gets its yellow cell, with its label and its checks, once a formula names it.

Units are counted for each unit started on the row's own branch, and costs for each unit started on
the main line. The formulas use only functions that Excel 2010 has.
"""

from dataclasses import dataclass, field

from batchsolver.model.fields import MAX_REPEATS
from batchsolver.model.line import Method
from batchsolver.model.sources import DefectModel
from batchsolver.model.tolerances import LIMIT_TOLERANCE

FormulaTable = dict[str, str]

TOLERANCE = f"{LIMIT_TOLERANCE:.9f}"

# What both models share: the flow of units.

FEEDER_START = {"units": "1", "good": "1", "bad": "0"}
MAIN_BRANCH = {"rate": "1", "parts": "1"}

# Here `branch` is the line that takes the parts, and `last` is the feeder's last row.
_JOIN = {
    "units": "{before.units}",
    "parts_taken": "MAX(1,{stage.parts_per_unit})",
    "parts": "{branch.parts}*{parts_taken}",
    "rate": "{branch.rate}*{units}*{parts_taken}/{last.units}",
}
_OPERATION = {
    "units": "{before.units}",
    "process_cost": "{stage.process_cost}*{units}*{branch.rate}",
}
# The plan's method among those `offered`, or else #N/A. MATCH would take a * for a wildcard.
_POSITION = (
    "SUMPRODUCT(EXACT({offered.name},{plan.method})*(ROW({offered.name})-ROW({first.name})+1))"
)
_INSPECTION = {
    "picked": f"IF({_POSITION}>0,{_POSITION},IF({{plan.repeats}}=0,1,NA()))",
    "reworks": 'IF(AND({plan.repeats}>0,{plan.on_reject}="rework"),1,0)',
    "inspection_cost": "{method.inspection_cost}*{looks}*{branch.rate}",
    "scrap_cost": "{method.scrap_cost}*{scrapped}*{branch.rate}",
    "cost_a_year": "IF({plan.repeats}=0,0,{testers}*{method.fixed_cost}+{payback})",
}
# These take the place of an inspection's formulas while it takes a sample.
_SAMPLED = {
    "looks": "{before.units}*{sample.looks}",
    "reworked": "{before.units}*{sample.reworked}",
    "scrapped": "{before.units}*(1-{sample.survives})",
    "looks_at_each": "{sample.looks}",
    "tested": "{looks}",
}
# The shipment has a column for each kind of cost in a `Breakdown`, for each unit of the basis.
_SHIPMENT = {
    "units": "{before.units}",
    "outgoing_ppm": "1000000*{defective_share}",
    "stations": 'COUNTIF({plan.repeats},">0")',
    "delivered": 'IF({economics.on_escape}="repair",{units},{good})',
    "basis": 'IF({economics.basis}="good",{delivered},1)',
    "cost_a_year": "SUM({inspections.cost_a_year})",
    "process": "SUM({operations.process_cost})/{basis}",
    "inspection": "SUM({inspections.inspection_cost})/{basis}",
    "scrap": "SUM({inspections.scrap_cost})/{basis}",
    "rework": "SUM({inspections.rework_cost})/{basis}",
    "fixed": "IF({cost_a_year}=0,0,{cost_a_year}/{economics.annual_volume})",
    "revenue": "-{economics.price}*{delivered}/{basis}",
}
LIMITS = {"stations": "{limits.max_stations}", "outgoing_ppm": "{limits.max_outgoing_ppm}"}
DEFECT_LIMIT = "{defect.max_outgoing_ppm}"

# Testers. A line with an inspection time or an investment adds these to the tables above.

# `tested` is the units that get a first test, against which the retests are counted.
TESTERS = {
    "looks_at_each": "{plan.repeats}+0",
    "tested": "{before.units}",
    "busy": (
        "IF({method.inspection_time}=0,0,"
        "{method.inspection_time}*{looks_at_each}*{branch.parts}/{economics.takt_time})"
    ),
    "testers": "IF({plan.repeats}=0,0,MAX(1,ROUNDUP({busy}-" + TOLERANCE + ",0)))",
    "to_buy": "MAX({testers}-{method.owned},0)",
    "investment": "{to_buy}*{method.investment}",
    "payback": "IF({investment}=0,0,{investment}/{economics.payback_years})",
}
WITHOUT_TESTERS = {"testers": "1", "payback": "0"}
TESTERS_SHIPMENT = {"investment": "SUM({inspections.investment})"}
TESTERS_LIMITS = {"investment": "{limits.max_investment}"}

# Samples, for each unit that enters. A sample has a usual and a bad lot, and sees the sources of
# defects at its own stage. The table `seen` has a row for each of those sources in each lot.

_SAMPLE = {
    "size": "IF({plan.repeats}=0,0,{method.sample_size}+0)",
    "share_taken": "IF({size}=0,0,{size}/{stage.lot_size})",
    "looks": 'IF({method.destructive}="yes",{share_taken},SUM({lot.sorted}))',
    "reworked": "{inspection.reworks}*SUMPRODUCT({lot.sorted}*{lot.rejects})",
    "survives": "MIN(1,SUMPRODUCT({lot.untouched}+{lot.sorted}*{lot.stays}))",
}
# One look `rejects` a unit of the lot, and a unit that is looked at `stays` on the line.
_LOT = {
    "share": "IF({is_bad},{stage.bad_lots}+0,1-{stage.bad_lots})",
    "passes": (
        "IF({sample.size}=0,1,BINOMDIST({method.accept_number}+0,{sample.size},{rejects},TRUE))"
    ),
    "untouched": "{share}*{passes}*(1-{sample.share_taken})",
    "sorted": 'IF({method.destructive}="yes",0,{share}-{untouched})',
}
# Each model adds the defects that one look has `found`, and those `leaving` with the lot.
_SEEN = {"rate": "IF({is_bad},{source.bad_rate},{source.usual_rate})"}


def _source(rate: str, bad_lot_rate: str) -> FormulaTable:
    """Return the columns of a source of defects whose rates are typed in these cells."""
    varies = f"AND({{stage.bad_lots}}>0,ISNUMBER({bad_lot_rate}))"
    return {
        "rate": f"{rate}+0",
        "bad_rate": f"IF({varies},{bad_lot_rate},{{rate}})",
        "usual_rate": "MAX({rate}-{stage.bad_lots}*{bad_rate},0)/(1-{stage.bad_lots})",
        "rate_after": "({in_usual_lot.leaving}+{in_bad_lot.leaving})/{sample.survives}",
        "problem": first_message(_RATE_CONFLICTS),
    }


# The rules of `model/rules.py` that typing can break, each as a condition and a message. Those of
# a sample hold for every method at its stage, so there `method` is the one in the rule's own row.

_USED = "{plan.repeats}>0,EXACT({plan.method},{method.name})"
SAMPLE_CONFLICTS = {
    f'AND({_USED},{{method.destructive}}="yes",{{method.sample_size}}=0)': (
        "a destructive test needs a Sample size."
    ),
    "AND({method.sample_size}>0,{stage.lot_size}=0)": "a sample needs a Lot size.",
    "AND({method.sample_size}>0,{method.sample_size}>={stage.lot_size})": (
        "Sample size must be below Lot size. To inspect every unit, clear it."
    ),
    "AND({method.sample_size}>0,{method.accept_number}>={method.sample_size})": (
        "Accept number must be below Sample size, or every lot would pass."
    ),
    f"AND({_USED},{{method.sample_size}}>0,{{plan.repeats}}>1)": (
        "a sample is looked at once. Set Repeats to 1, or clear Sample size."
    ),
}
_RATE_CONFLICTS = {
    "{bad_rate}<{rate}": (
        "Bad lot defect rate must be at least Defect rate, the average over all lots."
    ),
    "{stage.bad_lots}*{bad_rate}>{rate}*(1+" + TOLERANCE + ")": (
        "the bad lots hold more defects than all lots together. "
        "Lower Bad lots or Bad lot defect rate, or raise Defect rate."
    ),
}


def first_message(rules: dict[str, str]) -> str:
    """Return a formula for the message of the first condition that holds, or else an empty text."""
    tests = "".join(f'IF({condition},"{message}",' for condition, message in rules.items())
    return tests + '""' + ")" * len(rules)


@dataclass(frozen=True, kw_only=True)
class FormulaSet:
    """The tables of one model of defects.

    Attributes:
        main_start: What the main line starts with, in place of a row `before`.
        sampled: What replaces these columns of `inspection` while a sample is taken.
        kind: A row for each listed defect. Its `{chance}` is that at one opportunity, as shipped.
        chance_made: That chance as the defect is made.
        chance_after: What an inspection of every unit makes of that chance.
        stand_in: The method of a stage that has none, so that one can be typed in.
        max_sizes: The largest line that gets formulas.
    """

    main_start: FormulaTable
    join: FormulaTable
    operation: FormulaTable
    inspection: FormulaTable
    sampled: FormulaTable
    shipment: FormulaTable
    sample: FormulaTable
    lot: FormulaTable
    source: FormulaTable
    seen: FormulaTable
    kind: FormulaTable = field(default_factory=dict)
    chance_made: str = ""
    chance_after: str = ""
    stand_in: tuple[Method, ...] = ()
    max_sizes: dict[str, int] = field(default_factory=dict)


# The paper's model. A unit is good or bad, and false rejects strike the good ones. Wherever
# Repeats is an exponent, 0 is set apart, since 0^0 is an error.

_ONE_KIND = FormulaSet(
    main_start={
        "units": "1",
        "good": "{economics.incoming_quality}",
        "bad": "(1-{economics.incoming_quality})",
    },
    join={
        **_JOIN,
        "all_parts_good": "({last.good}/{last.units})^{parts_taken}",
        "good": "{before.good}*{all_parts_good}",
        "bad": "{before.bad}+{before.good}*(1-{all_parts_good})",
    },
    operation={
        **_OPERATION,
        "good": "{before.good}*(1-{stage.defect_rate})",
        "bad": "{before.bad}+{before.good}*{stage.defect_rate}",
    },
    inspection={
        **_INSPECTION,
        "false_rejects": "{before.good}*(1-(1-{method.false_reject_rate})^{plan.repeats})",
        "caught": "IF({plan.repeats}=0,0,{before.bad}*(1-{method.escape_rate}^{plan.repeats}))",
        "looks": (
            "IF({method.false_reject_rate}=0,"
            "{before.good}*{plan.repeats},{false_rejects}/{method.false_reject_rate})"
            "+IF({method.escape_rate}=1,"
            "{before.bad}*{plan.repeats},{caught}/(1-{method.escape_rate}))"
        ),
        "reworked": "{reworks}*({false_rejects}+{caught})",
        "scrapped": "IF({reworks}=1,{caught}*(1-{method.rework_success}),{false_rejects}+{caught})",
        "good": (
            "IF({reworks}=1,{before.good}+{caught}*{method.rework_success},"
            "{before.good}*(1-{method.false_reject_rate})^{plan.repeats})"
        ),
        "bad": "{before.bad}*IF({plan.repeats}=0,1,{method.escape_rate}^{plan.repeats})",
        "units": "{good}+{bad}",
        "rework_cost": "{method.rework_cost}*{reworked}*{branch.rate}",
    },
    # A sample cannot see what was already bad in the units `supplied` to its stage's operation.
    sampled={
        **_SAMPLED,
        "good": "{sample.survives}*{supplied.good}*(1-{source.rate_after})",
        "bad": "{sample.survives}*({supplied.bad}+{supplied.good}*{source.rate_after})",
    },
    shipment={
        "good": "{before.good}",
        "defective_share": "{before.bad}/{units}",
        **_SHIPMENT,
        "penalty": "{economics.penalty}*{before.bad}/{basis}",
    },
    sample=_SAMPLE,
    lot={
        **_LOT,
        "false_rejects": "(1-{seen.rate})*{method.false_reject_rate}",
        "rejects": "{false_rejects}+{seen.found}",
        "stays": (
            "IF({inspection.reworks}=1,1-{seen.found}*(1-{method.rework_success}),1-{rejects})"
        ),
    },
    source=_source("{stage.defect_rate}", "{stage.bad_lot_defect_rate}"),
    seen={
        **_SEEN,
        "found": "{rate}*(1-{method.escape_rate})",
        "leaving": "{rate}*({lot.untouched}+{lot.sorted}*{method.escape_rate})",
    },
    stand_in=(Method(name="none offered", inspection_cost=0, escape_rate=1),),
)

# Listed defects. Each has a `{chance}` at one opportunity as units arrive at an inspection, and a
# `{coverage}` there. False rejects strike any unit.

_FOUND = "{chance}*(1-(1-{coverage})^{plan.repeats})"
# A defect has a rework success of its own, or else it inherits the method's.
_UNMENDED = "(1-{inspection.reworks}*{kind.own_success}-{inspection.success}*{kind.inherits})"
_KEPT = f"(1-{_FOUND}*{_UNMENDED})"  # the chance that no unit is scrapped for it
_COPIES = "{kind.copies}/{branch.parts}"  # on one part of this branch
_LATER_LOOKS = range(1, MAX_REPEATS)


def _at_every_opportunity(chance: str) -> str:
    return f"EXP(SUMPRODUCT({_COPIES}*LN({chance})))"


def _passes(looks: int | str) -> str:
    """Return the formula for the share of units that pass so many looks, at least one."""
    nothing_found = _at_every_opportunity(f"1-{{chance}}*(1-(1-{{coverage}})^{looks})")
    return f"(1-{{method.false_reject_rate}})^{looks}*{nothing_found}"


_MANY_KINDS = FormulaSet(
    main_start={"units": "1"},
    join=_JOIN,
    operation=_OPERATION,
    inspection={
        **_INSPECTION,
        "success": "{reworks}*{method.rework_success}",
        "looks": (
            "IF({plan.repeats}=0,0,{before.units}"
            f"*(1+SUM({{passes_look_1}}:{{passes_look_{_LATER_LOOKS[-1]}}})))"
        ),
        "reworked": f"IF({{reworks}}=0,0,{{before.units}}*(1-{_passes('{plan.repeats}')}))",
        "units": (
            "{before.units}*IF({plan.repeats}=0,1,"
            "IF({reworks}=1,1,(1-{method.false_reject_rate})^{plan.repeats})"
            f"*{_at_every_opportunity(_KEPT)})"
        ),
        "scrapped": "{before.units}-{units}",
        "mending_cost": (
            "IF({reworks}=0,0,{before.units}"
            f"*SUMPRODUCT({_COPIES}*{_FOUND}*{{defect.rework_cost}}))"
        ),
        "rework_cost": "({method.rework_cost}*{reworked}+{mending_cost})*{branch.rate}",
        **{f"passes_look_{n}": f"IF({{plan.repeats}}>{n},{_passes(n)},0)" for n in _LATER_LOOKS},
    },
    sampled={
        **_SAMPLED,
        "units": "{before.units}*{sample.survives}",
        "mending_cost": "{before.units}*{sample.mending_cost}",
    },
    # The hazard is -ln of the chance of no defect. Series keep the digits of a small chance.
    shipment={
        "hazard": "SUM({kind.hazard})",
        "good": "{units}*EXP(-{hazard})",
        "defective_share": (
            "IF({hazard}<0.00001,{hazard}*(1-{hazard}*(1/2-{hazard}/6)),1-EXP(-{hazard}))"
        ),
        **_SHIPMENT,
        "penalty": "{units}*({economics.penalty}*{defective_share}+SUM({kind.penalty}))/{basis}",
    },
    kind={
        "copies": "{defect.opportunities}*{branch.parts}",
        "own_success": "{defect.rework_success}+0",
        "inherits": "IF(ISBLANK({defect.rework_success}),1,0)",
        "shipped": "{chance}",
        "hazard": (
            "{copies}*IF({shipped}<0.00001,"
            "{shipped}*(1+{shipped}*(1/2+{shipped}/3)),-LN(1-{shipped}))"
        ),
        "outgoing_ppm": "1000000*{copies}*{shipped}",
        "penalty": "{defect.penalty}*{copies}*{shipped}",
    },
    chance_made="{defect.defect_rate}+0",
    chance_after=f"{{chance}}*IF({{plan.repeats}}=0,1,(1-{{coverage}})^{{plan.repeats}}/{_KEPT})",
    sample={**_SAMPLE, "mending_cost": "{inspection.reworks}*SUM({seen.mending_cost})"},
    lot={
        **_LOT,
        "rejects": "1-(1-{method.false_reject_rate})*EXP(SUM({seen.log_unfound}))",
        "stays": (
            "IF({inspection.reworks}=1,1,1-{method.false_reject_rate})*EXP(SUM({seen.log_kept}))"
        ),
    },
    source=_source("{defect.defect_rate}", "{defect.bad_lot_defect_rate}"),
    # The floors of 1E-300 are for a lot in which every unit is defective.
    seen={
        **_SEEN,
        "found": "{rate}*{coverage}",
        "kept": f"MAX(1-{{found}}*{_UNMENDED},1E-300)",
        "log_unfound": "{defect.opportunities}*LN(1-{found}+1E-300)",
        "log_kept": "{defect.opportunities}*LN({kept})",
        "leaving": "{rate}*({lot.untouched}+{lot.sorted}*(1-{coverage})*{lot.stays}/{kept})",
        "mending_cost": "{defect.rework_cost}*{defect.opportunities}*{found}*{lot.sorted}",
    },
    # These keep within Excel's columns, and to what is written in a few seconds.
    max_sizes={
        "defects": 2_000,
        "places to inspect": 500,
        "methods": 5_000,
        "places to inspect × defects": 50_000,
        "methods × defects": 300_000,
    },
)

FORMULA_SETS: dict[DefectModel, FormulaSet] = {"one_kind": _ONE_KIND, "many_kinds": _MANY_KINDS}
