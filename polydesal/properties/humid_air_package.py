"""The IDAES property package for humid air with fog."""

from __future__ import annotations

from typing import Any

from idaes.core import Component, Phase, PhysicalParameterBlock, declare_process_block_class
from pyomo.environ import Expression, Var
from pyomo.environ import units as u

from polydesal.limits import Limit
from polydesal.properties import humid_air, water
from polydesal.properties.algebra import ATMOSPHERE
from polydesal.properties.base import StreamStateBlock, StreamStateData, Term, declare_properties


@declare_process_block_class("HumidAirParameterBlock")
class HumidAirParameterData(PhysicalParameterBlock):
    """Air, vapour and mist as one homogeneous phase, from 30 to 250 kPa and 1 to 200 degC."""

    def build(self) -> None:
        super().build()
        self._state_block_class = HumidAirStateBlock  # type: ignore[name-defined]  # noqa: F821
        self.Mix = Phase()
        self.Air = Component()
        self.H2O = Component()

    @classmethod
    def define_metadata(cls, metadata: Any) -> None:
        declare_properties(
            metadata,
            built=("flow_dry_air", "humidity", "temperature", "pressure", "vapor_ratio", "flow_mass"),
            on_demand=(
                "enth_dry_air",
                "enth_mass",
                "entr_mass",
                "dens_mass",
                "flow_vol",
                "relative_humidity",
                "temperature_dew",
            ),
        )


@declare_process_block_class("HumidAirStateBlock", block_class=StreamStateBlock)
class HumidAirStateData(StreamStateData):
    """Dry air, all the water that it carries, temperature and pressure. The mist follows from them."""

    fluid = "humid air"

    def build(self) -> None:
        super().build()
        self.flow_dry_air = Var(initialize=1.0, units=u.kg / u.s, doc="Mass flow of dry air")
        self.humidity = Var(initialize=0.01, units=u.dimensionless, doc="Vapour and mist over dry air")
        self.temperature = Var(initialize=298.15, bounds=(250, 700), units=u.K, doc="Temperature")
        self.pressure = Var(initialize=ATMOSPHERE, bounds=(1e3, None), units=u.Pa, doc="Absolute pressure")
        self.flow_mass = Expression(expr=self.flow_dry_air * (1 + self.humidity))
        vapor = humid_air.vapor_ratio(self.temperature / u.K, self.humidity, self.pressure / u.Pa)
        self.vapor_ratio = Expression(expr=vapor, doc="Vapour over dry air")

    def define_state_vars(self) -> dict[str, Any]:
        return {
            name: self.component(name) for name in ("flow_dry_air", "humidity", "temperature", "pressure")
        }

    def arguments(self) -> tuple[Term, Term, Term, Term]:
        """Temperature, humidity, pressure and vapour, as the functions of ``humid_air`` take them."""
        return self.temperature / u.K, self.humidity, self.pressure / u.Pa, self.vapor_ratio

    def conserved_flows(self) -> dict[str, Term]:
        return {"air": self.flow_dry_air, "water": self.flow_dry_air * self.humidity}

    def enthalpy_flow(self) -> Term:
        return self.flow_dry_air * self.enth_dry_air

    def table_entries(self) -> dict[str, Term]:
        return {
            "humidity_g_kg": 1e3 * self.humidity,
            "mist_g_kg": 1e3 * (self.humidity - self.vapor_ratio),
            "relative_humidity_pct": 100 * self.relative_humidity,
        }

    def limits(self) -> list[Limit]:
        reason = "the humid-air correlations are extrapolated"
        return [
            Limit("temperature", self.temperature, *humid_air.TEMPERATURE_RANGE, "range", "degC", reason),
            Limit("pressure", self.pressure, *humid_air.PRESSURE_RANGE, "range", "kPa", reason),
        ]

    def enthalpy_at(self, temperature: Term, pressure: Term) -> Term:
        """The specific enthalpy that this air would have at another state, with Pyomo units."""
        enthalpy = humid_air.enthalpy(temperature / u.K, self.humidity, pressure / u.Pa)
        return enthalpy / (1 + self.humidity) * (u.J / u.kg)

    def physical_entropy_at(self, temperature: Term, pressure: Term) -> Term:
        """The specific entropy of the same air at another temperature and pressure."""
        entropy = humid_air.entropy(temperature / u.K, self.humidity, pressure / u.Pa)
        return entropy / (1 + self.humidity) * (u.J / u.kg / u.K)

    def get_material_flow_terms(self, phase: str, component: str) -> Term:
        return self.conserved_flows()["air" if component == "Air" else "water"]

    def get_enthalpy_flow_terms(self, phase: str) -> Term:
        return self.enthalpy_flow()

    def _vapor_pressure(self) -> Term:
        return humid_air.vapor_pressure(*self.arguments()[:3])

    def _enth_dry_air(self) -> None:
        self.enth_dry_air = Expression(expr=humid_air.enthalpy(*self.arguments()[:3]) * (u.J / u.kg))

    def _enth_mass(self) -> None:
        self.enth_mass = Expression(expr=self.enth_dry_air / (1 + self.humidity))

    def _entr_mass(self) -> None:
        self.entr_mass = Expression(expr=self.physical_entropy_at(self.temperature, self.pressure))

    def _dens_mass(self) -> None:
        temperature, humidity, pressure, vapor = self.arguments()
        density = (1 + humidity) / humid_air.volume(temperature, vapor, pressure)
        self.dens_mass = Expression(expr=density * (u.kg / u.m**3))

    def _flow_vol(self) -> None:
        self.flow_vol = Expression(expr=self.flow_mass / self.dens_mass)

    def _relative_humidity(self) -> None:
        saturated = humid_air.surface_pressure(self.temperature / u.K, self.pressure / u.Pa)
        self.relative_humidity = Expression(expr=self._vapor_pressure() / saturated)

    def _temperature_dew(self) -> None:
        self.temperature_dew = Expression(expr=water.saturation_temperature(self._vapor_pressure()) * u.K)


HumidAirParameterBlock: Any  # made by the decorator
