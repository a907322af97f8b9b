"""What a network costs and emits, summed over whatever parts it has."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from pyomo.environ import value

from polydesal.flowsheets.supply.connections import GRID, TOTALS
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.part import Charge, Flows, Fuel
from polydesal.flowsheets.supply.technologies import TECHNOLOGIES
from polydesal.properties.base import Number, Term
from polydesal.unit_models.supply.base import At


def charges(network: Network, at: At, flows: Mapping[str, Flows]) -> Iterator[Charge]:
    """Every running cost but the demand charge."""
    prices, (gas, others) = network.inputs.prices, _fuels(network, flows)
    yield "gas", prices.gas, gas
    for name, (fuel, burnt) in others.items():
        yield f"{name} fuel", fuel.price, burnt
    for factor, quantity in _emissions(network, flows, gas):
        yield "CO2", prices.co2 * factor, quantity
    for name, place in network.places.items():
        yield from place.part.charges(place, at, flows[name])


def rates(network: Network, at: At, flows: Mapping[str, Flows]) -> dict[str, Number]:
    """The amounts an hour whose yearly sums are metrics, by the metric's name."""
    gas, others = _fuels(network, flows)
    fuel = gas + sum(burnt for _, burnt in others.values())
    found: dict[str, Number] = {"fuel_mwh": fuel / 1e3, **dict.fromkeys(TOTALS.values(), 0.0)}
    found["co2_t"] = sum(
        factor / 1e3 * quantity for factor, quantity in _emissions(network, flows, gas) if factor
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
    kept = {"gas"} & network.inputs.prices.model_fields_set
    return {item: usd for item, usd in found.items() if abs(usd) > noise or item in kept}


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
    found: dict[str, Term] = {
        f"{name}_{kind.size_unit.lower().replace('/', '_')}": 0.0
        for name, kind in TECHNOLOGIES.items()
        if kind.always_reported
    }
    for name, part in network.inputs.equipment.items():
        for metric in (
            part.size_metrics(name)
            if network.complete or part.sizes[1] or part.saves_fuel or part.auxiliary
            else ()
        ):
            found[metric] = found.get(metric, 0.0) + part.count * sizes.get(name, 0.0)
    return found


def _fuels(network: Network, flows: Mapping[str, Flows]) -> tuple[Number, dict[str, tuple[Fuel, Number]]]:
    """The gas that is burnt; and by unit, each other fuel with its flow."""
    burning = {name: unit["fuel"] for name, unit in flows.items() if "fuel" in unit}
    others = {n: (fuel, burnt) for n, burnt in burning.items() if (fuel := network.places[n].part.fuel())}
    return sum(burnt for name, burnt in burning.items() if name not in others), others


def _emissions(network: Network, flows: Mapping[str, Flows], gas: Number) -> Iterator[tuple[float, Number]]:
    yield network.inputs.emissions.gas, gas
    for name, place in network.places.items():
        if (fuel := place.part.fuel()) is not None:
            yield fuel.co2, flows[name]["fuel"]
        yield from place.part.emissions(place, flows[name])
