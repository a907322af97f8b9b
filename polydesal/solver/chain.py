"""Copies of one step, joined to a small Pyomo model as one nonlinear programme.

The step is reduced to its few true unknowns and differentiated once, whatever the number of steps.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import casadi
import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from polydesal.errors import SolverUnavailableError
from polydesal.solver.compiled import CompiledModel
from polydesal.solver.evaluation import Evaluator
from polydesal.solver.reduction import Hints, Reduction, columns_of
from polydesal.solver.repeated import Piece, RepeatedTranslation
from polydesal.solver.selection import selected
from polydesal.solver.steps import StepSystem
from polydesal.solver.translation import Translation


@dataclass(frozen=True, eq=False)
class Row:
    """Stands for a row of every step, where a Pyomo constraint would."""

    name: str
    active = True

    def parent_component(self) -> Row:
        return self


class Link:
    """The rows of one step, on its ``unknowns``, its given values, its ``results`` and one ``breach``.

    They say that the step's equations hold, that each result is the output of that number, and that
    ``rooms @ outputs + breach`` is at least ``least``, row by row.
    """

    def __init__(
        self, system: StepSystem, results: Sequence[int], rooms: Any, least: np.ndarray, names: Sequence[str]
    ) -> None:
        problem, self._system = system.problem, system
        terms = casadi.vertcat(problem.y[list(results), 0], casadi.mtimes(casadi.DM(rooms.tocsc()), problem.y))
        wanted = columns_of(problem, terms)
        self._reduction = reduction = Reduction(problem, system.reference, system.given, wanted, Hints())
        symbols, breach = casadi.SX.sym("result", len(results)), casadi.SX.sym("breach")
        terms, count = reduction.express(terms), len(results)
        self.x = casadi.vertcat(reduction.unknowns, reduction.known, symbols, breach)
        self.g = casadi.vertcat(reduction.residuals, symbols - terms[:count, 0], terms[count:, 0] + breach)
        self.unknowns = len(reduction.columns)
        """How many there are. As many rows come first, then those of the results, then the rooms."""
        equations = np.zeros(self.unknowns + count)
        self.lower, self.upper = np.r_[equations, least], np.r_[equations, np.full(len(least), np.inf)]
        self.rows = [Row(name) for name in ["an equation of the plant"] * len(equations) + list(names)]
        self.bounds = [edge[reduction.columns] / reduction.sizes for edge in (system.lower, system.upper)]
        """Of the unknowns."""
        self.derived: dict[str, Any] = {}
        arguments = [reduction.unknowns, reduction.known]
        self._solved = Evaluator(casadi.Function("solved", arguments, [casadi.densify(reduction.results)]))

    def reduced(self, point: np.ndarray) -> np.ndarray:
        """The unknowns at a point of the step."""
        return self._reduction.start(point)

    def expanded(self, unknowns: np.ndarray, given: np.ndarray, near: np.ndarray) -> np.ndarray:
        """The point that they stand for. Columns that no row depends on are left as they are ``near``."""
        point = near.copy()
        point[self._system.given], point[self._reduction.solved] = given, self._solved(unknowns, given)[0]
        return point


@dataclass(eq=False)
class Chain:
    """A model, and a link for each list of ``members``: the model's variables behind the link's symbols."""

    block: BlockData
    link: Link
    members: Sequence[Sequence[VarData]]
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        fixed = [variable for variable in self.block.component_data_objects(pyo.Var) if variable.fixed]
        if selected.get() is None:
            problem = _ChainTranslation(self.block, fixed, self.link, self.members)
            self._rows = np.arange(problem.first_repeated, len(problem.constraints))
            self.compiled = CompiledModel.of(problem, self.options)
        else:  # an outside solver reads the Pyomo model, so the rows must be written out in it
            rows = _write_out(self.block, self.link, self.members)
            self.compiled = CompiledModel(self.block, fixed, options=self.options, retry=False)
            self._rows = self.compiled.problem.rows(rows)

    def by_step(self, duals: np.ndarray) -> np.ndarray:
        """The duals of the link's rows, a line for each step."""
        return np.append(duals, 0.0)[self._rows].reshape(len(self.members), -1)


