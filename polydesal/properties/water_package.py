"""The IDAES property package for pure water and steam."""

from __future__ import annotations

from typing import Any

from idaes.core import Component, Phase, PhysicalParameterBlock, declare_process_block_class
from pyomo.common.config import ConfigValue, In
from pyomo.environ import Constraint, Expression, Var, value
from pyomo.environ import units as u

from polydesal.limits import Limit
from polydesal.properties import water
from polydesal.properties.algebra import ATMOSPHERE, smooth_positive
from polydesal.properties.base import StreamStateBlock, StreamStateData, Term, declare_properties

_J_KG = u.J / u.kg
_CORNER = 1.0
"""J/kg over which a state of any phase rounds off the saturation lines."""


@declare_process_block_class("WaterParameterBlock")
class WaterParameterData(PhysicalParameterBlock):
    """Water and steam from 0.7 kPa to 7 MPa and up to 600 degC, as one homogeneous phase."""

    def build(self) -> None:
        super().build()
        self._state_block_class = WaterStateBlock  # noqa: F821
        self.Mix = Phase()
        self.H2O = Component()

    @classmethod
    def define_metadata(cls, metadata: Any) -> None:
        declare_properties(
            metadata,
            built=("flow_mass", "enth_mass", "pressure", "temperature", "temperature_sat", "vapor_frac"),
            on_demand=("entr_mass", "dens_mass", "flow_vol", "enth_mass_sat_liq", "enth_mass_sat_vap"),
        )


