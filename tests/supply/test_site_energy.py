"""Sun, wind, batteries, heat pumps and reserve, on sites small enough to solve by hand."""

import cloudpickle
import numpy as np
import pytest

import polydesal
from polydesal import InfeasibleError, InputError, SpecificationError
from polydesal.flowsheets.supply import SupplyPlant

YEARLY = {"interest_rate": 0, "lifetime": "10 years", "upkeep": 0}
"""A dollar of investment costs 0.1 a year."""
DIESEL = {"part_load": "constant", "efficiency": 0.4, "steam_efficiency": 0, "hot_water_efficiency": 0}
DIESEL |= {"unit_cost": "500 USD/kW", "fuel_price": "1 USD/L", "fuel_heating_value": "10 kWh/L"}
CURVE = {"speed": ["3 m/s", "12 m/s", "25 m/s"], "power": ["0 kW", "100 kW", "100 kW"]}
TRAIN = {"effects": 8, "recovery": 0.35, "last_effect_temperature": "38 degC"}
TRAIN |= {"heating": {"steam_temperature": "65 degC"}}


@pytest.fixture
def case(demand_file):
    def make(columns, days=1, **tables):
        islanded = "prices" not in tables or "grid" not in tables["prices"]
        islanded = islanded and "grid_price_usd_kwh" not in columns
        demand = {"file": demand_file(columns, days)} | ({} if days else {"step": "1 h"})
        plain = {"plant": "supply", "demand": demand, "economics": YEARLY, "grid": {"islanded": islanded}}
        return plain | {"optimize": {"compare_without_store": False}} | tables

    return make


def test_sun_and_a_battery_carry_the_night_with_no_fuel_price(run, case):
    battery = {"charge_efficiency": 0.8, "discharge_efficiency": 0.9, "min_level": 0.25}
    result = run(case({"power_kw": [90, 90], "pv_factor": [0, 0.5]}, pv={}, battery=battery))
    stored = 90 * 12 / 0.9
    charge = stored / 0.8 / 12
    sizes = result.pv_kw, result.battery_kwh, result.battery_kw
    assert sizes == pytest.approx(((90 + charge) / 0.5, stored / 0.75, charge), rel=1e-5)
    assert result.annual_cost_usd == pytest.approx(0.1 * np.dot(sizes, (1920, 253, 968)))
    assert (result.battery_cycles, result.pv_yield_kwh_kw) == pytest.approx((365, 2190), rel=1e-5)
    assert result.design.keys() == {"pv.capacity", "battery.capacity", "battery.power"}


def test_a_battery_keeps_to_its_duration_and_to_the_site_s_own_power(run, case):
    site = case({"power_kw": [100, 100], "grid_price_usd_kwh": [0.02, 0.5]}, battery={"min_level": 0})
    assert run(site).battery_kwh == pytest.approx(1200 / 0.948, rel=1e-5)
    short = run(site, {"battery.max_duration": "4 h"})
    assert short.battery_kw == pytest.approx(1200 / 0.948 / 4, rel=1e-5)
    assert [limit.name for limit in short.active_limits] == ["battery.max_duration"]
    assert run(site, {"battery.grid_charging": False}).battery_kwh == 0


def test_power_that_costs_nothing_is_still_only_what_is_used(run, case):
    site = case({"power_kw": [100, 100], "grid_price_usd_kwh": [0.02, 0.5]}, battery={"power_cost": 0})
    assert run(site).battery_kw == pytest.approx(100 / 0.948**2, rel=1e-3)


def test_wasting_power_in_a_battery_is_a_warning(run, case):
    battery = {"capacity": "10 kWh", "power": "50 kW"}
    result = run(
        case({"power_kw": [100, 100], "grid_price_usd_kwh": [-0.1, 0.1]}, battery=battery), study="simulate"
    )
    assert any("charges and discharges at once" in warning for warning in result.warnings)


def test_simulate_asks_for_the_battery_s_power(case):
    with pytest.raises(SpecificationError, match=r"give battery\.power"):
        polydesal.load(
            case({"power_kw": [1, 1]}, prices={"grid": 0}, battery={"capacity": "5 kWh"})
        ).simulate()


