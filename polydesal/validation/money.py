"""Bills against SAM, and life-cycle costs, returns and paybacks against REopt and numpy-financial."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from polydesal.costing.finance import payback, rate_of_return
from polydesal.flowsheets.supply.demand import read_site
from polydesal.flowsheets.supply.tariff.calculator import bill_table, metered
from polydesal.plant import load
from polydesal.result import Result
from polydesal.validation.rows import Evidence, Kind, Row, Skipped, Source

TITLE = "Tariffs and finance"

_SAM = Source(
    "NREL, System Advisor Model (PySAM 7.1.1, Utilityrate5), on rates of the URDB", Evidence.PROGRAM
)
_PYPSA = Source("PyPSA 1.4.0 with HiGHS, on the same inputs", Evidence.PROGRAM)
_NUMPY = Source("numpy-financial 1.0.0, on a project of our own", Evidence.PROGRAM)
_REOPT_TESTS = Source("NREL, the tests of REopt.jl 0.56.4", Evidence.PROGRAM)
_REOPT_RUN = Source("NREL, a run of July 2021 that is stored in the tests of the REopt API", Evidence.PROGRAM)
_RATE = Source("The exchange rate changes nothing but the unit", Evidence.IDENTITY)
_PARTS = {"energy": "energy", "flat_demand": "flat_demand", "period_demand": "tou_demand", "fixed": "fixed"}
"""Each line of our bill, with its name in SAM's."""
_BY_THE_DAY = (
    "The months are compared without the fixed charge. SAM spreads a daily one evenly over them, and "
    "polydesal by their days, which takes 0.14 % off February's bill on pge_e19."
)
_KWH_PER_GALLON = 40.7
"""It cancels, since REopt gives the engine's use and the price by the gallon."""
_ALONE = {"optimize": {"runners_up": 0}}
_ENGINE = {"part_load": "constant", "steam_efficiency": 0, "hot_water_efficiency": 0, "min_load": 0}


def rows(reference: Path | None) -> Iterator[Row | Skipped]:
    with TemporaryDirectory() as folder:
        steady = Path(folder) / "steady.csv"
        steady.write_text("day,start_hour,power_kw\n1,0,1000\n1,12,1000\n", "utf-8")
        yield from _project(steady)
        yield from _reopt_bill(steady)
        yield from _in_dirhams(steady)
    if reference is None or not (reference / "site_energy").is_dir():
        yield Skipped("the bills and REopt's stored run need --data, with its folder site_energy")
        return
    yield from _bills(reference)
    yield from _with_pv(reference)
    yield from _reopt_run(reference / "site_energy")
    yield from _reopt_cash_flow(reference / "site_energy")


def _steady_site(loads: Path, keys: Mapping[str, Any], study: str = "simulate") -> Result:
    result: Result = getattr(load({"plant": "supply", "demand": {"file": loads}, **_ALONE, **keys}), study)()
    return result


def _project(loads: Path) -> Iterator[Row]:
    """A million dollars that save 180,000 a year, with 25,000 of upkeep and 400,000 every ten years."""
    engine = {"capacity": "1000 kW", "unit_cost": "1000 USD/kW", "upkeep": "25 USD/kW/year"}
    engine |= {"life": "10 years", "replacement_cost": "40 %"}
    economics = {
        "lifetime": "25 years",
        "nominal_interest_rate": "8 %",
        "nominal_escalation": {"grid": "3 %"},
    }
    prices = {"gas": 0, "grid": f"{180_000 / 8760} USD/MWh"}
    for salvage, figures in (
        (False, (856_777.71, 0.163707, 0.135324)),
        (True, (910_919.52, 0.165107, 0.13669)),
    ):
        keys = {"engine": _ENGINE | engine, "economics": economics | {"salvage": salvage}, "prices": prices}
        metrics = _steady_site(loads, keys | {"money": {"inflation": "2.5 %"}}).metrics
        for words, name, unit, expected in zip(
            ("net present value", "nominal rate of return", "real rate of return", "nominal payback"),
            ("net_present_value_usd", "nominal_irr", "irr", "nominal_payback_years"),
            ("USD", "", "", "years"),
            (*figures, 5.8088),
            strict=True,
        ):
            quantity = f"A project with replacements, {'with' if salvage else 'without'} salvage: {words}"
            yield Row(quantity, expected, metrics[name], Kind.BILL, _NUMPY, unit)


