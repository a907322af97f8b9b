"""The bookkeeping of putting a plant together: case keys as variables, units, arcs and start values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeVar

from pyomo.core.base.block import BlockData
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.environ import Constraint, Set, Var
from pyomo.environ import units as u
from pyomo.network import Arc, Port

from polydesal.inputs import Amount, Section
from polydesal.properties.base import Term
from polydesal.unit_models.base import Terminal
from polydesal.unit_models.streams import start_state
from polydesal.unit_models.topology import terminals

UnitT = TypeVar("UnitT", bound=BlockData)

TIME = 0
"""The one time point of a steady flowsheet."""


def connect(outlet: Terminal | Port, inlet: Terminal | Port) -> Arc:
    """Join two ports by an arc, which is named after the inlet and stands beside the inlet's unit."""
    source, destination = (end.port if isinstance(end, Terminal) else end for end in (outlet, inlet))
    unit, arc = destination.parent_block(), Arc(source=source, destination=destination)
    name = f"to_{unit.local_name}_{destination.local_name}".replace("[", "_").replace("]", "")
    unit.parent_block().add_component(name, arc)
    return arc


def pull(unit: UnitT, *ports: str, time: float = TIME) -> UnitT:
    """Start the named inlets of a unit, or all, from the outlets that feed them, and return the unit."""
    ends = terminals(unit)
    for name in ports or ends:
        for arc in ends[name].port.sources(active=None):
            upstream = terminals(arc.source.parent_block())[arc.source.local_name]
            start_state(ends[name].state[time], upstream.state[time])
    return unit


def fix_keys(specifications: Mapping[str, Var], inputs: Section) -> None:
    """Fix the variable of each case key, at every time, at the key's value in ``inputs``."""
    for key, variable in specifications.items():
        given = inputs.get(key)
        variable.fix(given.value if isinstance(given, Amount) else given, skip_validation=True)


def require(block: BlockData, **equations: RelationalExpression) -> None:
    """Add each equation to the block, as a constraint of that name."""
    for name, equation in equations.items():
        block.add_component(name, Constraint(expr=equation))


class Assembly:
    """One flowsheet under construction. Read a key's present value from its variable, not from ``inputs``."""

    def __init__(self, fs: BlockData, inputs: Section) -> None:
        self.fs, self.inputs = fs, inputs
        self.specifications: dict[str, Var] = {}
        """The variable that each case key fixes."""

    def has(self, key: str) -> bool:
        """Whether the case gives the key a value."""
        return self.inputs.get(key) is not None

    def given(self, key: str, units: Term = u.dimensionless, time: Set | None = None) -> Var:
        """The fixed variable of a case key, made on first use. With ``time`` it has a value at each point."""
        if key not in self.specifications:
            variable = Var(*([] if time is None else [time]), units=units, doc=key)
            self.fs.add_component("given_" + key.replace(".", "_"), variable)
            self.state(key, variable)
            return variable
        return self.specifications[key]

    def state(self, key: str, variable: Var) -> None:
        """Let a case key, if it has a value, fix a variable of a unit."""
        if self.has(key):
            self.specifications[key] = variable
            fix_keys({key: variable}, self.inputs)

    def add(self, name: str, unit: UnitT, block: BlockData | None = None, **inlets: Terminal) -> UnitT:
        """Add a unit to the flowsheet, or to a block, and feed its named inlets."""
        (self.fs if block is None else block).add_component(name, unit)
        for port, outlet in inlets.items():
            connect(outlet, unit.terminals[port])
        return unit
