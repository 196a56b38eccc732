"""Gives each figure of the what-if sheets a cell, and each name in a formula its address.

Rows and columns count from 0. A stage is known by its index, and so is a listed defect.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from batchsolver.model.evaluation import by_stage
from batchsolver.model.fields import Declaration, declarations
from batchsolver.model.line import Defect, Line, Method, Stage
from batchsolver.model.plan import Plan
from batchsolver.model.scenario import Economics, Limits, Scenario
from batchsolver.model.sources import DefectSource, Sources, model_of
from batchsolver.report.what_if import formulas
from batchsolver.report.what_if.formulas import FORMULA_SETS, FormulaTable

WHAT_IF, WORKING, SAMPLE_WORKING = "What-if", "What-if working", "What-if samples"

# These rows of the what-if sheet stay in view. The economics and the results each have a header.
ECONOMICS_ROW, PROBLEM_ROW, RESULTS_ROW, LINKS_ROW = 2, 3, 5, 8
LOTS = ("usual", "bad")

_RECORDS = {
    "economics": Economics,
    "limits": Limits,
    "stage": Stage,
    "method": Method,
    "defect": Defect,
}
_MAX_METHODS = 5_000  # past this, a stage shows only the method that it starts with

Terms = dict[str, Any]  # what fills each name in a formula: a text, or `Addresses`


class Addresses:
    """Some rows of a region. Each attribute is the address of those rows in one column."""

    def __init__(self, region: "Region", pattern: str) -> None:
        self._region, self._pattern = region, pattern

    def __getattr__(self, column: str) -> str:
        address = self._pattern.format(self._region.letters[column])
        if field := self._region.fields.get(column):
            address = _or_default(field, address)
        setattr(self, column, address)  # formulas name the same cell many times
        return address


class Region:
    """The place of one table: a caption, a header, a row for each key, and a blank row."""

    def __init__(
        self,
        sheet: str,
        caption: int,
        keys: Iterable[Hashable],
        columns: Iterable[Any],
        fields: Iterable[Declaration] = (),
    ) -> None:
        self.sheet, self.caption, self.top = sheet, caption, caption + 2
        self.rows: dict[Any, int] = {key: row for row, key in enumerate(keys, self.top)}
        self.end = self.top + len(self.rows)
        self.columns = {column: at for at, column in enumerate(columns)}
        self.letters = {column: xl_col_to_name(at) for column, at in self.columns.items()}
        self.fields = {field.key: field for field in fields}

    def row(self, key: Hashable) -> Addresses:
        """Return the cells of one row."""
        return Addresses(self, f"'{self.sheet}'!{{0}}{self.rows[key] + 1}")

    def span(self, keys: Sequence[Hashable] | None = None) -> Addresses:
        """Return the ranges of these rows, or of all. With no rows, they are the blank row."""
        return Addresses(self, self._span(keys))

    def pick(self, keys: Sequence[Hashable], position: str) -> Addresses:
        """Return the cells of the one row among these whose number is in the cell `position`."""
        if len(keys) == 1:
            return self.row(keys[0])
        return Addresses(self, f"INDEX({self._span(keys)},{position})")

    def cell(self, key: Hashable, column: Hashable) -> str:
        """Return the address of a cell on the region's own sheet."""
        return f"{self.letters[column]}{self.rows[key] + 1}"

    def whole(self, column: Hashable) -> str:
        """Return the range of a whole column, as any sheet can name it."""
        return self._span(None).format(self.letters[column])

    def _span(self, keys: Sequence[Hashable] | None) -> str:
        if keys is None and self.rows:
            first, last = self.top, self.end - 1
        else:
            first, last = (self.rows[keys[0]], self.rows[keys[-1]]) if keys else (self.end,) * 2
        return f"'{self.sheet}'!{{0}}{first + 1}" + (f":{{0}}{last + 1}" if last > first else "")


