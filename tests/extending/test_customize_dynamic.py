"""Rules on a distiller through time hold at every instant."""

import numpy as np
import pytest
from pyomo.environ import Constraint, Objective, Var

import polydesal
from polydesal import InfeasibleError, InputError

COLDER = {
    "start": "steady",
    "duration": "600 s",
    "changes": [{"time": "60 s", "seawater_temperature": "20 degC"}],
}
MPC = {"kind": "mpc", "prediction_horizon": 6, "control_horizon": 3}


@pytest.fixture(scope="module")
def plant():
    return polydesal.load("tripoli-startup", scenario=None).replace(scenario=COLDER)


def test_a_simulation_reports_own_signals_and_is_refused_where_a_limit_breaks(plant):
    def head(fs, metrics):
        fs.head = Var(fs.time, initialize=1)
        fs.head_law = Constraint(fs.time, rule=lambda fs, t: fs.head[t] == 10 * fs.effect[1].level[t])
        metrics["head_kpa"] = fs.head[fs.time.last()]
        metrics["spread_k"] = metrics["brine_1_c"] - metrics["brine_4_c"]

    def low(fs, metrics):
        fs.low = Constraint(fs.time, rule=lambda fs, t: fs.head[t] <= 10 * limit)

    run = plant.customize(head).simulate().transient
    assert list(run.head_kpa) == pytest.approx(list(10 * run.level_1_m), rel=1e-5)
    assert list(run.spread_k) == pytest.approx(list(run.brine_1_c - run.brine_4_c), abs=1e-6)
    limit = (run.level_1_m.iloc[0] + run.level_1_m.max()) / 2
    with pytest.raises(InfeasibleError, match="low is broken from") as refusal:
        plant.customize(head).customize(low).simulate()
    crossing = run.time_s[run.level_1_m > limit].iloc[0]
    assert float(str(refusal.value).split("from ")[1].split()[0]) == pytest.approx(crossing, abs=15)


def test_predictive_control_keeps_to_a_limit_and_another_controller_says_that_it_cannot(plant):
    free = plant.replace(controller=MPC).control().transient.feed_flow_kg_s
    least = (free.iloc[0] + free.min()) / 2
    assert least < 0.99 * free.iloc[0]

    def wetted(fs, metrics):
        fs.wetted = Constraint(expr=metrics["feed_flow_kg_s"] >= least)

    result = plant.replace(controller=MPC).customize(wetted).control()
    assert result.transient.feed_flow_kg_s.min() == pytest.approx(least, rel=1e-4)
    assert [limit.name for limit in result.active_limits] == ["wetted"]
    warnings = plant.replace(controller={"kind": "pi"}).customize(wetted).control().warnings
    assert any("wetted is broken" in warning for warning in warnings)
    assert any("does not know the limits" in warning for warning in warnings)


def test_an_objective_replaces_the_tracking(plant):
    def on_target(fs, metrics):
        fs.miss = Objective(expr=1 + ((metrics["feed_flow_kg_s"] - 155) / 10) ** 2)

    result = plant.replace(controller=MPC).customize(on_target).control()
    run = result.transient
    assert run.feed_flow_kg_s.iloc[-1] == pytest.approx(155, rel=1e-3)
    assert result.miss == pytest.approx(np.trapezoid(run.miss, run.time_s) / 600, rel=0.02)
    with pytest.raises(InputError, match="cannot honour the objective"):
        plant.replace(controller={"kind": "pi"}).customize(on_target).control()


def test_a_planned_transition_keeps_to_a_limit():
    change = polydesal.load("tripoli-load-change")
    valve = change.optimize().transient.steam_valve
    assert valve.min() < 0.78

    def gentle(fs, metrics):
        fs.gentle = Constraint(expr=metrics["steam_valve"] >= 0.79)

    assert change.customize(gentle).optimize().transient.steam_valve.min() == pytest.approx(0.79, rel=1e-3)


@pytest.mark.parametrize(
    "rule",
    [
        lambda fs, m: setattr(
            fs,
            "late",
            Constraint(fs.time, rule=lambda fs, t: fs.steam_valve[t] <= 1 if t > 100 else Constraint.Skip),
        ),
        lambda fs, m: setattr(fs, "first", Constraint(expr=fs.effect[1].level[fs.time.first()] <= 1)),
        lambda fs, m: setattr(fs, "total", Constraint(expr=sum(fs.effect[1].level.values()) <= 1)),
    ],
)
def test_a_rule_that_depends_on_the_time_is_refused(plant, rule):
    with pytest.raises(InputError, match="the same at every instant"):
        plant.customize(rule).simulate()
