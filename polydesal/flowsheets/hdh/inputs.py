"""The case keys of a humidification-dehumidification plant."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from polydesal.correlations.finned_tubes import Coil
from polydesal.errors import SpecificationError
from polydesal.inputs import ASSUMED, Section, Unit, default, default_cost
from polydesal.inputs.engine import HeatBalance
from polydesal.inputs.quantities import Efficiency, EnergyPrice, Flow, Fraction, Salinity
from polydesal.inputs.studies import SteadyInputs

Size = Annotated[float, Unit("m", ge="0.02 m", le="100 m", example="1.8 m")]
Small = Annotated[float, Unit("m", ge="0.05 mm", le="200 mm", example="2.5 mm")]
Conductivity = Annotated[float, Unit("W/m/K", ge="0.1 W/m/K", le="500 W/m/K", example="200 W/m/K")]
AreaPrice = Annotated[float, Unit("USD/m2", ge=0, example="100 USD/m2")]
PowerPrice = Annotated[float, Unit("USD/kW", ge=0, example="1000 USD/kW")]


class Seawater(Section):
    """The sea at the intake, which gives the feed and the coolant."""

    temperature: Annotated[float, Unit("K", ge="2 degC", le="50 degC", example="25 degC")] = default(
        "25 degC"
    )
    """Of the sea."""
    salinity: Salinity = default("35 g/kg")
    """Of the sea."""


class Ambient(Section):
    """The air that the engine and an open air loop draw in."""

    temperature: Annotated[float, Unit("K", ge="1 degC", le="60 degC", example="25 degC")] = default(
        "25 degC"
    )
    """Of the air. The engine is not derated for it."""
    pressure: Annotated[float, Unit("Pa", ge="60 kPa", le="110 kPa")] = default("101.325 kPa")
    """Of the air."""
    relative_humidity: Fraction = default("30 %")
    """Of the air."""


class Engine(HeatBalance):
    """The engine: a ``model`` of the catalogue, or a vendor's figures at full load."""

    load: Annotated[float, Unit("", ge=0.4, le=1, example="75 %")] = 1.0
    """Share of the rated power. The exhaust's temperature is taken as the same at any load."""
    compression_ratio: Annotated[float, Unit("", ge=6, le=20, example="12")] = 12.0
    """For the loss to back pressure."""
    boost_pressure: Annotated[float, Unit("Pa", ge="90 kPa", le="600 kPa")] = default("179.3 kPa")
    """Absolute pressure of the charge at full load, for the loss to back pressure."""


class Heater(Section):
    """How the engine heats the brine."""

    jacket: bool = False
    """Also use the jacket water, at 90 and 80 degC. Each source then gives the same share of its heat."""
    utilization: Annotated[float, Unit("", gt=0, le=1, example="100 %")] | None = None
    """Share of the available heat that is used, in place of ``spray.flow``."""
    stack_temperature: Annotated[float, Unit("K", ge="60 degC", le="400 degC")] = default("120 degC")
    """The exhaust's heat is available down to this."""
    pressure_drop: Annotated[float, Unit("Pa", difference=True, ge="0.05 kPa", le="15 kPa")] = default(
        "2 kPa"
    )
    """Of the exhaust. More of it makes the heater smaller and costs engine power."""


class Spray(Section):
    """The hot brine on top of the packing."""

    temperature: Annotated[float, Unit("K", ge="30 degC", le="110 degC", example="80 degC")] = default(
        "80 degC"
    )
    """After the heaters."""
    flow: Flow | None = None
    """Of the brine."""


class Humidifier(Section):
    """The packing."""

    arrangement: Literal["cross-flow", "counterflow"] = "cross-flow"
    """Whether the air crosses the falling brine or rises against it."""
    pressure: Annotated[float, Unit("Pa", ge="30 kPa", le="110 kPa")] | None = None
    """Absolute, where the air enters; the ambient pressure if left out."""
    length: Size
    """Along the air in cross-flow; otherwise one side of the footprint."""
    width: Size
    """The other side of the footprint."""
    height: Size
    """Along the brine."""
    transfer_coefficient: Annotated[float, Unit("/m", gt="0 /m", le="20 /m")] = default("0.4105 /m")
    """Merkel number of a metre of height at equal fluxes of brine and air; fitted to one design figure."""
    transfer_exponent: Annotated[float, Unit("", ge=-1, le=0, example="-0.6")] = -0.6
    """The Merkel number varies as the ratio of those fluxes to this power. An assumption."""
    loss_coefficient: Annotated[float, Unit("/m", gt="0 /m", le="1000 /m")] = default("20 /m")
    """Velocity heads that the air loses in a metre. An assumption."""
    rows: Annotated[int, Field(ge=1, le=400, strict=True)] | None = None
    """Cells along the brine: by default 12 in cross-flow and 30 in counterflow."""
    columns: Annotated[int, Field(ge=1, le=60, strict=True)] = 6
    """Cells along the air in cross-flow."""

    @model_validator(mode="after")
    def _check_grid(self) -> Self:
        if self.arrangement == "cross-flow" and (self.rows or 1) * self.columns > 2000:
            raise SpecificationError(
                f"humidifier.rows ({self.rows}) x humidifier.columns ({self.columns}) must be at most 2000"
            )
        return self


