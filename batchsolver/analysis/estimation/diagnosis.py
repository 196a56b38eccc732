"""What is wrong with a log, and what to beware of in its estimates."""

import math
from collections.abc import Iterator

import numpy as np

from batchsolver.analysis.estimation.counts import Counts
from batchsolver.analysis.estimation.estimates import FEW, Caution, Estimates, Finding
from batchsolver.analysis.estimation.log_table import LogTable


def refusals(table: LogTable) -> Iterator[Finding]:
    """The counts that today's plan cannot have given, and the defects that they cannot settle."""
    for cell, count in table.astray.items():
        yield Finding("no_station", *cell, count)
    too_early = (table.found > 0) & ~table.today.reaches
    for k, j in np.argwhere(too_early).tolist():
        yield Finding("not_yet_made", *table.cell(k, j), table.found.item(k, j))
    if not table.reported:
        for k in np.flatnonzero(table.has_blanks & table.found.any(axis=1)).tolist():
            j = int(np.flatnonzero(table.found[k])[-1])
            if table.untyped[k, j] and not too_early[k, j]:
                yield Finding("no_escapes", *table.cell(k, j), table.found.item(k, j))


def too_many(table: LogTable, counts: Counts) -> Finding:
    """Blames the commonest defect, with its count and its opportunities."""
    k = int(counts.rates.argmax())
    count, most = float(table.found[k].sum()), counts.opportunities.item(k)
    return Finding("too_many", table.names[k], count=count, expected=most)


def cautions(table: LogTable, estimates: Estimates, counts: Counts) -> Iterator[Finding]:
    """What makes an estimate weak, and where a typed figure and the log disagree."""
    for k in np.flatnonzero(table.blank_rates).tolist():
        name, logged = table.names[k], counts.rates.item(k)
        rate = estimates.rates[name]
        if k in table.today.bad_lots and not math.isclose(logged, rate.value, rel_tol=1e-3):
            yield Finding("bad_lots", name, count=logged, expected=rate.value)
        elif not rate.count:
            kind: Caution = "never_logged" if counts.observed[k] else "unobserved"
            yield Finding(kind, name, expected=rate.high)
    for cell, coverage in estimates.coverage.items():
        if coverage.out_of < FEW * (1 - 1e-9):
            yield Finding("few", *cell, coverage.count, coverage.out_of)
    unexplained = table.untyped & ~table.blank
    for k, j in np.argwhere(unexplained).tolist():
        kind = "sample_blind" if table.today.samples[j] else "blind"
        yield Finding(kind, *table.cell(k, j), table.found.item(k, j))

    is_typed = ~table.blank_rates | (table.today.coverage > 0).any(axis=1)
    names = {table.names[k] for k in np.flatnonzero(is_typed & ~unexplained.any(axis=1)).tolist()}
    worst: dict[str, tuple[float, Finding]] = {}
    for cell, both in estimates.comparison.items():
        if cell.defect in names and both.mismatch > worst.get(cell.defect, (0,))[0]:
            worst[cell.defect] = both.mismatch, Finding("mismatch", *cell, *both)
    yield from (finding for _, finding in worst.values())
