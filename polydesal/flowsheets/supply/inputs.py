"""The case keys of a supply plant: its site, prices, equipment and studies."""

from __future__ import annotations

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictInt, field_validator, model_validator

from polydesal.flowsheets.supply.economics import Finance
from polydesal.flowsheets.supply.quantities import AirTemperature, DailyVolume, Kilowatts, PerVolume
from polydesal.flowsheets.supply.site_inputs import HotWater, Reserve, Sea, Weather
from polydesal.flowsheets.supply.tariff.keys import DemandPrice, DemandTierList, Ratchet, Sum, TierList
from polydesal.inputs import CaseInputs, Section, Unit, default
from polydesal.inputs.controller import Controller
from polydesal.inputs.quantities import EnergyPrice
from polydesal.inputs.studies import Goals
from polydesal.inputs.tables import TableFormat

_MODEL_NAMES = (
    "bought",
    "costing",
    "export",
    "extends",
    "flow",
    "heat_dump",
    "letdown",
    "overflow",
    "spare",
    "tariff",
    "time",
)

Multiplier = Annotated[float, Unit("", ge=0, example="1.5")]
Emission = Annotated[float, Unit("kg/kWh", ge=0, le="2 kg/kWh", example="0.2 kg/kWh")]
_AS_LIST = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])

WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class Column(TableFormat):
    """Where a standard column is. A name alone, or a list of names, will do."""

    column: Annotated[list[str | StrictInt], _AS_LIST, Field(min_length=1)]
    """The header, or the column's number from 1; or several, whose values are added."""
    file: str | None = None
    """A file of its own, matched to the demand file by time. The keys of a table's format apply to it."""
    unit: str | None = None
    """The unit of the values, unless the header gives it."""
    scale: Multiplier = 1.0
    """Multiplies the values."""
    cumulative: bool | None = None
    """Whether the values are a meter's running total, whose differences are the load."""

    @model_validator(mode="before")
    @classmethod
    def _from_names(cls, given: Any) -> Any:
        return {"column": given} if isinstance(given, str | int | list) else given

    @model_validator(mode="after")
    def _format_of_its_file(self) -> Self:
        keys = sorted(key for key in TableFormat.model_fields if self.get(key))
        if keys and self.file is None:
            raise ValueError(f"{keys[0]} is for a column with a file of its own; put it in [demand]")
        return self


class Columns(Section):
    """Other names for the standard columns."""

    power_kw: Column | None = None
    """Electricity, without that of any chiller whose load is in ``cooling_kw``."""
    heat_kw: Column | None = None
    """Heat that hot water can deliver."""
    steam_kw: Column | None = None
    """Heat that only steam can deliver."""
    cooling_kw: Column | None = None
    """Cooling."""
    water_kg_s: Column | None = None
    """Fresh water, by mass or by volume."""
    ambient_temperature_c: Column | None = None
    """The air, in place of ``ambient.temperature``."""
    seawater_temperature_c: Column | None = None
    """The sea. Water plants are still designed at ``seawater.temperature``."""
    grid_price_usd_kwh: Column | None = None
    """Hourly prices, in place of ``prices.grid`` and its periods."""
    export_price_usd_kwh: Column | None = None
    """Hourly prices, in place of ``prices.export``."""
    pv_factor: Column | None = None
    """kW AC for each kW DC of ``[pv]``, in place of what follows from the weather."""
    wind_factor: Column | None = None
    """Output over the rating of ``[wind]``, in place of what follows from the weather."""


class Demand(TableFormat):
    """The loads: a year of equal steps, a shorter series, or typical days."""

    file: str
    """CSV or xlsx. Each value is the mean over its step."""
    columns: Columns = default({})
    scale: Multiplier = 1.0
    """Multiplies every load."""
    step: Annotated[float, Unit("h", ge="5 min", le="24 h", example="1 h")] | None = None
    """The length of a step, for a file without timestamps that is not a whole year."""
    start: str | None = None
    """The date of the first row, such as "2025-01-01", for a file without dates or without their year."""
    first_day: Annotated[int, Field(ge=1, le=366)] = 1
    """With ``days``: the day of the file on which the part begins."""
    days: Annotated[int, Field(ge=1)] | None = None
    """Study only this many days of the file, scaled up to a year."""

    @field_validator("start")
    @classmethod
    def _a_date(cls, text: str | None) -> str | None:
        try:
            if text is None or (datetime.fromisoformat(text).tzinfo is None and "1900" < text < "2200"):
                return text
        except ValueError:
            pass
        raise ValueError('must be a local date, as in "2025-01-31" or "2025-01-31 06:00"')


