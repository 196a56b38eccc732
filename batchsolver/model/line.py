"""A production line: its stages in order of flow, their methods, its branches and its defects."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, get_args

from batchsolver.model import rules
from batchsolver.model.fields import (
    ACCEPT_NUMBER,
    ANY_COUNT,
    BELOW_ONE,
    MAX_MONEY,
    MAX_PARTS,
    MAX_REPEATS,
    REPEATS,
    SAMPLE_SIZE,
    Range,
    check_fields,
    declare,
)
from batchsolver.model.rules import enforce

# Fields that two classes have.
_DEFECT_RATE = declare("Defect rate", "share", BELOW_ONE)
_INVESTMENT = declare("Investment", "lump sum", needs=("payback_years", "annual_volume"), since=2)
_OWNED = declare("Owned", "number", ANY_COUNT, since=2)


@dataclass(frozen=True, kw_only=True)
class Defect:
    """A kind of defect. Kinds arise, are found and are mended independently of each other.

    Which inspections see it is in each method's `coverage`.

    Attributes:
        name: A name that no other defect or stage has.
        stage: The stage whose operation makes it. None is the main line's incoming material.
        defect_rate: Its chance at each opportunity, as an average over all lots.
        opportunities: The places on one unit where it can arise, such as solder joints.
        penalty: The cost of each one shipped, on top of the penalty for the unit.
        rework_cost: The cost of mending each one, on top of the method's cost for the unit.
        rework_success: The chance that rework mends it. None takes the method's.
        max_outgoing_ppm: The most such defects in a million units shipped.
        bad_lot_defect_rate: Its rate in a bad lot of its stage. None is as in any other lot.
    """

    name: str = field(metadata=declare("Defect", "text"))
    stage: str | None = field(metadata=declare("Stage", "text"))
    defect_rate: float = field(metadata=_DEFECT_RATE)
    opportunities: int = field(
        default=1, metadata=declare("Opportunities", "number", Range(1, 1e6, whole=True))
    )
    penalty: float = field(default=0.0, metadata=declare("Penalty", "money"))
    rework_cost: float = field(default=0.0, metadata=declare("Rework cost", "money"))
    rework_success: float | None = field(default=None, metadata=declare("Rework success", "share"))
    max_outgoing_ppm: float | None = field(
        default=None, metadata=declare("Max outgoing ppm", "ppm", is_limit=True)
    )
    bad_lot_defect_rate: float | None = field(
        default=None, metadata=declare("Bad lot defect rate", "share")
    )

    def __post_init__(self) -> None:
        owner = f"Defect {self.name!r}"
        check_fields(self, owner)
        enforce(rules.DEFECT_RULES, owner, self)


Handling = Literal["scrap", "rework"]
OnReject = Literal["scrap", "rework", "best"]
InspectRule = Literal["auto", "always", "never"]


@dataclass(frozen=True, kw_only=True)
class Method:
    """One way to inspect at a stage. The letters are those of the paper.

    Attributes:
        name: The method's name, or None for the stage's own method.
        inspection_cost: n, for each look at a unit.
        false_reject_rate: α, of the good units inspected. With listed defects, of all units.
        escape_rate: β, of the defective units inspected. With listed defects, give `coverage`.
        scrap_cost: s, for each unit, without the money already spent on it. Negative is income.
        rework_cost: r, for each unit reworked.
        rework_success: The chance that rework mends a defect. A unit that is not mended is
            scrapped.
        on_reject: "scrap", "rework", or "best" to let the search choose.
        fixed_cost: The cost a year of each tester, if the station is used.
        max_repeats: z, the most looks at one unit. None takes the scenario's limit.
        coverage: By the name of a defect, the chance that one look finds it. One left out is not
            seen.
        sample_size: Units from each lot, or "best" to search. None is every unit.
        accept_number: The most rejects in a sample that passes. None is 0, or searched under
            "best".
        destructive: Whether the test destroys the units of its sample.
        inspection_time: Seconds of one tester for one look. None is that one tester will do.
        investment: The price of one more tester of its own. None uses the stage's tester.
        owned: Testers that the plant has. None is the stage's, or as many as today's plan needs.
    """

    name: str | None = field(default=None, metadata=declare("Method", "text"))
    inspection_cost: float = field(metadata=declare("Inspection cost", "money"))
    false_reject_rate: float = field(
        default=0.0, metadata=declare("False reject rate", "share", BELOW_ONE)
    )
    escape_rate: float = field(default=0.0, metadata=declare("Escape rate", "share"))
    scrap_cost: float = field(
        default=0.0, metadata=declare("Scrap cost", "money", Range(-MAX_MONEY, MAX_MONEY))
    )
    rework_cost: float = field(default=0.0, metadata=declare("Rework cost", "money"))
    rework_success: float = field(default=1.0, metadata=declare("Rework success", "share"))
    on_reject: OnReject = field(
        default="scrap", metadata=declare("On reject", "choice", choices=get_args(OnReject))
    )
    fixed_cost: float = field(default=0.0, metadata=declare("Fixed cost", "yearly money"))
    max_repeats: int | None = field(
        default=None, metadata=declare("Max repeats", "number", REPEATS, is_limit=True)
    )
    coverage: Mapping[str, float] = field(
        default_factory=dict, hash=False, metadata=declare("Coverage", "share", is_by_defect=True)
    )
    sample_size: int | Literal["best"] | None = field(
        default=None,
        metadata=declare("Sample size", "number", SAMPLE_SIZE, keyword="best", since=2),
    )
    accept_number: int | None = field(
        default=None, metadata=declare("Accept number", "number", ACCEPT_NUMBER, since=2)
    )
    destructive: bool = field(default=False, metadata=declare("Destructive", "yes or no", since=2))
    inspection_time: float | None = field(
        default=None,
        metadata=declare(
            "Inspection time", "seconds", Range(0, 1e9), needs=("takt_time",), since=2
        ),
    )
    investment: float | None = field(default=None, metadata=_INVESTMENT)
    owned: int | None = field(default=None, metadata=_OWNED)

    def __post_init__(self) -> None:
        owner = "Method" if self.name is None else f"Method {self.name!r}"
        check_fields(self, owner)
        enforce(rules.METHOD_RULES, owner, self)

    @property
    def handlings(self) -> tuple[Handling, ...]:
        """Return what a plan may do with this method's rejects."""
        if self.destructive:
            return ("scrap",)
        return ("scrap", "rework") if self.on_reject == "best" else (self.on_reject,)

    @property
    def takes_every_unit(self) -> bool:
        """Return whether a plan may use the method on every unit, and not only on a sample."""
        return self.sample_size is None or (self.sample_size == "best" and not self.destructive)


