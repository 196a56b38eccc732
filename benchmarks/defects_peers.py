"""On lines that list their defects: the exact search against SCIP, the GA and SA against peers."""

from collections.abc import Iterator
from functools import partial

from batchsolver import Settings
from batchsolver.search.exact import search
from batchsolver.search.run import Budget
from benchmarks.defects import SEEDS, gap
from benchmarks.heuristics import COMPARISON, compare
from benchmarks.limits import with_both_limits
from benchmarks.minlp import solve_minlp
from benchmarks.printing import table
from tests.generated_lines import with_defects

SCIP_SECONDS = 60


def main() -> None:
    table("places and defects | exact | SCIP | its gap | its plan costs more by", _against_scip())
    line, target = partial(with_defects, 30, 40), "9 of 10, 5 s"
    table(COMPARISON, compare("30 and 40", line, 10, target, peers_get=["time", "plans"]))
    limited = compare("30 and 40, both limits", lambda s: with_both_limits(line(s)), 10, target)
    table(COMPARISON, limited)


def _against_scip() -> Iterator[str]:
    for places, defects in ((10, 12), (20, 25), (30, 40)):
        for seed in SEEDS[:3]:
            scenario = with_defects(places, defects, seed)
            ours, peer = (
                search(scenario, Settings(), Budget(60)),
                solve_minlp(scenario, SCIP_SECONDS),
            )
            dearer = "no plan"
            if ours.outcome and peer.outcome:
                dearer = f"{peer.outcome.cost - ours.outcome.cost:.4f}"
            yield (
                f"{places} and {defects} | {ours.seconds:.2f} s | {peer.seconds:.1f} s "
                f"| {gap(scenario, peer):.1%} | {dearer}"
            )
