"""The units of an HDH plant, their connections, and the equations that tie them together."""

from __future__ import annotations

from typing import Any

from idaes.core import StateBlockData
from pyomo.core.base.block import BlockData
from pyomo.environ import Constraint, Expression, TransformationFactory, Var
from pyomo.environ import units as u

from polydesal.flowsheets.core import TIME, connect
from polydesal.flowsheets.hdh.inputs import HdhInputs
from polydesal.properties import gas, humid_air, water
from polydesal.properties.algebra import log, smooth_positive
from polydesal.properties.base import Term
from polydesal.properties.gas_package import GasParameterBlock
from polydesal.properties.humid_air_package import HumidAirParameterBlock
from polydesal.properties.seawater_package import SeawaterParameterBlock
from polydesal.properties.water_package import WaterParameterBlock
from polydesal.unit_models.auxiliaries import Auxiliaries
from polydesal.unit_models.coil_dehumidifier import CoilDehumidifier
from polydesal.unit_models.dehumidifier import Dehumidifier
from polydesal.unit_models.exhaust_heater import ExhaustHeater
from polydesal.unit_models.gas_compressor import GasCompressor
from polydesal.unit_models.gas_engine import GasEngine
from polydesal.unit_models.heat_exchanger import HeatExchanger
from polydesal.unit_models.humidifier import Humidifier
from polydesal.unit_models.mixer import Mixer
from polydesal.unit_models.pump import Pump
from polydesal.unit_models.splitter import Splitter
from polydesal.unit_models.valve import Valve

JACKET_SUPPLY, JACKET_RETURN, JACKET_PRESSURE = 363.15, 353.15, 3e5
HEATER_LOSS = 0.1
"""Share of the brine's pressure that each heater takes."""
_CORNER = 10.0
"""Pa over which the change from pressure to vacuum is rounded."""

_KEYS_IN_SI = (
    "air_flow",
    "water_to_air_ratio",
    "spray.flow",
    "dehumidifier.coolant_flow",
    "heater.utilization",
    "heater.stack_temperature",
    "ambient.relative_humidity",
    "brine.recovery",
    "brine.max_salinity",
    "compressor.efficiency",
    *(f"pumps.{name}" for name in ("efficiency", "head", "fan_efficiency", "air_leak", "vacuum_efficiency")),
)


