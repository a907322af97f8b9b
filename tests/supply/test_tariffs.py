"""Tariffs: the readers, the bill against plain sums, and the model's optimum against HiGHS and by hand."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import polydesal
from polydesal import InputError
from polydesal.flowsheets.supply import SupplyPlant
from polydesal.flowsheets.supply.demand import read_site
from polydesal.flowsheets.supply.tariff.calculator import bill_table, metered
from polydesal.optimization.supply.design import Design

ENGINE = {"part_load": "constant", "efficiency": 0.4, "steam_efficiency": 0, "hot_water_efficiency": 0}
ENGINE |= {"min_load": 0, "unit_cost": "1000 USD/kW"}
SIMPLE = {"interest_rate": 0, "lifetime": "10 years", "upkeep": 0}
"""With these, a kW of engine costs 100 USD a year, and its kWh 0.1 USD."""
DAYTIME = [[int(9 <= hour < 18) for hour in range(24)]] * 12
NIGHT = [[0] * 24] * 12
TWO_PERIODS = {"energyweekdayschedule": DAYTIME, "energyweekendschedule": NIGHT}
FLAT = {"energyratestructure": [[{"rate": 0.1}]]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tariffs")


@pytest.fixture(scope="module")
def plant(folder):
    """A site with these loads, and a tariff of case keys or, with ``rate``, of a file."""

    def plant(loads, prices=None, rate=None, **keys):
        loads.to_csv(folder / "loads.csv", index=False)
        if rate is not None:
            (folder / "rate.json").write_bytes(rate if isinstance(rate, bytes) else json.dumps(rate).encode())
            prices = {"tariff_file": folder / "rate.json"} | (prices or {})
        case = {"plant": "supply", "demand": {"file": folder / "loads.csv"}, "economics": SIMPLE}
        case |= {"prices": {"gas": "0.04 USD/kWh"} | prices, "optimize": {"runners_up": 0}}
        return polydesal.load(case, keys)

    return plant


def series(days, step="h", start="2025-01-01", seed=0):
    times = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step, inclusive="left")
    shape = 400 + 200 * np.sin(np.pi * times.hour / 24) + 25 * times.month
    return pd.DataFrame(
        {"time": times, "power_kw": shape * np.random.default_rng(seed).uniform(0.8, 1.2, len(times))}
    )


def days(**peaks):
    """Typical days of two steps: 100 kW and then the day's peak, in the months that name it."""
    rows = [
        (name, hour, name[1:].replace("_", "-"), kw)
        for name, peak in peaks.items()
        for hour, kw in ((0, 100), (12, peak))
    ]
    return pd.DataFrame(rows, columns=["day", "start_hour", "months", "power_kw"])


YEAR, DAY = series(365, "3h"), days(m1_12=500)


def bill(plant):
    site = read_site(plant.inputs)
    load = site.demand("power")
    return bill_table(site.billing, metered(site, load, 0 * load))


def notes(plant):
    return "\n".join(plant.check().warnings)


def through(tiers, amount, scale=1.0):
    """What an amount costs, tier by tier."""
    cost, begun = 0.0, 0.0
    for tier in tiers:
        end = min(amount, tier.get("max", np.inf) * scale)
        cost, begun = cost + (tier["rate"] + tier.get("adj", 0)) * max(end - begun, 0), max(end, begun)
    return cost


def plain_bill(rate, loads):
    """Each month's bill for a year of hours, straight from the fields of the file."""
    times, kw = pd.DatetimeIndex(loads.time), loads.power_kw.to_numpy()

    def periods(kind):
        tables = np.array([rate[f"{kind}weekdayschedule"], rate[f"{kind}weekendschedule"]])
        return tables[1 * (times.day_of_week > 4), times.month - 1, times.hour]

    peaks, bills = [kw[times.month == month].max() for month in range(1, 13)], []
    for month, peak in enumerate(peaks):
        within = times.month == month + 1
        kwh, length = kw[within].sum(), within.sum() / 24
        usd = rate["fixedchargefirstmeter"] * length + rate["fueladjustmentsmonthly"][month] * kwh
        for number, tiers in enumerate(rate["energyratestructure"]):
            unit = tiers[0]["unit"]
            scale = (length if "daily" in unit else 1) * (peak if "/kW" in unit else 1)
            usd += through(tiers, kwh, scale) * kw[within & (periods("energy") == number)].sum() / kwh
        for number, tiers in enumerate(rate["demandratestructure"]):
            usd += through(tiers, kw[within & (periods("demand") == number)].max(initial=0))
        earlier = max(peaks[month - back] for back in range(1, rate["lookbackrange"] + 1))
        billed = max(peak, rate["lookbackpercent"] * earlier)
        usd += through(rate["flatdemandstructure"][rate["flatdemandmonths"][month]], billed)
        bills.append(max(usd, rate["mincharge"]))
    return bills