@declare_process_block_class("WaterStateBlock", block_class=StreamStateBlock)
class WaterStateData(StreamStateData):
    """Flow, enthalpy and pressure, so that ports connect whatever the phase on either side.

    In place of the enthalpy one may fix ``temperature`` (liquid, vapor, any) or ``vapor_frac`` (wet); in
    place of the pressure, ``temperature_sat`` (all but liquid).
    """

    fluid = "water"

    CONFIG = StreamStateData.CONFIG()
    CONFIG.declare(
        "phase",
        ConfigValue(
            default="any",
            domain=In(["liquid", "wet", "vapor", "any"]),
            description="A phase that is known by construction needs fewer equations and has no corners",
        ),
    )

    def build(self) -> None:
        super().build()
        phase = self.config.phase
        start = {"liquid": 1.05e5, "wet": 1.5e6, "vapor": 2.7e6, "any": 1.5e6}[phase]
        self.flow_mass = Var(initialize=1.0, units=u.kg / u.s, doc="Mass flow")
        self.enth_mass = Var(initialize=start, units=_J_KG, doc="Specific enthalpy")
        self.pressure = Var(initialize=ATMOSPHERE, bounds=(0, None), units=u.Pa, doc="Absolute pressure")
        if phase != "liquid":
            self.temperature_sat = _temperature(373.12, 620, "Saturation temperature")
            self.saturation = Constraint(
                expr=self.pressure == water.saturation_pressure(self.temperature_sat / u.K) * u.Pa
            )
        if phase == "wet":
            self._build_wet()
        elif phase == "any":
            self._build_any()
        else:
            liquid = phase == "liquid"
            self.temperature = _temperature(*((298.15, 620) if liquid else (385.0, 1300)), "Temperature")
            self.vapor_frac = Expression(expr=0.0 if liquid else 1.0)
            fit = water.LIQUID if liquid else water.VAPOR
            self.enthalpy = Constraint(
                expr=self.enth_mass == self._at(fit.enthalpy, self.temperature) * _J_KG
            )

    def _build_wet(self) -> None:
        self.temperature = Expression(expr=self.temperature_sat)
        self.vapor_frac = Var(initialize=0.5, units=u.dimensionless, doc="Mass fraction of vapour")
        latent = self.enth_mass_sat_vap - self.enth_mass_sat_liq
        self.enthalpy = Constraint(expr=self.enth_mass == self.enth_mass_sat_liq + self.vapor_frac * latent)

    def _build_any(self) -> None:
        self.temperature = _temperature(373.12, 1300, "Temperature")
        self.temperature_liq = _temperature(373.12, 620, "Of the liquid, or saturation if there is none")
        self.temperature_vap = _temperature(373.12, 1300, "Of the vapour, or saturation if there is none")
        liquid, vapor = self.enth_mass_sat_liq, self.enth_mass_sat_vap
        subcooling = smooth_positive(liquid - self.enth_mass, _CORNER * _J_KG)
        superheat = smooth_positive(self.enth_mass - vapor, _CORNER * _J_KG)
        self.vapor_frac = Expression(
            expr=(self.enth_mass + subcooling - superheat - liquid) / (vapor - liquid)
        )
        self.liquid_enthalpy = Constraint(
            expr=self._at(water.LIQUID.enthalpy, self.temperature_liq) * _J_KG == liquid - subcooling
        )
        self.vapor_enthalpy = Constraint(
            expr=self._at(water.VAPOR.enthalpy, self.temperature_vap) * _J_KG == vapor + superheat
        )
        self.phase_temperature = Constraint(
            expr=self.temperature == self.temperature_liq + self.temperature_vap - self.temperature_sat
        )

    def define_state_vars(self) -> dict[str, Any]:
        return {"flow_mass": self.flow_mass, "enth_mass": self.enth_mass, "pressure": self.pressure}

    def conserved_flows(self) -> dict[str, Term]:
        return {"water": self.flow_mass}

    def table_entries(self) -> dict[str, Term]:
        return {"vapor_fraction": self.vapor_frac}

    def limits(self) -> list[Limit]:
        reason = "the water and steam correlations are extrapolated"
        return [
            Limit("temperature", self.temperature, *water.TEMPERATURE_RANGE, "range", "degC", reason),
            Limit("pressure", self.pressure, *water.PRESSURE_RANGE, "range", "bar", reason),
        ]

    def estimate(self) -> None:
        """Make the variables agree: from a fixed temperature or vapour fraction, else from the enthalpy."""
        phase = self.config.phase
        if phase != "liquid":
            if self.temperature_sat.fixed:
                _start(self.pressure, water.saturation_pressure(self.temperature_sat.value))
            bounded = min(max(self.pressure.value, 300.0), 9e6)
            _start(self.temperature_sat, water.saturation_temperature(bounded))
        if phase == "wet":
            liquid, vapor = self._saturated_values()
            if self.vapor_frac.fixed:
                _start(self.enth_mass, liquid + self.vapor_frac.value * (vapor - liquid))
            _start(self.vapor_frac, (self.enth_mass.value - liquid) / (vapor - liquid))
            return
        pressure = self.pressure.value
        if self.temperature.fixed:
            hot = phase == "vapor" or (
                phase == "any" and self.temperature.value >= self.temperature_sat.value
            )
            _start(
                self.enth_mass,
                (water.VAPOR if hot else water.LIQUID).enthalpy(self.temperature.value, pressure),
            )
        enthalpy = self.enth_mass.value
        if phase == "any":
            liquid, vapor = self._saturated_values()
            _start(self.temperature_liq, water.LIQUID.temperature(min(enthalpy, liquid), pressure))
            _start(self.temperature_vap, water.VAPOR.temperature(max(enthalpy, vapor), pressure))
            _start(
                self.temperature, value(self.temperature_liq + self.temperature_vap - self.temperature_sat)
            )
        else:
            fit = water.LIQUID if phase == "liquid" else water.VAPOR
            _start(self.temperature, fit.temperature(enthalpy, pressure))

    def get_material_flow_terms(self, phase: str, component: str) -> Term:
        return self.flow_mass

    def get_material_density_terms(self, phase: str, component: str) -> Term:
        return self.dens_mass

    def get_enthalpy_flow_terms(self, phase: str) -> Term:
        return self.enthalpy_flow()

    def get_energy_density_terms(self, phase: str) -> Term:
        return self.dens_mass * self.enth_mass - self.pressure

    def _saturated_values(self) -> tuple[Term, Term]:
        state = self.temperature_sat.value, self.pressure.value
        return water.LIQUID.enthalpy(*state), water.VAPOR.enthalpy(*state)

    def _at(self, function: Any, temperature: Term) -> Term:
        return function(temperature / u.K, self.pressure / u.Pa)

    def _blend(self, of_liquid: Any, of_vapor: Any) -> Term:
        """A property that adds up by mass, from its function for each phase."""
        phase = self.config.phase
        if phase in ("liquid", "vapor"):
            return self._at(of_liquid if phase == "liquid" else of_vapor, self.temperature)
        liquid, vapor = self._at(of_liquid, self.temperature_sat), self._at(of_vapor, self.temperature_sat)
        if phase == "wet":
            return liquid + self.vapor_frac * (vapor - liquid)
        superheat = self._at(of_vapor, self.temperature_vap) - vapor
        return self._at(of_liquid, self.temperature_liq) + self.vapor_frac * (vapor - liquid) + superheat

    def _entr_mass(self) -> None:
        self.entr_mass = Expression(
            expr=self._blend(water.LIQUID.entropy, water.VAPOR.entropy) * (_J_KG / u.K)
        )

    def _dens_mass(self) -> None:
        volume = self._blend(water.LIQUID.specific_volume, water.VAPOR.specific_volume)
        self.dens_mass = Expression(expr=(u.kg / u.m**3) / volume)

    def _flow_vol(self) -> None:
        self.flow_vol = Expression(expr=self.flow_mass / self.dens_mass)

    def _enth_mass_sat_liq(self) -> None:
        self.enth_mass_sat_liq = Expression(
            expr=self._at(water.LIQUID.enthalpy, self.temperature_sat) * _J_KG
        )

    def _enth_mass_sat_vap(self) -> None:
        self.enth_mass_sat_vap = Expression(expr=self._at(water.VAPOR.enthalpy, self.temperature_sat) * _J_KG)


def _temperature(start: float, highest: float, doc: str) -> Any:
    return Var(initialize=start, bounds=(250, highest), units=u.K, doc=doc)


def _start(variable: Var, start: Term) -> None:
    if not variable.fixed:
        variable.set_value(start, skip_validation=True)


WaterParameterBlock: Any  # made by the decorator
WaterStateBlock: Any
