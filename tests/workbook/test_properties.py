"""Whatever is typed wherever, reading ends in a study or in messages that name a place."""

import random
import re
from datetime import date
from itertools import zip_longest

import pytest

from batchsolver.workbook.echo import understood
from batchsolver.workbook.reader import WorkbookError, read
from batchsolver.workbook.schema import SHEETS
from tests.workbook.books import (
    DEFECTS,
    ECONOMICS,
    KINDS,
    LOGGED,
    LOTS,
    SAMPLED,
    STAGES,
    Shown,
    changed,
)

FULL = {
    "Stages": changed(G1="Branch", G2="Side", H1="Joins at", H2="Check", I1="Current", I3=1),
    "Methods": [["Stage", "Method", "Fixed cost"], ["Drill", "Eye", 10]],
    "Economics": [*ECONOMICS, ["Annual volume", 100]],
    "Constraints": [["Parameter", "Value"], ["Max stations", 2], ["Max outgoing ppm", 900]],
    "Settings": [["Inspection point", "Seed"], ["after", 1]],
    "Scenarios": [["Scenario", "Price", "Cut: Joins at"], ["Odd", 9, "Drill"]],
}
FULL_2 = KINDS | {
    "Economics": [*FULL["Economics"], ["On escape", "repair"]],
    "Scenarios": [
        ["Scenario", "Burr: Stage", "Burr: Defect rate", "Rust: Cut", "Check: Eye: Escape rate"],
        ["Odd", "Drill", 0.1, "x"],
    ],
}
PLANT = SAMPLED | {
    "Stages": changed(LOTS, L1="Inspection time", L3="2 min", M1="Investment", M3=900, N1="Owned"),
    "Economics": [*FULL["Economics"], ["Takt time", 60], ["Payback years", 2]],
    "Constraints": [["Max investment", 5000]],
    "Scenarios": [["Scenario", "Cut: Bad lots", "Cut: Any: Accept number"], ["Odd", 0.01, 2]],
}
NAMES = [name for s in SHEETS for f in s.fields for name in (f.name, *f.aliases, *f.opposites)]
OWNERS = ["Cut", "Drill", "Check", "Check: Eye", "Burr", "Rust"]
WORDS = [*OWNERS, "Eye", "Side", "Base", "Total", "Value", "none", "-", "yes", "%", "x", "Incoming"]
WORDS += [
    "Customer",
    "Solder",
    "Bridge",
    "5/hr",
    "all",
    "always",
    "best",
    "good",
    "started",
    "exact",
    "#REF!",
    "=A1",
    "\u200b",
    "(",
    ":",
    "*",
    "α",
]
NUMBERS = [0, 1, 2, 21, -1, 0.5, 1e-300, 1e300, True, date(2025, 1, 1), Shown(0.1, "0%")]


def anything(rng):
    return rng.choice(
        [
            None,
            rng.choice(NAMES),
            rng.choice(WORDS),
            rng.choice(NUMBERS),
            f"{rng.choice(OWNERS)}: {rng.choice(NAMES + OWNERS)}",
            f"{rng.choice(NAMES)} {rng.choice(['(%)', 'ppm', '(k$)', 's', 'per x'])}",
            "".join(rng.choices("0123456789.,-()%$e ", k=rng.randint(1, 6))),
        ]
    )


def disturb(rows, rng):
    width = max(map(len, rows), default=0)
    rows = [[*row, *[None] * (width + 1 - len(row))] for row in rows] or [[None]]
    r, c = rng.randrange(len(rows)), rng.randrange(width + 1)
    match rng.randrange(8):
        case 0:
            return [list(column) for column in zip(*rows, strict=True)]
        case 1:
            del rows[r]
        case 2:
            rows.insert(r, [anything(rng) for _ in range(rng.randint(0, 3))])
        case 3:
            return [[*row[:c], anything(rng), *row[c:]] for row in rows]
        case _:
            rows[r][c] = anything(rng)
    return rows


