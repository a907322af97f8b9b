"""The record of a solved supply plant."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
from pyomo.environ import value

from polydesal.errors import ConvergenceError
from polydesal.flowsheets.core.rules import Additions, short_name
from polydesal.flowsheets.supply import SupplyPlant, accounts
from polydesal.flowsheets.supply.loop import driven_by
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.report import describe
from polydesal.flowsheets.supply.tariff.rows import has_curved_tariff
from polydesal.flowsheets.supply.water import Distiller
from polydesal.optimization.supply.design import Design
from polydesal.optimization.supply.loop_design import SPREAD, is_open
from polydesal.optimization.supply.problem import INTERRUPTED, Solved
from polydesal.records import ActiveLimit, Record

_ROUND_OFF = 1e-5
_ROUNDED_UP = 1 + 5e-9
"""So that sizes of nine digits still meet every peak, yet within the tolerance keep every minimum load."""


def record_of(design: Design, solved: Solved, baseline: Network | None = None) -> Record:
    """The checked figures of a plan. Marginal prices are given only where the cost was made least."""
    network, plan, steering = solved.problem.network, solved.plan, solved.problem.steering
    solved.problem.restore(plan)
    record = describe(network, plan.prices if steering.least_cost else {}, baseline=baseline)
    record.metrics |= added_metrics(steering.additions)
    for name in (
        design.plant.inputs.candidates.keys() - network.inputs.candidates.keys()
    ):  # left out on the way
        for metric in design.plant.inputs.candidates[name].size_metrics(name):
            record.metrics.setdefault(metric, 0.0)
    record.warnings += design.notes
    record.objective = steering.aim.metric, steering.aim.maximize
    _add_bound(record, design, solved)
    record.active_limits, record.design = list(plan.active_limits), chosen_sizes(design.plant, plan.sizes)
    record.design |= _chosen_temperatures(network, plan.sizes)
    record.sensitivities = _sensitivities(network) if steering.least_cost else {}
    for name in (name for name, size in plan.sizes.items() if size):
        if design.distiller is not None and design.distiller.name == name:
            _add_distiller(record, design.distiller, plan.inner_design, plan.sizes[name])
            _add_search(record, design, design.distiller, plan.inner_design)
        elif (given := network.places[name].part.designer(name, design.inputs, {})) is not None:
            given.simulate()
            _add_distiller(record, given, {}, plan.sizes[name])
    return record


def added_metrics(additions: Additions) -> dict[str, float]:
    """The present values of a rule's own metrics, and of the single variables that were chosen for it."""
    chosen = {short_name(variable): variable for variable in additions.choices if variable.index() is None}
    return {name: float(value(term)) for name, term in (additions.metrics | chosen).items()}


def chosen_sizes(plant: SupplyPlant, sizes: Mapping[str, float]) -> dict[str, Any]:
    """The capacities that the case leaves open, as it would give them."""
    parts = {name: place.part for name, place in plant.places.items() if place.useful or place.part.sizes[0]}
    return {
        part.key(name, "capacity"): f"{_rounded_up(sizes.get(name, 0.0), part.pieces):.9g} {part.size_unit}"
        for name, part in parts.items()
        if part.capacity is None
    }


def _chosen_temperatures(network: Network, sizes: Mapping[str, float]) -> dict[str, str]:
    """The loop's spread; and what took its temperature from a distiller that was then not built."""
    keys = (
        {SPREAD.key: SPREAD.write(value(network.loop.spread))}
        if network.loop and network.uses_loop(sizes) and is_open(network.ratings)
        else {}
    )
    for place in (network.places[name] for name, size in sizes.items() if size):
        distiller = driven_by(place.unit.carrier, network.inputs, network.site)
        keys |= place.part.held_keys(place) if distiller and not sizes.get(distiller) else {}
    return keys


def _rounded_up(size: float, pieces: list[tuple[float, float]]) -> float:
    return min(size * _ROUNDED_UP, next((high for _, high in pieces if size <= high * _ROUNDED_UP), size))


