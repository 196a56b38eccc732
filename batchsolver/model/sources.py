"""Which defects can be at a place to inspect, and which inspections can see them."""

import numpy as np

from batchsolver.model.arrays import Floats, Ints
from batchsolver.model.line import Defect, Line


def made_at(line: Line) -> dict[int | None, list[int]]:
    """The defects that each stage makes, as indexes. None is the incoming material."""
    made: dict[int | None, list[int]] = {}
    for k, defect in enumerate(line.defects):
        made.setdefault(None if defect.stage is None else line.index[defect.stage], []).append(k)
    return made


def reaching(line: Line) -> list[Ints]:
    """For each stage, the defects that a unit may have at its place to inspect."""
    made = made_at(line)
    order = list(made.get(None, ()))  # of making, in which each branch's defects stand together
    firsts: list[int] = []
    spans = [slice(0)] * len(line.stages)
    for action, branch, stage in line.route:
        if action == "start":
            firsts.append(0 if branch.name is None else len(order))
        elif action == "join":
            firsts.pop()
        elif action == "operate":
            order += made.get(stage, ())
        elif action == "inspect":
            spans[stage] = slice(firsts[-1], len(order))
    kinds = np.array(order, dtype=np.intp)
    return [kinds[span] for span in spans]


def unseen(line: Line) -> list[Defect]:
    """The defects that no inspection which a plan may use can find."""
    seen: set[int] = set()
    for stage, kinds in zip(line.stages, reaching(line), strict=True):
        if stage.methods and stage.inspect != "never":
            own = {defect.name for defect in line.defects if defect.stage == stage.name}
            covered = {
                line.defect_index[name]
                for method in stage.methods
                for name in method.coverage
                if method.takes_every_unit or name in own  # a sample sees no others
            }
            seen |= covered.intersection(kinds.tolist())
    return [defect for k, defect in enumerate(line.defects) if k not in seen]


def parts_holding(line: Line) -> Floats:
    """For each defect, how many of the parts on which it is made go into a finished unit."""
    stages = (None if d.stage is None else line.stages[line.index[d.stage]] for d in line.defects)
    return np.array([line.parts[stage.branch] if stage else 1 for stage in stages], dtype=float)
