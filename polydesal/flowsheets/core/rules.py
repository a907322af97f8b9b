"""Applies the functions of ``Plant.customize`` to a model, and sorts what they did by its role in a study."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, MutableMapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData
from pyomo.core.expr import identify_variables, is_potentially_variable
from pyomo.core.expr.relational_expr import InequalityExpression
from pyomo.environ import Constraint, Expression, Objective, TransformationFactory, Var, maximize, value
from pyomo.util.calc_var_value import calculate_variable_from_constraint
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from polydesal.errors import InputError, PolydesalError
from polydesal.flowsheets.core.edits import State, model_state
from polydesal.inputs.keys import suggest
from polydesal.limits import Limit
from polydesal.properties.base import Term

Rule: TypeAlias = Callable[[BlockData, MutableMapping[str, Term]], object]
"""Takes the flowsheet block and the expression of each metric by name, and may add to both."""

CUSTOM = "it was set by plant.customize"
"""The reason of each limit that a rule gives."""


def rule_name(rule: Rule) -> str:
    """What a result calls a rule."""
    return getattr(getattr(rule, "func", rule), "__name__", type(rule).__name__)


class Metrics(dict[str, Term]):
    """The metrics as a rule sees them.

    Those in ``later`` are costly, and are made when they are first read.
    """

    def __init__(
        self, ready: Mapping[str, Term], later: Mapping[str, Callable[[], Term]] | None = None
    ) -> None:
        super().__init__(ready)
        self.later = dict(later or {})

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or name in self.later

    def __missing__(self, name: str) -> Term:
        if name not in self.later:
            raise _NoMetricError(
                f"this model has no expression for the metric {name}. {suggest(name, self.names())}"
            )
        super().__setitem__(name, self.later[name]())
        return self[name]

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def names(self) -> list[str]:
        return list(dict.fromkeys([*self, *self.later]))


class _NoMetricError(InputError, KeyError):
    __str__ = InputError.__str__


@dataclass
class Additions:
    """What the rules did. The model is left as square as they found it."""

    metrics: dict[str, Term] = field(default_factory=dict)
    objective: tuple[str, bool] | None = None
    """The metric that stands for their objective, and whether it is to be made greatest."""
    limits: list[Limit] = field(default_factory=list)
    """Their inequalities, their bounds, and the equations that have no variable of their own to settle."""
    sources: dict[str, ConstraintData] = field(default_factory=dict)
    """The constraint, now inactive, behind each limit that has one."""
    definitions: list[tuple[ConstraintData, VarData | None]] = field(default_factory=list)
    """The equations that stay, each with the new variable that it settles, if any."""
    choices: list[VarData] = field(default_factory=list)
    """Variables that no equation settles. They are fixed, and an optimiser frees them."""
    taken: set[int] = field(default_factory=set)
    """The ``id`` of each fixed variable that they freed or gave another value."""
    dropped: int = 0
    """How many of the model's constraints they took out of force."""
    variables: list[VarData] = field(default_factory=list)
    """All the free variables that they added."""

    def estimate(self) -> None:
        """Start the new variables from their equations, at the plant's present values."""
        for _ in range(2):  # an equation may use a variable that a later one settles
            for equation, variable in self.definitions:
                if variable is not None:
                    with suppress(ValueError, RuntimeError, ArithmeticError):
                        calculate_variable_from_constraint(variable, equation, iterlim=30)

    def held(self) -> list[str]:
        """The warning of a study that does not choose the ``choices``."""
        names = ", ".join(f"{short_name(v)} = {v.value:.6g}" for v in self.choices[:4])
        return [f"no equation settles these, so this study holds them: {names}"] if names else []


def short_name(component: Any) -> str:
    """A component's name below the flowsheet."""
    return str(component.name).removeprefix("fs.")


def apply_rules(
    rules: Sequence[Rule], fs: BlockData, metrics: Metrics, ignored: Callable[[Any], bool] = lambda _: False
) -> Additions:
    """Call each rule on the flowsheet. Components that are ``ignored`` are not counted as the rules'."""
    if not rules:
        return Additions()
    model, given = fs.model(), dict(metrics)
    before = model_state(model)
    for rule in rules:
        _call(rule, fs, metrics)
    TransformationFactory("network.expand_arcs").apply_to(model)
    after = {key: entry for key, entry in model_state(model).items() if not ignored(entry[0])}
    before = {key: entry for key, entry in before.items() if key in after or not ignored(entry[0])}
    own = {
        name: term
        for name, term in metrics.items()
        if name not in metrics.later and term is not given.get(name)
    }
    found = Additions(own)
    _take_objective(
        found,
        [
            c
            for key, (c, facts, _) in after.items()
            if key not in before and c.ctype is Objective and facts[0]
        ],
    )
    _Sorter(found, before, after).run()
    return found


def standing_for(fs: BlockData, metrics: Mapping[str, Term]) -> Metrics:
    """Named expressions for the metrics, so that a rule's uses of them can follow a cost that it adds."""
    fs.metric = Expression(list(metrics), initialize=dict(metrics))
    return Metrics(dict(fs.metric.items()))