def _add_bound(record: Record, design: Design, solved: Solved) -> None:
    cost, bound = record.metrics["annual_cost_usd"], solved.lower_bound
    whole = solved.problem.network.site is design.site
    if solved.stopped:
        record.metrics["interrupted" if solved.stopped == INTERRUPTED else "out_of_time"] = 1
        reach = "" if whole else ", sized and checked on the typical days alone"
        record.warnings.append(
            f"the search was ended by {solved.stopped}: this plant is the best so far{reach}. "
            "It is compared with no other"
        )
    if not (whole and solved.problem.steering.least_cost and math.isfinite(bound)):
        if has_curved_tariff(solved.problem.network) and design.prove:
            record.warnings.append(
                "no lower bound is proven, since the tariff has a tier that falls, or that changes by "
                "different amounts in different periods. The bill is exact, but a cheaper plant or operation "
                "may exist"
            )
        elif design.inputs.optimize.gap and design.prove and not solved.stopped:
            record.warnings.append(
                "optimize.gap guided the search, but no lower bound is proven: that takes least cost as the "
                "aim, and equations that are linear apart from the fired units' curves and the prices"
            )
        return
    bound = float(bound)
    if bound > cost + _ROUND_OFF * max(abs(cost), 1.0):
        raise ConvergenceError(
            f"the lower bound, {bound:.8g} USD, is above the cost of the plant found, {cost:.8g}"
        )
    gap = max(cost - bound, 0.0) / max(abs(cost), 1.0)
    record.metrics |= {"lower_bound_usd": min(bound, cost), "optimality_gap": gap}
    if gap > design.gap * (1 + _ROUND_OFF):
        record.warnings.append(
            f"a plant up to {gap:.2%} cheaper has not been ruled out, which is more than optimize.gap; "
            "a longer optimize.time_limit may close that"
        )


def _sensitivities(network: Network) -> dict[str, float]:
    """At an optimum the cost moves with a price by the quantity that is paid for, whatever else adapts."""
    prices, bills = network.inputs.prices, accounts.bills(network)
    slopes = {"prices.co2": 1e3 * network.inputs.economics.level("CO2") * accounts.totals(network)["co2_t"]}
    flat = not any(period.grid is not None for period in prices.periods) and not network.site.hourly_prices
    alone = prices.tariff_file is None and prices.minimum_charge is None
    proportional = {
        "grid": alone and flat and not (prices.tiers or any(period.tiers for period in prices.periods)),
        "demand_charge": alone
        and not (prices.demand_tiers or any(p.demand_charge or p.demand_tiers for p in prices.periods)),
    }
    items = {"gas": "gas", "grid": "grid", "demand_charge": "demand charge", "water": "bought water"}
    for key, item in items.items():
        if prices.get(key) and proportional.get(key, True):
            slopes[f"prices.{key}"] = bills.get(item, 0.0) / prices.get(key)
    return slopes


def _add_distiller(record: Record, distiller: Distiller, keys: Mapping[str, Any], capacity: float) -> None:
    distiller.settle(keys, capacity)
    train, name = distiller.plant.record(), distiller.name
    record.metrics[f"{name}_effects"] = distiller.plant.inputs.effects
    record.metrics |= {f"{name}_{metric}": train.metrics[metric] for metric in distiller.reported}
    record.closure |= {f"{name}_{balance}": error for balance, error in train.closure.items()}
    record.warnings += [f"{name}: {warning}" for warning in train.warnings]
    inner = train.make_details().tables
    record.make_details().tables.update(
        {f"{name}_{table}": inner[table] for table in ("effects", "streams", "costs")}
    )


def _add_search(record: Record, design: Design, distiller: Distiller, keys: Mapping[str, Any]) -> None:
    assert design.effects is not None
    effects, numbers, details = distiller.plant.inputs.effects, design.effects.numbers, record.make_details()
    record.design |= {
        f"{distiller.name}.train.{key}": entry for key, entry in {"effects": effects, **keys}.items()
    }
    details.tables["candidates"] = pd.DataFrame(design.effects.tried).sort_values(
        "effects", ignore_index=True
    )
    details.headline.append("candidates")
    if len(numbers) > 1 and effects in (numbers[0], numbers[-1]):
        record.active_limits.append(
            ActiveLimit(f"{distiller.name}: effects", "lower" if effects == numbers[0] else "upper", effects)
        )
