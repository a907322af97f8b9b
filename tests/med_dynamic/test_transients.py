import numpy as np
import pytest
from pyomo.environ import Constraint, value
from pyomo.util.check_units import assert_units_consistent

import polydesal

COLDER = {"time": "0 s", "seawater_temperature": "22 degC", "feed_flow": "95 %"}
HOT_WATER = {
    "ejector": None,
    "heating.steam_temperature": None,
    "heating.water_temperature": "75 degC",
    "heating.water_outlet_temperature": "68 degC",
}


def assert_ends_at(transient, steady):
    end = transient.transient.iloc[-1]
    assert end.distillate_kg_s == pytest.approx(steady.distillate_kg_s, rel=1e-3)
    assert end.steam_kg_s == pytest.approx(steady.steam_kg_s, rel=1e-3)
    for name, unit in (("brine", "c"), ("vapor", "kg_s"), ("brine", "kg_s"), ("salinity", "g_kg")):
        found = end.filter(regex=rf"^{name}_\d+_{unit}").to_numpy()
        assert found == pytest.approx(steady.effects[f"{name}_{unit}"].to_numpy(), rel=1e-3)


def test_no_drift_in_a_month(tripoli):
    result = tripoli(duration=30 * 86400).simulate()
    table = result.transient.drop(columns="time_s")
    assert (table / table.iloc[0] - 1).abs().max().max() < 1e-8
    assert table.level_1_m[0] == pytest.approx(0.119, abs=1e-5)
    assert result.events.empty and result.warnings == []


def test_inventories_close_over_a_month_after_a_step(tripoli):
    assert max(tripoli(COLDER, duration=30 * 86400).simulate().closure.values()) < 1e-5


def test_a_step_ends_at_the_steady_rating(tripoli):
    result = tripoli(COLDER | {"motive_pressure": "21 bar"}, duration=8000).simulate()
    changes = {
        "seawater.temperature": "22 degC",
        "feed.flow": "155.42 kg/s",
        "ejector.motive_pressure": "21 bar",
    }
    assert_ends_at(result, polydesal.load("tripoli").rated().replace(changes).simulate())


@pytest.mark.parametrize(
    "design",
    [
        {"effects": 4, "ejector.suction_effect": 3, "preheaters.effects": [1, 3], "ejector.law": "choked"},
        {"effects": 3, "feed_arrangement": "forward", "distillate": "20 m3/day", **HOT_WATER},
        {"effects": 2, "feed_arrangement": "parallel", "ejector": None, "feed.salinity": "45 g/kg"},
    ],
)
def test_any_design_starts_cold_trips_and_returns_to_its_steady_state(design):
    steady = polydesal.load("med-tvc", design)
    changes = [{"time": "600 s", "steam_valve": 0}, {"time": "1500 s", "steam_valve": 1}]
    result = steady.dynamic(start="cold", duration="4 h", changes=changes).simulate()
    assert_ends_at(result, steady.simulate())
    assert result.transient.iloc[-1].filter(like="level_").to_numpy() == pytest.approx(0.3, rel=1e-3)
    assert max(result.closure.values()) < 1e-6


def test_reported_flows_and_levels_account_for_the_salt(tripoli):
    table = (
        tripoli({"time": "0 s", "steam_valve": 0.5}, duration=600, scenario={"report_interval": "0.5 s"})
        .simulate()
        .transient
    )
    brine = table.filter(regex=r"salinity_\d").to_numpy() / 1e3
    density = polydesal.properties.seawater.density(
        table.filter(regex=r"brine_\d_c").to_numpy() + 273.15, brine
    )
    held = (10 * (table.filter(like="level_").to_numpy() + 1e-3) * density * brine).sum(axis=1)
    entered = np.trapezoid(0.035 * table.feed_flow_kg_s - table.brine_4_kg_s * brine[:, -1], table.time_s)
    assert entered > 100
    assert held[-1] - held[0] == pytest.approx(entered, abs=1e-4 * held[-1])


@pytest.mark.parametrize(
    ("scheme", "order", "step"),
    [
        ({"scheme": "backward-euler"}, 1, 2.0),
        ({"collocation_points": 2}, 3, 1.0),
        ({"collocation_points": 3}, 5, 2.0),
    ],
)
def test_refining_the_grid_converges_at_the_order_of_the_scheme(scheme, order, step):
    ramp = {"time": "0 s", "ramp": "16 s", "motive_pressure": "20 bar"}
    plant = polydesal.load("tripoli-startup", dynamics=scheme).dynamic(
        start="steady", duration="16 s", changes=[ramp]
    )
    lengths = [f"{step / n} s" for n in (1, 2, 4)]
    ends = [plant.update({"dynamics.step": h}).simulate().transient.level_1_m.iloc[-1] for h in lengths]
    assert np.log2((ends[0] - ends[1]) / (ends[1] - ends[2])) == pytest.approx(order, abs=0.35)