class Dehumidifier(Section):
    """The cooler in which the product condenses."""

    model: Literal["coil", "effectiveness", "approach"] = "coil"
    """Rated from the size and geometry of a finned coil, or from the key of that name."""
    coolant_flow: Flow | None = None
    """Seawater through the tubes. With ``water_loop = "heat-recovery"`` the feed takes its place."""
    effectiveness: Annotated[float, Unit("", gt=0, lt=1, example="0.9")] = 0.9
    """Heat duty over the most that either stream allows."""
    approach: Annotated[float, Unit("K", difference=True, gt="0 K", le="60 K", example="5 K")] = default(
        "5 K"
    )
    """The leaving air's temperature above the entering coolant's."""
    width: Size = default("1 m")
    """Of the coil's face."""
    height: Size = default("1.8 m")
    """Of the coil's face."""
    depth: Size = default("0.6 m")
    """Of the coil, along the air."""
    tube_velocity: Annotated[float, Unit("m/s", ge="0.5 m/s", le="4 m/s")] = default("1.2 m/s")
    """The coil is circuited to give this."""
    fouling: Annotated[float, Unit("m2*K/W", ge=0, le="0.01 m2*K/W")] = default("0.1 m2*K/kW")
    """Inside the tubes."""
    tube_diameter: Annotated[float, Unit("m", ge="7 mm", le="60 mm")] = default("9.52 mm")
    """Outside."""
    tube_wall: Small = default("0.35 mm")
    """Its thickness."""
    tube_pitch: Small = default("25.4 mm")
    """Between the tubes of a row."""
    row_pitch: Small = default("22 mm")
    """Between the staggered rows."""
    fin_pitch: Small = default("2.5 mm")
    """From fin to fin."""
    fin_thickness: Small = default("0.12 mm")
    """Of the plain plate fins."""
    fin_conductivity: Conductivity = default("200 W/m/K")
    """Aluminium by default."""
    tube_conductivity: Conductivity = default("50 W/m/K")
    """Cupronickel by default."""
    segments: Annotated[int, Field(ge=1, le=400, strict=True)] = 24
    """Cells along the air."""

    @property
    def coil(self) -> Coil:
        return Coil(**{name: getattr(self, name) for name in Coil.__dataclass_fields__})

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        nearest = min(self.tube_pitch, math.hypot(self.row_pitch, self.tube_pitch / 2), 2 * self.row_pitch)
        for key, most, why in (
            ("tube_wall", (self.tube_diameter - 6e-3) / 2, "to leave a bore of 6 mm"),
            ("fin_thickness", self.fin_pitch / 2, "half the fin_pitch"),
            ("tube_diameter", 0.9 * nearest - 2 * self.fin_thickness, "to leave a passage between the tubes"),
        ):
            if getattr(self, key) > most:
                given = 1e3 * getattr(self, key)
                raise SpecificationError(
                    f"dehumidifier.{key} ({given:g} mm) must be at most {1e3 * most:.3g} mm, {why}"
                )
        return self


class Compressor(Section):
    """Raises the dehumidifier's pressure, which a throttle lowers again. Leave the table out for none."""

    pressure_ratio: Annotated[float, Unit("", ge=1, le=5, example="2.3")]
    """Outlet over inlet."""
    efficiency: Annotated[float, Unit("", ge=0.3, le=1, example="0.8")] = 0.8
    """Isentropic. An assumption."""


class Brine(Section):
    """Make-up and blowdown of ``water_loop = "recirculated"``."""

    recovery: Annotated[float, Unit("", gt=0, lt=1, example="0.5")] = 0.5
    """Water evaporated over make-up."""
    max_salinity: Annotated[float, Unit("kg/kg", ge="1 g/kg", le="160 g/kg")] = default("120 g/kg")
    """The make-up rises above that of ``recovery`` where the blowdown would be saltier than this."""


class Pumps(Section):
    """Pumps, fan and vacuum pump. The defaults are assumptions."""

    efficiency: Efficiency = 0.7
    """Of pump and motor together."""
    head: Annotated[float, Unit("Pa", difference=True, ge="0.6 bar", le="10 bar")] = default("0.6 bar")
    """Above ambient, at which every liquid is delivered: to the nozzles, the outfall and the product tank."""
    fan_efficiency: Efficiency = 0.6
    """Of fan and motor together."""
    air_leak: Annotated[float, Unit("", ge=0, le=0.1, example="0.2 %")] = default("0.2 %")
    """Air that enters a closed loop under vacuum, as a share of that circulating."""
    vacuum_efficiency: Efficiency = 0.3
    """Isothermal, of the pump that removes it."""