class Period(Section):
    """A time-of-use period. A later one overrides an earlier one."""

    hours: tuple[Annotated[float, Field(ge=0, le=24)], Annotated[float, Field(ge=0, le=24)]] = (0, 24)
    """From and until; ``[22, 6]`` runs through midnight."""
    months: list[Annotated[int, Field(ge=1, le=12)]] | None = None
    """All if left out."""
    days: Literal["all", "weekdays", "weekends"] = "all"
    """``prices.weekend`` says which days are which."""
    grid: EnergyPrice | None = None
    """The price in this period."""
    factor: Multiplier | None = None
    """In place of ``grid``: multiplies ``prices.grid`` and its tiers."""
    tiers: TierList = Field(default_factory=list)
    """The period's own. They count the month's import in all periods, which share it by their kWh."""
    demand_charge: DemandPrice = 0.0
    """Each month, on the highest import within the period. It is added to any other."""
    demand_tiers: DemandTierList = Field(default_factory=list)
    """Of that charge."""
    export: EnergyPrice | None = None
    """The export price in this period."""

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.grid is not None and self.factor is not None:
            raise ValueError("give grid or factor, not both")
        if self.hours[0] == self.hours[1]:
            raise ValueError("hours must be two different times")
        return self


class Prices(Section):
    """What is bought and sold."""

    gas: EnergyPrice = 0.0
    """On the lower heating value. It must be given if any unit burns gas."""
    grid: EnergyPrice | None = None
    """Imported power. An islanded site may give it for the baseline."""
    tariff_file: str | None = None
    """A rate of OpenEI's URDB as JSON, in place of ``grid`` and all the other charges for power."""
    tiers: TierList = Field(default_factory=list)
    """Prices that follow ``grid`` as a month's import grows."""
    periods: list[Period] = Field(default_factory=list)
    weekend: Annotated[list[str], _AS_LIST] = default(["saturday", "sunday"])
    """The days that the periods count as the weekend."""
    demand_charge: DemandPrice = 0.0
    """Each month, on that month's highest import."""
    demand_tiers: DemandTierList = Field(default_factory=list)
    """Charges that follow ``demand_charge`` as that peak grows."""
    ratchet: Ratchet | None = None
    fixed_charge: Sum | None = None
    """For the connection: for each month, day or year."""
    minimum_charge: Sum | None = None
    """The least bill of a month, or with "USD/year" of the year."""
    export: EnergyPrice | None = None
    """Exported power. Without it, nothing is exported."""
    co2: Annotated[float, Unit("USD/kg", ge=0, example="50 USD/t")] = 0.0
    """On the CO2 of the gas and of imported power."""
    water: PerVolume | None = None
    """Bought water. Without it, none can be bought."""
    baseline_water: PerVolume | None = None
    """What water costs in the baseline, for a plant that is to buy none. ``water`` replaces it."""

    @field_validator("weekend")
    @classmethod
    def _days_of_the_week(cls, names: list[str]) -> list[str]:
        known = {spelling: day for day in WEEK for spelling in (day, day[:3])}
        if any(name.strip().lower() not in known for name in names):
            raise ValueError(f"must be a list of {', '.join(WEEK)}")
        return list(dict.fromkeys(known[name.strip().lower()] for name in names))


class Grid(Section):
    """The connection."""

    islanded: bool = False
    """There is none."""
    max_import: Kilowatts | None = None
    """Greatest import."""
    max_export: Kilowatts | None = None
    """Greatest export."""


class BoughtWater(Section):
    """Water at ``prices.water``."""

    max_flow: DailyVolume | None = None
    """Greatest rate of purchase."""


