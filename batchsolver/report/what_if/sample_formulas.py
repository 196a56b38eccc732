"""A sample check as spreadsheet formulas, for each unit that enters it.

A check has a row, and so has each source of the defects that it sees: the operation, or each listed
defect that it makes. In a check's formulas a source's columns are ranges. A formula with `lot_` in
its name stands twice, for the usual and for a bad lot. All give 0 where no sample is taken.
"""

from functools import cache

LOTS = ("usual", "bad")
VARIES = "AND({bad_lots}>0,ISNUMBER({bad_lot_rate}))"

Columns = dict[str, tuple[str, str]]  # by name, a title and a formula


def _by_lot(template: str) -> str:
    """The sum over both sorts of lot."""
    return "+".join(template.replace("{lot_", f"{{{lot}_") for lot in LOTS)


def _check(rejects: str, stays: str) -> Columns:
    return {
        "size": ("Sample size", 'IF(Problem<>"",NA(),IF({repeats}=0,0,{sample_size}+0))'),
        "usual_share": ("Usual lots", "1-{bad_lots}"),
        "bad_share": ("Bad lots", "{bad_lots}+0"),
        "lot_rejects": ("one look rejects a unit", rejects),
        "lot_stays": ("a unit looked at goes on", stays),
        "lot_passes": ("it passes", "BINOMDIST({accept_number}+0,{size},{lot_rejects},TRUE)"),
        "lot_untouched": ("units untouched", "{lot_share}*{lot_passes}*(1-{size}/{whole_lot})"),
        "lot_sorted": ("units sorted", "IF({destroys},0,{lot_share}-{lot_untouched})"),
        "looks": ("Looks", f"IF({{destroys}},{{size}}/{{whole_lot}},{_by_lot('{lot_sorted}')})"),
        "reworked": ("Reworked", f"{{reworks}}*({_by_lot('{lot_sorted}*{lot_rejects}')})"),
        "survives": ("Units out", f"MIN(1,{_by_lot('{lot_untouched}+{lot_sorted}*{lot_stays}')})"),
    }


def _source(escaped: str) -> Columns:
    """`escaped` is the share of a source's defects in sorted units that go on."""
    usual = "MAX({rate}-{bad_lots}*{bad_lot_rate},0)/(1-{bad_lots})"
    after = _by_lot(f"{{lot_rate}}*({{lot_untouched}}+{{lot_sorted}}*{escaped})")
    return {
        "usual_rate": ("Rate in a usual lot", f"IF({VARIES},{usual},{{rate}}+0)"),
        "bad_rate": ("Rate in a bad lot", f"IF({VARIES},{{bad_lot_rate}},{{rate}}+0)"),
        "missed": ("One look misses it", "{missed_once}+0"),
        # The floor, and the one under a logarithm below, are for a lot that is all defective.
        "lot_kept": ("no unit is lost to it", "MAX(1-{lot_rate}*(1-{missed})*{unmended},1E-300)"),
        "after": ("Rate after the check", f"({after})/{{survives}}"),
    }


# The paper's model: false rejects strike the units without this operation's defect.
_FALSE, _FOUND = "(1-{lot_rate})*{false_reject_rate}", "{lot_rate}*(1-{missed})"


def _rejected(if_destructive: str, if_sorted: str) -> str:
    failed = _by_lot(f"{{lot_share}}*(1-{{lot_passes}})*{if_destructive}")
    return f"IF({{destroys}},{failed},{_by_lot(f'{{lot_sorted}}*{if_sorted}')})"


_ONE_KIND = (
    _check(f"{_FALSE}+{_FOUND}", f"{{lot_kept}}-(1-{{reworks}})*{_FALSE}")
    | {
        "caught": ("Defects caught", _rejected("{lot_rate}", _FOUND)),
        "false_rejects": ("False rejects", _rejected("(1-{lot_rate})", _FALSE)),
    },
    _source("{missed}"),
)

_MENDING = f"{{copies}}*(1-{{missed}})*{{mending_cost}}*({_by_lot('{lot_sorted}*{lot_rate}')})"
_LISTED = (
    _check(
        f"1-(1-{{false_reject_rate}})*EXP(SUMPRODUCT({{copies}}*LN(1-{_FOUND}+1E-300)))",
        "IF({reworks}=1,1,1-{false_reject_rate})*EXP(SUMPRODUCT({copies}*LN({lot_kept})))",
    )
    | {
        "rework": (
            "Rework cost",
            f"{{rework_cost}}*{{reworked}}+{{reworks}}*SUMPRODUCT({_MENDING})",
        )
    },
    _source("{missed}*{lot_stays}/{lot_kept}")
    | {
        "copies": ("Opportunities", "{opportunities}"),
        "mending_cost": ("Own rework cost", "{own_rework_cost}"),
    },
)


@cache
def formulas_for(listed_defects: bool) -> tuple[Columns, Columns]:
    """The columns of a check, and those of a source."""
    of_check, of_source = _LISTED if listed_defects else _ONE_KIND
    return _spelled_out(of_check), _spelled_out(of_source)


def _spelled_out(columns: Columns) -> Columns:
    spelled = {}
    for name, (title, text) in columns.items():
        guarded = text if name == "size" else f"IF({{size}}=0,0,{text})"
        if not name.startswith("lot_"):
            spelled[name] = title, guarded
            continue
        for lot in LOTS:
            formula = guarded.replace("{lot_", f"{{{lot}_")
            spelled[name.replace("lot", lot, 1)] = f"{lot.capitalize()} lot: {title}", formula
    return spelled