def _reopt_bill(loads: Path) -> Iterator[Row]:
    economics = {"lifetime": "25 years", "nominal_interest_rate": "6.24 %", "tax": "26 %"}
    keys = {
        "prices": {"grid": f"{99_600 / 8760} USD/MWh"},
        "economics": economics | {"nominal_escalation": {"grid": "1.66 %"}},
        "money": {"inflation": "2.5 %"},
    }
    found = _steady_site(loads, keys).metrics["life_cycle_cost_usd"]
    yield Row("Life-cycle cost of a bill of 99,600 USD", 1_092_312.443, found, Kind.BILL, _REOPT_TESTS, "USD")


def _in_dirhams(loads: Path) -> Iterator[Row]:
    results = []
    for code, rate in (("USD", 1.0), ("AED", 3.6725)):
        tiers = [{"above": "300 MWh", "grid": f"{0.2 * rate} {code}/kWh"}]
        keys = {
            "money": {"currency": code, "per_usd": rate},
            "prices": {
                "gas": f"{0.04 * rate} {code}/kWh",
                "grid": f"{0.05 * rate} {code}/kWh",
                "tiers": tiers,
            },
            "engine": _ENGINE | {"unit_cost": f"{900 * rate} {code}/kW"},
        }
        results.append(_steady_site(loads, keys, "optimize").metrics)
    for words, name in (("annual cost", "annual_cost_usd"), ("engine's size", "engine_kw")):
        change = results[1][name] / results[0][name] - 1
        yield Row(f"The same case in dirhams: relative change of the {words}", 0, change, Kind.BALANCE, _RATE)


def _hotel(reference: Path, tariff: str) -> dict[str, Any]:
    """The Miami hotel on a tariff, in a year that begins on a Monday."""
    loads = reference / "hotel_loads/large_hotel_miami_8760.csv"
    columns = {"power_kw": "electric_total_kw", "cooling_kw": {"column": "cooling_kw_th", "scale": 0}}
    return {
        "plant": "supply",
        "demand": {"file": loads, "start": "2018-01-01", "columns": columns},
        "prices": {"tariff_file": reference / f"site_energy/tariffs/{tariff}.json"},
        **_ALONE,
    }


def _bills(reference: Path) -> Iterator[Row]:
    folder = reference / "site_energy"
    sun = pd.read_csv(folder / "pv_miami_8760.csv")["pv_kw_per_kwdc"].to_numpy()
    for sam in pd.read_csv(folder / "bills.csv").to_dict("records"):
        site = read_site(load(_hotel(reference, sam["tariff"])).inputs)
        net = site.demand("power") - sam["pv_kwdc"] * sun
        ours = bill_table(site.billing, metered(site, np.maximum(net, 0), np.maximum(-net, 0)))
        ours["energy_usd"] += ours["export_usd"]
        name = f"The hotel on {sam['tariff']}"
        yield Row(
            f"{name}: the year's bill", sam["total_usd"], ours["total_usd"].sum(), Kind.BILL, _SAM, "USD"
        )
        used = ours["total_usd"] - ours["fixed_usd"]
        pairs = [(sam[f"m{month}"] - sam["fixed_usd"] / 12, usd) for month, usd in enumerate(used, 1)]
        pairs += [(sam[f"{theirs}_usd"], ours[f"{line}_usd"].sum()) for line, theirs in _PARTS.items()]
        expected, found = max(pairs, key=lambda pair: abs(pair[1] - pair[0]) / max(pair[0], 1.0))
        quantity = f"{name}: the worst of its months and lines"
        yield Row(quantity, expected, found, Kind.BILL, _SAM, "USD", note=_BY_THE_DAY)


def _with_pv(reference: Path) -> Iterator[Row]:
    """The hotel is operated, and its bill is that of the result."""
    folder = reference / "site_energy"
    stored = json.loads((folder / "battery_dispatch.json").read_text("utf-8"))["expected"]
    net_billing = pd.read_csv(folder / "bills.csv", index_col="tariff")["total_usd"]["net_billing"]
    sun = {"demand.columns.pv_factor": {"file": folder / "pv_miami_8760.csv", "column": "pv_kw_per_kwdc"}}
    battery = {"battery": {"capacity": "600 kWh", "power": "200 kW"}}
    for tariff, kw, more, expected, kind, source in (
        ("net_billing", 1000, {}, net_billing, Kind.BILL, _SAM),
        ("pge_e19", 500, {}, stored["bill_with_pv_only_sam_usd"], Kind.BILL, _SAM),
        ("pge_e19", 500, battery, stored["least_bill_pypsa_usd"], Kind.OPTIMUM, _PYPSA),
    ):
        result = load(_hotel(reference, tariff), sun | {"pv.capacity": f"{kw} kW"} | more).simulate()
        quantity = f"The hotel on {tariff}, operated with {kw} kW of PV{' and a battery' * bool(more)}: bill"
        yield Row(quantity, expected, result.metrics["grid_bill_usd"], kind, source, "USD")


