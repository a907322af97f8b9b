import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import polydesal
from polydesal.cli.app import app
from polydesal.optimization.med_control.fuzzy import memberships
from polydesal.solver.horizon import Horizon

LEVEL = 0.119
BOTH_DOWN = {"time": "60 s", "seawater_temperature": "15 degC", "motive_pressure": "20 bar"}
SHORT = {"kind": "mpc", "prediction_horizon": 6, "control_horizon": 3}
SETS = {
    "seawater_temperatures": ["15 degC", "25 degC", "31.5 degC", "35 degC"],
    "motive_pressures": ["20 bar", "23 bar", "25 bar"],
}


@settings(max_examples=30)
@given(st.floats(-10, 50))
def test_fuzzy_sets_add_up_and_interpolate(reading):
    peaks = np.array([15, 25, 31.5, 35])
    degrees = memberships(reading, peaks)
    assert degrees.sum() == pytest.approx(1) and degrees.min() >= 0
    assert degrees @ peaks == pytest.approx(np.clip(reading, 15, 35))


def test_fuzzy_rules_match_a_separate_model_and_are_labelled(tripoli, shared):
    result = tripoli(duration=30, controller={"kind": "fuzzy", "fuzzy": SETS}).control()
    apart = pd.read_csv(shared / "reference/med_tvc_dynamic/reconstructed_controller_rules.csv")
    flows = apart.query("feed_mode != 'fixed_feed'").seawater_flow_kg_s
    assert np.sort(result.reconstructed_rules.seawater_flow_kg_s) == pytest.approx(np.sort(flows), rel=0.003)
    assert "reconstruction" in result.warnings[0]


def test_each_controller_beats_the_simpler_one(tripoli):
    results = [
        tripoli(BOTH_DOWN, duration=900, controller=SHORT | {"kind": kind}).control()
        for kind in ("none", "fuzzy", "pi", "mpc")
    ]
    errors = [result.mean_level_error_m for result in results]
    assert errors == sorted(errors, reverse=True)
    assert [result.failed_steps for result in results] == [0] * 4
    for result in results:
        error = np.trapezoid((result.transient.level_1_m - LEVEL).abs(), result.transient.time_s)
        assert 900 * result.mean_level_error_m == pytest.approx(error, rel=0.02)


def test_pi_keeps_to_its_limits_and_does_not_wind_up(tripoli):
    back = {"time": "1500 s", "seawater_temperature": "31.5 degC", "motive_pressure": "23 bar"}
    limits = {"min": "85 %", "max_rate": "10 %/min"}
    result = tripoli(BOTH_DOWN, back, duration=2700, controller={"kind": "pi", "feed_flow": limits}).control()
    share, level = result.steps.feed_flow_kg_s / 163.6, result.transient.set_index("time_s").level_1_m
    assert share.min() == pytest.approx(0.85) and share.diff().abs().max() <= 0.05 + 1e-9
    assert level[1500] > 0.3
    assert level.loc[1500:].min() > 0.07  # a wound-up integral would hold the feed low until it ran dry
    assert level[2700] == pytest.approx(LEVEL, abs=1e-4)


@pytest.mark.parametrize(("gain", "least", "most"), [(0.5, 0, 1e-4), (0.0, 3e-3, 1)])
def test_the_estimator_removes_the_offset_of_a_wrong_model(tripoli, gain, least, most):
    mismatch = {"fouling": "0.05 m2*K/kW", "unmeasured": ["seawater_temperature"]}
    controller = SHORT | {"mismatch": mismatch, "estimator_gain": gain}
    result = tripoli({"time": "60 s", "seawater_temperature": "20 degC"}, controller=controller).control()
    assert least <= abs(result.transient.level_1_m.iloc[-1] - LEVEL) <= most


def test_set_points_are_met_through_noise_and_fouling(tripoli):
    noise = {"level_noise": "2 mm", "temperature_noise": "0.05 K", "salinity_noise": "0.1 g/kg"}
    controller = SHORT | {
        "moves": ["feed_flow", "steam_valve"],
        "mismatch": noise | {"fouling": "0.05 m2*K/kW"},
    }
    wanted = {"time": "0 s", "level_set_point": "0.2 m", "distillate_set_point": "50 kg/s"}
    result = tripoli(wanted, duration=1500, controller=controller).control()
    settled = result.transient.query("time_s > 600")
    assert settled.level_1_m.mean() == pytest.approx(0.2, abs=2e-3) and settled.level_1_m.std() > 1e-4
    assert settled.distillate_kg_s.mean() == pytest.approx(50, rel=3e-3)
    assert result.failed_steps == 0


