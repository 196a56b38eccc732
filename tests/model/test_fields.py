"""What follows from a field's declaration, for the fields of today and for any that is added."""

from dataclasses import fields, replace

import pytest

from batchsolver.model import evaluation, sampling
from batchsolver.model.fields import declarations
from batchsolver.model.line import Defect, Line, Method, Stage
from batchsolver.model.plan import Station
from batchsolver.model.scenario import Economics, Limits, Scenario, without_costs
from batchsolver.search.settings import Settings

RECORDS = (Defect, Method, Stage, Economics)
DECLARED = [(record, field) for record in RECORDS for field in declarations(record).values()]
MONEY = [
    pytest.param(record, field, id=f"{record.__name__}.{field.key}")
    for record, field in DECLARED
    if field.is_money
]
NEEDS = [(record, field.key, needed) for record, field in DECLARED for needed in field.needs]


def plant(record=None, **changes):
    """Return a scenario of one stage, with these changes to its record of that class."""

    def make(record_type, **values):
        return record_type(**values | (changes if record_type is record else {}))

    sample = {"sample_size": "best", "on_reject": "best", "coverage": {"Burr": 0.9}}
    method = make(Method, inspection_cost=1, owned=0, **sample)
    stage = make(Stage, name="Cut", methods=[method], lot_size=50)
    defect = make(Defect, name="Burr", stage="Cut", defect_rate=0.1)
    return Scenario(
        line=Line(stages=[stage], defects=[defect], inspection_point="after"),
        economics=make(Economics, penalty=5, annual_volume=100, payback_years=2, takt_time=60),
    )


def outcomes(scenario):
    """Cost a station on every unit and a sample, each with scrap and with rework."""
    return [
        evaluation.evaluate(scenario, [Station(stage="Cut", on_reject=handling, sample_size=size)])
        for handling in ("scrap", "rework")
        for size in (None, 5)
    ]


def forget():
    for module in (evaluation, sampling):
        for function in vars(module).values():
            if hasattr(function, "cache_clear"):
                function.cache_clear()


@pytest.mark.parametrize("record", [*RECORDS, Limits, Settings])
def test_every_field_is_declared(record):
    assert {field.name for field in fields(record)} - {"methods"} == set(declarations(record))


@pytest.mark.parametrize(("record", "field"), MONEY)
def test_each_sum_of_money_counts_and_is_never_stale(record, field):
    forget()
    before, dearer = outcomes(plant()), plant(record, **{field.key: 70})
    remembered = outcomes(dearer)
    forget()
    assert remembered == outcomes(dearer) != before


@pytest.mark.parametrize(("record", "field"), MONEY)
def test_without_costs_leaves_no_cost_and_keeps_the_investment(record, field):
    scenario = plant(record, **{field.key: 70})
    for free, priced in zip(outcomes(without_costs(scenario)), outcomes(scenario), strict=True):
        assert free.breakdown.turnover < 1e-20
        assert (free.investment, free.outgoing_ppm) == (priced.investment, priced.outgoing_ppm)


@pytest.mark.parametrize(("record", "key", "needed"), NEEDS)
def test_a_field_is_refused_without_what_it_needs(record, key, needed):
    scenario = plant(record, **{key: 70})
    with pytest.raises(ValueError, match=f"{key}.*{needed}"):
        replace(scenario, economics=replace(scenario.economics, **{needed: None}))


@pytest.mark.parametrize(
    ("record", "key", "options", "words"),
    [
        (Economics, "penalty", {}, "a number, 0 or more"),
        (Economics, "penalty", {"refused": -1}, "a number, 0 or more"),
        (Economics, "penalty", {"refused": 1e300}, "a number from 0 to 1000000000000000"),
        (Economics, "payback_years", {}, "a number of years, 0.01 or more"),
        (Economics, "basis", {}, "started or good"),
        (Method, "scrap_cost", {}, "a number"),
        (Method, "sample_size", {}, "a whole number from 1 to 100000, or best"),
        (Stage, "defect_rate", {}, "a share of at least 0% and below 100%"),
        (Stage, "defect_rate", {"opposite": True}, "a share above 0% and at most 100%"),
    ],
)
def test_what_a_field_allows_in_words(record, key, options, words):
    assert declarations(record)[key].allowed(**options) == words


def test_a_value_past_the_cap_is_told_the_cap():
    with pytest.raises(ValueError, match="from 0 to 1000000000000000"):
        Economics(penalty=1e300)
