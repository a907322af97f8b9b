"""The IDAES property package for liquid seawater and brine, with salt as one component."""

from __future__ import annotations

from typing import Any

from idaes.core import LiquidPhase, PhysicalParameterBlock, Solute, Solvent, declare_process_block_class
from pyomo.environ import Expression, Var
from pyomo.environ import units as u

from polydesal.limits import Limit
from polydesal.properties import seawater
from polydesal.properties.algebra import ATMOSPHERE
from polydesal.properties.base import StreamStateBlock, StreamStateData, Term, declare_properties


@declare_process_block_class("SeawaterParameterBlock")
class SeawaterParameterData(PhysicalParameterBlock):
    """Seawater from 10 to 120 degC, 0 to 120 g/kg, and up to 12 MPa."""

    def build(self) -> None:
        super().build()
        self._state_block_class = SeawaterStateBlock  # noqa: F821
        self.Liq = LiquidPhase()
        self.H2O = Solvent()
        self.TDS = Solute()

    @classmethod
    def define_metadata(cls, metadata: Any) -> None:
        declare_properties(
            metadata,
            built=("flow_mass", "salinity", "temperature", "pressure"),
            on_demand=(
                "enth_mass",
                "entr_mass",
                "cp_mass",
                "dens_mass",
                "flow_vol",
                "visc_d",
                "therm_cond",
                "surf_tens",
                "pressure_sat",
                "pressure_osm",
                "boiling_point_elevation",
            ),
        )


@declare_process_block_class("SeawaterStateBlock", block_class=StreamStateBlock)
class SeawaterStateData(StreamStateData):
    """Four state variables and no constraints: every property is an expression, built on first use."""

    fluid = "seawater"

    def build(self) -> None:
        super().build()
        self.flow_mass = Var(initialize=1.0, units=u.kg / u.s, doc="Mass flow of solution")
        self.salinity = Var(initialize=0.035, units=u.dimensionless, doc="Mass fraction of salt")
        self.temperature = Var(initialize=298.15, bounds=(250, 500), units=u.K, doc="Temperature")
        self.pressure = Var(initialize=ATMOSPHERE, units=u.Pa, doc="Absolute pressure")

    def define_state_vars(self) -> dict[str, Any]:
        return {name: self.component(name) for name in ("flow_mass", "salinity", "temperature", "pressure")}

    def conserved_flows(self) -> dict[str, Term]:
        return {"water": self.flow_mass * (1 - self.salinity), "salt": self.flow_mass * self.salinity}

    def table_entries(self) -> dict[str, Term]:
        return {"salinity_g_kg": 1e3 * self.salinity}

    def limits(self) -> list[Limit]:
        reason = "the seawater correlations are extrapolated"
        return [
            Limit("temperature", self.temperature, *seawater.TEMPERATURE_RANGE, "range", "degC", reason),
            Limit("salinity", self.salinity, *seawater.SALINITY_RANGE, "range", "g/kg", reason),
            Limit("pressure", self.pressure, *seawater.PRESSURE_RANGE, "range", "bar", reason),
        ]

    def get_material_flow_terms(self, phase: str, component: str) -> Term:
        return self.flow_mass * self._fraction(component)

    def get_material_density_terms(self, phase: str, component: str) -> Term:
        return self.dens_mass * self._fraction(component)

    def get_enthalpy_flow_terms(self, phase: str) -> Term:
        return self.enthalpy_flow()

    def get_energy_density_terms(self, phase: str) -> Term:
        return self.dens_mass * self.enth_mass - self.pressure

    def _fraction(self, component: str) -> Term:
        return self.salinity if component == "TDS" else 1 - self.salinity

    def _state(self) -> tuple[Term, Term, Term]:
        return self.temperature / u.K, self.salinity, self.pressure / u.Pa

    def _enth_mass(self) -> None:
        self.enth_mass = Expression(expr=seawater.enthalpy(*self._state()) * (u.J / u.kg))

    def _entr_mass(self) -> None:
        self.entr_mass = Expression(expr=seawater.entropy(*self._state()) * (u.J / u.kg / u.K))

    def _cp_mass(self) -> None:
        self.cp_mass = Expression(expr=seawater.enthalpy_slope(*self._state()) * (u.J / u.kg / u.K))

    def _dens_mass(self) -> None:
        self.dens_mass = Expression(expr=seawater.density(*self._state()) * (u.kg / u.m**3))

    def _flow_vol(self) -> None:
        self.flow_vol = Expression(expr=self.flow_mass / self.dens_mass)

    def _visc_d(self) -> None:
        self.visc_d = Expression(expr=seawater.viscosity(*self._state()[:2]) * (u.Pa * u.s))

    def _therm_cond(self) -> None:
        self.therm_cond = Expression(expr=seawater.thermal_conductivity(*self._state()) * (u.W / u.m / u.K))

    def _surf_tens(self) -> None:
        self.surf_tens = Expression(expr=seawater.surface_tension(*self._state()[:2]) * (u.N / u.m))

    def _pressure_sat(self) -> None:
        self.pressure_sat = Expression(expr=seawater.vapor_pressure(*self._state()[:2]) * u.Pa)

    def _pressure_osm(self) -> None:
        self.pressure_osm = Expression(expr=seawater.osmotic_pressure(*self._state()[:2]) * u.Pa)

    def _boiling_point_elevation(self) -> None:
        elevation = seawater.boiling_point_elevation(*self._state()[:2])
        self.boiling_point_elevation = Expression(expr=elevation * u.K)


SeawaterParameterBlock: Any  # made by the decorator
SeawaterStateBlock: Any
