"""``optimize`` and ``simulate`` of a supply plant."""

from __future__ import annotations

import logging
from dataclasses import replace

from polydesal.errors import SolveError, SpecificationError
from polydesal.flowsheets.supply import SupplyPlant
from polydesal.inputs import Case
from polydesal.optimization.aim import require_metrics
from polydesal.optimization.front import second_metric
from polydesal.optimization.supply import fronts
from polydesal.optimization.supply.design import Design
from polydesal.optimization.supply.outcome import record_of
from polydesal.optimization.supply.problem import Solved
from polydesal.records import Record

log = logging.getLogger(__name__)


def optimize(case: Case, plant: SupplyPlant) -> Record:
    """The sizes, the distiller and the operation of least annual cost, or the best for another aim."""
    settings = plant.inputs.optimize
    design = Design(plant, settings)
    steering = design.on_days.problem.steering
    require_metrics(
        second_metric(settings.front), [*steering.equations.metrics.names(), *steering.additions.metrics]
    )
    solved, extras = _solve(design).checked(), dict[str, float]()
    if stores := fronts.compared_stores(solved):
        design, solved, extras = _against_no_store(design, solved, stores)
    if design.days is not design.site:
        estimate, cost = design.on_days.plan.annual_cost, solved.plan.annual_cost
        extras |= {
            "typical_days_cost_usd": estimate,
            "typical_days_error": estimate / cost - 1 if cost else 0.0,
        }
    record, plant.solved = record_of(design, solved), solved.problem.network
    record.metrics |= extras
    return fronts.added_to(record, plant, steering.aim, on_the_days=design.days is design.site)


def simulate(case: Case, plant: SupplyPlant) -> Record:
    """The least-cost operation of a plant whose sizes are all given."""
    free = [
        f"{name}.capacity"
        for name, place in plant.places.items()
        if place.useful and place.part.capacity is None
    ]
    if free:
        raise SpecificationError(
            f"simulate operates a plant of given sizes: give {', '.join(free)}, or let optimize choose them"
        )
    design = Design(plant)
    solved = design.on_all_steps().checked()
    plant.solved = solved.problem.network
    return replace(record_of(design, solved), design={})


def _solve(design: Design) -> Solved:
    shortcut = design.inputs.optimize.design_on == "typical-days" and design.days is not design.site
    return design.days_plant_on_all_steps() if shortcut else design.on_all_steps()


def _against_no_store(
    design: Design, solved: Solved, stores: list[str]
) -> tuple[Design, Solved, dict[str, float]]:
    """The better of the plants with and without a store, where it is optional; and what the store saves."""
    cost = solved.plan.annual_cost
    if any(solved.plan.sizes[name] for name in stores):
        log.info("The same study without the heat store")
        other = Design(fronts.without(design.plant, stores), design.aim, prove=False)
        try:
            shared = design.inputs.optimize.design_on == "all-steps" and other.cost_within(solved.problem)
            if shared and shared >= cost:
                cost = shared
            else:
                without = _solve(other).checked()
                cost = without.plan.annual_cost
                if cost < solved.plan.annual_cost and not any(
                    design.inputs.get(name).sizes[0] for name in stores
                ):
                    other.plant, design, solved = (
                        design.plant,
                        other,
                        replace(without, lower_bound=solved.lower_bound),
                    )
        except SolveError as error:
            design.notes.append(f"without the heat store, {error}")
            return design, solved, {}
    return (
        design,
        solved,
        {"cost_without_store_usd": cost, "store_saving_usd": cost - solved.plan.annual_cost},
    )