def test_idas_agrees_and_can_tell_when_it_does_not(tripoli):
    changes = (
        {"time": "300 s", "ramp": "200 s", "motive_pressure": "20 bar"},
        {"time": "700 s", "steam_valve": 0},
    )
    plant = tripoli(*changes, start="cold", duration=2000).replace({"dynamics.cross_check": True})
    assert plant.simulate().idas_deviation < 1e-4
    assert plant.update({"dynamics.tolerance": 0.1}).simulate().idas_deviation > 1e-4


@pytest.mark.parametrize(("start", "scheme"), [("steady", "radau"), ("cold", "backward-euler")])
def test_all_at_once_gives_what_stepping_gives(tripoli, start, scheme):
    changes = {"time": "20 s", "ramp": "30 s", "motive_pressure": "20 bar"}
    plant = tripoli(changes, start=start, duration=60).replace(dynamics={"step": "30 s", "scheme": scheme})
    stepped = plant.update({"scenario.changes": [changes, {"time": "30 s", "steam_valve": 0.9}]}).simulate()
    at_once = plant.update({"dynamics.method": "simultaneous"}).simulate()
    assert at_once.transient.to_numpy() == pytest.approx(stepped.transient.to_numpy(), rel=1e-6, abs=1e-6)
    assert list(plant.model.fs.time.get_finite_elements()) == [0, 20, 30, 50, 60]
    assert value(plant.model.fs.effect[1].level[60]) == pytest.approx(stepped.transient.level_1_m.iloc[-1])


def test_the_model_holds_the_last_instant_in_consistent_units(tripoli):
    plant = tripoli(COLDER, duration=300)
    end, fs = plant.simulate().transient.iloc[-1], plant.model.fs
    assert fs.effect[2].config.dynamic
    assert value(fs.effect[2].level[1]) == pytest.approx(end.level_2_m)
    assert value(fs.brine_pump.outlet_state[1].flow_mass) == pytest.approx(end.brine_4_kg_s)
    for unit in (fs.effect[2], fs.effect[4], fs.condenser):
        for equation in unit.component_objects(Constraint, descend_into=False):
            if not equation.local_name.endswith("_disc_eq"):
                assert_units_consistent(equation)


def test_flooding_and_running_dry_are_timed(tripoli):
    changes = {"time": "0 s", "motive_pressure": "25 bar"}, {"time": "900 s", "steam_valve": 0}
    result = tripoli(*changes, duration=1500, scenario={"report_interval": "1 s"}).simulate()
    dry, flood = result.events.iloc[0], result.events.iloc[1]
    assert (dry.event, dry.effect, flood.event, flood.effect) == ("running dry", 1, "flooding", 1)
    assert (result.dry_time_s, result.flooding_time_s) == (dry.time_s, flood.time_s)
    levels = np.interp(
        [dry.time_s, dry.end_s, flood.time_s], result.transient.time_s, result.transient.level_1_m
    )
    assert levels == pytest.approx([0.04, 0.04, 1.0], abs=5e-4)
    assert any("flooding" in warning for warning in result.warnings)


def test_a_run_ends_where_an_effect_boils_dry_or_fills(tripoli):
    starved = tripoli({"time": "0 s", "feed_flow": "20 %"}).simulate()
    full = tripoli({"time": "0 s", "steam_valve": 0, "feed_flow": "250 %"}, duration=9000).simulate()
    for result, event in ((starved, "boiled dry"), (full, "full")):
        assert result.events.event.iloc[-1] == event
        assert result.duration_s == result.events.time_s.iloc[-1] == result.transient.time_s.iloc[-1]
        assert any("the run ends there" in warning for warning in result.warnings)
    assert full.highest_level_m == pytest.approx(6, abs=1e-3)


def test_cutting_the_feed_after_a_trip_avoids_flooding(tripoli):
    result = tripoli(
        {"time": "0 s", "steam_valve": 0}, {"time": "200 s", "feed_flow": 0}, duration=7200
    ).simulate()
    assert np.isnan(result.flooding_time_s) and result.duration_s == 7200


def test_a_file_gives_what_the_same_changes_give(tripoli, tmp_path):
    path = tmp_path / "log.csv"
    rows = [
        "Time [min];Seawater Temperature [°F];Feed flow [%]",
        "0;88,7;100",
        "1;88,7;",
        "3;77;100",
        "3;77;90",
        "10;77;90",
    ]
    path.write_text("\n".join(rows), encoding="cp1252")
    changes = (
        {"time": "1 min", "ramp": "2 min", "seawater_temperature": "25 degC"},
        {"time": "3 min", "feed_flow": "90 %"},
    )
    expected = tripoli(*changes, duration=600).simulate().transient
    result = tripoli().update({"scenario.duration": None, "scenario.file": str(path)}).simulate()
    assert result.transient.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-6)
    assert result.warnings == []


def test_a_result_is_saved_with_its_plots(tripoli, tmp_path):
    tripoli(COLDER, duration=120).simulate().save(tmp_path / "run")
    assert {"transient", "flows", "inputs"} <= {path.stem for path in (tmp_path / "run" / "plots").iterdir()}
