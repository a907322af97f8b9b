"""Copies of one step, joined to a small Pyomo model as one nonlinear programme."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import casadi
import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from polydesal.errors import SolverUnavailableError
from polydesal.solver.compiled import CompiledModel
from polydesal.solver.link import Follower, Link
from polydesal.solver.repeated import Piece, RepeatedTranslation
from polydesal.solver.selection import selected
from polydesal.solver.translation import Translation


class Members(NamedTuple):
    """The model's variables in one step. Each result equals its term; ``breach`` adds to each room."""

    given: Sequence[VarData]
    results: Sequence[VarData]
    breach: VarData


class Chain:
    """A model, with a copy of the link for each of its steps. Call ``start``, and solve ``compiled``."""

    def __init__(
        self, model: BlockData, link: Link, steps: Sequence[Members], options: Mapping[str, Any]
    ) -> None:
        self.link, self._steps, self._followers = link, steps, [Follower(link) for _ in steps]
        model.del_component("linked")
        fixed = [variable for variable in model.component_data_objects(pyo.Var) if variable.fixed]
        self._unknowns: list[list[VarData]] = []
        if selected.get() is None:
            problem = _ChainTranslation(model, fixed, link, steps, self._followers)
            self._rows = np.arange(problem.first_repeated, len(problem.constraints))
            self.compiled = CompiledModel.of(problem, options)
        else:
            rows = self._write_out(model)
            self.compiled = CompiledModel(model, fixed, options=options, retry=False)
            self._rows = self.compiled.problem.rows(rows)

    def start(self, points: Sequence[np.ndarray]) -> None:
        """Begin each step from a solved point."""
        for follower, point in zip(self._followers, points, strict=True):
            follower.start(point)
        for unknowns, point in zip(self._unknowns, points, strict=False):
            for variable, number in zip(unknowns, self.link.reduced(point).tolist(), strict=False):
                variable.set_value(number, skip_validation=True)

    def point(self, index: int, near: np.ndarray) -> np.ndarray | None:
        """A step at the model's present values, solved in full; None if that fails."""
        system, given = self.link.system, np.array([v.value for v in self._steps[index].given], dtype=float)
        if self._unknowns:
            reduced: np.ndarray | None = np.concatenate([[v.value for v in self._unknowns[index]], given])
        else:
            reduced = self._followers[index].solved(given)
        for start in [near] if reduced is None else [self.link.expanded(reduced, near), near]:
            point, reached = system.solve(start, given)
            if reached:
                return point
        return None

    def by_step(self, duals: np.ndarray) -> np.ndarray:
        """The duals of the results and then of the rooms, a line for each step."""
        return np.append(duals, 0.0)[self._rows].reshape(len(self._steps), -1)

    def _write_out(self, model: BlockData) -> pyo.ConstraintList:
        """An outside solver reads the Pyomo model, so every step's unknowns and rows must stand in it."""
        link, block = self.link, pyo.Block(concrete=True)
        model.linked = block
        block.unknown = pyo.Var(range(len(self._steps)), range(link.unknowns), initialize=1.0)
        block.named, block.equations, block.rows = (
            pyo.Expression(pyo.Any),
            pyo.ConstraintList(),
            pyo.ConstraintList(),
        )
        block.scaling_factor = pyo.Suffix(direction=pyo.Suffix.LOCAL)
        block.scaling_factor[block.unknown] = 1.0
        everything = casadi.densify(casadi.vertcat(link.reduction.residuals, link.terms))
        function = casadi.Function("link", [link.x], [everything], {"live_variables": False})
        for index, step in enumerate(self._steps):
            self._unknowns.append(unknowns := [block.unknown[index, j] for j in range(link.unknowns)])
            for variable, ends in zip(unknowns, np.transpose(link.bounds).tolist(), strict=True):
                variable.bounds = tuple(end if np.isfinite(end) else None for end in ends)
            terms = iter(_written(function, [*unknowns, *step.given], block.named))
            for _ in unknowns:
                block.equations.add(next(terms) == 0)
            for result in step.results:
                block.rows.add(result - next(terms) == 0)
            for least in link.least.tolist():
                block.rows.add(next(terms) + step.breach >= least)
        return block.rows


@dataclass(frozen=True, eq=False)
class _Row:
    """Stands for a row of every step, where a Pyomo constraint would."""

    name: str
    active = True

    def parent_component(self) -> _Row:
        return self


class _ChainTranslation(RepeatedTranslation):
    """The steps' functions call back into Python, where each follower solves its own equations."""

    def __init__(
        self,
        model: BlockData,
        parameters: Sequence[VarData],
        link: Link,
        steps: Sequence[Members],
        followers: Sequence[Follower],
    ) -> None:
        Translation.__init__(self, model, parameters)
        own, count, self.first_repeated = len(self.variables), len(steps), len(self.constraints)
        members = [[*step.given, *step.results, step.breach] for step in steps]
        known = {id(variable): variable for step in [self.variables, *members] for variable in step}
        places = {key: column for column, key in enumerate(known)}
        behind, height = np.array([[places[id(v)] for v in step] for step in members]), link.terms.numel()
        x, number, g = (casadi.SX.sym("step", size) for size in (behind.shape[1], 1, height))
        numbers, derived = np.arange(count, dtype=float)[:, None], _callbacks(link, followers)
        self.pieces = [
            Piece(self.x, casadi.SX(0, 1), self.f, self.g, np.arange(own)[None], np.zeros((1, 0)), 0),
            Piece(x, number, casadi.SX(0), g, behind, numbers, self.first_repeated, derived),
        ]
        self.variables = list(known.values())
        self._unused = np.concatenate([self._unused, np.zeros(len(known) - own, dtype=bool)])
        self._unused[behind] = False
        lower = np.concatenate([np.zeros(link.results), link.least])
        upper = np.where(np.arange(height) < link.results, 0.0, np.inf)
        self._row_lower = np.concatenate([self._row_lower, np.tile(lower, count)])
        self._row_upper = np.concatenate([self._row_upper, np.tile(upper, count)])
        self.constraints += [_Row("a store's balance or a limit")] * height * count


