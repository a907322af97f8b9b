"""The checked figures, tables and charts of a network that holds a year's operation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pyomo.environ import value

from polydesal.flowsheets.core.checks import check_closure
from polydesal.flowsheets.supply import accounts, summary
from polydesal.flowsheets.supply.appraisal import cost_table, grid_bill, money_details
from polydesal.flowsheets.supply.baseline import against_baseline
from polydesal.flowsheets.supply.connections import EXPORT, GRID, LETDOWN
from polydesal.flowsheets.supply.loop import LOOP
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.part import Flows
from polydesal.flowsheets.supply.shortage import WORDS
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.records import Details, Link, Record
from polydesal.unit_models.supply.base import CARRIERS, RESERVE, At, Schedule


def describe(
    network: Network,
    prices: Mapping[str, np.ndarray],
    other_bills: Mapping[str, float] | None = None,
    baseline: Network | None = None,
) -> Record:
    """The record of the network's present values. ``prices`` are the carriers' marginal ones, if known."""
    other_bills = other_bills or {}
    costs = cost_table(network, other_bills)
    compared = against_baseline(network, sum(other_bills.values()), baseline)
    flows, annual = network.flows(), float(costs["annual_cost_usd"].sum())
    metrics = {
        "annual_cost_usd": annual,
        "investment_usd": accounts.invested(network),
        **accounts.size_metrics(network, network.sizes()),
        **accounts.totals(network),
        "peak_import_kw": float(accounts.traded(network, GRID).max()),
        **grid_bill(network),
        "life_cycle_cost_usd": annual / network.inputs.economics.horizon.recovery,
        **{metric: x for place in network.places.values() for metric, x in place.part.metrics(place).items()},
        **_loop_metrics(network),
        **_marginal_prices(network, prices),
        **_water_cost(network, flows, prices),
        **compared.metrics,
        **{
            f"{name}_fit_error": float(max(point["fit_error"] for point in rating.points))
            for name, rating in network.ratings.items()
            if rating.points
        },
        "steps": network.steps.count,
    }
    tables = {"costs": costs, "energy": _energy_table(network, flows), "schedule": _schedule(network, prices)}
    fits = [{"plant": name} | point for name, rating in network.ratings.items() for point in rating.points]
    tables |= {"water_curves": pd.DataFrame(fits)} if fits else {}
    tables |= compared.tables | money_details(network)
    details = Details(tables, links=_links(network, flows), headline=["costs"])
    summary.complete(details, network)
    warnings = _warnings(network) + _scarcity_warning(network, metrics)
    return Record(metrics, _closure(network, flows), warnings, lambda: details)


def _loop_metrics(network: Network) -> dict[str, float]:
    if (loop := network.loop) is None or not network.uses_loop(network.sizes()):
        return {}
    return {"hot_water_supply_c": value(loop.supply) - ZERO_CELSIUS, "hot_water_spread_k": value(loop.spread)}


def _price_column(carrier: str, price: Any) -> tuple[str, Any]:
    water = carrier == "water"
    return f"marginal_{WORDS[carrier]}_usd_{'m3' if water else 'kwh'}", price / 3.6 if water else price


def _marginal_prices(network: Network, prices: Mapping[str, np.ndarray]) -> dict[str, float]:
    """What one more per cent of each demand would cost, for each kWh or m3."""
    demands = {carrier: network.site.demand(carrier) for carrier in prices}
    return dict(
        _price_column(carrier, network.yearly(prices[carrier] * demand) / network.yearly(demand))
        for carrier, demand in demands.items()
        if demand.any()
    )


def _water_cost(
    network: Network, flows: Mapping[str, Flows], prices: Mapping[str, np.ndarray]
) -> dict[str, float]:
    """Water bears its own equipment and bills, and its steam and power at each step's marginal price."""
    delivered = 3.6 * network.yearly(network.site.demand("water"))
    if not (delivered and prices):
        return {}
    cost, level = 0.0, network.inputs.economics.level
    for name, place in network.places.items():
        if place.unit.carrier != "water":
            continue
        cost += sum(
            level(item) * network.yearly(price * quantity)
            for item, price, quantity in place.part.charges(place, At(network.steps), flows[name])
        )
        for carrier, flow in flows[name].items():
            if carrier not in ("water", RESERVE):
                cost -= network.yearly(
                    -level("gas") * network.inputs.prices.gas * flow
                    if carrier == "fuel"
                    else prices.get(carrier, 0.0) * flow
                )
        if name in network.equipment:
            cost += accounts.capital_charge(network, name) * value(place.investment(place.unit.capacity))
    return {"water_cost_usd_m3": cost / delivered}