def _reopt_case(folder: Path, given: Mapping[str, Any]) -> dict[str, Any]:
    """Inflation is that of the upkeep. REopt's tax credit and depreciation enter as a grant."""
    pv, diesel, rise = given["pv"], given["diesel"], given["grid_and_fuel_escalation"]
    months = enumerate(zip(given["grid_usd_kwh_by_month"], given["demand_usd_kw_by_month"], strict=True), 1)
    periods = [
        {"months": [month], "grid": f"{kwh} USD/kWh", "demand_charge": f"{kw} USD/kW"}
        for month, (kwh, kw) in months
    ]
    return {
        "plant": "supply",
        "demand": {"file": folder / "reopt_pv_diesel_8760.csv", "columns": {"pv_factor": "pv_kw_per_kwdc"}},
        "money": {"inflation": given["upkeep_escalation"]},
        "prices": {"grid": 0, "periods": periods},
        "economics": {
            "lifetime": f"{given['years']} years",
            "nominal_interest_rate": given["nominal_discount"],
            "nominal_escalation": {"grid": rise, "fuel": rise},
            "tax": given["tax"],
        },
        "pv": {
            "max_capacity": f"{pv['max_kwdc']} kW",
            "unit_cost": f"{pv['usd_kwdc']} USD/kW",
            "grant": 1 - pv["usd_kwdc_after_tax_credit_and_depreciation"] / pv["usd_kwdc"],
            "upkeep": f"{pv['upkeep_usd_kw_year']} USD/kW/year",
        },
        "engine": _ENGINE
        | {
            "min_capacity": f"{diesel['min_kw']} kW",
            "max_capacity": f"{diesel['max_kw']} kW",
            "unit_cost": f"{diesel['usd_kw']} USD/kW",
            "upkeep": f"{diesel['upkeep_usd_kw_year']} USD/kW/year",
            "running_cost": f"{diesel['running_usd_kwh']} USD/kWh",
            "fuel_price": f"{diesel['fuel_usd_gal']} USD/gal",
            "fuel_heating_value": f"{_KWH_PER_GALLON} kWh/gal",
            "efficiency": 1 / (diesel["gal_per_kwh"] * _KWH_PER_GALLON),
        },
        **_ALONE,
    }


def _reopt_run(folder: Path) -> Iterator[Row]:
    stored = json.loads((folder / "reopt_pv_diesel.json").read_text("utf-8"))
    theirs, metrics = stored["expected_reopt"], load(_reopt_case(folder, stored["inputs"])).optimize().metrics
    name, cost = "PV and a diesel set beside the grid", metrics["life_cycle_cost_usd"]
    note = (
        "REopt's engine also burns a little for each hour that it runs, which this case leaves out, as "
        "PyPSA's does. Its tax credit and depreciation are entered as a grant."
    )
    yield Row(f"{name}: PV", theirs["pv_kwdc"], metrics["pv_kw"], Kind.LIFE_CYCLE, _REOPT_RUN, "kW")
    yield Row(
        f"{name}: life-cycle cost", theirs["lcc_usd"], cost, Kind.LIFE_CYCLE, _REOPT_RUN, "USD", note=note
    )
    expected = stored["expected_pypsa_without_idle_fuel"]["lcc_usd"]
    yield Row(f"{name}: the same, solved again", expected, cost, Kind.OPTIMUM, _PYPSA, "USD")
    for words, key, metric in (
        ("first year's bill", "first_year_bill_baseline_usd", "baseline_grid_bill_usd"),
        ("life-cycle cost", "lcc_baseline_usd", "baseline_life_cycle_cost_usd"),
    ):
        yield Row(
            f"{name}: the baseline's {words}", theirs[key], metrics[metric], Kind.BILL, _REOPT_RUN, "USD"
        )


def _reopt_cash_flow(folder: Path) -> Iterator[Row]:
    stored = json.loads((folder / "reopt_pv_diesel.json").read_text("utf-8"))["cash_flow"]
    flows = np.array(stored["usd"])
    years, name = np.arange(len(flows)), "REopt's own cash flows"
    note = "REopt prints 0.0973; this is numpy-financial's figure for the same flows."
    found = rate_of_return(years, flows)
    yield Row(
        f"{name}: rate of return", stored["numpy_financial_irr"], found, Kind.BILL, _REOPT_RUN, note=note
    )
    yield Row(
        f"{name}: payback",
        stored["reopt_payback_years"],
        payback(years, flows),
        Kind.BILL,
        _REOPT_RUN,
        "years",
    )
