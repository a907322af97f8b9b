"""The case keys of a day's operation, and the profiles that they give."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from polydesal import aliases
from polydesal.errors import InputError, SpecificationError
from polydesal.flowsheets.membranes.elements import Mild
from polydesal.flowsheets.membranes.inputs import MembraneInputs
from polydesal.inputs import Amount, Section, Unit, default
from polydesal.inputs.tables import TableFormat, read_table
from polydesal.properties.algebra import ZERO_CELSIUS

HOURS = 24.0
_Demand = Annotated[Amount, Unit("", "m3/s", ge=0, example="0.8")]
_Price = Annotated[float, Unit("USD/kWh", example="0.08 USD/kWh")]
_Size = Annotated[Amount, Unit("m3", "s", gt=0, example="6 h")]
# The column of each profile, the unit that it is read in, and its least and greatest value.
_COLUMNS = {
    "seawater_temperature": ("seawater_temperature_c", "degC", 0.0, 60.0),
    "demand": ("water_demand_m3_h", "m3/h", 0.0, np.inf),
    "electricity_price": ("electricity_price_usd_kwh", "USD/kWh", -np.inf, np.inf),
}


class Scenario(TableFormat):
    """A day that repeats. Each profile divides it from midnight into equal parts, of any number."""

    steps: Annotated[int, Field(ge=2, le=96, strict=True)] = 12
    """Of the model; each takes the profiles' means."""
    seawater_temperature: Annotated[list[Mild], Field(min_length=1)] | None = None
    """``seawater.temperature`` if left out."""
    demand: Annotated[list[_Demand], Field(min_length=1)] | None = None
    """Flows by volume, or shares of the design's product; 1 if left out."""
    electricity_price: Annotated[list[_Price], Field(min_length=1)] | None = None
    """``prices.grid`` if left out."""
    file: str | None = None
    """A table of any of ``seawater_temperature_c``, ``water_demand_m3_h`` and ``electricity_price_usd_kwh``,
    which replace the lists."""


class Tanks(Section):
    """Sizes are volumes, or times at the design's flow. Tanks are not priced."""

    product: _Size = default("10 h")
    """Between the plant and the demand."""
    buffer: _Size = default("1 h")
    """Ahead of the RO after NF, and ahead of the distiller after membranes."""
    lowest_level: Annotated[float, Unit("", ge=0.01, le=0.9, example="10 %")] = 0.1
    """Share of each tank that is never drawn."""


class Operation(Section):
    """Each part's feed, and the distillate, over the design's. A simulation warns; a schedule obeys."""

    min_load: Annotated[float, Unit("", ge=0.1, le=1, example="0.5")] = 0.5
    """No part is ever switched off."""
    max_load: Annotated[float, Unit("", ge=1, le=2, example="1.1")] = 1.1
    """Also bounds the power of each step's feed pump."""


@dataclass(frozen=True)
class Profiles:
    """The mean of each step: K, m3/s and USD/kWh."""

    seawater_temperature: np.ndarray
    demand: np.ndarray
    electricity_price: np.ndarray
    notes: list[str]


class DayInputs(MembraneInputs):
    """A plant's design, and the day through which it runs as built."""

    scenario: Scenario
    tanks: Tanks = default({})
    operation: Operation = default({})

    @model_validator(mode="after")
    def _recoveries_are_held(self) -> Self:
        for name, step in self.steps.items():
            if step.pressure is not None:
                raise SpecificationError(
                    f"over a day the pressure follows the load: replace {name}.pressure by {name}.recovery"
                )
        return self

    def profiles(self, design_product: float) -> Profiles:
        """``design_product`` is in m3/s."""
        scenario = self.scenario
        demand = [given.value * (1 if given.unit else design_product) for given in scenario.demand or ()]
        series: dict[str, Any] = {
            "seawater_temperature": scenario.seawater_temperature or [self.seawater.temperature],
            "demand": demand or [design_product],
            "electricity_price": scenario.electricity_price or [self.prices.grid],
        }
        from_file, notes = _read(scenario) if scenario.file else ({}, [])
        means = {name: step_means(values, scenario.steps) for name, values in (series | from_file).items()}
        if not means["demand"].any():
            raise InputError("scenario.demand is zero all day; it must be above zero at some time")
        return Profiles(**means, notes=notes)


def step_means(values: Sequence[float] | np.ndarray, steps: int) -> np.ndarray:
    """The means over equal steps of a profile that holds each value for an equal part of the day."""
    totals = np.concatenate([[0.0], np.cumsum(values)]) / len(values)
    edges = np.interp(np.linspace(0, 1, steps + 1), np.linspace(0, 1, len(totals)), totals)
    return np.asarray(np.diff(edges) * steps)


def _read(scenario: Scenario) -> tuple[dict[str, np.ndarray], list[str]]:
    table = read_table(Path(scenario.get("file")), scenario, "scenario")
    clock, found, first = table.clock, {}, 0.0
    if clock is not None:
        if abs((hours := clock.step_s * clock.count / 3600) - HOURS) > 1e-6:
            raise InputError(f"scenario.file covers {hours:g} h; it must cover 24 h")
        first = (
            0.0 if clock.start is None else (clock.start.hour * 3600 + clock.start.minute * 60) / clock.step_s
        )
    for name, (column, unit, least, most) in _COLUMNS.items():
        if header := next(filter(table.has, aliases.spellings(column)), None):
            values = table.series(header, unit, minimum=least)
            if values.max() > most:
                raise InputError(
                    f"scenario.file: {column} reaches {values.max():g} {unit}; it must be at most {most:g}"
                )
            found[name] = np.roll(
                {"degC": values + ZERO_CELSIUS, "m3/h": values / 3600}.get(unit, values), round(first)
            )
    columns = ", ".join(column for column, *_ in _COLUMNS.values())
    if not found:
        raise InputError(
            f"scenario.file has none of the columns {columns}; it has {', '.join(table.columns)}"
        )
    if unread := table.unread():
        table.notes.append(f"scenario.file: ignored {', '.join(unread)}; the columns read are {columns}")
    return found, list(table.notes)