def _scarcity_warning(network: Network, metrics: Mapping[str, float]) -> list[str]:
    borne = metrics.get("water_cost_usd_m3", 0.0) * 3.6 * network.yearly(network.site.demand("water"))
    if not 0 < 1.01 * metrics["annual_cost_usd"] < borne:
        return []
    return [
        "water_cost_usd_m3 charges the water more than the site's whole annual cost: it takes steam and "
        "power at their marginal prices, which soar where a size limit binds"
    ]


def _closure(network: Network, flows: Mapping[str, Flows]) -> dict[str, float]:
    """The steps' errors are added without their signs, so that they cannot cancel."""
    balances = {}
    for carrier in network.carriers:
        given = [unit[carrier] for unit in flows.values() if carrier in unit]
        error = network.yearly(np.abs(sum(given) - network.site.demand(carrier)))
        supplied = network.yearly(sum(np.maximum(flow, 0) for flow in given))
        supplied = max(supplied, network.yearly(0.1 * network.scales[carrier]))
        balances[carrier] = [supplied + error, -supplied]
    return check_closure(balances)


def _warnings(network: Network) -> list[str]:
    in_use = [rating for name, rating in network.ratings.items() if network.sizes().get(name, name == LOOP)]
    warnings = [*network.site.notes, *(note for rating in in_use for note in rating.notes)]
    inputs = network.inputs
    counted = inputs.emissions.cap is not None or inputs.prices.co2 or inputs.optimize.co2_front
    if counted and GRID in network.units and "grid" not in inputs.emissions.model_fields_set:
        warnings.append("emissions.grid is not given, so imported power escapes the cap and the price on CO2")
    built = [network.places[name] for name, size in network.sizes().items() if size]
    return warnings + [warning for place in built for warning in place.part.warnings(place)]


def _demand_column(carrier: str) -> str:
    return f"{WORDS[carrier]}_demand_{CARRIERS[carrier]}"


def _schedule(network: Network, prices: Mapping[str, np.ndarray]) -> pd.DataFrame:
    site = network.site
    columns: Schedule = {"weight_h": site.weights}
    columns |= {_demand_column(carrier): site.demand(carrier) for carrier in network.carriers}
    columns |= {
        name: site.series[name]
        for name in ("ambient_temperature_c", "seawater_temperature_c", "grid_price_usd_kwh")
    }
    if EXPORT in network.units:
        columns["export_price_usd_kwh"] = site.series["export_price_usd_kwh"]
    columns |= network.schedule()
    for name, flows in network.flows().items():
        columns |= network.places[name].part.columns(network.places[name], flows)
    columns |= dict(_price_column(carrier, price) for carrier, price in prices.items())
    return pd.concat([site.labels, pd.DataFrame(columns)], axis=1)


def _energy_flows(network: Network, flows: Mapping[str, Flows]) -> dict[str, Flows]:
    """Those of the units and of the demand. Reserve is none."""
    demand = {carrier: -network.site.demand(carrier) for carrier in network.carriers}
    real = {
        n: {c: flow for c, flow in unit.items() if c != RESERVE}
        for n, unit in {**flows, "demand": demand}.items()
    }
    return {name: unit for name, unit in real.items() if unit}


def _energy_table(network: Network, flows: Mapping[str, Flows]) -> pd.DataFrame:
    """A year's flows. A store's is its loss."""
    rows = [
        {"unit": name.replace("_", " ")}
        | {
            "water_m3" if carrier == "water" else f"{carrier}_mwh": network.yearly(flow)
            * (3.6 if carrier == "water" else 1e-3)
            for carrier, flow in unit.items()
        }
        for name, unit in _energy_flows(network, flows).items()
    ]
    return pd.DataFrame(rows)


def _links(network: Network, flows: Mapping[str, Flows]) -> list[Link]:
    """Between each unit and its carriers, with a year's flow. A store is shown by what it takes in."""
    links = []
    for name, unit in _energy_flows(network, flows).items():
        node = name.replace("_", " ") if name in network.equipment or name == LETDOWN else None
        for carrier, flow in unit.items():
            total = network.yearly(np.minimum(flow, 0) if name in network.stores else flow)
            if abs(total) < 1e-5 * network.yearly(network.scales.get(carrier, network.scales["steam"])):
                continue
            fluid = carrier.replace("_", " ")
            source, destination = (
                (None, node) if carrier == "fuel" else (node, fluid) if total > 0 else (fluid, node)
            )
            amount = f"{3.6 * abs(total):,.0f} m3" if carrier == "water" else f"{abs(total) / 1e3:,.0f} MWh"
            title = fluid if node else name.replace("_", " ")
            links.append(Link(title, source, destination, fluid, f"{amount} a year"))
    return links
