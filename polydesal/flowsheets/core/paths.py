"""The rules of ``Plant.customize`` on a plant that steps through time, where they hold at every instant."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr import identify_variables, replace_expressions
from pyomo.environ import Constraint, value

from polydesal.errors import InputError
from polydesal.flowsheets.core.rules import Metrics, Rule, apply_rules, short_name
from polydesal.limits import Limit
from polydesal.properties.base import Term
from polydesal.solver.dae import by_time, drop_initial_equations

_ALIKE = "a transient is solved step by step, so a rule must be the same at every instant"


@dataclass(frozen=True, eq=False)
class Path:
    """One side of a limit. It holds while the signal ``room`` is not negative, and ``size`` is its scale."""

    limit: Limit
    upper: bool
    room: str
    size: float

    @property
    def name(self) -> str:
        """The constraint's name, without its point in time."""
        return re.sub(r"\[1(\.0)?\]$", "", self.limit.name)


class PathRules:
    """Applies rules to one element of a dynamic model, and turns what they add into signals.

    ``metrics`` are the plant's signals at the last time point, and ``inputs`` the variables that a run sets.
    """

    def __init__(
        self, rules: Sequence[Rule], fs: BlockData, metrics: Metrics, inputs: Sequence[VarData]
    ) -> None:
        self._time, earlier = fs.time, {id(rows) for rows in fs.component_objects(Constraint)}
        self.additions = added = apply_rules(rules, fs, metrics)
        self._series = by_time(fs.model(), fs.time) if rules else {}
        self._moments = {
            id(v): t for series in self._series.values() for t, v in series.items() if t is not None
        }
        for variable in (variable for variable in inputs if id(variable) in added.taken):
            raise InputError(
                f"a rule cannot set {short_name(variable)}, which the scenario or the controller does"
            )
        for rows in fs.component_objects(Constraint):
            if id(rows) not in earlier and rows.index_set() is fs.time and len(rows) < len(fs.time) - 1:
                raise InputError(f"{short_name(rows)} skips some of fs.time: {_ALIKE}")
        for equation, variable in added.definitions:
            if variable is not None and id(variable) not in self._moments and self._times(equation.body):
                raise InputError(
                    f"{short_name(variable)} changes with time: index it by fs.time, or make it an expression"
                )
        added.estimate()
        if rules:
            drop_initial_equations(fs, fs.time)
        self._terms: dict[str, Term] = dict(added.metrics)
        for name, term in self._terms.items():
            if self._times(term) - {fs.time.last()}:
                raise InputError(
                    f"{name} reads several points of fs.time: {_ALIKE}. Write it from the metrics"
                )
        self.paths = list(self._paths(added.limits))

    def signals(self, time: float) -> dict[str, Term]:
        """The rules' metrics, and the room within each limit, at one of the model's time points."""
        last = self._time.last()
        moved = {
            id(series[last]): series[time]
            for series in self._series.values()
            if last in series and time in series
        }
        return {name: replace_expressions(term, moved) for name, term in self._terms.items()}

    def _times(self, term: Term | None) -> set[float]:
        return {self._moments[id(v)] for v in identify_variables(term) if id(v) in self._moments}

    def _paths(self, limits: Sequence[Limit]) -> Iterator[Path]:
        last, families = self._time.last(), dict[str, set[float]]()
        for limit in limits:
            times = set().union(*map(self._times, (limit.quantity, limit.lower, limit.upper)))
            families.setdefault(limit.name.partition("[")[0], set()).update(times)
            if len(times) > 1:
                raise InputError(f"{limit.name} joins several points of fs.time: {_ALIKE}")
            for bound, sign in ((limit.lower, 1), (limit.upper, -1)):
                if bound is not None and times <= {last}:
                    room = f"_room_{len(self._terms)}"
                    self._terms[room] = sign * (limit.quantity - bound)
                    yield Path(limit, sign < 0, room, abs(value(bound)) or abs(value(limit.quantity)) or 1.0)
        for name in (name for name, times in families.items() if times and last not in times):
            raise InputError(f"{name} holds at one point of fs.time only: {_ALIKE}")
