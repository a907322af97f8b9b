"""A counterflow heat exchanger between any two fluids."""

from __future__ import annotations

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue, In
from pyomo.core.base.block import BlockData
from pyomo.environ import Var, value
from pyomo.environ import units as u

from polydesal.limits import Limit
from polydesal.properties.algebra import log_mean, smooth_positive
from polydesal.properties.base import Term
from polydesal.unit_models.base import ProcessUnitData, set_start
from polydesal.unit_models.passages import same_matter, start_enthalpy, start_temperature
from polydesal.unit_models.streams import add_parameter, package_option
from polydesal.unit_models.tube_bundle import LEAST_DIFFERENCE

_GAIN = {"hot": -1, "cold": 1}


class TwoStreamData(ProcessUnitData):
    """A hot and a cold passage. A subclass says how much heat each gains."""

    CONFIG = ProcessUnitData.CONFIG()
    CONFIG.declare("hot_package", package_option("Of the stream that is cooled"))
    CONFIG.declare("cold_package", package_option("Of the stream that is heated"))
    CONFIG.declare("phases", ConfigValue(default={}, description="Of the water streams, by port"))
    CONFIG.declare("hot_pressure_loss", ConfigValue(default=0.0, description="Share of the inlet's pressure"))
    CONFIG.declare(
        "cold_pressure_loss", ConfigValue(default=0.0, description="Share of the inlet's pressure")
    )

    def build(self) -> None:
        super().build()
        time, config = self.flowsheet().time, self.config
        self._kept_pressure = {}
        for side in _GAIN:
            states = []
            for add, port in ((self.add_inlet, f"{side}_inlet"), (self.add_outlet, f"{side}_outlet")):
                options = {"phase": config.phases[port]} if port in config.phases else {}
                states.append(add(port, config[f"{side}_package"], **options))
            self.add_component(f"{side}_material_balance", same_matter(*states))
            loss = add_parameter(self, f"{side}_pressure_loss", u.dimensionless, "Share of the inlet's")
            self._kept_pressure[side] = 1 - loss
        self.add_duties()

        @self.Constraint(time, list(_GAIN))
        def energy_balance(b: BlockData, t: float, side: str) -> Any:
            inlet, outlet = b.ends(side, t)
            return inlet.flow_mass * (outlet.enth_mass - inlet.enth_mass) == b.heat_gain(side, t)

        @self.Constraint(time, list(_GAIN))
        def pressure_loss(b: BlockData, t: float, side: str) -> Any:
            inlet, outlet = b.ends(side, t)
            return outlet.pressure == b._kept_pressure[side] * inlet.pressure

    def add_duties(self) -> None:
        """Add the variables that ``heat_gain`` reads."""
        self.heat_duty = Var(
            self.flowsheet().time, initialize=1e5, units=u.W, doc="That the hot stream loses"
        )

    def ends(self, side: str, time: float) -> tuple[Any, Any]:
        """The inlet and the outlet of the ``hot`` or the ``cold`` passage."""
        return self.terminals[f"{side}_inlet"].state[time], self.terminals[f"{side}_outlet"].state[time]

    def heat_gain(self, side: str, time: float) -> Term:
        return _GAIN[side] * self.heat_duty[time]

    def estimate_outlet(self, side: str, time: float, temperature: Term | None = None) -> float:
        """Start an outlet at a temperature, or at its fixed state; return the enthalpy change in J/kg."""
        inlet, outlet = self.ends(side, time)
        pressure = inlet.pressure * self._kept_pressure[side]
        if temperature is None:
            start_enthalpy(outlet, inlet, inlet.enth_mass, pressure)
        else:
            start_temperature(outlet, inlet, temperature, pressure=pressure)
        return float(abs(value(outlet.enth_mass - inlet.enth_mass)))

    def estimate_flow(self, side: str, time: float, temperature: Term | None = None) -> float:
        """Start an outlet likewise, and the passage's flow at what the present duty needs; return that."""
        change = self.estimate_outlet(side, time, temperature)
        flow = abs(value(self.heat_gain(side, time))) / max(change, 1.0)
        for state in self.ends(side, time):
            set_start(state.flow_mass, flow)
        return float(flow)

    def estimate(self, time: float, duty: Term | None = None) -> None:
        """``duty`` starts the heat duty, which otherwise follows from an outlet whose state is fixed."""
        if duty is None:
            duties = [self.estimate_outlet(s, time) * value(self.ends(s, time)[0].flow_mass) for s in _GAIN]
            duty = max(duties) if max(duties) > 1e-3 else self.heat_duty[time]
        set_start(self.heat_duty[time], value(duty))
        for side in _GAIN:
            inlet, outlet = self.ends(side, time)
            change = value(self.heat_gain(side, time)) / (value(inlet.flow_mass) or 1.0)
            pressure = inlet.pressure * self._kept_pressure[side]
            start_enthalpy(outlet, inlet, value(inlet.enth_mass) + change, pressure)


@declare_process_block_class("HeatExchanger")
class HeatExchangerData(TwoStreamData):
    """Adiabatic. Fix: the inlets, and the duty or one outlet's state, or constrain ``conductance``.

    The side named by ``isothermal`` boils or condenses, and counts as saturated throughout, as in a drum
    boiler. Its inlet or its outlet must then be other than ``liquid``.
    """

    CONFIG = TwoStreamData.CONFIG()
    CONFIG.declare("isothermal", ConfigValue(default=None, domain=In([None, *_GAIN])))

    def temperatures(self, side: str, time: float) -> tuple[Term, Term]:
        """Those at which a side exchanges heat, at its inlet and at its outlet."""
        inlet, outlet = self.ends(side, time)
        if side != self.config.isothermal:
            return inlet.temperature, outlet.temperature
        saturation = (inlet if outlet.config.phase == "liquid" else outlet).temperature_sat
        return saturation, saturation

    def end_differences(self, time: float) -> tuple[Term, Term]:
        """The temperature difference at the hot end and at the cold end."""
        (hot_in, hot_out), (cold_in, cold_out) = (self.temperatures(side, time) for side in _GAIN)
        return hot_in - cold_out, hot_out - cold_in

    def conductance(self, time: float) -> Term:
        """UA in W/K, by the log mean."""
        return needed_conductance(self.heat_duty[time], *self.end_differences(time))

    def limits(self, time: float) -> list[Limit]:
        reason = "heat would flow from the cold stream to the hot one"
        return [
            Limit("heat duty", self.heat_duty[time], 0.0, unit="kW", reason=reason),
            *no_cross_limits(*self.end_differences(time), reason),
        ]


def needed_conductance(duty: Term, hot_end: Term, cold_end: Term) -> Term:
    """UA. It stays finite past a temperature cross, so that a limit, not the solver, refuses the plant."""
    return duty / (log_mean(*(smooth_positive(end / u.K, 0.01) for end in (hot_end, cold_end))) * u.K)


def no_cross_limits(hot_end: Term, cold_end: Term, reason: str) -> list[Limit]:
    return [
        Limit(f"{name} temperature difference", end, 0.0, unit="K", reason=reason, margin=LEAST_DIFFERENCE)
        for name, end in (("hot-end", hot_end), ("cold-end", cold_end))
    ]


HeatExchanger: Any  # made by the decorator
