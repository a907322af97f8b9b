"""Start values for every variable of a train, spread along its arcs from the short-cut sums."""

from __future__ import annotations

from idaes.core import StateBlockData
from pyomo.environ import value

from polydesal.flowsheets.core import pull
from polydesal.flowsheets.med.inputs import TrainInputs
from polydesal.flowsheets.med.network import Network
from polydesal.flowsheets.med.shortcut import Estimate
from polydesal.properties import water
from polydesal.properties.algebra import ATMOSPHERE
from polydesal.properties.base import Term
from polydesal.unit_models.base import ProcessUnitData, set_start
from polydesal.unit_models.condenser import CondenserData
from polydesal.unit_models.effect import EffectData
from polydesal.unit_models.preheater import PreheaterData
from polydesal.unit_models.pump import PumpData
from polydesal.unit_models.splitter import SplitterData
from polydesal.unit_models.streams import start_state

HOT_WATER_PRESSURE = 5e5
"""Pa; enough to keep water liquid at 150 degC."""


def spread(network: Network, inputs: TrainInputs, point: Estimate, time: float) -> None:
    """The feed line first, as its temperatures are known; then the vapour, from the hot end down."""
    _start_feed_line(network, inputs, point, time)
    _start_heating(network, inputs, point, time)
    for unit in network.vapor_line:
        pull(unit, *_inner_ports(network, unit), time=time)
        if isinstance(unit, EffectData):
            i = unit.index() - 1
            unit.estimate(time, point.brine_temperatures[i], point.vapor_flows[i])
        elif isinstance(unit, PreheaterData):
            unit.estimate(time, point.feed_temperatures[unit.index() - 1])
        elif isinstance(unit, CondenserData):
            unit.estimate(time, point.condenser_outlet)
        elif isinstance(unit, SplitterData):
            flows = {"returned": point.steam, "entrained": point.steam * point.entrainment}
            unit.estimate(time, {name: flow for name, flow in flows.items() if name in unit.terminals})
        elif isinstance(unit, PumpData):
            unit.estimate(time, ATMOSPHERE)
        else:
            unit.estimate(time)


def _inner_ports(network: Network, unit: ProcessUnitData) -> list[str]:
    """All but the train's own inlets, which the estimate sets, whatever a larger plant joins to them."""
    outer = network.steam, network.seawater, network.feed
    return [name for name, terminal in unit.terminals.items() if terminal not in outer]


def _start_feed_line(network: Network, inputs: TrainInputs, point: Estimate, time: float) -> None:
    sources = {
        "cooling": (point.cooling, inputs.seawater.salinity, inputs.seawater.temperature),
        "feed": (point.feed, inputs.feed_salinity, inputs.feed_temperature),
    }
    for name in network.block.condenser.config.bundles:
        cold, warm = network.block.condenser.bundle(name, time)
        flow, salinity, temperature = sources[name]
        start_state(cold, flow_mass=flow, salinity=salinity, temperature=temperature, pressure=ATMOSPHERE)
        start_state(warm, cold, temperature=point.condenser_outlet)
    flows = {f"effect_{number}": share * point.feed for number, share in inputs.feed_shares.items()}
    # An empty reject would give the solver no size for that flow.
    flows["reject"] = max(point.cooling - point.feed, 1e-3 * point.feed, key=abs)
    for unit in network.feed_line:
        pull(unit, *_inner_ports(network, unit), time=time)
        if isinstance(unit, SplitterData):
            unit.estimate(time, {name: flow for name, flow in flows.items() if name in unit.terminals})
        elif isinstance(unit, PreheaterData):
            temperature = point.feed_temperatures[unit.index() - 1]
            start_state(unit.feed_outlet_state[time], unit.feed_inlet_state[time], temperature=temperature)
        else:
            unit.estimate(time, inputs.heating.first_feed_temperature)


def _start_heating(network: Network, inputs: TrainInputs, point: Estimate, time: float) -> None:
    supply = network.steam.state[time]
    if inputs.hot_water:
        enthalpy = water.LIQUID.enthalpy(point.water_temperatures[0], HOT_WATER_PRESSURE)
        start_state(supply, flow_mass=point.water_flow, enth_mass=enthalpy, pressure=HOT_WATER_PRESSURE)
        return
    if inputs.ejector is None or inputs.suction_effect is None:
        _start_vapor(supply, point.steam, water.saturation_pressure(point.heating))
    else:
        ejector = network.block.ejector
        _start_vapor(supply, point.steam, inputs.ejector.motive_pressure, inputs.ejector.motive_temperature)
        suction = water.saturation_pressure(point.vapor_temperatures[inputs.suction_effect - 1])
        _start_vapor(ejector.suction_inlet_state[time], 0.0, suction)
        # Far below zero the one-dimensional model has no real value.
        ejector.estimate(time, max(point.entrainment, -0.05), point.heating)
    if inputs.heating.first_feed_temperature is not None:
        set_start(network.block.feed_heater.source_temperature[time], value(supply.temperature_sat))


def _start_vapor(
    state: StateBlockData, flow: float, pressure: Term, temperature: float | None = None
) -> None:
    enthalpy = water.VAPOR.enthalpy(temperature or water.saturation_temperature(pressure), pressure)
    start_state(state, flow_mass=flow, enth_mass=enthalpy, pressure=pressure)