class Layout:
    """The tables that one scenario needs, and where they stand.

    Attributes:
        stations: The plan that the sheet starts from.
        methods: The methods that the plan can pick, for each stage that has any.
        sources: What a sample would see, for each stage that may take one.
        has_testers: Whether any method has an inspection time or an investment.
        model: The set of formulas. `inspection`, `shipment` and `limits` add the testers' to it.
        everywhere: The terms that are the same in every formula.

    The `_place` methods add a `Region` for each table.
    """

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self.scenario, self.line = scenario, scenario.line
        self.stations = by_stage(self.line, plan)
        self.model = FORMULA_SETS[model_of(self.line)]
        self.methods = self._methods()
        self.sources = _sources_in_samples(self.line)
        self.has_testers = any(
            method.inspection_time or method.investment or stage.investment
            for stage in self.line.stages
            for method in stage.methods
        )
        self.inspection, self.shipment = dict(self.model.inspection), dict(self.model.shipment)
        self.limits = dict(formulas.LIMITS)
        if self.has_testers:
            self.inspection |= formulas.TESTERS
            self.shipment |= formulas.TESTERS_SHIPMENT
            self.limits |= formulas.TESTERS_LIMITS
        self._feeders = self.line.branches[:-1]
        self._read_at = self._fields_read()
        self._next_caption = {WHAT_IF: LINKS_ROW + 2, WORKING: 3, SAMPLE_WORKING: 3}
        self._place_inputs_and_results()
        self._place_working()
        self._place_sample_working()
        self.everywhere: Terms = {} if self.has_testers else dict(formulas.WITHOUT_TESTERS)
        for record in ("economics", "limits"):
            names = {f.key: _or_default(f, defined_name(f.key)) for f in self.fields(record)}
            self.everywhere[record] = SimpleNamespace(**names)

    def fields(self, record: str) -> list[Declaration]:
        """Return the fields of a record that some formula reads, in the order of declaration."""
        declared = declarations(_RECORDS[record]).values()
        return [field for field in declared if (record, field.key) in self._read_at]

    def reads(self, record: str, key: str, stage: int | None) -> bool:
        """Say whether a formula reads this field at this stage. None is the incoming material."""
        return stage in self._read_at[record, key]

    def first_method(self, i: int) -> Method:
        """Return the method that a stage starts with."""
        stage, station = self.line.stages[i], self.stations.get(i)
        offered = stage.methods or self.model.stand_in
        return stage.method(station.method) if station else offered[0]

    def method_keys(self, i: int) -> list[tuple[int, int]]:
        """Return the keys of a stage's methods: its rows in Methods and its columns in Coverage."""
        return [(i, n) for n in range(len(self.methods[i]))]

    def made_at(self, defect: Defect) -> int | None:
        """Return the stage that makes a defect, or None for the incoming material."""
        return None if defect.stage is None else self.line.index[defect.stage]

    def terms(self, i: int) -> Terms:
        """Return what the names in a stage's formulas stand for, apart from the flow of units."""
        typed = self.plan.row(i)
        terms = self.everywhere | {"plan": typed, "stage": typed, "branch": self.branch_of(i)}
        if i in self.methods:
            keys, inspection = self.method_keys(i), self.inspections.row(i)
            terms["inspection"] = inspection
            terms["method"] = self.typed_methods.pick(keys, inspection.picked)
            terms["offered"] = self.typed_methods.span(keys)
            terms["first"] = self.typed_methods.row(keys[0])
        if i in self.sources:
            terms["sample"] = self.samples.row(i)
            terms["source"] = self.sample_sources.span([(i, s.name) for s in self.sources[i]])
        return terms

    def branch_of(self, i: int | None) -> Addresses | SimpleNamespace:
        """Return the rate and the parts of a stage's branch, which stand in the row of its join."""
        name = None if i is None else self.line.stages[i].branch
        return SimpleNamespace(**formulas.MAIN_BRANCH) if name is None else self.joins.row(name)

    def defect_terms(self, i: int, k: int | None = None) -> Terms:
        """Return the terms of one listed defect at an inspection, or the ranges of them all."""
        keys, region = None if k is None else [k], self.coverage
        if not region.rows:
            return {}
        first, last = (region.top, region.end - 1) if k is None else (region.rows[k],) * 2
        left, right = region.letters[i, 0], region.letters[i, len(self.methods[i]) - 1]
        coverage = f"'{region.sheet}'!{left}{first + 1}"
        if (left, first) != (right, last):
            coverage += f":{right}{last + 1}"
        if left != right:
            coverage = f"INDEX({coverage},0,{self.inspections.row(i).picked})"
        return {
            "defect": self.typed_defects.span(keys),
            "kind": self.kinds.span(keys),
            "chance": getattr(self.chances.span(keys), f"at_{i}"),
            "coverage": coverage,
        }

    def place(
        self,
        sheet: str,
        keys: Collection[Hashable],
        columns: Iterable[Any],
        fields: Iterable[Declaration] = (),
    ) -> Region:
        """Put a table under the last one of its sheet. An empty one takes no room in view."""
        region = Region(sheet, self._next_caption[sheet], keys, columns, fields)
        if keys or sheet != WHAT_IF:
            self._next_caption[sheet] = region.end + 1
        return region

    def _methods(self) -> dict[int, Sequence[Method]]:
        offered = (stage.methods or self.model.stand_in for stage in self.line.stages)
        methods = {i: own for i, own in enumerate(offered) if own}
        if sum(len(stage.methods) for stage in self.line.stages) > _MAX_METHODS:
            return {i: [self.first_method(i)] for i in methods}
        return methods

    def _fields_read(self) -> dict[tuple[str, str], set[int | None]]:
        """Find each field that the formulas name, with the stages at which they read it."""
        model, anywhere = self.model, [None, *range(len(self.line.stages))]
        of_defects = {"made": model.chance_made, "limit": formulas.DEFECT_LIMIT}
        tables: list[tuple[list[FormulaTable], Collection[int | None]]] = [
            ([model.main_start, model.operation, model.kind, of_defects], anywhere),
            ([self.inspection, self.shipment, self.limits], anywhere),
            ([model.join], [branch.stages[-1] for branch in self._feeders]),
            ([model.sample, model.lot, model.source, model.seen], self.sources),
        ]
        read_at: dict[tuple[str, str], set[int | None]] = defaultdict(set)
        for columns, stages in tables:
            text = "".join(formula for table in columns for formula in table.values())
            for record, key in set(re.findall(r"\{(\w+)\.(\w+)\}", text)):
                if stages and record in _RECORDS:
                    read_at[record, key].update(stages)
        return dict(read_at)

    def _place_inputs_and_results(self) -> None:
        line, defects = self.line, range(len(self.line.defects))
        methods = [key for i in self.methods for key in self.method_keys(i)]

        def typed(record: str, keys: Collection[Any], left: list[str], right: list[str]) -> Region:
            fields = self.fields(record)
            return self.place(WHAT_IF, keys, [*left, *(f.key for f in fields), *right], fields)

        left = ["stage", "method", "repeats", "on_reject"]
        right = ["branch", "joins_at", "at_first"] if self._feeders else ["at_first"]
        self.plan = typed("stage", range(len(line.stages)), left, right)
        self.typed_methods = typed("method", methods, ["stage", "name"], ["problem"])
        self.sample_results = self.place(WHAT_IF, self.sources, [])
        self.tester_results = self.place(WHAT_IF, self.methods if self.has_testers else [], [])
        right = ["outgoing_ppm", "ppm_at_first", "verdict"]
        self.typed_defects = typed("defect", defects, ["name", "stage"], right)
        columns = methods if defects else []
        self.coverage = self.place(WHAT_IF, defects if methods else [], ["name", *columns])

    def _place_working(self) -> None:
        line, model, defects = self.line, self.model, range(len(self.line.defects))
        self.shipped = self.place(WORKING, [None], ["name", *self.shipment])
        self.operations = self.place(WORKING, range(len(line.stages)), ["name", *model.operation])
        self.inspections = self.place(WORKING, self.methods, ["name", *self.inspection])
        self.joins = self.place(WORKING, [b.name for b in self._feeders], ["name", *model.join])
        self.kinds = self.place(WORKING, defects, ["name", *model.kind])
        places = [f"at_{i}" for i in self.methods if defects]
        self.chances = self.place(WORKING, defects, ["name", *places])

    def _place_sample_working(self) -> None:
        model, sheet = self.model, SAMPLE_WORKING
        lots = [(i, lot) for i in self.sources for lot in LOTS]
        sources = [(i, source.name) for i in self.sources for source in self.sources[i]]
        seen = [(i, lot, source.name) for i, lot in lots for source in self.sources[i]]
        self.samples = self.place(sheet, self.sources, ["name", *model.sample])
        self.lots = self.place(sheet, lots, ["name", *model.lot])
        self.sample_sources = self.place(sheet, sources, ["name", *model.source])
        self.seen = self.place(sheet, seen, ["name", *model.seen])


