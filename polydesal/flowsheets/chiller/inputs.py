"""The case keys of a chiller."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

from polydesal.correlations import refrigeration
from polydesal.errors import SpecificationError
from polydesal.inputs import ASSUMED, Section, Unit, default, default_cost
from polydesal.inputs.quantities import EnergyPrice
from polydesal.inputs.rules import require_above
from polydesal.inputs.studies import SteadyInputs
from polydesal.properties.algebra import ZERO_CELSIUS

WaterTemperature = Annotated[float, Unit("K", ge="1 degC", le="50 degC", example="7 degC")]
Approach = Annotated[float, Unit("K", difference=True, ge="0.1 K", le="30 K", example="3 K")]
CapacityPrice = Annotated[float, Unit("USD/kW", cooling=True, ge=0, example="500 USD/kW")]


class Chiller(Section):
    """A water-cooled chiller. The defaults are assumptions; each kind ignores the other's keys."""

    kind: Literal["absorption", "electric"] = "absorption"
    """Single-effect lithium bromide on steam, or vapour compression."""
    supply_temperature: WaterTemperature = default("7 degC")
    """Of the chilled water that leaves."""
    return_temperature: WaterTemperature = default("12 degC")
    """Of the chilled water that comes back."""
    cooling_water_temperature: WaterTemperature = default("27 degC")
    """At the inlet of the condenser, and of the absorber beside it."""
    cooling_water_rise: Approach = default("5 K")
    """In each of them."""
    evaporator_approach: Approach = default("2 K")
    """Absorption: how far below the supply temperature the refrigerant boils."""
    condenser_approach: Approach = default("4 K")
    """Absorption: how far above the leaving cooling water the refrigerant condenses."""
    absorber_approach: Approach | None = None
    """Absorption: how far above the entering cooling water the solution leaves the absorber; 7 K unless
    ``weak_concentration`` is given."""
    weak_concentration: Annotated[float, Unit("", ge=0.3, le=0.68, example="56 %")] | None = None
    """Absorption: mass share of LiBr in the solution that leaves the absorber."""
    concentration_swing: Annotated[float, Unit("", ge=0.005, le=0.15, example="5 %")] = 0.05
    """Absorption: what the desorber adds to that share."""
    exchanger_effectiveness: Annotated[float, Unit("", ge=0.01, le=0.95, example="0.64")] = 0.64
    """Absorption: the strong solution's temperature fall over the difference of the two inlets."""
    min_crystallisation_margin: Annotated[float, Unit("K", difference=True, ge="0 K")] = default("5 K")
    """Absorption: a simulation warns below it; an optimisation stays above."""
    absorption_price: CapacityPrice = default_cost("500 USD/kW", *ASSUMED)
    """Installed, for each kW of cooling."""
    carnot_fraction: Annotated[float, Unit("", gt=0, le=0.8, example="0.55")] = refrigeration.CARNOT_FRACTION
    """Electric: share of the ideal COP between the refrigerant's two temperatures."""
    refrigerant_approach: Approach = default(f"{refrigeration.APPROACH:g} K")
    """Electric: between the refrigerant and both the supply and the entering cooling water."""
    electric_price: CapacityPrice = default_cost("250 USD/kW", *ASSUMED)
    """Installed, for each kW of cooling."""

    @model_validator(mode="before")
    @classmethod
    def _usual_absorber(cls, table: Any) -> Any:
        plain = isinstance(table, dict) and table.get("weak_concentration") is None
        return {"absorber_approach": "7 K", **table} if plain else table

    @model_validator(mode="after")
    def _lifts_heat(self) -> Self:
        if self.absorber_approach is not None and self.weak_concentration is not None:
            raise SpecificationError(
                "too many specifications: keep only one of "
                "chiller.absorber_approach, chiller.weak_concentration"
            )
        supply = "chiller.supply_temperature", self.supply_temperature
        require_above("chiller.return_temperature", self.return_temperature, *supply)
        require_above("chiller.cooling_water_temperature", self.cooling_water_temperature, *supply)
        if self.kind == "absorption":
            boiling = self.supply_temperature - self.evaporator_approach
            words = "chiller.supply_temperature less chiller.evaporator_approach"
            require_above(words, boiling, "the refrigerant's freezing point", ZERO_CELSIUS)
        return self


class Prices(Section):
    """What drives the chiller."""

    grid: EnergyPrice = default("0.08 USD/kWh")
    """Of electricity."""
    steam: Annotated[float, Unit("USD/kg", ge=0, example="10 USD/t")] = default("10 USD/t")
    """By mass."""


class ChillerInputs(SteadyInputs):
    """A chiller on its own."""

    cooling: Annotated[float, Unit("W", cooling=True, gt="0 kW", example="500 kW")]
    """Heat taken from the chilled water."""
    steam_pressure: Annotated[float, Unit("Pa", ge="0.1 bar", le="20 bar")] = default("2 bar")
    """Of the saturated steam that fires an absorption chiller."""
    chiller: Chiller = default({})
    prices: Prices = default({})