@pytest.mark.parametrize(
    "full", [FULL, FULL_2, PLANT, LOGGED], ids=["one", "kinds", "plant", "log"]
)
def test_any_content_in_any_layout(desk, full):
    verdicts = []
    for seed in range(70):
        rng, sheets = random.Random(seed), dict(full)
        for name in rng.choices(list(sheets), k=rng.randint(1, 4)):
            sheets[name] = disturb(sheets[name], rng)

        def merge(book, rng=rng):
            if rng.random() < 0.2:
                cells = rng.choice(["A1:B1", "A1:A2", "A2:B3", "B2:C2", "A3:H3"])
                rng.choice(book.worksheets).merge_cells(cells)

        try:
            study = read(desk.save(merge, **sheets))
        except WorkbookError as error:
            messages = error.messages
            assert messages[0].severity == "error", seed
        else:
            messages = study.source.messages
            assert understood(study), seed
            assert all(message.severity != "error" for message in messages), seed
        for message in messages:
            assert message.sheet in (*sheets, None), seed
            assert re.fullmatch(r"([A-Z]+[1-9]\d*)?", message.cell or ""), seed
        verdicts.append(bool(messages) and messages[0].severity == "error")
    assert 5 < sum(verdicts) < 65


# Values that are each in range, and often clash with each other.
OF_METHODS = {
    "Sample size": [1, 5, 80, "best", "all"],
    "Accept number": [0, 2, 30],
    "Destructive": ["yes", "no"],
    "Inspection time": [0, 200],
    "Investment": [0, 900],
    "Owned": [0, 2],
}
OF_DEFECTS = {"Defect rate": [0, 0.01, 0.3], "Bad lot defect rate": [0, 0.1, 0.3, 1]}
OF_STAGES = (
    OF_METHODS
    | OF_DEFECTS
    | {
        "Lot size": [2, 5, 60],
        "Bad lots": [0, 0.05, 0.9],
        "Inspect": ["always", "never"],
        "Current": [0, 1, 2],
        "Current method": ["Any"],
        "Parts per unit": [1, 2000],
    }
)


def clashing(rng):
    """A sampled line with a branch, of one kind or many, in which a few figures are changed."""
    lots = {"Lot size": 60, "Bad lots": 0.05, "Inspection cost": 1, "Current": 1}
    stages = [
        {"Stage": "Buy", "Branch": "Pin", "Joins at": "Cut", "Parts per unit": 900, **lots},
        {"Stage": "Cut", "Sample size": 5, **lots},
    ]
    methods = [{"Stage": "Cut", "Method": "Any", "Sample size": "best"}]
    seen = {"Buy": 0.9, "Cut": 0.9, "Cut: Any": 0.9}
    defects = [
        {"Defect": "Bent", "Stage": "Buy", **seen},
        {"Defect": "Burr", "Stage": "Cut", **seen},
    ]
    owners = [("Buy", stages[0], OF_STAGES), ("Cut", stages[1], OF_STAGES)]
    owners.append(("Cut: Any", methods[0], OF_METHODS))
    tables = {"Stages": stages, "Methods": methods, "Scenarios": [{"Scenario": "Odd"}]}
    economics = [*FULL["Economics"][1:], ["Takt time", 60], ["Payback years", 2]]
    if has_defects := rng.random() < 0.6:
        tables["Defects"] = defects
        choices = OF_DEFECTS | {"Stage": ["Buy", "Cut", "Incoming"], "Opportunities": [1, 50]}
        owners += [(row["Defect"], row, choices) for row in defects]
    has_log = has_defects and rng.random() < 0.4
    for row in rng.choice([stages, defects]) if has_defects else stages:
        row |= {"Bad lot defect rate": 0.1} | ({} if has_log else {"Defect rate": 0.01})
    if has_log:
        finds = [("Bent", "Buy"), ("Bent", "Customer"), ("Burr", "Cut"), ("Burr", "Customer")]
        counts = [0, 3, 40, 5000]
        tables["Log"] = [
            {"Defect": d, "Found at": at, "Count": rng.choice(counts)} for d, at in finds
        ]
        economics.append(["Units in log", 2000])
    for _ in range(rng.randint(1, 4)):
        owner, row, choices = rng.choice(owners)
        column = rng.choice(list(choices))
        if rng.random() < 0.5:
            row[column] = rng.choice([None, *choices[column]])
        else:
            tables["Scenarios"][0][f"{owner}: {column}"] = rng.choice(choices[column])
    if rng.random() < 0.2:
        del economics[rng.randrange(2, len(economics))]
    sheets = {"Economics": economics, "Settings": SAMPLED["Settings"][: rng.choice([1, *[2] * 19])]}
    for name, rows in tables.items():
        columns = list(dict.fromkeys(column for row in rows for column in row))
        sheets[name] = [columns, *([row.get(column) for column in columns] for row in rows)]
    return sheets


