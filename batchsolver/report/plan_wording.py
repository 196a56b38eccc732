"""Stations and plans in words, and the way from one plan to another.

The ledger keeps plans without their line, so some of these functions do without one.
"""

from collections.abc import Iterable, Iterator, Sequence

from batchsolver.analysis.decision import Change, compare
from batchsolver.analysis.instructions import instruction
from batchsolver.model.line import Line
from batchsolver.model.plan import Plan, Station
from batchsolver.text import count, listed, shortened

_STOP = "stop inspecting"  # and not "drop Reflow", which would read as dropping the operation
_MAX_ACTIONS = 4  # in one sentence
_MANY_FALSE_CALLS = 0.1  # of the units, in one look


def how(station: Station, line: Line | None) -> str:
    """Word a station briefly, as in "X-ray, 2 looks, rework rejects". A sample is given in full."""
    if station.sample_size:
        return in_full(station, line)
    looks = f"{station.repeats} looks" if station.repeats > 1 else ""
    parts = shortened(station.method or ""), looks, f"{station.on_reject} rejects"
    return ", ".join(filter(None, parts))


def in_full(station: Station, line: Line | None) -> str:
    """Give a station's method and its whole instruction."""
    words = instruction(station, line)
    return f"{shortened(station.method)}: {words}" if station.method else words


def replaced(change: Change, line: Line) -> str | None:
    """Give the station that a change replaces in full, with its method if that changes."""
    old, new = change
    if old is None or old == new:
        return None
    words = in_full(old, line)
    return f"{_method(old)}: {words}" if new and new.method and not old.method else words


def station(station: Station, line: Line | None) -> str:
    return f"{shortened(station.stage)} ({how(station, line)})"


def stations(plan: Plan, line: Line | None = None, most: int = 4) -> str:
    return listed((station(s, line) for s in plan), most=most) or "no inspection"


def only_inspects(line: Line, name: str) -> bool:
    """Tell whether a stage is a place to inspect and no operation, such as a final test."""
    stage = line.stages[i := line.index[name]]
    if not stage.methods or stage.process_cost or stage.defect_rate or i in line.feeders:
        return False
    return all(defect.stage != name for defect in line.defects)


def point(line: Line | None, name: str) -> str:
    """Return the word before a stage's name: one inspects after an operation, but at a tester."""
    return "at" if line is None or only_inspects(line, name) else line.inspection_point


def place(station: Station, line: Line) -> str:
    """Say where a station is, as in "after Reflow"."""
    return places([station], line)


def places(
    stations: Sequence[Station], line: Line | None, most: int = 8, details: Iterable[str] = ()
) -> str:
    """Say where stations are, as in "after Turn and Grind (2 looks) and at X-ray"."""
    names, previous, remarks = [], None, iter(details)
    for each in stations:
        word, name, detail = point(line, each.stage), shortened(each.stage), next(remarks, "")
        name = f"{name} ({detail})" if detail else name
        names.append(name if word == previous else f"{word} {name}")
        previous = word
    return listed(names, most=most)


def unpaid_looks(plan: Plan, line: Line) -> str:
    """Say where the model flatters a repeated look, or return nothing.

    Under rework, a reject has the finds of all its looks but pays only up to the first rejection.
    That matters only where many units are rejected falsely.
    """
    flattered = [
        s
        for s in plan
        if s.repeats > 1 and s.on_reject == "rework"
        if line.stages[line.index[s.stage]].method(s.method).false_reject_rate > _MANY_FALSE_CALLS
    ]
    if not flattered:
        return ""
    return (
        f"The gain from looking again {places(flattered, line, 3)} is overstated. Many units are "
        "rejected falsely there, and the model gives them the later looks for free."
    )


def step(change: Change) -> str:
    """Say in one word what happens to the inspection at a stage."""
    if change.old == change.new:
        return "keep"
    return "change" if change.old and change.new else "start" if change.new else "stop"


