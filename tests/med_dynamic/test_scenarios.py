import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import polydesal
from polydesal.errors import InputError
from polydesal.flowsheets.med.dynamic.inputs import Scenario
from polydesal.flowsheets.med.dynamic.schedule import Schedule

VALVE = ["steam_valve"]
NOMINAL = {"steam_valve": 1.0, "seawater_temperature": 300.0, "feed_flow": 100.0}


def schedule(**keys):
    return Schedule(Scenario(**keys), NOMINAL, {"feed_flow": 1000.0})


@settings(max_examples=50)
@given(st.lists(st.tuples(st.integers(0, 100), st.integers(0, 50), st.floats(0, 2)), min_size=1, max_size=6))
def test_inputs_are_straight_between_corners_and_end_at_the_last_change(changes):
    found = schedule(changes=[{"time": f"{t} s", "ramp": f"{r} s", "steam_valve": v} for t, r, v in changes])
    for start, end in found.spans():
        middle = (found.after(start, VALVE) + found.before(end, VALVE)) / 2
        assert found.after((start + end) / 2, VALVE) == pytest.approx(middle, abs=1e-12)
    assert found.before(0, VALVE) == [1.0]
    assert found.after(200, VALVE) == [sorted(changes, key=lambda change: change[0])[-1][2]]


def test_a_change_takes_over_from_an_unfinished_ramp():
    changes = [
        {"time": "50 s", "ramp": "50 s", "steam_valve": 1},
        {"time": 0, "ramp": "100 s", "steam_valve": 0},
    ]
    found = schedule(changes=changes)
    assert [found.after(t, VALVE)[0] for t in (25, 50, 75)] == pytest.approx([0.75, 0.5, 0.75])


@pytest.mark.parametrize("flow", ["80 kg/s", "288 t/h", "288 m3/h", "80 %", 0.8])
def test_a_flow_in_any_unit(flow):
    assert schedule(changes=[{"time": "1 s", "feed_flow": flow}]).after(1, ["feed_flow"]) == pytest.approx(
        [80]
    )


def test_rows_of_a_file_can_be_held(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("time_s,steam_valve,remark\n0,0.9,a\n10,0.9,b\n20,0.5,c\n30,0.7,d\n")
    found = schedule(file=str(path), interpolation="hold", duration="40 s")
    assert np.ravel([found.after(t, VALVE) for t in (0, 19, 20, 29, 35)]).tolist() == [
        0.9,
        0.9,
        0.5,
        0.5,
        0.7,
    ]
    assert found.corners() == [20, 30]
    assert found.notes == ["log.csv: these columns set nothing: remark"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s,valve\n0,1\n5,1", "no column that sets an input"),
        ("time_s,steam_valve\n0,1\n5,-1", "row 3: steam_valve is -1, and must be at least 0"),
        ("time_s,steam_valve\n5,1\n0,1", "row 3"),
        ("time_s,steam_valve\n0,\n5,1", "row 2: steam_valve has no value"),
        ("time_s,feed_flow\n0,1\n5,1", "unit is missing"),
        ("time_s,motive_pressure_bar\n0,20\n5,21", "this plant has no motive_pressure"),
        ("time_s,steam_valve\n0,1", "run on from there"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, text, message):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        schedule(file=str(tmp_path / "log.csv"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"controller.control_horizon": 21},
            r"control_horizon \(21\) must be at most controller.prediction_horizon \(20\)",
        ),
        ({"controller.prediction_horizon": 0}, "controller.prediction_horizon = 0"),
        ({"controller.kind": "lqr"}, "controller.kind"),
        ({"controller.feed_flow.max": "90 %"}, "controller.feed_flow.min"),
        ({"horizon_study.control_horizons": [1, 50]}, "horizon_study.control_horizons has 50"),
        ({"dynamics.levels": ["0.1 m", "0.2 m"]}, "dynamics.levels has 2 values"),
        ({"dynamics.levels": "2 m"}, "must rise in this order"),
        ({"dynamics.method": "simultaneous"}, "needs dynamics.step"),
        ({"scenario.changes": [{"time": "1 s", "sea_temperature": "9 degC"}]}, "Did you mean"),
    ],
)
def test_bad_keys_are_refused_before_any_solve(changes, message):
    with pytest.raises(InputError, match=message):
        polydesal.load("tripoli-control", changes)


@pytest.mark.parametrize(
    ("change", "study", "tables", "message"),
    [
        ({"seawater_flow": "30 %"}, "simulate", {}, "feed_flow .* is above the seawater_flow"),
        ({"water_temperature": "70 degC"}, "simulate", {}, "this plant has no water_temperature"),
        ({}, "simulate", {}, "changes nothing"),
        ({"steam_valve": 1}, "control", {}, r"needs a \[controller\]"),
        (
            {"feed_flow": 0.9},
            "control",
            {"controller.kind": "pi"},
            "sets feed_flow, which the controller moves",
        ),
        ({"steam_valve": 1}, "optimize", {}, "this scenario has none"),
        ({"steam_valve": 0.9}, "optimize", {"transition.intervals": 50}, "must be before scenario.duration"),
    ],
)
def test_a_scenario_that_does_not_fit_is_refused(tripoli, change, study, tables, message):
    with pytest.raises(InputError, match=message):
        getattr(tripoli({"time": "10 s", **change}, **tables), study)()


def test_levels_that_brine_cannot_climb_are_refused():
    with pytest.raises(InputError, match="cannot flow from effect 3"):
        polydesal.load("tripoli-startup", {"dynamics.levels.4": "0.9 m"}).simulate()