def test_an_engine_burns_its_own_fuel_beside_a_gas_boiler(run, case):
    prices = {"gas": "0.04 USD/kWh", "co2": "100 USD/t"}
    result = run(case({"power_kw": [100, 100], "heat_kw": [80, 80]}, prices=prices, engine=DIESEL, boiler={}))
    costs = result.costs.set_index("item").annual_cost_usd
    assert (costs["engine fuel"], costs["gas"], result.engine_fuel_l) == pytest.approx(
        (219_000, 35_040, 219_000)
    )
    assert result.co2_t == pytest.approx(8.76 * (250 * 0.267 + 100 * 0.197))


def test_a_burner_of_gas_needs_its_price(case):
    with pytest.raises(SpecificationError, match=r"prices\.gas is missing, and \[boiler\]"):
        polydesal.load(case({"heat_kw": [1, 1]}, boiler={})).optimize()


def test_reserve_and_n_minus_1_size_the_sets(run, case):
    site = case({"power_kw": [50, 100]}, engine=DIESEL | {"units": 3}, reserve={"load": "20 %"})
    assert run(site).engine_kw == pytest.approx(120)
    assert run(site, {"reserve.n_minus_1": True}).engine_kw == pytest.approx(150)
    firm = {
        "battery": {"capacity": "100 kWh", "power": "50 kW"},
        "reserve": {"n_minus_1": True, "firm_battery": True},
    }
    assert run(site, firm).engine_kw == pytest.approx(1.5 * (100 - 80 / 4))


def test_a_stopped_set_offers_no_reserve(run, case):
    engine = DIESEL | {"units": 2, "capacity": "100 kW", "min_load": 0.3}
    engine["part_load"] = {"load": [0.3, 1], "efficiency": [0.7, 1]}
    site = case({"power_kw": [80, 95]}, engine=engine, optimize={"engine_baseline": False})
    assert list(run(site, study="simulate").schedule.engine_units_on) == [1, 1]
    assert list(run(site, {"reserve.load": "10 %"}, "simulate").schedule.engine_units_on) == [1, 2]


def test_membranes_that_can_be_shed_stand_in_for_reserve(run, case):
    ro = {"specific_energy": "4 kWh/m3", "turndown": "50 %"}
    site = case({"power_kw": [100, 100], "water_kg_s": [1, 1]}, engine=DIESEL, ro=ro, reserve={})
    assert run(site).engine_kw == pytest.approx(100 + 14.4 + 10)
    assert run(site, {"reserve.shed_ro": True}).engine_kw == pytest.approx(100 + 14.4 + 10 - 7.2)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"engine.units": 1}, SpecificationError, "needs two generating sets"),
        ({"grid.islanded": False, "prices.grid": "0.1 USD/kWh"}, SpecificationError, "without a grid"),
        ({"engine.max_capacity": "90 kW"}, InfeasibleError, r"reserve.n_minus_1 \(at least 100\)"),
        ({"engine.capacity": "52 kW", "reserve.n_minus_1": False}, InfeasibleError, "demand for reserve"),
    ],
)
def test_a_reserve_that_cannot_be_is_refused(case, changes, error, message):
    site = case({"power_kw": [50, 100]}, engine=DIESEL | {"units": 2}, reserve={"n_minus_1": True})
    with pytest.raises(error, match=message):
        polydesal.load(site, changes).optimize()


def test_an_island_is_compared_with_engines_alone(run, case):
    loads = {"power_kw": [100, 100], "pv_factor": [0, 0.5], "water_kg_s": [1, 1]}
    tables = {"engine": DIESEL, "pv": {}, "ro": {"specific_energy": "4 kWh/m3"}, "reserve": {}}
    site = case(loads, water_tank={"min_supply": "2 days"}, **tables)
    best = run(site)
    engines = 0.1 * (124.4 * 500 + 86.4 * 1500 + 172.8 * 250) + 8760 * 114.4 / 4
    assert (best.baseline_cost_usd, best.water_tank_m3) == pytest.approx((engines, 172.8))
    assert best.baseline_saving_usd > 0
    assert run(site, best.design, "simulate").baseline_cost_usd == pytest.approx(engines)


def test_wind_comes_in_whole_turbines(run, case):
    wind = {"rating": "100 kW", "unit_cost": "1000 USD/kW"}
    result = run(
        case({"power_kw": [130, 130], "wind_factor": [0.5, 0.5]}, prices={"grid": "0.2 USD/kWh"}, wind=wind)
    )
    assert (result.wind_turbines, result.wind_kw) == pytest.approx((3, 300))
    assert result.wind_curtailed_mwh == pytest.approx(20 * 8.76, rel=1e-5)


