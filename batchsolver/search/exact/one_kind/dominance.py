"""Extends labels over a step, and drops those that another dominates."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from batchsolver.model.arrays import Bools, Floats, Ints
from batchsolver.model.evaluation import UncostableError
from batchsolver.model.tolerances import DOMINANCE
from batchsolver.search.exact.one_kind.steps import TINY, Backpointers, LinearStep
from batchsolver.search.run import Budget

_BLOCK = 96  # labels that are compared in one product
_FEW = 64
_EARLIER = np.triu(np.ones((_BLOCK, _BLOCK), dtype=bool), 1)
_MAX_CANDIDATES = 50_000  # held at once, which bounds the memory

LabelsT = TypeVar("LabelsT", bound=tuple[Any, ...])  # labels, as a named tuple of arrays


class Candidates(NamedTuple):
    """These are labels to compare. Label A costs `terms[:, A] @ corners[c, :, B]` at B's corner c.

    A label's cost depends on the rest of the plan through a few numbers, which lie in a box.
    """

    terms: Floats  # (term, label)
    corners: Floats  # (corner, term, label), of the box in which each label could be used
    uses: Floats  # (label, resource)
    quality_key: Floats  # what a label does to quality; lower is better
    rank: Ints


def are_few(labels: Ints) -> bool:
    """Say whether the labels are quicker to carry over the next step than to compare."""
    return len(labels) <= _FEW


def undominated(candidates: Candidates, budget: Budget) -> Ints:
    """Return the labels to keep.

    A dominates B when

        uses(A) ≤ uses(B) for each resource,
        quality_key(A) ≤ quality_key(B), and
        cost(A) ≤ cost(B) at each corner of B's box.

    The premise is that cost(A) − cost(B) is linear along each side of the box, so that it is
    highest at a corner. Then A can replace B in any plan.

    Costs that are equal but for rounding go to the lower rank. Only an earlier label may dominate a
    later one, so rounding cannot make a cycle of labels that are all dropped.
    """
    terms, corners, uses, quality_key, rank = candidates
    products = terms * corners
    cost, size = products.sum(axis=1), np.abs(products).sum(axis=1)
    if not size.sum() < np.inf:
        raise UncostableError
    used = [column for column in uses.T if np.count_nonzero(column)]
    order = np.lexsort((quality_key, rank, _coarse(cost[0]), *used))
    keys = [quality_key, *used[:-1]]  # the order sees to the last resource

    # One product gives A's cost, rounded up, less B's, in units of B's tolerance.
    left = np.concatenate([terms, np.abs(terms), np.ones_like(terms[:1])]).T
    right = np.concatenate([corners, DOMINANCE * np.abs(corners), -cost[:, None]], axis=1)
    right /= 3 * DOMINANCE * size[:, None] + np.sqrt(TINY)

    def dominates(a: Ints, b: Ints) -> Bools:
        excess = (left[a] @ right[:, :, b]).max(axis=0)
        wins: Bools = (excess <= -1) | ((excess <= 1) & (rank[a, None] <= rank[b]))
        for key in keys:
            wins &= key[a, None] <= key[b]
        return wins

    kept = order[:0]
    for start in range(0, len(order), _BLOCK):
        budget.check()
        block = order[start : start + _BLOCK]
        # The latest kept are most alike and dominate most, which leaves few for the rest to meet.
        for rivals in (kept[-_BLOCK:], kept[:-_BLOCK]):
            if len(rivals) and len(block):
                block = block[~dominates(rivals, block).any(axis=0)]
        if len(block) > 1:
            block = block[
                ~(dominates(block, block) & _EARLIER[: len(block), : len(block)]).any(axis=0)
            ]
        kept = np.concatenate([kept, block])
    return kept


def advance(
    labels: LabelsT,
    step: LinearStep,
    extend: Callable[[LabelsT, LinearStep], LabelsT],
    select: Callable[[LabelsT], Ints],
    pointers: Backpointers,
) -> LabelsT:
    """Extend every label by every choice of the step, and keep those that `select` picks."""
    choices = len(step.gg)
    count = len(labels[0]) * choices
    pairs = np.empty(0, dtype=np.intp)
    for start in range(0, count, _MAX_CANDIDATES):
        pairs = np.concatenate([pairs, np.arange(start, min(start + _MAX_CANDIDATES, count))])
        parent, choice = np.divmod(pairs, choices)
        extended = extend(take(labels, parent), step.take(choice))
        kept = select(extended)
        pairs = pairs[kept]
    if not len(pairs):  # some plan meets the limits, so only overflow can have lost it
        raise UncostableError
    pointers.add(step, choice[kept], parent[kept])
    return take(extended, kept)


def take(labels: LabelsT, which: Ints) -> LabelsT:
    return type(labels)(*[column.take(which, 0) for column in labels])


def _coarse(cost: Floats) -> Floats:
    """Drop the last digits, so that equal costs sort by rank."""
    mantissa, exponent = np.frexp(cost)
    coarse: Floats = np.ldexp(np.rint(mantissa * 2.0**40), exponent - 40)
    return coarse
