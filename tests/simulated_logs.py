"""Logs of units that meet their fate one by one, by the throw of a die.

Nothing here uses the model's mathematics, so the estimates can be held to it. A batch of units is
a table with a row for each unit, which has the number of each defect that is on it.
"""

import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from batchsolver import Defect, Economics, Line, Method, Scenario, Stage
from batchsolver.analysis.estimation.estimates import Estimate, Estimates, Fit, Log, LogCell
from batchsolver.analysis.estimation.fit import estimate
from batchsolver.analysis.estimation.rows import LogRows, estimate_from_rows


class Plant:
    """Runs today's plan, on a line that inspects after each operation."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.stages, self.defects = scenario.line.stages, scenario.line.defects
        self.rng = np.random.default_rng(seed)
        self.counts: Counter[LogCell] = Counter()

    def log(self, units: int, escapes_reported: float | None = 1.0) -> Log:
        """Simulate a log. With None, it has no row of the customer's."""
        self.counts = Counter()
        shipped = self._run(None, units).sum(axis=0)
        if escapes_reported:
            self._note(None, self.rng.binomial(shipped, escapes_reported))
        return Log(counts=dict(self.counts), units=units, escapes_reported=escapes_reported or 1)

    def _note(self, stage: Stage | None, finds: np.ndarray) -> None:
        place = (stage.name, stage.current_method) if stage else (None, None)
        for defect, count in zip(self.defects, finds.tolist(), strict=True):
            self.counts[LogCell(defect.name, *place)] += count

    def _run(self, branch: str | None, started: int) -> np.ndarray:
        units = np.zeros((started, len(self.defects)), dtype=np.int32)
        if branch is None:
            units += self._made(None, np.zeros(started, dtype=bool))
        for stage in (stage for stage in self.stages if stage.branch == branch):
            for feeder in dict.fromkeys(s.branch for s in self.stages if s.joins_at == stage.name):
                parts = max(s.parts_per_unit or 1 for s in self.stages if s.branch == feeder)
                units += sum(self._supply(feeder, len(units)) for _ in range(parts))
            lot = np.arange(len(units)) // (stage.lot_size or 1)
            own = self._made(stage, (self.rng.random(len(units)) < stage.bad_lots)[lot])
            method = stage.method(stage.current_method) if stage.current else None
            if method is None:
                units += own
            elif method.sample_size:
                own, stays = self._sampled(stage, method, own, lot)
                units = (units + own)[stays]
            else:
                units, stays, _ = self._inspected(stage, method, units + own)
                units = units[stays]
        return units

    def _supply(self, branch: str | None, wanted: int) -> np.ndarray:
        parts = self._run(branch, wanted)
        while len(parts) < wanted:
            parts = np.vstack([parts, self._run(branch, wanted - len(parts))])
        return self.rng.permutation(parts)

    def _made(self, stage: Stage | None, in_bad_lot: np.ndarray) -> np.ndarray:
        made = np.zeros((len(in_bad_lot), len(self.defects)), dtype=np.int32)
        for k, defect in enumerate(self.defects):
            if defect.stage == (stage and stage.name):
                rate = np.full(len(made), defect.defect_rate)
                if stage and (bad := defect.bad_lot_defect_rate):
                    rest = (rate - stage.bad_lots * bad) / (1 - stage.bad_lots)
                    rate = np.where(in_bad_lot, bad, rest)
                made[:, k] = self.rng.binomial(defect.opportunities, rate)
        return made

    def _inspected(self, stage: Stage, method: Method, units: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the units as they leave, which of them do, and which were rejected."""
        found, rejected = np.zeros_like(units), np.zeros(len(units), dtype=bool)
        there = np.nonzero(units)
        coverage = np.array([method.coverage.get(d.name, 0) for d in self.defects])[there[1]]
        for _ in range(stage.current or 0):
            found[there] += self.rng.binomial(units[there] - found[there], coverage)
            rejected |= self.rng.random(len(units)) < method.false_reject_rate
        rejected |= found.any(axis=1)
        self._note(stage, found.sum(axis=0))
        if method.on_reject == "scrap":
            return units, ~rejected, rejected
        own = [defect.rework_success for defect in self.defects]
        success = np.array([method.rework_success if s is None else s for s in own])[there[1]]
        stays = np.ones(len(units), dtype=bool)
        stays[there[0][self.rng.binomial(found[there], success) < found[there]]] = False
        return units - found, stays, rejected

    def _sampled(
        self, stage: Stage, method: Method, own: np.ndarray, lot: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the operation's own defects as they leave, and which units do."""
        sample = np.arange(len(own)) % stage.lot_size < method.sample_size
        stays = np.ones(len(own), dtype=bool)
        own[sample], stays[sample], rejected = self._inspected(stage, method, own[sample])
        failed = (np.bincount(lot[sample], rejected) > (method.accept_number or 0))[lot]
        if method.destructive:
            return own, ~sample & ~failed
        rest = failed & ~sample
        own[rest], stays[rest], _ = self._inspected(stage, method, own[rest])
        return own, stays


def plant_line(seed: int, scrap: bool = False, tree: bool = False, samples: str = "") -> Scenario:
    """Return a line with eight defects and five or more stations today.

    Each station sees most of the defects that reach it. With `scrap`, half of the stations scrap
    and the others sometimes fail to mend. A `tree` has a branch on a branch, several parts and
    opportunities, and repeats. `samples` is "sorting" or "destructive": the first stage then has
    such a check, and half the time bad lots.
    """
    rng = random.Random(seed)
    runs = [(None, None, None)] * 5
    if tree:
        runs += [("Module", "Op 3", 2)] * 2 + [("LogCell", "Op 6", 3)]
    bad_lots = rng.choice([0, 0.05]) if samples else 0
    defects = []
    for k, i in enumerate([0, *(rng.randrange(1, len(runs)) for _ in range(7))]):
        copies = rng.choice([1, 1, 20]) if tree and k else 1
        rate = rng.uniform(0.003, 0.04) / copies
        defect = Defect(
            name=f"Defect {k + 1}",
            stage=f"Op {i + 1}",
            defect_rate=rate,
            opportunities=copies,
            bad_lot_defect_rate=8 * rate if bad_lots and not k else None,
        )
        defects.append(defect)
    stages = []
    for i, (branch, joins_at, parts) in enumerate(runs):
        sees = [d for d in defects if i == 4 or rng.random() < 0.7]
        method = Method(
            inspection_cost=1,
            false_reject_rate=rng.uniform(0, 0.08),
            on_reject=rng.choice(["scrap", "rework"]) if scrap else "rework",
            rework_success=rng.uniform(0.6, 1) if scrap else 1,
            coverage={d.name: rng.uniform(0.2, 0.9) for d in sees},
        )
        stage = Stage(
            name=f"Op {i + 1}",
            process_cost=10,
            methods=[method],
            current=rng.choice([1, 2]) if tree else 1,
            branch=branch,
            joins_at=joins_at,
            parts_per_unit=parts,
        )
        if samples and not i:
            check = replace(
                method,
                coverage={"Defect 1": 0.9},
                false_reject_rate=0.002,
                sample_size=5,
                destructive=samples == "destructive",
            )
            stage = replace(stage, methods=[check], current=1, lot_size=50, bad_lots=bad_lots)
        stages.append(stage)
    line = Line(stages=stages, defects=defects, inspection_point="after")
    return Scenario(line=line, economics=Economics(price=200, penalty=500))


def blanked(truth: Scenario, typed_coverage: frozenset[LogCell] = frozenset()) -> Scenario:
    """Blank the rates, and the coverages of today's every-unit stations but for the typed ones."""

    def blank(stage: Stage, method: Method) -> Method:
        if method.sample_size or not stage.current or method.name != stage.current_method:
            return method
        cells = {name: LogCell(name, stage.name, method.name) for name in method.coverage}
        kept = {name: method.coverage[name] for name in cells if cells[name] in typed_coverage}
        return replace(method, coverage=kept)

    line = truth.line
    stages = [replace(s, methods=[blank(s, m) for m in s.methods]) for s in line.stages]
    defects = [
        replace(d, defect_rate=share * (d.bad_lot_defect_rate or 0))
        for d in line.defects
        for share in [line.stages[line.index[d.stage]].bad_lots if d.stage else 0]
    ]
    return replace(truth, line=replace(line, stages=stages, defects=defects))


def fit(truth: Scenario, seed: int, units: int, escapes_reported: float | None = 1.0) -> Fit:
    """Fit one simulated log.

    With no returns, the true coverages are typed where the fit asks for any.
    """
    log = Plant(truth, seed).log(units, escapes_reported)
    if (first := estimate(blanked(truth), log)).estimates:
        return first
    asked = [f for f in first.findings if f.kind == "no_escapes"]
    typed = frozenset(LogCell(f.defect, f.stage, f.method) for f in asked)
    return estimate(blanked(truth, typed), replace(log, typed_coverage=typed))


def beside_truth(
    truth: Scenario, estimates: Estimates | None
) -> Iterator[tuple[str, float, Estimate]]:
    """Pair each estimate, marked as "rate" or "coverage", with the true figure."""
    line = truth.line
    if estimates:
        for defect in line.defects:
            yield "rate", defect.defect_rate, estimates.rates[defect.name]
        for (name, stage, method), found in estimates.coverage.items():
            true = line.stages[line.index[stage]].method(method).coverage.get(name, 0)
            yield "coverage", true, found


CHECK = ("Check", None)
COVERAGE = 0.9  # of every defect at CHECK


def checked_line(*names: str, **method) -> Scenario:
    """Return a line whose Make adds these defects at blank rates, and whose Check sees them."""
    check = Method(inspection_cost=1, coverage=dict.fromkeys(names, COVERAGE), **method)
    stages = [Stage(name="Make", process_cost=5), Stage(name="Check", methods=[check], current=1)]
    defects = [Defect(name=name, stage="Make", defect_rate=0) for name in names]
    line = Line(stages=stages, defects=defects, inspection_point="after")
    return Scenario(line=line, economics=Economics(price=10, penalty=40))


def export_rows(place=CHECK, verdict="real", count=1.0, **columns) -> pd.DataFrame:
    """Return rows as a `Tally` has them, all at one place."""
    rows = pd.DataFrame(columns).assign(verdict=verdict, count=np.asarray(count, dtype=float))
    return rows.assign(place=[place] * len(rows))


def lot_rows(
    rng: np.random.Generator,
    sizes: np.ndarray,
    share: float,
    rates: dict[str, tuple[float, float]],
    kept: float = 1.0,
) -> pd.DataFrame:
    """Simulate a row for each lot and defect at CHECK.

    `rates` has each defect's rate in a usual and in a bad lot. A bad lot is stopped after the
    share `kept` of its units.
    """
    is_bad = rng.random(len(sizes)) < share
    sizes = np.ceil(sizes * np.where(is_bad, kept, 1)).astype(int)
    parts = [
        export_rows(
            defect=name,
            count=rng.binomial(sizes, COVERAGE * np.where(is_bad, bad, usual)),
            inspected=sizes * float(k == 0),
            lot=np.arange(len(sizes)).astype(str),
        )
        for k, (name, (usual, bad)) in enumerate(rates.items())
    ]
    return pd.concat(parts, ignore_index=True)


def fit_rows(base: Scenario, rows: pd.DataFrame, units: float = 0, **typed) -> Fit:
    """Fit an export's rows. Every coverage that the line has counts as typed."""
    real = rows[rows["verdict"] == "real"].groupby(["defect", "place"], sort=False)["count"].sum()
    log = Log(
        counts={LogCell(name, *place): count for (name, place), count in real.items()},
        units=units,
        typed_coverage=frozenset(
            LogCell(name, stage.name, method.name)
            for stage in base.line.stages
            for method in stage.methods
            for name in method.coverage
        ),
    )
    return estimate_from_rows(base, log, LogRows(rows=rows, **typed))
