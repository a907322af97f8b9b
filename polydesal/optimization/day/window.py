"""The steps that a controller looks ahead, as a programme whose data change from plan to plan."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.expr import identify_variables, replace_expressions
from pyomo.environ import Var

from polydesal.flowsheets.core.day import DayFlowsheet
from polydesal.flowsheets.core.day.timeline import Timeline
from polydesal.optimization.day.plan import ADAPTIVE, NEARBY, ROUGH, Plan
from polydesal.optimization.limits import enforce

_HOLDING = 100.0
"""What it costs to move a setting across its whole range from the plan, in typical costs of a step.

More would keep closer to a plan that no longer fits, and less would plan again for one step alone."""


class Window:
    """Makes least the running cost and the unmet demand of ``count`` steps, less what they leave in store."""

    def __init__(self, day: DayFlowsheet[Any], count: int, typical: float) -> None:
        self._day, equations = day, day.equations
        timeline = Timeline(equations, count, lambda rows, sizes: {})
        self._plan = plan = Plan(equations, timeline, cyclic=False)
        block, chosen = plan.block, plan.given[0][equations.settings]
        block.worth = Var(range(len(plan.holdups[-1])), initialize=0.0)
        block.planned, block.holding = Var(range(len(chosen)), initialize=0.0), Var(initialize=0.0)
        for parameter in (block.worth, block.planned, block.holding):
            parameter.fix()
        self._customised = list(self._rows_of_the_rules())
        spent = sum(row["running_cost_usd_h"] + row["unmet_cost_usd_h"] for row in timeline.rows)
        left = sum(block.worth[j] * holdup for j, holdup in enumerate(plan.holdups[-1]))
        moved = sum(((v - block.planned[j]) / equations.spans[j]) ** 2 for j, v in enumerate(chosen))
        plan.aim_at(day.step.hours * spent - left + typical * block.holding * moved, typical)

    def solve(
        self,
        first: int,
        starts: Sequence[np.ndarray],
        series: np.ndarray,
        holdups: np.ndarray,
        worth: np.ndarray,
        planned: np.ndarray | None = None,
        *,
        rough: bool = False,
    ) -> list[np.ndarray]:
        """The best steps from the ``first`` on, for these profiles, first holdups and worth of the last.

        With ``planned`` settings, the first step keeps near them. A ``rough`` answer comes sooner.
        """
        equations, block = self._day.equations, self._plan.block
        given = np.array([equations.given(point) for point in starts])
        given[:, equations.profiles], given[0, equations.holdups] = series, holdups
        block.worth.set_values(dict(enumerate(worth.tolist())))
        block.holding.set_value(0.0 if planned is None else _HOLDING)
        block.planned.set_values({} if planned is None else dict(enumerate(planned.tolist())))
        for ahead, index, row in self._customised:
            (row.activate if (first + ahead) % self._day.step.count == index else row.deactivate)()
        return self._plan.solve(
            starts, given, [{**each, **(ROUGH if rough else {})} for each in (NEARBY, ADAPTIVE)]
        )

    def _rows_of_the_rules(self) -> Iterator[tuple[int, int, ConstraintData]]:
        """A row for each limit of ``Plant.customize`` within one step, at each place in the window."""
        source, plan = self._day.timeline, self._plan
        step_of = {id(cell): index for index, row in enumerate(source.rows) for cell in row.values()}
        for limit in source.additions.limits:
            terms = [term for term in (limit.quantity, limit.lower, limit.upper) if term is not None]
            steps = {
                step_of.get(id(v)) for term in terms for v in identify_variables(term, include_fixed=False)
            }
            if len(steps) != 1 or (index := steps.pop()) is None:
                continue
            for ahead, row in enumerate(plan.timeline.rows):
                moved = {id(cell): row[name] for name, cell in source.rows[index].items()}
                moved |= {id(v): v.value for term in terms for v in identify_variables(term) if v.fixed}
                new: dict[int, Any] = {id(term): replace_expressions(term, moved) for term in terms}
                quantity, lower, upper = (new.get(id(t)) for t in (limit.quantity, limit.lower, limit.upper))
                here = replace(limit, quantity=quantity, lower=lower, upper=upper)
                yield from ((ahead, index, side.constraint) for side in enforce(here, plan.block.rows))
