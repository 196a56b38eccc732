"""The sheets of a workbook, and their columns and parameters.

The model declares each field's name, unit, range and default. This adds what only a workbook has:
the sheet, the help text, what a blank means, and the other names that are understood. The reader,
the starter workbooks and the reference page all follow it.

A workbook that reads today must read the same for ever, so never rename or drop a name. A new one
may be the name of a column that engineers already keep for themselves, so declare it with the
`since` of a format that opts in.
"""

from dataclasses import fields
from typing import Any

from batchsolver.model.fields import Range, declarations
from batchsolver.model.line import Defect, Line, Method, Stage
from batchsolver.model.scenario import Economics, Limits
from batchsolver.search.settings import Settings
from batchsolver.workbook.fields import (
    LATEST_FORMAT,
    REQUIRED,
    Coverage,
    Field,
    InspectionName,
    SheetSchema,
)

MAX_STAGES = 5_000
MAX_METHODS = 20  # at a stage, its own included
MAX_SCENARIOS = 1_000
MAX_DEFECTS = 1_000
MAX_INSPECTIONS = 1_000  # with a column in Defects
MAX_LOG_ROWS = 100_000

CUSTOMER = "Customer"  # under Found at: the defect was shipped, and came back
INCOMING = "Incoming"  # as a defect's stage: the material that enters the main line
MARK = "x"  # as a coverage: 1 - the method's Escape rate
BEST = "best"  # as a Sample size: the search chooses it
NO_COLUMN = "none"  # in Log columns: the Log has no such column, whatever its headings say
EVERY_UNIT = "all"  # as a Sample size; a scenario needs a word for it, as its blank keeps the base

_A_LOT = ("lot", "batch", "delivery")
_EACH = ("ea", "each", "pce", "st", "stk")  # as business systems print a quantity
_A_TESTER = ("tester", "testers", "machine", "machines")


def _field(record_type: type, key: str, help: str, **more: Any) -> Field:
    """Return the column or parameter for a field that the model declares."""
    declared = declarations(record_type)[key]
    inherited = {field.name: getattr(declared, field.name) for field in fields(declared)}
    return Field(**inherited, help=help, **more)


# fmt: off
STAGE = _field(Stage, "name",
    "The stage's name or operation number. Each stage needs its own.",
    blank=REQUIRED, aliases=("Name", "Step", "Operation", "i"))
