"""Checks the tests of the exact searches, by making each bound and pruning rule unsafe in turn.

    python -m tests.search.broken_bounds [TEXT ...]

Each edit is made in a temporary copy of the tree, and must fail a test. With TEXT, only the edits
whose line of output holds one are tried. The whole list takes about half an hour, so the ordinary
suite only checks that each edit still applies: see test_broken_bounds.py.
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
        f"{ONE_KIND}/bounds.py",
        PRUNING,
        ("max(added.tolist())", "min(added.tolist())"),
        ("(parent < 0) | np.isnan(ratio)", "np.isnan(ratio)"),
        ("ratio.argmin(axis=1)", "ratio[:, :2].argmin(axis=1)"),
        ("highest = max(", "highest = min("),
        ("(points[-1].highest_ratio)", "(points[-1].lowest_ratios[-1])"),
        (
            "[self.lowest_ratios[-1], self.highest_ratio]",
            "[self.lowest_ratios[0], self.highest_ratio]",
        ),
        ("(before.min_cost + spent) / left", "(before.min_cost + spent)"),
        ("(before.min_cost + spent) / left", "(before.max_cost + spent) / left"),
        ("(before.max_cost + spent) / left", "(before.max_cost + spent)"),
        ("(before.max_cost + spent) / left", "(before.min_cost + spent) / left"),
        ("before.ratios[:, None]", "before.ratios[:1, None]"),
        ("before.ratios[:, None]", "before.ratios[1:, None]"),
        ("step.gg.min()", "step.gg.max()"),
        ("0, 0, good, 0)", "0, 0, 1, 0)"),
        ("corners.uses.max(axis=0)", "corners.uses.mean(axis=0)"),
        ("np.tile(end.max_uses, (4, 1))", "np.zeros((4, 2))"),
        ("step.fixed.max()", "step.fixed.mean()"),
        ("[end.min_cost, end.max_cost]", "[end.min_cost, end.min_cost]"),
        ("[end.min_cost, end.max_cost]", "[end.max_cost, end.max_cost]"),
        ("np.tile(end.ratios, 2)", "np.tile(end.ratios[1], 4)"),
        ("np.full(4, end.max_fixed)", "np.zeros(4)"),
        ("(lowest <= max_ratio) &", "(lowest <= max_ratio / 2) &"),
    ),
    *edits(
        f"{ONE_KIND}/branches.py",
        PRUNING,
        ("_for_feeder(downstreams[feeder][i], bounds[i])", "downstreams[feeder][i]"),
        ("_for_feeder(downstreams[feeder][i],", "_for_feeder(at_end,"),
        ("[i], bounds[i])", "[i], bounds[i + 1])"),
        ("** (parts - 1)", "** 0"),
        ("** (parts - 1)", "** parts"),
        ("fixed_weight[0] / parts", "fixed_weight[0]"),
        ("fixed_weight[1] / parts", "fixed_weight[1] / parts**2"),
        ("quality_matters=True", "quality_matters=False"),
        ("ratio = instance.bounds[branch.name][0].highest_ratio", "ratio = 0"),
        ("step, bounds[i], bounds[i + 1])", "step, bounds[i + 1], bounds[i + 1])"),
        ("step, bounds[i], bounds[i + 1])", "step, bounds[i], bounds[i])"),
        ("return downstreams[::-1]", "return [*downstreams[-2::-1], at_end]"),
        ("entering.ratios[:, None]", "entering.ratios[:1, None]"),
        ("entering.ratios[:, None]", "entering.ratios[1:, None]"),
        ("[leaving.min_cost, leaving.max_cost]", "[leaving.min_cost]"),
        ("[leaving.min_cost, leaving.max_cost]", "[leaving.max_cost]"),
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
        ("labels.uses <= downstream.capacity", "labels.uses <= downstream.capacity * [0.7, 1]"),
        ("labels.uses <= downstream.capacity", "labels.uses <= downstream.capacity * [1, 0.7]"),
        ("[low] if downstream.quality_matters", "[high] if downstream.quality_matters"),
        ("else [low, high]", "else [low]"),
        ("else [low, high]", "else [high]"),
        ("finite_interval(*downstream.fixed_weight) if", "downstream.fixed_weight[:1] if"),
        ("finite_interval(*downstream.fixed_weight) if", "downstream.fixed_weight[1:] if"),
        ("if labels.fixed.any() else", "if labels.fixed.all() else"),
        ("-cost * mostly_bad", "cost * mostly_bad"),
        ("uses=labels.uses,", "uses=labels.uses * [0, 1],"),
        ("uses=labels.uses,", "uses=labels.uses * [1, 0],"),
        ("labels.ratio * downstream.quality_matters", "labels.ratio * 0"),
        ("step.cost(good, bad)) / step.left(good, bad)", "step.cost(good, bad))"),
    ),
    *edits(
        f"{ONE_KIND}/objectives.py",
        PRUNING,
        ("if not labels.fixed.any():", "if not labels.fixed.all():"),
        ("for n in self._units(labels, ratios, bounds)", "for n in [one[0]]"),
        ("in self._units(labels, ratios, bounds)", "in self._units(labels, ratios, bounds)[1:]"),
        ("1 / self._units(labels, ratios, bounds)", "self._units(labels, ratios, bounds)"),
        ("-bounds.min_cost -", "-bounds.max_cost -"),
        ("labels.cost_bad).min(axis=0)", "labels.cost_bad).max(axis=0)"),
        ("(labels.fixed - self.incumbent)", "(labels.fixed + bounds.max_fixed - self.incumbent)"),
        ("/ margin, 0)", "/ margin, 1)"),
        ("np.where(margin > 0,", "np.where(margin != 0,"),
        ("bounds.min_good, 1)", "bounds.min_good**0.5, 1)"),
        ("[0.0, bounds.max_fixed]", "[0.0, bounds.max_fixed / 2]"),
        ("[0.0, bounds.max_fixed]", "[bounds.max_fixed]"),
        ("c * good, c * bad]", "c * good, 0 * bad]"),
        ("n * labels.fixed for n in out", "labels.fixed for n in out"),
        ("self._charges(bounds), labels.fixed)", "self._charges(bounds), 0 * labels.fixed)"),
        ("(labels.out_bad - labels.out_good)", "(-labels.out_good)"),
        ("good * labels.out_good + bad * labels.out_bad", "good * labels.out_good"),
    ),
    *edits(
        f"{ONE_KIND}/solver.py",
        PRUNING,
        ("labels, bounds[i], bounds[i + 1])", "labels, bounds[i], bounds[i])"),
        ("labels, bounds[i], bounds[i + 1])", "labels, bounds[i + 1], bounds[i + 1])"),
        ("self._select, bounds[i],", "self._select, bounds[i + 1],"),
        ("ratios[1] * (1 + 1e-12)", "ratios[1] * (1 - 1e-12)"),
        ("- bounds.max_uses", "- bounds.max_uses + [1, 0]"),
        ("- bounds.max_uses", "- bounds.max_uses * [1, 0.5]"),
        ("quality_key=-labels.threshold", "quality_key=0 * labels.rank"),
        (".astype(np.intp), mode", ".astype(np.intp) - 1, mode"),
        ("left.min(axis=1) < 0", "left.min(axis=1) < 1"),
        ("labels.threshold, bounds.highest_ratio)", "labels.threshold, bounds.lowest_ratios[0])"),
        ("shares(before.ratios)[0]", "shares(before.ratios)[0][:1]"),
        ("shares(before.ratios)[0]", "shares(before.ratios)[0][1:]"),
        ("float(weights.min())", "float(weights.mean())"),
        ("float(weights.max())", "float(weights.mean())"),
        ("(labels.threshold < np.inf).any()", "(labels.threshold < np.inf).all()"),
        ("labels.uses.min(axis=0)", "labels.uses.max(axis=0)"),
        ("labels.threshold * step.gg - step.gb", "labels.threshold * step.gg"),
        ("step.bb - labels.threshold * step.bg", "step.bb"),
        ("threshold >= bounds.highest_ratio", "threshold >= 0.95 * bounds.highest_ratio"),
    ),
    *edits(
        f"{ONE_KIND}/dominance.py",
        PRUNING,
        ("_BLOCK = 96", "DOMINANCE = 3e-7\n_BLOCK = 96"),
        ("_coarse(cost[0]), *used))", "_coarse(cost[0])))"),
        ("[quality_key, *used[:-1]]", "[quality_key]"),
        ("right[:, :, b]).max(axis=0)", "right[:, :, b]).min(axis=0)"),
        ("right[:, :, b]).max(axis=0)", "right[:2, :, b]).max(axis=0)"),
        ("key[a, None] <= key[b]", "key[a, None] >= key[b]"),
        ("& _EARLIER[: len(block), : len(block)]", "& ~np.eye(len(block), dtype=bool)"),
    ),
    *edits(
        f"{ONE_KIND}/steps.py",
        PRUNING,
        ("gg * f, bb + bg * f]", "gg * f, bb]"),
        ("bg, bb * f, bb]", "bg, f, bb]"),
        ("parts * cost,", "cost,"),
        ("(self.gg + self.bg * ratio)", "self.gg"),
        ("bad * (self.bg + self.bb)", "bad * self.bb"),
        ("defective_share / (1 - defective_share)", "defective_share"),
    ),
    *edits(
        f"{MANY_KINDS}/bounds.py",
        BOUND,
        ("value + sunk[location.number]", "value"),
        ("value - to_go[location.number]", "value - 0.8 * to_go[location.number]"),
        ("sunk[-1] += part", "pass"),
        ("sunk[-1] += min(own.min(), 0)", "pass"),
        ("terms.scrap_cost + step.value + sunk[-1]", "terms.scrap_cost + step.value"),
        ("left -= least", "pass"),
        ("(left - value) * np.exp(hazards) + value", "left + 0 * hazards"),
        ("[terms.false_hazard, terms.max_hazard]", "[terms.false_hazard]"),
        ("[terms.min_scrapped, terms.max_scrapped]", "[terms.min_scrapped]"),
        ("extra = terms.max_work + scrapped", "extra = scrapped"),
        ("possible += part_loss", "pass"),
        ("ranges[-1] += part", "pass"),
        ("np.maximum(value + most, 0)", "np.maximum(value, 0)"),
        ("lost * np.exp(terms.max_hazard)", "lost"),
        ("_replaced(terms, value + least)", "_replaced(terms, value)"),
        (" + (ship.penalties * ship.copies) @", " + 0 * ship.copies @"),
        ("(1 - economics.escapes_delivered)", "1"),
        (
            "hazard[:, 0].sum(), instance.hazard_limit)",
            "hazard[:, 0].max(), instance.hazard_limit)",
        ),
        (
            "hazard[:, 0].sum(), instance.hazard_limit)",
            "hazard[:, 0].sum(), instance.hazard_limit / 2)",
        ),
        ("instance.process_cost + sunk  #", "instance.process_cost  #"),
        ("value * np.expm1(most)", "value * most"),
        ("max(to_go, 0) / loss", "max(to_go, 0) / loss / 2"),
        ("loss * _chord(most) * hazard", "loss * hazard"),
        (" * _chord(max_found)", ""),
        ("unit.reworks * no_false_call", "unit.reworks"),
        ("(copies * odds / (1 + odds))", "(copies * odds)"),
        ("(at_highest.inspection_cost", "(at_zero.inspection_cost"),
        ("+ at_highest.rework_cost", "+ at_zero.rework_cost"),
        ("terms.false_hazard, terms.max_hazard)", "terms.false_hazard, terms.false_hazard)"),
        (
            "terms.min_scrapped, terms.max_scrapped)",
            "terms.min_scrapped, terms.min_scrapped)",
        ),
        ("np.exp(-terms.false_hazard) * _chord", "_chord"),
        (" * _chord(terms.max_hazard - terms.false_hazard)", ""),
    ),
    *edits(
        f"{MANY_KINDS}/relaxation.py",
        BOUND,
        ("self._constant - allowance", "self._constant"),
        ("self._constant - allowance", "-allowance"),
        ("table).min(axis=0)", "table)[:2].min(axis=0)"),
        ("- self.multipliers[j].sum", "- 0.9 * self.multipliers[j].sum"),
    ),
    *edits(
        f"{MANY_KINDS}/grid.py",
        BOUND,
        ("(high - share) / (high - low), 0, 1", "(high - share) / (high - low), 0, 0.5"),
        ("steps.astype(np.intp)", "(0.9 * steps).astype(np.intp)"),
    ),
    *edits(
        f"{MANY_KINDS}/instance.py",
        BOUND,
        ("spent[-1] += part", "pass"),
        ("else spent[-1] + margin", "else spent[-1]"),
        ("len(spent) > 1 or ", ""),
        (" / (1 + odds * defect.mended.T[:, :, None])", ""),
        ("binds = capacity <", "binds = capacity + 1 <"),
        ("process_cost = sum(step.cost * parts[step.stage]", "process_cost = sum(step.cost"),
        ("-np.log1p(-share) if", "share if"),
        ("share / (1 - share)", "share"),
        (" - after * defect.mended[rows].T[:, :, None]", " - 0 * after"),
        ("np.inf).max(axis=0)", "np.inf).min(axis=0)"),
        ("most - required + 1", "most + 1"),
    ),
    *edits(
        f"{MANY_KINDS}/labels.py",
        BOUND,
        ("labels.incurred + labels.units * (labels.sunk", "labels.incurred + (labels.sunk"),
        ("labels.sunk.sum(axis=0) + to_go", "to_go"),
        ("from_location(location.number + 1,", "from_location(0,"),
        ("(left >= 0)", "(left >= -1)"),
        ("kept[self._width]]", "kept[self._width :]].max()"),
        ("min(self.open_bound, self._beam_cutoff)", "self._beam_cutoff"),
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
        ("location.fixed[options].min()", "location.fixed[options].max()"),
        ("location.uses[options].min(axis=0)", "location.uses[options].max(axis=0)"),
        ("np.arange(held), odds[:, 0])", "np.arange(held), odds[:, -1])"),
        ("labels.odds[: len(table), 0]", "labels.odds[: len(table), -1]"),
        ("low_end, limits = ends[0]", "low_end, limits = ends[-1]"),
        ("np.min([end.costs for end in ends], axis=0)", "ends[0].costs"),
        ("return labels.units * np.where", "return np.where"),
        ("high - low)", "1.5 * (high - low))"),
    ),
    *edits(
        f"{MANY_KINDS}/choices.py",
        GROUPS,
        ("Extension(losses.min(),", "Extension(losses.max(),"),
        ("[:, [0, -1], None]", "[:, [-1, -1], None]"),
        ("inspection_cost.reshape(ends)[-1]", "inspection_cost.reshape(ends)[0]"),
        ("rework_cost.reshape(ends)[0]", "rework_cost.reshape(ends)[-1]"),
        ("np.minimum(value + self._beyond, 0)", "0"),
        ("share @ spread).min(axis=0)", "share @ spread).mean(axis=0)"),
        ("effect.survives, self._beyond)", "effect.survives, 0)"),
        ("loss *= most / effect.survives", "loss /= effect.survives"),
    ),
    *edits(
        f"{MANY_KINDS}/bounds.py",
        GROUPS,
        ("location.value + beyond[location.number], 0)", "location.value, 0)"),
        (" * np.exp(-max_hazard)", ""),
        ("rework * np.exp(-max_found)", "rework"),
        ("copies * at_highest.survives", "copies"),
    ),
    *edits(
        f"{MANY_KINDS}/relaxation.py",
        GROUPS,
        ("np.minimum(uses / step, shape)", "np.minimum(np.ceil(uses / step) * 1.1, shape)"),
        ("[options].min()", "[options[0]]"),
        ("np.inf if location.required else after", "np.inf"),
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
        f"{MANY_KINDS}/solver.py",
        BOUND,
        ("ROUNDING * best.breakdown.turnover", "1e-2 * best.breakdown.turnover"),
        ("loss > self.max_loss", "loss > self.max_loss / 2"),
        ("raise_bound(min(", "raise_bound(max("),
        ("max_loss * (1 + ROUNDING)", "max_loss * 0.99"),
        ("split(forward.chosen(live))", "split(forward.chosen(live[:1]))"),
    ),
]


def failure(tree, tests):
    """Return the first of these tests that fails in the tree, if any does."""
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
