"""A full tank of hot or chilled water in layers, the warmest on top."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue, PositiveInt
from pyomo.core.base.block import BlockData
from pyomo.dae import DerivativeVar
from pyomo.environ import Constraint, RangeSet, Var, value
from pyomo.environ import units as u

from polydesal.limits import Limit
from polydesal.properties import water
from polydesal.properties.algebra import smooth_positive
from polydesal.properties.base import Term
from polydesal.unit_models.base import EnergyFlow, set_start
from polydesal.unit_models.store import StoreData
from polydesal.unit_models.streams import add_parameter, package_option, start_state

_J_KG = u.J / u.kg
_ENDS = ("top", "bottom")
_PARAMETERS = {
    "volume": (1.0, u.m**3, "Of the water"),
    "pressure": (3e5, u.Pa, "Throughout the tank"),
    "ambient_temperature": (298.15, u.K, "Around the insulation"),
    "loss_coefficient": (0.4, u.W / u.m**2 / u.K, "Of wall, lid and floor"),
    "conductivity": (1.0, u.W / u.m / u.K, "Between the layers: the water's, and the wall's share"),
    "stirring": (1e-6, u.kg / u.s, "The net flow below which the layers exchange water both ways"),
    "overturn": (2 / 3600, 1 / u.K / u.s, "Share of a layer that rises, for each kelvin of an inversion"),
}
_ONSET = 0.2 * u.K
"""Rounds the start of the overturn."""


@declare_process_block_class("StratifiedTank")
class StratifiedTankData(StoreData):
    """Mixed layers of equal mass in an upright cylinder; layer 1 is the top. Each end has an inlet and an
    outlet. Fix: the inlets, one outlet's flow, and the first ``enthalpy`` of each layer.

    Water moves between the layers with the net flow. Heat also passes by conduction, by overturn where a
    layer is warmer than the one above, and through the wall.
    """

    CONFIG = StoreData.CONFIG()
    CONFIG.declare("property_package", package_option("Of water"))
    CONFIG.declare("layers", ConfigValue(default=8, domain=PositiveInt))
    CONFIG.declare("substeps", ConfigValue(default=2, domain=PositiveInt, description="In a step of a day"))
    CONFIG.declare("slenderness", ConfigValue(default=2.5, description="Height over diameter"))
    CONFIG.declare(
        "temperatures",
        ConfigValue(default=(323.15, 363.15), description="K of the water when the store is empty and full"),
    )
    for _name, (_default, _, _words) in _PARAMETERS.items():
        CONFIG.declare(_name, ConfigValue(default=_default, description=_words))

    def build(self) -> None:
        super().build()
        config, clock = self.config, self.clock
        for end in _ENDS:
            self.add_inlet(f"{end}_inlet", config.property_package, phase="liquid")
            self.add_outlet(f"{end}_outlet", config.property_package, phase="liquid")
        self._given = {n: add_parameter(self, n, units, doc) for n, (_, units, doc) in _PARAMETERS.items()}
        self.layers = RangeSet(config.layers)
        middle = sum(config.temperatures) / 2
        self._density = float(water.LIQUID.density(middle, 3e5)) * u.kg / u.m**3
        self.enthalpy = Var(clock, self.layers, initialize=self._enthalpy_at(middle), units=_J_KG)
        self.temperature = Var(clock, self.layers, initialize=middle, bounds=(250, 620), units=u.K)
        rate = _J_KG / self.flowsheet().time_units
        self.enthalpy_rate = DerivativeVar(self.enthalpy, wrt=clock, initialize=0.0, units=rate)
        self._add_layers()
        self.discretise(config.substeps)
        self._add_ports()

    # Quantities, in SI units

    def layer_mass(self) -> Term:
        """The kg of one layer, at the density between the two ``temperatures``."""
        return self._density * self._given["volume"] / self.config.layers

    def downflow(self, time: float) -> Term:
        """The net flow from each layer to the one below."""
        return self.top_inlet_state[time].flow_mass - self.top_outlet_state[time].flow_mass

    def heat_loss(self, time: float) -> Term:
        """The heat in W that leaves through the insulation; negative where it enters."""
        moments = self.moments(time)
        return sum(self._lost(t, i) for t in moments for i in self.layers) / len(moments)

    def charge(self, moment: float) -> Term:
        """The mean enthalpy on a scale from 0 to 1, between the two ``temperatures``."""
        empty, full = (self._enthalpy_at(kelvin) for kelvin in self.config.temperatures)
        mean = sum(self.enthalpy[moment, i] for i in self.layers) / self.config.layers
        return (mean / _J_KG - empty) / (full - empty)

    def holdups(self) -> list[Var]:
        return [self.enthalpy]

    def accumulation(self, time: float) -> dict[str, Term]:
        moments = self.moments(time)
        rates = sum(self.enthalpy_rate[t, i] for t in moments for i in self.layers) / len(moments)
        return {"energy": self.layer_mass() * rates / self.seconds()}

    def filled(self, holdups: Sequence[float], share: float) -> list[float]:
        """The layer at the supplying end is always charged, since the store is of no use otherwise."""
        empty, full = (self._enthalpy_at(kelvin) for kelvin in self.config.temperatures)
        charged = 1 + share * (self.config.layers - 1)
        profile = [empty + (full - empty) * min(max(charged - k, 0), 1) for k in range(self.config.layers)]
        return sorted(profile, reverse=True)

    def energy_flows(self, time: float) -> list[EnergyFlow]:
        return [EnergyFlow("loss", "heat", -self.heat_loss(time))]

    def limits(self, time: float) -> list[Limit]:
        boiling = water.saturation_pressure(self.temperature[self.moments(time)[-1], 1] / u.K) * u.Pa
        coldest = self.temperature[self.moments(time)[-1], self.config.layers]
        dense = "water is densest at 4 degC, so that colder water would not stay at the bottom"
        return [
            Limit("pressure", self._given["pressure"], boiling, unit="bar", reason="its top would boil"),
            Limit("bottom temperature", coldest, 277.0, None, "range", "degC", dense),
        ]

    def estimate(self, time: float) -> None:
        """Start the free layers between the two inlets, and the outlets from them."""
        ends, count = [self.top_inlet_state[time], self.bottom_inlet_state[time]], self.config.layers
        top, bottom = (state.enth_mass.value for state in ends)
        pressure = value(self._given["pressure"])
        for i in self.layers:
            first = self.enthalpy[self.clock.first(), i]
            start = first.value if first.fixed else top + (bottom - top) * (i - 0.5) / count
            for moment in self.clock if self.is_stepped else [time]:
                set_start(self.enthalpy[moment, i], start)
                set_start(self.temperature[moment, i], water.LIQUID.temperature(start, pressure))
                set_start(self.enthalpy_rate[moment, i], 1e-2 * start)  # gives the solver a size for it
        for end, layer, other in zip(_ENDS, (1, count), ends[::-1], strict=True):
            enthalpy = self.enthalpy[self.moments(time)[-1], layer]
            outlet = self.terminals[f"{end}_outlet"].state[time]
            start_state(outlet, flow_mass=other.flow_mass, enth_mass=enthalpy, pressure=pressure)

    # Construction

    def _enthalpy_at(self, temperature: float) -> float:
        return float(water.LIQUID.enthalpy(temperature, value(self._given["pressure"])))

    def _diameter(self) -> Term:
        """The small volume that is added keeps the slope finite for a tank of no size."""
        cubic_metres = self._given["volume"] / u.m**3 + 1e-9
        return (4 * cubic_metres / math.pi / self.config.slenderness) ** (1 / 3) * u.m

    def _lost(self, moment: float, layer: int) -> Term:
        count = self.config.layers
        shape = self.config.slenderness / count + ((layer == 1) + (layer == count)) / 4
        conductance = self._given["loss_coefficient"] * math.pi * shape * self._diameter() ** 2
        return conductance * (self.temperature[moment, layer] - self._given["ambient_temperature"])

    def _passed_down(self, moment: float, layer: int) -> Term:
        """The W that a layer gives to the one below. The enthalpy carried is that of the upstream layer."""
        upper, lower = self.enthalpy[moment, layer], self.enthalpy[moment, layer + 1]
        warmer = self.temperature[moment, layer] - self.temperature[moment, layer + 1]
        flow = self.downflow(self.stream_time(moment))
        exchanged = (flow**2 + self._given["stirring"] ** 2) ** 0.5 / 2
        exchanged += self._given["overturn"] * self.layer_mass() * smooth_positive(-warmer, _ONSET)
        area_over_distance = math.pi / 4 * self._diameter() * self.config.layers / self.config.slenderness
        conducted = self._given["conductivity"] * area_over_distance * warmer
        return flow * (upper + lower) / 2 + exchanged * (upper - lower) + conducted

    def _through_ports(self, end: str, moment: float, layer: int) -> Term:
        inlet, outlet = (
            self.terminals[f"{end}_{port}"].state[self.stream_time(moment)] for port in ("inlet", "outlet")
        )
        return inlet.enthalpy_flow() - outlet.flow_mass * self.enthalpy[moment, layer]

    def _add_layers(self) -> None:
        @self.Constraint(self.clock, self.layers)
        def energy_balance(b: BlockData, t: float, i: int) -> Any:
            if b.is_given(t):
                return Constraint.Skip
            above = b._through_ports("top", t, i) if i == 1 else b._passed_down(t, i - 1)
            below = b._through_ports("bottom", t, i) if i == b.config.layers else -b._passed_down(t, i)
            return b.layer_mass() * b.enthalpy_rate[t, i] / b.seconds() == above + below - b._lost(t, i)

        @self.Constraint(self.clock, self.layers)
        def layer_temperature(b: BlockData, t: float, i: int) -> Any:
            if b.is_given(t):
                return Constraint.Skip
            state = b.temperature[t, i] / u.K, b._given["pressure"] / u.Pa
            return b.enthalpy[t, i] == water.LIQUID.enthalpy(*state) * _J_KG

    def _add_ports(self) -> None:
        time = self.flowsheet().time

        @self.Constraint(time)
        def mass_balance(b: BlockData, t: float) -> Any:
            return b.downflow(t) == b.bottom_outlet_state[t].flow_mass - b.bottom_inlet_state[t].flow_mass

        @self.Constraint(time, _ENDS)
        def outlet_enthalpy(b: BlockData, t: float, end: str) -> Any:
            layer, moments = 1 if end == "top" else b.config.layers, b.moments(t)
            mean = sum(b.enthalpy[moment, layer] for moment in moments) / len(moments)
            return b.terminals[f"{end}_outlet"].state[t].enth_mass == mean

        @self.Constraint(time, _ENDS)
        def outlet_pressure(b: BlockData, t: float, end: str) -> Any:
            return b.terminals[f"{end}_outlet"].state[t].pressure == b._given["pressure"]


StratifiedTank: Any  # made by the decorator
