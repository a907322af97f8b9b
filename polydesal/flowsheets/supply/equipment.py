"""The case keys of the equipment. A table that is present makes its unit a candidate."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from polydesal.costing.supply import power_law
from polydesal.errors import InputError, PolydesalError
from polydesal.flowsheets.gas_turbine.curves import hourly_keys
from polydesal.inputs import Case, Section, Unit, default
from polydesal.inputs.engine import HeatBalance, catalogue
from polydesal.inputs.keys import flatten, suggest
from polydesal.inputs.quantities import Efficiency, EnergyPrice, Fraction
from polydesal.properties import part_load
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.properties.base import Number
from polydesal.properties.engine import exhaust_heat
from polydesal.properties.part_load import PartLoad

Kilowatts = Annotated[float, Unit("kW", ge="0 kW", example="2000 kW")]
KilowattHours = Annotated[float, Unit("kWh", ge="0 kWh", example="5000 kWh")]
DailyVolume = Annotated[float, Unit("m3/day", ge="0 m3/day", example="1000 m3/day")]
Volume = Annotated[float, Unit("m3", ge="0 m3", example="500 m3")]
Hours = Annotated[float, Unit("h", ge="0 h", le="168 h", example="4 h")]
Rate = Annotated[float, Unit("1/h", gt="0 %/h", example="25 %/h")]
Loss = Annotated[float, Unit("1/h", ge="0 %/h", le="25 %/h", example="0.5 %/h")]
Factor = Annotated[float, Unit("", gt=0, le=3, example="0.9")]
AirTemperature = Annotated[float, Unit("K", ge="-60 degC", le="60 degC", example="25 degC")]
GasTemperature = Annotated[float, Unit("K", ge="60 degC", le="900 degC", example="500 degC")]
PerKilowatt = Annotated[float, Unit("USD/kW", ge=0, example="600 USD/kW")]
PerKilowattHour = Annotated[float, Unit("USD/kWh", ge=0, example="30 USD/kWh")]
PerDailyVolume = Annotated[float, Unit("USD/(m3/day)", ge=0, example="1200 USD/(m3/day)")]
PerVolume = Annotated[float, Unit("USD/m3", ge=0, example="2 USD/m3")]
Cooling = Annotated[float, Unit("kW", cooling=True, ge="0 kW", example="2000 kW")]
StoredCold = Annotated[float, Unit("kWh", cooling=True, ge="0 kWh", example="5000 kWh")]
PerCooling = Annotated[float, Unit("USD/kW", cooling=True, ge=0, example="600 USD/kW")]
PerStoredCold = Annotated[float, Unit("USD/kWh", cooling=True, ge=0, example="30 USD/kWh")]
Grade = Literal["steam", "hot-water"]
ByCaseKey = BeforeValidator(lambda table: flatten(table) if isinstance(table, dict) else table)


class Equipment(Section):
    """Sized by the optimiser, unless it has a ``capacity``. Subclasses give the sizes their units."""

    size_unit: ClassVar[str]

    capacity: float | None = None
    min_capacity: float = 0.0
    max_capacity: float | None = None
    existing: bool = False
    """The unit is there already, so its ``capacity`` costs nothing."""

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        if self.existing and self.capacity is None:
            raise ValueError("existing = true needs a capacity")
        given = {key: self.get(key) for key in ("min_capacity", "capacity", "max_capacity")}
        if "max_capacity" not in self.model_fields_set and self.capacity is not None:
            given["max_capacity"] = None
        chain = [(key, size) for key, size in given.items() if size is not None]
        for (low, small), (high, large) in pairwise(chain):
            if small > large * (1 + 1e-9) and large > 0:
                unit = self.size_unit
                raise ValueError(f"{low} ({small:g} {unit}) must be at most {high} ({large:g} {unit})")
        return self

    @property
    def sizes(self) -> tuple[float, float]:
        """The least and the greatest capacity."""
        if self.max_capacity == 0:
            return 0.0, 0.0
        if self.capacity is not None:
            return self.capacity, self.capacity
        return self.min_capacity, math.inf if self.max_capacity is None else self.max_capacity


class Priced(Equipment):
    """Costs ``unit_cost x reference_capacity x (capacity / reference_capacity)^cost_exponent``."""

    unit_cost: float
    reference_capacity: float = 1.0
    cost_exponent: Annotated[float, Unit("", ge=0.3, le=1.5, example="0.87")] = 1.0
    """Below 1, a larger unit is cheaper for its size."""

    @model_validator(mode="after")
    def _has_reference(self) -> Self:
        if self.reference_capacity == 0:
            raise ValueError("reference_capacity must be above zero")
        return self

    def investment(self, capacity: Number) -> Number:
        """USD."""
        return power_law(capacity, self.unit_cost, self.cost_exponent, self.reference_capacity)


class Machine(Priced):
    """Rated in kW of its product."""

    size_unit = "kW"

    capacity: Kilowatts | None = None
    """Fixes the rating. Of each unit, where there are several."""
    min_capacity: Kilowatts = 0.0
    """The least rating that the optimiser may choose."""
    max_capacity: Kilowatts | None = None
    """The greatest; zero leaves the unit out."""
    reference_capacity: Kilowatts = default("1 kW")
    """The rating at which ``unit_cost`` holds."""


class _Columns(Section):
    @model_validator(mode="after")
    def _equal_lengths(self) -> Self:
        (first, points), *others = ((name, entry) for name, entry in self if entry is not None)
        if len(points) < 2 or len(set(points)) < len(points):
            raise ValueError(f"{first} needs at least two values, all different")
        for name, listed in others:
            if len(listed) != len(points):
                raise ValueError(
                    f"{name} has {len(listed)} values: give one for each {first} ({len(points)})"
                )
        return self


class PartLoadTable(_Columns):
    """A vendor's part-load table, as factors on the rated values."""

    load: list[Efficiency]
    """Power over what the unit can give in that weather."""
    efficiency: list[Factor]
    """On the electric efficiency."""
    steam: list[Factor] | None = None
    """On ``steam_efficiency``."""
    hot_water: list[Factor] | None = None
    """On ``hot_water_efficiency``."""


