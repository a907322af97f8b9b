"""Gas turbines."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import model_validator

from polydesal.correlations import part_load
from polydesal.correlations.part_load import PartLoad
from polydesal.costing.supply import HOTEL_STUDY, power_law
from polydesal.errors import InputError, PolydesalError
from polydesal.flowsheets.gas_turbine.curves import hourly_keys
from polydesal.flowsheets.supply.part import Place
from polydesal.flowsheets.supply.quantities import (
    Kilowatts,
    PerKilowatt,
)
from polydesal.flowsheets.supply.technologies.prime_mover import PrimeMover
from polydesal.inputs import Case, Unit, default, default_cost
from polydesal.inputs.quantities import Efficiency, Fraction
from polydesal.properties.base import Term


class Turbine(PrimeMover):
    """Gas turbines that raise steam. The defaults are those of Ghamari and Hajabdollahi (2022)."""

    always_reported = True

    max_capacity: Kilowatts = default("5000 kW")
    """The greatest rating of each unit; zero leaves them out."""
    unit_cost: PerKilowatt = default_cost("600 USD/kW", *HOTEL_STUDY)
    """Installed, with heat recovery."""
    cost_decline: Annotated[float, Unit("USD/kW^2", ge=0, example="0.014 USD/kW^2")] = default_cost(
        "0.014 USD/kW^2", *HOTEL_STUDY
    )
    """The unit cost falls by this for each kW of rating, up to 9370 kW."""
    efficiency: Efficiency | None = None
    """Electric, at the rating; a law of the rating if left out."""
    steam_efficiency: Fraction = part_load.TURBINE_STEAM_SHARE
    """Steam over fuel, at the rating."""
    hot_water_efficiency: Annotated[float, Unit("", ge=0, le=0)] = 0.0
    """A turbine makes none."""
    other_losses: Fraction = 0.02
    """Share of the fuel that is neither power nor in the exhaust. An assumption."""
    curves_file: str | None = None
    """A case with a modelled gas turbine, which supplies the efficiencies, temperatures and tables that are
    left out here."""

    @model_validator(mode="before")
    @classmethod
    def _from_the_cycle(cls, table: Any) -> Any:
        if not isinstance(table, dict) or not isinstance(path := table.get("curves_file"), str):
            return table
        try:
            return hourly_keys(Case.open(path)) | table
        except PolydesalError as error:
            raise InputError(f"turbine.curves_file: {error}") from None

    @model_validator(mode="after")
    def _costs_something(self) -> Self:
        if 2 * self.cost_decline * part_load.held_rating(self.sizes[1]) > self.unit_cost > 0:
            raise ValueError("a larger turbine would cost less: raise unit_cost or lower cost_decline")
        return self

    def investment(self, capacity: Term) -> Term:
        decline = self.cost_decline * part_load.held_rating(capacity) if self.unit_cost else 0.0
        return self.units * power_law(
            capacity, self.unit_cost - decline, self.cost_exponent, self.reference_capacity
        )

    def warnings(self, place: Place) -> Iterator[str]:
        size, (low, high) = place.unit.capacity.value, part_load.TURBINE_RANGE_KW
        if self.efficiency is None and not low * (1 - 1e-6) <= size <= high * (1 + 1e-6):
            yield (
                f"a turbine of {size:.4g} kW is outside the {low:g} to {high:g} kW of the published laws of "
                f"efficiency and cost; give {place.name}.efficiency and {place.name}.unit_cost"
            )
        yield from super().warnings(place)

    def _published(self, heats: dict[str, float]) -> PartLoad:
        return part_load.published_turbine(self.steam_efficiency)
