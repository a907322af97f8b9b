"""A battery, with its energy and its power sized apart."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from polydesal.costing.supply import ATB
from polydesal.flowsheets.supply.part import Charge, Flows, Place, Recipe
from polydesal.flowsheets.supply.quantities import (
    KilowattHours,
    Kilowatts,
    Loss,
    PerKilowatt,
    PerKilowattHour,
)
from polydesal.flowsheets.supply.technologies.base import Machine, Storage, Technology
from polydesal.inputs import Unit, default, default_cost
from polydesal.inputs.quantities import Efficiency, EnergyPrice
from polydesal.limits import Limit
from polydesal.properties.base import Number
from polydesal.unit_models.supply import battery as units
from polydesal.unit_models.supply.base import At, add_rows

Duration = Annotated[float, Unit("h", gt="0 h", le="1000 h", example="4 h")]

_INVERTER = "_inverter"
_KEYS = {
    "capacity": "power",
    "min_capacity": "min_power",
    "max_capacity": "max_power",
    "unit_cost": "power_cost",
}
"""The battery's name for each key of its inverter."""
_OF_THE_CELLS = {"smallest_capacity", "capacities", "fixed_cost"}
_BOTH_WAYS = 1e-3
"""Of the power: the charge during a discharge from which there is a warning."""


class Inverter(Machine):
    """The power of a battery, as a size of its own."""

    carrier = "power"
    auxiliary = True

    def key(self, name: str, key: str) -> str:
        return f"{name.removesuffix(_INVERTER)}.{_KEYS[key]}" if key in _KEYS else ""

    def size_metrics(self, name: str) -> tuple[str, ...]:
        return (f"{name.removesuffix(_INVERTER)}_kw",)

    def build(self, place: Place) -> Recipe:
        return units.Inverter, {}

    def ties(self, place: Place, at: At) -> Iterator[Number]:
        if not self.unit_cost:
            yield 0.1 * at(place.unit.capacity)


class Battery(Storage):
    """The capacity is in kWh, and the power in kW AC. The defaults are those of REopt."""

    carrier = "power"
    size_unit = "kWh"
    saves_fuel = True

    capacity: KilowattHours | None = None
    """Fixes the energy, with what ``min_level`` holds back."""
    min_capacity: KilowattHours = 0.0
    """The least that the optimiser may choose."""
    max_capacity: KilowattHours = default("10000 MWh")
    """The greatest; zero leaves the battery out."""
    smallest_capacity: KilowattHours | None = None
    """None is built, or else one of at least this size."""
    capacities: list[KilowattHours] | None = None
    """The sizes on offer: none is built, or else one of these."""
    reference_capacity: KilowattHours = default("1 kWh")
    """The size at which ``unit_cost`` holds."""
    unit_cost: PerKilowattHour = default_cost("253 USD/kWh", *ATB)
    """Installed, without the cost of the power."""
    power: Kilowatts | None = None
    """Fixes the greatest charge or discharge."""
    min_power: Kilowatts = 0.0
    """The least that the optimiser may choose."""
    max_power: Kilowatts = default("1000 MW")
    """The greatest."""
    power_cost: PerKilowatt = default_cost("968 USD/kW", *ATB)
    """Installed."""
    min_duration: Duration | None = None
    """The least capacity over power."""
    max_duration: Duration | None = None
    """The greatest."""
    charge_efficiency: Efficiency = 0.948
    """From the site into the cells."""
    discharge_efficiency: Efficiency = 0.948
    """From the cells to the site."""
    min_level: Annotated[float, Unit("", ge=0, lt=1, example="20 %")] = 0.2
    """The least content, over the capacity."""
    loss: Loss = default("0 %/h")
    """Of the content."""
    running_cost: EnergyPrice = 0.0
    """Wear, for each kWh that it gives."""
    grid_charging: bool = True
    """If false, it charges with no more than the site's own equipment makes in that step."""

    @model_validator(mode="after")
    def _powers_agree(self) -> Self:
        if self.existing and self.power is None:
            raise ValueError("existing = true needs a power as well as a capacity")
        for chain in (("min_power", "power", "max_power"), ("min_duration", "max_duration")):
            given = [(key, self.get(key)) for key in chain if self.get(key) is not None]
            for (low, small), (high, large) in pairwise(given):
                if small > large * (1 + 1e-9):
                    raise ValueError(f"{low} ({small:g}) must be at most {high} ({large:g})")
        return self

    def parts(self, name: str) -> dict[str, Technology]:
        own = {key: key for key in Technology.model_fields.keys() - _OF_THE_CELLS} | _KEYS
        values: dict[str, Any] = {key: self.get(mine) for key, mine in own.items()} | {
            "reference_capacity": 1.0
        }
        given = {key for key, mine in own.items() if mine in self.model_fields_set}
        values |= {} if self.sizes[1] else {"max_capacity": 0.0}
        return {name: self, name + _INVERTER: Inverter.model_construct(given, **values)}

    def build(self, place: Place) -> Recipe:
        keys = {key: self.get(key) for key in ("charge_efficiency", "discharge_efficiency", "min_level")}
        tied = {"inverter": place.name + _INVERTER, "reserve": place.inputs.reserve is not None}
        return units.Battery, super().build(place)[1] | keys | tied

    def couple(self, place: Place, places: Mapping[str, Place]) -> None:
        if self.grid_charging or place.inputs.grid.islanded:
            return
        makers = [p.unit for p in places.values() if p.part.carrier == "power" and p.unit.sizes is not None]
        makers = [unit for unit in makers if not isinstance(unit, units.BatteryData | units.InverterData)]

        def from_the_site(at: At) -> object:
            return at(place.unit.charge) <= sum(unit.flows(at)["power"] for unit in makers)

        add_rows(place.unit, "from_the_site", place.unit.steps, from_the_site)

    def limits(self, place: Place, places: Mapping[str, Place]) -> Iterator[Limit]:
        for key, sign in (("min_duration", 1), ("max_duration", -1)):
            if (hours := self.get(key)) is not None:
                room = sign * (place.unit.capacity - hours * place.unit.power)
                reason = f"this is the room in kWh that {hours:g} h leaves between capacity and power"
                yield Limit(f"{place.name}.{key}", room, 0.0, unit="kWh", reason=reason)

    def charges(self, place: Place, at: At, flows: Flows) -> Iterator[Charge]:
        yield f"{place.name} running", self.running_cost, at(place.unit.discharge)

    def ties(self, place: Place, at: At) -> Iterator[Number]:
        yield 10 * at(place.unit.discharge)

    def metrics(self, place: Place) -> dict[str, float]:
        unit = place.unit
        drawn = float(place.site.weights @ At(unit.steps)(unit.discharge)) / self.discharge_efficiency
        usable = (1 - self.min_level) * unit.capacity.value
        return {f"{place.name}_cycles": drawn / usable if usable else 0.0}

    def warnings(self, place: Place) -> Iterator[str]:
        yield from super().warnings(place)
        at, unit = At(place.unit.steps), place.unit
        both = np.minimum(at(unit.charge), at(unit.discharge))
        if (steps := np.flatnonzero(both > _BOTH_WAYS * max(at(unit.power), 1e-3))).size:
            yield (
                f"{place.name} charges and discharges at once in {place.site.name_steps(steps)}, by up to "
                f"{both.max():.3g} kW, to waste power that has no use or a negative price. A real one would "
                "cycle within the step, or need a dump load"
            )
