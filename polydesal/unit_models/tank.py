"""A well-mixed tank of water or brine, for a dynamic flowsheet or a plant over a day."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from idaes.core import StateBlockData, declare_process_block_class
from pyomo.common.config import ConfigValue
from pyomo.core.base.block import BlockData
from pyomo.dae import DerivativeVar
from pyomo.environ import Constraint, Var, value
from pyomo.environ import units as u

from polydesal.limits import Limit
from polydesal.properties import ions
from polydesal.properties.base import Term
from polydesal.properties.ion_package import DISSOLVED, standard_volume, volume_per_kg
from polydesal.unit_models.base import set_start
from polydesal.unit_models.store import StoreData
from polydesal.unit_models.streams import add_parameter, package_option, start_state, state_variables


@declare_process_block_class("Tank")
class TankData(StoreData):
    """Holds volume, each salt and heat. Fix: the inlet, the outlet's flow, and the first holdups.

    Holdups are for each cubic metre of ``capacity``: ``level``, ``salt`` in kg/m3 and ``heat`` in J/m3.
    """

    CONFIG = StoreData.CONFIG()
    CONFIG.declare("property_package", package_option("Of water, seawater or ions"))
    CONFIG.declare("state_options", ConfigValue(default={}, description="Passed to both state blocks"))
    CONFIG.declare("capacity", ConfigValue(default=1.0, description="m3"))
    CONFIG.declare("lowest_level", ConfigValue(default=0.0, description="Share of the capacity"))

    def build(self) -> None:
        super().build()
        config, clock, period = self.config, self.clock, self.flowsheet().time_units
        inlet = self.add_inlet("inlet", config.property_package, **config.state_options)
        outlet = self.add_outlet("outlet", config.property_package, **config.state_options)
        self._room = add_parameter(self, "capacity", u.m**3, "Volume when full") / self.seconds()
        self._salts = [key for key in state_variables(next(iter(inlet.values()))) if key[0] in DISSOLVED]
        salts, density = range(len(self._salts)), u.kg / u.m**3
        self.level = Var(clock, initialize=0.5, units=u.dimensionless, doc="Share of the capacity")
        self.salt = Var(clock, salts, initialize=1.0, units=density, doc="All of it, then each ion")
        self.heat = Var(clock, initialize=5e7, units=u.J / u.m**3, doc="Enthalpy")
        self.level_rate = DerivativeVar(self.level, wrt=clock, initialize=0.0, units=period**-1)
        self.salt_rate = DerivativeVar(self.salt, wrt=clock, initialize=0.0, units=density / period)
        self.heat_rate = DerivativeVar(self.heat, wrt=clock, initialize=0.0, units=u.J / u.m**3 / period)
        self._add_balances(salts)
        self.vented = Constraint(
            self.flowsheet().time, rule=lambda _, t: outlet[t].pressure == inlet[t].pressure
        )
        self.discretise(1)

    def _add_balances(self, salts: range) -> None:
        def law(name: str, rule: Callable[..., Any], *indices: range) -> None:
            def at(_: BlockData, t: float, *k: int) -> Any:
                ends = self.inlet_state[self.stream_time(t)], self.outlet_state[self.stream_time(t)]
                return Constraint.Skip if self.is_given(t) else rule(t, *ends, *k)

            self.add_component(name, Constraint(self.clock, *indices, rule=at))

        def volume_balance(t: float, inlet: StateBlockData, outlet: StateBlockData) -> Any:
            gained = (standard_volume(inlet) - standard_volume(outlet)) * (u.m**3 / u.s)
            return self._room * self.level_rate[t] == gained

        def salt_balance(t: float, inlet: StateBlockData, outlet: StateBlockData, k: int) -> Any:
            entering, leaving = (state.flow_mass * self._fraction(state, k) for state in (inlet, outlet))
            return self._room * self.salt_rate[t, k] == entering - leaving

        def energy_balance(t: float, inlet: StateBlockData, outlet: StateBlockData) -> Any:
            return self._room * self.heat_rate[t] == inlet.enthalpy_flow() - outlet.enthalpy_flow()

        def salt_inventory(t: float, inlet: StateBlockData, outlet: StateBlockData, k: int) -> Any:
            return self.salt[t, k] == self._mass(t) * self._fraction(outlet, k)

        law("volume_balance", volume_balance)
        law("salt_balance", salt_balance, salts)
        law("energy_balance", energy_balance)
        law("salt_inventory", salt_inventory, salts)
        law("heat_inventory", lambda t, _, outlet: self.heat[t] == self._mass(t) * outlet.enth_mass)

    def holdups(self) -> list[Var]:
        return [self.level, self.heat, self.salt]

    def accumulation(self, time: float) -> dict[str, Term]:
        moment, names = self.moments(time)[-1], {"salinity": "salt"}
        gains = {
            index or names.get(name, name): self._room * self.salt_rate[moment, k] * (u.s / u.kg)
            for k, (name, index) in enumerate(self._salts)
        }
        volume, salt = self._room * self.level_rate[moment] * (u.s / u.m**3), gains.get("salt", 0.0)
        gains["water"] = ions.solution_mass(volume, salt) - salt
        return gains | {"energy": self._room * self.heat_rate[moment]}

    def filled(self, holdups: Sequence[float], share: float) -> list[float]:
        level = self.config.lowest_level + share * (1 - self.config.lowest_level)
        return [number * level / holdups[0] for number in holdups]

    def _fraction(self, state: StateBlockData, k: int) -> Term:
        name, index = self._salts[k]
        return state.component(name)[index]

    def _mass(self, time: float) -> Term:
        return self.level[time] / volume_per_kg(self.outlet_state[self.stream_time(time)]) * (u.kg / u.m**3)

    def make_cyclic(self, step: float) -> None:
        """Let the last time precede the first by ``step``, for backward differences.

        The level must come back to within ``level_gain``. Fix that, or one level.
        """
        time, span = self.flowsheet().time, step * self.flowsheet().time_units
        first, last = time.first(), time.last()
        self.level_gain = Var(initialize=0.0, units=u.dimensionless, doc="Over the cycle")
        changes = [
            (self.level_rate[first], self.level[first] - self.level[last] + self.level_gain),
            (self.heat_rate[first], self.heat[first] - self.heat[last]),
            *(
                (self.salt_rate[first, k], self.salt[first, k] - self.salt[last, k])
                for k in range(len(self._salts))
            ),
        ]
        self.cycle = Constraint(range(len(changes)), rule=lambda _, i: span * changes[i][0] == changes[i][1])

    def limits(self, time: float) -> list[Limit]:
        reason = "the tank is too small for the swing in its flows"
        level = self.level[self.moments(time)[-1]]
        return [Limit("level", level, self.config.lowest_level, 1.0, unit="%", reason=reason)]

    def estimate(self, time: float) -> None:
        """Start the outlet as if the tank passed its inlet straight on."""
        outlet = self.outlet_state[time]
        start_state(outlet, self.inlet_state[time])
        for moment in self.clock if self.is_stepped else [time]:
            mass = value(self._mass(moment))
            pairs = [(self.heat[moment], self.heat_rate[moment], outlet.enth_mass)]
            pairs += [
                (self.salt[moment, k], self.salt_rate[moment, k], self._fraction(outlet, k))
                for k in range(len(self._salts))
            ]
            for holdup, rate, per_kg in pairs:
                set_start(holdup, mass * value(per_kg))
                set_start(rate, 1e-2 * holdup.value)  # gives the solver a size for it


Tank: Any  # made by the decorator
