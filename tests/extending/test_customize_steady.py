"""A rule gives what the same limit gives as a case key, in every study of a steady plant and of a day."""

import json

import pandas as pd
import pytest
from pyomo.environ import Constraint, Objective, Var, maximize

import polydesal
from polydesal import InfeasibleError, InputError

VARY = {"effects": [4, 7], "recovery": [0.2, 0.5], "last_effect_temperature": ["35 degC", "50 degC"]}


def small(fs, metrics):
    fs.small = Constraint(expr=metrics["area_m2"] <= 12000)


@pytest.fixture(scope="module")
def plant():
    return polydesal.load("med-tvc", {"optimize.vary": VARY, "ejector.suction_effect": 4})


def test_a_constraint_binds_like_the_case_key_and_is_saved(plant, tmp_path):
    assert plant.optimize().area_m2 > 12100
    result = plant.customize(small).optimize()
    by_key = plant.replace({"optimize.limits.area_m2.max": 12000}).optimize()
    assert result.area_m2 == pytest.approx(12000, rel=1e-5)
    assert result.water_cost_usd_m3 == pytest.approx(by_key.water_cost_usd_m3, rel=1e-6)
    result.save(tmp_path)
    saved = json.loads((tmp_path / "result.json").read_text("utf-8"))
    (limit,) = [limit for limit in saved["active_limits"] if limit["name"] == "small"]
    assert (limit["side"], limit["value"]) == ("upper", 12000)
    assert limit["marginal"] < 0
    assert saved["customized"] == ["small"]
    assert "small" in (tmp_path / "report.html").read_text("utf-8")


def test_a_simulation_checks_a_constraint_and_the_first_plant_is_unchanged(plant):
    with pytest.raises(InfeasibleError, match=r"small is .* above 12000.*customize"):
        plant.customize(small).simulate()
    assert plant.simulate().area_m2 > 12000


def test_an_impossible_constraint_is_named(plant):
    def tiny(fs, metrics):
        fs.tiny = Constraint(expr=metrics["area_m2"] <= 10)

    with pytest.raises(polydesal.SolveError, match="tiny"):
        plant.customize(tiny).optimize(vary={"recovery": [0.2, 0.5]})


def test_a_variable_a_metric_and_an_objective(plant):
    def yield_per_area(fs, metrics):
        fs.footprint = Var(initialize=1)
        fs.layout = Constraint(expr=fs.footprint == 50 + 0.02 * metrics["area_m2"])
        metrics["footprint_m2"] = fs.footprint
        fs.performance = Objective(expr=metrics["gor"], sense=maximize)

    own = plant.customize(yield_per_area)
    simulated, best = own.simulate(), own.optimize()
    assert simulated.footprint_m2 == pytest.approx(50 + 0.02 * simulated.area_m2)
    assert best.gor == pytest.approx(plant.optimize("gor", maximize=True).gor, rel=1e-5)
    with pytest.raises(InputError, match="two objectives"):
        own.optimize("area_m2")


def test_an_equation_may_take_the_place_of_a_key(plant):
    def given_area(fs, metrics):
        fs.given_recovery.unfix()
        fs.as_ordered = Constraint(expr=metrics["area_m2"] == area)

    area = plant.replace(recovery=0.3).simulate().area_m2
    result = plant.customize(given_area).simulate()
    assert result.recovery == pytest.approx(0.3, rel=1e-5)
    assert "overrides the case's recovery" in result.warnings[-1]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_sweep_applies_a_rule_at_every_point(plant, jobs):
    most = plant.replace(distillate="3000 m3/day").simulate().area_m2

    def within(fs, metrics):
        fs.site = Constraint(expr=metrics["area_m2"] <= most)
        metrics["double_gor"] = 2 * metrics["gor"]

    table = plant.customize(within).sweep(distillate=["2000 m3/day", "4000 m3/day"], jobs=jobs).points
    assert list(table.status) == ["solved", "infeasible"]
    assert table.double_gor[0] == pytest.approx(2 * table.gor[0])


def test_a_calibration_fits_a_rules_metric_and_keeps_to_its_limit(plant, tmp_path):
    def in_tonnes(fs, metrics):
        metrics["steam_t_h"] = 3.6 * metrics["steam_kg_s"]

    def few_losses(fs, metrics):
        fs.enough = Constraint(expr=metrics["gor"] >= least)

    truth = plant.replace({"losses.heat": 0.03}).simulate()
    least = 1.01 * truth.gor
    pd.DataFrame({"steam_t_h": [3.6 * truth.steam_kg_s] * 3}).to_csv(tmp_path / "log.csv", index=False)
    fitting = plant.replace({"calibration.parameters": {"losses.heat": [0, 0.1]}}).customize(in_tonnes)
    assert fitting.calibrate(tmp_path / "log.csv").design["losses.heat"] == pytest.approx(0.03, rel=1e-3)
    held = fitting.customize(few_losses).calibrate(tmp_path / "log.csv")
    assert plant.replace(held.design).simulate().gor == pytest.approx(least, rel=1e-3)
    assert [limit.name for limit in held.active_limits] == ["enough"]


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (lambda fs, metrics: metrics["area"], "no expression for the metric area.*area_m2"),
        (lambda fs, metrics: 1 / 0, "ZeroDivisionError"),
        (lambda fs, metrics: metrics["gor"] >= 5, "not in the model"),
        (lambda fs, metrics: setattr(fs, "condenser", Var()), "replaces fs.condenser"),
    ],
)
def test_a_faulty_rule_is_named(plant, rule, words):
    with pytest.raises(InputError, match=words):
        plant.customize(rule).simulate()


@pytest.mark.slow
def test_a_days_schedule_keeps_to_a_constraint():
    day = polydesal.load("nf-ro-med-day", {"scenario.steps": 4})
    most = 0.98 * day.optimize().peak_power_kw

    def connection(fs, metrics):
        fs.connection = Constraint(fs.time, rule=lambda fs, t: fs.schedule["power_kw", t] <= most)

    result = day.customize(connection).optimize()
    assert result.peak_power_kw == pytest.approx(most, rel=1e-4)
    assert any(limit.name.startswith("connection") for limit in result.active_limits)
