"""The case keys of the whole plant over a day."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, model_validator

from polydesal.errors import SpecificationError
from polydesal.flowsheets.cchp_hybrid.inputs import CchpInputs
from polydesal.flowsheets.core.day import DayScenario
from polydesal.flowsheets.core.day.inputs import Column
from polydesal.flowsheets.gas_turbine import inputs as turbine
from polydesal.flowsheets.membranes.day import inputs as water
from polydesal.flowsheets.membranes.day.inputs import Price, WaterDemand
from polydesal.flowsheets.membranes.elements import Mild
from polydesal.inputs import Amount, Section, Unit, default
from polydesal.inputs.quantities import EnergyPrice, Power
from polydesal.properties.algebra import ZERO_CELSIUS

_SOME = Field(min_length=1)
_Load = Annotated[Amount, Unit("", "W", ge=0, example="0.8")]
_CoolingLoad = Annotated[Amount, Unit("", "W", cooling=True, ge=0, example="0.8")]
_Volume = Annotated[Amount, Unit("m3", "s", ge=0, example="10 m3")]
_Difference = Annotated[float, Unit("K", difference=True, ge="0.2 K", le="30 K", example="5 K")]
COLUMNS = {
    **{name: [Column(f"{name}_kw", "kW", 0.0, factor=1e3)] for name in ("power", "heat", "cooling")},
    "water": [*water.COLUMNS["water"], Column("water_kg_s", "kg/s", 0.0, factor=1e-3)],
    "ambient_temperature": [Column("ambient_temperature_c", "degC", -40.0, 60.0, offset=ZERO_CELSIUS)],
    "seawater_temperature": water.COLUMNS["seawater_temperature"],
    "electricity_price": [*water.COLUMNS["electricity_price"], Column("grid_price_usd_kwh", "USD/kWh")],
    "export_price": [Column("export_price_usd_kwh", "USD/kWh")],
}
"""Where in a file each profile is."""


class Scenario(DayScenario):
    """A day that repeats. Each profile divides it from midnight into equal parts, of any number."""

    steps: Annotated[int, Field(ge=2, le=96, strict=True)] = 24
    """Of the model; each takes the profiles' means."""
    power: Annotated[list[_Load], _SOME] | None = None
    """The site's, or shares of ``demand.power``; without that, of the design's net power. 1 if left out."""
    heat: Annotated[list[_Load], _SOME] | None = None
    """As hot water, or shares of ``demand.heat``; 1 if left out."""
    cooling: Annotated[list[_CoolingLoad], _SOME] | None = None
    """As chilled water, or shares of ``demand.cooling``; 1 if left out."""
    water: Annotated[list[WaterDemand], _SOME] | None = None
    """Volume flows, or shares of ``demand.water``; without that, of the design's product. 1 if left out."""
    ambient_temperature: Annotated[list[turbine.AirTemperature], _SOME] | None = None
    """``ambient.temperature`` if left out."""
    seawater_temperature: Annotated[list[Mild], _SOME] | None = None
    """``seawater.temperature`` if left out."""
    electricity_price: Annotated[list[Price], _SOME] | None = None
    """Of imported power; ``prices.grid`` if left out."""
    export_price: Annotated[list[Price], _SOME] | None = None
    """``prices.export`` if left out."""
    file: str | None = None
    """A table of any of ``power_kw``, ``heat_kw``, ``cooling_kw``, ``water_demand_m3_h`` or ``water_kg_s``,
    ``ambient_temperature_c``, ``seawater_temperature_c``, ``electricity_price_usd_kwh`` or
    ``grid_price_usd_kwh``, and ``export_price_usd_kwh``, which replace the lists."""


class Prices(turbine.Prices):
    """What is bought and sold."""

    grid: EnergyPrice | None = None
    """Of imported power. Without it or ``scenario.electricity_price``, nothing is imported."""
    export: EnergyPrice | None = None
    """Of exported power, and never more than that of import. Without a price, nothing is exported."""


