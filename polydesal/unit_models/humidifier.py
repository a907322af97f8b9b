"""A packed humidifier: hot brine trickles down through air that crosses it or rises against it."""

from __future__ import annotations

from typing import Any

import numpy as np
from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue, In, PositiveInt
from pyomo.core.base.block import BlockData
from pyomo.environ import Var, value
from pyomo.environ import units as u

from polydesal.limits import Limit
from polydesal.properties import humid_air, seawater
from polydesal.properties.base import Number
from polydesal.unit_models.air_contact import J_KG, KG_S, AirContactData, entering, gains
from polydesal.unit_models.base import set_start
from polydesal.unit_models.cell_grid import Grid, Profile, outlet_weight
from polydesal.unit_models.streams import start_state

DEFAULT_ROWS = {"cross-flow": 12, "counterflow": 30}
DEFAULT_COLUMNS = 6
BOILING = "the brine would boil in the humidifier; lower the spray's temperature or raise the pressure"


@declare_process_block_class("Humidifier")
class HumidifierData(AirContactData):
    """The surface is at the brine's temperature, and its vapour pressure is lowered by the salt.

    Fix: both inlets, ``length`` (along cross-flowing air), ``width``, ``height``, and the packing's
    ``transfer_coefficient``, ``transfer_exponent`` and ``loss_coefficient``.
    """

    CONFIG = AirContactData.CONFIG()
    CONFIG.declare("arrangement", ConfigValue(default="cross-flow", domain=In(list(DEFAULT_ROWS))))
    CONFIG.declare("rows", ConfigValue(domain=PositiveInt, description="Cells along the brine"))
    CONFIG.declare("columns", ConfigValue(DEFAULT_COLUMNS, PositiveInt, "Cells along cross-flowing air"))

    def build(self) -> None:
        super().build()
        config = self.config
        rows = config.rows or DEFAULT_ROWS[config.arrangement]
        self.crossing = config.arrangement == "cross-flow"
        # The hottest brine cools within millimetres, so the rows are thin at the top.
        self.add_air_cells(
            Grid.cross_flow(rows, config.columns, 2.5) if self.crossing else Grid.counterflow(rows, 1.5)
        )
        self.add_inlet("brine_inlet", config.seawater_package)
        self.add_outlet("brine_outlet", config.seawater_package)
        self._add_packing()
        self._add_brine()
        self._add_surface()
        self._add_outlets()

    def sensible_factor(self, surface: Number, vapor: Number, humid_heat: Number) -> Number:
        """The factor on sensible heat, with Bosnjakovic's Lewis factor, whose log mean is replaced by a power
        mean that has no 0/0."""
        ratio = (surface + humid_air.MASS_RATIO) / (vapor + humid_air.MASS_RATIO)
        return humid_air.LEWIS_NUMBER ** (2 / 3) * ((1 + ratio ** (1 / 3)) / 2) ** 3 * humid_heat

    def _add_packing(self) -> None:
        time, air, brine = self.flowsheet().time, self.air_inlet_state, self.brine_inlet_state
        for name in ("length", "width", "height"):
            self.add_component(name, Var(initialize=1.0, units=u.m, doc="Of the packing"))
        self.transfer_coefficient = Var(initialize=0.4, units=1 / u.m, doc="Merkel number a metre, at L = G")
        self.transfer_exponent = Var(initialize=-0.6, doc="On L/G, the ratio of the fluxes of brine and air")
        self.loss_coefficient = Var(initialize=20.0, units=1 / u.m, doc="Velocity heads a metre of air path")
        face = self.width * (self.height if self.crossing else self.length)

        @self.Expression(time, doc="On the top of the packing")
        def brine_flux(b: BlockData, t: float) -> Any:
            return brine[t].flow_mass / (b.length * b.width)

        @self.Expression(time, doc="At the face, of the leaving air")
        def air_velocity(b: BlockData, t: float) -> Any:
            return b.air_outlet_state[t].flow_vol / face

        @self.Expression(time, doc="L/G: the flux of brine over that of dry air")
        def flux_ratio(b: BlockData, t: float) -> Any:
            return b.brine_flux[t] * face / air[t].flow_dry_air

        @self.Expression(time, doc="Mass conductance over the flow of brine")
        def merkel_number(b: BlockData, t: float) -> Any:
            return b.transfer_coefficient * b.height * b.flux_ratio[t] ** b.transfer_exponent

        @self.Constraint(time)
        def packing_transfer(b: BlockData, t: float) -> Any:
            return b.transfer_units[t] == b.merkel_number[t] * brine[t].flow_mass / air[t].flow_dry_air

        @self.Constraint(time)
        def packing_friction(b: BlockData, t: float) -> Any:
            head = b.air_outlet_state[t].dens_mass * b.air_velocity[t] ** 2 / 2
            return b.pressure_drop[t] == b.loss_coefficient * (b.length if b.crossing else b.height) * head

    def _add_brine(self) -> None:
        time, cells, path, inlet = (
            self.flowsheet().time,
            self.grid.cells,
            self.grid.water,
            self.brine_inlet_state,
        )
        self.brine_flow = self.cell_variable(1.0, KG_S, "Leaving", (0, None))
        self.brine_temperature = self.cell_variable(320, u.K, "Leaving", (250, 500))

        @self.Expression(time, cells, doc="Leaving; the salt stays in its column")
        def brine_salinity(b: BlockData, t: float, c: int) -> Any:
            return path.share[c] * inlet[t].flow_mass * inlet[t].salinity / b.brine_flow[t, c]

        @self.Expression(time, cells, doc="Leaving")
        def brine_enthalpy_flow(b: BlockData, t: float, c: int) -> Any:
            state = b.brine_temperature[t, c] / u.K, b.brine_salinity[t, c], b.cell_pressure(t)
            return b.brine_flow[t, c] * seawater.enthalpy(*state) * J_KG

        @self.Constraint(time, cells)
        def water_balance(b: BlockData, t: float, c: int) -> Any:
            flow = entering(path, b.brine_flow, t, c, path.share[c] * inlet[t].flow_mass)
            return flow - b.brine_flow[t, c] == b.cell_air_flow(t, c) * b.humidity_gain(t, c)

        @self.Constraint(time, cells)
        def energy_balance(b: BlockData, t: float, c: int) -> Any:
            flow = entering(path, b.brine_enthalpy_flow, t, c, path.share[c] * inlet[t].enthalpy_flow())
            return flow - b.brine_enthalpy_flow[t, c] == b.cell_air_flow(t, c) * b.enthalpy_gain(t, c)

    def _add_surface(self) -> None:
        time, cells, path, inlet = (
            self.flowsheet().time,
            self.grid.cells,
            self.grid.water,
            self.brine_inlet_state,
        )

        @self.Expression(time, cells, doc="Of the brine")
        def brine_weight(b: BlockData, t: float, c: int) -> Any:
            slope = humid_air.saturation_slope(b.surface_temperature[t, c] / u.K, b.surface_humidity[t, c])
            conductance = b.cell_transfer_units(t, c) * b.cell_air_flow(t, c)
            return outlet_weight(conductance / b.brine_flow[t, c] * slope / 3800)

        def mean(variable: Var, t: float, c: int, at_inlet: Number) -> Number:
            first = entering(path, variable, t, c, at_inlet)
            return first + self.brine_weight[t, c] * (variable[t, c] - first)

        @self.Constraint(time, cells)
        def surface_heat(b: BlockData, t: float, c: int) -> Any:
            return b.surface_temperature[t, c] == mean(b.brine_temperature, t, c, inlet[t].temperature)

        @self.Constraint(time, cells, doc="In pressures, which have no pole at the boiling point")
        def surface_equilibrium(b: BlockData, t: float, c: int) -> Any:
            salinity = mean(b.brine_salinity, t, c, inlet[t].salinity)
            held = humid_air.surface_pressure(b.surface_temperature[t, c] / u.K, b.cell_pressure(t), salinity)
            return humid_air.partial_pressure(b.surface_humidity[t, c], b.cell_pressure(t)) == held

    def _add_outlets(self) -> None:
        time, exits = self.flowsheet().time, self.grid.water.exits
        air, spray, brine = self.air_outlet_state, self.brine_inlet_state, self.brine_outlet_state

        @self.Constraint(time, ["humidity", "enthalpy"])
        def air_mixes(b: BlockData, t: float, name: str) -> Any:
            mixed = air[t].humidity if name == "humidity" else air[t].enth_dry_air
            return mixed == b.leaving_air(b.component(f"air_{name}"), t)

        @self.Constraint(time)
        def brine_collects(b: BlockData, t: float) -> Any:
            return brine[t].flow_mass == sum(b.brine_flow[t, c] for c in exits)

        @self.Constraint(time)
        def salt_balance(b: BlockData, t: float) -> Any:
            return brine[t].flow_mass * brine[t].salinity == spray[t].flow_mass * spray[t].salinity

        @self.Constraint(time)
        def brine_mixes(b: BlockData, t: float) -> Any:
            return brine[t].enthalpy_flow() == sum(b.brine_enthalpy_flow[t, c] for c in exits)

        @self.Constraint(time)
        def basin_pressure(b: BlockData, t: float) -> Any:
            return brine[t].pressure == b.air_inlet_state[t].pressure

    def limits(self, time: float) -> list[Limit]:
        spray, pressure = self.brine_inlet_state[time], self.air_inlet_state[time].pressure
        vapor = humid_air.surface_pressure(spray.temperature / u.K, pressure / u.Pa, spray.salinity) * u.Pa
        coarsest = max(self.grid.cells, key=self.grid.volume.__getitem__)
        law = "the packing's transfer law is extrapolated"
        steamy = "the linear driving force overstates evaporation this near to boiling"
        coarse = "the grid is too coarse for 1 %; raise the humidifier's columns and rows"
        return [
            Limit("spray's vapour pressure", vapor, None, pressure, unit="kPa", reason=BOILING, margin=2e3),
            Limit("spray pressure", spray.pressure, pressure, unit="kPa", reason="the brine cannot enter"),
            Limit("spray's vapour pressure", vapor, None, 0.8 * pressure, "range", "kPa", steamy),
            Limit("flux ratio L/G", self.flux_ratio[time], 0.2, 6.0, "range", "", law),
            Limit(
                "transfer units of a cell",
                self.cell_transfer_units(time, coarsest),
                None,
                1.2,
                "range",
                "",
                coarse,
            ),
        ]

    def entropy_generation(self, time: float) -> np.ndarray:
        """The entropy generated in W/K, in each cell of the solved unit."""
        spray = self.brine_inlet_state[time]
        flow, temperature, salinity = (
            self.cell_values(self.component(f"brine_{name}"), time)
            for name in ("flow", "temperature", "salinity")
        )
        entropy = flow * seawater.entropy(temperature, salinity, value(self.cell_pressure(time)))
        first = value(spray.flow_mass * spray.entr_mass) / self.grid.columns
        return self.air_entropy_gain(time) + gains(self.grid.water, entropy, first)

    def estimate(self, time: float) -> None:
        air, spray, path = self.air_inlet_state[time], self.brine_inlet_state[time], self.grid.water
        ratio = value(spray.flow_mass / air.flow_dry_air)
        units = value(self.merkel_number[time]) * ratio
        profile = Profile(self.grid, units, air.pressure.value, spray.salinity.value)
        heat, surface, temperature = profile.solve(
            value(air.enth_dry_air), spray.temperature.value, ratio * value(spray.cp_mass)
        )
        evaporated = self.start_air_cells(time, profile, heat, surface) * self.grid.air.share
        flow = (ratio * np.array(path.share) - path.passed @ evaporated - evaporated) * air.flow_dry_air.value
        self.start_cells(time, brine_flow=flow, brine_temperature=temperature)
        left = flow[path.exits].sum()
        start_state(
            self.brine_outlet_state[time],
            flow_mass=left,
            salinity=spray.salinity * spray.flow_mass / left,
            temperature=temperature[path.exits].mean(),
            pressure=air.pressure,
        )
        set_start(self.pressure_drop[time], value(self.packing_friction[time].expr.args[1]))


Humidifier: Any  # made by the decorator
