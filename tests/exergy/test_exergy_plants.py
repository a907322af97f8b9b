"""The analysis of whole plants, as users ask for it."""

import json

import pytest
from typer.testing import CliRunner

import polydesal
from polydesal.cli import studies
from polydesal.errors import InputError

SMALL = {"effects": 4, "optimize.limits": None}
SPAN = {
    "heating.steam_temperature": ["55 degC", "75 degC"],
    "last_effect_temperature": ["37 degC", "48 degC"],
}


@pytest.fixture(scope="module")
def solved():
    plant = polydesal.load("med-exergy", SMALL)
    plant.simulate()
    return plant


@pytest.fixture
def med(solved):
    """Analyses one compiled plant with some keys changed."""
    yield lambda **keys: solved.update(keys).simulate().exergy()
    solved.update(exergy=None, seawater={"temperature": "25 degC"}, pumps={"specific_energy": "1.6 kJ/kg"})


@pytest.fixture(scope="module")
def cogeneration():
    return polydesal.load("cgam")


@pytest.fixture(scope="module")
def cgam(cogeneration):
    return cogeneration.update(exergy=None).simulate().exergy()


def test_units_add_up_to_the_plant_and_the_sankey_conserves(med):
    result = med()
    units, bands = result.components, result.exergy_sankey
    assert units.destruction_kw.is_monotonic_decreasing
    assert units.destruction_kw.sum() == pytest.approx(result.exergy_destruction_kw)
    assert units.loss_kw.sum() == pytest.approx(result.exergy_loss_kw)
    entering, leaving = (bands.groupby(end).exergy_kw.sum() for end in ("target", "source"))
    for node in ("plant", "lost", "destroyed"):
        assert entering[node] == pytest.approx(leaving[node])
    assert result.exergy().tables.keys() == result.tables.keys() >= {"streams", "costs", "products"}


def test_water_costs_the_annual_cost_less_the_credit_for_the_condensate(med):
    result = med()
    streams = result.exergy_streams.set_index("stream")
    steam, condensate = (streams.loc[f"effect[1].heating_{end}"] for end in ("inlet", "outlet"))
    assert steam.cost_usd_h == pytest.approx(2 * 3.6 * result.steam_kg_s)
    assert condensate.cost_usd_kwh_exergy == pytest.approx(steam.cost_usd_kwh_exergy)
    credit = condensate.cost_usd_h / (45000 / 24)
    assert result.allocated_water_cost_usd_m3 + credit == pytest.approx(result.water_cost_usd_m3)
    assert streams.cost_usd_h.min() >= 0


def test_impact_follows_the_steam_when_pumps_and_equipment_have_none(med):
    results = [
        med(seawater={"temperature": sea}, exergy={"impacts": {"electricity": "0 kg/kWh"}})
        for sea in ("18 degC", "27 degC")
    ]
    methane = 44.009 / 16.043 / 50.03e3 / 0.9  # kg of CO2 for each kJ of heat
    for result in results:
        assert result.water_impact_kg_m3 * result.gor == pytest.approx(992 * 2333.0 * methane, rel=1e-3)
    assert results[0].gor < 0.99 * results[1].gor


def test_the_users_factors_in_points(med):
    factors = {
        "electricity": "20 mPt/kWh",
        "heat": "5 mPt/MJ",
        "per_area": "2 Pt/m2",
        "equipment.effect": "1000 Pt",
    }
    result = med(exergy={"impacts": factors})
    equipment = (2e3 * result.area_m2 + 4 * 1e6) / (20 * 7884)
    fuel = 20 * result.pump_power_kw + 18 * result.heat_input_kw
    assert result.water_impact_mpt_m3 == pytest.approx((fuel + equipment) / (45000 / 24))
    destroyed = fuel * result.exergy_destruction_kw / result.exergy_fuel_kw
    assert result.exergoenvironmental_factor == pytest.approx(equipment / (equipment + destroyed))
    assert result.component_impacts.equipment_mpt_h.sum() == pytest.approx(equipment)


