"""An island's baseline: the best plant of engines and membranes, under the same rule of reserve."""

from __future__ import annotations

from typing import Any

from polydesal.errors import SolveError
from polydesal.flowsheets.supply import SupplyPlant
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.technologies import TECHNOLOGIES
from polydesal.optimization.supply.design import Design
from polydesal.unit_models.supply.base import Schedule

Found = tuple[dict[str, float], Schedule] | str
"""The baseline's sizes and schedule, or why there is none."""


def is_wanted(plant: SupplyPlant) -> bool:
    """For an island with engines and something to save their fuel, and no grid's price to compare with."""
    inputs, parts = plant.inputs, plant.inputs.equipment.values()
    return (
        inputs.optimize.engine_baseline
        and inputs.grid.islanded
        and not plant.site.series["grid_price_usd_kwh"].any()
        and (inputs.reserve is not None or any(part.saves_fuel for part in parts))
        and any(part.conventional and part.carrier == "power" for part in parts)
    )


def search(plant: SupplyPlant) -> Found:
    """Plain values, so that another process can find them."""
    try:
        plan = (
            Design(_conventional(plant), prove=False, ends_on_days=False)
            .final()
            .uninterrupted()
            .checked()
            .plan
        )
    except SolveError as error:
        return str(error)
    return plan.sizes, plan.schedule


def network_at(plant: SupplyPlant, sizes: dict[str, float], schedule: Schedule) -> Network:
    """The baseline's network, at what the search has found."""
    baseline = _conventional(plant)
    network = Network(baseline.inputs, baseline.site, baseline.ratings)
    network.follow(sizes, schedule)
    return network


def _conventional(plant: SupplyPlant) -> SupplyPlant:
    """What exists stays. Engines, membranes, a tank and the backups are sized anew; nothing else is built."""
    inputs = plant.inputs
    changes: dict[str, Any] = {"emissions.cap": None, "optimize.time_limit": None, "optimize.gap": None}
    changes |= {"optimize.design_on": "all-steps", "optimize.limits": {}}
    for name, part in inputs.equipment.items():
        if not (part.existing or part.conventional or part.backup):
            changes[f"{name}.max_capacity"] = 0.0
        elif not part.existing:
            changes |= {f"{name}.capacity": None, f"{name}.min_capacity": 0.0}
    burns = "gas" in inputs.prices.model_fields_set
    for name, kind in TECHNOLOGIES.items():
        if kind.backup and inputs.get(name) is None and (burns or kind.carrier != "steam"):
            changes[name] = kind.model_validate({}, context=inputs.money.exchange)
    if inputs.prices.water is None and inputs.prices.baseline_water is not None:
        changes |= {"prices.water": inputs.prices.baseline_water}
    return plant.variant(changes, rules=False)