def random_rate(random):
    def structure(price, end, **more):
        def tiers(ends):
            listed = [{"max": float(each)} for each in np.sort(ends)] + [{}]
            return [tier | {"rate": price * random.random(), "adj": price / 10} | more for tier in listed]

        return [tiers(end * random.uniform(0.1, 1.5, random.integers(3))) for _ in range(3)]

    unit, end = [("kWh", 5e5), ("kWh daily", 15e3), ("kWh/kW", 500), ("kWh/kW daily", 18)][random.integers(4)]
    schedules = {
        f"{kind}{day}schedule": np.repeat(random.integers(3, size=(12, 6)), 4, axis=1).tolist()
        for kind in ("energy", "demand")
        for day in ("weekday", "weekend")
    }
    return schedules | {
        "energyratestructure": structure(0.2, end, unit=unit),
        "demandratestructure": structure(10, 800),
        "flatdemandstructure": structure(10, 800),
        "flatdemandmonths": random.integers(3, size=12).tolist(),
        "lookbackpercent": random.uniform(0.8, 1),
        "lookbackrange": int(random.integers(1, 12)),
        "fueladjustmentsmonthly": random.uniform(-0.01, 0.02, 12).tolist(),
        "fixedchargefirstmeter": 20,
        "fixedchargeunits": "$/day",
        "mincharge": 70_000,
    }


@pytest.mark.slow
@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_any_rate_is_billed_as_its_fields_say(plant, seed):
    rate, loads = random_rate(np.random.default_rng(seed)), series(365, seed=seed)
    assert bill(plant(loads, rate=rate)).total_usd.tolist() == pytest.approx(
        plain_bill(rate, loads), rel=1e-10
    )


def test_the_same_parts_can_be_written_in_a_case(plant):
    rate = TWO_PERIODS | {
        "energyratestructure": [
            [{"rate": 0.1, "max": 9000, "unit": "kWh daily"}, {"rate": 0.15}],
            [{"rate": 0.2, "max": 9000, "unit": "kWh daily"}, {"rate": 0.3}],
        ],
        "demandratestructure": [[{"rate": 0}], [{"rate": 7, "max": 300}, {"rate": 4}]],
        "demandweekdayschedule": DAYTIME,
        "demandweekendschedule": NIGHT,
        "flatdemandstructure": [[{"rate": 10}], [{"rate": 13}]],
        "flatdemandmonths": [0] * 5 + [1] * 3 + [0] * 4,
        "lookbackpercent": 0.95,
        "lookbackmonths": [False] * 9 + [True] * 3,
        "fixedchargefirstmeter": 1200,
        "fixedchargeunits": "$/year",
        "annualmincharge": 3e6,
    }
    daytime = {"hours": [9, 18], "days": "weekdays", "factor": 2, "demand_charge": "7 USD/kW"}
    daytime["demand_tiers"] = [{"above": "300 kW", "demand_charge": "4 USD/kW"}]
    keys = {
        "grid": "0.1 USD/kWh",
        "tiers": [{"above": "9 MWh/day", "grid": "0.15 USD/kWh"}],
        "demand_charge": "10 USD/kW",
        "periods": [daytime, {"months": [6, 7, 8], "demand_charge": "3 USD/kW"}],
        "ratchet": {"share": "95 %", "months": [10, 11, 12]},
        "fixed_charge": "100 USD/month",
        "minimum_charge": "3000000 USD/year",
    }
    filed = bill(plant(YEAR, rate=rate))
    pd.testing.assert_frame_equal(bill(plant(YEAR, keys)), filed)
    assert filed.total_usd.sum() == pytest.approx(3e6)
    assert filed.billed_peak_kw[0] == pytest.approx(0.95 * filed.peak_kw[9:].max())


