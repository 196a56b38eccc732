"""The model with listed defects, as spreadsheet formulas.

A stage's row counts units for each unit started on its own branch, and `rate` scales them to the
main line. For each defect it holds the `chance` at one opportunity as units arrive to be inspected,
and the chance that one look misses it. `{input_…}` is a cell on the what-if sheet.
"""

# A defect that is found is not mended. Where rejects are scrapped, `reworks` and `success` are 0.
UNMENDED = "(1-{reworks}*{own_success}-{success}*{inherits})"
_FOUND = "{chance}*(1-{missed}^{repeats})"
_KEPT = f"(1-{_FOUND}*{UNMENDED})"


def _on_all_copies(chance: str) -> str:
    return f"EXP(SUMPRODUCT({{copies}}*LN({chance})))"


def passes(looks: str) -> str:
    """The share of units that so many looks, at least one, all pass."""
    unfound = _on_all_copies(f"1-{{chance}}*(1-{{missed}}^{looks})")
    return f"{{no_false_call}}^{looks}*{unfound}"


# For one defect: its chance as units leave. With no look, 0^0 would be an error.
CHANCE_AFTER = f"IF({{repeats}}=0,{{chance}},{{chance}}*{{missed}}^{{repeats}}/{_KEPT})"

# Series keep the digits of a small chance, which 1 - chance would lose.
HAZARD = "{copies}*IF({shipped}<0.00001,{shipped}*(1+{shipped}*(1/2+{shipped}/3)),-LN(1-{shipped}))"
DEFECTIVE_SHARE = "IF({hazard}<0.00001,{hazard}*(1-{hazard}*(1/2-{hazard}/6)),1-EXP(-{hazard}))"

# MATCH would take a * in a name for a wildcard. A name that is not on the list gives #N/A.
_PICKED = (
    "SUMPRODUCT(EXACT({input_names},{input_method})*(ROW({input_names})-ROW({input_first})+1))"
)
_EACH = "*{rate}/Basis_units"

# Here `chance`, `missed` and the defects' figures are ranges, with a cell for each defect.
STATION = {
    "repeats": "{input_repeats}+0",
    "picked": f"IF({_PICKED}>0,{_PICKED},IF({{repeats}}=0,1,NA()))",
    "no_false_call": "1-{input_false_reject_rate}",
    "reworks": 'IF(AND({repeats}>0,{input_on_reject}="rework"),1,0)',
    "success": "{reworks}*IF(ISBLANK({input_rework_success}),1,{input_rework_success})",
    "looks": "IF({repeats}=0,0,{units_in}*(1+SUM({later_looks})))",
    "reworked": f"IF({{reworks}}=0,0,{{units_in}}*(1-{passes('{repeats}')}))",
    "units_out": (
        "IF({repeats}=0,{units_in},{units_in}*IF({reworks}=1,1,{no_false_call}^{repeats})"
        f"*{_on_all_copies(_KEPT)})"
    ),
    "inspection": "{input_inspection_cost}*{looks}" + _EACH,
    "scrap": "{input_scrap_cost}*({units_in}-{units_out})" + _EACH,
    "rework": (
        "IF({reworks}=0,0,{input_rework_cost}*{reworked}"
        f"+{{units_in}}*SUMPRODUCT({{copies}}*{_FOUND}*{{rework_cost}})){_EACH}"
    ),
    "fixed": "IF({repeats}*{input_fixed_cost}=0,0,{input_fixed_cost}/Annual_volume)",
}
# In place of those, while the stage takes a sample. `{check_…}` is a cell of the samples' working.
SAMPLED = {
    "looks": "{units_in}*{check_looks}",
    "reworked": "{units_in}*{check_reworked}",
    "units_out": "{units_in}*{check_survives}",
    "rework": "{units_in}*{check_rework}" + _EACH,
}
PROCESS = "{input_process_cost}*{operated}" + _EACH
