"""The charts of a supply plant's operation. They know its units only by their columns in the schedule."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from polydesal import timeline
from polydesal.flowsheets.supply.connections import GRID, LETDOWN
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.shortage import WORDS
from polydesal.records import Chart, Panel
from polydesal.unit_models.supply.base import CARRIERS, HEAT, column

_PRODUCTS = {"power": ("power",), "heat": HEAT, "cooling": ("cooling",), "water": ("water",)}
_WEEK_HOURS, _LEAST_MAPPED_DAYS, _MOST_MAPS = 168, 14, 10
_SEASONS = (1, 4, 7, 10)
"""The month in the middle of each season, on either side of the equator."""
_SIGNS = "Supplies lie above zero, and what the plant itself uses lies below."
_UNDATED = " The loads have no dates, and are taken to begin on Monday, 1 January."


@dataclass(frozen=True)
class _Product:
    """Power, heat, cooling or water: the columns that carry it, each with its unit, and its demands."""

    name: str
    flows: dict[str, str]
    demands: list[str]

    @property
    def label(self) -> str:
        return f"{self.name}, {'kg/s' if self.name == 'water' else 'kW'}"

    def panel(self, rows: tuple[int, int], title: str = "") -> Panel:
        names = list(self.flows.values())
        return Panel(
            "schedule", "time_h", list(self.flows), "area", self.label, self.demands,
            rows=rows, names=names, title=title,
        )  # fmt: skip


def operation(network: Network, schedule: pd.DataFrame) -> tuple[list[Chart], dict[str, pd.DataFrame]]:
    """The charts, and the table of totals by month or by typical day that one of them is drawn from."""
    products, dates = list(_products(network, schedule)), timeline.dates(schedule)
    if not products:
        return [], {}
    undated = _UNDATED * (dates is not None and "timestamp" not in schedule)
    charts, tables = [_dispatch(network, products, _SIGNS + undated)], _totals(network, schedule, products)
    charts += [_totals_chart(name, table, products) for name, table in tables.items()]
    if dates is not None and network.steps.count >= _LEAST_MAPPED_DAYS * network.site.steps_a_day > 14:
        charts += _maps(network, schedule)
    charts += _durations(schedule, products)
    return charts + ([] if dates is None else _seasons(network, dates, products)), tables


def is_trifle(network: Network, name: str) -> bool:
    """Whether a unit has no size, or one that was chosen and is only the solver's round-off."""
    place = network.places[name]
    least = 1e-3 * network.scales.get(place.unit.carrier, 0.0) * (place.part.capacity is None)
    return bool(place.unit.capacity.value <= least)


def _products(network: Network, schedule: pd.DataFrame) -> Iterator[_Product]:
    for name, carriers in _PRODUCTS.items():
        flows = {
            column(unit, carrier): unit.replace("_", " ")
            for unit in network.units
            for carrier in carriers
            if unit != LETDOWN
            and column(unit, carrier) in schedule
            and schedule[column(unit, carrier)].abs().max() > 1e-5 * network.scales[carriers[0]]
        }
        demands = [f"{WORDS[c]}_demand_{CARRIERS[c]}" for c in carriers if network.site.demand(c).any()]
        if flows:
            yield _Product(name, flows, demands)


def _dispatch(network: Network, products: list[_Product], note: str) -> Chart:
    """Of a long series, the week with the highest demand for power, or else for the first other product."""
    steps, site = network.steps, network.site
    length = steps.count if steps.repeats else min(steps.covering(_WEEK_HOURS), steps.count)
    demand = next((site.demand(c) for c in CARRIERS if site.demand(c).any()), site.demand("power"))
    peak_day = int(demand.argmax()) // site.steps_a_day
    first = int(np.clip((peak_day - 3) * site.steps_a_day, 0, steps.count - length))
    panels = [product.panel((first, first + length)) for product in products]
    for ending, label in (("kwh", "stored, kWh"), ("m3", "stored, m3")):
        held = {
            store.content_column: name.replace("_", " ")
            for name, store in network.stores.items()
            if store.content_column.endswith(ending) and not is_trifle(network, name)
        }
        if held:
            span, names = (first, first + length), list(held.values())
            panels.append(Panel("schedule", "time_h", list(held), "step", label, rows=span, names=names))
    title = "Dispatch" if length == steps.count else "Dispatch in the week of the peak"
    return Chart("dispatch", title, panels, note=note)


