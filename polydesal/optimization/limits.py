"""A plant's limits as rows of an NLP, and those of them that hold an optimum."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData
from pyomo.environ import ConstraintList, value

from polydesal.limits import Limit, display_factor, display_value
from polydesal.optimization.ranges import Range
from polydesal.properties.base import Term
from polydesal.records import ActiveLimit
from polydesal.solver import CompiledModel, Solution

ON_LIMIT = 1e-5
"""Relative distance within which an optimum counts as sitting on a limit."""


@dataclass(frozen=True, eq=False)
class Side:
    """One side of a limit, as the row ``room >= margin``; an equation has one side, ``room == 0``."""

    limit: Limit
    side: Literal["lower", "upper"]
    constraint: ConstraintData

    @property
    def bound(self) -> Term:
        return self.limit.lower if self.side == "lower" else self.limit.upper

    def size(self) -> float:
        """What a slack or a breach is measured against."""
        return float(max(abs(value(self.bound)), 1 / display_factor(self.limit.unit)))

    def is_active(self, slack: float) -> bool:
        """A negative margin marks a guard, which an empty stream sits next to without being held by it."""
        return bool(slack < (-self.limit.margin / 2 if self.limit.margin < 0 else ON_LIMIT * self.size()))


def enforce(limit: Limit, rows: ConstraintList) -> list[Side]:
    """Add a row for each side of a limit that binds an optimiser."""
    if limit.kind == "range":
        return []
    if limit.lower is limit.upper is not None:
        return [Side(limit, "lower", rows.add(limit.quantity - limit.lower == 0))]
    sides: list[Side] = []
    for side, bound, sign in (("lower", limit.lower, 1), ("upper", limit.upper, -1)):
        if bound is not None and not isinstance(room := sign * (limit.quantity - bound), int | float):
            sides.append(
                Side(limit, "lower" if side == "lower" else "upper", rows.add((limit.margin, room, None)))
            )
    return sides


def active_limits(
    sides: Sequence[Side], free: Sequence[tuple[Range, VarData]], compiled: CompiledModel, solution: Solution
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
        for s, slack in zip(sides, compiled.slacks([s.constraint for s in sides]), strict=True)
        if s.is_active(slack)
    ]
    for span, variable in free:
        width = span.upper - span.lower
        for end in (span.lower, span.upper):
            if width and abs(variable.value - end) < ON_LIMIT * width:
                number, unit = span.shown(end)
                per_unit = width / (span.shown(span.upper)[0] - span.shown(span.lower)[0])
                marginal = solution.sensitivity(variable) * per_unit
                active.append(
                    ActiveLimit(span.key, "lower" if end == span.lower else "upper", number, unit, marginal)
                )
    return active


def grouped(limits: Sequence[ActiveLimit]) -> list[ActiveLimit]:
    """One entry for a limit that binds in several steps, with the sum of its marginals."""
    groups = defaultdict(list)
    for limit in limits:
        groups[re.sub(r" at [\d:]+$|\[[\d.]+\]$", "", limit.name), limit.side].append(limit)
    return [
        replace(
            found[0],
            name=f"{name} in {len(found)} steps",
            marginal=None if found[0].marginal is None else sum(x.marginal or 0.0 for x in found),
        )
        if len(found) > 1
        else found[0]
        for (name, _), found in groups.items()
    ]
