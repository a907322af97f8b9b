"""A finned-tube dehumidifier, rated from its geometry."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue, PositiveInt
from pyomo.core.base.block import BlockData
from pyomo.environ import Expression, Var, value
from pyomo.environ import units as u

from polydesal.correlations import finned_tubes
from polydesal.limits import Limit
from polydesal.properties import humid_air, seawater, water
from polydesal.properties.base import Number
from polydesal.unit_models.air_contact import J_KG, KG_S, AirContactData, entering, gains
from polydesal.unit_models.base import set_start
from polydesal.unit_models.cell_grid import Grid, Profile, outlet_weight
from polydesal.unit_models.dehumidifier import DehumidifierBaseData

DEFAULT_SEGMENTS = 24
_LEWIS_FACTOR = humid_air.LEWIS_NUMBER ** (2 / 3)
_DRY_CORNER = 5e-4
"""Share of the surface's humidity over which the change from a dry to a wet surface is rounded."""
_BENDS = 1.3
"""The tubes' pressure drop over that of their straight length. An assumption."""


@declare_process_block_class("CoilDehumidifier")
class CoilDehumidifierData(DehumidifierBaseData, AirContactData):
    """The rows are in counterflow. Condensate drains where it forms, and a demister takes the mist.

    Fix: both inlets, ``width``, ``height``, ``depth``, ``fouling``, and ``tube_velocity`` or ``circuits``.
    """

    CONFIG = DehumidifierBaseData.CONFIG()
    CONFIG.declare("coil", ConfigValue(default=finned_tubes.Coil(), description="Tubes and fins"))
    CONFIG.declare("segments", ConfigValue(DEFAULT_SEGMENTS, PositiveInt, "Cells along the air"))

    def build(self) -> None:
        super().build()
        for name in ("width", "height", "depth"):
            self.add_component(name, Var(initialize=1.0, bounds=(0, None), units=u.m, doc="Of the coil"))
        coil = self.config.coil
        self.tube_length = Expression(expr=self.width * self.height * self.depth / (coil.section * u.m**2))
        self.add_air_cells(Grid.counterflow(self.config.segments))
        self._add_air_coefficients()
        self._add_tubes()
        self._add_cells()
        self._add_outlets()

    def driving_force(self, surface: Number, vapor: Number) -> Number:
        """A surface above the dew point is dry. The rounded switch keeps the sign, for the second law."""
        force = surface - vapor
        return force * (1 - force / (force**2 + (_DRY_CORNER * surface) ** 2 + 1e-18) ** 0.5) / 2

    def sensible_factor(self, surface: Number, vapor: Number, humid_heat: Number) -> Number:
        """The factor on sensible heat, with Ackermann's correction to first order."""
        return (
            _LEWIS_FACTOR * humid_heat
            - humid_air.VAPOR_HEAT_CAPACITY * self.driving_force(surface, vapor) / 2
        )

    def _add_air_coefficients(self) -> None:
        """Once for the whole coil, at the mean of the air's inlet and outlet."""
        time, coil = self.flowsheet().time, self.config.coil
        rows = finned_tubes.effective_rows(self.depth / u.m / coil.row_pitch)
        passage = coil.open_share * self.width * self.height / u.m**2

        @self.Expression(time, doc="On the air's side")
        def area(b: BlockData, t: float) -> Any:
            return coil.area * u.m * b.tube_length

        @self.Expression(time, doc="Of the humid air in the narrowest passage, kg/(m2 s)")
        def air_flux(b: BlockData, t: float) -> Any:
            return b.air_inlet_state[t].flow_dry_air / KG_S * (1 + b._mean_air(t)[1]) / passage

        @self.Expression(time, doc="On the fins' collar")
        def air_reynolds(b: BlockData, t: float) -> Any:
            return b.air_flux[t] * coil.collar / humid_air.viscosity(*b._mean_air(t))

        @self.Constraint(time, doc="The Chilton-Colburn analogy")
        def air_transfer(b: BlockData, t: float) -> Any:
            state = b._mean_air(t)
            capacity = humid_air.humid_heat(*state) / (1 + state[1])
            prandtl = capacity * humid_air.viscosity(*state) / humid_air.thermal_conductivity(*state)
            stanton = coil.colburn_factor(b.air_reynolds[t], rows) / prandtl ** (2 / 3)
            return b.transfer_units[t] == stanton / _LEWIS_FACTOR * b.area[t] / u.m**2 / passage

        @self.Constraint(time)
        def air_friction(b: BlockData, t: float) -> Any:
            temperature, vapor = b._mean_air(t)
            head = (
                b.air_flux[t] ** 2
                / 2
                * humid_air.volume(temperature, vapor, b.cell_pressure(t))
                / (1 + vapor)
            )
            factor = coil.air_friction_factor(b.air_reynolds[t], rows)
            return b.pressure_drop[t] == factor * b.area[t] / u.m**2 / passage * head * u.Pa

    def _mean_air(self, t: float) -> tuple[Number, Number]:
        inlet, outlet = self.air_inlet_state[t], self.air_outlet_state[t]
        return (inlet.temperature + outlet.temperature) / u.K / 2, (inlet.humidity + outlet.humidity) / 2

    def _add_tubes(self) -> None:
        time, coil, cold = self.flowsheet().time, self.config.coil, self.coolant_inlet_state
        self.tube_velocity = Var(
            time, initialize=1.2, bounds=(0, None), units=u.m / u.s, doc="Of the coolant"
        )
        self.circuits = Var(initialize=100.0, doc="Tubes in parallel")
        self.fouling = Var(initialize=1e-4, units=u.m**2 * u.K / u.W, doc="Inside the tubes")
        self.tube_resistance = Var(time, initialize=5e-3, units=u.m**2 * u.K / u.W, doc="On the air's side")
        bore = coil.bore * u.m

        def mean(t: float) -> tuple[Number, Number]:
            return (cold[t].temperature + self.coolant_outlet_state[t].temperature) / u.K / 2, cold[
                t
            ].salinity

        @self.Expression(time)
        def tube_reynolds(b: BlockData, t: float) -> Any:
            return cold[t].dens_mass * b.tube_velocity[t] * bore / (seawater.viscosity(*mean(t)) * u.Pa * u.s)

        @self.Constraint(time)
        def circuiting(b: BlockData, t: float) -> Any:
            return b.circuits == cold[t].flow_vol / (b.tube_velocity[t] * math.pi / 4 * bore**2)

        @self.Constraint(time)
        def tube_transfer(b: BlockData, t: float) -> Any:
            conductivity, units = seawater.thermal_conductivity(*mean(t)), u.m**2 * u.K / u.W
            prandtl = seawater.specific_heat(*mean(t)) * seawater.viscosity(*mean(t)) / conductivity
            inside = coil.tube_nusselt(b.tube_reynolds[t], prandtl) * conductivity / coil.bore
            return b.tube_resistance[t] == coil.tube_resistance(inside, b.fouling / units) * units

        @self.Constraint(time)
        def tube_friction(b: BlockData, t: float) -> Any:
            heads = (
                _BENDS * coil.tube_friction_factor(b.tube_reynolds[t]) * b.tube_length / (b.circuits * bore)
            )
            return b.coolant_pressure_drop[t] == heads * cold[t].dens_mass * b.tube_velocity[t] ** 2 / 2

    def _add_cells(self) -> None:
        time, cells, path, cold = (
            self.flowsheet().time,
            self.grid.cells,
            self.grid.water,
            self.coolant_inlet_state,
        )
        self.coolant_temperature = self.cell_variable(300, u.K, "Leaving", (250, 500))
        self.heat_flux = self.cell_variable(500, u.W / u.m**2, "To the coolant, on the air's side")

        @self.Expression(time, cells, doc="Leaving, at the outlet's pressure")
        def coolant_enthalpy(b: BlockData, t: float, c: int) -> Any:
            pressure = b.coolant_outlet_state[t].pressure / u.Pa
            return seawater.enthalpy(b.coolant_temperature[t, c] / u.K, cold[t].salinity, pressure) * J_KG

        @self.Constraint(time, cells, doc="What the air loses, less what the condensate carries off")
        def surface_balance(b: BlockData, t: float, c: int) -> Any:
            drained = water.LIQUID.enthalpy(b.surface_temperature[t, c] / u.K, b.cell_pressure(t)) * J_KG
            lost = b.humidity_gain(t, c) * drained - b.enthalpy_gain(t, c)
            return b.heat_flux[t, c] * b.grid.volume[c] * b.area[t] == b.cell_air_flow(t, c) * lost

        @self.Constraint(time, cells)
        def coolant_heating(b: BlockData, t: float, c: int) -> Any:
            gain = b.coolant_enthalpy[t, c] - entering(path, b.coolant_enthalpy, t, c, cold[t].enth_mass)
            return cold[t].flow_mass * gain == b.heat_flux[t, c] * b.grid.volume[c] * b.area[t]

        @self.Constraint(time, cells)
        def surface_equilibrium(b: BlockData, t: float, c: int) -> Any:
            held = humid_air.surface_pressure(b.surface_temperature[t, c] / u.K, b.cell_pressure(t))
            return humid_air.partial_pressure(b.surface_humidity[t, c], b.cell_pressure(t)) == held

        @self.Constraint(time, cells, doc="Through film, fin, wall, fouling and the coolant's boundary layer")
        def conduction(b: BlockData, t: float, c: int) -> Any:
            surface, flux = b.surface_temperature[t, c] / u.K, b.heat_flux[t, c] / (u.W / u.m**2)
            outside, behind = b._resistances(t, surface, b.surface_humidity[t, c])
            capacity = 4000 * cold[t].flow_mass / KG_S
            weight = outlet_weight(b.grid.volume[c] * b.area[t] / u.m**2 / (outside + behind) / capacity)
            first = entering(path, b.coolant_temperature, t, c, cold[t].temperature)
            coolant = (first + weight * (b.coolant_temperature[t, c] - first)) / u.K
            return surface - coolant == flux * behind + b.config.coil.film_difference(flux, surface)

    def _resistances(self, t: float, surface: Number, saturated: Number) -> tuple[Number, Number]:
        """Between air and wet surface, and between that and the coolant; m2 K/W."""
        flow, area = self.air_inlet_state[t].flow_dry_air / KG_S, self.area[t] / u.m**2
        wet = self.transfer_units[t] * flow / area * humid_air.saturation_slope(surface, saturated)
        fins = (1 / self.config.coil.surface_efficiency(wet) - 1) / wet
        return 1 / wet, fins + self.tube_resistance[t] / (u.m**2 * u.K / u.W)

    def _add_outlets(self) -> None:
        time, dried = self.flowsheet().time, self.air_outlet_state

        @self.Constraint(time, doc="Of the air that leaves the last row")
        def outlet_enthalpy(b: BlockData, t: float) -> Any:
            state = dried[t].temperature / u.K, b.air_humidity[t, 0], dried[t].pressure / u.Pa
            return b.air_enthalpy[t, 0] == humid_air.enthalpy(*state) * J_KG

        @self.Constraint(time)
        def demister(b: BlockData, t: float) -> Any:
            state = dried[t].temperature / u.K, b.air_humidity[t, 0], dried[t].pressure / u.Pa
            return dried[t].humidity == humid_air.vapor_ratio(*state)

        @self.Constraint(time)
        def coolant_leaves(b: BlockData, t: float) -> Any:
            return b.coolant_outlet_state[t].temperature == b.coolant_temperature[t, b.grid.cells[-1]]

    def limits(self, time: float) -> list[Limit]:
        air, tubes = (
            "the coil's air-side fits are extrapolated",
            "the coolant is not turbulent; raise its velocity",
        )
        return [
            *super().limits(time),
            Limit(
                "air Reynolds number",
                self.air_reynolds[time],
                *finned_tubes.AIR_REYNOLDS_RANGE,
                "range",
                "",
                air,
            ),
            Limit(
                "tube Reynolds number",
                self.tube_reynolds[time],
                finned_tubes.LEAST_TUBE_REYNOLDS,
                None,
                "range",
                "",
                tubes,
            ),
        ]

    def entropy_generation(self, time: float) -> np.ndarray:
        """The entropy generated in W/K, in each cell of the solved unit."""
        cold, air = self.coolant_inlet_state[time], self.air_inlet_state[time]
        state = cold.salinity.value, self.coolant_outlet_state[time].pressure.value
        coolant = seawater.entropy(self.cell_values(self.coolant_temperature, time), *state)
        liquid = water.LIQUID.entropy(self.cell_values(self.surface_temperature, time), air.pressure.value)
        condensed = -gains(self.grid.air, self.cell_values(self.air_humidity, time), air.humidity.value)
        warming = cold.flow_mass.value * gains(self.grid.water, np.asarray(coolant), value(cold.entr_mass))
        return self.air_entropy_gain(time) + warming + air.flow_dry_air.value * condensed * liquid

    def estimate(self, time: float) -> None:
        air, dried, cold = (
            self.air_inlet_state[time],
            self.air_outlet_state[time],
            self.coolant_inlet_state[time],
        )
        if self.circuits.fixed:
            set_start(self.tube_velocity[time], 1.0)
            set_start(self.tube_velocity[time], value(self.circuiting[time].expr.args[1] / self.circuits))
        for variable, equation in (
            (self.transfer_units[time], self.air_transfer),
            (self.pressure_drop[time], self.air_friction),
            (self.circuits, self.circuiting),
            (self.tube_resistance[time], self.tube_transfer),
            (self.coolant_pressure_drop[time], self.tube_friction),
        ):
            set_start(variable, value(equation[time].expr.args[1]))
        flow, area, middle = air.flow_dry_air.value, value(self.area[time]), cold.temperature.value + 10
        saturated = humid_air.saturation_humidity(middle, 1e5)
        resistance = value(self._resistances(time, middle, saturated)[1]) / area * flow
        profile = Profile(self.grid, self.transfer_units[time].value, air.pressure.value)
        # The condensate takes about a fourteenth of the enthalpy that the air loses.
        capacity = 1.07 * value(cold.flow_mass * cold.cp_mass) / flow
        gain, surface, coolant = profile.solve(
            value(air.enth_dry_air), cold.temperature.value, capacity, resistance
        )
        self.start_air_cells(time, profile, gain, surface)
        self.start_cells(time, coolant_temperature=coolant, heat_flux=-gain / 1.07 * flow * len(gain) / area)
        set_start(dried.humidity, value(dried.vapor_ratio))
        self.start_liquids(time, coolant[-1], np.average(surface, weights=np.abs(gain) + 1e-9))


CoilDehumidifier: Any  # made by the decorator