class Derating(_Columns):
    """The effect of the air's temperature, as factors on the rated values."""

    temperature: list[AirTemperature]
    """Of the air."""
    capacity: list[Factor]
    """On the rating."""
    efficiency: list[Factor] | None = None
    """On the electric efficiency."""
    steam: list[Factor] | None = None
    """On ``steam_efficiency``."""


class PrimeMover(Machine):
    """Identical generating sets with heat recovery. Efficiencies are on the fuel's lower heating value."""

    units: Annotated[int, Field(ge=1, le=20)] = 1
    """How many. Those that run share the load equally."""
    efficiency: Efficiency | None = None
    steam_efficiency: Fraction
    hot_water_efficiency: Fraction
    other_losses: Fraction
    part_load: Literal["published", "constant"] | PartLoadTable = "published"
    """The built-in curves, constant efficiencies, or a vendor's table."""
    derating: Derating | None = None
    min_load: Fraction | None = None
    """Least power of a running unit over what it can give; the lowest point of its curves if left out."""
    min_up_time: Hours = 0.0
    """A unit that starts runs at least this long."""
    min_down_time: Hours = 0.0
    """A unit that stops rests at least this long."""
    start_cost: Annotated[float, Unit("USD", ge=0, example="40 USD")] = 0.0
    """For each start of a unit."""
    running_cost: EnergyPrice = 0.0
    """Upkeep for each kWh of power."""
    exhaust_temperature: GasTemperature = default("500 degC")
    """Before the heat recovery, at every load."""
    min_stack_temperature: GasTemperature = default("148.8 degC")
    """The steam is cut back so that the exhaust leaves no colder than this."""

    @model_validator(mode="after")
    def _conserves_energy(self) -> Self:
        efficiency = self.rated_efficiency(self.sizes[1])
        if efficiency + self.steam_efficiency + self.hot_water_efficiency > 1:
            raise ValueError(
                f"efficiency ({efficiency:.3g}), steam_efficiency ({self.steam_efficiency:.3g}) and "
                f"hot_water_efficiency ({self.hot_water_efficiency:.3g}) must add up to at most 1"
            )
        if self.steam_efficiency and self.exhaust_temperature <= self.min_stack_temperature:
            raise ValueError("exhaust_temperature must be above min_stack_temperature")
        return self

    def rated_efficiency(self, rating: Number) -> Number:
        return part_load.turbine_efficiency(rating) if self.efficiency is None else self.efficiency

    def curves(self) -> PartLoad:
        heats = {"steam": self.steam_efficiency, "hot_water": self.hot_water_efficiency}
        heats = {name: share for name, share in heats.items() if share}
        table = self.part_load
        if table == "constant":
            curves = part_load.constant_efficiency(heats)
        elif table == "published":
            curves = self._published(heats)
        else:
            assert isinstance(table, PartLoadTable)
            ones = [1.0] * len(table.load)
            shares = {name: [share * f for f in table.get(name) or ones] for name, share in heats.items()}
            curves = part_load.fitted(table.load, table.efficiency, shares)
        return curves if self.min_load is None else curves.above(self.min_load)

    def _published(self, heats: dict[str, float]) -> PartLoad:
        raise NotImplementedError