OPERATION_FIELDS = (
    _field(Stage, "process_cost",
        "What this operation costs for each unit. For a bought part, its price.",
        aliases=("Manufacturing cost", "c", "c_i")),
    _field(Stage, "defect_rate",
        "The share of good units that this operation spoils. Count only the defects that it "
        "adds, not those that arrive from earlier stages. Leave it blank if Defects gives the "
        "rates.",
        aliases=("f", "f_i"), opposites=("Yield", "1 - f", "1 - f_i")),
)
LOT_FIELDS = (
    _field(Stage, "lot_size",
        "The units that one sample speaks for: a delivery, or the output between two checks.",
        blank="required with a Sample size", aliases=("Batch size",), unit_words=_A_LOT),
    _field(Stage, "bad_lots",
        "The share of lots in which something has gone wrong, such as a broken tool. A sample is "
        "there to find those.",
        unit_words=("all", "lots", "batches", "deliveries")),
    _field(Stage, "bad_lot_defect_rate",
        "The defect rate within a bad lot. Defect rate stays the average over all lots, the bad "
        "ones included.",
        blank="as in any other lot"),
)
METHOD_FIELDS = (
    _field(Method, "inspection_cost",
        "What one look at one unit costs. Fill it in wherever you could inspect; 0 is a free look.",
        blank="no inspection of the row's own", aliases=("Test cost", "n", "n_i")),
    _field(Method, "false_reject_rate",
        "Of the good units inspected, the share that one look rejects.",
        aliases=("Type I error", "False call rate", "alpha", "alpha_i", "α", "α_i")),
    _field(Method, "escape_rate",
        "Of the defective units inspected, the share that one look misses. With a Defects sheet, "
        "it applies only to the defects that you mark there with an x.",
        aliases=("Type II error", "False accept rate", "beta", "beta_i", "β", "β_i"),
        opposites=("Detection rate",)),
    _field(Method, "scrap_cost",
        "What it costs to get rid of a rejected unit; negative if you sell it. Leave out the "
        "money already spent on the unit, which is counted anyway.",
        aliases=("s", "s_i"), opposites=("Salvage value",)),
    _field(Method, "rework_cost",
        "What it costs to rework a rejected unit, whether or not that succeeds.",
        aliases=("Repair cost", "r", "r_i")),
    _field(Method, "rework_success",
        "The share of the defective units reworked that come back good. The rest are scrapped."),
    _field(Method, "on_reject",
        "What is done with rejected units. With best, the search chooses scrap or rework.",
        blank="best if both costs are filled in, rework if only Rework cost is, else scrap"),
    _field(Method, "fixed_cost",
        "What the station costs a year if it is used at all, for each of its testers. It needs "
        "Annual volume in Economics."),
    _field(Method, "max_repeats",
        "The most looks at one unit here, the first included: 1 is once.",
        blank="as in Constraints", aliases=("z",)),
    _field(Method, "sample_size",
        "The units looked at in each lot. If the sample fails, the whole lot is sorted with the "
        f"same method. With {BEST}, the search chooses a sample or every unit.",
        blank=f"every unit, for which you may also type {EVERY_UNIT}", unit_words=_A_LOT),
    _field(Method, "accept_number",
        "The most rejects in a sample with which its lot still passes.",
        blank=f"0; the search chooses it if Sample size is {BEST}",
        aliases=("Acceptance number",), unit_words=("rejects",)),
    _field(Method, "destructive",
        "With yes, the test destroys the unit. It needs a Sample size, and a lot that fails is "
        "scrapped."),
    _field(Method, "inspection_time",
        "The seconds that one tester needs for one look. With Takt time in Economics, it gives "
        "the number of testers.",
        blank="one tester is enough", aliases=("Test time",)),
    _field(Stage, "investment",
        "The price of one more tester. It needs Payback years and Annual volume in Economics.",
        unit_words=_A_TESTER),
    _field(Stage, "owned",
        "The testers that the plant already has for this inspection.",
        blank="as many as today's plan needs", unit_words=_A_TESTER),
)
PLACE_FIELDS = (
    _field(Stage, "inspect",
        "With auto the search decides. Choose always where a customer or a rule demands the "
        "inspection, and never where you rule it out."),
    _field(Stage, "current",
        "How often each unit is inspected here today: 0, 1 or more. You may also type no, yes or "
        "100%. For a sample, type 1 and give its Sample size.",
        blank="not inspected today; if all are blank, nothing is compared with today"),
    _field(Stage, "current_method",
        "The method from the Methods sheet that is used here today.", blank="the row's own"),
    _field(Stage, "branch",
        "Names the side line that this stage belongs to, such as a subassembly or a bought part.",
        blank="the main line"),
    _field(Stage, "joins_at",
        "The stage whose operation takes this branch's parts.",
        blank="required on one row of each branch"),
    _field(Stage, "parts_per_unit",
        "How many of this branch's parts go into each unit at its join. The branch's costs and "
        "rates are for one part, and all of them must be good.",
        blank="1; one row of the branch is enough"),
)
METHOD_STAGE = Field("stage", "Stage", "text",
    "The stage's name, as on the Stages sheet.",
    blank=REQUIRED, aliases=STAGE.aliases[1:])
METHOD = _field(Method, "name",
    "A name for this way to inspect, such as X-ray.", blank=REQUIRED)
DEFECT = _field(Defect, "name",
    "A name for one way in which a unit goes wrong. No stage may have the same name.",
    blank=REQUIRED, aliases=("Failure mode",))
DEFECT_STAGE = _field(Defect, "stage",
    f"The stage whose operation makes it, or {INCOMING} if it comes with the material of the main "
    "line.",
    blank=REQUIRED, aliases=("Step", "Operation"))
