"""The best values of a steady plant's continuous case keys, for one choice of its structure."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from pyomo.environ import Block, ConstraintList, Objective, Var, maximize, minimize, value

from polydesal.errors import InfeasibleError, SolveError
from polydesal.flowsheets.steady import SteadyFlowsheet
from polydesal.limits import Limit, display_factor, display_value
from polydesal.optimization.ranges import Range
from polydesal.records import ActiveLimit
from polydesal.solver import CompiledModel, Solution

_FROM_A_WORKING_PLANT = {"mu_init": 1e-2, "bound_push": 1e-4, "max_iter": 300}
_ON_LIMIT = 1e-5
"""Relative distance within which an optimum counts as sitting on a limit."""


@dataclass(frozen=True)
class Optimum:
    """The outcome of one NLP. The flowsheet's model holds the point."""

    objective: float
    values: dict[str, float]
    active_limits: list[ActiveLimit]
    sensitivities: dict[str, float]


@dataclass(frozen=True, eq=False)
class _Side:
    limit: Limit
    side: Literal["lower", "upper"]
    constraint: Any

    @property
    def bound(self) -> Any:
        return self.limit.lower if self.side == "lower" else self.limit.upper

    def size(self) -> float:
        return float(max(abs(value(self.bound)), 1 / display_factor(self.limit.unit)))

    def slack(self) -> float:
        """How far inside the limit the model is, relative to the size of the limit."""
        return float(self.constraint.slack() / self.size())

    def is_active(self) -> bool:
        """A negative margin marks a guard, which an empty stream sits next to without being held by it."""
        if self.limit.margin < 0:
            return bool(self.constraint.slack() < -self.limit.margin / 2)
        return self.slack() < _ON_LIMIT


