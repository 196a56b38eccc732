"""The what-if sheet's samples, parts per unit and testers, and what it does about a bad entry."""

import random
import re
from dataclasses import replace

import pytest

from batchsolver import Economics, Line, Method, Scenario, Stage, Station, evaluate
from batchsolver.model.equipment import equipment
from batchsolver.model.line import Defect
from batchsolver.model.sampling import sample_effect
from batchsolver.model.trace import loads_with_retests
from tests.enumeration import random_plan
from tests.lines import board_scenario, paper_scenario, random_scenario, with_stages
from tests.report.what_if_sheets import (
    TITLES,
    assert_refused,
    assert_results,
    assert_stored_values_hold,
    close_to,
    load,
    recalculated,
    table,
    type_scenario,
    under,
    with_close_limits,
    written,
)

SEEDS = range(4)
PLANTS = [
    random_scenario(seed, 6, odd, defects, plant=True)
    for seed in SEEDS
    for odd in (False, True)
    for defects in (0, 6)
]
# In Excel 2010 and in LibreOffice.
FUNCTIONS = """ABS AND BINOMDIST COUNT COUNTA COUNTIF COUNTIFS EXACT EXP IF IFERROR INDEX INT
ISBLANK ISERROR ISNUMBER ISTEXT LEFT LN MATCH MAX MIN N NA OR ROUNDUP ROW SUM SUMPRODUCT"""


def sampling_plan(scenario, rng):
    """Return a random plan that takes most of the samples on offer."""
    plans = [random_plan(scenario, rng) for _ in range(4)]
    samples = {s.stage: s for plan in plans for s in plan if s.sample_size}
    return list(({s.stage: s for s in plans[0]} | samples).values())


def varied(scenario, may_sample, rng):
    """Give the line other figures and each method a set sample or none, and return a plan too."""

    def spoiling(source, share):
        rate = rng.choice([0, 1e-5, *[rng.uniform(0, 0.1)] * 4])
        most = min(rate / share, 1) if share else 1
        bad = rng.choice([None, most, *[rng.uniform(rate, most)] * 3])
        return replace(source, defect_rate=rate, bad_lot_defect_rate=bad)

    def method(old, lot):
        size = rng.choice([None, *[rng.randint(1, min(lot - 1, 30))] * 3]) if lot else None
        seen = {d.name: rng.choice([0, 1, rng.random()]) for d in line.defects}
        return Method(
            name=old.name,
            inspection_cost=rng.uniform(0, 3),
            false_reject_rate=rng.choice([0, rng.uniform(0, 0.03)]),
            escape_rate=0 if seen else rng.choice([0, 1, rng.uniform(0, 0.4)]),
            coverage=seen,
            scrap_cost=rng.uniform(-5, 5),
            rework_cost=rng.uniform(0, 20),
            rework_success=rng.choice([0, 1, rng.random()]),
            fixed_cost=rng.uniform(0, 900),
            sample_size=size,
            accept_number=size and rng.choice([None, rng.randrange(min(size, 4))]),
            destructive=bool(size) and rng.random() < 0.3,
            inspection_time=rng.choice([None, 45, rng.uniform(1, 400)]),
            investment=rng.choice([0, rng.uniform(0, 5000)]),
            owned=rng.randint(0, 3),
        )

    line, stages, plan = scenario.line, [], []
    parts = {branch: branch and rng.randint(1, 4) for branch in line.parts}
    if max(line.parts.values()) == 1:
        parts = {}
    for stage in line.stages:
        lot, share = rng.choice([2, 40, 5000]), rng.choice([0, *[rng.uniform(0, 0.3)] * 3])
        stage = replace(
            stage,
            methods=[method(m, lot * (stage.name in may_sample)) for m in stage.methods],
            lot_size=lot,
            bad_lots=0,
            parts_per_unit=parts.get(stage.branch),
        )
        stages.append(replace(stage if line.defects else spoiling(stage, share), bad_lots=share))
        if stage.methods and rng.random() < 0.8:
            used, handling = rng.choice(stage.methods), rng.choice(["scrap", "rework"])
            repeats = 1 if used.sample_size else rng.randint(1, 3)
            plan.append(
                Station(stage=stage.name, method=used.name, repeats=repeats, on_reject=handling)
            )
    shares = {stage.name: stage.bad_lots for stage in stages}
    defects = [spoiling(defect, shares.get(defect.stage)) for defect in line.defects]
    economics = {"takt_time": rng.choice([45, 22.5, 300]), "payback_years": rng.uniform(0.5, 9)}
    scenario = replace(
        scenario,
        line=replace(line, stages=stages, defects=defects),
        economics=replace(scenario.economics, **economics),
    )
    most = evaluate(scenario, plan).investment * rng.choice([1, 1, 1 - 1e-7])
    limits = replace(scenario.limits, max_stations=None, max_investment=most)
    scenario = replace(scenario, limits=limits)
    return with_close_limits(scenario, plan, rng) if rng.random() < 0.3 else scenario, plan