class _ChainTranslation(RepeatedTranslation):
    def __init__(
        self, block: BlockData, parameters: Iterable[VarData], link: Link, members: Sequence[Sequence[VarData]]
    ) -> None:
        Translation.__init__(self, block, parameters)
        own, count, self.first_repeated = len(self.variables), len(members), len(self.constraints)
        known = {id(variable): variable for step in [self.variables, *members] for variable in step}
        places = {key: column for column, key in enumerate(known)}
        behind, none = np.array([[places[id(v)] for v in step] for step in members]), casadi.SX(0, 1)
        self.pieces = [
            Piece(self.x, none, self.f, self.g, np.arange(own)[None], np.zeros((1, 0)), 0),
            Piece(
                *(link.x, none, casadi.SX(0), link.g, behind, np.zeros((count, 0)), self.first_repeated),
                derived=link.derived,
                is_simplified=True,
            ),
        ]
        self.variables = list(known.values())
        self._unused = np.concatenate([self._unused, np.zeros(len(known) - own, dtype=bool)])
        self._unused[behind] = False
        self._row_lower = np.concatenate([self._row_lower, np.tile(link.lower, count)])
        self._row_upper = np.concatenate([self._row_upper, np.tile(link.upper, count)])
        self.constraints += link.rows * count


_OPERATIONS: dict[int, Callable[..., Any]] = {
    **{casadi.OP_ADD: operator.add, casadi.OP_SUB: operator.sub, casadi.OP_NEG: operator.neg},
    **{casadi.OP_MUL: operator.mul, casadi.OP_DIV: operator.truediv, casadi.OP_INV: lambda a: 1 / a},
    **{casadi.OP_POW: operator.pow, casadi.OP_CONSTPOW: operator.pow, casadi.OP_SQ: lambda a: a**2},
    **{casadi.OP_TWICE: lambda a: 2 * a, casadi.OP_FABS: abs},
    **{
        getattr(casadi, f"OP_{name.upper()}"): getattr(pyo, name)
        for name in ("sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan")
    },
}


def _write_out(block: BlockData, link: Link, members: Sequence[Sequence[VarData]]) -> pyo.ConstraintList:
    """Add the link's rows to the model. A term that is used twice is named, and so written once."""
    function = casadi.Function("link", [link.x], [casadi.densify(link.g)], {"live_variables": False})
    program = [
        (function.instruction_id(k), function.instruction_input(k), function.instruction_output(k))
        for k in range(function.n_instructions())
    ]
    uses = np.bincount([i for code, reads, _ in program if code != casadi.OP_INPUT for i in reads])
    block.linked_terms, block.linked_rows = pyo.Expression(pyo.Any), pyo.ConstraintList()
    for step, variables in enumerate(members):
        terms: dict[int, Any] = {}
        rows: dict[int, Any] = {}
        for k, (code, reads, writes) in enumerate(program):
            if code == casadi.OP_OUTPUT:
                rows[writes[1]] = terms[reads[0]]
            elif code in (casadi.OP_INPUT, casadi.OP_CONST):
                is_input = code == casadi.OP_INPUT
                terms[writes[0]] = variables[reads[1]] if is_input else function.instruction_constant(k)
            elif code in _OPERATIONS:
                terms[writes[0]] = _OPERATIONS[code](*(terms[i] for i in reads))
                if uses[writes[0]] > 1:
                    block.linked_terms[step, k] = terms[writes[0]]
                    terms[writes[0]] = block.linked_terms[step, k]
            else:
                raise SolverUnavailableError("only the embedded solver can schedule a plant with this function")
        for row, (lower, upper) in enumerate(zip(link.lower.tolist(), link.upper.tolist(), strict=True)):
            block.linked_rows.add(rows[row] == lower if lower == upper else rows[row] >= lower)
    return block.linked_rows
