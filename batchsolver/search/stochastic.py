"""What the genetic algorithm and simulated annealing share.

Both cost their plans through a `Scorer`. Under the paper preset they search `BitStrings`. Under the
tuned preset they change lists of stations by `Moves`, with an `AdaptivePenalty`.

Plans are the rows of an array, as `Evaluator` takes them: each row is the sorted numbers of its
choices, filled up with `blank`. A location is a stage that may be inspected.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from batchsolver.model.arrays import Bools, Floats, Ints
from batchsolver.model.evaluation import UncostableError, evaluate, tolerated_defects
from batchsolver.model.fields import MAX_REPEATS
from batchsolver.model.options import Options
from batchsolver.model.scenario import INVESTMENT, Scenario, capacities
from batchsolver.model.tolerances import IMPROVEMENT, TIE
from batchsolver.model.vectorised import Evaluator
from batchsolver.search.run import TIME_LIMIT, Budget, OutOfTimeError, Progress, Run

SLOTS_AT_ONCE = 2**13  # of plans times stations: stays in the cache, and lets the clock be read
WORST_COST = 1e200  # stands for all above it, so that scores can be added and subtracted

_SECONDS_TO_CHECK_A_STAGE = 6e-5  # what `result` needs, after the search has stopped

# Work, fitted to each evaluator's time in microseconds.
_WORK_FOR_A_CALL = 300
_WORK_FOR_A_LOCATION = 100  # with listed defects
_WORK_FOR_A_KIND = 0.03  # with listed defects, for each plan and each station
_WORK_FOR_A_WAVE, _WORK_FOR_A_PLAN = 250, 0.6  # with one kind; a wave is a pass over branches
_WORK_FOR_A_STATION = 0.13, 0.25  # with one kind: on a serial line, and on one with branches

_MAX_CACHED = 20_000  # bit strings with their costs

# The tuned preset. Its numbers are fitted for the best plans in the least time, on generated lines
# other than those that the benchmarks use. Work is in the units of `Scorer.work`.
_MAX_WORK = 3.5e6
_WORK_FOR_FEW_PLANS = 700  # times the square root of the number of plans
_WORK_FOR_LONG_LINES = 8_500  # times √locations · ⁴√choices
_WITH_DEFECTS = (3, 8)  # times the work for few plans and for long lines, as costing is slower
_PENALTY_RISE, _PENALTY_FALL = 1.5, 0.97  # of its weight, in each step
_LIGHTEST_PENALTY, _HEAVIEST_PENALTY = 1e-4, 1e30  # as shares of the money involved
_TRIAL_PLANS = 16  # of each size, to find the size to start from
# Shares of the edits. The rest slide a station, or change how it inspects.
_ADD_ANYWHERE, _ADD_NEARBY, _DROP = 0.1, 0.1, 0.1
_SECOND_EDIT = 0.4  # share of the moves
_SECOND_EDIT_IS_NEXT = 0.7  # else it is at any station


class Scores(NamedTuple):
    """These say how good each plan is, and lower is better."""

    cost: Floats  # with a trace added for each station and look, to break ties
    extra_stations: Floats
    excess: Floats  # over the other limits that it misses, the sum of ln(level / limit)


class Scorer:
    """A scorer costs plans, counts the work, and keeps the best plans that meet the limits.

    All that a search learns of its scenario's costs comes through `score`.
    """

    def __init__(self, scenario: Scenario, budget: Budget) -> None:
        kept_back = min(_SECONDS_TO_CHECK_A_STAGE * len(scenario.line.stages), budget.seconds / 2)
        self.scenario, self.budget = scenario, replace(budget, seconds=budget.seconds - kept_back)
        budget.check()
        self.evaluator = Evaluator(Options.of(scenario), budget.check)
        limit, locations = scenario.limits.max_stations, self.evaluator.locations
        self.max_stations = locations if limit is None else min(limit, locations)
        process = sum(stage.process_cost for stage in scenario.line.stages)
        self.money_scale = (scenario.economics.price + process) or 1.0
        self.evaluations = 0
        self.work = 0.0  # roughly microseconds, but counted, so that it is the same on every run
        self.best_plans: deque[Ints] = deque(maxlen=8)  # the best last
        self._convergence: list[Progress] = []
        self._incumbent_cost = np.inf
        own = tolerated_defects(scenario.line)
        self._limited = np.flatnonzero(own < np.inf)
        self._max_investment = capacities(scenario.limits)[INVESTMENT]
        tolerated = [scenario.limits.tolerated_defective_share, *own[self._limited]]
        self._tolerated = np.array(tolerated)[:, None]

    def score(self, plans: Ints) -> Scores:
        """Cost the plans, and record the best one if it meets the limits and is a new best."""
        at_once = max(1, SLOTS_AT_ONCE // plans.shape[1])
        parts = [self._score(plans[i : i + at_once]) for i in range(0, len(plans), at_once)]
        return parts[0] if len(parts) == 1 else Scores(*np.concatenate(parts, axis=1))

    def _score(self, plans: Ints) -> Scores:
        self.budget.check()
        figures = self.evaluator.figures(plans)
        self.evaluations += len(plans)
        self.work += self._work(plans)

        cost = np.minimum(np.maximum(figures.cost, -WORST_COST), WORST_COST)
        size = figures.stations + figures.looks / (2 * MAX_REPEATS)
        cost += TIE * (np.abs(cost) + self.money_scale) * size
        extra_stations = np.maximum(figures.stations - self.max_stations, 0)
        levels = np.concatenate([figures.defective_share[None], figures.defects[self._limited]])
        excess = np.log(np.maximum(levels / self._tolerated, 1)).sum(axis=0)
        within = (levels <= self._tolerated).all(axis=0)
        if self._max_investment < np.inf:
            over = np.maximum(figures.uses[INVESTMENT] - self._max_investment, 0)
            excess += np.log1p(over / (self._max_investment + 1))  # the limit may be 0
            within &= over == 0
        allowed = (extra_stations == 0) & within & (figures.cost < np.inf)
        candidates = np.where(allowed, cost, np.inf)
        best = candidates.argmin()
        if (lowest := float(candidates[best])) < self._incumbent_cost:
            self._incumbent_cost = lowest - IMPROVEMENT * (abs(lowest) + self.money_scale)
            progress = Progress(self.evaluations, self.budget.elapsed, float(figures.cost[best]))
            self._convergence.append(progress)
            self.best_plans.append(plans[best].copy())
        return Scores(cost, extra_stations, excess)

    def _work(self, plans: Ints) -> float:
        evaluator, kinds = self.evaluator, len(self.scenario.line.defects)
        if kinds:
            locations = min(evaluator.locations, plans.size)
            by_kind = _WORK_FOR_A_KIND * kinds * (len(plans) + plans.size)
            return _WORK_FOR_A_CALL + _WORK_FOR_A_LOCATION * locations + by_kind
        fixed = _WORK_FOR_A_CALL + _WORK_FOR_A_WAVE * evaluator.waves
        by_station = _WORK_FOR_A_STATION[evaluator.waves > 0] * plans.size
        return fixed + _WORK_FOR_A_PLAN * len(plans) + by_station

    def result(self, stopped: str) -> Run:
        """Return the run, with the best plan that `evaluate` also finds within the limits.

        The two evaluators round differently, so a plan that is exactly on a limit may have to give
        way to the one before it.
        """
        outcome = None
        while self.best_plans:
            with suppress(UncostableError):
                checked = evaluate(self.scenario, self.evaluator.plan(self.best_plans.pop()))
                if checked.meets_limits:
                    outcome = checked
                    break
            self._convergence.pop()
        return Run(
            outcome=outcome,
            seconds=self.budget.elapsed,
            stopped=stopped,
            evaluations=self.evaluations,
            convergence=tuple(self._convergence) if outcome else (),
        )


def run_search(scenario: Scenario, budget: Budget, search: Callable[[Scorer], str]) -> Run:
    """Run a search, which returns why it stopped, until it ends or the budget does."""
    try:
        scorer = Scorer(scenario, budget)
    except OutOfTimeError:
        return Run(outcome=None, seconds=budget.elapsed, stopped=TIME_LIMIT)
    try:
        if not scorer.max_stations and not scorer.evaluator.required.any():
            scorer.score(np.array([[scorer.evaluator.blank]]))
            return scorer.result("no stage may be inspected")
        if scorer.evaluator.options.required.sum() > scorer.max_stations:
            return scorer.result("more stations required than allowed")
        return scorer.result(search(scorer))
    except OutOfTimeError:
        return scorer.result(TIME_LIMIT)


class BitStrings:
    """The paper codes a plan as a string of bits, which is an int here.

    Each location has the fewest bits that can number its options. The number counts from "no
    inspection", where that is allowed, and wraps round. With one way to inspect at each stage this
    is the paper's one bit a stage.
    """

    def __init__(self, scorer: Scorer) -> None:
        self._scorer, evaluator = scorer, scorer.evaluator
        self._optional = ~evaluator.required[evaluator.first[:-1]]
        self._options = np.diff(evaluator.first) + self._optional
        widths = np.maximum(np.ceil(np.log2(self._options)), 1).astype(np.intp)
        self.length = int(widths.sum())
        self._starts = widths.cumsum() - widths
        self._values = 2 ** (np.arange(self.length) - np.repeat(self._starts, widths))
        # P of (37). Much more, and annealing from 50 cannot cross the plans that break a limit.
        self._weight = (scorer.money_scale + scorer.scenario.economics.penalty) / 20
        self._known: dict[int, float] = {}  # both searches come back to the same strings often

    def penalised_costs(self, strings: Sequence[int]) -> list[float]:
        """Return each string's cost plus the paper's squared exterior penalty (37)."""
        scorer, known = self._scorer, self._known
        scorer.budget.check()
        if len(known) > _MAX_CACHED:
            known.clear()
        new = [string for string in dict.fromkeys(strings) if string not in known]
        scorer.evaluations += len(strings) - len(new)
        at_once = max(1, SLOTS_AT_ONCE // scorer.evaluator.locations)
        for start in range(0, len(new), at_once):
            some = new[start : start + at_once]
            cost, extra_stations, excess = scorer.score(self.plans(some))
            cost += self._weight * (extra_stations**2 + excess**2)
            known.update(zip(some, cost.tolist(), strict=True))
        return [known[string] for string in strings]

    def plans(self, strings: Sequence[int]) -> Ints:
        """Decode the strings."""
        evaluator, size = self._scorer.evaluator, (self.length + 7) // 8
        packed = np.frombuffer(b"".join(s.to_bytes(size, "little") for s in strings), np.uint8)
        bits = np.unpackbits(packed.reshape(-1, size), 1, self.length, "little")
        numbers = np.add.reduceat(bits * self._values, self._starts, axis=1)
        offsets = numbers % self._options - self._optional
        plans = np.where(offsets < 0, evaluator.blank, evaluator.first[:-1] + offsets)
        plans.sort(axis=1)
        return plans[:, : (offsets >= 0).sum(axis=1).max(initial=1)]


class Moves:
    """Moves make and change plans at random, keeping to the stations required and allowed."""

    def __init__(self, scorer: Scorer, rng: Generator) -> None:
        self._evaluator = evaluator = scorer.evaluator
        self._rng, self._max_stations = rng, scorer.max_stations
        self._required_locations = np.flatnonzero(evaluator.required[evaluator.first[:-1]])
        # On this roulette wheel location i has the span from i to i + 1, and fewer looks have
        # more room. However many samples it offers, they get about the room of two other choices.
        samples, location = evaluator.samples[:-1], evaluator.location[:-1]
        room = 1 / evaluator.repeats[:-1]
        room[samples] = np.minimum(2 / np.bincount(location[samples])[location[samples]], 1)
        room /= np.add.reduceat(room, evaluator.first[:-1])[location]
        self._wheel = room.cumsum()

    def random(self, count: int, draws: int) -> Ints:
        """Return plans with the required stations, and `draws` more at random locations."""
        required = len(self._required_locations)
        locations = self._rng.integers(self._evaluator.locations, size=(count, required + draws))
        locations[:, :required] = self._required_locations
        return self._repair(self._choose(locations, self._rng.random(locations.shape)))

    def neighbours(self, plans: Ints) -> Ints:
        """Return each plan after one move: an edit, or two that may pay only together."""
        blank, (count, width) = self._evaluator.blank, plans.shape
        stations = np.maximum((plans < blank).sum(axis=1), 1)
        first, second, again, is_next = self._rng.random((4, count))
        first = (first * stations).astype(np.intp)
        second = np.where(is_next < _SECOND_EDIT_IS_NEXT, first + 1, second * stations)
        twice = np.flatnonzero(again < _SECOND_EDIT)
        rows = np.concatenate([np.arange(count), twice])
        slots = np.concatenate([first, second[twice].astype(np.intp) % stations[twice]])
        new, is_added = self._edit(plans[rows, slots])
        spare = width + (np.arange(len(rows)) >= count)
        edited = np.full((count, width + 2), blank)
        edited[:, :width] = plans
        edited[rows, np.where(is_added, spare, slots)] = new
        return self._repair(edited)

    def cross(self, mothers: Ints, fathers: Ints) -> Ints:
        """Return each mother with the father's stations on one stretch of the line."""
        evaluator = self._evaluator
        both = np.concatenate([mothers, fathers], axis=1)
        # Cuts fall at the parents' stations, since most other places would give the same child.
        picks = self._rng.integers(both.shape[1], size=(2, len(both)))
        one, other = evaluator.first[evaluator.location[both[np.arange(len(both)), picks]]]
        is_inside = (both >= one[:, None]) != (both >= other[:, None])
        both[is_inside != (np.arange(both.shape[1]) >= mothers.shape[1])] = evaluator.blank
        return self._repair(both)

    def _edit(self, old: Ints) -> tuple[Ints, Bools]:
        """Draw a new choice for each old one, and say whether it is added or replaces it."""
        evaluator, locations = self._evaluator, self._evaluator.locations
        kind, shift, anywhere, spin = self._rng.random((4, len(old)))
        is_added = kind < _ADD_ANYWHERE + _ADD_NEARBY
        stays = evaluator.required[old] & ~is_added
        # Each scale of distance is as likely as another, from none to most of the line.
        distance = (0.7 * (locations + 1) ** np.abs(2 * shift - 1)).astype(np.intp)
        distance[stays] = 0
        location = evaluator.location[old] + np.where(shift < 0.5, -distance, distance)
        is_anywhere = (kind < _ADD_ANYWHERE) | (location < 0) | (location >= locations)
        location = np.where(is_anywhere, (anywhere * locations).astype(np.intp), location)
        new = self._choose(location, spin)
        new[(kind > 1 - _DROP) & ~stays] = evaluator.blank
        return new, is_added

    def _choose(self, locations: Ints, spin: Floats) -> Ints:
        first, choices = self._evaluator.first, self._wheel.searchsorted(locations + spin)
        return np.minimum(np.maximum(choices, first[locations]), first[locations + 1] - 1)

    def _repair(self, plans: Ints) -> Ints:
        """Sort the rows, leave one station at a location, and drop any past the limit at random."""
        evaluator, blank = self._evaluator, self._evaluator.blank
        plans.sort(axis=1)
        locations = evaluator.location.take(plans)
        plans[:, 1:][locations[:, 1:] == locations[:, :-1]] = blank
        stations = (plans < blank).sum(axis=1)
        if len(over := np.flatnonzero(stations > self._max_stations)):
            full = plans[over]
            keys = self._rng.random(full.shape) - evaluator.required[full] + (full == blank)
            plans[over[:, None], keys.argsort(axis=1)[:, self._max_stations :]] = blank
        plans.sort(axis=1)
        return plans[:, : min(stations.max(initial=1), self._max_stations)]


