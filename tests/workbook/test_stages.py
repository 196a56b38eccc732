"""What rows mean together: methods, branches and today's plan; and what is likely wrong."""

import pytest

from tests.workbook.books import ECONOMICS, STAGES, changed, codes, says, says_only

AFTER = [["Inspection point", "after"]]
BRANCHED = changed(G1="Branch", H1="Joins at", G2="Side", H2="Drill")


def test_a_method_takes_its_blanks_from_the_stage_before_any_default(desk):
    stages = changed(G1="Scrap cost", G2=-1, G3=-2, D3=None)
    methods = [
        ["Stage", "Method", "Inspection cost", "Rework cost"],
        ["cut", "Eye", None, 7],
        ["Drill", "Eye", 3],
        ["Check", "Eye", None, 7],
        ["Total", None, 3, 14],
    ]
    cut, drill, check = desk.base(Stages=stages, Methods=methods).line.stages
    assert [(m.name, m.inspection_cost, m.on_reject) for m in cut.methods] == [
        (None, 0.5, "scrap"),
        ("Eye", 0.5, "best"),
    ]
    assert [(m.name, m.escape_rate, m.scrap_cost) for m in drill.methods] == [("Eye", 0.05, -2)]
    assert check.method("Eye").on_reject == "rework"


@pytest.mark.parametrize(
    ("rows", "place", "code", "fields"),
    [
        ([["Dril", "Eye", 1]], "A2", "unknown-stage", {"closest": "Drill"}),
        ([[None, "Eye", 1]], "A2", "method-without-stage", {}),
        ([["Cut", None, 1]], "B2", "no-name", {}),
        ([["Cut", "Eye"], ["Cut", "EYE"]], "B3", "name-taken", {"first": "B2"}),
        ([["Drill", "Eye"]], "C2", "no-inspection-cost", {}),
        ([["Cut", f"Gauge {i}"] for i in range(20)], "B21", "too-many-methods", {"limit": 20}),
    ],
)
def test_faulty_methods(desk, rows, place, code, fields):
    methods = [["Stage", "Method", "Inspection cost"], *rows]
    says_only(
        desk.errors(Stages=changed(D3=None), Methods=methods), f"Methods!{place}", code, **fields
    )


def test_names_refer_to_each_other_in_any_case(desk):
    stages = changed(BRANCHED, H2=None, G3="SIDE ", H3="check", I1="Current", I2=1)
    stages = changed(stages, J1="Current method", J2="eye")
    line = desk.base(Stages=stages, Methods=[["Stage", "Method"], ["Cut", "Eye"]]).line
    assert [(b.name, b.stages, b.joins_at) for b in line.branches] == [
        ("Side", (0, 1), 2),
        (None, (2,), None),
    ]
    assert line.stages[0].current_method == "Eye"


@pytest.mark.parametrize(
    ("stages", "place", "code", "fields"),
    [
        (changed(A3=None), "A3", "no-name", {}),
        (changed(A4="CUT "), "A4", "name-taken", {"first": "A2"}),
        (changed(BRANCHED, H2=None), "H2", "branch-joins-nothing", {}),
        (changed(BRANCHED, H2="Dril"), "H2", "unknown-stage", {"closest": "Drill"}),
        (changed(BRANCHED, H2="Cut"), "H2", "branch-joins-itself", {}),
        (changed(BRANCHED, G2=None), "H2", "join-without-branch", {}),
        (
            changed(BRANCHED, G3="Side", H2="Check", H3="Cut"),
            "H3",
            "branch-joins-twice",
            {"first": "Check"},
        ),
        (changed(G1="Inspect", G2="always", D2=None), "G2", "always-without-method", {}),
        (changed(G1="Current", G2="yes", D2=None), "G2", "current-without-method", {}),
        (changed(G1="Current", G2=1, D2="tbd"), "D2", "not-a-number", {}),
        (
            changed(G1="Current", G2=1, H1="Current method", H2="Eye"),
            "H2",
            "no-named-methods",
            {"used": "Eye", "methods": []},
        ),
        (
            changed(G1="Fixed cost", G2=5, G3=6),
            "G2",
            "needs-parameter",
            {"needed": "annual_volume"},
        ),
    ],
)
def test_faulty_stages(desk, stages, place, code, fields):
    says_only(desk.errors(Stages=stages), f"Stages!{place}", code, **fields)


