"""Gas engines."""

from __future__ import annotations

from typing import Any

from pydantic import model_validator

from polydesal.correlations import part_load
from polydesal.correlations.engine import exhaust_heat
from polydesal.correlations.part_load import PartLoad
from polydesal.flowsheets.supply.quantities import (
    Kilowatts,
    PerKilowatt,
)
from polydesal.flowsheets.supply.technologies.prime_mover import PrimeMover
from polydesal.inputs import ASSUMED, default, default_cost
from polydesal.inputs.engine import HeatBalance, catalogue
from polydesal.inputs.keys import suggest
from polydesal.inputs.quantities import Efficiency, Fraction
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.properties.base import Term


class Engine(PrimeMover):
    """Gas engines: steam from the exhaust, and hot water from the jacket. The heat shares are assumptions."""

    merit = 1

    max_capacity: Kilowatts = default("10000 kW")
    """The greatest rating of each unit; zero leaves them out."""
    unit_cost: PerKilowatt = default_cost("1100 USD/kW", *ASSUMED)
    """Installed, with heat recovery. An assumption."""
    efficiency: Efficiency = 0.396
    """Electric, at the rating."""
    steam_efficiency: Fraction = 0.2
    """Steam over fuel, at the rating."""
    hot_water_efficiency: Fraction = 0.22
    """Hot water over fuel, at the rating."""
    other_losses: Fraction = 0.09
    """Share of the fuel that is neither power nor hot water, nor in the exhaust."""
    model: str | None = None
    """An engine of the catalogue, whose heat balance supplies the shares that are left out here."""

    @model_validator(mode="before")
    @classmethod
    def _from_the_catalogue(cls, table: Any) -> Any:
        if not isinstance(table, dict) or not isinstance(name := table.get("model"), str):
            return table
        if name.strip().lower() not in catalogue():
            raise ValueError(f'there is no model "{name}". {suggest(name, catalogue())}')
        engine = HeatBalance.model_validate({"model": name})
        steam, whole = (
            exhaust_heat(engine.fuel, engine.exhaust_flow, engine.exhaust_temperature, end)
            for end in (ZERO_CELSIUS + 148.8, ZERO_CELSIUS + 25)
        )
        return {
            "efficiency": engine.power / engine.fuel,
            "steam_efficiency": steam / engine.fuel,
            "hot_water_efficiency": engine.jacket_heat / engine.fuel,
            "other_losses": max(1 - (engine.power + engine.jacket_heat + whole) / engine.fuel, 0.0),
            "exhaust_temperature": f"{engine.exhaust_temperature} K",
        } | table

    def investment(self, capacity: Term) -> Term:
        return self.units * super().investment(capacity)

    def _published(self, heats: dict[str, float]) -> PartLoad:
        """The Jenbacher J208's data sheet: 163, 247 and 330 kW from 463, 657 and 851 kW of fuel."""
        load = [163 / 330, 247 / 330, 1.0]
        efficiency = [share * 851 / fuel for share, fuel in zip(load, (463, 657, 851), strict=True)]
        return part_load.fitted(load, efficiency, {name: [share] * 3 for name, share in heats.items()})
