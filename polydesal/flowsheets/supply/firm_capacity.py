"""The rule that an island's generating sets carry its load with the largest of them out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from polydesal.errors import SpecificationError
from polydesal.flowsheets.supply.inputs import SiteInputs
from polydesal.flowsheets.supply.part import Place
from polydesal.flowsheets.supply.site import Site
from polydesal.flowsheets.supply.technologies.prime_mover import PrimeMover
from polydesal.limits import Limit
from polydesal.properties.base import Term
from polydesal.unit_models.supply.base import At
from polydesal.unit_models.supply.battery import BatteryData

KEY = "reserve.n_minus_1"
_BATTERY_HOURS = 4.0


def check_reserve(inputs: SiteInputs) -> None:
    """Refuse a reserve that the case cannot mean, before anything is solved."""
    if inputs.reserve is None:
        return
    if not inputs.grid.islanded:
        raise SpecificationError(
            "[reserve] is for a site without a grid: set grid.islanded = true, or remove it"
        )
    sets = sum(part.units for part in inputs.equipment.values() if isinstance(part, PrimeMover))
    if inputs.reserve.n_minus_1 and sets < 2:
        raise SpecificationError(
            f"{KEY} needs two generating sets or more, and the case has {sets}: "
            "raise engine.units or turbine.units"
        )


def firm_limits(inputs: SiteInputs, site: Site, places: Mapping[str, Place]) -> Iterator[Limit]:
    """A limit for each kind of set that may fail, in each step that no other step is harder than."""
    if inputs.reserve is None or not inputs.reserve.n_minus_1:
        return
    at, ones = At(site.steps), np.ones(site.steps.count)
    sets = [place.unit for place in places.values() if isinstance(place.part, PrimeMover)]
    derated = np.array([ones * at(unit.factors.get("output", 1.0)) for unit in sets])
    needed = site.demand("power") + _power_for_water(site, places)
    batteries: list[Term] = [0.0]
    for unit in (place.unit for place in places.values()) if inputs.reserve.firm_battery else ():
        if isinstance(unit, BatteryData):
            usable = (1 - unit.lowest) * unit.capacity / _BATTERY_HOURS
            batteries = [others + firm for others in batteries for firm in (unit.power, usable)]
    for step in _hardest(np.vstack([needed, -derated]).T) if sets else ():
        each = [share * unit.capacity for share, unit in zip(derated[:, step].tolist(), sets, strict=True)]
        whole = sum(unit.count * one for unit, one in zip(sets, each, strict=True))
        for firm in (whole - failed + battery for failed in each for battery in batteries):
            reason = "these are the kW left with one set out; allow more sets, or larger ones"
            yield Limit(KEY, firm, float(needed[step]), unit="kWe", reason=reason)


def _power_for_water(site: Site, places: Mapping[str, Place]) -> float:
    """For the mean demand, from the water plant that takes the most for each m3."""
    plants = [p.unit for p in places.values() if p.unit.carrier == "water" and not p.unit.idle]
    specific = [
        unit.need("power", At(site.steps)) for unit in plants if "power" in getattr(unit, "needs", ())
    ]
    return site.mean(site.demand("water")) * max(map(site.mean, specific), default=0.0)


def _hardest(steps: np.ndarray) -> Iterator[int]:
    """The rows that no other row reaches in every column."""
    left = np.arange(len(steps))
    while left.size:
        hardest = int(left[np.lexsort(steps[left].T[::-1])[-1]])
        yield hardest
        left = left[(steps[left] > steps[hardest]).any(axis=1)]