class Emissions(Section):
    """CO2. Exported power earns no credit."""

    gas: Emission = default("0.197 kg/kWh")
    """Of the fuel; the default is methane's."""
    grid: Emission = 0.0
    """Of imported power."""
    cap: Annotated[float, Unit("t/year", ge=0, example="9000 t/year")] | None = None
    """The most that the site may cause in a year."""


class Ambient(Section):
    """The air."""

    temperature: AirTemperature = default("15 degC")
    """Unless there is ``[weather]``, or the demand file has ``ambient_temperature_c``."""


class Study(Goals):
    """How ``optimize`` works, and what it adds to the least-cost plant."""

    design_on: Literal["all-steps", "typical-days"] = "all-steps"
    """With ``typical-days`` the sizes come from those days, and are then run through every step."""
    typical_days: Annotated[int, Field(ge=1, le=60)] = 8
    """How many stand for a long series. The day of each load's peak is added."""
    search: Literal["local", "all"] = "local"
    """The number of effects: go downhill from the case's own, or try every one."""
    gap: Annotated[float, Unit("", ge="0.01 %", le="50 %", example="0.5 %")] | None = None
    """The search ends when no plant can be cheaper by this share: 1 %, or for a series of over 8 days 3 %."""
    time_limit: Annotated[float, Unit("s", gt="0 s", example="5 min")] | None = None
    """The search ends after this time, once it has a plant. Without it, after a fixed amount of work."""
    runners_up: Annotated[int, Field(ge=0, le=100)] = 6
    """How many other sets of units to find the best plant of, on the typical days."""
    compare_without_store: bool = True
    """Also find the best plant without a heat store."""
    engine_baseline: bool = True
    """Compare an island that has sun, wind, a battery or reserve with the best plant of engines alone."""
    co2_front: Annotated[int, Field(ge=0, le=30)] = 0
    """Points on the front of cost against CO2: short for a ``front`` that minimises ``co2_t``."""
    price_factors: list[Annotated[float, Unit("", gt=0, example="1.5")]] = Field(default_factory=list)
    """Design again on the typical days, with each price multiplied by each of these."""
    price_keys: list[str] = Field(default_factory=list)
    """The prices to multiply, as in ``["prices.grid", "pv.unit_cost"]``; else gas, grid, CO2, and all."""


class SiteInputs(CaseInputs):
    """A site that needs power, heat, cooling and water, and the equipment that may supply them."""

    demand: Demand
    prices: Prices = default({})
    grid: Grid = default({})
    bought_water: BoughtWater = default({})
    emissions: Emissions = default({})
    economics: Finance = default({})
    ambient: Ambient = default({})
    seawater: Sea = default({})
    weather: Weather | None = None
    hot_water: HotWater = default({})
    reserve: Reserve | None = None
    optimize: Study = default({})
    controller: Controller = default({})

    @classmethod
    def reserved_names(cls) -> list[str]:
        """What a technology may not be called: these tables, and the other parts of the model."""
        return [*cls.model_fields, *_MODEL_NAMES]

    @property
    def equipment(self) -> dict[str, Any]:
        """The technologies that the case has, by name. One table may give several."""
        tables = [(n, table) for n, table in self if n not in SiteInputs.model_fields and table is not None]
        return {name: part for key, table in tables for name, part in table.parts(key).items()}

    @property
    def candidates(self) -> dict[str, Any]:
        """The equipment that may be built, by name."""
        return {name: table for name, table in self.equipment.items() if table.sizes[1] > 0}

    def with_values(self, changes: dict[str, Any]) -> Self:
        """A copy with values, in their stored units, at dotted keys. They are not checked.

        A key may begin with the name of any of the ``equipment``. One that it lacks is passed over.
        """
        inputs, parts = self, self.equipment
        for key, entry in changes.items():
            table, _, name = key.partition(".")
            if table in parts and table not in type(self).model_fields:
                key = parts[table].key(table, name) if name else ""
            inputs = _with_value(inputs, key.split("."), entry) if key else inputs
        return inputs


def _with_value(holder: Any, names: list[str], entry: Any) -> Any:
    change = {names[0]: _with_value(holder.get(names[0]), names[1:], entry) if names[1:] else entry}
    return holder | change if isinstance(holder, dict) else holder.model_copy(update=change)
