"""The key figures, the short table and the charts of the whole plant's day."""

from __future__ import annotations

import pandas as pd

from polydesal.flowsheets.core.day.inputs import HOURS
from polydesal.flowsheets.core.day.plant import mean
from polydesal.flowsheets.core.day.timeline import Rows
from polydesal.properties.base import Term
from polydesal.records import Chart, Details, Panel

_SUMMED = {
    "power_kwh_day": "power_kw",
    "import_kwh_day": "import_kw",
    "export_kwh_day": "export_kw",
    "dumped_power_kwh_day": "dump_kw",
    "boiler_heat_kwh_day": "boiler_kw",
    "heat_store_loss_kwh_day": "heat_store_loss_kw",
    "co2_kg_day": "co2_kg_h",
}
_SHOWN = (
    *("start_h", "electricity_price_usd_kwh", "power_demand_kw", "turbine_load", "import_kw", "export_kw"),
    *("boiler_kw", "heat_store_top_c", "heat_store_charge", "cold_store_charge", "product_tank_level"),
)
_CHARTS = {
    ("day", "Over the day"): [
        (["electricity_price_usd_kwh", "export_price_usd_kwh"], "electricity, USD/kWh"),
        (["power_demand_kw", "power_kw", "import_kw", "export_kw"], "power, kW"),
        (["heat_demand_kw", "med_heat_kw", "hp_recovered_kw", "hp_boiler_kw"], "heat, kW"),
        (["cooling_demand_kw", "chiller_cooling_kw"], "cooling, kW"),
        (["water_demand_m3_h", "production_m3_h"], "water, m³/h"),
    ],
    ("stores", "The stores, at the end of each step"): [
        (["heat_store_charge", "cold_store_charge", "product_tank_level"], "share of the capacity"),
        (["heat_store_top_c", "heat_store_bottom_c", "top_brine_temperature_c"], "hot water, °C"),
        (["cold_store_top_c", "cold_store_bottom_c"], "chilled water, °C"),
    ],
}


def metrics(rows: Rows) -> dict[str, Term]:
    """The day's energy."""

    def total(*columns: str) -> Term:
        return HOURS * sum(mean(rows, column) for column in columns if column in rows[0])

    fuel = total("turbine_fuel_kw", "boiler_fuel_kw")
    useful = total("power_kw", "heat_demand_kw", "cooling_demand_kw") - total("own_use_kw", "dump_kw")
    return {
        "fuel_kwh_day": fuel,
        **{name: total(column) for name, column in _SUMMED.items() if column in rows[0]},
        "bypassed_heat_kwh_day": total("hp_bypassed_kw"),
        "electrical_efficiency": total("power_kw") / total("turbine_fuel_kw"),
        "cchp_efficiency": useful / fuel,
    }


def details(schedule: pd.DataFrame) -> Details:
    """Those of the columns that the plant has."""
    charts = []
    for (name, title), lines in _CHARTS.items():
        present = [([column for column in columns if column in schedule], label) for columns, label in lines]
        panels = [
            Panel("schedule", "start_h", columns, "step", label) for columns, label in present if columns
        ]
        charts.append(Chart(name, title, panels))
    day = schedule[[name for name in _SHOWN if name in schedule]]
    return Details({"day": day}, charts, headline=["day", "running_costs"])
