"""Start values for an HDH plant: its units' own estimates, passed round the loops until they settle."""

from __future__ import annotations

from typing import Any

from pyomo.core.base.block import BlockData
from pyomo.environ import value

from polydesal.errors import InfeasibleError
from polydesal.flowsheets.core import TIME
from polydesal.flowsheets.hdh.inputs import HdhInputs
from polydesal.flowsheets.hdh.network import Network
from polydesal.properties import humid_air, water
from polydesal.unit_models.base import set_start
from polydesal.unit_models.streams import start_state

_MOST_PASSES = 25
_SETTLED = 0.1
"""K, and per cent of the spray's flow."""


def start_plant(net: Network, inputs: HdhInputs) -> None:
    fs, spray, air = net.fs, net.spray, net.air
    _start_engine(net)
    _follow(fs.sea_level, fs.component("atmospheric"), fs.component("fresh_air"))
    sea = net.sea.temperature.value
    concentration = 1 - value(net.loop_recovery()) if inputs.water_loop == "recirculated" else 1.0
    start_state(spray, salinity=net.sea.salinity / concentration, pressure=net.delivery_pressure())
    set_start(spray.flow_mass, value(sum(net.heaters.values())) / (2e3 * (spray.temperature.value - sea)))
    start_state(air, temperature=sea + 3, humidity=humid_air.saturation_humidity(sea + 3, air.pressure.value))
    for _ in range(_MOST_PASSES):
        before = air.temperature.value, spray.flow_mass.value
        _follow(fs.component("spray_supply"), fs.air_supply)
        _pass_air(net, inputs)
        _pass_water(net, inputs)
        rise = value(spray.enth_mass - fs.spray_pump.outlet_state[TIME].enth_mass)
        if inputs.heater.utilization is not None:
            heat = inputs.heater.utilization * value(sum(net.heaters.values()))
            set_start(spray.flow_mass, (before[1] * heat / max(rise, 2e3)) ** 0.5)
        if (
            max(abs(air.temperature.value - before[0]), 100 * abs(spray.flow_mass.value / before[1] - 1))
            < _SETTLED
        ):
            break
    _through(fs.fan, fs.dehumidifier.air_outlet_state[TIME], net.fan_pressure())
    _start_heaters(net, rise * spray.flow_mass.value)
    _follow(net.vacuum_pump and net.vacuum_pump.demand)


def _follow(*equations: Any) -> None:
    """Start the variable on the left of each equation at the value on its right."""
    for equation in equations:
        for row in () if equation is None else equation.values():
            variable, given = row.expr.args
            set_start(variable, value(given))


def _start_engine(net: Network) -> None:
    fs = net.fs
    _follow(fs.ambient_air, fs.fuel_state)
    exhaust = fs.engine.exhaust_outlet_state[TIME]
    set_start(exhaust.pressure, value(net.ambient.pressure + fs.exhaust_heater.pressure_drop[TIME]))
    fs.engine.estimate(TIME)
    start_state(fs.exhaust_heater.hot_inlet_state[TIME], exhaust)


def _pass_air(net: Network, inputs: HdhInputs) -> None:
    fs, cooler, closed = net.fs, net.fs.dehumidifier, inputs.air_loop == "closed"
    if not closed:
        set_start(fs.throttle.inlet_state[TIME].flow_dry_air, net.air.flow_dry_air.value)
        _throttle(net)
    # Where the cooler is too small for a compressor's heat, the passes would otherwise run away.
    hottest = min(net.spray.temperature.value, water.saturation_temperature(net.air.pressure.value) - 2)
    wettest = humid_air.saturation_humidity(hottest, net.air.pressure.value)
    set_start(net.air.humidity, min(net.air.humidity.value, wettest))
    set_start(net.air.temperature, min(net.air.temperature.value, hottest + 40))
    fs.humidifier.estimate(TIME)
    _refuse_choking(fs.humidifier, inputs)
    air = fs.humidifier.air_outlet_state[TIME]
    if net.compressor is not None:
        air = _through(net.compressor, air)
    start_state(cooler.air_inlet_state[TIME], air)
    coolant = cooler.coolant_inlet_state[TIME]
    start_state(coolant, net.sea, flow_mass=net.spray.flow_mass, pressure=net.pump_pressures[fs.intake_pump])
    _follow(fs.component("coolant_supply"))
    cooler.estimate(TIME)
    _refuse_choking(cooler, inputs)
    air = cooler.air_outlet_state[TIME]  # the fan changes too little to be worth a start in every pass
    if closed and net.throttle is not None:
        start_state(fs.throttle.inlet_state[TIME], air, pressure=net.fan_pressure())
        _throttle(net)
    elif closed:
        start_state(net.air, air)


