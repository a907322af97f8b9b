"""The temperatures of the hot water, which tie collectors, heat pumps, a tank and a distiller together."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from polydesal.errors import SpecificationError
from polydesal.flowsheets.supply.inputs import SiteInputs
from polydesal.flowsheets.supply.part import Place, Rating
from polydesal.flowsheets.supply.site import Site
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.properties.base import Number, Term

LOOP = "hot_water"
"""The name of its table, and of its rating, which holds the ``spread``."""
DRIVING = "driving_temperature"
"""The figure of a distiller: where the steam that drives it condenses, in K."""
APPROACH, HOTTEST, SPREADS = 5.0, ZERO_CELSIUS + 95, (5.0, 30.0)
"""In K: across a heat exchanger, the limit of an open tank, and the range of the spread."""


@dataclass(frozen=True, eq=False)
class Loop:
    """In K. ``served`` is the temperature of what the loop heats, one approach below its return."""

    served: Term
    spread: Term

    @classmethod
    def at(cls, place: Place) -> Loop:
        """That of a place's model, in which either may be a variable."""
        keys, distiller = place.inputs.hot_water, driven_by(LOOP, place.inputs, place.site)
        served = keys.return_temperature - APPROACH if distiller is None else place.figure(DRIVING, distiller)
        rating = place.rating_of(LOOP)
        spread = keys.spread if rating is None else rating.figures["spread"]
        return cls(served, place.parameter(f"{LOOP}_spread", spread) if place.parameter else spread)

    @property
    def supply(self) -> Term:
        return supply_temperature(self.served, self.spread)


def supply_temperature(served: Number, spread: Number) -> Number:
    return served + APPROACH + spread


def driven_by(grade: str, inputs: SiteInputs, site: Site) -> str | None:
    """The name of a distiller that has water to make, and runs on this grade of heat."""
    names = (name for name, part in inputs.candidates.items() if part.driving_heat(inputs) == grade)
    return next(names, None) if site.demand("water").any() else None


def is_used(inputs: SiteInputs, site: Site) -> bool:
    """Whether the loop's temperatures matter to anything."""
    return driven_by(LOOP, inputs, site) is not None or any(
        p.follows_loop for p in inputs.candidates.values()
    )


def chooses_spread(inputs: SiteInputs) -> bool:
    """Only a tank that is priced by its volume gains from a wider spread."""
    by_volume = any(
        getattr(part, "volume_cost", None) and not part.existing for part in inputs.candidates.values()
    )
    return by_volume and "spread" not in inputs.hot_water.model_fields_set


def loop_rating(inputs: SiteInputs, site: Site, rating_of: Callable[[str], Rating | None]) -> Rating:
    """The loop as the case gives it, or the reason why it cannot be."""
    keys, distiller, notes = inputs.hot_water, driven_by(LOOP, inputs, site), []
    returned, cause = keys.return_temperature, f"{LOOP}.return_temperature"
    if distiller is not None and (rating := rating_of(distiller)) is not None:
        returned, cause = rating.figures[DRIVING] + APPROACH, f"{distiller}.train.heating.steam_temperature"
        if "return_temperature" in keys.model_fields_set:
            notes.append(f"{LOOP}.return_temperature holds only without {distiller}, whose heating sets it")
    spread = min(keys.spread, max(HOTTEST - returned, SPREADS[0])) if chooses_spread(inputs) else keys.spread
    if returned + spread > HOTTEST + 1e-4:
        raise SpecificationError(
            f"the hot water would be supplied at {returned + spread - ZERO_CELSIUS:.4g} degC, above "
            f"{HOTTEST - ZERO_CELSIUS:g}: lower {cause}, or {LOOP}.spread from {spread:g} K"
        )
    return Rating({"spread": spread}, notes=tuple(notes))
