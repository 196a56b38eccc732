import pytest

from batchsolver import Economics, Line, Method, Scenario, Stage, Station
from batchsolver.model.trace import loads_with_retests


@pytest.mark.parametrize(
    ("method", "on_reject", "load"),
    [
        ({"inspection_time": 57}, "scrap", 0.95),
        ({"inspection_time": 57}, "rework", 0.95 * 1.08),
        # One unit in ten is looked at, and the other nine when it fails. 8% of those are retested.
        ({"inspection_time": 60, "sample_size": 1}, "rework", (0.1 + 0.9 * 0.08) * 1.08),
        ({}, "rework", None),
    ],
)
def test_each_reworked_unit_adds_one_test_to_the_load(method, on_reject, load):
    methods = [Method(inspection_cost=1, on_reject="best", **method)]
    stage = Stage(name="Solder", defect_rate=0.08, methods=methods, lot_size=10)
    line = Line(stages=[stage], inspection_point="after")
    scenario = Scenario(line=line, economics=Economics(penalty=1, takt_time=60))
    loads = loads_with_retests(scenario, [Station(stage="Solder", on_reject=on_reject)])
    assert loads.get("Solder") == pytest.approx(load)
