"""The case keys of a day's operation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from polydesal.errors import SpecificationError
from polydesal.flowsheets.core import day
from polydesal.flowsheets.core.day.inputs import Column, step_means
from polydesal.flowsheets.membranes.elements import Mild
from polydesal.flowsheets.membranes.inputs import MembraneInputs
from polydesal.inputs import Amount, Section, Unit, default
from polydesal.properties.algebra import ZERO_CELSIUS

__all__ = ["DayInputs", "Operation", "Scenario", "Tanks", "WaterDayInputs", "step_means"]

WaterDemand = Annotated[Amount, Unit("", "m3/s", ge=0, example="0.8")]
Price = Annotated[float, Unit("USD/kWh", example="0.08 USD/kWh")]
VolumePrice = Annotated[float, Unit("USD/m3", ge=0, example="200 USD/m3")]
_Size = Annotated[Amount, Unit("m3", "s", gt=0, example="6 h")]
COLUMNS = {
    "seawater_temperature": [Column("seawater_temperature_c", "degC", 0.0, 60.0, offset=ZERO_CELSIUS)],
    "water": [Column("water_demand_m3_h", "m3/h", 0.0, factor=1 / 3600)],
    "electricity_price": [Column("electricity_price_usd_kwh", "USD/kWh")],
}
"""Where in a file each profile is."""


def amounts(profile: Sequence[Amount] | None, whole: float) -> list[float]:
    """The values of a profile whose bare numbers are shares of a whole; without a profile, that whole."""
    return [given.value * (1 if given.unit else whole) for given in profile or ()] or [whole]


def volume(size: Amount, flow: float) -> float:
    """The m3 of a store that is given as a volume, or as a time at this flow in m3/s."""
    return size.value * (1.0 if size.unit == "m3" else flow)


class Scenario(day.DayScenario):
    """A day that repeats. Each profile divides it from midnight into equal parts, of any number."""

    seawater_temperature: Annotated[list[Mild], Field(min_length=1)] | None = None
    """``seawater.temperature`` if left out."""
    demand: Annotated[list[WaterDemand], Field(min_length=1)] | None = None
    """Flows by volume, or shares of the design's product; 1 if left out."""
    electricity_price: Annotated[list[Price], Field(min_length=1)] | None = None
    """``prices.grid`` if left out."""
    file: str | None = None
    """A table of any of ``seawater_temperature_c``, ``water_demand_m3_h`` and ``electricity_price_usd_kwh``,
    which replace the lists."""


class Tanks(Section):
    """Sizes are volumes, or times at the design's flow."""

    product: _Size = default("10 h")
    """Between the plant and the demand."""
    buffer: _Size = default("1 h")
    """Ahead of the RO after NF, and ahead of the distiller after membranes."""
    lowest_level: Annotated[float, Unit("", ge=0.01, le=0.9, example="10 %")] = 0.1
    """Share of each tank that is never drawn."""
    unit_cost: VolumePrice = default("200 USD/m3")
    """Of the product tank, installed. An assumption."""


class Operation(Section):
    """Each part's feed, and the distillate, over the design's. A simulation warns; a schedule obeys."""

    min_load: Annotated[float, Unit("", ge=0.1, le=1, example="0.5")] = 0.5
    """No part is ever switched off."""
    max_load: Annotated[float, Unit("", ge=1, le=2, example="1.1")] = 1.1
    """Also bounds the power of each step's feed pump."""


class WaterDayInputs(day.DayInputs):
    """What any plant has whose desalination runs through a day."""

    tanks: Tanks = default({})
    operation: Operation = default({})

    @model_validator(mode="after")
    def _recoveries_are_held(self) -> Self:
        for name, step in self.get("steps").items():
            if step.pressure is not None:
                raise SpecificationError(
                    f"over a day the pressure follows the load: replace {name}.pressure by {name}.recovery"
                )
        return self


class DayInputs(MembraneInputs, WaterDayInputs):
    """A plant's design, and the day through which it runs as built."""

    scenario: Scenario = default({})