def test_figures_that_clash_are_refused_at_a_cell_before_the_model_sees_them(desk):
    refusals = []
    for seed in range(80):
        try:
            assert understood(desk.read(**clashing(random.Random(seed)))), seed
        except WorkbookError as error:
            refusals.append(error.messages)
    assert all(message.sheet for messages in refusals for message in messages)
    assert 15 < len(refusals) < 65


def test_any_honest_way_of_typing_gives_the_same_study(desk, clean):
    for seed in range(40):
        rng = random.Random(seed)
        mark, columns = rng.choice(".,"), []
        for name, *values in zip(*STAGES, strict=True):
            unit, scale = rng.choice([("", 1), (" (%)", 100), (" [ppm]", 10**6)])
            if "rate" in name:
                ways = [
                    lambda v, scale=scale: round(v * scale, 9),
                    lambda v: Shown(v, "0.0%"),
                    lambda v, mark=mark: f"{v * 100:g} %".replace(".", mark),
                    lambda v: f"{v * 1e6:.0f} ppm",
                ]
            else:
                unit = "" if name == "Stage" else rng.choice(["", " ($)", " per unit"])
                ways = [lambda v: v, lambda v, mark=mark: f"${v:.2f}".replace(".", mark)]
            typed = [
                rng.choice([None, "-", "n/a"]) if v is None else v if v == str(v) else way(v)
                for v, way in zip(values, rng.choices(ways, k=3), strict=True)
            ]
            spelt = rng.choice([name, name.upper(), name.replace(" ", "_"), f" {name}:\n"])
            columns.append([spelt + unit, *typed])
        rng.shuffle(columns)
        rows = [[None] * (seed % 3) + list(row) for row in zip(*columns, strict=True)]
        rows.insert(rng.randrange(5), [])
        assert desk.base(Stages=[["Line 4"]] * (seed % 2) + rows) == clean, seed


def test_any_honest_way_of_typing_defects_gives_the_same_study(desk):
    clean = desk.base(**KINDS)
    for seed in range(30):
        rng, columns = random.Random(seed), []
        for name, *values in zip_longest(*DEFECTS):
            units = [(name, 1)] + [(f"{name} (%)", 100)] * (name not in ("Defect", "Stage"))
            header, scale = rng.choice(units + [("DPMO", 10**6)] * (name == "Defect rate"))
            ways = [
                lambda v, scale=scale: round(v * scale, 9),
                lambda v: Shown(v, "0.0%"),
                lambda v: f"{v * 100:g} %".replace(".", ","),
            ]
            typed = [
                rng.choice([None, "-"]) if v is None else f" {v} " if v == str(v) else way(v)
                for v, way in zip(values, rng.choices(ways, k=4), strict=True)
            ]
            spelt = rng.choice([header, header.upper(), header.replace(": ", " :\n"), f" {header}"])
            columns.append([spelt, *typed])
        rng.shuffle(columns)
        rows = [[None] * (seed % 3) + list(row) for row in zip(*columns, strict=True)]
        assert desk.base(**KINDS | {"Defects": [["PFMEA"]] * (seed % 2) + rows}) == clean, seed
