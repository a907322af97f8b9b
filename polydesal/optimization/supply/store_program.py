"""On and off for a turbine, a boiler and a heat store, by dynamic programming over the store's content.

It evaluates the units' own curves, concave or not. The result is a proposal, which Ipopt then polishes.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from pyomo.environ import value

from polydesal.flowsheets.supply import accounts
from polydesal.flowsheets.supply.connections import DUMP, EXPORT, GRID, LETDOWN, Unmet
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.part import Place
from polydesal.flowsheets.supply.technologies.prime_mover import PrimeMover
from polydesal.unit_models.supply.base import HEAT, At, Schedule, column
from polydesal.unit_models.supply.converter import ConverterData
from polydesal.unit_models.supply.store import StoreData

_BALANCED = ("power", *HEAT)
_TABLE_DETAIL = 3
"""Points of a step's cost table between two levels of the store."""
_MOST_ANCHORS = 12
_CHUNK = 200_000


def _role(place: Place) -> str | None:
    """What a part is to the program; None if it cannot take it in."""
    unit, part = place.unit, place.part
    if place.name in (GRID, EXPORT, LETDOWN, DUMP) or isinstance(part, Unmet):
        return place.name
    if isinstance(unit, StoreData):
        return "store" if unit.carrier in HEAT else None
    if isinstance(part, PrimeMover):
        linked = part.min_up_time or part.min_down_time or part.start_cost or part.fuel()
        return None if linked or part.hot_water_efficiency else "generator"
    if unit.carrier == "steam" and part.backup:
        return "heater"
    # The only source of its carrier has no choice.
    sole = isinstance(unit, ConverterData) and unit.config.sign > 0 and unit.needs.keys() <= {*_BALANCED}
    return f"source of {unit.carrier}" if sole and unit.carrier not in _BALANCED else None


