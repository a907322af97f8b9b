"""Carries a rule's limits on single steps from the model of the whole site into a window."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

from pyomo.core.expr import identify_variables, replace_expressions
from pyomo.environ import Var

from polydesal.flowsheets.supply.equations import Equations
from polydesal.optimization.supply.goals import Condition, Steering
from polydesal.properties.base import Term


class StepLimits:
    """A site's limits by step. A rule is never run on a window, where its hours and sums would differ."""

    def __init__(self, whole: Steering) -> None:
        self._whole = whole.network
        self._from_step: dict[int, list[Condition]] = defaultdict(list)
        for condition in whole.conditions:
            if condition.is_local:
                self._from_step[condition.steps[0]].append(condition)

    @classmethod
    def of(cls, whole: Steering) -> StepLimits | None:
        """The limits of a site's model, or None if none of them is on single steps."""
        return cls(whole) if any(condition.is_local for condition in whole.conditions) else None

    def within(self, window: Equations, first: int) -> list[Condition]:
        """The conditions that a window from this step can state in its own variables."""
        steps = range(first, min(first + window.network.steps.count, self._whole.steps.count))
        counterparts, model = self._counterparts(window, steps), window.network.model
        moved = (
            replace(condition, room=replace_expressions(condition.room, counterparts))
            for step in steps
            for condition in self._from_step.get(step, ())
        )
        return [c for c in moved if all(variable.model() is model for variable in identify_variables(c.room))]

    def _counterparts(self, window: Equations, steps: range) -> dict[int, Term]:
        whole, hours, found = self._whole, self._whole.steps.hours, dict[int, Term]()
        for name, unit in window.network.units.items():
            for variable in (
                whole.units[name].component_objects(Var, descend_into=False) if name in whole.units else ()
            ):
                own = unit.component(variable.local_name)
                # A straight-line unit's load is that of all its sets together, and no load index.
                if own is None or (window.network.discrete and name in whole.fired and own is unit.load):
                    continue
                pairs = (
                    [(variable[s * hours], own[(s - steps.start) * hours]) for s in steps]
                    if own.is_indexed()
                    else [(variable, own)]
                )
                found |= {id(theirs): ours for theirs, ours in pairs}
            for step, flows in zip(steps, window.flows, strict=False) if name in whole.units else ():
                found |= {
                    id(whole.fs.flow[name, carrier, step * hours]): flow
                    for carrier, flow in flows[name].items()
                }
        return found
