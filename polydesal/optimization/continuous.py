"""The best values of a plant's continuous choices, for one structure of its flowsheet."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.environ import Block, ConstraintList, Objective, Var, value

from polydesal.errors import InfeasibleError, SolveError
from polydesal.flowsheets.core.equations import EquationFlowsheet
from polydesal.flowsheets.core.rules import short_name
from polydesal.limits import Limit
from polydesal.optimization.aim import UNBOUNDED, Aim
from polydesal.optimization.limits import ON_LIMIT, Side, active_limits, enforce
from polydesal.optimization.ranges import Range
from polydesal.properties.base import Term
from polydesal.records import ActiveLimit
from polydesal.solver import CompiledModel, Solution

_FROM_A_WORKING_PLANT = {"mu_init": 1e-2, "bound_push": 1e-4, "max_iter": 300}
_QUICK = {"mu_init": 1e-3, "bound_push": 1e-4, "max_iter": 60}
"""For a start near the answer.

More iterations would be wasted, since a thorough attempt follows a failure.
"""


@dataclass(frozen=True)
class Optimum:
    """The outcome of one NLP. The flowsheet's model holds the point."""

    metrics: dict[str, float]
    values: dict[str, float]
    """Of the ranges' keys."""
    active_limits: list[ActiveLimit]
    sensitivities: dict[str, float]
    relaxed: bool = False
    """Whether a whole number is still fractional, which makes the objective a bound."""