def test_the_dead_state_follows_the_sea_or_the_case_on_one_compiled_model(solved, med):
    model, usual = solved.model, med()
    stated = med(exergy={"dead_state": {"temperature": "10 degC", "salinity": "35 g/kg"}})
    before, after = (r.components.set_index("unit").destruction_kw["effect[1]"] for r in (usual, stated))
    assert after == pytest.approx(before * 283.15 / 298.15)
    warm = med(exergy=None, seawater={"temperature": "28 degC"})
    assert warm.dead_state.loc[0, ["temperature_c", "salinity_g_kg"]].tolist() == pytest.approx([28, 42])
    assert solved.model is model


def test_an_earlier_result_is_analysed_at_its_own_solution(solved, med):
    earlier, expected = solved.simulate(), med().exergy_efficiency
    assert med(seawater={"temperature": "20 degC"}).exergy_efficiency != pytest.approx(expected, rel=0.01)
    assert earlier.exergy().exergy_efficiency == pytest.approx(expected)


def test_distillate_from_fresh_water_is_still_the_product():
    result = polydesal.load("med-forward", {"effects": 3, "seawater.salinity": "0 g/kg"}).simulate().exergy()
    assert result.products["product"].tolist() == ["water"]
    assert result.least_work_kwh_m3 == pytest.approx(0, abs=1e-3)


def test_an_outlet_can_be_named_a_product(med):
    usual, sold = med(), med(exergy={"outlets": {"brine_pump.outlet": "heat"}})
    brine = usual.exergy_streams.set_index("stream").exergy_kw["brine_pump.outlet"]
    assert sold.exergy_product_kw == pytest.approx(usual.exergy_product_kw + brine)
    assert sold.products.cost_usd_h.sum() == pytest.approx(usual.products.cost_usd_h.sum())
    assert sold.allocated_water_cost_usd_m3 < usual.allocated_water_cost_usd_m3
    assert 0 < sold.allocated_heat_cost_usd_kwh < 0.1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"dead_state": {"temperature": "90 degC"}}, "exergy.dead_state.temperature.*at most 60 degC"),
        ({"impacts": {"heat": "5 mPt/kWh", "electricity": "400 gCO2/kWh"}}, "in kg and .* in points"),
        ({"impacts": {"heat": "5 mPt/kWh", "electricity": None}}, "exergy.impacts.electricity is missing"),
        ({"impacts": {"equipment": {"efect": "3 t"}}}, "Did you mean effect"),
        ({"outlets": {"brine_pump.outlt": "loss"}}, "Did you mean brine_pump.outlet"),
        ({"loss_shares": {"condenser": 0.5}}, "add up to 0.5"),
        ({"loss_shares": {"condensor": 1}}, "Did you mean condenser"),
    ],
)
def test_bad_keys_are_named(med, keys, message):
    with pytest.raises(InputError, match=message):
        med(exergy=keys)


def test_cogeneration_splits_its_whole_cost_and_its_carbon(cgam):
    assert cgam.products.cost_usd_h.sum() == pytest.approx(3600 * cgam.cost_usd_s)
    fuel = cgam.streams.set_index("stream").flow_kg_s["combustor.fuel_inlet"]
    assert cgam.products.impact_kg_h.sum() == pytest.approx(3600 * fuel * 44.009 / 16.043)
    streams = cgam.exergy_streams.set_index("stream").cost_usd_kwh_exergy
    gas = streams[
        ["combustor.outlet", "expander.outlet", "regenerator.hot_outlet", "hp_economiser.hot_outlet"]
    ]
    assert gas.max() == pytest.approx(gas.min())
    gas_bill = 3600 * fuel * 50.03e6 * 4e-9
    assert cgam.exergy_fuel_cost_usd_h == pytest.approx(gas_bill, rel=2e-4)
    assert streams["compressor.power"] == pytest.approx(cgam.allocated_power_cost_usd_kwh)


@pytest.mark.parametrize(("factor", "kg_for_each_kg"), [("3.1 kg/kg", 3.1), ("70 g/MJ", 0.07 * 50.03)])
def test_a_fuel_has_its_impact_by_mass_or_by_heating_value(cogeneration, factor, kg_for_each_kg):
    result = cogeneration.update({"exergy.impacts.fuel": factor}).simulate().exergy()
    fuel = result.streams.set_index("stream").flow_kg_s["combustor.fuel_inlet"]
    assert result.products.impact_kg_h.sum() == pytest.approx(3600 * fuel * kg_for_each_kg, rel=2e-4)


