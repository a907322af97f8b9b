"""The plant against doing nothing: the grid, bought water, and the equipment that a site has anyway."""

from __future__ import annotations

import numpy as np

from polydesal.costing.supply import appraisal
from polydesal.flowsheets.supply import accounts
from polydesal.flowsheets.supply.connections import BOUGHT, GRID
from polydesal.flowsheets.supply.inputs import BoughtWater, Grid, SiteInputs
from polydesal.flowsheets.supply.layout import with_both_heats
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.technologies import TECHNOLOGIES
from polydesal.unit_models.supply.base import HEAT, column


def against_baseline(
    network: Network, other_bills: float = 0.0, given: Network | None = None
) -> dict[str, float]:
    """The metrics of the comparison; none if no baseline is ``given``, and the case lacks a price for one."""
    inputs, site = network.inputs, network.site
    has_grid_price = inputs.prices.grid is not None or site.hourly_prices
    unpriced = (_water_price(inputs) is None and site.demand("water").any()) or (
        "gas" not in inputs.prices.model_fields_set and any(site.demand(grade).any() for grade in HEAT)
    )
    if given is None and (unpriced or not has_grid_price):
        return {}
    baseline, invested = _baseline(network) if given is None else (given, accounts.invested(given))
    bills = sum(accounts.bills(baseline).values())
    extra = accounts.invested(network) - invested
    saving = bills - sum(accounts.bills(network).values()) - other_bills - inputs.economics.upkeep * extra
    cost = bills + accounts.capital_charge(network) * invested
    return {
        "baseline_cost_usd": cost,
        "baseline_saving_usd": cost - accounts.annual_cost(network) - other_bills,
        "baseline_co2_t": accounts.totals(baseline)["co2_t"],
        **appraisal(extra, saving, inputs.economics.interest_rate, inputs.economics.lifetime),
    }


def _water_price(inputs: SiteInputs) -> float | None:
    return inputs.prices.baseline_water if inputs.prices.water is None else inputs.prices.water


def _baseline(network: Network) -> tuple[Network, float]:
    """One backup for each carrier is sized for its peak; what the case has of it already is free."""
    inputs, site = network.inputs, network.site
    first = {kind.carrier: name for name, kind in reversed(TECHNOLOGIES.items()) if kind.backup}
    backups = {name: inputs.get(name) or TECHNOLOGIES[name]() for name in first.values()}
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

    schedule, peaks, invested = {column(BOUGHT, "water"): site.demand("water")}, {}, 0.0
    for name, part in backups.items():
        demand = np.sum([site.demand(carrier) for carrier in with_both_heats({part.carrier})], axis=0)
        schedule |= {f"{name}_units_on": 1.0 * (demand > 0), column(name, part.carrier): demand}
        peaks[name] = float(demand.max())
        invested += part.investment(max(peaks[name] - (part.sizes[0] if part.existing else 0.0), 0.0))
    baseline.follow(peaks, schedule)
    drawn = sum(flows.get("power", 0.0) for flows in baseline.flows().values())
    baseline.follow(peaks, schedule | {column(GRID, "power"): site.demand("power") - drawn})
    return baseline, invested
