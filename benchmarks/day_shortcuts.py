"""What the hourly supply plant's simpler laws cost: it is given the machines and the day of cchp-tes-day.

Its figures are those that a user would take from the steady design. Both plants run at least cost.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

import polydesal

STEADY = {"scenario": None, "controller": None, "grid": None, "boiler": None}
STORES = {"heat_store": None, "cold_store": None, "tanks": None}
KWH_M3_K = 1.16


def supply_case(folder, schedule, design):
    """The supply case of the same site. The water plant is one converter, at the design's heat and power."""
    loads = pd.DataFrame(
        {
            "day": "summer",
            "start_hour": schedule.start_h,
            "power_kw": schedule.power_demand_kw,
            "heat_kw": schedule.heat_demand_kw,
            "cooling_kw": schedule.cooling_demand_kw,
            "water_kg_s": schedule.water_demand_m3_h / 3.6,
            "ambient_temperature_c": schedule.ambient_temperature_c,
            "grid_price_usd_kwh": schedule.electricity_price_usd_kwh,
            "export_price_usd_kwh": schedule.export_price_usd_kwh,
        }
    )
    loads.to_csv(folder / "day.csv", index=False)
    (folder / "plant.toml").write_text(design.case.to_toml(), "utf-8")
    owned, m = {"existing": True}, design.metrics
    chemicals = 0.018 / m["recovery"]
    return {
        "plant": "supply",
        "demand": {"file": str(folder / "day.csv")},
        "prices": {"gas": "0.03 USD/kWh", "grid": "0.08 USD/kWh", "export": "0.04 USD/kWh"},
        "grid": {"max_import": "200 kW", "max_export": "100 kW"},
        "seawater": {"temperature": "25 degC", "salinity": "36 g/kg"},
        "turbine": owned | {"capacity": f"{m['power_kw']} kW", "curves_file": str(folder / "plant.toml")},
        "boiler": owned | {"capacity": "600 kW", "efficiency": 0.9},
        "absorption_chiller": owned
        | {
            "capacity": f"{m['cooling_kw']} kW",
            "cop": m["chiller_cop"],
            "grade": "steam",
            "auxiliary_power": 0,
        },
        "hybrid": owned
        | {
            "capacity": f"{m['product_m3_day']} m3/day",
            "rating_file": str(folder / "water.toml"),
            "turndown": 0.5,
            "running_cost": f"{chemicals} USD/m3",
        },
        "heat_store": owned | {"capacity": f"{12 * KWH_M3_K * (95 - 50)} kWh", "loss": "0.15 %/h"},
        "cold_store": owned | {"capacity": f"{30 * KWH_M3_K * 5} kWh", "loss": "0.3 %/h"},
        "water_tank": owned | {"capacity": f"{0.9 * m['product_m3_day'] * 10 / 24} m3"},
    }


def water_case(design):
    data = design.case.data
    kept = ("arrangement", "feed", "cells_per_element", "seawater", "pumps", "nf", "ro", "med")
    return polydesal.load({"plant": "membranes"} | {key: data[key] for key in kept}).case.to_toml()


def figures(fuel, power, boiler, bought, sold, cost):
    names = (
        "running cost, USD",
        "fuel, kWh",
        "turbine's power, kWh",
        "boiler's heat, kWh",
        "import, kWh",
        "export, kWh",
    )
    return dict(zip(names, (cost, fuel, power, boiler, bought, sold), strict=True))


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    day = polydesal.load("cchp-tes-day").optimize()
    compare(day.metrics, day.tables["schedule"])


def compare(rigorous, schedule):
    table = dict(polydesal.load("cchp-tes-day").case.data)
    design = polydesal.load({k: v for k, v in table.items() if k not in STEADY | STORES}).simulate()
    names = (
        "fuel_kwh_day power_kwh_day boiler_heat_kwh_day import_kwh_day export_kwh_day running_cost_usd_day"
    )
    columns = {"rigorous": figures(*(rigorous[name] for name in names.split()))}
    # The hourly turbine recovers its exhaust down to the least stack temperature, whatever the surfaces.
    # A dear start keeps it running, as the rigorous one does.
    variants = {
        "hourly": ("100 degC", "10000 USD"),
        "at the design's stack": (f"{design.stack_temperature_c} degC", "10000 USD"),
        "free to stop": ("100 degC", "0 USD"),
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "water.toml").write_text(water_case(design), "utf-8")
        for label, (stack, start) in variants.items():
            case = supply_case(folder, schedule, design)
            machine = design.case.changed({"hrsg.min_stack_temperature": stack})
            (folder / "plant.toml").write_text(machine.to_toml(), "utf-8")
            columns[label] = hourly_figures(
                polydesal.load(case, {"turbine.min_load": 0.5, "turbine.start_cost": start}).simulate()
            )
    print(pd.DataFrame(columns).round(1).to_string())


def hourly_figures(result):
    m, schedule = result.metrics, result.tables["schedule"]
    daily = [1e3 * m[f"{name}_mwh"] / 365 for name in ("fuel", "import", "export")]
    made = schedule["turbine_power_kw"].sum(), schedule["boiler_steam_kw"].sum()
    return figures(daily[0], *made, *daily[1:], m["annual_cost_usd"] / 365)


if __name__ == "__main__":
    main()
