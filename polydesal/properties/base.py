"""What every polydesal state block offers beyond the IDAES interface."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from idaes.core import (
    EnergyBalanceType,
    MaterialBalanceType,
    MaterialFlowBasis,
    StateBlock,
    StateBlockData,
)
from idaes.core.util.initialization import fix_state_vars
from pyomo.contrib.incidence_analysis import IncidenceGraphInterface
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue
from pyomo.environ import units as u

from polydesal.limits import Limit
from polydesal.solver.selection import serve_idaes

Term: TypeAlias = float | NumericValue
"""A number, or a Pyomo variable or expression."""
Number: TypeAlias = float | np.ndarray | NumericValue
"""A ``Term``, or a NumPy array of numbers. The functions of properties and correlations take any of them."""


def declare_properties(metadata: Any, built: tuple[str, ...], on_demand: tuple[str, ...] = ()) -> None:
    """Fill a package's IDAES metadata: SI units, and a method ``_<name>`` for each on-demand property."""
    serve_idaes()
    metadata.add_default_units(
        {"time": u.s, "length": u.m, "mass": u.kg, "amount": u.mol, "temperature": u.K}
    )
    for name in (*built, *on_demand):
        entry = {name: {"method": f"_{name}" if name in on_demand else None}}
        try:
            metadata.properties.get_name_and_index(name)
        except ValueError:
            metadata.define_custom_properties(entry)
        else:
            metadata.add_properties(entry)


class StreamStateBlock(StateBlock):
    """The indexed container of stream states."""

    def fix_initialization_states(self) -> None:
        """Fix the state variables, for IDAES's initializers."""
        fix_state_vars(self)

    def initialize(
        self, state_args: Mapping[str, Any] | None = None, hold_state: bool = False, **options: object
    ) -> list[VarData] | None:
        """Start each stream from ``state_args`` or its present values, as IDAES expects.

        With ``hold_state`` the streams stay fixed, and the result is for ``release_state``.
        """
        held = []
        for state in self.values():
            variables = [
                (name, i, v) for name, each in state.define_state_vars().items() for i, v in each.items()
            ]
            for name, index, variable in variables:
                if name in (state_args or {}) and not variable.fixed:
                    given = (state_args or {})[name]
                    variable.set_value(given if index is None else given[index], skip_validation=True)
            state.estimate()
            held += hold_free(variable for _, _, variable in variables) if hold_state else []
        return held if hold_state else None

    def release_state(self, flags: list[VarData] | None, *arguments: object, **options: object) -> None:
        """Free what ``initialize`` held."""
        for variable in flags or ():
            variable.unfix()


def hold_free(variables: Iterable[VarData]) -> list[VarData]:
    """Fix the free ones among some state variables, and return them.

    One stays free where something else is fixed in its place, as a temperature may be for an enthalpy.
    """
    held = []
    for variable in (v for v in variables if not v.fixed):
        variable.fix()
        incidence = IncidenceGraphInterface(variable.parent_block(), include_inequality=False)
        if incidence.constraints and len(incidence.maximum_matching()) < len(incidence.constraints):
            variable.unfix()
        else:
            held.append(variable)
    return held


class StreamStateData(StateBlockData):
    """One stream at one time, in SI units on a mass basis.

    A subclass provides ``flow_mass``, ``temperature``, ``pressure``, ``enth_mass`` and ``entr_mass``,
    as variables or expressions. Balances, stream tables, diagrams and the exergy analysis use only
    those and the methods here, so they work for any fluid.
    """

    fluid = "fluid"
    """The fluid's name in stream tables."""

    def conserved_flows(self) -> dict[str, Number]:
        """Mass flow in kg/s of each thing that a plant conserves: ``water``, ``salt``, an element, ..."""
        raise NotImplementedError

    def enthalpy_flow(self) -> Number:
        """Enthalpy flow in W."""
        return self.flow_mass * self.enth_mass

    def table_entries(self) -> dict[str, Number]:
        """Stream-table columns that are special to the fluid, each name ending in its unit."""
        return {}

    def limits(self) -> list[Limit]:
        """The ranges of the correlations, named without the stream: ``temperature``, ``salinity``."""
        return []

    def estimate(self) -> None:
        """Give the block's other variables start values that suit its state variables."""

    def get_material_flow_basis(self) -> MaterialFlowBasis:
        return MaterialFlowBasis.mass

    def default_material_balance_type(self) -> MaterialBalanceType:
        return MaterialBalanceType.componentTotal

    def default_energy_balance_type(self) -> EnergyBalanceType:
        return EnergyBalanceType.enthalpyTotal