def why_too_large(line: Line) -> str | None:
    """Say which size keeps a line from getting formulas, if any does."""
    defects = len(line.defects)
    places = sum(1 for stage in line.stages if stage.methods)
    methods = sum(len(stage.methods) for stage in line.stages)
    sizes = {
        "defects": defects,
        "places to inspect": places,
        "methods": methods,
        "places to inspect × defects": places * defects,
        "methods × defects": methods * defects,
    }
    for name, most in FORMULA_SETS[model_of(line)].max_sizes.items():
        if sizes[name] > most:
            return f"its {name} come to {sizes[name]:,}, and the limit is {most:,}"
    return None


def defined_name(key: str) -> str:
    """Return the name by which formulas know a field of the economics or the limits."""
    return key.capitalize()


def fill(formula: str, terms: Mapping[str, Any], sheet: str) -> str:
    """Put addresses in place of a formula's names. Cells of its own sheet go without the sheet."""
    return formula.format_map(terms).replace(f"'{sheet}'!", "")


def _or_default(field: Declaration, address: str) -> str:
    """Read a blank cell as the field's default, where that is a number other than 0."""
    if field.default and field.is_number:
        return f"IF(ISBLANK({address}),{field.default:.15G},{address})"
    return address


def _sources_in_samples(line: Line) -> dict[int, list[DefectSource]]:
    """Find the stages at which a sample may be typed in, and what it would see at each."""
    has_lots = any(stage.lot_size and stage.methods for stage in line.stages)
    if not has_lots or line.inspection_point == "before":
        return {}
    sources, found = Sources(line), {}
    for i, stage in enumerate(line.stages):
        seen = sources.in_sample(stage) if stage.methods else []
        makes_defects = any(source.defect or source.rate for source in seen)
        if makes_defects or any(method.sample_size for method in stage.methods):
            found[i] = seen
    return found