class DesignProblem:
    """The flowsheet with some variables set free and its limits enforced: compiled once, solved for any aim.

    ``metrics`` are those that an aim may name, and ``blocks`` any inactive blocks that define them. The
    objective's sensitivity is reported for the fixed ``keys``.
    """

    def __init__(
        self,
        flowsheet: EquationFlowsheet[Any],
        free: Sequence[tuple[Range, VarData]],
        metrics: Mapping[str, Term],
        keys: Mapping[str, VarData] | None = None,
        blocks: Sequence[BlockData] = (),
    ) -> None:
        self._flowsheet, self._free, self._blocks = flowsheet, free, blocks
        self._names, self._keys = list(metrics), keys or {}
        block = self._block = self._new_block("design_study")
        with PauseGC():
            block.weight = Var(self._names, initialize=0.0)
            block.bound = Var(self._names, ["lower", "upper"], initialize=0.0)
            block.weight.fix()
            block.bound.fix()
            block.goal = Objective(expr=sum(block.weight[name] * term for name, term in metrics.items()))
            aimed = [
                Limit(n, term, block.bound[n, "lower"], block.bound[n, "upper"], "rating")
                for n, term in metrics.items()
            ]
            self._aimed = [side for limit in aimed for side in enforce(limit, block.rows)]
            self._own = [side for limit in flowsheet.all_limits for side in enforce(limit, block.rows)]
        self._compiled = self._compile(block, list(metrics.values()))
        self._last: Solution | None = None

    def solve(self, aim: Aim, *, quick: bool = False) -> Optimum:
        """Optimise from the model's present values, with whole numbers relaxed.

        A ``quick`` attempt gives up early, and does not look for the reason.
        """
        self._set(aim)
        with self._freed():
            solution = self._run(self._compiled, self._block, _QUICK) if quick else self._solved()
            self._last = solution.require("the optimisation")
            return self._describe(solution, aim)

    def rounded(self, aim: Aim) -> Optimum:
        """The best design with each whole number of the last ``solve`` rounded up or down."""
        relaxed, found = self._last, []
        assert relaxed is not None
        self._set(aim)
        with self._freed():
            relaxed.load()
            whole = [variable for span, variable in self._free if span.whole]
            options = [sorted({math.floor(v.value + 1e-6), math.ceil(v.value - 1e-6)}) for v in whole]
            for numbers in itertools.product(*options):
                relaxed.load()
                _fix(whole, numbers)
                with suppress(SolveError):
                    near = self._run(self._compiled, self._block, _QUICK)
                    found.append((near if near.converged else self._solved(), numbers))
            if not found:
                names = ", ".join(span.key for span, _ in self._free if span.whole)
                raise InfeasibleError(
                    f"no whole number of {names} next to the best fractional one meets the limits"
                )
            best, numbers = min(found, key=lambda pair: pair[0].objective)
            _fix(whole, numbers)
            best.load()
            return self._describe(best, aim)

    @property
    def _sides(self) -> list[Side]:
        return [side for side in self._aimed if side.constraint.active] + self._own

    def _set(self, aim: Aim) -> None:
        for name in self._names:
            self._block.weight[name].fix(aim.sign * (name == aim.metric))
        for side in self._aimed:
            bound = aim.limits.get(side.limit.name, UNBOUNDED)[side.side == "upper"]
            self._block.bound[side.limit.name, side.side].fix(bound if math.isfinite(bound) else 0.0)
            (side.constraint.activate if math.isfinite(bound) else side.constraint.deactivate)()

    @contextmanager
    def _freed(self) -> Iterator[None]:
        choices, saved = self._flowsheet.additions.choices, [v.bounds for _, v in self._free]
        for span, variable in self._free:
            variable.bounds = span.lower, span.upper
        variables = [*(variable for _, variable in self._free), *choices]
        try:
            for variable in variables:
                variable.unfix()
            yield
        finally:
            for variable in variables:
                variable.fix()
            for (_, variable), bounds in zip(self._free, saved, strict=True):
                variable.bounds = bounds

    def _solved(self) -> Solution:
        solution = self._run(self._compiled, self._block, _FROM_A_WORKING_PLANT)
        if not solution.converged:  # a smaller barrier keeps near the start, which the next remedy leaves
            solution = self._run(self._compiled, self._block, _QUICK)
        if not solution.converged:
            self._move_inside_limits()
            solution = self._run(
                self._compiled, self._block, _FROM_A_WORKING_PLANT | {"mu_strategy": "adaptive"}
            )
        return solution.require("the optimisation")

    def _move_inside_limits(self) -> None:
        """Find the plant that breaks its limits least; if it still breaks one, that is the reason."""
        (compiled, block, rows), sides = self._elastic, self._sides
        for side, row in rows:
            (row.activate if side.constraint.active else row.deactivate)()
        if not sides or not self._run(compiled, block, _FROM_A_WORKING_PLANT).converged:
            return
        for side, slack in zip(sides, self._compiled.slacks([s.constraint for s in sides]), strict=True):
            equation = side.constraint.equality
            if (-abs(slack) if equation else slack) < -ON_LIMIT * side.size():
                limit, word = side.limit, "at" if equation else "above" if side.side == "lower" else "below"
                raise InfeasibleError(
                    f"no design was found that keeps {limit.name} {word} {limit.show(value(side.bound))}; "
                    f"the nearest has {limit.show(value(limit.quantity))}"
                    + (f": {limit.reason}" if limit.reason else "")
                )

    @cached_property
    def _elastic(self) -> tuple[CompiledModel, BlockData, list[tuple[Side, Any]]]:
        """The plant's equations as they are, and the sum of the limits' relative breaches made least."""
        block, sides, rows = self._new_block("nearest_design"), [*self._aimed, *self._own], []
        block.breach = Var(range(len(sides)), bounds=(0, None), initialize=0.1)
        block.goal = Objective(expr=sum(block.breach.values()))
        for side, breach in zip(sides, block.breach.values(), strict=True):
            for sign in (1, -1) if side.constraint.equality else (1,):
                room = sign * side.constraint.body + side.size() * breach
                rows.append((side, block.rows.add(room >= side.limit.margin)))
        return self._compile(block, []), block, rows

    def _new_block(self, name: str) -> BlockData:
        """A block of the model that is active only while it is in use, so that the plant stays square."""
        model, block = self._flowsheet.model, Block(concrete=True)
        self._flowsheet.variables  # noqa: B018  (lists the plant's own, before any are added)
        block.rows = ConstraintList()
        model.del_component(name)
        model.add_component(name, block)
        block.deactivate()
        return block

    @contextmanager
    def _using(self, block: BlockData) -> Iterator[None]:
        blocks = [block, *self._blocks]
        for each in blocks:
            each.activate()
        try:
            yield
        finally:
            for each in blocks:
                each.deactivate()

    def _compile(self, block: BlockData, outputs: Sequence[Term]) -> CompiledModel:
        parameters = [
            *(v for v in self._flowsheet.variables if v.fixed),
            self._block.weight,
            self._block.bound,
        ]
        with self._using(block):
            return CompiledModel(self._flowsheet.model, parameters, outputs, retry=False)

    def _run(self, compiled: CompiledModel, block: BlockData, options: Mapping[str, Any]) -> Solution:
        with self._using(block):  # an outside solver reads the model itself
            return compiled.solve(options=options)

    def _describe(self, solution: Solution, aim: Aim) -> Optimum:
        chosen = [
            (Range(short_name(v), v.lb, v.ub, False, 1.0, None), v)
            for v in self._flowsheet.additions.choices
            if v.has_lb() and v.has_ub()
        ]
        found = active_limits(self._sides, [*self._free, *chosen], self._compiled, solution)
        values = {span.key: span.clip(variable.value) for span, variable in self._free}
        return Optimum(
            dict(zip(self._names, self._compiled.outputs().tolist(), strict=True)),
            values,
            [replace(limit, marginal=aim.sign * (limit.marginal or 0.0)) for limit in found],
            {key: aim.sign * solution.sensitivity(v) for key, v in self._keys.items() if key not in values},
            relaxed=any(span.whole and not variable.fixed for span, variable in self._free),
        )


def _fix(variables: Sequence[VarData], numbers: Sequence[float]) -> None:
    for variable, number in zip(variables, numbers, strict=True):
        variable.fix(number)
