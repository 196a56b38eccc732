"""Checks the tests of the exact searches, by making each bound and pruning rule unsafe in turn.

    python -m tests.search.broken_bounds [TEXT ...]

Each edit is made in a temporary copy of the tree, and must fail a test. With TEXT, only the edits
whose line of output holds one are tried. The whole list takes about half an hour.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).parents[2]
ONE_KIND = "batchsolver/search/exact/one_kind"
MANY_KINDS = "batchsolver/search/exact/many_kinds"
GROUPS = ("tests/search/test_many_kinds_groups.py", "tests/search/test_many_kinds.py")
BOUND = ("tests/search/test_many_kinds_bound.py", *GROUPS)
PRUNING = ("tests/search/test_pruning.py", "tests/search/test_exact.py")


class Edit(NamedTuple):
    file: str
    old: str  # must stand exactly once in the file
    new: str
    tests: tuple[str, ...]

    def __str__(self):
        return f"{self.file}: {self.old!r} -> {self.new!r}"


def edits(file, tests, *changes):
    return [Edit(file, old, new, tests) for old, new in changes]


EDITS = [
    *edits(
        f"{ONE_KIND}/reach.py",
        PRUNING,
        ("max(added.tolist())", "min(added.tolist())"),
        ("(parent < 0) | np.isnan(ratio)", "np.isnan(ratio)"),
        ("ratio.argmin(axis=1)", "ratio[:, :2].argmin(axis=1)"),
        ("dirtiest = max(", "dirtiest = min("),
        ("(points[-1].dirtiest)", "(points[-1].cleanest[-1])"),
        ("[self.cleanest[-1], self.dirtiest]", "[self.cleanest[0], self.dirtiest]"),
        ("(before.cheapest + spent) / left", "(before.cheapest + spent)"),
        ("(before.cheapest + spent) / left", "(before.dearest + spent) / left"),
        ("(before.dearest + spent) / left", "(before.dearest + spent)"),
        ("(before.dearest + spent) / left", "(before.cheapest + spent) / left"),
        ("before.ratios[:, None]", "before.ratios[:1, None]"),
        ("before.ratios[:, None]", "before.ratios[1:, None]"),
        ("step.gg.min()", "step.gg.max()"),
        ("0, 0, good, 0)", "0, 0, 1, 0)"),
        ("extremes.uses.max(axis=0)", "extremes.uses.mean(axis=0)"),
        ("np.tile(end.most_used, (4, 1))", "np.zeros((4, 2))"),
        ("step.fixed.max()", "step.fixed.mean()"),
        ("[end.cheapest, end.dearest]", "[end.cheapest, end.cheapest]"),
        ("[end.cheapest, end.dearest]", "[end.dearest, end.dearest]"),
        ("np.tile(end.ratios, 2)", "np.tile(end.ratios[1], 4)"),
        ("np.full(4, end.most_fixed)", "np.zeros(4)"),
        ("(self.cleanest <= max_ratio) &", "(self.cleanest <= max_ratio / 2) &"),
    ),
    *edits(
        f"{ONE_KIND}/branches.py",
        PRUNING,
        ("_on_feeder(demands[feeder][i], reach[i])", "demands[feeder][i]"),
        ("_on_feeder(demands[feeder][i],", "_on_feeder(at_end,"),
        ("[i], reach[i])", "[i], reach[i + 1])"),
        ("** (parts - 1)", "** 0"),
        ("** (parts - 1)", "** parts"),
        ("fixed_weight[0] / parts", "fixed_weight[0]"),
        ("fixed_weight[1] / parts", "fixed_weight[1] / parts**2"),
        ("quality_matters=True", "quality_matters=False"),
        ("ratio = survey.reach[branch.name][0].dirtiest", "ratio = 0"),
        ("step, reach[i], reach[i + 1])", "step, reach[i + 1], reach[i + 1])"),
        ("step, reach[i], reach[i + 1])", "step, reach[i], reach[i])"),
        ("return demands[::-1]", "return [*demands[-2::-1], at_end]"),
        ("entering.ratios[:, None]", "entering.ratios[:1, None]"),
        ("entering.ratios[:, None]", "entering.ratios[1:, None]"),
        ("[leaving.cheapest, leaving.dearest]", "[leaving.cheapest]"),
        ("[leaving.cheapest, leaving.dearest]", "[leaving.dearest]"),
        ("step.left(1, 0) - step.left(0, 1)", "step.left(0, 1) - step.left(1, 0)"),
        ("step.gg * step.bb - step.bg * step.gb", "step.gg * step.bb"),
        ("step.gb) / left)", "step.gb) + 0 * left)"),
        ("own = step.cost_bad - step.cost_good", "own = 0"),
        ("lost.min(axis=0)", "lost.max(axis=0)"),
        ("lost.max(axis=0)", "lost.min(axis=0)"),
        ("carried.min(axis=(0, 1))", "carried[1].min(axis=0)"),
        ("carried.max(axis=(0, 1))", "carried[0].max(axis=0)"),
        ("float(left.min())", "float(left.max())"),
        ("after.fixed_weight[1])", "after.fixed_weight[1] * float(left.min()))"),
        ("shares(before_join.ratios)[0]", "shares(before_join.ratios)[0][:1]"),
        ("shares(before_join.ratios)[0]", "shares(before_join.ratios)[0][1:]"),
        ("labels.uses <= demand.capacity", "labels.uses <= demand.capacity * [0.7, 1]"),
        ("labels.uses <= demand.capacity", "labels.uses <= demand.capacity * [1, 0.7]"),
        ("[low] if demand.quality_matters", "[high] if demand.quality_matters"),
        ("else [low, high]", "else [low]"),
        ("else [low, high]", "else [high]"),
        ("bounded(*demand.fixed_weight) if", "demand.fixed_weight[:1] if"),
        ("bounded(*demand.fixed_weight) if", "demand.fixed_weight[1:] if"),
        ("if labels.fixed.any() else", "if labels.fixed.all() else"),
        ("-cost * dirty", "cost * dirty"),
        ("uses=labels.uses,", "uses=labels.uses * [0, 1],"),
        ("uses=labels.uses,", "uses=labels.uses * [1, 0],"),
        ("labels.ratio * demand.quality_matters", "labels.ratio * 0"),
        ("step.cost(good, bad)) / step.left(good, bad)", "step.cost(good, bad))"),
    ),
    *edits(
        f"{ONE_KIND}/bases.py",
        PRUNING,
        ("if not labels.fixed.any():", "if not labels.fixed.all():"),
        ("for n in self._units(labels, ratios, reach)", "for n in [one[0]]"),
        ("in self._units(labels, ratios, reach)", "in self._units(labels, ratios, reach)[1:]"),
        ("1 / self._units(labels, ratios, reach)", "self._units(labels, ratios, reach)"),
        ("-reach.cheapest -", "-reach.dearest -"),
        ("labels.cost_bad).min(axis=0)", "labels.cost_bad).max(axis=0)"),
        ("(labels.fixed - self.to_beat)", "(labels.fixed + reach.most_fixed - self.to_beat)"),
        ("/ margin, 0)", "/ margin, 1)"),
        ("np.where(margin > 0,", "np.where(margin != 0,"),
        ("reach.fewest_good, 1)", "reach.fewest_good**0.5, 1)"),
        ("[0.0, reach.most_fixed]", "[0.0, reach.most_fixed / 2]"),
        ("[0.0, reach.most_fixed]", "[reach.most_fixed]"),
        ("c * good, c * bad]", "c * good, 0 * bad]"),
        ("n * labels.fixed for n in out", "labels.fixed for n in out"),
        ("self._charges(reach), labels.fixed)", "self._charges(reach), 0 * labels.fixed)"),
        ("(labels.out_bad - labels.out_good)", "(-labels.out_good)"),
        ("good * labels.out_good + bad * labels.out_bad", "good * labels.out_good"),
    ),
    *edits(
        f"{ONE_KIND}/main_line.py",
        PRUNING,
        ("labels, reach[i], reach[i + 1])", "labels, reach[i], reach[i])"),
        ("labels, reach[i], reach[i + 1])", "labels, reach[i + 1], reach[i + 1])"),
        ("self._select, reach[i],", "self._select, reach[i + 1],"),
        ("ratios[1] * (1 + 1e-12)", "ratios[1] * (1 - 1e-12)"),
        ("- reach.most_used", "- reach.most_used + [1, 0]"),
        ("- reach.most_used", "- reach.most_used * [1, 0.5]"),
        ("quality_key=-labels.threshold", "quality_key=0 * labels.rank"),
        (".astype(np.intp), mode", ".astype(np.intp) - 1, mode"),
        ("left.min(axis=1) < 0", "left.min(axis=1) < 1"),
        ("labels.threshold, reach.dirtiest)", "labels.threshold, reach.cleanest[0])"),
        ("shares(before.ratios)[0]", "shares(before.ratios)[0][:1]"),
        ("shares(before.ratios)[0]", "shares(before.ratios)[0][1:]"),
        ("float(weights.min())", "float(weights.mean())"),
        ("float(weights.max())", "float(weights.mean())"),
        ("(labels.threshold < np.inf).any()", "(labels.threshold < np.inf).all()"),
        ("labels.uses.min(axis=0)", "labels.uses.max(axis=0)"),
        ("labels.threshold * step.gg - step.gb", "labels.threshold * step.gg"),
        ("step.bb - labels.threshold * step.bg", "step.bb"),
        ("threshold >= reach.dirtiest", "threshold >= 0.95 * reach.dirtiest"),
    ),
    *edits(
        f"{ONE_KIND}/dominance.py",
        PRUNING,
        ("_ROUNDING = 3e-14", "_ROUNDING = 3e-7"),
        ("_coarse(cost[0]), *used))", "_coarse(cost[0])))"),
        ("[quality_key, *used[:-1]]", "[quality_key]"),
        ("right[:, :, b]).max(axis=0)", "right[:, :, b]).min(axis=0)"),
        ("right[:, :, b]).max(axis=0)", "right[:2, :, b]).max(axis=0)"),
        ("key[a, None] <= key[b]", "key[a, None] >= key[b]"),
        ("& _EARLIER[: len(block), : len(block)]", "& ~np.eye(len(block), dtype=bool)"),
    ),
    *edits(
        f"{ONE_KIND}/routes.py",
        PRUNING,
        ("gg * f, bb + bg * f]", "gg * f, bb]"),
        ("bg, bb * f, bb]", "bg, f, bb]"),
        ("parts * cost,", "cost,"),
        ("(self.gg + self.bg * ratio)", "self.gg"),
        ("bad * (self.bg + self.bb)", "bad * self.bb"),
        ("defective_share / (1 - defective_share)", "defective_share"),
    ),
    *edits(
        f"{MANY_KINDS}/losses.py",
        BOUND,
        ("worth + sunk[site.number]", "worth"),
        ("worth - to_come[site.number]", "worth - 0.8 * to_come[site.number]"),
        ("sunk[-1] += part", "pass"),
        ("sunk[-1] += min(own.min(), 0)", "pass"),
        ("terms.scrap_cost + step.worth + sunk[-1]", "terms.scrap_cost + step.worth"),
        ("left -= least", "pass"),
        ("(left - worth) * np.exp(hazards) + worth", "left + 0 * hazards"),
        ("[terms.false_hazard, terms.most_hazard]", "[terms.false_hazard]"),
        ("[terms.least_scrapped, terms.most_scrapped]", "[terms.least_scrapped]"),
        ("extra = terms.dearest + scrapped", "extra = scrapped"),
        ("possible += dearest", "pass"),
        ("ranges[-1] += part", "pass"),
        ("np.maximum(worth + most, 0)", "np.maximum(worth, 0)"),
        ("lost * np.exp(terms.most_hazard)", "lost"),
        ("_replaced(terms, worth + least)", "_replaced(terms, worth)"),
        (" + (ship.penalties * ship.copies) @", " + 0 * ship.copies @"),
        ("(1 - economics.escapes_delivered)", "1"),
        ("hazard[:, 0].sum(), line.max_hazard)", "hazard[:, 0].max(), line.max_hazard)"),
        ("hazard[:, 0].sum(), line.max_hazard)", "hazard[:, 0].sum(), line.max_hazard / 2)"),
        ("line.process_cost + sunk  #", "line.process_cost  #"),
        ("worth * np.expm1(most)", "worth * most"),
        ("max(to_come, 0) / loss", "max(to_come, 0) / loss / 2"),
        ("loss * _chord(most) * hazard", "loss * hazard"),
        (" * _chord(most_found)", ""),
        ("unit.reworks * no_false_call", "unit.reworks"),
        ("(copies * odds / (1 + odds))", "(copies * odds)"),
        ("(dirtiest.inspection_cost", "(clean.inspection_cost"),
        ("+ dirtiest.rework_cost", "+ clean.rework_cost"),
        ("terms.false_hazard, terms.most_hazard)", "terms.false_hazard, terms.false_hazard)"),
        (
            "terms.least_scrapped, terms.most_scrapped)",
            "terms.least_scrapped, terms.least_scrapped)",
        ),
        ("np.exp(-terms.false_hazard) * _chord", "_chord"),
        (" * _chord(terms.most_hazard - terms.false_hazard)", ""),
    ),
    *edits(
        f"{MANY_KINDS}/relaxation.py",
        BOUND,
        ("self._constant - allowance", "self._constant"),
        ("self._constant - allowance", "-allowance"),
        ("table).min(axis=0)", "table)[:2].min(axis=0)"),
        ("- self.prices[site.number].sum", "- 0.9 * self.prices[site.number].sum"),
    ),
    *edits(
        f"{MANY_KINDS}/grid.py",
        BOUND,
        ("(high - share) / (high - low), 0, 1", "(high - share) / (high - low), 0, 0.5"),
        ("steps.astype(np.intp)", "(0.9 * steps).astype(np.intp)"),
    ),
    *edits(
        f"{MANY_KINDS}/sites.py",
        BOUND,
        ("spent[-1] += part", "pass"),
        ("else spent[-1] + margin", "else spent[-1]"),
        ("len(spent) > 1 or ", ""),
        (" / (1 + odds * defect.mended.T[:, :, None])", ""),
        ("binds = capacity <", "binds = capacity + 1 <"),
        ("process_cost = sum(step.cost * parts[step.stage]", "process_cost = sum(step.cost"),
        ("-np.log1p(-share) if", "share if"),
    ),
    *edits(
        f"{MANY_KINDS}/own_limits.py",
        BOUND,
        ("share / (1 - share)", "share"),
        (" - after * defect.mended[rows].T[:, :, None]", " - 0 * after"),
        ("np.inf).max(axis=0)", "np.inf).min(axis=0)"),
        ("most - required + 1", "most + 1"),
    ),
    *edits(
        f"{MANY_KINDS}/labels.py",
        BOUND,
        ("labels.lost + labels.units * (labels.sunk", "labels.lost + (labels.sunk"),
        ("labels.sunk.sum(axis=0) + to_come", "to_come"),
        ("from_site(site.number + 1,", "from_site(0,"),
        ("(left >= 0)", "(left >= -1)"),
        ("kept[self._width]]", "kept[self._width :]].max()"),
        ("min(self.open_bound, self._cut_off)", "self._cut_off"),
        ("alike[drop]", "alike"),
        (
            "(first.uses <= second.uses).all(axis=0) & (first.rank <= second.rank)",
            "first.rank >= 0",
        ),
        ("(sunk[-1] + loss) / survives", "sunk[-1] + loss"),
    ),
    *edits(
        f"{MANY_KINDS}/labels.py",
        GROUPS,
        ("site.fixed[options].min()", "site.fixed[options].max()"),
        ("site.uses[options].min(axis=0)", "site.uses[options].max(axis=0)"),
        ("np.arange(held), odds[:, 0])", "np.arange(held), odds[:, -1])"),
        ("labels.odds[: len(table), 0]", "labels.odds[: len(table), -1]"),
        ("cleanest, limits = ends[0]", "cleanest, limits = ends[-1]"),
        ("np.min([end.costs for end in ends], axis=0)", "ends[0].costs"),
        ("return labels.units * np.where", "return np.where"),
        ("dirty - clean)", "1.5 * (dirty - clean))"),
    ),
    *edits(
        f"{MANY_KINDS}/choices.py",
        GROUPS,
        ("Passage(losses.min(),", "Passage(losses.max(),"),
        ("[:, [0, -1], None]", "[:, [-1, -1], None]"),
        ("inspection_cost.reshape(ends)[-1]", "inspection_cost.reshape(ends)[0]"),
        ("rework_cost.reshape(ends)[0]", "rework_cost.reshape(ends)[-1]"),
        ("np.minimum(worth + self._beyond, 0)", "0"),
        ("share @ spread).min(axis=0)", "share @ spread).mean(axis=0)"),
        ("effect.survives, self._beyond)", "effect.survives, 0)"),
        ("loss *= most / effect.survives", "loss /= effect.survives"),
    ),
    *edits(
        f"{MANY_KINDS}/losses.py",
        GROUPS,
        ("site.worth + beyond[site.number], 0)", "site.worth, 0)"),
        (" * np.exp(-most_hazard)", ""),
        ("rework * np.exp(-most_found)", "rework"),
        ("copies * dirtiest.survives", "copies"),
    ),
    *edits(
        f"{MANY_KINDS}/knapsack.py",
        GROUPS,
        ("np.minimum(uses / step, shape)", "np.minimum(np.ceil(uses / step) * 1.1, shape)"),
        ("[options].min()", "[options[0]]"),
        ("np.inf if site.required else after", "np.inf"),
    ),
    *edits(
        f"{MANY_KINDS}/feasibility.py",
        BOUND,
        ("method.handlings[-1]", "method.handlings[0]"),
        ("offer.repeats[-1:]", "offer.repeats[:1]"),
        ("offer.repeats if looks_need_money else ", ""),
        ("if method.sample_size is not None:", "if False:"),
    ),
    *edits(
        f"{MANY_KINDS}/rounds.py",
        BOUND,
        ("_ROUNDING * best.breakdown.turnover", "1e-2 * best.breakdown.turnover"),
        ("loss > self.most_loss", "loss > self.most_loss / 2"),
        ("raise_bound(min(", "raise_bound(max("),
        ("most_loss * (1 + _ROUNDING)", "most_loss * 0.99"),
        ("split(forward.chosen(live))", "split(forward.chosen(live[:1]))"),
    ),
]


def failure(tree, tests):
    """The first of these tests that fails in the tree, if any does."""
    # Without bytecode, which would pass for current after a quick edit of the same length.
    command = [sys.executable, "-B", "-m", "pytest", "-n0", "-xq", "--tb=no", "-rf", *tests]
    wide = os.environ | {"COLUMNS": "200"}
    run = subprocess.run(command, cwd=tree, env=wide, capture_output=True, text=True)
    if run.returncode not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        sys.exit(f"The tests did not run:\n{run.stdout}{run.stderr}")
    failed = (line for line in run.stdout.splitlines() if line.startswith("FAILED"))
    return next((line.partition("::")[2] for line in failed), None)


def main(texts):
    chosen, missed = [edit for edit in EDITS if any(text in str(edit) for text in texts)], 0
    if not chosen:
        sys.exit(f"No edit holds any of {texts}")
    with tempfile.TemporaryDirectory() as folder:
        tree = Path(folder)
        for name in ("batchsolver", "benchmarks", "tests"):
            shutil.copytree(ROOT / name, tree / name)
        shutil.copy(ROOT / "pyproject.toml", tree)
        sources = {edit.file: (tree / edit.file).read_text("utf-8") for edit in chosen}
        if stale := [str(edit) for edit in chosen if sources[edit.file].count(edit.old) != 1]:
            sys.exit("\n".join(["The old text must stand exactly once in its file:", *stale]))
        if test := failure(tree, sorted({test for edit in chosen for test in edit.tests})):
            sys.exit(f"A test fails before any edit: {test}")
        for edit in chosen:
            path, source = tree / edit.file, sources[edit.file]
            path.write_text(source.replace(edit.old, edit.new), "utf-8")
            test = failure(tree, edit.tests)
            path.write_text(source, "utf-8")
            missed += not test
            print(f"caught {edit}\n       by {test}" if test else f"MISSED {edit}", flush=True)
    print(f"{len(chosen) - missed} of {len(chosen)} edits were caught")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main(sys.argv[1:] or [""])
