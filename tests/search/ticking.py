from dataclasses import dataclass, field
from itertools import count

from batchsolver.search.run import Budget


@dataclass(frozen=True)
class Ticking(Budget):
    """A second passes each time the clock is read."""

    clock: count = field(default_factory=count)

    @property
    def elapsed(self):
        return next(self.clock)
