"""The loop of hot water as a part of the design: its spread as a variable, and its hottest temperature."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from pyomo.environ import ConstraintList, Var

from polydesal.flowsheets.supply import SupplyPlant
from polydesal.flowsheets.supply.loop import HOTTEST, LOOP, SPREADS, chooses_spread, driven_by
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.part import Rating
from polydesal.inputs import Unit
from polydesal.limits import Limit
from polydesal.optimization.limits import Side, enforce
from polydesal.optimization.ranges import Range

SPREAD = Range(f"{LOOP}.spread", *SPREADS, False, "15 K", Unit("K", difference=True))


class LoopDesign:
    """Writes the limit into a network's NLP. ``free`` holds the spread, if its rating leaves that open."""

    def __init__(self, network: Network, *, with_distiller: bool) -> None:
        loop = network.loop
        self.free: list[tuple[Range, Var]] = (
            [(SPREAD, loop.spread)] if loop and is_open(network.ratings) else []
        )
        self.sides: list[Side] = []
        if loop is not None and (self.free or with_distiller):
            rows = network.model.loop_design = ConstraintList()
            self.sides = enforce(Limit("supply of hot water", loop.supply, upper=HOTTEST, unit="degC"), rows)


def is_open(ratings: Mapping[str, Rating]) -> bool:
    """Whether the optimiser is to choose the spread."""
    return LOOP in ratings and bool(ratings[LOOP].metrics)


def opened(plant: SupplyPlant) -> dict[str, Rating]:
    """The plant's ratings, with the spread left to the optimiser unless the case settles it."""
    ratings = plant.ratings
    if LOOP in ratings and chooses_spread(plant.inputs):
        ratings[LOOP] = replace(ratings[LOOP], metrics=("spread",))
    return ratings


def burdensome_distiller(plant: SupplyPlant) -> str | None:
    """An optional distiller whose temperature the loop's other users would be better off without."""
    name, site = driven_by(LOOP, plant.inputs, plant.site), plant.site
    shared = site.demand("hot_water").any() or site.demand("cooling").any()
    follows = any(part.follows_loop for part in plant.inputs.candidates.values())
    return name if name and shared and follows and not plant.places[name].part.sizes[0] else None