def test_shorter_steps_and_parts_of_a_year_are_billed_by_whole_months(plant):
    """A steady 1000 kW makes 730 MWh in a mean month."""
    tiers = [{"above": "500 MWh/month", "grid": "0.2 USD/kWh"}]
    prices = {
        "grid": "0.1 USD/kWh",
        "tiers": tiers,
        "demand_charge": "5 USD/kW/month",
        "fixed_charge": "12 USD/day",
    }
    steady = series(9, "15min", "2025-01-26").assign(power_kw=1000)
    for part, months in (({}, [8, 4]), ({"demand.first_day": 6, "demand.days": 4}, [3, 9])):
        table = bill(plant(steady, prices, **part))
        assert table.months.tolist() == pytest.approx(months)
        assert table.total_usd.tolist() == pytest.approx([50_000 + 0.2 * 230_000 + 5000 + 365] * 2)


def test_typical_days_meet_the_tariff_of_their_own_months(plant):
    summer = {"months": [7, 8], "hours": [12, 18], "days": "weekdays", "demand_charge": "9 USD/kW"}
    prices = {"grid": "0 USD/kWh", "demand_charge": "10 USD/kW", "periods": [summer]}
    ratchet = {"ratchet": {"share": 0.8, "look_back": 2}}
    for more, billed in (({}, 6 * 1600), (ratchet, 6 * 1000 + 2 * 800 + 4 * 600)):
        table = bill(plant(days(m4_9=1000, m10_3=600), prices | more))
        assert table.months @ table.total_usd == pytest.approx(10 * billed + 2 * 9 * 1000)


def test_the_typical_days_of_a_series_keep_each_months_hours(plant):
    site = read_site(plant(YEAR, rate=random_rate(np.random.default_rng(1))).inputs)
    few = site.typical(6)
    assert [month.days for month in few.billing.bills] == pytest.approx([b.days for b in site.billing.bills])
    whole, estimate = (
        bill_table(each.billing, metered(each, each.demand("power"), 0 * each.weights))
        for each in (site, few)
    )
    assert estimate.import_kwh.sum() == pytest.approx(whole.import_kwh.sum(), rel=0.05)


def test_the_weekend_may_be_any_days(plant):
    rate = TWO_PERIODS | {"energyratestructure": [[{"rate": 0.1}], [{"rate": 0.3}]]}
    site = read_site(plant(series(7, start="2025-03-03"), {"weekend": ["fri", "sat"]}, rate).inputs)
    assert site.series["grid_price_usd_kwh"][12::24] == pytest.approx([0.3] * 4 + [0.1] * 2 + [0.3])


