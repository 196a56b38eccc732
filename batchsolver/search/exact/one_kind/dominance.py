"""Carries labels over a step, and drops those that another beats wherever they could be used."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from batchsolver.model.arrays import Bools, Floats, Ints
from batchsolver.model.evaluation import UncostableError
from batchsolver.search.exact.one_kind.routes import TINY, Step, Trail
from batchsolver.search.run import Budget

_ROUNDING = 3e-14  # of a cost, relative to the size of its terms
_BLOCK = 96
_FEW = 64
_EARLIER = np.triu(np.ones((_BLOCK, _BLOCK), dtype=bool), 1)
_MAX_CANDIDATES = 50_000  # held at once, which bounds the memory

Columns = TypeVar("Columns", bound=tuple[Any, ...])  # labels, as a named tuple of arrays


class Contest(NamedTuple):
    """Labels to compare. Label A costs `terms[:, A] @ corners[c, :, B]` at B's corner c."""

    terms: Floats  # (term, label)
    corners: Floats  # (corner, term, label): the extremes of where each label could be used
    uses: Floats  # (label, resource)
    quality_key: Floats  # what a label does to quality; lower is better
    rank: Ints


def are_few(labels: Ints) -> bool:
    """Whether they are quicker to carry over the next step than to compare."""
    return len(labels) <= _FEW


def undominated(contest: Contest, budget: Budget) -> Ints:
    """The labels to keep.

    A beats B when it uses no more of any resource, is no worse for quality, and costs no more at
    each of B's corners. Costs equal but for rounding go to the lower rank. Only an earlier label
    may beat a later one, so rounding cannot make a ring of labels that all lose.
    """
    terms, corners, uses, quality_key, rank = contest
    products = terms * corners
    cost, size = products.sum(axis=1), np.abs(products).sum(axis=1)
    if not size.sum() < np.inf:
        raise UncostableError
    used = [column for column in uses.T if np.count_nonzero(column)]
    order = np.lexsort((quality_key, rank, _coarse(cost[0]), *used))
    keys = [quality_key, *used[:-1]]  # the order sees to the last resource

    # One product gives A's cost, rounded up, less B's, in units of B's tolerance.
    left = np.concatenate([terms, np.abs(terms), np.ones_like(terms[:1])]).T
    right = np.concatenate([corners, _ROUNDING * np.abs(corners), -cost[:, None]], axis=1)
    right /= 3 * _ROUNDING * size[:, None] + np.sqrt(TINY)

    def beats(a: Ints, b: Ints) -> Bools:
        excess = (left[a] @ right[:, :, b]).max(axis=0)
        wins: Bools = (excess <= -1) | ((excess <= 1) & (rank[a, None] <= rank[b]))
        for key in keys:
            wins &= key[a, None] <= key[b]
        return wins

    kept = order[:0]
    for start in range(0, len(order), _BLOCK):
        budget.check()
        block = order[start : start + _BLOCK]
        # The latest kept are most alike and beat most, which leaves few for the rest to meet.
        for rivals in (kept[-_BLOCK:], kept[:-_BLOCK]):
            if len(rivals) and len(block):
                block = block[~beats(rivals, block).any(axis=0)]
        if len(block) > 1:
            block = block[~(beats(block, block) & _EARLIER[: len(block), : len(block)]).any(axis=0)]
        kept = np.concatenate([kept, block])
    return kept


def advance(
    labels: Columns,
    step: Step,
    extend: Callable[[Columns, Step], Columns],
    select: Callable[[Columns], Ints],
    trail: Trail,
) -> Columns:
    """Extend every label by every choice of the step, and keep those that `select` picks."""
    choices = len(step.gg)
    count = len(labels[0]) * choices
    pairs = np.empty(0, dtype=np.intp)
    for start in range(0, count, _MAX_CANDIDATES):
        pairs = np.concatenate([pairs, np.arange(start, min(start + _MAX_CANDIDATES, count))])
        parent, choice = np.divmod(pairs, choices)
        candidates = extend(take(labels, parent), step.take(choice))
        kept = select(candidates)
        pairs = pairs[kept]
    if not len(pairs):  # some plan meets the limits, so only overflow can have lost it
        raise UncostableError
    trail.add(step, choice[kept], parent[kept])
    return take(candidates, kept)


def take(labels: Columns, which: Ints) -> Columns:
    return type(labels)(*[column.take(which, 0) for column in labels])


def _coarse(cost: Floats) -> Floats:
    """Without the last digits, so that equal costs sort by rank."""
    mantissa, exponent = np.frexp(cost)
    coarse: Floats = np.ldexp(np.rint(mantissa * 2.0**40), exponent - 40)
    return coarse
