"""Escalation, replacements, grants and currencies, against sums by hand."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import polydesal
from polydesal import InputError
from polydesal.costing.finance import Horizon, payback, rate_of_return
from polydesal.flowsheets.supply.demand import read_site

ENGINE = {"part_load": "constant", "efficiency": 0.4, "steam_efficiency": 0, "hot_water_efficiency": 0}
ENGINE |= {"min_load": 0, "unit_cost": "1000 USD/kW"}
DIRHAMS = {"currency": "AED", "per_usd": 3.6725}


@pytest.fixture
def plant(demand_file):
    """A steady 1000 kW, from the grid at 0.15 USD/kWh or from an engine at 0.1."""

    def plant(changes=None, **columns):
        loads = demand_file({"power_kw": [1000, 1000], **columns}, days=1)
        case = {"plant": "supply", "demand": {"file": loads}, "optimize": {"runners_up": 0}, "engine": ENGINE}
        case["prices"] = {"gas": "0.04 USD/kWh", "grid": "0.15 USD/kWh"}
        return polydesal.load(case, changes)

    return plant


rates = st.floats(-0.05, 0.3)


@given(rates, rates, st.integers(1, 50))
def test_the_present_worth_is_the_sum_over_the_years(interest, escalation, years):
    horizon = Horizon(interest, years)
    expected = sum(((1 + escalation) / (1 + interest)) ** year for year in range(1, years + 1))
    assert horizon.present_worth(escalation) == pytest.approx(expected, rel=1e-9)
    assert horizon.payments(escalation) @ horizon.discounts == pytest.approx(expected, rel=1e-9)
    aged = sum(((1 + escalation) / (1 + interest)) ** n * 0.995 ** (n - 1) for n in range(1, years + 1))
    assert horizon.mean_output(0.005, escalation) == pytest.approx(aged / expected)


@pytest.mark.parametrize(
    ("years", "life", "replaced", "left"),
    [
        (20, 10, [10], 0),
        (25, 10, [10, 20], 0.5),
        (20, 7.5, [8, 15], 1 / 3),
        (20, 25, [], 0.2),
        (10.5, 5, [5, 10], 0.9),
    ],
)
def test_a_unit_is_replaced_before_the_last_year(years, life, replaced, left):
    horizon = Horizon(0.07, years)
    assert horizon.ends[horizon.replacements(life) > 0].tolist() == replaced
    assert horizon.life_left(life) == pytest.approx(left)
    assert horizon.payments() @ horizon.discounts == pytest.approx((1 - 1.07**-years) / 0.07)


def test_returns_and_paybacks_by_hand():
    years = np.arange(4.0)
    assert rate_of_return(years, np.array([-100, 0, 0, 133.1])) == pytest.approx(0.1)
    assert rate_of_return(years, np.array([-100, 50.0, 0, 0])) == pytest.approx(-0.5)
    assert math.isnan(rate_of_return(years, np.array([-100, -1.0, -1, -1])))
    assert math.isnan(rate_of_return(years, np.array([5, 1.0, 1, 1])))
    assert payback(years, np.array([-100, 120, -50, 60.0])) == 2.5
    assert payback(years, np.array([-100, 120, 0, -60.0])) == math.inf


def test_every_cash_flow_by_hand(plant, tmp_path):
    engine = {
        "life": "8 years",
        "replacement_cost": "600 USD/kW",
        "grant": "30 %",
        "fixed_cost": "200000 USD",
    }
    engine |= {"upkeep": "15 USD/kW/year", "running_cost": "0.01 USD/kWh"}
    escalation = {"grid": "2 %", "gas": "1 %", "upkeep": "0.5 %", "co2": "5 %"}
    economics = {"escalation": escalation, "salvage": True, "tax": "20 %"}
    result = plant({"engine": engine, "economics": economics, "prices.co2": "10 USD/t"}).optimize()
    year, installed = np.arange(21), 1.2e6
    flows = 8.76e6 * (0.15 * 1.02**year - 0.1 * 1.01**year - 0.197 / 0.4 * 0.01 * 1.05**year)
    flows -= (87_600 + 0.015 * installed) * 1.005**year
    flows[[8, 16, 20]] -= 0.6 * installed * np.array([1, 1, -0.5])
    flows = np.append(-0.7 * installed, 0.8 * flows[1:])
    table, worth = result.tables["cash_flow"], flows @ 1.07**-year
    assert result.investment_usd == pytest.approx(installed)
    assert table.net_usd.tolist() == pytest.approx(flows, rel=1e-5)
    assert result.net_present_value_usd == pytest.approx(worth, rel=1e-5)
    assert table.discounted_cumulative_usd.iloc[-1] == pytest.approx(worth, rel=1e-5)
    assert result.baseline_life_cycle_cost_usd - result.life_cycle_cost_usd == pytest.approx(worth, rel=1e-5)
    assert flows @ (1 + result.irr) ** -year == pytest.approx(0, abs=10)
    assert np.interp(result.payback_years, year, flows.cumsum()) == pytest.approx(0, abs=10)
    assert result.optimality_gap < 0.01
    assert {"grant", "replacement", "salvage"} < set(result.tables["costs"]["item"])


@pytest.mark.parametrize(
    ("changes", "built"),
    [
        ({"engine.fixed_cost": "2800000 USD"}, True),
        ({"engine.fixed_cost": "2860000 USD"}, False),
        ({"engine.life": "2 years"}, False),
        ({"economics.escalation.gas": "5 %"}, False),
        ({"engine.unit_cost": "4000 USD/kW"}, False),
        ({"engine.unit_cost": "4000 USD/kW", "engine.grant": "10 %"}, True),
    ],
)
def test_the_money_keys_decide_what_is_built(plant, changes, built):
    """The engine saves 438,000 USD a year, which pays for 3,828,900 USD."""
    result = plant(changes).optimize()
    assert result.engine_kw == pytest.approx(1000 * built, abs=1e-2)
    assert result.annual_cost_usd <= 1_314_000 * (1 + 1e-7)
    assert math.isnan(result.irr) != built


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"engine.replacement_cost": "50 %"}, "replacement_cost needs a life"),
        ({"engine.upkeep": "0.01 USD/kWh"}, "upkeep must be a share .* or a price for each kW"),
        ({"economics.nominal_interest_rate": "8 %"}, "needs money.inflation"),
        (
            {"economics": {"nominal_interest_rate": 0.1, "interest_rate": 0.1}, "money.inflation": 0},
            "not both",
        ),
        ({"money.currency": "AED"}, "needs per_usd"),
        ({"money.currency": "dirham"}, 'money.currency = "dirham": .* three letters'),
        ({"money.cost_year": 2025}, "needs inflation"),
        ({"prices.grid": "0.38 AED/kWh"}, 'prices.grid = "0.38 AED/kWh": AED has no exchange rate'),
        ({"prices.grid": "€0.2/kWh", "money": DIRHAMS}, "money.other_rates.EUR"),
        ({"prices.grid": "0.2 $/kWh", "money": {"currency": "AUD", "per_usd": 1.5}}, "of AUD or of USD"),
    ],
)
def test_bad_money_is_refused(plant, changes, message):
    with pytest.raises(InputError, match=message):
        plant(changes)


@pytest.mark.parametrize(
    "text", ["0.38 AED/kWh", "AED 380/MWh", "38 fils/kWh", "0.38 درهم/kWh", "0.19 EUR/kWh"]
)
def test_a_price_in_the_cases_currency_leaves_no_trace(plant, text):
    for rate in (3.6725, 5):
        money = {"currency": "aed", "per_usd": rate, "other_rates": {"EUR": rate / 2}}
        assert plant({"prices.grid": text, "money": money}).inputs.prices.grid == pytest.approx(0.38 / rate)
    with pytest.raises(InputError, match="no exchange rate"):
        plant({"prices.grid": text})


@pytest.mark.parametrize(
    ("header", "column", "usd"),
    [
        ("grid_price_aed_kwh", None, 2 / 3.6725),
        ("grid_price_usd_kwh", None, 2),
        ("Spot (AED/MWh)", "Spot", 2e-3 / 3.6725),
        ("Spot", "Spot", 2 / 3.6725),
        ("Spot", {"column": "Spot", "unit": "fils/kWh"}, 0.02 / 3.6725),
    ],
)
def test_a_column_of_prices_may_be_in_the_cases_currency(plant, header, column, usd):
    mapped = {"demand.columns.grid_price_usd_kwh": column} if column else {}
    site = read_site(plant({"money": DIRHAMS, **mapped}, **{header: [2, 2]}).inputs)
    assert site.series["grid_price_usd_kwh"] == pytest.approx(usd)


@pytest.mark.parametrize(
    ("fields", "rate"), [({}, 3.6725), ({"currency": "USD"}, 1), ({"country": "USA"}, 1)]
)
def test_a_tariff_file_is_in_the_cases_currency_unless_it_says(plant, tmp_path, fields, rate):
    (tmp_path / "rate.json").write_text(json.dumps({"energyratestructure": [[{"rate": 0.38}]], **fields}))
    site = read_site(plant({"money": DIRHAMS, "prices.tariff_file": tmp_path / "rate.json"}).inputs)
    assert site.series["grid_price_usd_kwh"] == pytest.approx(0.38 / rate)
    assert any("read in AED" in note for note in site.notes) == (not fields)


def test_default_costs_are_brought_to_the_cost_year_and_listed(plant):
    money = DIRHAMS | {"cost_year": 2026, "inflation": "3 %"}
    result = plant({"money": money, "boiler.cost_exponent": 1, "engine": None}, heat_kw=[100, 100]).optimize()
    assert result.investment_usd == pytest.approx(100 * 205 * 1.03**4)
    assert result.tables["currency"].to_dict("records") == [DIRHAMS | {"cost_year": 2026}]
    (row,) = result.tables["default_costs"].itertuples()
    assert (row.key, row.of_year, row.taken_as) == (
        "boiler.unit_cost",
        "2022",
        f"{205 * 1.03**4 * 3.6725:.6g} AED/kW",
    )


def test_any_plant_takes_a_currency_in_its_keys_and_its_sweeps():
    usual = polydesal.load("med-tvc", {"prices.grid": "0.2 USD/kWh"}).simulate()
    plant = polydesal.load(
        "med-tvc", {"money": {"currency": "QAR", "per_usd": 4}, "prices.grid": "1 QAR/kWh"}
    )
    swept = plant.sweep({"prices.grid": "0.4,0.8"}, jobs=1)
    assert swept.tables["points"].water_cost_usd_m3[1] == pytest.approx(usual.water_cost_usd_m3)
    assert swept.tables["currency"].currency[0] == "QAR"


def test_a_batterys_money_keys_reach_its_cells_and_its_inverter(plant):
    battery = {"capacity": "400 kWh", "power": "100 kW", "fixed_cost": "1000 USD", "grant": "50 %"}
    battery |= {"unit_cost": "250 USD/kWh", "power_cost": "500 USD/kW", "upkeep": "10 USD/kW/year"}
    battery |= {"life": "12 years", "replacement_cost": "100 USD/kWh"}
    flows = plant({"engine": None, "battery": battery}).simulate().tables["cash_flow"]
    assert flows.net_usd[[0, 1, 12]].tolist() == pytest.approx([-75_500, -1000, -1000 - 0.4 * 101_000], abs=1)


def test_pv_gives_its_discounted_mean_output(plant):
    pv = {"capacity": "1000 kW", "degradation": "1 %"}
    result = plant(
        {"engine": None, "pv": pv, "economics.escalation.grid": "2 %"}, pv_factor=[0, 0.5]
    ).simulate()
    year = np.arange(1, 21)
    saved = 0.15 * 500 * 4380 * (1.02 / 1.07) ** year @ 0.99 ** (year - 1)
    assert result.net_present_value_usd == pytest.approx(
        saved - 1.92e6 * (1 + 0.02 * np.sum(1.07**-year)), rel=1e-5
    )


def test_an_islands_fuel_escalates_by_its_own_rate_and_the_result_is_saved_whole(plant, tmp_path):
    changes = {
        "grid.islanded": True,
        "prices": None,
        "engine.fuel_price": "0.1 USD/kWh",
        "pv.capacity": "1 MW",
    }
    changes |= {"economics.escalation": {"fuel": "3 %", "gas": "9 %"}}
    result = plant(changes, pv_factor=[0, 0.5]).optimize()
    saved = 0.25 * 500 * 4380 * 1.03 ** np.arange(1, 21)
    assert result.tables["cash_flow"].bills_usd[1:].tolist() == pytest.approx(saved, rel=1e-5)
    result.save(tmp_path / "out")
    again = polydesal.open_result(tmp_path / "out")
    assert again.irr == pytest.approx(result.irr)
    assert again.tables["currency"].currency[0] == "USD"
    assert "pv.unit_cost" in set(again.tables["default_costs"].key)


def test_a_distiller_within_a_site_has_the_cases_money():
    money = DIRHAMS | {"cost_year": 2020, "inflation": "10 %"}
    inputs = polydesal.load(
        "hotel-two-seasons", {"money": money, "med.train.prices.grid": "1 AED/kWh"}
    ).inputs
    train = inputs.med.designer("med", inputs, {}).plant.inputs
    assert (train.costs.unit_cost, train.prices.grid) == pytest.approx((1814 * 1.21, 1 / 3.6725))


@pytest.mark.parametrize("share", [0.97, 1.03])
def test_a_fixed_cost_is_weighed_even_within_the_gap(demand_file, share):
    """100 kW of engine save 43,800 - 11,439 USD a year, which pays for a fixed sum of 282,889 USD."""
    case = {"plant": "supply", "demand": {"file": demand_file({"hour": range(240), "power_kw": 2000})}}
    case |= {"prices": {"gas": "0.04 USD/kWh", "grid": "0.15 USD/kWh"}, "optimize": {"runners_up": 0}}
    engine = ENGINE | {"max_capacity": "100 kW", "fixed_cost": f"{282_889 * share} USD"}
    store = {
        "max_capacity": "10 MWh",
        "unit_cost": "1 USD/kWh",
        "power_cost": "1 USD/kW",
        "fixed_cost": "9000 USD",
    }
    result = polydesal.load(case | {"engine": engine, "battery": store}).optimize()
    assert (result.engine_kw, result.battery_kwh) == pytest.approx((100 * (share < 1), 0), abs=1e-3)
