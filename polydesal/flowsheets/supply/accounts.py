"""What a network costs and emits, summed over whatever parts it has."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from pyomo.environ import value

from polydesal.flowsheets.supply.connections import EXPORT, GRID, TOTALS
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.part import Charge, Flows, Fuel
from polydesal.flowsheets.supply.tariff import calculator
from polydesal.flowsheets.supply.technologies import TECHNOLOGIES, Technology
from polydesal.properties.base import Number, Term
from polydesal.unit_models.supply.base import At

_TARIFF_ITEMS = {
    "tiers": "grid",
    **dict.fromkeys(("flat_demand", "period_demand"), "demand charge"),
    "fixed": "fixed charge",
    "minimum": "minimum charge",
}
"""The item of the costs for each line of the grid's bill that is not a price of a step."""


def charges(network: Network, at: At, flows: Mapping[str, Flows]) -> Iterator[Charge]:
    """Every running cost of a step, at the level price that is worth as much as its rising one."""
    for item, price, quantity in _at_todays_prices(network, at, flows):
        level = network.inputs.economics.level(item)
        yield item, price if level == 1 else level * price, quantity


def _at_todays_prices(network: Network, at: At, flows: Mapping[str, Flows]) -> Iterator[Charge]:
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
    """The level bills in USD a year by item, at the present values."""
    found: dict[str, float] = {}
    for item, price, quantity in charges(network, At(network.steps), network.flows()):
        found[item] = found.get(item, 0.0) + network.yearly(price * quantity)
    lines, level = grid_charges(network), network.inputs.economics.level("grid")
    for line, item in _TARIFF_ITEMS.items():
        found[item] = found.get(item, 0.0) + level * lines[line]
    for item, usd in added_bills(network):
        found[item] = found.get(item, 0.0) + value(usd)
    noise = 1e-8 * sum(map(abs, found.values()))
    kept = {"gas"} & network.inputs.prices.model_fields_set
    return {item: usd for item, usd in found.items() if abs(usd) > noise or item in kept}


def added_bills(network: Network) -> list[tuple[str, Term]]:
    """The level USD a year of each bill that a rule has added."""
    level = network.inputs.economics.level
    return [(item, level(item) * usd) for item, usd, _ in network.fs.costing.bill_entries]


def traded(network: Network, name: str) -> np.ndarray:
    """The kW in each step of the connection ``GRID`` or ``EXPORT``."""
    return At(network.steps)(network.units[name].output) if name in network.units else 0 * network.weights


def usage(network: Network) -> list[calculator.Usage]:
    """What each of the site's bills is for."""
    return calculator.metered(network.site, traded(network, GRID), traded(network, EXPORT))


def grid_charges(network: Network) -> dict[str, float]:
    """The lines of the grid's exact bill, in USD a year at the tariff's own prices."""
    if network.inputs.grid.islanded:
        return dict.fromkeys(calculator.CHARGES, 0.0)
    return calculator.yearly(network.site.billing, usage(network))


def owner(network: Network, name: str | None) -> Technology | None:
    """The technology of this name; None for capital that a rule has added."""
    return network.places[name].part if name and name in network.equipment else None


def capital_charge(network: Network, name: str | None = None) -> float:
    """The yearly cost of a dollar of investment: in this unit, or in one with no money keys of its own."""
    return sum(network.inputs.economics.charges(owner(network, name)).values())


def yearly_capital(network: Network) -> Term:
    """The yearly cost of all the investment, with its grants, upkeep and replacements."""
    usual, costing = capital_charge(network), network.fs.costing
    others = ((capital_charge(network, unit.local_name) - usual, unit) for _, unit in costing.capital_items)
    return usual * costing.capital() + sum(more * unit.costing.capital_cost for more, unit in others if more)


def installed(network: Network) -> dict[str, float]:
    """The installed cost in USD of each new unit, by its name."""
    network.fs.costing.estimate()
    names = {id(unit): name for name, unit in network.equipment.items()}
    units = (unit for _, unit in network.fs.costing.capital_items)
    return {names.get(id(unit), unit.name): value(unit.costing.capital_cost) for unit in units}


def invested(network: Network) -> float:
    """The installed cost of all that is new, in USD."""
    network.fs.costing.estimate()
    return float(value(network.fs.costing.capital()))


def annual_cost(network: Network) -> float:
    """Capital, upkeep and bills, in USD a year."""
    network.fs.costing.estimate()
    return float(value(yearly_capital(network))) + sum(bills(network).values())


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