def test_arrays_share_an_area(run, case):
    pv = {"unit_cost": "500 USD/kW", "max_area": "930 m2", "azimuth": 0, "tilt": 60, "arrays": {"south": {}}}
    result = run(
        case(
            {"power_kw": [500] * 12}, prices={"grid": "0.3 USD/kWh"}, pv=pv, weather={"sample": "greensboro"}
        )
    )
    assert (result.pv_kw, result.pv_south_kw) == pytest.approx((100, 100), rel=1e-5)
    assert result.design["pv.capacity"] == "0 kW"
    assert result.design["pv.arrays.south.capacity"].startswith("100")


def test_a_heat_pump_takes_the_base_and_an_electric_boiler_the_peak(run, case):
    tables = {"heat_pump": {"temperature": "55 degC", "unit_cost": "2000 USD/kW"}, "electric_boiler": {}}
    loads = {"heat_kw": [100] * 11 + [300]}
    result = run(case(loads, prices={"grid": "0.1 USD/kWh"}, ambient={"temperature": "25 degC"}, **tables))
    assert (result.heat_pump_kw, result.electric_boiler_kw) == pytest.approx((100, 200), rel=1e-5)
    assert result.heat_pump_cop == pytest.approx(3.3315, rel=1e-4)  # oemof.thermal's, from 20 to 60 degC


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"pv": {"tilt": "20 kW"}}, "pv.tilt.*degrees"),
        ({"pv": {"mount": "tracker", "tilt": 30}}, "leave out tilt"),
        ({"pv": {}}, r"\[pv\] needs weather.file, or the column pv_factor"),
        ({"battery": {"capacity": "1 kWh", "existing": True}}, "needs a power"),
        ({"wind": {"curve": CURVE, "capacity": "150 kW"}}, "whole number of turbines of 100 kW"),
        ({"wind": {"curve": CURVE}, "weather": {"sample": "greensboro"}}, "wind.hub_height is missing"),
        ({"solar_heat": {"grade": "steam"}}, "needs a trough"),
        ({"engine": {"fuel_co2": "0.3 kg/kWh"}}, "needs fuel_price"),
        ({"heat_pump": {}, "hot_water": {"return_temperature": "85 degC"}}, "supplied at 100 degC"),
    ],
)
def test_keys_that_cannot_be_meant_are_refused(case, table, message):
    with pytest.raises(polydesal.PolydesalError, match=message):
        polydesal.load(case({"power_kw": [1, 1], "heat_kw": [1, 1]}, prices={"grid": 0}, **table)).optimize()


def test_a_factor_in_kilowatts_is_refused(case):
    with pytest.raises(InputError, match=r"pv_factor is 350.*scale"):
        polydesal.load(case({"power_kw": [1, 1], "pv_factor": [0, 350]}, pv={})).optimize()


@pytest.mark.parametrize("kind", ["mpc", "follow-power", "perfect-foresight"])
def test_control_stores_the_sun_for_the_night(run, case, kind):
    loads = {"power_kw": [100] * 48, "pv_factor": ([0.5] * 12 + [0] * 12) * 2}
    sizes = {"pv": {"capacity": "400 kW"}, "battery": {"capacity": "500 kWh", "power": "100 kW"}}
    controller = {"kind": kind, "prediction_horizon": "24 h", "terminal_value": 0.5}
    site = case(
        loads, None, engine=DIESEL | {"capacity": "200 kW"}, reserve={}, controller=controller, **sizes
    )
    schedule = run(site, study="control").schedule
    assert schedule.engine_power_kw[:24].sum() == pytest.approx(1200 - 400 * 0.948, rel=1e-4)
    assert schedule.filter(like="unmet").to_numpy().max() < 1e-4


@pytest.fixture
def solar_med(case):
    tables = {"solar_heat": {}, "heat_store": {"volume_cost": "150 USD/m3"}, "water_tank": {}}
    tables |= {"med": {"train": TRAIN}, "weather": {"sample": "miami"}, "prices": {"grid": "0.1 USD/kWh"}}
    return case({"water_kg_s": [10] * 24}, **tables)


