"""The case keys of a site's weather, its sea, its loop of hot water and its reserve."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from polydesal.flowsheets.med.inputs import Seawater
from polydesal.inputs import Section, Unit, default
from polydesal.inputs.quantities import Fraction

_SEA = Unit("K", ge="-2 degC", le="45 degC", example="25 degC")


class Weather(Section):
    """A year of sun, wind and air. It is matched to the loads by month, day and hour."""

    file: str | None = None
    """EPW, TMY2, TMY3, or the CSV of NSRDB, SAM or PVGIS."""
    sample: Literal["miami", "greensboro", "sand-point"] | None = None
    """One of the typical years that come with pvlib, for a case without a ``file``."""
    utc_offset: Annotated[float, Unit("h", ge="-12 h", le="14 h", example="4 h")] | None = None
    """Of the site's standard time. A file in UTC needs it, or else ``demand.time_zone``."""

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if self.file is None and self.sample is None:
            raise ValueError('give file, or sample = "miami"')
        return self


class Sea(Seawater):
    """The sea at the intake. Water plants are designed at its ``temperature``."""

    monthly_temperatures: (
        Annotated[list[Annotated[float, _SEA]], Field(min_length=12, max_length=12)] | None
    ) = None
    """From January on. Their mean is the ``temperature``, if that is left out."""

    @model_validator(mode="before")
    @classmethod
    def _designed_at_the_mean(cls, table: Any) -> Any:
        if isinstance(table, dict) and isinstance(table.get("temperature"), list):
            table = dict(table)
            table["monthly_temperatures"] = table.pop("temperature")
        months = table.get("monthly_temperatures") if isinstance(table, dict) else None
        try:
            kelvins: list[Any] = [_SEA.parse(month) for month in months or ()]
            return {"temperature": f"{sum(kelvins) / len(kelvins):.6f} K"} | table
        except (ValueError, TypeError, ZeroDivisionError):  # the list's own check will say why
            return table


class HotWater(Section):
    """The loop that collectors and heat pumps feed, at one pair of temperatures for the whole year."""

    return_temperature: Annotated[float, Unit("K", ge="20 degC", le="90 degC", example="55 degC")] = default(
        "55 degC"
    )
    """Unless a MED runs on the loop: it is then 5 K above the MED's ``heating.steam_temperature``."""
    spread: Annotated[float, Unit("K", difference=True, ge="5 K", le="30 K", example="15 K")] = default(
        "15 K"
    )
    """Supply above return. Left out, ``optimize`` chooses it if a heat store has a ``volume_cost``."""


class Reserve(Section):
    """Power that an island keeps at hand in every step, and the rule on its firm capacity."""

    load: Fraction = 0.1
    """Share of the site's demand for power."""
    pv: Fraction = 0.25
    """Share of the PV in use."""
    wind: Fraction = 0.5
    """Share of the wind power in use."""
    shed_ro: bool = False
    """Membranes can be shed down to their turndown, which counts as reserve."""
    n_minus_1: bool = False
    """All the sets but the largest cover the demand for power, and what the mean demand for water takes."""
    firm_battery: bool = False
    """A battery counts for ``n_minus_1``, with the power that it can give for 4 h."""
