import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import polydesal
from polydesal.errors import InputError
from polydesal.flowsheets.membranes.day.inputs import step_means
from polydesal.properties import ions

RO_DAY = {"cells_per_element": 1, "scenario.steps": 4}
COLUMNS = "time,Sea temperature [degF],water_demand_m3_h,Electricity price [USD/MWh]\n"


@pytest.fixture(scope="module")
def days():
    plant = polydesal.load("nf-ro-med-day", {"scenario.steps": 4, "med.effects": 4})
    return plant.simulate(), plant.optimize()


@given(st.lists(st.floats(0, 10), min_size=1, max_size=48), st.integers(2, 96))
def test_step_means_keep_the_days_total(values, steps):
    means = step_means(values, steps)
    assert means.mean() == pytest.approx(np.mean(values), abs=1e-9)
    assert min(values) - 1e-9 <= means.min() <= means.max() <= max(values) + 1e-9


def test_a_flat_day_is_the_steady_plant():
    steady = polydesal.load("ro", cells_per_element=1).simulate().metrics
    day = polydesal.load("ro", RO_DAY).simulate().metrics
    for name in (
        "recovery",
        "product_kg_s",
        "product_salinity_ppm",
        "specific_energy_kwh_m3",
        "water_cost_usd_m3",
    ):
        assert day[name] == pytest.approx(steady[name], rel=1e-7)


@pytest.mark.slow
def test_the_product_tank_holds_the_difference_and_the_day_repeats(days):
    for result in days:
        schedule = result.tables["schedule"]
        stored = 6 * (schedule.production_m3_h - schedule.demand_m3_h) / (10 * 10000 / 24)
        levels = schedule.product_tank_level.to_numpy()
        assert levels - np.roll(levels, 1) == pytest.approx(stored, abs=1e-8)
        assert result.closure.keys() >= set(ions.IONS)
        assert max(result.closure.values()) < 1e-7


@pytest.mark.slow
def test_the_schedule_obeys_its_limits_and_avoids_the_dear_hours(days):
    even, best = days
    schedule = best.tables["schedule"]
    assert best.warnings == []
    assert best.metrics["product_m3_day"] == pytest.approx(even.metrics["product_m3_day"])
    saving = even.metrics["running_cost_usd_day"] - best.metrics["running_cost_usd_day"]
    assert best.metrics["saving_usd_day"] == pytest.approx(saving)
    assert saving > 0.05 * even.metrics["running_cost_usd_day"]
    by_price = schedule.sort_values("electricity_price_usd_kwh").power_kw
    assert by_price.iloc[0] > 1.1 * by_price.iloc[-1]
    assert schedule.filter(like="_load").to_numpy() == pytest.approx(0.8, abs=0.3 + 1e-6)


@pytest.mark.slow
def test_with_one_price_the_best_schedule_is_even_and_with_two_it_is_not():
    plant = polydesal.load("ro", RO_DAY | {"scenario.demand": [0.6, 1.0]})
    assert np.ptp(plant.optimize().tables["schedule"].production_m3_h) < 0.1
    plant.update({"scenario.electricity_price": ["0.3 USD/kWh", "-0.01 USD/kWh"]})
    production = plant.optimize().tables["schedule"].production_m3_h
    assert production[:2].max() < 0.8 * production[2:].min()


def test_a_small_tank_makes_production_follow_the_demand():
    changes = {"scenario.demand": ["250 m3/h", "400 m3/h"], "tanks.product": "500 m3"}
    schedule = polydesal.load("ro", RO_DAY | changes).simulate().tables["schedule"]
    assert list(schedule.production_m3_h) == pytest.approx([287.5, 287.5, 362.5, 362.5])
    assert (schedule.product_tank_level.min(), schedule.product_tank_level.max()) == pytest.approx((0.1, 1))


def test_profiles_come_from_a_table_in_its_own_units_and_start(tmp_path):
    path = tmp_path / "day.csv"
    rows = ["01 12:00,86,400,200", "01 18:00,86,400,200", "02 00:00,68,300,40", "02 06:00,68,300,40"]
    path.write_text(COLUMNS + "".join(f"2026-07-{row}\n" for row in rows))
    schedule = polydesal.load("ro", RO_DAY | {"scenario.file": path}).simulate().tables["schedule"]
    assert list(schedule.seawater_temperature_c) == pytest.approx([20, 20, 30, 30])
    assert list(schedule.demand_m3_h) == pytest.approx([300, 300, 400, 400])
    assert list(schedule.electricity_price_usd_kwh) == pytest.approx([0.04, 0.04, 0.2, 0.2])
    assert schedule.ro_pressure_bar[0] > schedule.ro_pressure_bar[2]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (COLUMNS + "2026-07-01 00:00,68,300,40\n2026-07-01 01:00,68,300,40\n", "covers 2 h"),
        ("wind\n1\n2\n", "none of the columns"),
        ("seawater_temperature_c\n25\n298\n", "reaches 298"),
        ("water_demand_m3_h\n0\n0\n", "zero all day"),
    ],
)
def test_a_wrong_table_is_refused(tmp_path, text, words):
    (tmp_path / "day.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        polydesal.load("ro", RO_DAY | {"scenario.file": tmp_path / "day.csv"}).simulate()


def test_a_misnamed_column_is_reported(tmp_path):
    (tmp_path / "day.csv").write_text("sea_temperature_c,price\n25,0.1\n26,0.2\n")
    result = polydesal.load("ro", RO_DAY | {"scenario.file": tmp_path / "day.csv"}).simulate()
    assert "ignored price" in result.warnings[0]


@pytest.mark.slow
def test_control_lies_between_foresight_and_the_rule():
    changes = {"scenario.demand": [0.6, 0.9], "scenario.electricity_price": ["0.04 USD/kWh", "0.2 USD/kWh"]}
    result = polydesal.load("ro", RO_DAY | changes, controller={"horizons": ["6 h", "24 h"]}).control()
    costs = result.tables["horizons"].running_cost_usd_day
    assert result.failed_steps == 0
    assert result.perfect_foresight_usd_day * (1 - 1e-5) < costs.min() <= costs.max()
    assert costs.max() < result.study_store_rule_usd_day
