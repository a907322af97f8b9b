"""A membrane or hybrid plant as built, through a day of demands, sea temperatures and prices."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd
from pyomo.environ import value

from polydesal.flowsheets.core import TIME
from polydesal.flowsheets.core.day import DayFlowsheet, Now, Step
from polydesal.flowsheets.core.day.inputs import read_day
from polydesal.flowsheets.core.day.plant import mean
from polydesal.flowsheets.core.day.timeline import Rows
from polydesal.flowsheets.membranes import MembranePlant
from polydesal.flowsheets.membranes.day.inputs import COLUMNS, DayInputs, amounts
from polydesal.flowsheets.membranes.day.works import Waterworks, as_built_changes
from polydesal.properties.base import Term
from polydesal.records import Chart, Details, Panel

_LEAST_LIFT = 10.0
"""K of the heating above the warmest sea."""


class MembraneDay(DayFlowsheet[DayInputs]):
    """Its rule makes the day's demand as evenly as the product tank allows, with the design's recoveries
    and heating temperature."""

    Inputs = DayInputs
    Steady = MembranePlant

    def build(self, step: Step) -> None:
        inputs, scenario, design = self.inputs, self.inputs.scenario, self.design.train
        read, step.notes = read_day(scenario, COLUMNS)
        step.notes += [warning for warning in self.design_record.warnings if "cost curve" in warning]
        profiles: dict[str, Any] = {
            "seawater_temperature": scenario.seawater_temperature or [inputs.seawater.temperature],
            "water": amounts(scenario.demand, value(design.product_volume(TIME))),
            "electricity_price": scenario.electricity_price or [inputs.prices.grid],
        } | read
        self.works = Waterworks(step, inputs.changed(as_built_changes(design)), design, profiles)
        train, price = self.works.train, step.price("electricity_price", profiles["electricity_price"])
        step.bill("electricity", price * train.power(TIME) / 1e3)
        if train.distiller is not None:
            basis = inputs.prices.heat_basis
            step.bill("steam", inputs.prices.get(basis) * train.distiller.hourly_heat(basis, TIME))
        self._heating = {}
        for key in ("med.heating.steam_temperature", "med.heating.water_temperature"):
            if key in train.specifications:
                hottest = self._heating[key] = train.inputs.get(key)
                coolest = min(max(profiles["seawater_temperature"]) + _LEAST_LIFT, hottest)
                step.choose(key, train.specifications[key][TIME], coolest, hottest, "degC")
        step.columns |= {"seawater_temperature_c": 0.0, "electricity_price_usd_kwh": price}
        step.columns |= self.works.columns()

    def initialize(self, step: Step) -> None:
        self.start_like_design()
        self.works.estimate()

    def rule(self, name: str, now: Now) -> Mapping[str, float]:
        return self.works.rule(now) | self._heating

    def diagnose(self, clock: str) -> None:
        self.works.diagnose(clock)

    def metrics(self, rows: Rows) -> dict[str, Term]:
        costing, made = self.design.fs.costing, mean(rows, "production_m3_h")
        hourly = sum(value(bill) for item, bill in costing.bills.items() if item in self.step.bills)
        standing = (value(costing.annual_cost()) - hourly) / value(costing.operating_hours())
        metrics = self.works.metrics(rows) | {
            "specific_energy_kwh_m3": mean(rows, "power_kw") / made,
            "water_cost_usd_m3": (standing + mean(rows, "running_cost_usd_h")) / made,
        }
        heated = self.works.train.distiller is not None
        return metrics | ({"specific_heat_kwh_m3": mean(rows, "heat_input_kw") / made} if heated else {})

    def extremes(self, schedule: pd.DataFrame) -> dict[str, float]:
        return {"peak_power_kw": schedule["power_kw"].max()}

    def details(self, schedule: pd.DataFrame) -> Details:
        def ending(end: str) -> list[str]:
            return [name for name in schedule if name.endswith(end)]

        panels = [
            Panel("schedule", "start_h", columns, "step", label)
            for columns, label in (
                (["electricity_price_usd_kwh"], "electricity, USD/kWh"),
                (["demand_m3_h", "production_m3_h"], "water, m³/h"),
                (ending("_load"), "flow over design"),
                (ending("_tank_level"), "level at the step's end"),
                (["delivered_salinity_ppm"], "product, ppm"),
            )
        ]
        shown = ["start_h", "electricity_price_usd_kwh", "demand_m3_h", "production_m3_h", "power_kw"]
        day = schedule[[*shown, "product_tank_level"]]
        return Details({"day": day}, [Chart("day", "Over the day", panels)], headline=["day"])