DEFECT_FIELDS = (
    _field(Defect, "defect_rate",
        "The share of units that get this defect. With Opportunities, it is the chance at each.",
        blank="from the stage's Defect rate or from Incoming quality, if this is the only defect "
        "there; else from the Log; else required",
        in_ppm=("DPMO",)),
    _field(Defect, "opportunities",
        "The places on one unit where it can arise independently, such as solder joints.",
        aliases=("Opportunity",)),
    _field(Defect, "penalty",
        "What each such defect costs once it is shipped, on top of the Penalty in Economics."),
    _field(Defect, "rework_cost",
        "What it costs to mend each one found at a station that reworks, on top of the station's "
        "Rework cost.",
        aliases=("Repair cost",)),
    _field(Defect, "rework_success",
        "The chance that rework mends it, in place of the station's. 0 means that the unit is "
        "scrapped.",
        blank="the station's"),
    _field(Defect, "max_outgoing_ppm",
        "The most such defects in a million units shipped. The limit in Constraints holds as well.",
        blank="no limit"),
    _field(Defect, "bad_lot_defect_rate",
        "Its rate within a bad lot of its stage; see Bad lots in Stages. Defect rate stays the "
        "average over all lots.",
        blank="from the stage's, if this is the only defect there; else as in any other lot"),
)
# A row of Methods takes the stage's other method columns where it leaves them blank.
SAMPLE_KEYS = ("sample_size", "accept_number", "destructive")  # each method's own
TESTER_KEYS = ("investment", "owned")  # in Stages, of the tester that the stage's methods share
LOGGED_DEFECT = Field("name", "Defect", "text",
    "The defect's name, as on the Defects sheet.",
    blank="required for a real defect", aliases=DEFECT.aliases)
FOUND_AT = Field("found_at", "Found at", "text",
    f"The inspection that found it, as it heads its column in Defects, or {CUSTOMER} if it was "
    "shipped and came back.",
    blank="required, unless the Count is 0", aliases=("Detected at",))
COUNT = Field("count", "Count", "number",
    f"How many such defects were found there. A 0 for {CUSTOMER} says that none came back.",
    default=1, range=Range(0, 1e15, whole=True),
    aliases=("Qty", "Quantity", "Defect count", "Defect qty", "Number of defects"),
    unit_words=("defects", *_EACH))
INSPECTED = Field("inspected", "Inspected", "number",
    "The units that the row speaks for, at its station. They give a blank Units in log.",
    range=Range(0, 1e15, whole=True), blank="0", unit_words=("boards", *_EACH), since=3)
SERIAL = Field("serial", "Serial", "text",
    "The unit's serial number. It shows how far real defects cluster on the same units.",
    blank="a unit of its own", since=3)
DATE = Field("date", "Date", "text",
    "When it was inspected. The dates show how far the rates drift.", blank="in no period", since=3)
LOT = Field("lot", "Lot", "text",
    "The unit's lot or order. With Inspected, it gives a blank Bad lots, Bad lot defect rate and "
    "Lot size.",
    blank="in no lot", since=3)
# They stand in Economics, but belong to the Log and to no scenario.
LOG_PARAMETERS = (
    Field("units_in_log", "Units in log", "number",
        "The units started on the main line in the period of the Log, under today's plan.",
        range=Range(1, 1e15), blank="from Inspected in the Log; else required with a Log",
        unit_words=("boards", "started"), since=2),
    Field("escapes_reported", "Escapes reported", "share",
        f"The share of the defects shipped in that period that came back, as {CUSTOMER} rows of "
        "the Log.",
        default=1.0, range=Range(0, 1, low_open=True), blank="100%, with a warning", since=2),
)
SCENARIO = Field("name", "Scenario", "text", "A name for this variation.", blank=REQUIRED)

STAGES = SheetSchema("Stages",
    "One row for each stage, in order of flow. A row may hold an operation, an inspection or both.",
    (STAGE, *OPERATION_FIELDS, *METHOD_FIELDS, *LOT_FIELDS, *PLACE_FIELDS), MAX_STAGES,
    required=True)
METHODS = SheetSchema("Methods",
    "Other ways to inspect at a stage, one in each row; a plan uses at most one at a stage. A "
    "blank takes the value in the stage's row, except under Sample size, Accept number and "
    "Destructive.",
    (METHOD_STAGE, METHOD, *METHOD_FIELDS), MAX_STAGES * MAX_METHODS)
DEFECTS = SheetSchema("Defects",
    "One row for each kind of defect, and one column for each inspection, which says how well it "
    "sees each kind. Head that column with the stage's name, or for a row of Methods as in "
    "'Grind: Air gauge'. Once this sheet has a row, it must list every defect.",
    (DEFECT, DEFECT_STAGE, *DEFECT_FIELDS), MAX_DEFECTS, since=2)