@pytest.mark.parametrize(
    "dress",
    [
        lambda rate: json.dumps({"items": [rate]}).encode("utf-16"),
        lambda rate: json.dumps([rate], indent=2).replace("\n", "\r\n").encode("utf-8-sig"),
        lambda rate: json.dumps(rate | {"name": "Électricité"}, ensure_ascii=False).encode("cp1252"),
        lambda rate: json.dumps(rate | {"name": "料金表"}, ensure_ascii=False).encode("cp932"),
        lambda rate: (
            json.dumps(rate | {"mincharge": None})
            .replace("0.1", '"0.1"')
            .upper()
            .replace("NULL", "null")
            .encode()
        ),
    ],
)
def test_a_file_in_any_dress_gives_the_same_bill(plant, dress):
    assert bill(plant(DAY, rate=dress(FLAT | {"fixedmonthlycharge": 7}))).total_usd[0] == pytest.approx(
        21_907
    )


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        (b'{"energyratestructure": [[', "not valid JSON: .* line 1, column 27"),
        (b'{"mincharge": 1, "mincharge": 2}', "mincharge is given twice"),
        ({"items": [FLAT, FLAT]}, "holds 2 rates"),
        (b'{"energyratestructure": [[{"rate": NaN}]]}', "rate is NaN, and must be a number"),
        ({"name": "x"}, "has no energyratestructure"),
        (FLAT | TWO_PERIODS, r"energyweekdayschedule\[0\]\[9\] is period 1, which has no price"),
        (
            TWO_PERIODS | {"energyratestructure": [[{"rate": 1}], [{"unit": "kWh"}]]},
            r"structure\[1\] .* no rate",
        ),
        ({"energyratestructure": [[{"rate": 1}], [{"rate": 2}]]}, "energyweekdayschedule is missing"),
        (FLAT | {"energyweekendschedule": [[0] * 23] * 12}, r"schedule\[0\] has 23 entries, .* of 24"),
        ({"energyratestructure": [[{"rate": "0,1"}]]}, r'\[0\]\[0\].rate is "0,1", and must be a number'),
        ({"energyratestructure": [[{"rate": 1, "mx": 5}]]}, "mx is not a field of a tier. Did you mean max"),
        ({"energyratestructure": [[{"rate": 1}, {"rate": 2}]]}, r"\[0\]\[0\].max must be given"),
        ({"energyratestructure": [[{"rate": 90, "unit": "MWh"}]]}, 'unit is "MWh"'),
        (FLAT | {"flatdemandstructure": [[{"rate": -1}]]}, "charges -1 on a peak"),
        (FLAT | {"flatdemandstructure": [[{"rate": 1}]], "flatdemandunit": "hp"}, "must be kW or kVA"),
        (FLAT | {"lookbackpercent": 80}, "lookbackpercent is 80, and must be a fraction"),
        (FLAT | {"fixedchargefirstmeter": 5, "fixedchargeunits": "$/week"}, "fixedchargeunits is"),
        (FLAT | {"currency": "EUR"}, "EUR has no exchange rate"),
    ],
)
def test_a_bad_file_is_refused_with_its_field(plant, rate, message):
    with pytest.raises(InputError, match=f"rate.json.*{message}"):
        plant(DAY, rate=rate).check()


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([None, "x", -1, 1e400, True, [], {}, [[]], [None], 0.5, [{}]]))
def test_any_damage_to_a_file_is_an_input_error_or_harmless(plant, seed, junk):
    random = np.random.default_rng(seed)
    holder = rate = random_rate(random)
    while True:
        key = (
            list(holder)[random.integers(len(holder))]
            if isinstance(holder, dict)
            else int(random.integers(len(holder)))
        )
        if not isinstance(holder[key], list | dict) or random.random() < 0.3:
            break
        holder = holder[key]
    holder[key] = junk
    try:
        assert np.isfinite(bill(plant(DAY, rate=rate)).total_usd).all()
    except InputError as error:
        assert "rate.json" in str(error)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"coincidentratestructure": [[{"rate": 3}]]}, "coincident peak (coincidentratestructure) is not"),
        ({"demandreactivepowercharge": 0.2}, "reactive power"),
        ({"demandratchetpercentage": [0.5] * 12}, "demandratchetpercentage"),
        ({"dgrules": "Net Metering"}, "net metering is not modelled"),
        ({"lookbackpercent": 0.5, "lookbackrange": 6}, "no flatdemandstructure"),
        ({"flatdemandstructure": [[{"rate": 5}]], "demandwindow": 15}, "over 15 min"),
        ({"mincharges": 5}, "mincharges is not known, and was left out. Did you mean mincharge"),
    ],
)
def test_what_is_not_modelled_is_named(plant, fields, words):
    assert words in notes(plant(DAY, rate=FLAT | fields))
    assert "rate.json" not in notes(
        plant(DAY, rate=FLAT | {"demandratchetpercentage": [0] * 12, "name": "A"})
    )


def test_a_file_says_which_keys_it_replaces(plant):
    both = plant(DAY, {"grid": "1 USD/kWh", "demand_charge": "5 USD/kW"}, FLAT)
    assert "in place of prices.grid, prices.demand_charge" in notes(both)
    assert bill(both).total_usd[0] == pytest.approx(21_900)


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        ({"ratchet": {"share": 0.8}}, "needs prices.demand_charge"),
        ({"tiers": [{"above": "100 kW", "grid": "1 USD/kWh"}]}, "tiers.1.above .* wrong kind of unit"),
        ({"tiers": [{"above": f"{kwh} kWh", "grid": "1 USD/kWh"} for kwh in (9, 5)]}, "above the one before"),
        ({"fixed_charge": "5 USD/kW"}, "fixed_charge .* wrong kind of unit"),
    ],
)
def test_bad_keys_are_refused(plant, prices, message):
    with pytest.raises(InputError, match=message):
        plant(DAY, {"grid": "0.1 USD/kWh"} | prices).check()


