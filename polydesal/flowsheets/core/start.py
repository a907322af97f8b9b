"""A cold start for any flowsheet, and the names of the specifications that it lacks or has too many of."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

import numpy as np
from idaes.core import StateBlockData
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.environ import Var

from polydesal.errors import PolydesalError
from polydesal.flowsheets.core.assembly import pull
from polydesal.flowsheets.core.rules import short_name
from polydesal.solver import EMBEDDED, CompiledModel, use_solver
from polydesal.solver.structure import misspecified
from polydesal.unit_models.base import ProcessUnitData
from polydesal.unit_models.streams import start_state, state_variables
from polydesal.unit_models.topology import Stream, Topology, terminals

_MOST_PASSES = 12
_SETTLED = 0.02
"""The change in a torn stream at which the passes end. Newton's method on the whole does the rest."""
_FIRST_RECYCLE = 0.1
"""A torn stream's first flow, over that of its unit's other inlet.

It is small, so that it misleads little.
"""
_MOST_NAMED = 6


def start_units(topology: Topology, units: Sequence[BlockData] | None = None) -> None:
    """Give start values to all the units, or to these, in the order of the flow and round any recycle.

    Each unit takes its inlets from upstream and estimates itself. If it is then square, it is solved.
    """
    order, torn = _order(topology.units if units is None else units, topology.streams)
    solvers: dict[int, CompiledModel] = {}
    for time in order[0].flowsheet().time if order else ():
        for count in range(_MOST_PASSES if torn else 1):
            before = _values(torn, time)
            for unit in order:
                _feed(unit, time, [] if count else [s for s in torn if s.destination is unit])
                _estimate(unit, time)
                if len(unit.flowsheet().time) == 1:
                    _solve_alone(unit, time, solvers)
            if count and np.allclose(_values(torn, time), before, rtol=_SETTLED, atol=0):
                break


def name_misspecification(
    compiled: CompiledModel, names: Mapping[int, str], *, may_choose: bool = False
) -> str:
    """Words for what is wrong with the specifications, with the variables to fix or to free; or none.

    ``names`` are what to call some variables, by ``id``; those are named first. An optimiser
    ``may_choose`` what is left open.
    """
    missing, loose, surplus, tight = misspecified(compiled)

    def listed(variables: list[VarData], order: int) -> str:
        chosen = sorted(variables, key=lambda v: (id(v) not in names, order * _rarity(v)))
        words = [names.get(id(v)) or short_name(v) for v in chosen[:_MOST_NAMED]]
        return ", ".join(words) + (f" or {len(chosen) - len(words)} more" if len(chosen) > len(words) else "")

    faults = [f"{missing} specification(s) too few: fix {missing} of {listed(loose, 1)}"] * (
        missing > 0 and not may_choose
    )
    if surplus:
        faults.append(
            f"{surplus} specification(s) too many"
            + (f": free {surplus} of {listed(tight, -1)}" if tight else "")
        )
    return "; and ".join(faults)


def _rarity(variable: VarData) -> int:
    """Lower for what is usually specified: a feed's state, then a unit's own size, then any other state."""
    owner = variable.parent_block()
    if not isinstance(owner, StateBlockData):
        return 1
    blocks = (
        owner.parent_block(),
        owner.parent_block().parent_block(),
    )  # a stock unit has a control volume between
    ends = [
        end for block in blocks for end in terminals(block).values() if end.state is owner.parent_component()
    ]
    fed = any(end.port.sources(active=None) for end in ends)
    if not any(variable is member for member in state_variables(owner).values()) or fed:
        return 3
    return 0 if any(end.is_inlet for end in ends) else 2


def _order(units: Sequence[BlockData], streams: Sequence[Stream]) -> tuple[list[BlockData], list[Stream]]:
    """The units, each after those that feed it, and the streams that had to be torn for that."""
    waiting, order, torn = {id(unit): unit for unit in units}, [], []
    while waiting:
        inlets = {key: [s for s in streams if id(s.destination) == key] for key in waiting}
        open_ = {key: [s for s in found if id(s.source) in waiting] for key, found in inlets.items()}
        # In a loop, begin with a unit that has a known inlet, and the fewest unknown ones.
        key = min(waiting, key=lambda k: (bool(open_[k]), len(open_[k]) == len(inlets[k]), len(open_[k])))
        torn += open_[key]
        order.append(waiting.pop(key))
    return order, torn


def _values(streams: Sequence[Stream], time: float) -> np.ndarray:
    return np.array([v.value or 0.0 for s in streams for v in state_variables(s.state[time]).values()])


def _feed(unit: BlockData, time: float, torn: Sequence[Stream]) -> None:
    inlets = {name: end for name, end in terminals(unit).items() if end.is_inlet}
    for end in inlets.values():
        start_state(end.state[time])
    pull(unit, time=time)
    known = [end.state[time] for name, end in inlets.items() if all(s.destination_port != name for s in torn)]
    for stream in torn:
        state = inlets[str(stream.destination_port)].state[time]
        for other in [other for other in known if other.params is state.params][:1]:
            start_state(state, other)
            for (name, _), variable in state_variables(state).items():
                if name.startswith("flow") and not variable.fixed:
                    variable.set_value(_FIRST_RECYCLE * variable.value)


def _estimate(unit: BlockData, time: float) -> None:
    """A stock IDAES unit has no estimate, so each of its outlets starts like its inlet."""
    if isinstance(unit, ProcessUnitData):
        with suppress(ArithmeticError, ValueError, TypeError):  # a first pass may be outside a law's domain
            unit.estimate(time)
        return
    ends = terminals(unit)
    for name, end in ends.items():
        inlets = {
            n: e.state[time] for n, e in ends.items() if e.is_inlet and e.state.params is end.state.params
        }
        if inlets and not end.is_inlet:
            start_state(
                end.state[time], inlets.get(name.replace("outlet", "inlet"), next(iter(inlets.values())))
            )


def _solve_alone(unit: BlockData, time: float, solvers: dict[int, CompiledModel]) -> None:
    with _inlets_held(unit, time), use_solver(EMBEDDED), suppress(PolydesalError):
        if id(unit) not in solvers:
            fixed = [v for v in unit.component_data_objects(Var) if v.fixed]
            solvers[id(unit)] = CompiledModel(unit, fixed, options={"max_iter": 50}, retry=False)
        if solvers[id(unit)].degrees_of_freedom() == 0:
            solvers[id(unit)].solve()


@contextmanager
def _inlets_held(unit: BlockData, time: float) -> Iterator[None]:
    fed = [end.state[time] for end in terminals(unit).values() if end.port.sources(active=None)]
    held = [v for state in fed for v in state_variables(state).values() if not v.fixed]
    for variable in held:
        variable.fix()
    try:
        yield
    finally:
        for variable in held:
            variable.unfix()