class Limits(Section):
    """A simulation warns beyond these; an optimisation stays within. All but the first are assumptions."""

    spray_temperature: Annotated[float, Unit("K", ge="30 degC", le="110 degC")] = default("80 degC")
    """That polypropylene packing stands."""
    brine_flux: Annotated[float, Unit("kg/m2/s", gt=0, example="4 kg/m2/s")] = default("4 kg/m2/s")
    """On top of the packing."""
    air_velocity: Annotated[float, Unit("m/s", gt=0, example="3 m/s")] = default("3 m/s")
    """At the packing's face, against carry-over of brine."""
    power_share: Fraction = default("2 %")
    """Of the engine's rated power, that the plant may take or cost. Without it, the most water would
    come from heating with the fan."""


class Costs(Section):
    """Installed costs, all assumptions. The engine is there already, and its heat is free."""

    packing_price: Annotated[float, Unit("USD/m3", ge=0, example="1500 USD/m3")] = default_cost(
        "1500 USD/m3", *ASSUMED
    )
    """With its casing and nozzles."""
    coil_price: AreaPrice = default_cost("50 USD/m2", *ASSUMED)
    """For the dehumidifier's area on the air's side, with its casing."""
    exhaust_heater_price: AreaPrice = default_cost("900 USD/m2", *ASSUMED)
    """For its tubes, with shell and bypass."""
    jacket_heater_price: AreaPrice = default_cost("600 USD/m2", *ASSUMED)
    """For titanium plates."""
    machine_price: PowerPrice = default_cost("1500 USD/kW", *ASSUMED)
    """For the power of pumps, fan, compressor and vacuum pump."""
    site_price: Annotated[float, Unit("USD", ge=0, example="40000 USD")] = default_cost("40000 USD", *ASSUMED)
    """For intake, pipes and controls, whatever the size."""
    vacuum_surcharge: Annotated[float, Unit("", ge=0, le=10, example="100 %")] = default("100 %")
    """Added to humidifier and dehumidifier for each bar by which their pressure differs from ambient."""


class Prices(Section):
    """Of what the plant uses."""

    grid: EnergyPrice = default("0.08 USD/kWh")
    """For the power that the plant uses or that the engine loses."""


class HdhInputs(SteadyInputs):
    """A humidification-dehumidification plant on a gas engine."""

    air_loop: Literal["closed", "open"] = "closed"
    """The air circulates, or is drawn from outside and vented."""
    water_loop: Literal["recirculated", "preheated", "heat-recovery"] = "recirculated"
    """The brine circulates, with make-up and blowdown; or the feed passes once, drawn from the warmed
    coolant; or it passes once and is itself the only coolant."""
    air_flow: Flow | None = None
    """Of dry air; a volume counts at 25 degC and the humidifier's pressure."""
    water_to_air_ratio: Annotated[float, Unit("", ge=0.1, le=100, example="3")] | None = None
    """Spray over dry air by mass, in place of ``air_flow``."""
    engine: Engine
    """The engine: ``engine.model``, or its vendor's figures."""
    heater: Heater = default({})
    spray: Spray = default({})
    humidifier: Humidifier
    """The packing, with its length, width and height."""
    dehumidifier: Dehumidifier = default({})
    compressor: Compressor | None = None
    brine: Brine = default({})
    seawater: Seawater = default({})
    ambient: Ambient = default({})
    pumps: Pumps = default({})
    limits: Limits = default({})
    costs: Costs = default({})
    prices: Prices = default({})

    @property
    def humidifier_pressure(self) -> float:
        return self.humidifier.pressure or self.ambient.pressure

    @model_validator(mode="after")
    def _well_posed(self) -> Self:
        for pair in (("air_flow", "water_to_air_ratio"), ("spray.flow", "heater.utilization")):
            given = [key for key in pair if self.get(key) is not None]
            if len(given) != 1:
                hint = f"; --set {pair[0]}= removes a key" if given else ""
                raise SpecificationError(f"give {'only ' * bool(given)}one of {' and '.join(pair)}{hint}")
        if self.water_loop != "heat-recovery" and self.dehumidifier.coolant_flow is None:
            raise SpecificationError(f'water_loop = "{self.water_loop}" needs dehumidifier.coolant_flow')
        self._require_below("seawater.temperature", "spray.temperature", _celsius)
        self._require_below("heater.stack_temperature", "engine.exhaust_temperature", _celsius)
        if self.water_loop == "recirculated":
            self._require_below("seawater.salinity", "brine.max_salinity", lambda s: f"{1e3 * s:g} g/kg")
        if self.air_loop == "open" and self.humidifier_pressure > self.ambient.pressure:
            raise SpecificationError(
                f"an open air loop needs humidifier.pressure ({self.humidifier_pressure / 1e3:g} kPa) "
                f"at or below ambient.pressure ({self.ambient.pressure / 1e3:g} kPa)"
            )
        return self

    def _require_below(self, lower: str, upper: str, show: Any) -> None:
        if self.get(lower) >= self.get(upper):
            raise SpecificationError(
                f"{lower} ({show(self.get(lower))}) must be below {upper} ({show(self.get(upper))})"
            )


def _celsius(temperature: float) -> str:
    return f"{temperature - 273.15:g} degC"
