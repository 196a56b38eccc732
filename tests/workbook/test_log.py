"""The Log sheet, and the estimates that fill the blanks of Defects."""

from dataclasses import replace
from typing import get_args

import pytest

from batchsolver.analysis.estimation.estimates import LogCaution, LogRefusal
from batchsolver.workbook import cells
from batchsolver.workbook.echo import understood
from batchsolver.workbook.schema import LOG
from batchsolver.workbook.validate import findings
from tests.workbook.books import FORMAT_2, LOGGED, Shown, changed, codes, says, says_only


def edited(**sheets):
    """Return the logged line with other values, as in `edited(Log={"A2": "Burr"})`."""
    return LOGGED | {name: changed(LOGGED[name], **values) for name, values in sheets.items()}


def export(times=1):
    rows = [(name, place) for name, place, count in LOGGED["Log"][1:] for _ in range(count * times)]
    header = ["Serial", "Failure mode", "Defect code", "Found by", "Found at", None]
    return [header, *([i, name, "#REF!", "Jo", place, 7] for i, (name, place) in enumerate(rows))]


def test_the_log_fills_the_blanks_and_a_typed_figure_wins(desk):
    study = desk.read(**LOGGED, Scenarios=[["Scenario", "Open: Defect rate"], ["Worse", 0.2]])
    base, worse = (scenario.line for scenario in study.scenarios)
    assert [d.defect_rate for d in base.defects] == pytest.approx([0.019, 0.049], rel=0.03)
    solder, test = (stage.methods[0].coverage for stage in base.stages)
    assert solder == {"Bridge": 0.6}
    assert test == pytest.approx({"Bridge": 18.5 / 20, "Open": 39.5 / 50})
    assert [d.defect_rate for d in worse.defects] == [base.defects[0].defect_rate, 0.2]
    assert worse.stages == base.stages
    assert study.estimates.rates["Open"].value == base.defects[1].defect_rate
    assert [message.code for message in study.source.messages] == ["log-read"]

    typed = desk.read(**edited(Defects={"C2": 0.02, "E3": 0.8}))
    assert typed.scenarios[0].line.defects[0].defect_rate == 0.02
    assert typed.scenarios[0].line.stages[1].methods[0].coverage["Open"] == 0.8
    assert [*typed.estimates.rates, *(c.defect for c in typed.estimates.coverage)] == [
        "Open",
        "Bridge",
    ]


def test_an_export_reads_as_its_tally_and_is_told_which_columns_were_read(desk):
    study = desk.read(**LOGGED | {"Log": export()})
    assert study.scenarios == desk.read(**LOGGED).scenarios
    (note,) = study.source.messages
    assert note.fields["columns"] == {"Defect": "Failure mode", "Found at": "Found at"}


def test_the_other_columns_of_a_long_export_count_toward_no_limit(desk, monkeypatch):
    monkeypatch.setattr(cells, "MAX_CELLS", 2500)  # the export has 4,000
    study = desk.read(**edited(Economics={"B3": 10_000}) | {"Log": export(10)})
    assert study.estimates.rates["Open"].count == 490


def test_a_log_past_its_limit_is_told_to_become_a_tally(desk, monkeypatch):
    rows = export()
    monkeypatch.setitem(vars(LOG), "most_rows", len(rows) - 1)
    assert desk.read(**LOGGED | {"Log": rows}).estimates
    found = desk.errors(**LOGGED | {"Log": [*rows, rows[-1]]})
    says_only(found, "Log!B70", "too-many-rows", limit=68)


def test_a_tally_may_be_typed_loosely_and_in_parts(desk):
    parts = {
        "C1": "Qty",
        "A2": " BRIDGE",
        "C2": "17",
        "A6": "Bridge",
        "B6": "test",
        "B4": "customer",
    }
    assert desk.base(**edited(Log=parts)) == desk.base(**LOGGED)


def test_a_stage_stands_for_its_method_of_today_if_it_has_none_of_its_own(desk):
    sheets = edited(
        Stages={"C3": None, "F1": "Current method", "F3": "Probe"}, Defects={"E1": "Test: Probe"}
    )
    study = desk.read(**sheets, Methods=[["Stage", "Method", "Test cost"], ["Test", "Probe", 1]])
    assert {find.method for find in study.estimates.coverage} == {"Probe"}


def test_an_unknown_name_is_refused_once(desk):
    log = [[name.replace("Open", "Opne"), place] for _, name, _, _, place, _ in export()]
    found = desk.errors(**LOGGED | {"Log": log})
    says_only(found, "Log!A20", "unknown-defect", name="Opne", rows=49, closest="Open")


def test_a_log_without_defects_names_those_to_add(desk):
    assert codes(desk.errors(**LOGGED | {"Defects": None})) == {
        "Log!A2": "log-without-defects unknown-defect",
        "Log!A3": "unknown-defect",
    }


NO_RETURNS = {"Log": LOGGED["Log"][:3]}