def stack(blank: int, upper: Ints, lower: Ints) -> Ints:
    """Return the plans of both arrays, filled up to the same width."""
    plans = np.full((len(upper) + len(lower), max(upper.shape[1], lower.shape[1])), blank)
    plans[: len(upper), : upper.shape[1]] = upper
    plans[len(upper) :, : lower.shape[1]] = lower
    return plans


def default_work(scorer: Scorer) -> float:
    """Return the work that a tuned search spends, which grows with the line up to a cap."""
    evaluator = scorer.evaluator
    log_plans = float(np.log(np.diff(evaluator.options.first)).sum())
    for_few_plans = _WORK_FOR_FEW_PLANS * math.exp(min(log_plans / 2, 20))
    for_long_lines = _WORK_FOR_LONG_LINES * evaluator.locations**0.5 * evaluator.blank**0.25
    if scorer.scenario.line.defects:
        few, long = _WITH_DEFECTS
    else:
        few = long = 2 if evaluator.waves else 1
    return float(min(few * for_few_plans, long * for_long_lines, _MAX_WORK))


@dataclass(frozen=True)
class ScoredPlans:
    """These are plans with their scores, one row for each."""

    blank: int
    plans: Ints
    cost: Floats
    excess: Floats

    @classmethod
    def of(cls, scorer: Scorer, plans: Ints) -> Self:
        scores = scorer.score(plans)
        return cls(scorer.evaluator.blank, plans, scores.cost, scores.excess)

    @property
    def width(self) -> int:
        """This is the most stations in any plan, and at least 1."""
        return int(self.plans.shape[1])

    def __len__(self) -> int:
        return len(self.plans)

    def __getitem__(self, rows: Ints) -> "ScoredPlans":
        plans = self.plans[rows]
        width = max(1, int(plans.min(axis=0).searchsorted(self.blank)))
        return ScoredPlans(self.blank, plans[:, :width], self.cost[rows], self.excess[rows])

    def __add__(self, other: "ScoredPlans") -> "ScoredPlans":
        return ScoredPlans(
            self.blank,
            stack(self.blank, self.plans, other.plans),
            np.concatenate([self.cost, other.cost]),
            np.concatenate([self.excess, other.excess]),
        )