@pytest.mark.slow
def test_the_distiller_s_temperature_is_best_for_the_field_and_the_tank_too(run, solar_med):
    key = "med.train.heating.steam_temperature"
    best = run(
        solar_med,
        {
            "med.vary": {"heating.steam_temperature": ["45 degC", "72 degC"]},
            "solar_heat.collector": "flat-plate",
        },
    )
    chosen, spread = float(best.design[key].split()[0]), best.hot_water_spread_k
    assert 46 < chosen < 71
    assert best.solar_heat_temperature_c == pytest.approx(chosen + 10)
    assert best.hot_water_supply_c == pytest.approx(chosen + 5 + spread)
    assert best.heat_store_kwh == pytest.approx(1.163 * spread * best.heat_store_m3)
    assert best.schedule.med_hot_water_kw.min() < 0
    for other in (chosen - 3, chosen + 3):
        assert (
            run(solar_med, {key: f"{other} degC", "solar_heat.collector": "flat-plate"}).annual_cost_usd
            > best.annual_cost_usd
        )
    again = run(solar_med, best.design | {"solar_heat.collector": "flat-plate"}, "simulate")
    assert again.annual_cost_usd == pytest.approx(best.annual_cost_usd, rel=1e-5)


@pytest.mark.slow
def test_a_distiller_that_is_not_built_does_not_heat_the_loop(run, case):
    tables = {"solar_heat": {}, "heat_store": {}, "heat_pump": {}, "weather": {"sample": "miami"}}
    loads = {"water_kg_s": [1] * 24, "heat_kw": [500] * 24}
    site = case(loads, prices={"grid": "0.3 USD/kWh", "water": "0.5 USD/m3"}, **tables)
    vary = {"heating.steam_temperature": ["60 degC", "72 degC"]}
    offered = run(site, {"med": {"train": TRAIN, "vary": vary}})
    assert offered.annual_cost_usd == pytest.approx(run(site).annual_cost_usd, rel=1e-6)
    assert offered.design["med.capacity"] == "0 m3/day"


@pytest.mark.slow
def test_a_trough_follows_the_motive_steam_and_plates_cannot_drive_an_ejector(run, solar_med):
    ejector = {"med.train.ejector.motive_pressure": "10 bar", "heat_store": None}
    with pytest.raises(InfeasibleError, match="steam"):
        polydesal.load(solar_med, ejector).optimize()
    result = run(solar_med, ejector | {"solar_heat": {"collector": "large-trough", "grade": "steam"}})
    assert result.solar_heat_temperature_c == pytest.approx(179.9 + 15, abs=0.1)  # the steam tables


@pytest.mark.slow
def test_a_distiller_that_only_wins_when_well_designed_is_found(run, case):
    """As the case gives it, it is dearer than bought water; and an idle one has no best design."""
    med = {"train": TRAIN | {"effects": 2}, "vary": {"effects": [2, 9]}}
    site = case(
        {"water_kg_s": [50, 50]},
        prices={"grid": 0, "gas": "0.015 USD/kWh", "water": "4 USD/m3"},
        boiler={},
        med=med,
    )
    assert run(site, {"med.vary": None}).med_m3_day == 0
    assert run(site).med_m3_day == pytest.approx(4320)


def test_a_plant_can_be_sent_to_a_second_process():
    """Otherwise the comparisons of a year fall back to this one, in silence."""
    plant = SupplyPlant(polydesal.load("island", {"demand.days": 1, "pv": None, "weather": None}).inputs)
    copy = cloudpickle.loads(cloudpickle.dumps(plant.variant({})))
    assert copy.ratings == plant.ratings


def test_a_vendor_s_table_can_replace_a_named_curve(case):
    table = {"load": [0.5, 1], "efficiency": [0.9, 1]}
    plant = polydesal.load(case({"power_kw": [1, 1]}, engine=DIESEL), {"engine.part_load": table})
    assert plant.inputs.engine.part_load.efficiency == [0.9, 1]


def test_a_tank_meets_a_demand_that_the_forecast_missed(run, case):
    """The plant is at full load, so the tank cannot return to its plan for the rest of the day."""
    loads = {"water_kg_s": [1.5] + [1.0] * 47}
    tables = {
        "ro": {"specific_energy": "4 kWh/m3", "capacity": "87.4 m3/day"},
        "water_tank": {"capacity": "50 m3"},
    }
    controller = {"forecast": "persistence", "initial_level": 0.5, "terminal_value": 3}
    result = run(
        case(loads, None, prices={"grid": "0.3 USD/kWh"}, controller=controller, **tables), study="control"
    )
    assert result.unmet_cost_usd == 0
