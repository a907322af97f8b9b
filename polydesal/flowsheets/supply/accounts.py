"""What a network costs and emits, summed over whatever parts it has."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from pyomo.environ import value

from polydesal.flowsheets.supply.connections import GRID, TOTALS
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.part import Charge, Flows
from polydesal.flowsheets.supply.technologies import TECHNOLOGIES
from polydesal.properties.base import Number, Term
from polydesal.unit_models.supply.base import At

_SIZE_ENDINGS = {"kW": "kw", "kWh": "kwh", "m3": "m3", "m3/day": "m3_day"}


def charges(network: Network, at: At, flows: Mapping[str, Flows]) -> Iterator[Charge]:
    """Every running cost but the demand charge."""
    prices, fuel = network.inputs.prices, _fuel(flows)
    yield "gas", prices.gas, fuel
    for factor, quantity in _emissions(network, flows, fuel):
        yield "CO2", prices.co2 * factor, quantity
    for name, place in network.places.items():
        yield from place.part.charges(place, at, flows[name])


def rates(network: Network, at: At, flows: Mapping[str, Flows]) -> dict[str, Number]:
    """The amounts an hour whose yearly sums are metrics, by the metric's name."""
    fuel = _fuel(flows)
    found: dict[str, Number] = {"fuel_mwh": fuel / 1e3, **dict.fromkeys(TOTALS.values(), 0.0)}
    found["co2_t"] = sum(
        factor / 1e3 * quantity for factor, quantity in _emissions(network, flows, fuel) if factor
    )
    for name, place in network.places.items():
        for metric, rate in place.part.totals(place, at, flows[name]).items():
            found[metric] = found.get(metric, 0.0) + rate
    return found


def totals(network: Network) -> dict[str, float]:
    """The yearly sums of ``rates``, at the present values."""
    return {
        name: network.yearly(rate)
        for name, rate in rates(network, At(network.steps), network.flows()).items()
    }


def bills(network: Network) -> dict[str, float]:
    """The bills in USD a year by item, at the present values."""
    found: dict[str, float] = {}
    for item, price, quantity in charges(network, At(network.steps), network.flows()):
        found[item] = found.get(item, 0.0) + network.yearly(price * quantity)
    months = np.array([months for months, _ in network.site.bills])
    found["demand charge"] = network.inputs.prices.demand_charge * float(months @ peaks(network))
    for item, usd, _ in network.fs.costing.bill_entries:
        found[item] = found.get(item, 0.0) + value(usd)
    noise = 1e-8 * sum(map(abs, found.values()))
    return {item: usd for item, usd in found.items() if abs(usd) > noise or item == "gas"}


def peaks(network: Network) -> np.ndarray:
    """The highest import in each of the site's bills."""
    imported = At(network.steps)(network.units[GRID].output) if GRID in network.units else 0 * network.weights
    return np.array([imported[steps].max() for _, steps in network.site.bills])


def capital_charge(network: Network) -> float:
    """The yearly cost of a dollar of investment."""
    return float(value(network.fs.costing.recovery_factor()) + network.inputs.economics.upkeep)


def invested(network: Network) -> float:
    """The installed cost of all that is new, in USD."""
    network.fs.costing.estimate()
    return float(value(network.fs.costing.capital()))


def annual_cost(network: Network) -> float:
    """Capital, upkeep and bills, in USD a year."""
    return capital_charge(network) * invested(network) + sum(bills(network).values())


def size_metrics(network: Network, sizes: Mapping[str, Term]) -> dict[str, Term]:
    """The capacity of all the units of each kind together, by the metric's name."""
    counts = {name: 1 for name, kind in TECHNOLOGIES.items() if kind.always_reported}
    tables = network.inputs.equipment if network.complete else network.inputs.candidates
    counts |= {name: part.count for name, part in tables.items()}
    return {
        f"{name}_{_SIZE_ENDINGS[TECHNOLOGIES[name].size_unit]}": count * sizes.get(name, 0.0)
        for name, count in counts.items()
    }


def _fuel(flows: Mapping[str, Flows]) -> Number:
    return sum(unit["fuel"] for unit in flows.values() if "fuel" in unit)


def _emissions(network: Network, flows: Mapping[str, Flows], fuel: Number) -> Iterator[tuple[float, Number]]:
    yield network.inputs.emissions.gas, fuel
    for name, place in network.places.items():
        yield from place.part.emissions(place, flows[name])