class Turbine(PrimeMover):
    """Gas turbines that raise steam. The defaults are those of Ghamari and Hajabdollahi (2022)."""

    max_capacity: Kilowatts = default("5000 kW")
    """The greatest rating of each unit; zero leaves them out."""
    unit_cost: PerKilowatt = default("600 USD/kW")
    """Installed, with heat recovery."""
    cost_decline: Annotated[float, Unit("USD/kW^2", ge=0, example="0.014 USD/kW^2")] = default(
        "0.014 USD/kW^2"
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

    def investment(self, capacity: Number) -> Number:
        decline = self.cost_decline * part_load.held_rating(capacity) if self.unit_cost else 0.0
        return self.units * power_law(
            capacity, self.unit_cost - decline, self.cost_exponent, self.reference_capacity
        )

    def _published(self, heats: dict[str, float]) -> PartLoad:
        return part_load.published_turbine(self.steam_efficiency)


class Engine(PrimeMover):
    """Gas engines: steam from the exhaust, and hot water from the jacket. The heat shares are assumptions."""

    max_capacity: Kilowatts = default("10000 kW")
    """The greatest rating of each unit; zero leaves them out."""
    unit_cost: PerKilowatt = default("1100 USD/kW")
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

    def investment(self, capacity: Number) -> Number:
        return self.units * super().investment(capacity)

    def _published(self, heats: dict[str, float]) -> PartLoad:
        """The Jenbacher J208's data sheet: 163, 247 and 330 kW from 463, 657 and 851 kW of fuel."""
        load = [163 / 330, 247 / 330, 1.0]
        efficiency = [share * 851 / fuel for share, fuel in zip(load, (463, 657, 851), strict=True)]
        return part_load.fitted(load, efficiency, {name: [share] * 3 for name, share in heats.items()})


class Boiler(Machine):
    """A gas boiler that raises steam. The cost is that of Ghamari and Hajabdollahi (2022)."""

    unit_cost: PerKilowatt = default("205 USD/kW")
    """Installed."""
    cost_exponent: Annotated[float, Unit("", ge=0.3, le=1.5, example="0.87")] = 0.87
    """Below 1, a larger unit is cheaper for its size."""
    efficiency: Efficiency = 0.8
    """At the rating, on the lower heating value."""
    part_load: Literal["constant", "published"] = "constant"
    """The published curve is that of a boiler that turns down badly."""


class Chiller(Machine):
    """Rated in kW of cooling."""

    capacity: Cooling | None = None
    """Fixes the rating."""
    min_capacity: Cooling = 0.0
    """The least rating that the optimiser may choose."""
    max_capacity: Cooling | None = None
    """The greatest; zero leaves the unit out."""
    reference_capacity: Cooling = default("1 kW")
    """The rating at which ``unit_cost`` holds."""


class ElectricChiller(Chiller):
    """Rated in kW of cooling. Its COP follows the air's temperature. The defaults are assumptions."""

    unit_cost: PerCooling = default("150 USD/kW")
    """Installed."""
    cop: Annotated[float, Unit("", gt=0, le=15, example="4.5")] = 4.5
    """Cooling over power, at ``rated_ambient``."""
    rated_ambient: Annotated[float, Unit("K", ge="15 degC", le="60 degC")] | None = None
    """The air's temperature at which ``cop`` holds. Left out, the COP is constant."""


class AbsorptionChiller(Chiller):
    """Rated in kW of cooling. The defaults are assumptions for a single-effect machine."""

    unit_cost: PerCooling = default("300 USD/kW")
    """Installed."""
    cop: Annotated[float, Unit("", gt=0, le=2, example="0.7")] = 0.7
    """Cooling over heat."""
    grade: Grade = "hot-water"
    """The heat that drives it."""
    auxiliary_power: Fraction = 0.02
    """For pumps and fans, over the cooling."""


class Store(Priced):
    """Loses a share of its content each hour."""

    loss: Loss
    max_charge_rate: Rate | None = None
    """Greatest inflow, as a share of the capacity an hour."""
    max_discharge_rate: Rate | None = None
    """Greatest outflow, likewise."""


class ColdStore(Store):
    """A tank of chilled water. The defaults are assumptions."""

    size_unit = "kWh"

    capacity: StoredCold | None = None
    """Fixes the size."""
    min_capacity: StoredCold = 0.0
    """The least size that the optimiser may choose."""
    max_capacity: StoredCold | None = None
    """The greatest; zero leaves the store out."""
    reference_capacity: StoredCold = default("1 kWh")
    """The size at which ``unit_cost`` holds."""
    unit_cost: PerStoredCold = default("30 USD/kWh")
    """Installed."""
    loss: Loss = default("0.2 %/h")
    """Of the content."""


class HeatStore(Store):
    """A tank of hot water or a steam accumulator. The defaults are assumptions."""

    size_unit = "kWh"

    capacity: KilowattHours | None = None
    """Fixes the size."""
    min_capacity: KilowattHours = 0.0
    """The least size that the optimiser may choose."""
    max_capacity: KilowattHours | None = None
    """The greatest; zero leaves the store out."""
    reference_capacity: KilowattHours = default("1 kWh")
    """The size at which ``unit_cost`` holds."""
    unit_cost: PerKilowattHour = default("30 USD/kWh")
    """Installed."""
    loss: Loss = default("0.2 %/h")
    """Of the content."""
    grade: Grade = "hot-water"
    """A hot-water tank serves heating and hot-water chillers only; it cannot drive an ejector."""
    integration: Literal["exact", "euler"] = "exact"
    """``euler`` takes a step's loss from the content at its start, as published studies do."""


class WaterTank(Store):
    """Fresh water. The cost is an assumption."""

    size_unit = "m3"

    capacity: Volume | None = None
    """Fixes the size."""
    min_capacity: Volume = 0.0
    """The least size that the optimiser may choose."""
    max_capacity: Volume | None = None
    """The greatest; zero leaves the tank out."""
    reference_capacity: Volume = default("1 m3")
    """The size at which ``unit_cost`` holds."""
    unit_cost: PerVolume = default("250 USD/m3")
    """Installed."""
    loss: Loss = default("0 %/h")
    """Of the content."""


class WaterPlant(Equipment):
    """Never stops: it runs between ``turndown`` and full load, and any surplus overflows."""

    size_unit = "m3/day"

    capacity: DailyVolume | None = None
    """Fixes the output at ``seawater.temperature``."""
    min_capacity: DailyVolume = 0.0
    """The least that the optimiser may choose."""
    max_capacity: DailyVolume | None = None
    """The greatest; zero leaves the plant out."""
    turndown: Annotated[float, Unit("", ge=0, lt=1, example="40 %")] = 0.0
    """Least output, over the greatest in that step."""
    max_ramp: Rate | None = None
    """Greatest change of output an hour, as a share of the capacity."""
    running_cost: PerVolume = 0.0
    """Chemicals, membranes and the like."""


class Med(WaterPlant):
    """A MED or MED-TVC train on steam, designed and priced by the MED model within the same optimisation."""

    train: dict[str, Any]
    """The keys of a ``med`` case, without ``distillate`` and ``[seawater]``."""
    vary: Annotated[dict[str, list[Any]], ByCaseKey] = Field(default_factory=dict)
    """Keys of ``train`` to optimise, each with ``[lowest, highest]``; ``effects`` may be among them."""


class MembranePlant(WaterPlant, Priced):
    """Reverse osmosis or a hybrid, whose hourly figures come from rating a case of that plant."""

    rating_file: str | None = None
    """A case file of the plant, in place of the bundled one."""
    specific_energy: Annotated[float, Unit("kWh/m3", ge=0, example="3.5 kWh/m3")] | None = None
    """A constant use of power, in place of a rated case."""
    reference_capacity: DailyVolume = default("1 m3/day")
    """The capacity at which ``unit_cost`` holds."""
    unit_cost: PerDailyVolume = default("1500 USD/(m3/day)")
    """Installed. An assumption."""