def action(change: Change) -> str:
    """Say what to do at a stage, by the difference that the floor would notice first."""
    old, new = change
    if new is None:
        return _STOP
    if old is None:
        return "start sampling" if new.sample_size else "start inspecting"
    if old.sample_size != new.sample_size:
        if not (old.sample_size and new.sample_size):
            return "inspect only a sample" if new.sample_size else "inspect every unit"
        return f"take {'larger' if new.sample_size > old.sample_size else 'smaller'} samples"
    if old.method != new.method:
        return f"switch to {_method(new)}"
    if old.accept_number != new.accept_number:
        more = (new.accept_number or 0) > (old.accept_number or 0)
        return f"allow {'more' if more else 'fewer'} rejects in the sample"
    if old.repeats != new.repeats:
        return {1: "look only once", 2: "look twice"}.get(new.repeats, f"look {new.repeats} times")
    return f"{new.on_reject} the rejects" if old != new else "keep inspecting"


def changes(old: Plan, new: Plan, line: Line | None = None, most: int = 4) -> str:
    """Say how to get from one plan to the other, with the details. It is empty for equal plans."""
    groups = _by_action(compare(old, new, line))
    clauses = []
    for words, group in groups.items():
        details = (_detail(change, line) for change in group)
        clauses.append(f"{words} {places([c.station for c in group], line, most, details)}")
    return _joined(clauses, list(groups.values()), _MAX_ACTIONS)


def outline(old: Plan, new: Plan, line: Line, longest: int) -> str:
    """Say what changes and where, in about so many letters and without the details.

    To fit, the longest lists of places turn into counts, and then the last actions do.
    """
    groups = _by_action(compare(old, new, line))
    clauses = {
        words: f"{words} {places([change.station for change in group], line, len(group))}"
        for words, group in groups.items()
    }
    for words in sorted(groups, key=lambda words: -len(clauses[words])):
        if len("; ".join(clauses.values())) > longest and len(groups[words]) > 1:
            clauses[words] = f"{words} at {count(len(groups[words]), 'station')}"
    texts = (
        _joined(list(clauses.values()), list(groups.values()), shown)
        for shown in range(len(groups), 0, -1)
    )
    text = ""
    for text in texts:
        if len(text) <= longest:
            break
    return text


def _by_action(pairs: list[Change]) -> dict[str, list[Change]]:
    """Group the changes by what they do, in order of flow, and with those that stop last."""
    groups: dict[str, list[Change]] = {}
    for change in sorted(pairs, key=lambda change: change.new is None):
        if change.old != change.new:
            groups.setdefault(action(change), []).append(change)
    return groups


def _joined(clauses: list[str], groups: list[list[Change]], shown: int) -> str:
    if rest := sum(map(len, groups[shown:])):
        clauses = [*clauses[:shown], f"make {count(rest, 'more change')}"]
    return "; ".join(clauses)


def _detail(change: Change, line: Line | None) -> str:
    old, new = change
    if old and new:
        return ", ".join(_differences(old, new))
    return how(new, line) if new else ""


def _differences(old: Station, new: Station) -> Iterator[str]:
    if old.method != new.method:
        is_said = old.sample_size == new.sample_size  # by the action
        yield f"from {_method(old)}" if is_said else f"with {_method(new)}"
    if old.sample_size != new.sample_size:
        was, now = (f"{s.sample_size:,}" if s.sample_size else "every unit" for s in (old, new))
        yield f"{now}{' from each lot' if new.sample_size else ''} instead of {was}"
    if new.sample_size and (old.accept_number or 0) != (new.accept_number or 0):
        most = new.accept_number or 0
        yield f"stop the lot if {f'{most + 1} or more fail' if most else 'any fails'}"
    if old.repeats != new.repeats:
        yield f"{count(new.repeats, 'look')} instead of {old.repeats}"
    if old.on_reject != new.on_reject:
        yield f"{new.on_reject} instead of {old.on_reject}"


def _method(station: Station) -> str:
    return f"“{shortened(station.method, 40)}”" if station.method else "the stage's own method"