class AdaptivePenalty:
    """The penalty for missing a limit adapts its weight, to keep the search near the limit."""

    def __init__(self, scorer: Scorer, share: float = 0.01) -> None:
        self._money_scale = scorer.money_scale
        self._share = share  # of the money involved
        self._weight = self._share * scorer.money_scale

    def __call__(self, scored: ScoredPlans) -> Floats:
        """Return the penalised cost of each plan."""
        return scored.cost + self._weight * scored.excess

    def ranked(self, scored: ScoredPlans, count: int) -> ScoredPlans:
        """Return the `count` best plans, the best first."""
        return scored[self(scored).argsort(kind="stable")[:count]]

    def adapt(self, scored: ScoredPlans) -> None:
        """Raise the weight fast while the best plan misses a limit, and else lower it slowly."""
        leader = self(scored).argmin()
        share = self._share * (_PENALTY_RISE if scored.excess[leader] else _PENALTY_FALL)
        self._share = min(max(share, _LIGHTEST_PENALTY), _HEAVIEST_PENALTY)
        self._weight = self._share * (self._money_scale + abs(float(scored.cost[leader])))


def initial_plans(
    scorer: Scorer, moves: Moves, penalty: AdaptivePenalty, count: int
) -> ScoredPlans:
    """Return random plans of the size that does best, as some lines want many stations."""
    best_draws, lowest, draws = 1, np.inf, 1
    while draws <= min(4 * scorer.max_stations, 16 * best_draws):
        cost = penalty(ScoredPlans.of(scorer, moves.random(_TRIAL_PLANS, draws))).min()
        if cost < lowest:
            best_draws, lowest = draws, cost
        draws *= 4
    return ScoredPlans.of(scorer, moves.random(count, best_draws))
