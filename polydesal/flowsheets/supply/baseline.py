"""The plant against doing nothing: the grid, bought water, and the equipment that a site has anyway."""

from __future__ import annotations

import numpy as np

from polydesal.flowsheets.supply.appraisal import Appraisal, appraise
from polydesal.flowsheets.supply.connections import BOUGHT, GRID
from polydesal.flowsheets.supply.inputs import BoughtWater, Grid, SiteInputs
from polydesal.flowsheets.supply.layout import with_both_heats
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.technologies import TECHNOLOGIES
from polydesal.unit_models.supply.base import HEAT, column


def against_baseline(network: Network, other_bills: float = 0.0, given: Network | None = None) -> Appraisal:
    """The comparison; empty if no baseline is ``given``, and the case lacks a price for one."""
    if given is not None:
        return appraise(network, given, other_bills)
    inputs, site = network.inputs, network.site
    has_grid_price = inputs.prices.grid is not None or inputs.prices.tariff_file or site.hourly_prices
    unpriced = (_water_price(inputs) is None and site.demand("water").any()) or (
        "gas" not in inputs.prices.model_fields_set and any(site.demand(grade).any() for grade in HEAT)
    )
    if unpriced or not has_grid_price:
        return Appraisal({}, {})
    baseline, installed = _baseline(network)
    return appraise(network, baseline, other_bills, installed)


def _water_price(inputs: SiteInputs) -> float | None:
    return inputs.prices.baseline_water if inputs.prices.water is None else inputs.prices.water


def _baseline(network: Network) -> tuple[Network, dict[str, float]]:
    """One backup for each carrier is sized for its peak; what the case has of it already is free."""
    inputs, site = network.inputs, network.site
    first = {kind.carrier: name for name, kind in reversed(TECHNOLOGIES.items()) if kind.backup}
    backups = {
        name: inputs.get(name) or TECHNOLOGIES[name].model_validate({}, context=inputs.money.exchange)
        for name in first.values()
    }
    unlimited: dict[str, object] = {"capacity": None, "min_capacity": 0.0, "existing": False}
    unlimited |= dict.fromkeys(("max_capacity", "smallest_capacity", "capacities"))
    changes = dict.fromkeys(inputs.equipment) | {
        "grid": Grid(),
        "reserve": None,
        "bought_water": BoughtWater(),
    }
    changes["prices.water"] = _water_price(inputs)
    changes |= {name: part.model_copy(update=unlimited) for name, part in backups.items()}
    baseline = Network(inputs.with_values(changes), site, {})

    schedule, peaks, installed = {column(BOUGHT, "water"): site.demand("water")}, {}, {}
    for name, part in backups.items():
        demand = np.sum([site.demand(carrier) for carrier in with_both_heats({part.carrier})], axis=0)
        schedule |= {f"{name}_units_on": 1.0 * (demand > 0), column(name, part.carrier): demand}
        peaks[name] = float(demand.max())
        lacking = max(peaks[name] - (part.sizes[0] if part.existing else 0.0), 0.0)
        installed[name] = part.investment(lacking) + part.fixed_sum(lacking)
    baseline.follow(peaks, schedule)
    drawn = sum(flows.get("power", 0.0) for flows in baseline.flows().values())
    baseline.follow(peaks, schedule | {column(GRID, "power"): site.demand("power") - drawn})
    return baseline, installed