@dataclass(frozen=True, kw_only=True)
class Stage:
    """An operation, a place to inspect, or both.

    Attributes:
        name: A name that no other stage or defect has.
        process_cost: c, of the operation, for each unit.
        defect_rate: f, of the defects that this operation adds, as an average over all lots.
        methods: The ways to inspect here. With none, it cannot be inspected.
        inspect: "auto" to let the search choose, "always" or "never".
        current: The looks at each unit today. None at every stage means no plan of today.
        current_method: The name of today's method.
        branch: The name of its branch. None is the main line.
        joins_at: The stage whose operation takes this branch's parts. Give it on one of its stages.
        parts_per_unit: The parts that the join takes. Give it on one stage of the branch, or it is
            1.
        lot_size: The units that one sample speaks for.
        bad_lots: The share of the lots that are bad.
        bad_lot_defect_rate: The rate in such a lot.
        investment: The price of one more of the tester that its methods share.
        owned: How many of that tester the plant has. None is as many as today's plan needs.
    """

    name: str = field(metadata=declare("Stage", "text"))
    process_cost: float = field(default=0.0, metadata=declare("Process cost", "money"))
    defect_rate: float = field(default=0.0, metadata=_DEFECT_RATE)
    methods: Sequence[Method] = ()
    inspect: InspectRule = field(
        default="auto", metadata=declare("Inspect", "choice", choices=get_args(InspectRule))
    )
    current: int | None = field(
        default=None, metadata=declare("Current", "number", Range(0, MAX_REPEATS, whole=True))
    )
    current_method: str | None = field(default=None, metadata=declare("Current method", "text"))
    branch: str | None = field(default=None, metadata=declare("Branch", "text"))
    joins_at: str | None = field(default=None, metadata=declare("Joins at", "text"))
    parts_per_unit: int | None = field(
        default=None,
        metadata=declare("Parts per unit", "number", Range(1, MAX_PARTS, whole=True), since=2),
    )
    lot_size: int | None = field(
        default=None, metadata=declare("Lot size", "number", Range(2, 1e9, whole=True), since=2)
    )
    bad_lots: float = field(default=0.0, metadata=declare("Bad lots", "share", BELOW_ONE, since=2))
    bad_lot_defect_rate: float | None = field(
        default=None, metadata=declare("Bad lot defect rate", "share", since=2)
    )
    investment: float = field(default=0.0, metadata=_INVESTMENT)
    owned: int | None = field(default=None, metadata=_OWNED)

    def __post_init__(self) -> None:
        owner = f"Stage {self.name!r}"
        object.__setattr__(self, "methods", tuple(self.methods))
        check_fields(self, owner)
        enforce(rules.STAGE_RULES, owner, self)
        if self.bad_lots:
            enforce(rules.SOURCE_RULES, owner, self, self)
        for method in self.methods:
            if method.sample_size is not None:
                enforce(rules.SAMPLE_RULES, owner, self, method)

    def lot_rates(self, source: "Stage | Defect") -> tuple[float, float]:
        """Return the rate in a usual and in a bad lot, of its own defects or of one it makes."""
        rate, bad = source.defect_rate, source.bad_lot_defect_rate
        if bad is None or not self.bad_lots:
            return rate, rate
        return max(rate - self.bad_lots * bad, 0) / (1 - self.bad_lots), bad

    def method(self, name: str | None) -> Method:
        """Return the method of that name, or with None the stage's own."""
        for method in self.methods:
            if method.name == name:
                return method
        wanted = "method of its own" if name is None else f"method {name!r}"
        raise ValueError(f"Stage {self.name!r} has no {wanted}")


