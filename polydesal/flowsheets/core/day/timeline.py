"""The Pyomo model of a run of steps: their schedule, on which metrics and a user's rules are written."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.environ import Block, ConcreteModel, Set, Var

from polydesal.errors import InputError
from polydesal.flowsheets.core.day.equations import StepEquations
from polydesal.flowsheets.core.rules import Metrics, Rule, apply_rules
from polydesal.properties.base import Term
from polydesal.solver import CompiledModel

Rows = Sequence[Mapping[str, Term]]
"""The schedule, a line for each step, in numbers or in variables."""


class Timeline:
    """``fs.schedule[column, t]`` is a column in the step that ends at the hour ``t`` of ``fs.time``, and
    ``fs.size[key]`` a store's volume. ``model.step(t)`` gives the IDAES flowsheet, solved for that step."""

    def __init__(
        self,
        equations: StepEquations,
        count: int,
        metrics: Callable[[Rows, Mapping[str, Term]], dict[str, Term]],
        rules: Sequence[Rule] = (),
    ) -> None:
        self._equations, step = equations, equations.step
        self.model = ConcreteModel(name=step.model.name)
        self.fs = fs = self.model.fs = Block(concrete=True)
        fs.time = Set(
            initialize=[step.hours * (k + 1) for k in range(count)], doc="Each step's end, in hours"
        )
        fs.schedule = Var(list(equations.columns), fs.time, doc="Each column of the schedule, in each step")
        fs.size = Var(list(step.sizes), doc="Each store's volume in m3, by its case key")
        self.rows = [{name: fs.schedule[name, t] for name in equations.columns} for t in fs.time]
        self.load([equations.system.reference] * count)
        self.model.step = self._flowsheet_at
        self.metrics = metrics(self.rows, dict(fs.size.items()))
        self.additions = apply_rules(rules, fs, Metrics(self.metrics))
        self.metrics |= self.additions.metrics
        if self.additions.taken:
            raise InputError(
                f"a rule cannot set a store's size: use {', '.join(step.sizes)} or optimize.vary"
            )

    def load(self, points: Sequence[np.ndarray]) -> None:
        """Put the schedule and the sizes at these solved steps."""
        self._points = points
        for row, point in zip(self.rows, points, strict=True):
            for name, number in self._equations.row(point).items():
                row[name].set_value(number, skip_validation=True)
        for key, volume in self._equations.sizes_at(points[0]).items():
            self.fs.size[key].fix(volume)

    def settle_additions(self) -> None:
        """Solve the equations that the rules added, for the schedule as it stands."""
        if self.additions.definitions:
            self.additions.estimate()
            self.fs.schedule.fix()
            try:
                CompiledModel(self.fs).solve().require("the equations of plant.customize")
            finally:
                self.fs.schedule.unfix()

    def _flowsheet_at(self, time: float) -> BlockData:
        self._equations.system.load(self._points[self.fs.time.ord(time) - 1])
        return self._equations.step.fs