SCENARIOS = SheetSchema("Scenarios",
    "One row for each variation, and one column for each figure that varies. Head a column with "
    "that figure's name, as in 'Penalty' or 'Drill: Process cost'. Format 2 also takes 'Grind: Air "
    "gauge: Fixed cost' and 'Burr: Defect rate'. A blank keeps the base value. To lift a limit, "
    "type the word none.",
    (SCENARIO,), MAX_SCENARIOS, strict=True)
LOG = SheetSchema("Log",
    "What was found under today's plan: a tally, or a pasted export. Other columns are not read. "
    "If it has headings of its own, passes or false calls, say so in Log columns. It fills the "
    "blank rates in Defects, and the blank coverages of today's inspections of every unit.",
    (LOGGED_DEFECT, FOUND_AT, COUNT, INSPECTED, SERIAL, DATE, LOT), MAX_LOG_ROWS, is_export=True,
    since=2)


def _log_column(column: Field, help: str, without: str) -> Field:
    """Return the parameter of Log columns that says where the export has this column."""
    blank = f"the column of that name; else {without}"
    return Field(column.key, column.name, "text", help, blank=blank, since=3)


LOG_COLUMNS = SheetSchema("Log columns",
    "Where things are in the Log, if that is an export with headings of its own. Set it up once, "
    f"and after that only paste. With {NO_COLUMN}, a column of that name is not read.",
    since=3, strict=True, fields=(
    _log_column(LOGGED_DEFECT, "The heading over the defects' names.",
        "the only row of Defects"),
    _log_column(FOUND_AT,
        "The heading over the inspections' names, or the name of one inspection for all rows.",
        "today's only inspection"),
    _log_column(COUNT, "The heading over the number of defects in each row.",
        "each row is one defect"),
    _log_column(INSPECTED,
        "The heading over the units that each row speaks for, a sum such as 'Good + Scrap', or 1 "
        "if each row is one unit.",
        "Units in log is required"),
    _log_column(SERIAL,
        "The heading over the serial numbers, or several that together name a unit, as in "
        "'Panel + Board'.",
        "each row is another unit"),
    _log_column(DATE, "The heading over the dates.", "the drift is not measured"),
    _log_column(LOT, "The heading over the lots or orders.", "no bad lots are fitted"),
    Field("keep_if", "Keep if", "text",
        "Which rows to read, as in 'Part = CN7, RG3; Shift <> Trial'. Commas part the values of "
        "which any will do, and semicolons the conditions that must all hold.",
        blank="all rows", since=3),
    Field("reject_if", "Reject if", "text",
        "Which rows are rejects, as in 'Result = Fail'. The others are passes, and count only as "
        "inspected.",
        blank="all rows", since=3),
    Field("real_if", "Real if", "text",
        "Which rejects are real, as in 'Repair <> No fault found'. The others are false calls, "
        "and give a blank False reject rate.",
        blank="all rejects", since=3),
))

ECONOMICS = SheetSchema("Economics",
    "The price, the penalty and the other figures of the product.", required=True, fields=(
    _field(Economics, "incoming_quality",
        "The share of the units entering the main line that are good.", aliases=("p1",)),
    _field(Economics, "price",
        "What a good unit earns.",
        blank="required if Basis is started, else 0", aliases=("Revenue", "v")),
    _field(Economics, "penalty",
        "What a defective unit costs once it is shipped: returns, warranty, goodwill. It comes "
        "on top of the price, if that is lost.",
        blank=REQUIRED, aliases=("d",)),
    _field(Economics, "basis",
        "Choose started if a set number of units enters the line, and good if a set number of "
        "good units must reach customers. Costs are given for each such unit."),
    _field(Economics, "annual_volume",
        "Units a year, started or good as Basis says. It gives the report its yearly figures.",
        blank="none; required with a Fixed cost"),
    _field(Economics, "currency", "A label for the report, such as EUR.", blank="none"),
    _field(Economics, "on_escape",
        "With replace, a defective unit that ships earns nothing. With repair the customer keeps "
        "it, so it earns the Price, costs the Penalty, and counts as delivered."),
    _field(Economics, "takt_time",
        "The seconds from one unit to the next on the main line.",
        blank="none; required with an Inspection time", aliases=("Takt",)),
    _field(Economics, "payback_years",
        "The years within which a new tester must pay for itself. Its price is spread over them.",
        blank="none; required with an Investment", aliases=("Payback", "Payback period")),
    *LOG_PARAMETERS,
))
CONSTRAINTS = SheetSchema("Constraints", "What a plan must keep to.", strict=True, fields=(
    _field(Limits, "max_stations",
        "The most stages that may be inspected, those of branches included.",
        blank="no limit", aliases=("Lmax",)),
    _field(Limits, "min_outgoing_quality",
        "The least share of the shipped units that must be good.",
        blank="no limit", aliases=("p*",)),
    _field(Limits, "max_outgoing_ppm",
        "The same limit as defective units in a million shipped. Give one of the two.",
        blank="no limit"),
    _field(Limits, "max_repeats",
        "The most looks at one unit at a station, the first included. A row's own value beats it."),
    _field(Limits, "max_investment",
        "The most that may be spent on new testers, all stations together.", blank="no limit"),
))
_PRESETS = "the preset's"
INSPECTION_POINT = _field(Line, "inspection_point",
    "With after, a row's inspection follows its operation and sees its defects, as in most "
    "routings. With before it comes first, and a final inspection needs a row of its own.")