def assert_samples_and_testers(sheet, scenario, plan):
    line, used = scenario.line, {s.stage: s for s in evaluate(scenario, plan).plan}
    for row in table(sheet, "Samples"):
        stage = line.stages[line.index[row["Stage"].value]]
        station = used.get(stage.name)
        expected = [1 if station else "not in the plan", None, None]
        if station and station.sample_size:
            found = sample_effect(line, station)
            usual, bad = found.accepted[:, 0]
            expected = [found.looks.item(), usual, bad if stage.bad_lots else None]
        titles = ["Share inspected", "Usual lots that pass", "Bad lots that pass"]
        assert [row[t].value for t in titles] == [*map(close_to, expected)]
    retested = loads_with_retests(scenario, plan)
    for row in table(sheet, "Testers"):
        stage = line.stages[line.index[row["Stage"].value]]
        expected = ["not in the plan", None, None, None, None]
        if station := used.get(stage.name):
            needs, load = equipment(scenario, station), retested.get(stage.name)
            to_buy = needs.to_buy if stage.method(station.method).investment else None
            expected = [needs.testers, needs.load, load, to_buy, needs.investment]
        titles = ["Testers", "Load", "Load with retests", "To buy", "To invest"]
        assert [row[t].value for t in titles] == [*map(close_to, expected)]


def assert_every_feature(cases):
    """Check that the cases have each feature, with and without a list of defects."""
    seen = set()
    for scenario, plan in cases:
        line, outcome = scenario.line, evaluate(scenario, plan)
        for station in outcome.plan:
            stage = line.stages[line.index[station.stage]]
            traits = {
                "every unit" if not station.sample_size else station.on_reject,
                stage.method(station.method).destructive and "destructive",
                station.sample_size and stage.bad_lots and "bad lots",
                station.accept_number and "accept number",
                station.sample_size and line.parts[stage.branch] > 1 and "sampled parts",
                station.sample_size and line.index[stage.name] in line.feeders and "sampled join",
                outcome.testers[stage.name] > 1 and "testers",
                "investment" in outcome.broken_limits and "over budget",
            }
            seen |= {(bool(line.defects), trait) for trait in traits if trait}
    assert len(seen) == 2 * 10, sorted(seen)


def test_stored_values_agree_with_a_recalculation(tmp_path):
    rng, makes_none = random.Random(0), casting(listed=True)
    defects = [replace(defect, stage="Cast") for defect in makes_none.line.defects]
    makes_none = replace(makes_none, line=replace(makes_none.line, defects=defects))
    cases = [(scenario, sampling_plan(scenario, rng)) for scenario in PLANTS]
    cases.append((makes_none, [GAUGING]))
    assert_every_feature(cases)
    assert_stored_values_hold([written(*case) for case in cases], tmp_path)


def test_results_follow_changes(tmp_path):
    books, typed, rng = [], [], random.Random(2)
    for scenario in PLANTS:
        books.append(load(written(scenario, random_plan(scenario, rng))))
        sheet = books[-1]["What-if"]
        typed.append(varied(scenario, {row["Stage"].value for row in table(sheet, "Samples")}, rng))
        type_scenario(sheet, *typed[-1])
    assert_every_feature(typed)
    for book, case in zip(recalculated(books, tmp_path), typed, strict=True):
        assert_results(book["What-if"], *case)
        assert_samples_and_testers(book["What-if"], *case)


GAUGING = Station(stage="Mill", method="Five an hour")


def casting(listed):
    """Return a line on which five an hour are gauged, on a gauge that must be bought."""
    rates = {"defect_rate": 0.004, "bad_lot_defect_rate": 0.35}
    gauge = Method(
        name="Five an hour",
        inspection_cost=0.9,
        false_reject_rate=0.002,
        coverage={"Not flat": 0.95} if listed else {},
        sample_size=5,
        inspection_time=30,
        investment=900,
        fixed_cost=100,
    )
    mill = Stage(
        name="Mill", methods=[gauge], lot_size=60, bad_lots=0.01, **{} if listed else rates
    )
    line = Line(
        stages=[Stage(name="Cast", process_cost=14), mill],
        inspection_point="after",
        defects=[Defect(name="Not flat", stage="Mill", **rates)] * listed,
    )
    economics = Economics(price=42, penalty=250, annual_volume=3e5, takt_time=60, payback_years=3)
    return Scenario(line=line, economics=economics)


