"""Which equipment a site has a use for, and the carriers and flows that follow from it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np

from polydesal.flowsheets.supply.demand import exports
from polydesal.flowsheets.supply.inputs import SiteInputs
from polydesal.flowsheets.supply.part import Place, Rating, Recipe
from polydesal.flowsheets.supply.site import Site
from polydesal.unit_models.supply.base import CARRIERS, HEAT


def place_equipment(
    inputs: SiteInputs, site: Site, rate: Callable[[str], Rating | None], *, complete: bool = False
) -> dict[str, Place]:
    """The equipment that has a demand to serve, directly or through other equipment, by name.

    The rest is left out, unless it must be bought or the layout is to be ``complete``. It then stands idle.
    """
    wanted = {carrier for carrier in CARRIERS if site.demand(carrier).any()}
    wanted |= {"power"} if wanted or exports(inputs, site.series) else set()
    places: dict[str, Place] = {}
    candidates = inputs.candidates
    while new := [
        n for n, part in candidates.items() if n not in places and part.carrier in with_both_heats(wanted)
    ]:
        for name in new:
            places[name] = Place(name, candidates[name], inputs, site, rate(name), rating_of=rate)
            wanted |= places[name].recipe()[1].get("needs", {}).keys()
    return {
        name: places.get(name) or Place(name, part, inputs, site, rate(name), useful=False, rating_of=rate)
        for name, part in inputs.equipment.items()
        if name in places or part.sizes[0] > 0 or complete
    }


def with_both_heats(carriers: set[str]) -> set[str]:
    """The carriers, with steam and hot water together, since one is let down to the other."""
    return carriers | set(HEAT) if carriers & set(HEAT) else carriers


def peak_needs(site: Site, recipes: Iterable[Recipe]) -> dict[str, float]:
    """Each carrier's peak demand with all that the units could draw while they meet theirs."""
    peaks = {carrier: float(site.demand(carrier).max()) for carrier in CARRIERS}
    needs = dict(peaks)
    for _, options in sorted(recipes, key=lambda recipe: recipe[1]["carrier"] in HEAT):
        made = options["carrier"]  # heat is also made for the units before
        peak = sum((needs if made in HEAT else peaks)[grade] for grade in with_both_heats({made}))
        for carrier, factors in options.get("needs", {}).items():
            if carrier in needs:
                needs[carrier] += max(float(np.max(math.prod(factors))), 0.0) * peak
    return needs | dict.fromkeys(HEAT, sum(needs[grade] for grade in HEAT))