class DesignProblem:
    """The flowsheet with some of its specifications set free, its limits enforced and an objective."""

    def __init__(
        self,
        flowsheet: SteadyFlowsheet[Any],
        ranges: Sequence[Range],
        objective: Any,
        *,
        maximise: bool = False,
        limits: Sequence[Limit] = (),
    ) -> None:
        self._flowsheet = flowsheet
        self._free = [(span, flowsheet.specified[span.key]) for span in ranges]
        self._sign = -1.0 if maximise else 1.0
        with self._study_block("design_study") as block:
            block.goal = Objective(expr=objective, sense=maximize if maximise else minimize)
            self._sides = [
                s for limit in (*limits, *flowsheet.all_limits) for s in enforce(limit, block.rows)
            ]
            self._compiled = self._compile()

    def solve(self) -> Optimum:
        """Optimise from the model's present values; whole-number keys are relaxed, then rounded."""
        saved = [variable.bounds for _, variable in self._free]
        try:
            for span, variable in self._free:
                variable.unfix()
                variable.bounds = (span.lower, span.upper)
            solution = self._rounded(self._solved())
            return self._describe(solution)
        finally:
            for (_, variable), bounds in zip(self._free, saved, strict=True):
                variable.fix()
                variable.bounds = bounds

    def _solved(self) -> Solution:
        solution = self._compiled.solve(options=_FROM_A_WORKING_PLANT)
        if not solution.converged:
            self._move_inside_limits()
            solution = self._compiled.solve(options={**_FROM_A_WORKING_PLANT, "mu_strategy": "adaptive"})
        return solution.require("the optimisation")

    def _move_inside_limits(self) -> None:
        """Find the plant that breaks its limits least; if it still breaks one, that is the reason."""
        if not self._sides or not self._elastic.solve(options=_FROM_A_WORKING_PLANT).converged:
            return
        broken = next((side for side in self._sides if side.slack() < -_ON_LIMIT), None)
        if broken is not None:
            limit, word = broken.limit, "above" if broken.side == "lower" else "below"
            raise InfeasibleError(
                f"no design was found that keeps {limit.name} {word} {limit.show(value(broken.bound))}; "
                f"the nearest has {limit.show(value(limit.quantity))}"
                + (f": {limit.reason}" if limit.reason else "")
            )

    @cached_property
    def _elastic(self) -> CompiledModel:
        """The plant's equations as they are, and the sum of the limits' relative breaches made least."""
        with self._study_block("nearest_design") as block:
            block.breach = Var(range(len(self._sides)), bounds=(0, None), initialize=0.1)
            block.goal = Objective(expr=sum(block.breach.values()))
            for side, breach in zip(self._sides, block.breach.values(), strict=True):
                block.rows.add(side.constraint.body + side.size() * breach >= side.limit.margin)
            return self._compile()

    @contextmanager
    def _study_block(self, name: str) -> Iterator[Any]:
        """A block of the model that is active only while it is translated, so that the plant stays square."""
        model, block = self._flowsheet.model, Block(concrete=True)
        block.rows = ConstraintList()
        model.del_component(name)
        model.add_component(name, block)
        try:
            yield block
        finally:
            block.deactivate()

    def _compile(self) -> CompiledModel:
        return CompiledModel(
            self._flowsheet.model, [v for v in self._flowsheet.variables if v.fixed], retry=False
        )

    def _rounded(self, relaxed: Solution) -> Solution:
        """The best solution with each whole-number key rounded up or down."""
        whole = [variable for span, variable in self._free if span.whole]
        if not whole:
            return relaxed
        options = [sorted({math.floor(v.value + 1e-6), math.ceil(v.value - 1e-6)}) for v in whole]
        found = []
        for numbers in itertools.product(*options):
            relaxed.load()
            for variable, number in zip(whole, numbers, strict=True):
                variable.fix(number)
            with suppress(SolveError):
                found.append((self._solved(), numbers))
        if not found:
            names = ", ".join(span.key for span, _ in self._free if span.whole)
            raise InfeasibleError(
                f"no whole number of {names} next to the best fractional one meets the limits"
            )
        best, numbers = min(found, key=lambda pair: self._sign * pair[0].objective)
        for variable, number in zip(whole, numbers, strict=True):
            variable.fix(number)
        best.load()
        return best

    def _describe(self, solution: Solution) -> Optimum:
        active = active_limits(self._sides, self._free, solution)
        values = {span.key: span.clip(variable.value) for span, variable in self._free}
        specified = self._flowsheet.specified
        sensitivities = {key: solution.sensitivity(v) for key, v in specified.items() if key not in values}
        return Optimum(solution.objective, values, active, sensitivities)


def active_limits(
    sides: Sequence[_Side], free: Sequence[tuple[Range, Any]], solution: Solution
) -> list[ActiveLimit]:
    """The enforced limits, and the ends of the keys' ranges, that a solution sits on."""
    active = [
        ActiveLimit(
            s.limit.name,
            s.side,
            display_value(value(s.bound), s.limit.unit),
            s.limit.unit,
            (1 if s.side == "lower" else -1) * solution.dual(s.constraint) / display_factor(s.limit.unit),
        )
        for s in sides
        if s.is_active()
    ]
    for span, variable in free:
        width = span.upper - span.lower
        for end in (span.lower, span.upper):
            if width and abs(variable.value - end) < _ON_LIMIT * width:
                number, unit = span.shown(end)
                per_unit = width / (span.shown(span.upper)[0] - span.shown(span.lower)[0])
                marginal = solution.sensitivity(variable) * per_unit
                active.append(
                    ActiveLimit(span.key, "lower" if end == span.lower else "upper", number, unit, marginal)
                )
    return active


def enforce(limit: Limit, rows: Any) -> list[_Side]:
    """Add a row ``room >= margin`` for each side of a limit that binds an optimiser."""
    sides: list[_Side] = []
    for side, bound, sign in (("lower", limit.lower, 1), ("upper", limit.upper, -1)):
        if limit.kind != "range" and bound is not None:
            room = sign * (limit.quantity - bound)
            if not isinstance(room, int | float):
                sides.append(
                    _Side(
                        limit, "lower" if side == "lower" else "upper", rows.add((limit.margin, room, None))
                    )
                )
    return sides
