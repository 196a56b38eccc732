"""The rules across fields, which hold for a study in Python and for one in a workbook alike.

A rule is a function that reads fields by name, and returns a `Fault` or None. The tables at the
end group the rules by what they are given. The model's classes `enforce` them, which raises at the
first fault. The workbook reader runs the same tables on its rows, and reports every fault at its
cell; see `workbook/validate/model_rules.py`.

To add a rule, write its function, put it in a table, and give the reader a wording for its code.
The reader drops a fault if one of its `fields` has a faulty cell, so list all that it rests on.
A rule that only says "this field needs that figure in Economics" is declared with the field.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from operator import attrgetter
from typing import Any, NamedTuple

from batchsolver.model.fields import MAX_PARTS, declarations
from batchsolver.model.tolerances import LIMIT_TOLERANCE

# A record of the model, or the reader's stand-in for one, which has the same attributes.
AnyRecord = Any

SMALLEST_SAMPLE = 2  # that a sample size of "best" tries


class Fault(NamedTuple):
    """A broken rule.

    Attributes:
        code: Which rule it is.
        fields: The keys of the values that clash, with the one to blame first.
        text: What is wrong, in Python's names. A rule that is only for workbooks has none.
        figures: The numbers and names that another wording needs.
        stages: For a rule on several stages, the names of those that hold `fields`.
    """

    code: str
    fields: tuple[str, ...]
    text: str = ""
    figures: Mapping[str, Any] = {}
    stages: tuple[str, ...] = ()


Rules = tuple[Callable[..., Fault | None], ...]


def enforce(rules: Rules, owner: str, *records: AnyRecord) -> None:
    """Raise ValueError at the first rule that the records break. `owner` names them in it."""
    for rule in rules:
        if fault := rule(*records):
            raise ValueError(f"{owner}: {fault.text}")


def has_name(record: AnyRecord) -> Fault | None:
    if isinstance(record.name, str) and record.name:
        return None
    return Fault("no-name", ("name",), "its name must be text, and not empty")


# A method by itself.


def sample_fields_need_sample(method: AnyRecord) -> Fault | None:
    if method.sample_size is not None:
        return None
    text = "destructive and accept_number need a sample_size"
    if method.destructive:
        return Fault("destructive-without-sample", ("destructive", "sample_size"), text)
    if method.accept_number is not None:
        return Fault("accept-without-sample", ("accept_number", "sample_size"), text)
    return None


def sample_can_fail(method: AnyRecord) -> Fault | None:
    size, accept = method.sample_size, method.accept_number or 0
    if not isinstance(size, int) or accept < size:
        return None
    text = "every sample would pass; lower its accept_number"
    figures = {"size": size, "accept": accept}
    return Fault("sample-always-passes", ("accept_number", "sample_size"), text, figures)


# A stage with its methods.


def methods_differ_in_name(stage: AnyRecord) -> Fault | None:
    if len({method.name for method in stage.methods}) == len(stage.methods):
        return None
    return Fault("name-taken", ("methods",), "two methods share a name; give each its own")


def always_needs_method(stage: AnyRecord) -> Fault | None:
    if stage.inspect != "always" or stage.methods:
        return None
    text = "it is always inspected, so it needs a method"
    return Fault("always-without-method", ("inspect",), text)


def today_needs_method(stage: AnyRecord) -> Fault | None:
    if not stage.current:
        return None
    if not stage.methods:
        text = "it is inspected today, but has no method of its own and no other"
        return Fault("current-without-method", ("current",), text)
    return current_method_exists(stage)


def current_method_exists(stage: AnyRecord) -> Fault | None:
    used, names = stage.current_method, [method.name for method in stage.methods]
    if used in names:
        return None
    named = [name for name in names if name is not None]
    figures = {"used": used, "methods": named}
    if used is None:
        text = "it has no method of its own, so give its current_method"
        return Fault("no-current-method", ("current_method",), text, figures)
    text = f"it has no method {used!r}; mend its current_method"
    code = "unknown-current-method" if named else "no-named-methods"
    return Fault(code, ("current_method",), text, figures)


def branch_fields_need_branch(stage: AnyRecord) -> Fault | None:
    if stage.branch is not None:
        return None
    if stage.joins_at is not None:
        text = "it has joins_at but no branch; name its branch"
        return Fault("join-without-branch", ("joins_at", "branch"), text)
    if (stage.parts_per_unit or 1) > 1:
        text = "it has parts_per_unit but no branch; name its branch"
        return Fault("parts-without-branch", ("parts_per_unit", "branch"), text)
    return None


# A stage, and one of its methods that takes a sample.


def sample_fits_lot(stage: AnyRecord, method: AnyRecord) -> Fault | None:
    size = SMALLEST_SAMPLE if method.sample_size == "best" else method.sample_size
    if size < (stage.lot_size or 0):
        return None
    text = f"it takes a sample, so it needs a lot_size above {size}"
    if stage.lot_size is None:
        return Fault("sample-without-lot", ("lot_size", "sample_size"), text)
    figures = {"size": size, "lot": stage.lot_size}
    return Fault("sample-not-below-lot", ("sample_size", "lot_size"), text, figures)


def todays_sample_is_set(stage: AnyRecord, method: AnyRecord) -> Fault | None:
    if not stage.current or method.name != stage.current_method:
        return None
    text = "today's sample needs a set sample_size, and current = 1"
    if method.sample_size == "best":
        return Fault("best-sample-today", ("sample_size", "current", "current_method"), text)
    if stage.current != 1:
        return Fault("sample-repeated-today", ("current", "current_method", "sample_size"), text)
    return None


# A stage, and a source of its defects: a listed defect, or the stage itself.


def bad_lots_fit_rate(stage: AnyRecord, source: AnyRecord) -> Fault | None:
    rate, bad_rate, share = source.defect_rate, source.bad_lot_defect_rate, stage.bad_lots
    if bad_rate is None or not share or rate <= bad_rate <= rate / share * (1 + LIMIT_TOLERANCE):
        return None
    return Fault(
        "bad-lot-rate-too-low" if bad_rate < rate else "bad-lot-rate-too-high",
        ("bad_lot_defect_rate", "defect_rate", "bad_lots"),
        f"bad_lot_defect_rate is {bad_rate}; it must be from defect_rate, the average over all "
        "lots, to defect_rate / bad_lots",
        {"rate": rate, "bad_rate": bad_rate, "bad_lots": share, "least": share * bad_rate},
    )


# A line, and one of its stages, methods or defects.


def sample_follows_operation(line: AnyRecord, method: AnyRecord) -> Fault | None:
    if line.inspection_point == "after":
        return None
    text = "it takes a sample, so inspection_point must be after"
    return Fault("sample-before-operation", ("sample_size", "inspection_point"), text)


def figures_suit_defects(line: AnyRecord, stage: AnyRecord) -> Fault | None:
    """Refuse a figure that the model would pass over, with or without listed defects."""
    if line.defects and (stage.defect_rate or stage.bad_lot_defect_rate):
        text = "the line lists its defects, so put its rates on a Defect"
        return Fault("unused-rate", ("defect_rate", "bad_lot_defect_rate"), text)
    for method in stage.methods:
        if line.defects and method.escape_rate:
            text = "the line lists its defects, so give coverage, not escape_rate"
            return Fault("unused-escape-rate", ("escape_rate",), text)
        if method.coverage and (unknown := method.coverage.keys() - line.defect_index.keys()):
            text = f"it has coverage of {min(unknown)!r}; add that to the line's defects"
            return Fault("unknown-defect", ("coverage",), text)
    return None


def defect_fits_line(line: AnyRecord, defect: AnyRecord) -> Fault | None:
    if defect.name in line.index:
        return Fault("defect-name-taken", ("name",), "a stage has this name; rename it")
    if defect.stage is not None and defect.stage not in line.index:
        text = f"no stage is named {defect.stage!r}; mend its stage"
        return Fault("unknown-stage", ("stage",), text)
    return None


# A whole line or scenario.


def names_differ(line: AnyRecord) -> Fault | None:
    for what, records, index in (
        ("stages", line.stages, line.index),
        ("defects", line.defects, line.defect_index),
    ):
        if len(index) < len(records):
            name, _ = Counter(record.name for record in records).most_common(1)[0]
            text = f"Two {what} are named {name!r}; give each its own name"
            return Fault("name-taken", ("name",), text)
    return None


def branches_reach_main_line(line: AnyRecord) -> Fault | None:
    on_branches = [stage for stage in line.stages if stage.branch is not None]
    return next(branch_faults(on_branches, line.index), None)


def material_suits_defects(scenario: AnyRecord) -> Fault | None:
    if not scenario.line.defects or scenario.economics.incoming_quality == 1:
        return None
    text = (
        "the line lists its defects, so in place of incoming_quality give a Defect whose stage is "
        "None"
    )
    return Fault("unused-rate", ("incoming_quality",), text)


# What the fields of a stage, a method or a defect are declared to need of Economics.


def needs_are_met(economics: AnyRecord, record: AnyRecord) -> Fault | None:
    unmet = unmet_needs(type(record), economics)
    return next((fault for fault in unmet if getattr(record, fault.fields[0])), None)


def needed_by(record_type: type, records: Sequence[AnyRecord]) -> list[str]:
    """Return the keys of Economics that any of these records needs."""
    pairs = (fault.fields for fault in _needs(record_type)) if records else ()
    return [needed for key, needed in pairs if any(map(attrgetter(key), records))]


def unmet_needs(record_type: type, economics: AnyRecord) -> list[Fault]:
    """Return a fault for each field that needs a figure which this Economics lacks.

    Its `fields` are that field and that figure. It holds for any record with the field above 0.
    """
    return [fault for fault in _needs(record_type) if getattr(economics, fault.fields[1]) is None]


@cache
def _needs(record_type: type) -> list[Fault]:
    return [
        Fault(
            "needs-parameter",
            (field.key, needed),
            f"it has {field.key}, so Economics needs {' and '.join(field.needs)}",
            {"field": field.key, "needed": needed},
        )
        for field in declarations(record_type).values()
        for needed in field.needs
    ]


# A station of a plan that takes a sample, with its stage and its method.


def station_suits_method(station: AnyRecord, stage: AnyRecord, method: AnyRecord) -> Fault | None:
    if station.sample_size is None:
        return Fault("station-without-sample", ("sample_size",), "it needs a sample_size")
    if method.sample_size is None or station.repeats > 1:
        text = "a sample needs a method with a sample_size, and one look"
        return Fault("station-cannot-sample", ("sample_size", "repeats"), text)
    if not station.accept_number < station.sample_size < (stage.lot_size or 0):
        text = "its sample must be above accept_number and below lot_size"
        return Fault("station-sample-size", ("sample_size", "accept_number", "lot_size"), text)
    return None


# The branches of a line.


def branch_faults(on_branches: Sequence[AnyRecord], names: Collection[str]) -> Iterator[Fault]:
    """Yield all that keeps the branches from joining up into one line.

    Args:
        on_branches: The stages that are not on the main line, in order.
        names: Those of all the line's stages, in order.
    """
    if len(on_branches) == len(names):
        text = "the main line needs a stage: one with no branch"
        yield Fault("no-main-line", ("branch",), text, stages=tuple(names)[:1])
    if not on_branches:
        return
    members: dict[str, list[AnyRecord]] = {}
    for stage in on_branches:
        members.setdefault(stage.branch, []).append(stage)
    joining, counting = {}, {}  # by branch, its first stage with joins_at, and with parts_per_unit
    for branch, stages in members.items():
        yield from _join_faults(branch, stages, names)
        yield from _count_faults(branch, stages)
        if found := next((stage for stage in stages if stage.joins_at in names), None):
            joining[branch] = found
        if found := next((stage for stage in stages if stage.parts_per_unit), None):
            counting[branch] = found
    branch_of = {stage.name: stage.branch for stage in on_branches}
    hosts = {branch: branch_of.get(stage.joins_at) for branch, stage in joining.items()}
    yield from _ring_faults(hosts, joining)
    yield from _part_faults(hosts, counting)


def _join_faults(branch: str, stages: list[AnyRecord], names: Collection[str]) -> Iterator[Fault]:
    """Check that a branch joins one stage, which the line has."""
    rule = f"branch {branch!r} must join one stage of the line"
    if all(stage.joins_at is None for stage in stages):
        last_first = _names(reversed(stages))
        yield Fault("branch-joins-nothing", ("joins_at",), rule, {"branch": branch}, last_first)
    first = None
    for stage in stages:
        if (target := stage.joins_at) is None:
            continue
        if target not in names:
            text = f"{rule}, and none is named {target!r}"
            yield Fault("unknown-stage", ("joins_at",), text, {"name": target}, (stage.name,))
        elif target != (first := first or target):
            text = f"{rule}, not both {first!r} and {target!r}"
            figures = {"branch": branch, "first": first}
            yield Fault("branch-joins-twice", ("joins_at",), text, figures, (stage.name,))


def _count_faults(branch: str, stages: list[AnyRecord]) -> Iterator[Fault]:
    """Check that a branch has one number of parts."""
    counted = [stage for stage in stages if stage.parts_per_unit]
    for stage in counted[1:]:
        if (first := counted[0].parts_per_unit) != (other := stage.parts_per_unit):
            text = f"branch {branch!r} has parts_per_unit of {first} and {other}; keep one"
            figures = {"branch": branch, "first": first, "other": other}
            both = _names([stage, counted[0]])
            yield Fault("two-part-counts", ("parts_per_unit",), text, figures, both)


def _ring_faults(
    hosts: Mapping[str, str | None], joining: Mapping[str, AnyRecord]
) -> Iterator[Fault]:
    """Check that no branch feeds itself. `hosts` has what each joins; None is the main line."""
    seen = set()
    for start in hosts:
        path = []
        branch: str | None = start
        while branch is not None and branch in hosts and branch not in seen:
            seen.add(branch)
            path.append(branch)
            branch = hosts[branch]
        if branch is not None and branch in path:
            first, *others = ring = path[path.index(branch) :]
            code = "branch-ring" if others else "branch-joins-itself"
            text = f"branch {first!r} never reaches the main line; mend its joins_at"
            figures = {"branch": first, "others": others}
            for member in ring:
                yield Fault(code, ("joins_at",), text, figures, (joining[member].name,))


def _part_faults(
    hosts: Mapping[str, str | None], counting: Mapping[str, AnyRecord]
) -> Iterator[Fault]:
    """Check the numbers of parts, which multiply on the way to the main line."""
    totals: dict[str | None, int] = {}
    for start in counting:
        path: dict[str, int] = {}
        branch: str | None = start
        while (
            branch is not None and branch in hosts and branch not in totals and branch not in path
        ):
            path[branch] = counting[branch].parts_per_unit if branch in counting else 1
            branch = hosts[branch]
        total = totals.get(branch, 1)
        for branch, count in reversed(path.items()):
            if total <= MAX_PARTS < total * count:
                text = f"a unit takes over {MAX_PARTS:,} parts of branch {branch!r}; group them"
                figures = {"parts": total * count, "limit": MAX_PARTS}
                stages = (counting[branch].name,)
                yield Fault("too-many-parts", ("parts_per_unit",), text, figures, stages)
            totals[branch] = total = min(total * count, MAX_PARTS + 1)


def _names(stages: Iterable[AnyRecord]) -> tuple[str, ...]:
    return tuple(stage.name for stage in stages)


METHOD_RULES: Rules = (sample_fields_need_sample, sample_can_fail)
STAGE_RULES: Rules = (
    has_name,
    methods_differ_in_name,
    always_needs_method,
    today_needs_method,
    branch_fields_need_branch,
)
SAMPLE_RULES: Rules = (sample_fits_lot, todays_sample_is_set)
SOURCE_RULES: Rules = (bad_lots_fit_rate,)
SAMPLE_IN_LINE_RULES: Rules = (sample_follows_operation,)

# The reader does not run these. It matches names more loosely, and moves each rate to the defect
# that takes it, so it has checks of its own for them. It reports every fault of
# `branch_faults` and `unmet_needs`, where these raise only the first.
DEFECT_RULES: Rules = (has_name,)
STAGE_IN_LINE_RULES: Rules = (figures_suit_defects,)
DEFECT_IN_LINE_RULES: Rules = (defect_fits_line,)
LINE_RULES: Rules = (names_differ, branches_reach_main_line)
SCENARIO_RULES: Rules = (material_suits_defects,)
NEED_RULES: Rules = (needs_are_met,)

# A workbook holds no plan but today's, which the rules above cover.
STATION_RULES: Rules = (station_suits_method,)