def test_todays_method_must_be_clear(desk):
    methods = [["Stage", "Method", "Inspection cost"], ["Cut", "Eye", 1]]
    stages = changed(G1="Current", H1="Current method")
    says_only(
        desk.errors(Stages=changed(stages, G2=1, D2=None), Methods=methods),
        "Stages!H2",
        "no-current-method",
        methods=["Eye"],
    )
    says_only(
        desk.errors(Stages=changed(stages, H2="Eye"), Methods=methods),
        "Stages!G2",
        "current-method-without-current",
    )


def test_branches_that_join_in_a_ring(desk):
    ring = changed(BRANCHED, G3="Other", H3="Cut")
    found = desk.errors(Stages=ring)
    assert codes(found) == {"Stages!H2": "branch-ring", "Stages!H3": "branch-ring"}
    says(found, "Stages!H2", "branch-ring", branch="Side", others=["Other"])
    says(desk.errors(Stages=changed(ring, G4="Side")), "Stages!G2", "no-main-line")


@pytest.mark.parametrize(
    ("stages", "place", "code", "fields"),
    [
        (changed(E2=None, F2=None), "F2", "perfect-inspection", {}),
        (changed(F2=None), "F2", "no-escape-rate", {}),
        (changed(C2=0.98), "C2", "high-defect-rate", {}),
        (changed(E2=0.2, F2=0.9), "F2", "backward-inspection", {}),
        (changed(D2=None), "D2", "rates-without-cost", {}),
        (changed(G1="On reject", G2="rework"), "A2", "free-rework", {}),
        (changed(G1="Rework cost", G2=0), "G2", "free-rework", {}),
        (changed(C4=0.01), "C4", "uninspectable-stage", {"stage": "Check"}),
        (BRANCHED, "D2", "sees-nothing", {}),
        ([row[:3] for row in STAGES], "A2", "nowhere-to-inspect", {}),
    ],
)
def test_doubtful_stages(desk, stages, place, code, fields):
    says_only(desk.warnings(Stages=stages), f"Stages!{place}", code, **fields)


def test_the_signs_go_when_the_inspection_point_is_turned(desk):
    sheets = {"Stages": changed(C4=0.01), "Economics": ECONOMICS[1:]}
    assert list(desk.warnings(**sheets)) == ["Stages!D2", "Stages!C4"]
    assert desk.warnings(**sheets, Settings=AFTER) == {}
    sheets["Stages"] = changed(C2=0)
    says_only(desk.warnings(**sheets, Settings=AFTER), "Stages!D2", "sees-nothing")


def test_doubtful_parameters(desk):
    says_only(desk.warnings(Constraints=[["p*", "200 ppm"]]), "Constraints!B1", "low-quality-limit")
    says_only(
        desk.warnings(Constraints=[["Max outgoing ppm", 0.002]]), "Constraints!B1", "odd-ppm-limit"
    )
    says_only(
        desk.warnings(Economics=changed(ECONOMICS, B1=0.02)), "Economics!B1", "low-incoming-quality"
    )


def test_one_warning_stands_for_its_kind(desk):
    stages = changed(E2=None, F2=None, E3=None, F3=None, E4=None, F4=None)
    says_only(desk.warnings(Stages=stages), "Stages!F2", "perfect-inspection", also=("F3", "F4"))


def test_error_rates_that_are_typed_as_0_get_no_warning(desk):
    assert desk.warnings(Stages=changed(E2=0, F2=0, E3=None, F3=0)) == {}
    says_only(desk.warnings(Stages=changed(E2=0, F2=None)), "Stages!F2", "no-escape-rate")


def test_a_pfmea_rank_is_never_led_to_be_a_percentage(desk):
    ranks = changed(F1="Detection", F2=7, F3=3, F4=2)
    says_only(desk.errors(Stages=ranks), "Stages!F1", "rank-column")
    assert "Stages!F1" in desk.warnings(Stages=changed(ranks, F1="D rank"))
    beside = desk.warnings(Stages=changed(G1="Detection", G2=7, H1="Occurrence", H2=4))
    assert codes(beside) == {"Stages!G1": "rank-column", "Stages!H1": "rank-column"}
    renamed = changed(F1="Detection rate", F2=7, F3=0.9, F4=0.9)
    says_only(desk.errors(Stages=renamed), "Stages!F2", "rank-not-share")
    in_percent = changed(F1="Detection rate (%)", F2=7, F3=90, F4=90)
    says_only(desk.warnings(Stages=in_percent), "Stages!F2", "like-a-rank")