WORKBOOK_FORMAT = Field("workbook_format", "Workbook format", "number",
    "With 2, the Defects sheet and the other names of format 2 are read, and with 3 also Log "
    "columns. The names of a later format are left alone as your own.",
    default=1, range=Range(1, LATEST_FORMAT, whole=True),
    blank="1, with a warning at any name of a later format")
SETTINGS = SheetSchema("Settings", "How rows are read, who gets the report, how to search.", (
    WORKBOOK_FORMAT,
    INSPECTION_POINT,
    Field("title", "Title", "text", "The report's heading.", blank="the file's name"),
    Field("email_to", "Email to", "list",
        "Who gets the report by mail. Put commas or semicolons between the addresses.",
        default=(), blank="nobody"),
    _field(Settings, "uncertainty",
        "How rough your rates and penalties are, for the report's odds. With 50%, each is taken "
        "to be right within a factor of 1.5, nine times in ten."),
    _field(Settings, "drift",
        "How far a rate from the Log may move in the time ahead, for the report's odds. With "
        "200%, it stays within a factor of 3, nine times in ten.",
        blank="from the Log's dates, else 200%"),
    _field(Settings, "solvers",
        "The searches to run: exact proves the best plan, ga is a genetic algorithm and sa is "
        "simulated annealing."),
    _field(Settings, "preset",
        "With paper, ga and sa use the operators and settings of the 1996 paper."),
    _field(Settings, "seed", "The same seed repeats a run of ga and sa, and the report's odds."),
    _field(Settings, "time_limit", "Seconds for each solver and scenario."),
    _field(Settings, "ga_population", "Plans in a generation.", blank=_PRESETS),
    _field(Settings, "ga_generations", "The most generations.", blank=_PRESETS),
    _field(Settings, "ga_crossover_rate",
        "The chance that two parents are crossed.", blank=_PRESETS),
    _field(Settings, "ga_mutation_rate",
        "The chance of a mutation: for each bit under paper, for each child under tuned.",
        blank=_PRESETS),
    _field(Settings, "sa_start_temperature",
        "The first temperature, in money for each unit.", blank=_PRESETS),
    _field(Settings, "sa_cooling_rate",
        "Each temperature as a share of the one before.", blank=_PRESETS),
    _field(Settings, "sa_moves_per_temperature",
        "Moves tried at each temperature.", blank=_PRESETS),
))
# fmt: on

PARAMETER_SHEETS = (ECONOMICS, CONSTRAINTS, SETTINGS)
SHEETS = (STAGES, METHODS, DEFECTS, *PARAMETER_SHEETS, SCENARIOS, LOG, LOG_COLUMNS)
GUIDE = "Guide"  # the sheet of instructions in a starter workbook
CHOICES = "batchsolver lists"  # the hidden sheet behind the drop-down lists of a marked copy


def coverage_field(inspection: InspectionName) -> Coverage:
    """Return the column of Defects that says how well this inspection sees each defect."""
    return Coverage(
        f"coverage at {inspection.stage!r} by {inspection.method!r}",
        inspection.heading,
        "share",
        "Coverage: the chance that one look by this inspection finds such a defect. It is a share, "
        f"not a PFMEA rank. An {MARK} stands for 1 − the inspection's Escape rate.",
        default=0.0,
        range=declarations(Method)["coverage"].range,
        blank="from the Log, if it inspects every unit today; else 0%: it cannot see this defect",
        keyword=MARK,
        inspection=inspection,
    )
