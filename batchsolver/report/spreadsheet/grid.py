"""Where things stand on the what-if sheet. Rows and columns count from 0."""

from dataclasses import dataclass

from xlsxwriter.utility import xl_col_to_name

from batchsolver.model.line import Line

ECONOMICS, RESULTS, STAGES = 1, 4, 9  # the header row of each block
EACH, PPM, YIELD, STATIONS, PARTS, LIMITS, BASIS = 1, 3, 4, 5, 6, 13, 14  # results' columns

MONEY, SHARE, UNITS = "General", "0.00####%", "0.000000"

LABELS = {"stage": "Stage", "branch": "Branch", "joins_at": "Joins at", "method": "Method"}
INPUTS = {
    "repeats": ("Repeats", "0"),
    "on_reject": ("On reject", "General"),
    "process_cost": ("Process cost", MONEY),
    "defect_rate": ("Defect rate", SHARE),
    "inspection_cost": ("Inspection cost", MONEY),
    "false_reject_rate": ("False reject rate", SHARE),
    "escape_rate": ("Escape rate", SHARE),
    "scrap_cost": ("Scrap cost", MONEY),
    "rework_cost": ("Rework cost", MONEY),
    "rework_success": ("Rework success", SHARE),
    "fixed_cost": ("Fixed cost a year", MONEY),
}
FLOWS = {
    "good_in": "Good in",
    "bad_in": "Defective in",
    "good_mid": "Good after {first}",
    "bad_mid": "Defective after {first}",
    "good_out": "Good out",
    "bad_out": "Defective out",
    "false_rejects": "False rejects",
    "caught": "Defects caught",
    "looks": "Looks",
    "reworked": "Reworked",
    "scrapped": "Scrapped",
    "parts": "Joining parts all good",
    "delivered": "Branch's good share",
    "rate": "Branch starts per main unit",
}
COSTS = {kind: kind.capitalize() for kind in ("process", "inspection", "scrap", "rework", "fixed")}
COLUMNS = {name: i for i, name in enumerate([*LABELS, *INPUTS, *FLOWS, *COSTS])}
LETTERS: list[str] = [xl_col_to_name(column) for column in COLUMNS.values()]


@dataclass(slots=True)
class Reference:
    """Fills a formula's placeholder: this row's cell, or with an index another row's."""

    letters: str
    row: int = 0

    def __format__(self, _: str) -> str:
        return self[self.row]

    def __getitem__(self, row: int) -> str:
        return f"{self.letters}{row + 1}"


def total(column: int) -> str:
    """The address of a live result."""
    return f"{LETTERS[column]}{RESULTS + 2}"


def shipped(line: Line, name: str) -> str:
    """The address of that column's cell at the end of the main line."""
    return Reference(LETTERS[COLUMNS[name]])[STAGES + len(line.branches[-1].stages)]
