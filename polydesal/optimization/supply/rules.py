"""Operation by rule: set points for the prime movers and the stores, from the loads of each step alone."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from polydesal.flowsheets.supply.connections import EXPORT
from polydesal.flowsheets.supply.network import Network
from polydesal.properties.base import Number
from polydesal.unit_models.supply.base import HEAT, RESERVE, At, Schedule, column
from polydesal.unit_models.supply.battery import BatteryData
from polydesal.unit_models.supply.converter import ConverterData

RULES = ("follow-power", "follow-heat", "store-rule")
_PASSES = 12
"""Of the loop between the power that is made and the chillers' share of the cooling."""


def store_rule(
    surplus: np.ndarray, capacity: float, retention: float, content: float = 0.0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Content, heat dumped and heat left to the boiler, where the store takes any surplus and gives first.

    The rule is that of Ghamari and Hajabdollahi (2022). ``surplus`` is energy, negative for a deficit.
    """
    wanted = np.zeros(len(surplus))
    for step, energy in enumerate(surplus.tolist()):
        wanted[step] = retention * content + energy
        content = min(max(wanted[step], 0.0), capacity)
    return np.clip(wanted, 0, capacity), np.maximum(wanted - capacity, 0), np.maximum(-wanted, 0)


def set_points(
    rule: str, network: Network, sizes: Mapping[str, float], initial: Mapping[str, float]
) -> Schedule:
    """The power and the contents that a rule asks for.

    Sun and wind come first. A battery takes what they leave over, and gives before any set starts. Only
    ``store-rule`` uses another store, that for heat. Heat that is still spare makes cooling.
    """
    network.follow(sizes, {})
    chillers = [unit for name, unit in network.converters("cooling").items() if sizes.get(name)]
    on_heat = next((unit for unit in chillers if unit.needs.keys() & {*HEAT}), None)
    on_power = next((unit for unit in chillers if not unit.needs.keys() & {*HEAT}), None)
    needs, chilling, absorbing = (
        _needs_with_water(network),
        _per_output(on_power).get("power", 0.0),
        _per_output(on_heat),
    )
    heat_per_cooling = absorbing.get("steam", 0.0) + absorbing.get("hot_water", 0.0)
    most_absorbed = np.minimum(needs["cooling"], 0.0 if on_heat is None else on_heat.capacity.value)
    heat_need, absorbed = (
        needs["steam"] + needs["hot_water"] - sum(_free(network, grade) for grade in HEAT),
        0 * most_absorbed,
    )
    decay = np.arange(1, network.steps.count + 1)
    contents = {
        s.content_column: initial[s.content_column] * s.retention**decay for s in network.stores.values()
    }
    store = next((s for s in network.stores.values() if s.carrier in HEAT and rule == "store-rule"), None)

    for _ in range(1 if on_heat is None else _PASSES):
        power = (
            needs["power"] + chilling * (needs["cooling"] - absorbed) + absorbing.get("power", 0.0) * absorbed
        )
        power = power - _free(network, "power")
        for battery in (unit for unit in network.stores.values() if isinstance(unit, BatteryData)):
            contents[battery.content_column], power = _battery_rule(
                battery, power, initial[battery.content_column]
            )
        power, heat = np.maximum(power, 0), np.full(len(power), np.inf)
        if rule == "follow-heat":
            heat = heat_need + heat_per_cooling * most_absorbed
            power += (network.inputs.grid.max_export or np.inf) if EXPORT in network.units else 0.0
        powers, recovered = _load_movers(network, power, heat)
        spare = recovered - heat_need
        if store is not None:
            hours, name = store.kept_inflow * network.steps.hours, store.content_column
            spare = np.maximum(spare, -needs["hot_water"]) if store.carrier == "hot_water" else spare
            contents[name], dumped, _ = store_rule(
                hours * spare, store.capacity.value, store.retention, initial[name]
            )
            spare = dumped / hours
        absorbed = np.clip(spare / np.where(heat_per_cooling, heat_per_cooling, np.inf), 0, most_absorbed)
    return powers | contents


def _free(network: Network, carrier: str) -> Number:
    """What the weather offers of a carrier."""
    units = (unit for unit in network.converters(carrier).values() if unit.needs.keys() <= {RESERVE})
    return sum(unit.greatest(At(network.steps)) for unit in units)


def _battery_rule(battery: BatteryData, load: np.ndarray, content: float) -> tuple[np.ndarray, np.ndarray]:
    """Its content, and the load that is left, where it takes any surplus and gives first."""
    config, hours, size = battery.config, battery.kept_inflow * battery.steps.hours, battery.capacity.value
    power, contents, left = At(battery.steps)(battery.power), np.zeros(len(load)), load.copy()
    for step, wanted in enumerate(np.clip(load, -power, power).tolist()):
        per_kw = hours / config.discharge_efficiency if wanted > 0 else hours * config.charge_efficiency
        before = battery.retention * content
        contents[step] = content = min(max(before - per_kw * wanted, battery.lowest * size), size)
        left[step] -= (before - content) / per_kw
    return contents, left


def _per_output(unit: ConverterData | None) -> dict[str, Any]:
    """What a converter draws for each unit of its output."""
    return {} if unit is None else {carrier: unit.need(carrier, At(unit.steps)) for carrier in unit.needs}


def _needs_with_water(network: Network) -> dict[str, np.ndarray]:
    """The demands, with the draw of water plants that share the demand for water by their capacities."""
    site, at = network.site, At(network.steps)
    needs = {carrier: site.demand(carrier) for carrier in ("power", "steam", "hot_water", "cooling")}
    greatest = {name: unit.greatest(at) for name, unit in network.converters("water").items()}
    load = np.minimum(site.demand("water") / np.maximum(sum(greatest.values()), 1e-12), 1)
    for name, most in greatest.items():
        for carrier, per_kg in _per_output(network.units[name]).items():
            needs[carrier] = needs.get(carrier, 0.0) + per_kg * most * np.maximum(
                load, network.units[name].config.turndown
            )
    return needs


def _load_movers(network: Network, power: np.ndarray, heat: np.ndarray) -> tuple[Schedule, np.ndarray]:
    """Load the kinds by merit, as few units as will do, up to the lesser of the power and the heat."""
    at, points, recovered = At(network.steps), {}, np.zeros(len(power))
    movers = [name for name, unit in network.fired.items() if unit.carrier == "power"]
    for name in sorted(movers, key=lambda name: -getattr(network.places[name].part, "merit", 0)):
        unit, curves = network.fired[name], network.fired[name].curves
        full = unit.scaled(curves.shape(1.0), at, 1.0)
        full_heat = full.get("steam", 0.0) + full.get("hot_water", 0.0)
        wanted = np.minimum(
            power / np.maximum(full["power"], 1e-12),
            np.maximum(heat - recovered, 0) / np.maximum(full_heat, 1e-12),
        )
        on = np.minimum(np.ceil(wanted), unit.count)
        on -= wanted < on * curves.samples["output"][0]  # too little for the last unit's minimum load
        flows = unit.scaled(curves.shape(curves.load_at(wanted / np.maximum(on, 1))), at, on)
        points[column(name, "power")] = made = np.minimum(flows["power"], power)
        power, recovered = power - made, recovered + flows.get("steam", 0.0) + flows.get("hot_water", 0.0)
    return points, recovered
