"""The steam's way from the generator to its users, and the condensate's way back."""

from __future__ import annotations

from typing import Any

from pyomo.core.base.block import BlockData
from pyomo.environ import units as u
from pyomo.environ import value

from polydesal.costing import gas_turbine as costs
from polydesal.flowsheets.cchp_hybrid.inputs import CchpInputs
from polydesal.flowsheets.chiller.circuit import WaterCircuit
from polydesal.flowsheets.core import TIME, Assembly, connect, pull, require
from polydesal.flowsheets.gas_turbine.hrsg import Level, SteamGenerator
from polydesal.flowsheets.med import MedTrain
from polydesal.limits import Limit
from polydesal.properties.base import Term
from polydesal.unit_models.base import Terminal, set_start
from polydesal.unit_models.heat_exchanger import HeatExchanger
from polydesal.unit_models.mixer import Mixer
from polydesal.unit_models.passages import start_temperature
from polydesal.unit_models.pump import Pump
from polydesal.unit_models.splitter import Splitter
from polydesal.unit_models.streams import start_state
from polydesal.unit_models.valve import Valve

_LIQUID, _WET = {"phase": "liquid"}, {"phase": "wet"}


class Header:
    """Shares a level's steam among the inlets of its ``users``, and an export if the level has one."""

    def __init__(self, plant: Assembly, level: Level, users: dict[str, Terminal], *, exports: bool) -> None:
        self._plant, self.level, self.users = plant, level, users
        self.splitter: Any = None
        self.export = level.steam if exports else None
        if len(users) + exports > 1:
            outlets = [*users, *(["export"] if exports else [])]
            package = level.steam.state.params
            unit = Splitter(
                property_package=package, state_options=_WET, outlets=outlets, has_fractions=False
            )
            self.splitter = plant.add(f"{level.name[0]}p_header", unit, inlet=level.steam)
            self.export = unit.terminals.get("export")
        for name, inlet in users.items():
            connect(level.steam if self.splitter is None else self.splitter.terminals[name], inlet)

    def flows(self) -> dict[str, float]:
        return {name: inlet.state[TIME].flow_mass.value for name, inlet in self.users.items()}

    def limits(self) -> list[Limit]:
        if self.export is None or not self.users:
            return []
        drawn = sum(inlet.state[TIME].flow_mass for inlet in self.users.values())
        reason = f"its users draw more than that; remove hrsg.{self.level.name}.steam_flow or pinch"
        return [
            Limit(f"{self.level.name}-pressure steam", self.level.flow, drawn, unit="kg/s", reason=reason)
        ]

    def start_users(self) -> None:
        """Give the users' inlets the steam's state, and leave them their flows."""
        steam = self.level.steam.state[TIME]
        start_state(steam)
        for inlet in self.users.values():
            start_state(inlet.state[TIME], steam, flow_mass=inlet.state[TIME].flow_mass.value)

    def estimate(self) -> None:
        if self.splitter is not None:
            pull(self.splitter).estimate(TIME, self.flows())