class StoreProgram:
    """The program of a network with at most one generator, one heater and one store, by ``roles``."""

    @classmethod
    def of(cls, network: Network) -> StoreProgram | None:
        """The network's program, if a heat store is the only thing that links one step to the next."""
        places = [place for place in network.places.values() if place.unit.sizes != (0, 0)]
        roles = {role: place for place in places if (role := _role(place))}
        unlimited = network.inputs.grid.max_import is None and not network.site.billing.links_steps
        return cls(network, roles) if len(roles) == len(places) and GRID in roles and unlimited else None

    def __init__(self, network: Network, roles: Mapping[str, Place]) -> None:
        self._network, self._at, self._level = network, At(network.steps), network.inputs.economics.level
        self._charges = {name: accounts.capital_charge(network, name) for name in network.equipment}
        self._generator, self._heater, self._store = (
            roles.get(role) for role in ("generator", "heater", "store")
        )
        site, inputs = network.site, network.inputs
        self.needs = {carrier: site.demand(carrier).copy() for carrier in _BALANCED}
        """The demands, with what the units that have no choice draw."""
        self._forced: Schedule = {}
        self._forced_sizes = {}
        for name, unit in (
            (place.name, place.unit) for role, place in roles.items() if role.startswith("source")
        ):
            demand = self._forced[column(name, unit.carrier)] = site.demand(unit.carrier)
            unit.follow(self._forced)
            for carrier, flow in unit.flows(self._at).items():
                if carrier in self.needs:
                    self.needs[carrier] -= flow
            if unit.sizes is not None:
                available = unit.flow_per_capacity * self._at(unit.config.availability)
                self._forced_sizes[name] = float(np.max(demand / available))
        co2 = self._level("CO2") * inputs.prices.co2
        self._fuel_price = self._level("gas") * inputs.prices.gas + co2 * inputs.emissions.gas
        self._grid_price = (
            self._level("grid") * site.series["grid_price_usd_kwh"] + co2 * inputs.emissions.grid
        )
        most = inputs.grid.max_export
        self.export_cap = (np.inf if most is None else most) if EXPORT in network.units else 0.0
        heat = self.needs["steam"] + self.needs["hot_water"]
        useful = (1.25 * (self.needs["power"].max() + self.export_cap), 1.1 * heat.max(), 6 * heat.mean())
        sized = zip((self._generator, self._heater, self._store), useful, strict=True)
        self.useful_sizes = {place.name: size / place.part.count for place, size in sized if place}
        """The greatest capacity that could be of use, of each unit that has a choice."""

    def cost(self, sizes: Mapping[str, float], levels: int) -> float:
        """The annual cost of the three units and of their best operation, on this many levels of content."""
        places = self._network.places
        capital = sum(
            self._charges[n] * value(places[n].investment(float(size))) for n, size in sizes.items()
        )
        return self._best_path(sizes, levels, trace=False)[0] + capital

    def propose(self, sizes: Mapping[str, float], levels: int) -> tuple[dict[str, float], Schedule]:
        """Every unit's size, and the schedule."""
        _, content, inflow = self._best_path(sizes, levels, trace=True)
        rows = slice(None)
        heat = self._heat_needed(inflow[:, None], rows)
        options = self._options(sizes, heat, rows)
        best = np.argmin([option[0] for option in options], axis=0)[None]
        _, on, power, steam, boiler = (
            np.take_along_axis(
                np.array([np.broadcast_to(part, heat.shape) for part in parts]), best, 0
            ).ravel()
            for parts in zip(*options, strict=True)
        )
        store = self._store.unit if self._store else None
        stored_steam = inflow if store is not None and store.carrier == "steam" else 0.0
        letdown = np.maximum(steam + boiler - self.needs["steam"] - stored_steam, 0)
        schedule = {
            column(GRID, "power"): np.maximum(self.needs["power"] - power, 0),
            column(EXPORT, "power"): np.minimum(self.needs["power"] - power, 0),
            column(LETDOWN, "hot_water"): letdown,
            column(DUMP, "hot_water"): np.minimum(
                self.needs["hot_water"] + inflow - stored_steam - letdown, 0
            ),
        }
        for place, running, flow in (
            (self._generator, on, power),
            (self._heater, 1.0 * (boiler > 0), boiler),
        ):
            if place:
                schedule |= {f"{place.name}_units_on": running, column(place.name, place.unit.carrier): flow}
        schedule |= {store.content_column: content} if store is not None else {}
        return {**sizes, **self._forced_sizes}, schedule | self._forced

    def _best_path(
        self, sizes: Mapping[str, float], levels: int, *, trace: bool
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """The running cost and, if traced, each step's content and inflow.

        Surplus heat is free to dump, so some best cycle empties the store: each ``anchor`` is tried as the
        step before which it is empty.
        """
        steps = self._network.steps
        contents, inflows, move = self._moves(_size(sizes, self._store), levels)
        table = self._cost_table(sizes, inflows)
        if len(contents) == 1:
            return float(table[:, 0].sum()), np.zeros(steps.count), np.zeros(steps.count)
        anchors = np.unique(np.linspace(0, steps.cycle, _MOST_ANCHORS, endpoint=False).astype(int))
        anchors = anchors if steps.repeats else anchors[:1]
        firsts = np.arange(0, steps.count, steps.cycle)
        order = firsts[None, :, None] + (anchors + np.arange(steps.cycle)[:, None, None]) % steps.cycle
        to_go = np.full((len(firsts), len(anchors), len(contents)), np.inf)
        to_go[..., 0] = 0.0
        each_step = table[:, move] if steps.repeats else None
        choices = []
        for rows in order[::-1]:
            total = table[rows][..., move] if each_step is None else each_step[rows]
            total += to_go[:, :, None, :]
            to_go = total.min(axis=-1)
            if trace:
                choices.append(total.argmin(axis=-1))
        cycles, anchor = np.arange(len(firsts)), to_go[..., 0].argmin(axis=1)
        content, inflow = np.zeros(steps.count), np.zeros(steps.count)
        level = np.zeros(len(firsts), dtype=int)
        for rows, choice in zip(order, reversed(choices), strict=False):
            following = choice[cycles, anchor, level]
            content[rows[cycles, anchor]] = contents[following]
            inflow[rows[cycles, anchor]] = inflows[move[level, following]]
            level = following
        return float(to_go[..., 0].min(axis=1).sum()), content, inflow

    def _moves(self, capacity: float, levels: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The levels, the table's inflows, and the entry that covers the move from each level to each.

        A move beyond the rate limits points past the inflows, where the table is infinite.
        """
        store = self._store.unit if self._store else None
        if store is None or capacity <= 0:
            return np.zeros(1), np.zeros(1), np.zeros((1, 1), dtype=int)
        contents = np.linspace(0, capacity, levels)
        hours = store.kept_inflow * store.steps.hours
        inflow = (contents - store.retention * contents[:, None]) / hours
        spacing = contents[1] / hours / _TABLE_DETAIL
        entry = np.ceil(inflow / spacing - 1e-9).astype(int)
        allowed = inflow <= capacity * (store.config.charge_rate or np.inf)
        allowed &= -inflow <= capacity * (store.config.discharge_rate or np.inf)
        first, last = entry[allowed].min(), entry[allowed].max()
        return (
            contents,
            spacing * np.arange(first, last + 1),
            np.where(allowed, entry - first, last + 1 - first),
        )

    def _cost_table(self, sizes: Mapping[str, float], inflows: np.ndarray) -> np.ndarray:
        """The least cost of each step for each inflow of the store."""
        count = self._network.steps.count
        table = np.full((count, len(inflows) + 1), np.inf)
        length = max(_CHUNK // len(inflows), 1)
        for rows in (slice(first, first + length) for first in range(0, count, length)):
            for cost, *_ in self._options(sizes, self._heat_needed(inflows, rows), rows):
                np.minimum(table[rows, :-1], cost, out=table[rows, :-1])
        return table * self._network.weights[:, None]

    def _heat_needed(self, inflow: np.ndarray, rows: slice) -> np.ndarray:
        steam, hot = self.needs["steam"][rows, None], self.needs["hot_water"][rows, None]
        store = self._store.unit if self._store else None
        if store is not None and store.carrier == "steam":
            return np.maximum(steam + hot + inflow, 0)
        return steam + np.maximum(hot + inflow, 0)

    def _options(self, sizes: Mapping[str, float], heat: np.ndarray, rows: slice) -> list[tuple]:
        """For each way of running the turbines: the cost an hour, units on, power, steam and boiler duty."""
        network, need = self._network, self.needs["power"][rows, None]
        export_price = self._level("export") * network.site.series["export_price_usd_kwh"][rows, None]
        options = []
        for on, power, steam, cost in self._turbine_points(sizes, heat, rows):
            bought = need - power
            cost = cost + bought * np.where(bought > 0, self._grid_price[rows, None], export_price)
            duty = np.maximum(heat - steam - 1e-9 * heat, 0)
            boiler = np.minimum(duty, _size(sizes, self._heater))
            short = network.unmet_prices["steam"] * (duty - boiler)
            cost = cost + self._fuel_price * self._boiler_fuel(boiler, _size(sizes, self._heater)) + short
            options.append((cost, on, power, steam, boiler))
        return options

    def _turbine_points(self, sizes: Mapping[str, float], heat: np.ndarray, rows: slice) -> list[tuple]:
        """Off, and at the cost's corners: least and most load, and just meeting the power or the heat."""
        points: list[tuple] = [(0.0, 0.0, 0.0, 0.0)]
        if self._generator is None or (size := _size(sizes, self._generator)) <= 0:
            return points
        unit = self._generator.unit
        curves, need = unit.curves.samples, self.needs["power"][rows, None]
        shares, running_cost = curves["output"], self._level("running") * self._generator.part.running_cost
        rated = {"output": size} | dict.fromkeys(("fuel", "steam"), size / unit.config.efficiency(size))
        steam_curve = curves.get("steam", 0 * shares)
        for on in range(1, unit.count + 1):
            full = {
                name: on
                * rated[name]
                * np.broadcast_to(self._at(unit.factors.get(name, 1.0)), len(self._grid_price))[rows, None]
                for name in rated
            }
            top = np.minimum((need + self.export_cap) / full["output"], shares[-1])
            loads = [top, shares[0] + 0 * top, *([need / full["output"]] if self.export_cap else [])]
            loads += [
                np.interp((heat - boiler) / np.maximum(full["steam"], 1e-12), steam_curve, shares)
                for boiler in {0.0, _size(sizes, self._heater)}
            ]
            for share in (np.minimum(np.maximum(load, shares[0]), top) for load in loads):
                power, fuel = full["output"] * share, full["fuel"] * np.interp(share, shares, curves["fuel"])
                cost = self._fuel_price * fuel + running_cost * power + np.where(top < shares[0], np.inf, 0)
                points.append((on, power, full["steam"] * np.interp(share, shares, steam_curve), cost))
        return points

    def _boiler_fuel(self, duty: np.ndarray, size: float) -> np.ndarray:
        if self._heater is None or size <= 0:
            return duty
        unit = self._heater.unit
        if isinstance(unit, ConverterData):
            return duty * (np.mean(unit.need("fuel", self._at)) if "fuel" in unit.needs else 1.0)
        return size / unit.config.efficiency(size) * unit.curves.shape(duty / size)["fuel"]


def _size(sizes: Mapping[str, float], place: Place | None) -> float:
    return sizes.get(place.name, 0.0) if place else 0.0
