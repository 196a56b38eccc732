import numpy as np
import pytest

from batchsolver.model.options import Options, transitions
from tests.enumeration import choices
from tests.lines import random_scenario


@pytest.mark.parametrize("seed", range(10))
def test_the_options_are_all_that_a_plan_may_choose(seed):
    scenario = random_scenario(seed, stages=8, plant=seed % 2)
    found = Options.of(scenario)
    for i, stations in enumerate(choices(scenario)):
        plans = [found.plan([row]) for row in range(found.first[i], found.first[i + 1])]
        assert len(plans) == len(stations)
        assert set(plans) == {(station,) if station else () for station in stations}


def test_a_long_table_is_built_in_pieces_that_can_be_interrupted(monkeypatch):
    scenario = random_scenario(3, stages=8)
    options, checks = Options.of(scenario), []
    whole = transitions(options)
    monkeypatch.setattr("batchsolver.model.options._ROWS_AT_ONCE", 3)
    pieces = transitions(options, lambda: checks.append(1))
    assert len(checks) >= len(options.offer) / 3
    np.testing.assert_allclose(pieces, whole, rtol=1e-15)