@pytest.mark.parametrize(
    ("sheets", "place", "code", "fields"),
    [
        (
            edited(Log={"B2": "Tset"}),
            "Log!B2",
            "unknown-inspection",
            {"rows": 1, "closest": "Test"},
        ),
        (
            edited(Log={"B2": None}),
            "Log!B2",
            "incomplete-log-row",
            {"rows": 1, "column": "found_at"},
        ),
        (edited(Log={"A2": None}), "Log!A2", "incomplete-log-row", {"rows": 1, "column": "name"}),
        (edited(Log={"C2": -1}), "Log!C2", "out-of-range", {}),
        (edited(Log={"C1": "Counts"}), "Log!C1", "misspelt-name", {"suggestion": "Count"}),
        (edited(Log={"B1": "Station"}), "Log!A1", "log-not-understood", {"missing": ("Found at",)}),
        (edited(Log={"B2": "Solder", "B3": "Solder"}), "Log!B2", "log-no-station", {}),
        (edited(Stages={"E3": None}), "Stages!E2", "log-no-plan", {}),
        (
            edited(Stages={"A4": "Pack", "B4": 1}, Defects={"B3": "Pack"}),
            "Log!B3",
            "log-not-yet-made",
            {},
        ),
        (edited(Economics={"B3": None}), "Economics!B3", "no-units-in-log", {}),
        (edited(Economics={"B3": 30}), "Economics!B3", "log-too-many", {"defect": "Open"}),
        (edited(Economics={"B4": 0}), "Economics!B4", "out-of-range", {}),
        (edited(Defects={"E2": 0.9}) | NO_RETURNS, "Defects!E3", "log-no-escapes", {}),
        (edited(Stages={"F1": "Defect rate", "F2": 0.1}), "Stages!F2", "unused-rate", {}),
        (
            {"Scenarios": [["Scenario", "Units in log"], ["A", 9]]},
            "Scenarios!B1",
            "log-parameter-in-scenario",
            {},
        ),
        ({"Settings": [*FORMAT_2, ["Uncertainty", 5]]}, "Settings!B3", "share-over-one", {}),
    ],
)
def test_refusals(desk, sheets, place, code, fields):
    says_only(desk.errors(**LOGGED | sheets), place, code, **fields)


TYPED = edited(Defects={"C2": 0.02, "C3": 0.05, "E2": 0.9, "E3": 0.8})
DENT = {"A4": "Dent", "B4": "Solder", "E4": 0.5}


@pytest.mark.parametrize(
    ("sheets", "place", "code", "fields"),
    [
        (edited(Economics={"B4": None}), "Economics!B4", "no-escapes-reported", {}),
        (edited(Log={"C2": 3, "C4": 0}), "Defects!E2", "log-few", {"counts": {"Bridge": 3.0}}),
        (edited(Log={"C4": "-"}), "Log!C4", "blank-count", {}),
        (edited(Defects=DENT), "Defects!C4", "log-never-logged", {}),
        (
            edited(Defects={"C3": 0.2, "E3": 0.95}),
            "Log!B3",
            "log-mismatch",
            {"defect": "Open", "inspection": "Test"},
        ),
        (edited(Stages={"F1": "On reject", "F3": "best"}), "Stages!F3", "log-rework-assumed", {}),
        (TYPED | {"Log": LOGGED["Log"][:1]}, "Economics!B3", "unused-units-in-log", {}),
    ],
)
def test_warnings(desk, sheets, place, code, fields):
    says_only(desk.warnings(**LOGGED | sheets), place, code, **fields)


def test_a_tally_whose_numbers_are_not_read_gets_a_warning(desk):
    says(desk.warnings(**edited(Log={"C1": "KW 12"})), "Log!A2", "log-without-counts")


def test_only_a_sheet_that_may_be_the_log_is_asked_about(desk):
    own = {"Change log": [["Jo", 1]], "Metrology": [["Gauge", 2]], "Defect log": [["Burr", 3]]}
    says_only(
        desk.warnings(Settings=FORMAT_2, **own),
        "Defect log",
        "similar-sheet-unread",
        suggestion="Log",
    )


def test_what_came_from_the_log_is_shown_as_such(desk):
    study = desk.read(**LOGGED | {"Settings": [*FORMAT_2, ["Uncertainty", Shown(1.5, "0%")]]})
    tables = {t.title: [[value.text for value in row] for row in t.rows] for t in understood(study)}
    assert tables["Coverage"] == [["Bridge", "60%", "92.5% (Log)"], ["Open", "", "79% (Log)"]]
    assert sorted(tables["Log"]) == sorted([[*map(str, row)] for row in LOGGED["Log"][1:]])
    assert ["Units in log", "1000"] in tables["Economics"]
    assert ["Uncertainty", "150%"] in tables["Settings"]
    assert "Log" not in [table.title for table in understood(replace(study, estimates=None))]


def test_each_finding_of_the_fit_has_its_message():
    assert {*get_args(LogRefusal), *get_args(LogCaution)} <= {*findings.WORDING, "few"}