class Grid(Section):
    """The connection."""

    islanded: bool = False
    """There is none, whatever the prices."""
    max_import: Power | None = None
    """Greatest import."""
    max_export: Power | None = None
    """Greatest export."""


class Boiler(Section):
    """Raises steam at either pressure, beside the steam generator."""

    capacity: Power | None = None
    """Of heat; enough for every user at once if left out, and zero for no boiler."""
    efficiency: Annotated[float, Unit("", ge=0.5, le=0.93, example="0.9")] = 0.9
    """On the lower heating value."""


class Store(Section):
    """A stratified tank. The defaults are assumptions."""

    volume: _Volume = default("4 h")
    """Or the time for which it would carry the design's load. Zero leaves a header without a store."""
    layers: Annotated[int, Field(ge=1, le=40, strict=True)] = 8
    """More keep the warm water better apart from the cold; 1 is a mixed tank."""
    substeps: Annotated[int, Field(ge=1, le=12, strict=True)] = 2
    """Backward differences within each step of the day."""
    loss_coefficient: Annotated[float, Unit("W/(m2*K)", ge=0, le=20, example="0.4 W/(m2*K)")] = default(
        "0.4 W/(m2*K)"
    )
    """Through the insulation, to the air."""
    unit_cost: water.VolumePrice = default("600 USD/m3")
    """Installed."""


class HeatStore(Store):
    """A stratified tank of hot water, for the site's heat and the distiller. The defaults are assumptions."""

    temperature: Annotated[float, Unit("K", ge="40 degC", le="180 degC", example="95 degC")] | None = None
    """Of the water that charges it; if left out, 15 K above the site's supply or 25 K above the distiller's
    steam, whichever is hotter."""
    reboiler_drop: _Difference = default("18 K")
    """By which its water cools in the distiller's reboiler, at the design's heat."""
    reboiler_approach: _Difference = default("5 K")
    """How far above the distiller's steam that water then leaves. These two size the reboiler."""


class ColdStore(Store):
    """A stratified tank of chilled water. The defaults are assumptions."""

    tolerance: _Difference = default("1.5 K")
    """By which the site's supply may be warmer than ``chiller.supply_temperature``."""
    unit_cost: water.VolumePrice = default("300 USD/m3")
    """Installed."""


class Operation(water.Operation):
    """The range of each part. A simulation warns; a schedule obeys. No part is ever switched off."""

    min_turbine_load: Annotated[float, Unit("", ge=0.15, le=1, example="0.5")] = 0.5
    """Over the most that the turbine gives at that step's air temperature."""
    cooling_water_slope: Annotated[float, Unit("", ge=0, le=1, example="0.5")] = 0.5
    """Kelvin by which the chiller's cooling water follows each kelvin of the air, down to 10 K above the
    chilled water. An assumption."""


class CchpDayInputs(CchpInputs, water.WaterDayInputs):
    """The plant's design, and the day through which it runs as built."""

    scenario: Scenario = default({})
    prices: Prices = default({})
    grid: Grid = default({})
    boiler: Boiler = default({})
    heat_store: HeatStore = default({})
    cold_store: ColdStore = default({})
    operation: Operation = default({})

    @property
    def has_ejector(self) -> bool:
        """Whether the distiller needs live steam, which the heat store cannot give."""
        return self.distiller is not None and self.distiller.ejector is not None

    @model_validator(mode="after")
    def _can_run_through_a_day(self) -> Self:
        if self.distiller is None and self.demand.heat is None:
            raise SpecificationError(
                "over a day no steam is exported, so the plant needs demand.heat or a distiller"
            )
        spread = self.chiller.return_temperature - self.chiller.supply_temperature
        if self.demand.cooling is not None and self.cold_store.tolerance > 0.8 * spread:
            raise SpecificationError(
                f"cold_store.tolerance ({self.cold_store.tolerance:g} K) must be at most "
                f"{0.8 * spread:.3g} K, four fifths of the chiller's return less its supply temperature"
            )
        return self
