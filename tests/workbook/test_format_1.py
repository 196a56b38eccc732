"""A workbook that reads today reads the same for ever. Add to these tests; never change one.

The names are written out, so that a change to the schema cannot change them too.
"""

import pytest

from batchsolver.model.line import Line, Method, Stage
from batchsolver.model.scenario import Economics, Limits
from batchsolver.search.settings import Settings
from batchsolver.workbook.reader import read


def test_every_sheet_and_name(desk):
    looks = ["Inspection cost", "False reject rate", "Escape rate", "Scrap cost", "Rework cost"]
    looks += ["Rework success", "On reject", "Fixed cost", "Max repeats"]
    place = ["Inspect", "Current", "Current method", "Branch", "Joins at"]
    study = desk.read(
        Stages=[
            ["Stage", "Process cost", "Defect rate", *looks, *place],
            ["A", 1, 0.02, 3, 0.04, 0.05, -6, 7, 0.8, "rework", 900, 2, "always", 2, "Eye"],
            ["B", 10, 0.11, *[None] * 9, "never", None, None, "Side", "A"],
        ],
        Methods=[
            ["Stage", "Method", *looks],
            ["A", "Eye", 13, 0.14, 0.15, 16, 17, 0.18, "best", 19, 20],
        ],
        Economics=[
            ["Incoming quality", "Price", "Penalty", "Basis", "Annual volume", "Currency"],
            [0.9, 21, 22, "good", 23, "EUR"],
        ],
        Constraints=[["Max stations", 2], ["Min outgoing quality", 0.99], ["Max repeats", 3]],
        Settings=[
            ["Inspection point", "after"],
            ["Title", "Pump"],
            ["Email to", "a@example.com; b@example.com"],
            ["Solvers", "exact, sa"],
            ["Preset", "paper"],
            ["Seed", 7],
            ["Time limit", 8],
            ["GA population", 30],
            ["GA generations", 31],
            ["GA crossover rate", 0.32],
            ["GA mutation rate", 0.33],
            ["SA start temperature", 34],
            ["SA cooling rate", 0.35],
            ["SA moves per temperature", 36],
        ],
        Scenarios=[["Scenario", "Max outgoing ppm", "B: Process cost"], ["Tight", 50, 12]],
    )
    keys = ["inspection_cost", "false_reject_rate", "escape_rate", "scrap_cost", "rework_cost"]
    keys += ["rework_success", "on_reject", "fixed_cost", "max_repeats"]
    own = Method(**dict(zip(keys, [3, 0.04, 0.05, -6, 7, 0.8, "rework", 900, 2], strict=True)))
    eye = dict(zip(keys, [13, 0.14, 0.15, 16, 17, 0.18, "best", 19, 20], strict=True))
    today = {"inspect": "always", "current": 2, "current_method": "Eye"}
    side = {"inspect": "never", "branch": "Side", "joins_at": "A"}
    methods = [own, Method(name="Eye", **eye)]
    base, tight = study.scenarios
    assert base.line == Line(
        stages=[
            Stage(name="A", process_cost=1, defect_rate=0.02, methods=methods, **today),
            Stage(name="B", process_cost=10, defect_rate=0.11, **side),
        ],
        inspection_point="after",
    )
    assert base.economics == Economics(
        incoming_quality=0.9, price=21, penalty=22, basis="good", annual_volume=23, currency="EUR"
    )
    assert base.limits == Limits(max_stations=2, min_outgoing_quality=0.99, max_repeats=3)
    assert (base.name, tight.name) == ("Base", "Tight")
    assert tight.limits == Limits(max_stations=2, max_outgoing_ppm=50, max_repeats=3)
    assert tight.line.stages[1].process_cost == 12
    assert (study.title, study.email_to) == ("Pump", ("a@example.com", "b@example.com"))
    assert study.settings == Settings(
        solvers=["exact", "sa"],
        preset="paper",
        seed=7,
        time_limit=8,
        ga_population=30,
        ga_generations=31,
        ga_crossover_rate=0.32,
        ga_mutation_rate=0.33,
        sa_start_temperature=34,
        sa_cooling_rate=0.35,
        sa_moves_per_temperature=36,
    )


def test_what_blanks_mean(desk):
    path = desk.save(
        Stages=[["Stage", "Inspection cost"], ["A", 1], ["B"]],
        Economics=[["Price", 5], ["Penalty", 6]],
    )
    study = read(path)
    (base,) = study.scenarios
    a, b = base.line.stages
    assert vars(a.methods[0]) == vars(Method(inspection_cost=0)) | {
        "name": None,
        "inspection_cost": 1,
        "false_reject_rate": 0,
        "escape_rate": 0,
        "scrap_cost": 0,
        "rework_cost": 0,
        "rework_success": 1,
        "on_reject": "scrap",
        "fixed_cost": 0,
        "max_repeats": None,
    }
    assert (b.process_cost, b.defect_rate, b.methods, b.inspect) == (0, 0, (), "auto")
    assert (b.current, b.branch, base.line.inspection_point) == (None, None, "before")
    assert (base.economics.incoming_quality, base.economics.basis) == (1, "started")
    assert (base.limits.max_stations, base.limits.max_defective_share) == (None, None)
    assert (base.limits.max_repeats, study.title, study.email_to) == (1, path.stem, ())
    settings = study.settings
    assert (settings.solvers, settings.preset) == (("exact", "ga", "sa"), "tuned")
    assert (settings.seed, settings.time_limit) == (0, 60)


@pytest.mark.parametrize(
    ("main", "value", "others"),
    [
        ("Stage", "A", dict.fromkeys(["Name", "Step", "Operation", "i"], "A")),
        ("Process cost", 2, dict.fromkeys(["Manufacturing cost", "c", "c_i"], 2)),
        ("Defect rate", 0.1, {"f": 0.1, "f_i": 0.1, "Yield": 0.9, "1 - f": 0.9, "1 - f_i": 0.9}),
        ("Inspection cost", 2, dict.fromkeys(["Test cost", "n", "n_i"], 2)),
        ("False reject rate", 0.1, dict.fromkeys(["Type I error", "False call rate"], 0.1)),
        ("False reject rate", 0.1, dict.fromkeys(["alpha", "alpha_i", "α", "α_i"], 0.1)),
        ("Escape rate", 0.1, dict.fromkeys(["Type II error", "False accept rate"], 0.1)),
        ("Escape rate", 0.1, dict.fromkeys(["beta", "beta_i", "β", "β_i"], 0.1)),
        ("Escape rate", 0.1, {"Detection rate": 0.9}),
        ("Scrap cost", 2, {"s": 2, "s_i": 2, "Salvage value": -2}),
        ("Rework cost", 2, dict.fromkeys(["Repair cost", "r", "r_i"], 2)),
        ("Max repeats", 2, {"z": 2}),
    ],
)
def test_other_names_of_columns(desk, main, value, others):
    def line(name, value):
        row = {k: v for k, v in {"Stage": "A", "Inspection cost": 1}.items() if k != main}
        return desk.base(Stages=[[*row, name], [*row.values(), value]]).line

    expected = line(main, value)
    for name, its_value in others.items():
        assert line(name, its_value) == expected, name


@pytest.mark.parametrize("price", ["Revenue", "v"])
def test_other_names_of_parameters(desk, price):
    base = desk.base(
        Economics=[["p1", 0.7], [price, 5], ["d", 6]], Constraints=[["Lmax", 2], ["p*", 0.9]]
    )
    assert base.economics == Economics(incoming_quality=0.7, price=5, penalty=6)
    assert base.limits == Limits(max_stations=2, min_outgoing_quality=0.9)
