"""The log laid out along today's plan: a row for each defect, and the columns of `flow.Today`."""

import numpy as np

from batchsolver.analysis.estimation.estimates import Log, LogCell
from batchsolver.analysis.estimation.flow import Today


class LogTable:
    """Which counts stand where, and which figures they are to give."""

    def __init__(self, today: Today, log: Log) -> None:
        self.today, self.log = today, log
        self.names = [defect.name for defect in today.scenario.line.defects]
        row, column = today.scenario.line.defect_index, {p: j for j, p in enumerate(today.places)}
        self.found = np.zeros(today.reaches.shape)
        self.astray: dict[LogCell, float] = {}  # finds where today's plan has no station
        for cell, count in log.counts.items():
            if (j := column.get((cell.stage, cell.method))) is not None:
                self.found[row[cell.defect], j] = count
            elif count:
                self.astray[cell] = count
        has_returns = any(cell.stage is None for cell in log.counts)
        self.reported = log.escapes_reported if has_returns else 0.0

        self.blank_rates = np.array([name not in log.typed_rates for name in self.names])
        self.blank = today.reaches & ~today.samples  # the coverages to estimate
        self.blank[:, -1] = False
        for cell in log.typed_coverage:
            if (j := column.get((cell.stage, cell.method))) is not None:
                self.blank[row[cell.defect], j] = False
        self.has_blanks = self.blank_rates | self.blank.any(axis=1)

        # Finds that no typed coverage accounts for. Without returns, the tail follows the last.
        self.untyped = (self.found > 0) & (today.coverage == 0)
        self.untyped[:, -1] = False
        self.in_tail = ~np.logical_or.accumulate(self.untyped[:, ::-1], axis=1)[:, ::-1]
        self.in_tail[:, :-1] &= not has_returns

    def cell(self, row: int, column: int) -> LogCell:
        """The defect and the inspection at this place."""
        return LogCell(self.names[row], *self.today.places[column])