InspectionPoint = Literal["before", "after"]


@dataclass(frozen=True)
class Branch:
    """The main line, or a line that feeds another. Stages are indexes into `Line.stages`."""

    name: str | None
    stages: tuple[int, ...]
    joins_at: int | None
    parts_per_unit: int = 1


class Visit(NamedTuple):
    """One entry of a line's route."""

    action: Literal["start", "operate", "inspect", "join", "ship"]
    branch: Branch
    stage: int  # where it happens; for a start its branch's first stage, and to ship the last


@dataclass(frozen=True, kw_only=True)
class Line:
    """A production line.

    Attributes:
        stages: Its stages in order of flow. Those of a branch may stand anywhere among them.
        inspection_point: "before" or "after" the operation of the same stage.
        defects: The kinds of defect. With none, the line has the paper's one kind.
    """

    stages: Sequence[Stage]
    inspection_point: InspectionPoint = field(
        default="before",
        metadata=declare("Inspection point", "choice", choices=get_args(InspectionPoint)),
    )
    defects: Sequence[Defect] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "stages", tuple(self.stages))
        object.__setattr__(self, "defects", tuple(self.defects))
        check_fields(self, "Line")
        enforce(rules.LINE_RULES, "Line", self)
        self._check_defects()
        for stage in self.stages:
            self._check_stage(stage)

    @cached_property
    def index(self) -> dict[str, int]:
        """Return where each stage stands in `stages`, by name."""
        return {stage.name: i for i, stage in enumerate(self.stages)}

    @cached_property
    def defect_index(self) -> dict[str, int]:
        """Return where each defect stands in `defects`, by name."""
        return {defect.name: k for k, defect in enumerate(self.defects)}

    @cached_property
    def branches(self) -> tuple[Branch, ...]:
        """Return every branch before the one that it feeds, so the main line comes last."""
        members: dict[str | None, list[int]] = {}
        for i, stage in enumerate(self.stages):
            members.setdefault(stage.branch, []).append(i)
        ordered = [Branch(None, tuple(members.pop(None)), None)]
        feeding: dict[str | None, list[Branch]] = {}
        for name, indexes in members.items():
            stages = [self.stages[i] for i in indexes]
            join = next(self.index[stage.joins_at] for stage in stages if stage.joins_at)
            parts = max(stage.parts_per_unit or 1 for stage in stages)
            branch = Branch(name, tuple(indexes), join, parts)
            feeding.setdefault(self.stages[join].branch, []).append(branch)
        for branch in ordered:
            ordered.extend(feeding.pop(branch.name, ()))
        return tuple(reversed(ordered))

    @cached_property
    def parts(self) -> dict[str | None, int]:
        """Return, for each branch, how many of its parts go into a unit of the main line."""
        parts: dict[str | None, int] = {}
        for branch in reversed(self.branches):
            host = 1 if branch.joins_at is None else parts[self.stages[branch.joins_at].branch]
            parts[branch.name] = host * branch.parts_per_unit
        return parts

    @cached_property
    def feeders(self) -> dict[int, tuple[Branch, ...]]:
        """Return the branches that join at each stage, for the stages that have any."""
        feeders: dict[int, tuple[Branch, ...]] = {}
        for branch in reversed(self.branches):
            if branch.joins_at is not None:
                feeders[branch.joins_at] = (*feeders.get(branch.joins_at, ()), branch)
        return feeders

    @cached_property
    def route(self) -> tuple[Visit, ...]:
        """Return all that happens to a unit, in order. Nothing else says what comes first.

        Each branch stands whole, from its start to its join, before the operation that takes its
        part. Every stage has a place to inspect, whether or not it has a method.
        """
        route: list[Visit] = []
        todo: list[Visit | Branch] = [self.branches[-1]]  # branches may nest past Python's limit
        while todo:
            if isinstance(item := todo.pop(), Visit):
                route.append(item)
                continue
            run: list[Visit | Branch] = [Visit("start", item, item.stages[0])]
            for i in item.stages:
                work: list[Visit | Branch] = [*self.feeders.get(i, ()), Visit("operate", item, i)]
                inspect = Visit("inspect", item, i)
                run += [inspect, *work] if self.inspection_point == "before" else [*work, inspect]
            if item.joins_at is None:
                run.append(Visit("ship", item, item.stages[-1]))
            else:
                run.append(Visit("join", item, item.joins_at))
            todo += reversed(run)
        return tuple(route)

    @cached_property
    def may_need(self) -> frozenset[str]:
        """Return the keys of Economics that its fields need, so that no scenario searches for them.

        There may be more: a line from `with_stages` keeps those that it needed before.
        """
        return _needs(self.stages, self.defects)

    def with_stages(self, changed: Iterable[Stage]) -> "Line":
        """Return the line with each of these in place of the stage of the same name."""
        changed, stages, same_shape = list(changed), list(self.stages), True
        for stage in changed:
            i = self.index[stage.name]
            same_shape &= _shape(stage) == _shape(stages[i])
            stages[i] = stage
            self._check_stage(stage)
        if not same_shape:
            return replace(self, stages=stages)
        _ = self.route
        line = copy.copy(self)  # shares the index and the route, which outweigh the stages
        object.__setattr__(line, "stages", tuple(stages))
        object.__setattr__(line, "may_need", self.may_need | _needs(changed, ()))
        line._check_defects()
        return line

    def with_defects(self, changed: Iterable[Defect]) -> "Line":
        """Return the line with each of these in place of the defect of the same name."""
        changed, defects = list(changed), list(self.defects)
        for defect in changed:
            defects[self.defect_index[defect.name]] = defect
        line = copy.copy(self)
        object.__setattr__(line, "defects", tuple(defects))
        object.__setattr__(line, "may_need", self.may_need | _needs((), changed))
        line._check_defects()
        return line

    def _check_defects(self) -> None:
        for defect in self.defects:
            owner = f"Defect {defect.name!r}"
            enforce(rules.DEFECT_IN_LINE_RULES, owner, self, defect)
            if defect.stage is not None and defect.bad_lot_defect_rate is not None:
                enforce(rules.SOURCE_RULES, owner, self.stages[self.index[defect.stage]], defect)

    def _check_stage(self, stage: Stage) -> None:
        owner = f"Stage {stage.name!r}"
        enforce(rules.STAGE_IN_LINE_RULES, owner, self, stage)
        for method in stage.methods:
            if method.sample_size is not None:
                enforce(rules.SAMPLE_IN_LINE_RULES, owner, self, method)


def _needs(stages: Sequence[Stage], defects: Sequence[Defect]) -> frozenset[str]:
    """Return the keys of Economics that these stages, their methods and these defects need."""
    methods = [method for stage in stages for method in stage.methods]
    needed = rules.needed_by(Stage, stages) + rules.needed_by(Method, methods)
    return frozenset(needed + rules.needed_by(Defect, defects))


def _shape(stage: Stage) -> tuple[str | None, str | None, int | None]:
    """Return the fields that decide how a stage's branch joins the line."""
    return stage.branch, stage.joins_at, stage.parts_per_unit