class HighPressureLoop:
    """Steam for the distiller, through ``letdown``, and for ``heater``. Their condensate is pumped back,
    and feedwater makes up for any export."""

    def __init__(
        self, plant: Assembly, inputs: CchpInputs, hrsg: SteamGenerator, med: MedTrain | None
    ) -> None:
        self._plant, self._fs, self._hrsg, self._med = plant, plant.fs, hrsg, med
        self.level = hrsg.levels["high"]
        self._users: dict[str, Terminal] = {}
        self._returns: dict[str, Terminal] = {}
        self.heater: Any = None
        self._tank: Any = None
        if med is not None:
            self._add_distiller(med)
        if inputs.demand.heat is not None:
            self._add_heater()
        self.header = Header(plant, self.level, self._users, exports=inputs.exports("high"))
        self._close_loop()

    def power(self) -> Term:
        return 0.0 if self._med is None else self._fs.feed_pump.power[TIME]

    def distiller_share(self) -> Term:
        """The distiller's share of the level's steam."""
        return 0.0 if self._med is None else self._med.steam_flow(TIME) / self.level.flow

    def states(self) -> dict[str, Any]:
        states = {}
        if self._med is not None:
            states["steam to distiller"] = self._fs.letdown.outlet_state[TIME]
            states["distiller's condensate"] = self._fs.feed_pump.inlet_state[TIME]
        if self.heater is not None:
            states["steam to heater"], states["heater's condensate"] = self.heater.ends("hot", TIME)
        return states

    def add_costs(self, costing: BlockData) -> None:
        if self.heater is not None:
            tubes = costs.steam_section(self.heater.conductance(TIME) / (u.W / u.K))
            costing.add_capital(self.heater, self._plant.given("costs.turbine_factor") * tubes, "heater")

    def estimate(self) -> None:
        """Start values, once the turbine and the distiller have theirs."""
        self.header.start_users()
        if self._med is not None:
            self._estimate_distiller(self._med)
        if self.heater is not None:
            self._hot_water.estimate(self._heat)
            set_start(self.heater.heat_duty[TIME], self._heat.value)
            self.heater.estimate_flow("hot", TIME, self._condensate_temperature)
        drawn, feed = sum(self.header.flows().values()), self.level.feed.state[TIME]
        self._hrsg.estimate(self.level, drawn)
        if self._returns:
            returned = next(iter(self._returns.values())).state[TIME]
            if self._tank is not None:
                if self.header.export is not None:
                    makeup, temperature = (
                        self._tank.makeup_inlet_state[TIME],
                        self._hrsg.feedwater_temperature,
                    )
                    start_temperature(
                        makeup, feed, temperature, flow_mass=max(feed.flow_mass.value - drawn, 1e-3 * drawn)
                    )
                pull(self._tank).estimate(TIME)
                returned = self._tank.outlet_state[TIME]
            self._hrsg.estimate(self.level, drawn, returned.enth_mass.value)
        self.header.estimate()

    def _estimate_distiller(self, med: MedTrain) -> None:
        """The distiller has started from saturated steam; the let-down steam holds more."""
        valve, wanted, back = (
            self._fs.letdown,
            med.network.steam.state[TIME],
            med.network.condensate.state[TIME],
        )
        inlet = valve.inlet_state[TIME]
        set_start(inlet.flow_mass, value(med.heat_input(TIME) / (inlet.enth_mass - back.enth_mass)))
        valve.estimate(TIME, wanted.pressure)
        start_state(wanted, valve.outlet_state[TIME])
        set_start(back.flow_mass, inlet.flow_mass.value)
        pull(self._fs.feed_pump).estimate(TIME, inlet.pressure.value)

    def _add_distiller(self, med: MedTrain) -> None:
        plant, package = self._plant, self._fs.water
        valve = plant.add("letdown", Valve(property_package=package, inlet_options=_WET))
        connect(valve.terminals["outlet"], med.network.steam)
        if plant.has("med.ejector"):
            plant.state("med.ejector.motive_pressure", valve.outlet_state[TIME].pressure)
        else:
            plant.state("med.heating.steam_temperature", valve.outlet_state[TIME].temperature_sat)
        pump = Pump(
            property_package=package, state_options=_LIQUID, efficiency=med.specifications["pumps.efficiency"]
        )
        plant.add("feed_pump", pump, inlet=med.network.condensate)
        self._users["distiller"], self._returns["distiller_inlet"] = (
            valve.terminals["inlet"],
            pump.terminals["outlet"],
        )

    def _add_heater(self) -> None:
        plant, package, given = self._plant, self._fs.water, self._plant.given
        phases = {"hot_inlet": "wet", **dict.fromkeys(["hot_outlet", "cold_inlet", "cold_outlet"], "liquid")}
        self.heater = unit = HeatExchanger(hot_package=package, cold_package=package, phases=phases)
        plant.add("heater", unit)
        self._heat, back = given("demand.heat", u.W), given("heating.return_temperature", u.K)
        self._hot_water = WaterCircuit(
            unit.ends("cold", TIME), back, given("heating.supply_temperature", u.K)
        )
        self._condensate_temperature = back + given("heating.approach", u.K)
        subcooled = unit.hot_outlet_state[TIME].temperature == self._condensate_temperature
        require(unit, demand=unit.heat_duty[TIME] == self._heat, subcooling=subcooled)
        self._users["heater"], self._returns["heater_inlet"] = (
            unit.terminals["hot_inlet"],
            unit.terminals["hot_outlet"],
        )

    def _close_loop(self) -> None:
        """Around a closed loop one flow follows from the others, and without a pump one pressure."""
        plant, economiser, exports = self._plant, self.level.economiser, self.header.export is not None
        if not self._returns:
            self._hrsg.take_feedwater(self.level)
            return
        back = next(iter(self._returns.values()))
        if len(self._returns) + exports > 1:
            inlets = [*self._returns, *(["makeup_inlet"] if exports else [])]
            self._tank = Mixer(property_package=self._fs.water, state_options=_LIQUID, inlets=inlets)
            back = plant.add("feed_tank", self._tank, **self._returns).terminals["outlet"]
        connect(back, self.level.feed)
        if exports:
            makeup = self._tank.makeup_inlet_state[TIME]
            require(
                self._tank,
                makeup_temperature=makeup.temperature == self._hrsg.feedwater_temperature,
                makeup_pressure=makeup.pressure == self.level.steam.state[TIME].pressure,
            )
        else:
            economiser.cold_material_balance[TIME, 0].deactivate()
        if self._med is None:
            economiser.pressure_loss[TIME, "cold"].deactivate()