def enter(sheet, **entries):
    """Type each entry under its title: at the top, or in the rows of Mill or of its defect."""
    rows = [under(sheet, 2)]
    rows += [r for c in ("Plan", "Methods", "Defects") for r in table(sheet, c)[-1:]]
    for name, value in entries.items():
        next(row[TITLES[name]] for row in rows if TITLES[name] in row).value = value


IMPOSSIBLE = [
    ({"sample_size": 60}, "Mill: Sample size must be below Lot size"),
    ({"lot_size": None}, "Mill: a sample needs a Lot size"),
    ({"accept_number": 5}, "Mill: Accept number must be below Sample size"),
    ({"repeats": 2}, "Mill: a sample is looked at once"),
    ({"destructive": "yes", "sample_size": None}, "Mill: a destructive test needs a Sample size"),
    ({"bad_lots": 0.012, "repeats": 0}, ": the bad lots hold more defects than all lots together"),
    ({"bad_lot_defect_rate": 0.003}, ": Bad lot defect rate must be at least Defect rate"),
    ({"takt_time": None}, "Inspection time needs Takt time"),
    ({"payback_years": None}, "Investment needs Payback years"),
    ({"annual_volume": None, "investment": 0}, "Fixed cost needs Annual volume"),
    # As if pasted, which no data validation sees.
    ({"annual_volume": 0}, "must be a number above 0"),
    ({"sample_size": "best"}, "must be a whole number from 1"),
    ({"sample_size": 2.5}, "must be a whole number from 1"),
    ({"defect_rate": 1}, "must be a share of at least 0% and below 100%"),
    ({"on_reject": "sort"}, "must be scrap or rework"),
]


def test_an_impossible_entry_gets_a_message_and_no_number(tmp_path):
    contents = [written(casting(listed), [GAUGING]) for listed in (False, True)]
    # The sheets share these formulas, so only those that read a defect's rate are tried on both.
    cases = [(contents[n % 2], *case) for n, case in enumerate(IMPOSSIBLE)]
    cases += [(contents[1 - n % 2], *IMPOSSIBLE[n]) for n in (3, 5, 6, 9, 13)]
    books = [load(content) for content, _, _ in cases]
    for book, (_, entries, _) in zip(books, cases, strict=True):
        enter(book["What-if"], **entries)
    for book, (_, _, message) in zip(recalculated(books, tmp_path), cases, strict=True):
        assert_refused(book["What-if"], message)


def test_the_tester_starts_as_the_stage_has_it():
    def today(stage):
        if not stage.methods:
            return stage
        methods = [replace(stage.methods[0], investment=None, inspection_time=900)]
        return replace(
            stage, methods=methods, investment=700, current=1, current_method="Five an hour"
        )

    sheet = load(written(with_stages(casting(listed=False), today), ()))["What-if"]
    row = table(sheet, "Methods")[-1]
    assert (row["Investment"].value, row["Owned"].value) == (700, 2)


def test_a_line_without_these_features_has_no_cell_for_them():
    for scenario, tables in [(paper_scenario(), 2), (board_scenario(), 4)]:
        book = load(written(scenario, ()))
        texts = {cell.value for row in book["What-if"] for cell in row}
        absent = ("lot_size", "sample_size", "parts_per_unit", "investment", "takt_time")
        assert not texts & {TITLES[key] for key in absent}
        links = [cell.value for cell in book["What-if"][9] if cell.hyperlink]
        assert links == ["Plan", "Methods", "Defects", "Coverage"][:tables]
        assert book.sheetnames == ["What-if", "What-if working"]


@pytest.mark.parametrize("defects", [0, 40])
def test_formulas_keep_to_what_excel_2010_has(defects):
    book = load(written(random_scenario(1, 30, defects=defects, plant=True), ()), read_only=True)
    formulas = [c.value for sheet in book for row in sheet for c in row if c.data_type == "f"]
    code = re.sub('"[^"]*"', "", " ".join(formulas))
    assert set(re.findall(r"([A-Za-z_.]+)\(", code)) <= set(FUNCTIONS.split())
    assert max(map(len, formulas)) < 4000  # of 8,192, with longer addresses
    assert max(map(len, re.findall('"([^"]*)"', " ".join(formulas)))) <= 255