def test_hot_cooling_water_is_still_a_loss():
    keys = {"chiller.kind": "electric", "chiller.cooling_water_temperature": "43 degC"}
    result = polydesal.load("absorption-chiller", keys).simulate().exergy()
    assert result.products["product"].tolist() == ["cooling"]
    assert result.allocated_cooling_cost_usd_kwh == pytest.approx(result.cooling_cost_usd_kwh)


def test_a_loss_can_be_charged_to_chosen_units(cogeneration, cgam):
    on_steam = cogeneration.update({"exergy.loss_shares.hp_evaporator": 1}).simulate().exergy()
    charged = on_steam.component_costs.set_index("unit").charged_losses_usd_h
    stack = on_steam.exergy_streams.set_index("stream").cost_usd_h["hp_economiser.hot_outlet"]
    assert charged["hp_evaporator"] == pytest.approx(stack) == charged.sum()
    assert on_steam.allocated_power_cost_usd_kwh < cgam.allocated_power_cost_usd_kwh


def test_four_products_each_bear_their_own_equipment():
    """Dearer membranes must fall on the water alone, and a dearer chiller on the cooling alone."""
    plant = polydesal.load("cchp-hybrid")

    def split(changes):
        return plant.update(changes).simulate().exergy().products.set_index("product").cost_usd_h

    usual = split({})
    assert set(usual.index) == {"power", "heat", "cooling", "water"}
    assert usual.sum() * 7884 == pytest.approx(plant.simulate().annual_cost_usd)
    for product, change in (
        ("water", {"costs.site_share": 0.9, "costs.membrane_price": "90 USD/m2"}),
        ("cooling", {"chiller.absorption_price": "2000 USD/kW"}),
    ):
        rise = split(change) - usual
        assert rise[product] == pytest.approx(rise.sum())
        assert rise[product] > 0.1
        usual += rise


def test_a_limit_on_efficiency_has_its_price(solved):
    def cheapest(least):
        return solved.replace({"optimize.limits.exergy_efficiency.min": least}).optimize(vary=SPAN)

    first, second = cheapest(0.07), cheapest(0.071)
    assert (first.exergy_efficiency, second.exergy_efficiency) == pytest.approx((0.07, 0.071), abs=1e-7)
    prices = [a.marginal for r in (first, second) for a in r.active_limits if a.name == "exergy_efficiency"]
    slope = (second.water_cost_usd_m3 - first.water_cost_usd_m3) / 0.001
    assert slope == pytest.approx(sum(prices) / 2, rel=0.01)


def test_one_products_impact_is_made_least_through_the_equations_of_the_network():
    plant, key = polydesal.load("cgam"), "turbine.pressure_ratio"
    best = plant.optimize("power_impact_kg_kwh", vary={key: [6, 18]})
    ratio = best.design[key]
    assert 6.1 < ratio < 17.9
    for other in (ratio - 0.1, ratio + 0.1):
        assert plant.update({key: other}).simulate().exergy().power_impact_kg_kwh > best.power_impact_kg_kwh


def test_a_misspelt_exergy_metric_gets_a_suggestion(solved):
    with pytest.raises(InputError, match="Did you mean exergy_efficiency"):
        solved.optimize("exergy_eficiency", vary=SPAN)


def test_the_command_adds_the_metrics_and_refuses_a_transient():
    run = CliRunner().invoke
    printed = json.loads(run(studies.app, ["simulate", "absorption-chiller", "--exergy", "--json"]).stdout)
    assert 0 < printed["metrics"]["exergy_efficiency"] < 1
    assert printed["closure"].keys() >= {"exergy", "cost", "impact", "entropy"}
    refused = run(studies.app, ["simulate", "tripoli-motive", "--exergy", "--json"])
    assert refused.exit_code == 2
    assert "needs a steady plant" in json.loads(refused.stdout)["error"]