RISING = {
    "grid": "0.06 USD/kWh",
    "tiers": [{"above": "250 MWh", "grid": "0.13 USD/kWh"}],
    "demand_charge": "4 USD/kW",
    "demand_tiers": [{"above": "450 kW", "demand_charge": "9 USD/kW"}],
    "periods": [{"hours": [12, 18], "demand_charge": "3 USD/kW"}],
    "ratchet": {"share": 0.9},
    "fixed_charge": "500 USD/month",
}


def least_cost_by_highs(loads, minimum):
    """That of ``RISING`` with an engine, for a series within two months."""
    times, kw, count = pd.DatetimeIndex(loads.time), loads.power_kw.to_numpy(), len(loads)
    columns = np.eye(count + 13)
    imports, size, own = columns[:count], columns[count], columns[count + 1 :].reshape(2, 6, -1)
    rows, limits = [-imports - size], [-kw]
    cost = 100 * size - 0.1 * 8760 * imports.mean(axis=0)
    for number, (peak, billed, beyond_kw, noon, beyond_kwh, paid) in enumerate(own):
        within = times.month == times.month.unique()[number]
        kwh = 730 * imports[within].mean(axis=0)
        charges = 0.06 * kwh + 0.07 * beyond_kwh + 4 * billed + 5 * beyond_kw + 3 * noon
        rows += [imports[within] - peak, imports[within & (times.hour >= 12) & (times.hour < 18)] - noon]
        limits += [np.zeros(len(each)) for each in rows[-2:]]
        other = 0.9 * own[1 - number, 0]
        rows.append(
            [peak - billed, other - billed, billed - beyond_kw, kwh - beyond_kwh, charges - paid, -paid]
        )
        limits.append([0, 0, 450, 250e3, -500, -minimum])
        cost += 12 * within.mean() * paid
    bounds = [(0, most) for most in kw] + [(0, None)] * 13
    return linprog(cost, np.vstack(rows), np.concatenate(limits), bounds=bounds).fun + 0.1 * 8760 * kw.mean()


@pytest.mark.parametrize(("step", "length", "minimum"), [("2h", 6, 0), ("15min", 2, 26_000)])
def test_rising_charges_give_the_optimum_of_highs_and_a_true_bound(plant, step, length, minimum):
    loads = series(length, step, "2025-01-31")
    prices = RISING | {"minimum_charge": f"{minimum} USD/month"}
    result = plant(loads, prices, engine=ENGINE, **{"optimize.typical_days": 2}).optimize()
    best = least_cost_by_highs(loads, minimum)
    assert result.annual_cost_usd == pytest.approx(best, rel=1e-5)
    assert 0.999 * best < result.lower_bound_usd <= best * (1 + 1e-6)
    table = result.tables["bill"]
    assert result.grid_bill_usd == pytest.approx(table.months @ table.total_usd)
    assert result.baseline_cost_usd == pytest.approx(result.baseline_grid_bill_usd)


@pytest.mark.parametrize(("first_price", "size", "cost"), [(0.3, 500, 312_800), (0.12, 0, 227_400)])
def test_falling_tiers_are_tried_from_both_ends_and_prove_no_bound(plant, first_price, size, cost):
    """The site takes 219 MWh a month. The engine alone costs 50,000 + 262,800 USD a year."""
    tiers = [{"above": "100 MWh", "grid": f"{6950 / 119e3} USD/kWh"}]
    result = plant(DAY, {"grid": f"{first_price} USD/kWh", "tiers": tiers}, engine=ENGINE).optimize()
    assert (result.engine_kw, result.annual_cost_usd) == pytest.approx((size, cost), rel=1e-5, abs=1e-3)
    assert "lower_bound_usd" not in result.metrics
    assert any("no lower bound is proven" in warning for warning in result.warnings)


