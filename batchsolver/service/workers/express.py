"""The express worker: one more than `workers`, so that slow jobs keep no quick one waiting.

How long a job takes is known only by trying it. So the newest waiting job gets a short turn, and
if it outlasts that while another waits, it goes back to the queue. Its next turn is twice as long.
The other workers take the oldest job first, so none waits for ever.
"""

from collections import Counter
from collections.abc import Iterable
from itertools import islice

from batchsolver.analysis.study import Study
from batchsolver.service.ledger.jobs import Job

HELD_SECONDS = 3  # that each worker must have spent on its job, before the express one starts
TURN_SECONDS = 6  # a quick job may wait this long and still be answered within 15 s
FLOOD = 5  # with more waiting, a turn ends only for a later save, or most work would be redone

# A job's CPU time says how long it would have run on a machine with nothing else to do.
_QUIET_SHARE = 2 / 3  # of a core, which it gets there beside two other workers
_MIN_SHARE = 0.1  # so that one that hangs uses up its turn too
_MAX_CANDIDATES = 50  # of the newest waiting jobs
# Work that takes about half a minute or more with the GA or SA, on the benchmarks' lines.
_SLOW_STAGES = 3_000  # summed over the scenarios
_SLOW_GENERATIONS = 30_000
_SLOW_PLANS = 50_000_000  # the GA's population times its generations
_SLOW_MOVES = 200_000  # of the SA, at one temperature
_SLOW_SECONDS = 30


def is_plainly_slow(study: Study) -> bool:
    """Say whether to spare the express worker the try. This changes only the order of jobs."""
    settings, heuristics = study.settings, set(study.settings.solvers) - {"exact"}
    if len(heuristics) * len(study.scenarios) * settings.time_limit < _SLOW_SECONDS:
        return False
    generations = (settings.ga_generations or 0) if "ga" in heuristics else 0
    moves = (settings.sa_moves_per_temperature or 0) if "sa" in heuristics else 0
    return (
        sum(len(scenario.line.stages) for scenario in study.scenarios) >= _SLOW_STAGES
        or generations >= _SLOW_GENERATIONS
        or generations * (settings.ga_population or 1) >= _SLOW_PLANS
        or moves >= _SLOW_MOVES
    )


class Turns:
    """Whose turn it is on the express worker."""

    def __init__(self) -> None:
        self._outlasted: Counter[int] = Counter()  # turns, by job
        self._too_slow: set[int] = set()

    def candidates(self, newest_first: Iterable[Job]) -> list[Job]:
        """Return the jobs in order of turn: those that outlasted fewest, and then the newest."""
        jobs = (job for job in newest_first if job.id not in self._too_slow)
        return sorted(islice(jobs, _MAX_CANDIDATES), key=lambda job: self._outlasted[job.id])

    def give_way(self, running: Job, seconds: float, cpu: float, candidates: list[Job]) -> bool:
        """Say whether the running job's turn ends now, after so many clock and CPU seconds.

        A later save waits no longer than a turn by the clock. But only CPU time counts against a
        job, or on a busy machine a quick one would be taken for slow.
        """
        if not candidates:
            return False
        rival, before = candidates[0], self._outlasted[running.id]
        used, turns = min(seconds, max(cpu / _QUIET_SHARE, seconds * _MIN_SHARE)), before
        while used > TURN_SECONDS * 2**turns:
            turns += 1
        if rival.id > running.id:
            is_over = seconds > TURN_SECONDS * 2**before
        else:
            is_over = turns > before and len(candidates) <= FLOOD
        is_next = (self._outlasted[rival.id], -rival.id) < (turns, -running.id)
        if self._outlasted[rival.id] < before or (is_over and is_next):
            self._outlasted[running.id] = turns
            return True
        return False

    def exclude(self, job: Job) -> None:
        self._too_slow.add(job.id)

    def forget(self, job: Job) -> None:
        self._outlasted.pop(job.id, None)
        self._too_slow.discard(job.id)
