"""The IDAES property package for air, flue gas and natural gas."""

from __future__ import annotations

from typing import Any

from idaes.core import Component, PhysicalParameterBlock, VaporPhase, declare_process_block_class
from pyomo.common.config import ConfigValue, In, ListOf
from pyomo.environ import Expression, Var
from pyomo.environ import units as u

from polydesal.limits import Limit
from polydesal.properties import gas, water
from polydesal.properties.algebra import ATMOSPHERE, smooth_positive
from polydesal.properties.base import StreamStateBlock, StreamStateData, Term, declare_properties

_J_KG = u.J / u.kg


@declare_process_block_class("GasParameterBlock")
class GasParameterData(PhysicalParameterBlock):
    """An ideal-gas mixture from 220 to 2300 K. Air, fuel and flue gas may each have their own."""

    CONFIG = PhysicalParameterBlock.CONFIG()
    CONFIG.declare("species", ConfigValue(default=gas.FLUE_GAS, domain=ListOf(str, In(list(gas.SPECIES)))))
    CONFIG.declare("fluid", ConfigValue(default="gas", description="The name in stream tables"))
    CONFIG.declare("constant_cp", ConfigValue(description="J/(kg K), in place of the species' own"))
    CONFIG.declare("heat_capacity_ratio", ConfigValue(default=1.4, description="Goes with constant_cp"))

    def build(self) -> None:
        super().build()
        self._state_block_class = GasStateBlock  # type: ignore[name-defined]  # noqa: F821
        self.mixture = gas.Mixture(self.config.constant_cp, self.config.heat_capacity_ratio)
        self.Vap = VaporPhase()
        for name in self.config.species:
            self.add_component(name, Component())

    @classmethod
    def define_metadata(cls, metadata: Any) -> None:
        declare_properties(
            metadata,
            built=("flow_mass", "mass_frac_comp", "temperature", "pressure"),
            on_demand=("enth_mass", "entr_mass", "cp_mass", "dens_mass", "flow_vol", "temperature_dew"),
        )


@declare_process_block_class("GasStateBlock", block_class=StreamStateBlock)
class GasStateData(StreamStateData):
    """Flow, every mass fraction, temperature and pressure, and no constraints."""

    @property
    def fluid(self) -> str:  # type: ignore[override]
        return str(self.params.config.fluid)

    def build(self) -> None:
        super().build()
        species = self.params.config.species
        self.flow_mass = Var(initialize=1.0, units=u.kg / u.s, doc="Mass flow")
        self.mass_frac_comp = Var(species, initialize=1 / len(species), units=u.dimensionless, doc="By mass")
        self.temperature = Var(initialize=298.15, bounds=(50, 2700), units=u.K, doc="Temperature")
        self.pressure = Var(initialize=ATMOSPHERE, bounds=(1, None), units=u.Pa, doc="Absolute pressure")

    def define_state_vars(self) -> dict[str, Any]:
        names = ("flow_mass", "mass_frac_comp", "temperature", "pressure")
        return {name: self.component(name) for name in names}

    def fractions(self) -> dict[str, Any]:
        """The mass fractions, as the functions of ``gas`` take them."""
        return dict(self.mass_frac_comp.items())

    def fix_composition(self, moles: gas.Composition) -> None:
        """Fix the mass fractions from mole fractions; a species that is not named is absent."""
        masses = gas.mass_fractions({**dict.fromkeys(self.mass_frac_comp, 0.0), **moles})
        for name, share in masses.items():
            self.mass_frac_comp[name].fix(share)

    def species_flows(self) -> dict[str, Term]:
        """The flow of each species in kg/s."""
        return {name: self.flow_mass * share for name, share in self.fractions().items()}

    def enthalpy_at(self, temperature: Term, pressure: Term = None) -> Term:
        """The specific enthalpy that this gas would have at another state, with Pyomo units."""
        return self.params.mixture.enthalpy(temperature / u.K, self.fractions()) * _J_KG

    def physical_entropy_at(self, temperature: Term, pressure: Term) -> Term:
        """The part of the specific entropy that depends on temperature and pressure, with Pyomo units."""
        entropy = self.params.mixture.physical_entropy(temperature / u.K, pressure / u.Pa, self.fractions())
        return entropy * (_J_KG / u.K)

    def conserved_flows(self) -> dict[str, Term]:
        elements = gas.element_masses(self.species_flows())
        return {"gas": self.flow_mass, **{gas.ELEMENTS[symbol]: flow for symbol, flow in elements.items()}}

    def table_entries(self) -> dict[str, Term]:
        return {
            f"{name.lower()}_mol_pct": 100 * x for name, x in gas.mole_fractions(self.fractions()).items()
        }

    def limits(self) -> list[Limit]:
        reason = "the ideal-gas correlations are extrapolated"
        return [
            Limit("temperature", self.temperature, *gas.TEMPERATURE_RANGE, "range", "degC", reason),
            Limit("pressure", self.pressure, None, gas.HIGHEST_PRESSURE, "range", "bar", reason),
        ]

    def get_material_flow_terms(self, phase: str, component: str) -> Term:
        return self.flow_mass * self.mass_frac_comp[component]

    def get_material_density_terms(self, phase: str, component: str) -> Term:
        return self.dens_mass * self.mass_frac_comp[component]

    def get_enthalpy_flow_terms(self, phase: str) -> Term:
        return self.enthalpy_flow()

    def get_energy_density_terms(self, phase: str) -> Term:
        return self.dens_mass * self.enth_mass - self.pressure

    def _enth_mass(self) -> None:
        self.enth_mass = Expression(expr=self.enthalpy_at(self.temperature))

    def _entr_mass(self) -> None:
        entropy = self.params.mixture.entropy(self.temperature / u.K, self.pressure / u.Pa, self.fractions())
        self.entr_mass = Expression(expr=entropy * (_J_KG / u.K))

    def _cp_mass(self) -> None:
        capacity = self.params.mixture.heat_capacity(self.temperature / u.K, self.fractions())
        self.cp_mass = Expression(expr=capacity * (_J_KG / u.K))

    def _dens_mass(self) -> None:
        constant = self.params.mixture.gas_constant(self.fractions()) * (_J_KG / u.K)
        self.dens_mass = Expression(expr=self.pressure / (constant * self.temperature))

    def _flow_vol(self) -> None:
        self.flow_vol = Expression(expr=self.flow_mass / self.dens_mass)

    def _temperature_dew(self) -> None:
        """Of the water vapour; it stays a little below 0 degC for a drier gas."""
        vapor = gas.mole_fractions(self.fractions()).get("H2O", 0.0) * self.pressure / u.Pa
        self.temperature_dew = Expression(
            expr=water.saturation_temperature(500 + smooth_positive(vapor - 500, 1.0)) * u.K
        )


GasParameterBlock: Any  # made by the decorator
