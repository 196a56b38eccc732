from dataclasses import replace

import pytest

from batchsolver import Defect, Economics, Line, Method, Scenario, Stage, Station
from batchsolver.model.sources import Sight, Sources, model_of, unseen, with_scaled_rates

LOOK = Method(inspection_cost=1, coverage={"Dent": 0.5, "Burr": 0.9, "Leak": 1})
SAMPLE = replace(LOOK, name="Sample", sample_size=5)
LISTED = Scenario(
    line=Line(
        stages=[
            Stage(name="Cut", methods=[LOOK, SAMPLE], lot_size=50, bad_lots=0.1),
            Stage(name="Seal"),
        ],
        inspection_point="after",
        defects=[
            Defect(name="Leak", stage="Seal", defect_rate=0.03),
            Defect(name="Burr", stage="Cut", defect_rate=0.02, bad_lot_defect_rate=0.11),
            Defect(name="Dent", stage=None, defect_rate=0.01),
        ],
    ),
    economics=Economics(penalty=1),
)
GAUGE = Method(inspection_cost=1, escape_rate=0.25, sample_size="best")
ONE_KIND = Scenario(
    line=Line(
        stages=[Stage(name="Cut", defect_rate=0.02, methods=[GAUGE], lot_size=50)],
        inspection_point="after",
    ),
    economics=Economics(penalty=1, incoming_quality=0.75),
)


def test_the_sources_are_the_listed_defects_or_else_the_stages_and_the_material():
    assert [(s.name, s.stage, s.rate) for s in Sources.of(LISTED)] == [
        ("Leak", "Seal", 0.03),
        ("Burr", "Cut", 0.02),
        ("Dent", None, 0.01),
    ]
    assert [(s.stage, s.rate) for s in Sources.of(ONE_KIND)] == [("Cut", 0.02), (None, 0.25)]
    assert (model_of(LISTED.line), model_of(ONE_KIND.line)) == ("many_kinds", "one_kind")


def test_a_source_has_a_rate_in_each_sort_of_lot():
    sources = Sources.of(LISTED)
    assert sources.lot_rates(sources.named("Cut", "Burr")) == pytest.approx((0.01, 0.11))
    assert sources.lot_rates(sources.named(None)) == (0.01, 0.01)


def test_an_inspection_sees_what_reaches_it_and_a_sample_only_what_its_stage_adds():
    assert [sight for _, _, sight in Sources.of(LISTED).on_offer()] == [
        Sight({"Dent": 0.5, "Burr": 0.9}, None, None),
        Sight({"Burr": 0.9}, None, "Cut"),
    ]
    assert [defect.name for defect in unseen(LISTED.line)] == ["Leak"]


def test_the_one_kind_is_seen_as_any_defect():
    sources = Sources.of(ONE_KIND)
    assert sources.seen_by(Station(stage="Cut")) == Sight({}, 0.75, None)
    assert sources.seen_by(Station(stage="Cut", sample_size=5)) == Sight({}, 0.75, "Cut")


@pytest.mark.parametrize("scenario", [LISTED, ONE_KIND])
def test_scaling_changes_the_rates_of_those_sources_only(scenario):
    kept, *scaled = Sources.of(scenario)
    after = Sources.of(with_scaled_rates(scenario, scaled, 2))
    assert [(s.rate, s.bad_lot_rate) for s in after] == [
        (kept.rate, kept.bad_lot_rate),
        *((2 * s.rate, s.bad_lot_rate and 2 * s.bad_lot_rate) for s in scaled),
    ]