class Network:
    """Builds the plant in a flowsheet block. Units that an arrangement lacks are None."""

    def __init__(self, fs: BlockData, inputs: HdhInputs) -> None:
        self.fs, self._inputs = fs, inputs
        self._redundant: list[tuple[Any, str]] = []
        fs.setting = Var(_KEYS_IN_SI, initialize=1.0, doc="The case keys that belong to no unit")
        self.setting = fs.setting
        self._add_main_units()
        self._add_engine()
        self._add_air_loop()
        self._add_water_side()
        self._add_pump_pressures()
        TransformationFactory("network.expand_arcs").apply_to(fs)
        for arc, name in self._redundant:
            arc.expanded_block.component(f"{name}_equality").deactivate()

    @property
    def sea(self) -> Any:
        return self.fs.intake_pump.inlet_state[TIME]

    @property
    def ambient(self) -> Any:
        return self.fs.engine.air_inlet_state[TIME]

    @property
    def spray(self) -> Any:
        return self.fs.humidifier.brine_inlet_state[TIME]

    @property
    def air(self) -> Any:
        """Where it enters the humidifier."""
        return self.fs.humidifier.air_inlet_state[TIME]

    @property
    def product(self) -> Any:
        return self.fs.dehumidifier.product_outlet_state[TIME]

    def delivery_pressure(self) -> Term:
        return self.ambient.pressure + self.setting["pumps.head"] * u.Pa

    def _link(self, *ports: Any) -> Any:
        """Join the first port to the second, the third to the fourth, and so on; return the last arc."""
        for source, destination in zip(ports[::2], ports[1::2], strict=True):
            arc = connect(source, destination)
        return arc

    def _add_main_units(self) -> None:
        fs, packing, cooler = self.fs, self._inputs.humidifier, self._inputs.dehumidifier
        fs.seawater, fs.water, fs.humid_air = (
            SeawaterParameterBlock(),
            WaterParameterBlock(),
            HumidAirParameterBlock(),
        )
        fluids = {"air_package": fs.humid_air, "seawater_package": fs.seawater}
        fs.humidifier = Humidifier(
            **fluids, arrangement=packing.arrangement, rows=packing.rows, columns=packing.columns
        )
        if cooler.model == "coil":
            fs.dehumidifier = CoilDehumidifier(
                **fluids, water_package=fs.water, coil=cooler.coil, segments=cooler.segments
            )
        else:
            unit = fs.dehumidifier = Dehumidifier(**fluids, water_package=fs.water)
            for assumed in (unit.pressure_drop, unit.coolant_pressure_drop, unit.coefficient):
                assumed.fix()

    def _add_engine(self) -> None:
        fs, jacket = self.fs, self._inputs.heater.jacket
        fs.intake_air, fs.exhaust = GasParameterBlock(fluid="air"), GasParameterBlock(fluid="exhaust")
        fs.fuel = GasParameterBlock(species=["CH4"], fluid="fuel")
        engine = fs.engine = GasEngine(
            air_package=fs.intake_air,
            fuel_package=fs.fuel,
            flue_package=fs.exhaust,
            water_package=fs.water if jacket else None,
        )
        brine_side = {"cold_package": fs.seawater, "cold_pressure_loss": HEATER_LOSS}
        heater = fs.exhaust_heater = ExhaustHeater(hot_package=fs.exhaust, **brine_side)
        self._link(engine.exhaust_outlet, heater.hot_inlet)
        air, fuel, exhaust = self.ambient, engine.fuel_inlet_state[TIME], heater.hot_inlet_state[TIME]
        fuel.fix_composition({"CH4": 1.0})
        humidity = self.setting["ambient.relative_humidity"]
        shares = gas.mass_fractions(gas.humid_air(air.temperature / u.K, air.pressure / u.Pa, humidity))
        fs.ambient_air = Constraint(
            gas.FLUE_GAS, rule=lambda _, name: air.mass_frac_comp[name] == shares[name]
        )
        fs.fuel_state = Constraint(
            ["temperature", "pressure"], rule=lambda _, name: fuel.component(name) == air.component(name)
        )
        fs.stack_pressure = Constraint(expr=heater.hot_outlet_state[TIME].pressure == air.pressure)

        coldest = exhaust.enthalpy_at(self.setting["heater.stack_temperature"] * u.K)
        self.heaters = {heater: exhaust.flow_mass * (exhaust.enth_mass - coldest)}
        """Each heater, in the brine's order, with the heat that is available to it."""
        if jacket:
            liquid = {"hot_inlet": "liquid", "hot_outlet": "liquid"}
            fs.jacket_heater = HeatExchanger(hot_package=fs.water, phases=liquid, **brine_side)
            loop = self._link(
                engine.jacket_outlet,
                fs.jacket_heater.hot_inlet,
                fs.jacket_heater.hot_outlet,
                engine.jacket_inlet,
            )
            self._redundant += [(loop, "flow_mass"), (loop, "pressure")]
            engine.jacket_outlet_state[TIME].temperature.fix(JACKET_SUPPLY)
            engine.jacket_inlet_state[TIME].temperature.fix(JACKET_RETURN)
            engine.jacket_inlet_state[TIME].pressure.fix(JACKET_PRESSURE)
            self.heaters = {fs.jacket_heater: engine.jacket_heat[TIME], **self.heaters}
        for unit, available in self.heaters.items():
            unit.share_used = Constraint(
                expr=unit.heat_duty[TIME] == self.setting["heater.utilization"] * available
            )
        fs.heat_duty = Expression(expr=sum(unit.heat_duty[TIME] for unit in self.heaters))

    def _add_air_loop(self) -> None:
        fs, inputs, closed = self.fs, self._inputs, self._inputs.air_loop == "closed"
        humidifier, dehumidifier = fs.humidifier, fs.dehumidifier
        self.compressor = self.throttle = None
        ports = [humidifier.air_outlet]
        if inputs.compressor is not None:
            efficiency = self.setting["compressor.efficiency"]
            self.compressor = fs.compressor = GasCompressor(
                property_package=fs.humid_air, efficiency=efficiency
            )
            ports += [fs.compressor.inlet, fs.compressor.outlet]
        fs.fan = GasCompressor(property_package=fs.humid_air, efficiency=self.setting["pumps.fan_efficiency"])
        self._link(*ports, dehumidifier.air_inlet, dehumidifier.air_outlet, fs.fan.inlet)
        if self.compressor is not None or not closed:
            self.throttle = fs.throttle = Valve(property_package=fs.humid_air)
            back = self._link(fs.throttle.outlet, humidifier.air_inlet)
            fs.fan_duty = Constraint(expr=fs.fan.outlet_state[TIME].pressure == self.fan_pressure())
        if closed:
            back = self._link(
                fs.fan.outlet, humidifier.air_inlet if self.throttle is None else fs.throttle.inlet
            )
            self._redundant.append((back, "flow_dry_air"))
        else:
            self._add_air_intake(fs.throttle.inlet_state[TIME])
        if inputs.humidifier.pressure is None:
            fs.atmospheric = Constraint(expr=self.air.pressure == self.ambient.pressure)
        fs.air_supply = Constraint(expr=self.air.flow_dry_air == self.air_flow())
        self._add_vacuum_pump(closed)

    def fan_pressure(self) -> Term:
        """The fan makes up the friction, and in an open loop any vacuum that is left."""
        fs = self.fs
        cooled = fs.dehumidifier.air_outlet_state[TIME].pressure
        restored = cooled + fs.humidifier.pressure_drop[TIME] + fs.dehumidifier.pressure_drop[TIME]
        if self._inputs.air_loop == "closed":
            return restored
        return restored + smooth_positive(self.ambient.pressure - restored, _CORNER * u.Pa)

    def air_flow(self) -> Term:
        given = self._inputs.air_flow
        if given is None:
            return self.spray.flow_mass / self.setting["water_to_air_ratio"]
        volume = humid_air.volume(298.15, 0.0, self.air.pressure / u.Pa) if given.unit == "m3/s" else 1.0
        return self.setting["air_flow"] / volume * (u.kg / u.s)

    def liquid_flow(self, key: str, state: StateBlockData) -> Term:
        """The mass flow that a key gives, by mass or by volume."""
        per_unit = state.dens_mass * u.m**3 if self._inputs.get(key).unit == "m3/s" else u.kg
        return self.setting[key] * per_unit / u.s

    def _add_air_intake(self, intake: Any) -> None:
        outside = self.ambient
        vapor = self.setting["ambient.relative_humidity"] * water.saturation_pressure(
            outside.temperature / u.K
        )
        given = {
            "temperature": outside.temperature,
            "pressure": outside.pressure,
            "humidity": humid_air.humidity_ratio(vapor, outside.pressure / u.Pa),
        }
        self.fs.fresh_air = Constraint(
            list(given), rule=lambda _, name: intake.component(name) == given[name]
        )

    def _add_vacuum_pump(self, closed: bool) -> None:
        """It draws the leak, with its vapour, from the returning air: too little to be made a stream."""
        self.vacuum_pump = None
        if not closed or self._inputs.humidifier.pressure is None:
            return
        temperature, _, pressure, vapor = self.air.arguments()
        vacuum = smooth_positive(self.ambient.pressure / u.Pa - pressure, _CORNER)
        leak = self.setting["pumps.air_leak"] * self.air.flow_dry_air
        work = pressure * humid_air.volume(temperature, vapor, pressure) * log(1 + vacuum / pressure)
        pump = self.vacuum_pump = self.fs.vacuum_pump = Auxiliaries()
        pump.demand = Constraint(
            expr=pump.power[TIME] == leak * work * (u.J / u.kg) / self.setting["pumps.vacuum_efficiency"]
        )

    def _add_water_side(self) -> None:
        fs, loop, cooler = self.fs, self._inputs.water_loop, self.fs.dehumidifier
        efficiency = self.setting["pumps.efficiency"]
        for name in ("intake", "spray", "brine"):
            fs.add_component(f"{name}_pump", Pump(property_package=fs.seawater, efficiency=efficiency))
        fs.product_pump = Pump(
            property_package=fs.water, state_options={"phase": "liquid"}, efficiency=efficiency
        )
        self.pumps = [fs.intake_pump, fs.spray_pump, fs.brine_pump, fs.product_pump]
        heating = [port for heater in self.heaters for port in (heater.cold_inlet, heater.cold_outlet)]
        self._link(fs.spray_pump.outlet, *heating, fs.humidifier.brine_inlet)
        self._link(
            fs.humidifier.brine_outlet, fs.brine_pump.inlet, cooler.product_outlet, fs.product_pump.inlet
        )
        self.feed = self.spray
        """The seawater that the product is made from."""
        if loop == "recirculated":
            self._add_recirculation()
        else:
            self._link(fs.intake_pump.outlet, cooler.coolant_inlet)
            split = []
            if loop == "preheated":
                fs.feed_split = _splitter(fs, "feed_outlet", "reject_outlet")
                split = [fs.feed_split.inlet, fs.feed_split.feed_outlet]
            self._link(cooler.coolant_outlet, *split, fs.spray_pump.inlet)
        if loop != "heat-recovery":
            coolant = cooler.coolant_inlet_state[TIME]
            fs.coolant_supply = Constraint(
                expr=coolant.flow_mass == self.liquid_flow("dehumidifier.coolant_flow", coolant)
            )
        if self._inputs.spray.flow is not None:
            fs.spray_supply = Constraint(
                expr=self.spray.flow_mass == self.liquid_flow("spray.flow", self.spray)
            )

    def _add_recirculation(self) -> None:
        fs = self.fs
        fs.intake_split = _splitter(fs, "coolant_outlet", "makeup_outlet")
        fs.blowdown = _splitter(fs, "recycle_outlet", "blowdown_outlet")
        fs.makeup = Mixer(property_package=fs.seawater, inlets=("recycle_inlet", "makeup_inlet"))
        self._link(
            fs.intake_pump.outlet,
            fs.intake_split.inlet,
            fs.intake_split.coolant_outlet,
            fs.dehumidifier.coolant_inlet,
        )
        self._link(
            fs.brine_pump.outlet, fs.blowdown.inlet, fs.blowdown.recycle_outlet, fs.makeup.recycle_inlet
        )
        self._link(
            fs.intake_split.makeup_outlet, fs.makeup.makeup_inlet, fs.makeup.outlet, fs.spray_pump.inlet
        )
        self.feed = fs.makeup.makeup_inlet_state[TIME]
        evaporated = self.spray.flow_mass - fs.humidifier.brine_outlet_state[TIME].flow_mass
        fs.makeup_supply = Constraint(expr=self.loop_recovery() * self.feed.flow_mass == evaporated)

    def loop_recovery(self) -> Term:
        """Water evaporated over make-up: that asked for, or less if the blowdown would be too salty."""
        most = 1 - self.sea.salinity / self.setting["brine.max_salinity"]
        return most - smooth_positive(most - self.setting["brine.recovery"], 1e-3 * most)

    def _add_pump_pressures(self) -> None:
        fs, delivery = self.fs, self.delivery_pressure()
        lift = self.spray.dens_mass * 9.81 * (u.m / u.s**2) * fs.humidifier.height
        held = smooth_positive(self.product.pressure - self.ambient.pressure, _CORNER * u.Pa)
        self.pump_pressures = {
            fs.intake_pump: delivery + fs.dehumidifier.coolant_pressure_drop[TIME],
            fs.spray_pump: (delivery + lift) / (1 - HEATER_LOSS) ** len(self.heaters),
            fs.brine_pump: delivery,
            fs.product_pump: delivery + held,
        }
        for pump, pressure in self.pump_pressures.items():
            pump.delivery = Constraint(expr=pump.outlet_state[TIME].pressure == pressure)
        fs.sea_level = Constraint(expr=self.sea.pressure == self.ambient.pressure)

    def powers(self) -> dict[Any, Term]:
        """The power in W that each machine takes."""
        machines = {unit: unit.work[TIME] for unit in (self.compressor, self.fs.fan) if unit is not None}
        return machines | {
            unit: unit.power[TIME] for unit in (*self.pumps, self.vacuum_pump) if unit is not None
        }

    def specifications(self) -> dict[str, Any]:
        """The variable behind each case key that this arrangement reads."""
        fs, inputs, engine = self.fs, self._inputs, self.fs.engine
        model = inputs.dehumidifier.model
        coil = ("width", "height", "depth", "tube_velocity", "fouling")
        packing = (
            "length",
            "width",
            "height",
            "transfer_coefficient",
            "transfer_exponent",
            "loss_coefficient",
        )
        by_section = {
            "humidifier": (fs.humidifier, packing),
            "dehumidifier": (fs.dehumidifier, coil if model == "coil" else (model,)),
            "engine": (engine, ("load", "idle_fuel", "compression_ratio", "boost_pressure")),
            "heater": (fs.exhaust_heater, ("pressure_drop",)),
            "compressor": (self.compressor, () if self.compressor is None else ("pressure_ratio",)),
            "seawater": (self.sea, ("temperature", "salinity")),
            "ambient": (self.ambient, ("temperature", "pressure")),
            "spray": (self.spray, ("temperature",)),
        }
        return {
            **{
                f"{section}.{name}": unit.component(name)
                for section, (unit, names) in by_section.items()
                for name in names
            },
            **{
                f"engine.{name}": engine.component(f"rated_{name}")
                for name in ("power", "fuel", "jacket_heat", "exhaust_flow")
            },
            "engine.exhaust_temperature": engine.exhaust_outlet_state[TIME].temperature,
            "humidifier.pressure": self.air.pressure,
            **dict(self.setting.items()),
        }


def _splitter(fs: BlockData, *outlets: str) -> Any:
    return Splitter(property_package=fs.seawater, outlets=outlets, has_fractions=False)