def test_mpc_gives_up_level_to_keep_a_salinity_limit(tripoli):
    plant = tripoli(BOTH_DOWN, duration=900, controller=SHORT | {"moves": ["feed_flow"]})
    result = plant.replace({"limits.brine_salinity": "56 g/kg"}).control()
    assert result.highest_salinity_g_kg == pytest.approx(56, abs=0.3)
    assert result.transient.level_1_m.iloc[-1] > 0.2
    assert result.steps.feed_flow_kg_s.diff().abs().max() <= 16.36 + 1e-6


@pytest.mark.parametrize(("price", "opens"), [("3 USD/m3", True), ("0.3 USD/m3", False)])
def test_economic_mpc_follows_the_price_of_water(tripoli, price, opens):
    controller = SHORT | {
        "objective": "economic",
        "water_price": price,
        "moves": ["feed_flow", "seawater_flow", "steam_valve"],
    }
    result = tripoli(duration=450, controller=controller).control()
    assert (
        result.margin_usd
        > tripoli(duration=450, controller=controller | {"kind": "none"}).control().margin_usd
    )
    assert (result.steps.steam_valve.iloc[-1] > 1) == opens
    assert (result.steps.feed_flow_kg_s <= result.steps.seawater_flow_kg_s + 1e-4).all()
    assert result.failed_steps == 0 and result.lowest_level_m > 0.045


def test_unconverged_moves_are_never_applied(tripoli):
    result = tripoli(
        BOTH_DOWN | {"time": "0 s"}, duration=120, controller=SHORT | {"max_iterations": 2}
    ).control()
    assert result.failed_steps == 4 and result.steps.failed.all()
    assert set(result.steps.fallback) == {"maximum iterations exceeded: held the inputs"}
    assert result.transient.feed_flow_kg_s.to_numpy() == pytest.approx(163.6)
    assert "4 of 4 controller steps failed" in result.warnings[-1]


def test_a_failed_step_goes_on_with_the_last_plan(tripoli, monkeypatch):
    solve, plans = Horizon.solve, []

    def only_once(self, outlook, start):
        starved = Horizon(self.stage, self.count, {"max_iter": 0})
        plans.append(solve(starved if plans else self, outlook, start))
        return plans[-1]

    monkeypatch.setattr(Horizon, "solve", only_once)
    steps = tripoli(BOTH_DOWN | {"time": "0 s"}, duration=120, controller=SHORT).control().steps
    assert steps.failed.tolist() == [False, True, True, True]
    assert "last converged plan" in steps.fallback[1]
    assert steps.feed_flow_kg_s.to_numpy() == pytest.approx(plans[0].moves[:4, 1])
    assert plans[0].moves[2:, 1] == pytest.approx(plans[0].moves[2, 1])  # held after the control horizon


def test_horizon_study(tripoli):
    study = {"prediction_horizons": [2, 8], "control_horizons": [1, 2, 4, 8]}
    result = tripoli(BOTH_DOWN | {"time": "30 s"}, duration=300, controller={}, horizon_study=study).control()
    grid, errors = result.horizons, result.comparison.set_index("controller").mean_level_error_m
    assert list(zip(grid.prediction_horizon, grid.control_horizon, strict=True)) == [
        (2, 1),
        (2, 2),
        (8, 1),
        (8, 2),
        (8, 4),
        (8, 8),
    ]
    for _, costs in grid.groupby("prediction_horizon").open_loop_cost:
        assert costs.notna().all() and (np.diff(costs) <= 1e-6).all() and costs.iloc[-1] < costs.iloc[0]
    assert errors["tuned pi"] < errors["pi"] < errors["none"]
    assert result.mean_level_error_m == grid.mean_level_error_m.min()
    assert result.failed_steps == 0


@pytest.mark.parametrize("case", ["tripoli-startup", "tripoli-load-change"])
def test_an_optimal_transition_beats_the_plain_step_and_ends_where_it_does(case):
    plant = polydesal.load(case, {"transition.intervals": 5, "scenario.duration": "2 h"})
    best, plain = plant.optimize(), plant.simulate()
    assert best.tracking_cost < 0.6 * best.plain_tracking_cost
    assert best.transient.iloc[-1].to_numpy() == pytest.approx(plain.transient.iloc[-1].to_numpy(), rel=1e-3)
    assert best.moves.steam_valve.between(0.5, 1.5).all()


def test_the_command_prints_the_control_metrics_and_refuses_a_long_control_horizon():
    arguments = ["control", "tripoli-control", "--json", "--set", "scenario.duration=180 s"]
    printed = json.loads(CliRunner().invoke(app, arguments).stdout)
    assert printed["metrics"]["failed_steps"] == 0 and printed["metrics"]["median_step_s"] > 0
    assert CliRunner().invoke(app, [*arguments, "--set", "controller.control_horizon=21"]).exit_code == 2