def _callbacks(link: Link, followers: Sequence[Follower]) -> dict[str, Any]:
    """A piece's rows and their derivatives, each with the rows and columns of its entries."""
    given, rows = len(link.system.given), np.arange(link.terms.numel())
    signs, own = np.where(rows < link.results, -1.0, 1.0), given + np.minimum(rows, link.results)
    (terms, moved), width = link.pattern, given + link.results + 1

    def values(x: np.ndarray, step: np.ndarray) -> np.ndarray:
        return signs * followers[int(step[0])].terms(x[:given]) + x[own]

    def slopes(x: np.ndarray, step: np.ndarray) -> np.ndarray:
        return np.concatenate([signs[terms] * followers[int(step[0])].slopes(x[:given]), np.ones(len(rows))])

    def bends(x: np.ndarray, step: np.ndarray, _: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return followers[int(step[0])].curvature(x[:given], signs * weights).ravel()

    pairs = np.repeat(link.moved, len(link.moved)), np.tile(link.moved, len(link.moved))
    entries = np.concatenate([terms, rows]), np.concatenate([link.moved[moved], own])
    return {
        "g": (rows, 0 * rows, _Callback(values, [width, 1], len(rows))),
        "jacobian": (*entries, _Callback(slopes, [width, 1], len(entries[0]))),
        "hessian": (*pairs, _Callback(bends, [width, 1, 1, len(rows)], len(pairs[0]))),
    }


class _Callback(casadi.Callback):
    """A function of NumPy vectors of these sizes, as CasADi calls it."""

    def __init__(self, function: Callable[..., np.ndarray], sizes: Sequence[int], height: int) -> None:
        super().__init__()
        self._function, self._sizes, self._height = function, sizes, height
        self.construct("step", {})

    def get_n_in(self) -> int:
        return len(self._sizes)

    def get_sparsity_in(self, index: int) -> casadi.Sparsity:
        return casadi.Sparsity.dense(self._sizes[index])

    def get_sparsity_out(self, index: int) -> casadi.Sparsity:
        return casadi.Sparsity.dense(self._height)

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Sequence[memoryview | None], results: Sequence[memoryview]) -> int:
        given = zip(arguments, self._sizes, strict=True)
        vectors = [np.frombuffer(buffer).copy() if buffer else np.zeros(size) for buffer, size in given]
        with np.errstate(all="ignore"):
            np.frombuffer(results[0])[:] = self._function(*vectors)
        return 0


_OPERATIONS: dict[int, Callable[..., Any]] = {
    **{casadi.OP_ADD: operator.add, casadi.OP_SUB: operator.sub, casadi.OP_NEG: operator.neg},
    **{casadi.OP_MUL: operator.mul, casadi.OP_DIV: operator.truediv, casadi.OP_INV: lambda a: 1 / a},
    **{casadi.OP_POW: operator.pow, casadi.OP_CONSTPOW: operator.pow, casadi.OP_SQ: lambda a: a**2},
    casadi.OP_TWICE: lambda a: 2 * a,
    casadi.OP_FABS: abs,
    **{
        getattr(casadi, f"OP_{name.upper()}"): getattr(pyo, name)
        for name in (
            "sqrt",
            "exp",
            "log",
            "sin",
            "cos",
            "tan",
            "sinh",
            "cosh",
            "tanh",
            "asin",
            "acos",
            "atan",
        )
    },
}


def _written(function: casadi.Function, variables: Sequence[VarData], named: pyo.Expression) -> list[Any]:
    """A function's results as Pyomo expressions. A term that is used twice joins ``named``."""
    program = [
        (function.instruction_id(k), function.instruction_input(k), function.instruction_output(k))
        for k in range(function.n_instructions())
    ]
    uses = np.bincount([i for code, reads, _ in program if code != casadi.OP_INPUT for i in reads])
    terms: dict[int, Any] = {}
    results: dict[int, Any] = {}
    for k, (code, reads, writes) in enumerate(program):
        if code == casadi.OP_OUTPUT:
            results[writes[1]] = terms[reads[0]]
        elif code in (casadi.OP_INPUT, casadi.OP_CONST):
            terms[writes[0]] = (
                variables[reads[1]] if code == casadi.OP_INPUT else function.instruction_constant(k)
            )
        elif code in _OPERATIONS:
            terms[writes[0]] = _OPERATIONS[code](*(terms[i] for i in reads))
            if uses[writes[0]] > 1:
                named[len(named)] = terms[writes[0]]
                terms[writes[0]] = named[len(named) - 1]
        else:
            raise SolverUnavailableError("only the embedded solver can schedule a plant with this function")
    return [results[row] for row in range(len(results))]