def test_tiers_that_differ_by_period_are_shared_by_their_kwh(plant):
    """With x kW from an engine by day, the night's 36.5 MWh and the rest of the day's are imported."""
    periods = [{"hours": [12, 24], "tiers": [{"above": "50 MWh", "grid": "0.15 USD/kWh"}]}]
    result = plant(DAY, {"grid": "0.05 USD/kWh", "periods": periods}, engine=ENGINE).optimize()
    size = np.linspace(0, 500, 50_001)
    day = 365 * (500 - size)
    month = 0.05 * (day + 36_500) + 0.1 * day * np.maximum(1 - 50e3 / (day + 36_500), 0)
    assert result.annual_cost_usd == pytest.approx((12 * month + 538 * size).min(), rel=1e-5)


def test_control_keeps_near_the_optimum_under_every_charge(plant):
    loads, engine = series(20, "2h", "2025-01-22"), ENGINE | {"capacity": "400 kW"}
    site = plant(loads, RISING, engine=engine)
    best, run = site.simulate(), site.control()
    assert best.annual_cost_usd * (1 - 1e-6) < run.annual_cost_usd < 1.015 * best.annual_cost_usd
    assert run.annual_cost_usd == pytest.approx(run.grid_bill_usd + 40 * run.fuel_mwh + 40_000, rel=1e-6)


def test_a_study_of_prices_scales_every_charge(plant):
    keys = {"optimize.price_factors": [2], "prices.minimum_charge": "30000 USD/month"}
    result = plant(days(m4_9=1000, m10_3=200), RISING, **keys).optimize()
    costs = result.tables["prices"].query("price == 'grid'").annual_cost_usd
    assert costs.tolist() == pytest.approx([result.grid_bill_usd, 2 * result.grid_bill_usd])


def test_a_study_of_one_price_leaves_the_other_charges(plant):
    prices = {"grid": "0.1 USD/kWh", "demand_charge": "10 USD/kW", "fixed_charge": "100 USD"}
    keys = ["prices.grid", "prices.demand_charge", "prices.fixed_charge"]
    table = (
        plant(DAY, prices, optimize={"price_factors": [2], "price_keys": keys}).optimize().tables["prices"]
    )
    parts = np.array([262_800, 60_000, 1200])
    assert table.query("factor == 2").annual_cost_usd.tolist() == pytest.approx(parts.sum() + parts)


def test_export_cannot_take_a_bill_below_its_minimum(plant):
    """A free engine would earn 0.02 USD on each kWh, but the months' bills stay at 50 USD."""
    prices = {"grid": "0.2 USD/kWh", "export": "0.12 USD/kWh", "minimum_charge": "50 USD/month"}
    result = plant(DAY, prices, engine=ENGINE | {"capacity": "2000 kW", "existing": True}).simulate()
    assert result.annual_cost_usd == pytest.approx(600 + 0.1 * 12 * (219e3 - 50 / 0.2), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(9))
def test_the_model_of_any_rate_costs_what_the_calculator_bills(plant, seed):
    """On typical days, on those of a series, and in control. Only the rounded corners and the ties differ."""
    rate = random_rate(np.random.default_rng(seed)) | {"mincharge": 20_000}
    for tiers in rate["energyratestructure"]:  # a rise by the kW of the peak is only bounded, not met
        rates = sorted((tier["rate"] for tier in tiers), reverse=True)
        tiers[:] = (
            [t | {"rate": r} for t, r in zip(tiers, rates, strict=True)]
            if "/kW" in tiers[0]["unit"]
            else tiers
        )
    loads = [days(m4_9=1000, m10_3=600, m1_12=300), YEAR, series(6, "2h", "2025-05-29")][seed % 3]
    site = plant(loads, rate=rate, engine=ENGINE | {"max_capacity": "400 kW"}, **{"optimize.typical_days": 3})
    best = Design(SupplyPlant(site.inputs)).on_days.checked().plan
    assert best.objective == pytest.approx(best.annual_cost, rel=2e-4)
    if seed % 3 == 2:
        built = site.replace({"engine.capacity": "300 kW"})
        assert built.control().annual_cost_usd == pytest.approx(built.simulate().annual_cost_usd, rel=0.05)