def _refuse_choking(unit: BlockData, inputs: HdhInputs) -> None:
    air = unit.air_inlet_state[TIME]
    if unit.pressure_drop[TIME].value > air.pressure.value:
        runaway = inputs.compressor is not None and inputs.heater.utilization is not None
        raise InfeasibleError(
            f"{air.flow_dry_air.value:.3g} kg/s of air would lose all its pressure in the {unit.local_name}; "
            "lower the air flow or enlarge the face"
            + (". The compressor's heat may leave the heaters nothing to do: give spray.flow" * runaway)
        )


def _throttle(net: Network) -> None:
    net.fs.throttle.estimate(TIME, net.air.pressure)
    start_state(net.air, net.fs.throttle.outlet_state[TIME])


def _through(unit: BlockData, stream: Any, *options: Any) -> Any:
    """Start a unit of one inlet and one outlet, and return the outlet."""
    start_state(unit.inlet_state[TIME], stream)
    unit.estimate(TIME, *(value(option) for option in options))
    return unit.outlet_state[TIME]


def _pump(net: Network, pump: Any, stream: Any) -> Any:
    return _through(pump, stream, net.pump_pressures[pump])


def _pass_water(net: Network, inputs: HdhInputs) -> None:
    fs, spray, cooler = net.fs, net.spray.flow_mass.value, net.fs.dehumidifier
    brine = _pump(net, fs.brine_pump, fs.humidifier.brine_outlet_state[TIME])
    _pump(net, fs.product_pump, net.product)
    makeup, feed = 0.0, cooler.coolant_outlet_state[TIME]
    if inputs.water_loop == "recirculated":
        makeup = (spray - brine.flow_mass.value) / value(net.loop_recovery())
    set_start(net.sea.flow_mass, feed.flow_mass.value + makeup)
    intake = _pump(net, fs.intake_pump, net.sea)
    if inputs.water_loop == "preheated":
        feed = _split(fs.feed_split, feed, "feed_outlet", spray)
    elif inputs.water_loop == "recirculated":
        start_state(net.feed, _split(fs.intake_split, intake, "makeup_outlet", makeup))
        recycle = _split(fs.blowdown, brine, "recycle_outlet", spray - makeup)
        start_state(fs.makeup.recycle_inlet_state[TIME], recycle)
        fs.makeup.estimate(TIME)
        feed = fs.makeup.outlet_state[TIME]
    _pump(net, fs.spray_pump, feed)


def _split(splitter: Any, stream: Any, outlet: str, flow: float) -> Any:
    start_state(splitter.inlet_state[TIME], stream)
    splitter.estimate(TIME, {outlet: flow})
    return splitter.terminals[outlet].state[TIME]


def _start_heaters(net: Network, duty: float) -> None:
    fs, brine = net.fs, net.fs.spray_pump.outlet_state[TIME]
    share = duty / value(sum(net.heaters.values()))
    set_start(net.setting["heater.utilization"], share)
    for heater, available in net.heaters.items():
        start_state(heater.cold_inlet_state[TIME], brine)
        if heater is not fs.exhaust_heater:
            cold, hot = fs.engine.jacket_inlet_state[TIME], fs.engine.jacket_outlet_state[TIME]
            set_start(cold.flow_mass, share * value(available / (hot.enth_mass - cold.enth_mass)))
            fs.engine.estimate(TIME)
            start_state(heater.hot_inlet_state[TIME], hot)
        heater.estimate(TIME, share * available)
        brine = heater.cold_outlet_state[TIME]