def _call(rule: Rule, fs: BlockData, metrics: Metrics) -> None:
    name, earlier = rule_name(rule), dict(fs.component_map())
    try:
        returned = rule(fs, metrics)
    except PolydesalError as error:
        raise (InputError if isinstance(error, KeyError) else type(error))(f"in {name}: {error}") from error
    except Exception as error:  # the user's own code, whose traceback stays attached
        raise InputError(f"the customisation {name} failed: {type(error).__name__}: {error}") from error
    if isinstance(returned, Mapping):
        metrics.update(returned)
    elif (
        returned is not None
        and returned is not fs
        and getattr(returned, "parent_block", lambda: None)() is None
    ):
        raise InputError(
            f"{name} returns something that is not in the model; add it, as in fs.name = Constraint(...)"
        )
    for key, component in earlier.items():
        if fs.component(key) is not None and fs.component(key) is not component:
            raise InputError(
                f"{name} replaces fs.{key}; choose another name, and deactivate the old one if it must go"
            )


def _take_objective(found: Additions, objectives: list[Any]) -> None:
    if len(objectives) > 1:
        raise InputError(
            f"the customisation has several objectives: {', '.join(map(short_name, objectives))}"
        )
    for objective in objectives:
        objective.deactivate()
        name = objective.parent_component().local_name
        found.metrics[name], found.objective = objective.expr, (name, objective.sense == maximize)


class _Sorter:
    """Pairs each new equation with a new variable, or else with a freedom that the rules opened."""

    def __init__(self, found: Additions, before: State, after: State) -> None:
        self._found, self._before, self._after = found, before, after
        self._new: list[VarData] = []
        self._freed: list[VarData] = []
        self._pinned: list[VarData] = []
        self._equations: list[ConstraintData] = []
        gone = (entry for key, entry in before.items() if key not in after or not after[key][1][0])
        dropped = [c for c, facts, _ in gone if c.ctype is Constraint and facts[0]]
        found.dropped, found.variables = len(dropped), self._new
        self._dropped = sum(constraint.equality for constraint in dropped)

    def run(self) -> None:
        for key, (component, facts, _) in self._after.items():
            was = self._before[key][1] if key in self._before else None
            if component.ctype is Var and facts != was:
                self._sort_variable(component, was)
            elif component.ctype is Constraint and facts[0] and not (was and was[0]):
                (self._equations.append if component.equality else self._limit)(component)
        settled, spare = dict(self._pairs()), len(self._freed) + self._dropped
        for row, equation in enumerate(self._equations):
            if row in settled or spare > 0:
                spare -= row not in settled
                self._found.definitions.append((equation, settled.get(row)))
            else:
                self._limit(equation)
        for variable in self._pinned:
            spare -= 1
            if spare < 0:
                self._found.limits.append(_limit(short_name(variable), variable, *[variable.value] * 2))
                variable.unfix()
        self._hold({id(variable) for variable in settled.values()}, min(max(spare, 0), len(self._freed)))

    def _sort_variable(self, variable: VarData, was: tuple[Any, ...] | None) -> None:
        if was is None:
            self._new += [] if variable.fixed else [variable]
            return
        was_fixed, old_value, old_bounds, _ = was
        if was_fixed and (not variable.fixed or variable.value != old_value):
            self._found.taken.add(id(variable))
            self._freed += [] if variable.fixed else [variable]
        elif variable.fixed and not was_fixed:
            self._pinned.append(variable)
        if variable.bounds != old_bounds:
            lower, upper = (
                None if new == old else new for new, old in zip(variable.bounds, old_bounds, strict=True)
            )
            variable.bounds = tuple(
                None if new is None else old for new, old in zip(variable.bounds, old_bounds, strict=True)
            )
            self._found.limits.append(_limit(short_name(variable), variable, lower, upper))

    def _pairs(self) -> Iterator[tuple[int, VarData]]:
        columns = {id(variable): column for column, variable in enumerate(self._new)}
        cells = [
            (row, columns[id(variable)])
            for row, equation in enumerate(self._equations if columns else ())
            for variable in identify_variables(equation.body)
            if id(variable) in columns
        ]
        if cells:
            shape = len(self._equations), len(columns)
            incidence = sparse.csr_matrix((np.ones(len(cells)), tuple(np.array(cells).T)), shape=shape)
            matched = maximum_bipartite_matching(incidence, perm_type="column")
            yield from ((row, self._new[column]) for row, column in enumerate(matched) if column >= 0)

    def _hold(self, settled: set[int], freed: int) -> None:
        for variable in self._new:
            if variable.value is None:
                variable.set_value(
                    float(np.clip(1.0, variable.lb, variable.ub if variable.has_ub() else np.inf))
                )
        self._found.choices = [v for v in self._new if id(v) not in settled] + self._freed[:freed]
        for variable in self._found.choices:
            variable.fix()

    def _limit(self, constraint: ConstraintData) -> None:
        constraint.deactivate()
        relation = constraint.expr
        if constraint.equality or isinstance(relation, InequalityExpression):
            left, right = relation.args[:2]
            if is_potentially_variable(left):
                terms = left, right if constraint.equality else None, right
            else:
                terms = right, left, left if constraint.equality else None
        else:
            lower, body, upper = constraint.to_bounded_expression()
            terms = body, lower, upper
        self._found.limits.append(_limit(short_name(constraint), *terms))
        self._found.sources[short_name(constraint)] = constraint


def _limit(name: str, quantity: Term, lower: Term | None, upper: Term | None) -> Limit:
    same = lower is upper
    lower, upper = (b if b is None or is_potentially_variable(b) else float(value(b)) for b in (lower, upper))
    return Limit(name, quantity, lower, lower if same else upper, reason=CUSTOM)