def _summed(name: str) -> str:
    return name.removesuffix("_kg_s") + "_m3" if name.endswith("_kg_s") else name.removesuffix("_kw") + "_mwh"


def _totals(network: Network, schedule: pd.DataFrame, products: list[_Product]) -> dict[str, pd.DataFrame]:
    """A month has its own hours, and a typical day all those that it stands for. A store's sum is net."""
    dates = timeline.dates(schedule)
    if dates is None:
        name, periods, hours = "days", schedule["day"], schedule["weight_h"].to_numpy()
    else:
        name, periods = "months", _months(dates, network.steps.hours)
        hours = np.full(len(schedule), network.steps.hours)
    amounts = {
        _summed(flow): schedule[flow] * hours * (3.6 if product.name == "water" else 1e-3)
        for product in products
        for flow in (*product.flows, *product.demands)
    }
    table = pd.DataFrame(amounts).groupby(periods, sort=False).sum().reset_index()
    return {name: table} if len(table) > 1 else {}


def _months(dates: pd.DatetimeIndex, step_hours: float) -> pd.Series:
    """The month of each step. One that the series holds only in part says how many days it has of it."""
    one_year = dates.max() - dates.min() < pd.Timedelta(days=366)
    names = pd.Series(dates.strftime("%b" if one_year else "%b %Y"), name="month")
    days = names.map(names.value_counts()) * step_hours / 24
    return names.where(
        days > np.asarray(dates.days_in_month) - 1.5, names + days.map(" ({:.3g} days)".format)
    )


def _totals_chart(name: str, table: pd.DataFrame, products: list[_Product]) -> Chart:
    panels = [
        Panel(
            name,
            table.columns[0],
            [_summed(flow) for flow in product.flows],
            "stack",
            f"{product.name}, {'m3' if product.name == 'water' else 'MWh'}",
            [_summed(demand) for demand in product.demands],
            names=list(product.flows.values()),
        )
        for product in products
    ]
    title = "By month" if name == "months" else "In a year, by typical day"
    return Chart(name, title, panels, note=f"{_SIGNS} A store shows only what it loses or carries over.")


def _maps(network: Network, schedule: pd.DataFrame) -> list[Chart]:
    """The output of each unit, and the content of each store, unless it never changes."""
    panels = []
    for name in (*network.equipment, GRID):
        if name not in network.units or (name != GRID and is_trifle(network, name)):
            continue
        unit, stores = network.units[name], name in network.stores
        shown = unit.content_column if stores else column(name, unit.carrier)
        if shown in schedule and np.ptp(schedule[shown]) > max(1e-3 * schedule[shown].abs().max(), 1e-3):
            panels.append(Panel("schedule", "time_h", [shown], "carpet", names=[name.replace("_", " ")]))
    note = "Each column is a day, and a deeper colour is more. A store shows its content."
    return [Chart("maps", "Every hour of every day", panels[:_MOST_MAPS], 2, note)] if panels else []


def _durations(schedule: pd.DataFrame, products: list[_Product]) -> list[Chart]:
    panels = []
    for product in products:
        giving = {flow: unit for flow, unit in product.flows.items() if schedule[flow].max() > 1e-6}
        names = list(giving.values())
        panels.append(
            Panel(
                "schedule", "weight_h", list(giving), "duration", product.label, product.demands, names=names
            )
        )
    note = "Each curve is sorted by itself, so they do not add up. Below zero a store is charging."
    return [Chart("durations", "Duration curves", [panel for panel in panels if panel.y], note=note)]


def _seasons(network: Network, dates: pd.DatetimeIndex, products: list[_Product]) -> list[Chart]:
    """The week from the Monday nearest the middle of each season, where the series holds all of it."""
    length, weeks = network.steps.covering(_WEEK_HOURS), {}
    mondays = np.asarray((dates.day_of_week == 0) & (dates.day >= 9) & (dates.day <= 15))
    for month in _SEASONS:
        found = np.flatnonzero(mondays & np.asarray(dates.month == month))
        if len(found) and found[0] + length <= len(dates):
            first, last = dates[found[0]], dates[found[0] + length - 1]
            weeks[int(found[0])] = f"{first.day} to {last.day} {last:%B}"
    if len(weeks) < 2:
        return []
    return [
        Chart(
            f"seasons_{product.name}",
            f"{product.name.capitalize()} in a week of each season",
            [product.panel((first, first + length), title) for first, title in sorted(weeks.items())],
            across=2,
        )
        for product in products
    ]
