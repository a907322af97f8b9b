"""The NLP of a supply plant: its sizes, its MED's design and every step's operation, for one pattern."""

from __future__ import annotations

import logging
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.environ import ConstraintList, Objective, Var, value

from polydesal.errors import ConvergenceError, InfeasibleError
from polydesal.flowsheets.core.equations import Snapshot
from polydesal.flowsheets.supply import accounts
from polydesal.flowsheets.supply.connections import Trade
from polydesal.flowsheets.supply.shortage import describe_shortage
from polydesal.flowsheets.supply.water import Distiller
from polydesal.optimization.limits import Side, active_limits, enforce
from polydesal.optimization.ranges import Range
from polydesal.optimization.supply.goals import Steering
from polydesal.properties.base import Term
from polydesal.records import ActiveLimit
from polydesal.solver import CompiledModel, Solution
from polydesal.unit_models.supply.base import Schedule

log = logging.getLogger(__name__)

IPOPT = {
    "mumps_pivot_order": 6,  # QAMD, which sets the dense columns of the sizes aside
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 50,
    "min_refinement_steps": 0,
    "bound_relax_factor": 1e-9,
    "constr_viol_tol": 1e-8,
    "max_iter": 400,
}
FROM_A_SCHEDULE = {"mu_init": 1e-3, "bound_push": 1e-3, "bound_frac": 1e-3}
_WITHIN_A_PATTERN = {"mu_init": 1e-5, "bound_push": 1e-6, "bound_frac": 1e-6}
"""A concave boiler has a local optimum at each step's zero, which a large barrier would step over."""
FROM_AFAR = {"mu_strategy": "adaptive"}
_TRIAL_ITERATIONS = 70
_NEGLIGIBLE = 1e-6
"""Of a unit's typical size."""


@dataclass(frozen=True, eq=False)
class Plan:
    """A converged solution."""

    objective: float
    """The annual cost with the penalties on what is unmet, by which plans are ranked."""
    annual_cost: float
    sizes: dict[str, float]
    schedule: Schedule
    prices: dict[str, np.ndarray]
    """The marginal price of each carrier in each step, for an hour of one kW or kg/s."""
    peaks: np.ndarray
    """The highest import in each bill."""
    total_prices: dict[str, float]
    """What one more unit of each yearly total adds to the objective."""
    bent: bool
    """Whether a limit or the aim makes the units run for anything but the least bills."""
    active_limits: list[ActiveLimit]
    added: list[float | None]
    """The values of the variables that a rule has added."""
    inner_design: dict[str, Any]
    """The optimised keys of the distiller."""
    inner_state: Snapshot | None


def best_of(*plans: Plan | None) -> Plan | None:
    """The plan with the least objective, of those that converged."""
    return min((plan for plan in plans if plan is not None), key=lambda plan: plan.objective, default=None)


class Problem:
    """Compiled once, and solved for any sizes and pattern. ``ranges`` are the free keys of the ``distiller``.

    ``credit`` is an income that is not among the network's bills.
    """

    def __init__(
        self,
        steering: Steering,
        distiller: Distiller | None = None,
        ranges: Sequence[Range] = (),
        credit: Term = 0.0,
    ) -> None:
        self.steering, self.distiller = steering, distiller
        self.network = network = steering.network
        self._free = [(span, distiller.plant.specified[span.key]) for span in ranges] if distiller else []
        self._sides: list[Side] = []
        model = network.model
        with PauseGC():
            model.goal = Objective(expr=steering.objective() - credit)
        network.scale(model.goal, network.step_cost)
        if distiller is not None:
            self._attach(distiller)
        self._compiled = CompiledModel(
            model, [*network.parameters(), *(v for _, v in self._free)], options=IPOPT, retry=False
        )
        self.failure = ""

    def solve(
        self,
        sizes: Mapping[str, float],
        schedule: Mapping[str, np.ndarray] | None,
        absent: Collection[str] = (),
        *,
        bounds: Mapping[str, tuple[float, float]] | None = None,
        trial: bool = False,
    ) -> Plan | None:
        """The optimum with the schedule's on and off; without a schedule, with fractions of units running.

        ``bounds`` replace those of the case on some sizes. A ``trial`` gives up early. None
        is returned if Ipopt fails.
        """
        network = self.network
        concave = schedule is not None and any(unit.carrier != "power" for unit in network.switched.values())
        attempts = [_WITHIN_A_PATTERN] * concave + [FROM_A_SCHEDULE] * (schedule is not None) + [FROM_AFAR]
        with self._without(absent, bounds or {}), self._free_design():
            for options in [attempts[0] | {"max_iter": _TRIAL_ITERATIONS}] if trial else attempts:
                self._start(sizes, schedule)
                solution = self._compiled.solve(options=options)
                log.debug(
                    "%s in %s iterations: %.9g", solution.message, solution.iterations, solution.objective
                )
                if solution.converged:
                    return self._plan(solution)
                self.failure = solution.message
        return None

    def require(self, plan: Plan | None) -> Plan:
        """The plan, or the error of the last solve if there is none."""
        if plan is None:
            raise ConvergenceError(f"the optimisation did not converge ({self.failure})")
        return plan

    def restore(self, plan: Plan) -> None:
        """Put the model back at a plan."""
        if plan.inner_state is not None:
            plan.inner_state.load()
            self._take_inner_figures()
        for variable, number in zip(self.steering.additions.variables, plan.added, strict=True):
            variable.set_value(number, skip_validation=True)
        self.network.follow(plan.sizes, plan.schedule)

    @contextmanager
    def holding(self, figures: Mapping[str, float]) -> Iterator[None]:
        """Within the block the ratings have these figures, by parameter, and the design block is cut off."""
        fs, links = self.network.fs, self.network.model.component("inner_design")
        held = {name: variable for name in figures if (variable := fs.component(name)) is not None}
        before = self.distiller, self._free, self._sides, {name: v.value for name, v in held.items()}
        self.distiller, self._free, self._sides = None, [], []
        for name, variable in held.items():
            variable.fix(figures[name])
        if links is not None:
            links.deactivate()
        try:
            yield
        finally:
            self.distiller, self._free, self._sides, values = before
            for name, variable in held.items():
                variable.set_value(values[name])
                variable.fixed = links is None or not name.startswith(
                    f"{self.distiller and self.distiller.name}_"
                )
            if links is not None:
                links.activate()

    def _attach(self, distiller: Distiller) -> None:
        network, train = self.network, distiller.plant.model
        if train.parent_block() is not None:
            train.parent_block().del_component(train)
        network.model.add_component(distiller.name, train)
        rows = network.model.inner_design = ConstraintList()
        self._sides = [side for limit in distiller.plant.all_limits for side in enforce(limit, rows)]
        for variable, figure in self._inner_figures():
            variable.unfix()
            rows.add(variable == figure)

    def _inner_figures(self) -> list[tuple[Var, Term]]:
        inner, fs = self.distiller, self.network.fs
        pairs = (
            [(fs.component(f"{inner.name}_{n}"), term) for n, term in inner.figures().items()]
            if inner
            else []
        )
        return [(variable, figure) for variable, figure in pairs if variable is not None]

    def _take_inner_figures(self) -> None:
        for variable, figure in self._inner_figures():
            variable.set_value(value(figure))

    def _start(self, sizes: Mapping[str, float], schedule: Mapping[str, np.ndarray] | None) -> None:
        network = self.network
        self._take_inner_figures()
        within = {
            name: float(np.clip(sizes.get(name, 0.0), unit.capacity.lb, unit.capacity.ub))
            for name, unit in network.equipment.items()
        }
        network.follow(within, schedule or {})
        for name, unit in network.fired.items():
            if schedule is None and name in network.switched:
                unit.relax()

    @contextmanager
    def _without(self, absent: Collection[str], bounds: Mapping[str, tuple[float, float]]) -> Iterator[None]:
        units = self.network.equipment
        idle = {name: unit.idle for name, unit in units.items()}
        for name, unit in units.items():
            unit.capacity.bounds = (0.0, 0.0) if name in absent else bounds.get(name, unit.sizes)
            unit.set_idle(idle[name] or unit.capacity.ub == 0)
        try:
            yield
        finally:
            for name, unit in units.items():
                unit.capacity.bounds = unit.sizes
                unit.set_idle(idle[name])

    @contextmanager
    def _free_design(self) -> Iterator[None]:
        for span, variable in self._free:
            variable.unfix()
            variable.bounds = span.lower, span.upper
        try:
            yield
        finally:
            for _, variable in self._free:
                variable.fix()
                variable.bounds = None, None

    def _plan(self, solution: Solution) -> Plan:
        network, fs, steering, inner = self.network, self.network.fs, self.steering, self.distiller
        limits, bent = (
            self._size_limits(solution) + steering.active(self._compiled, solution),
            steering.bends_operation(),
        )
        held = active_limits(self._sides, self._free, self._compiled, solution) if inner else []
        sizes = network.sizes()
        for name, unit in network.equipment.items():
            if sizes[name] < _NEGLIGIBLE * unit.typical["capacity"] and unit.sizes[0] == 0:
                sizes[name] = 0.0
                unit.set_idle(True)
                unit.resize(0.0)
                unit.follow({})
        prices = {
            carrier: np.array([solution.dual(rows[t]) if t in rows else 0.0 for t in fs.time])
            / network.weights
            for carrier, rows in steering.equations.balances.items()
        }
        if inner and sizes.get(inner.name):
            limits += [replace(limit, name=f"{inner.name}: {limit.name}") for limit in held]
        return Plan(
            solution.objective,
            accounts.annual_cost(network),
            sizes,
            network.schedule(),
            prices,
            accounts.peaks(network),
            steering.total_prices(solution),
            bent,
            [replace(limit, marginal=(limit.marginal or 0.0) / steering.per_unit) for limit in limits],
            [variable.value for variable in steering.additions.variables],
            {span.key: span.write(span.clip(variable.value)) for span, variable in self._free},
            inner.plant.snapshot() if inner else None,
        )

    def _size_limits(self, solution: Solution) -> list[ActiveLimit]:
        """The limits of the case that bind. A unit that is not worth having sits on none."""
        network, limits = self.network, []
        for name, unit in network.equipment.items():
            size, (low, high) = unit.capacity.value, unit.capacity.bounds
            marginal, words = solution.sensitivity(unit.capacity), network.inputs.get(name).size_unit
            if low != high and low > 0 and size < low * (1 + 1e-5) and low == unit.sizes[0]:
                limits.append(ActiveLimit(f"{name}.min_capacity", "lower", low, words, marginal))
            if low != high and high is not None and size > high * (1 - 1e-5):
                limits.append(ActiveLimit(f"{name}.max_capacity", "upper", high, words, marginal))
        for trade, unit in ((place.part, place.unit) for place in network.places.values()):
            if isinstance(trade, Trade) and (most := network.inputs.get(trade.key)) is not None:
                on_limit = [flow for flow in unit.output.values() if flow.value > flow.ub * (1 - 1e-5)]
                if on_limit:
                    marginal = sum(map(solution.sensitivity, on_limit)) * on_limit[0].ub / most
                    limits.append(ActiveLimit(trade.key, "upper", most, trade.key_unit, marginal))
        return limits


@dataclass(frozen=True, eq=False)
class Solved:
    """A plan, with the problem that can hold it."""

    problem: Problem
    plan: Plan
    lower_bound: float | None = None
    """A cost that no plant on these steps can undercut, if one was sought. Infinite if there is no plant."""

    def shortage(self) -> list[str]:
        """The demands that the plan fails to meet, and the limits that it breaks."""
        self.problem.restore(self.plan)
        return describe_shortage(self.problem.network, self.plan.schedule) + self.problem.steering.breaches()

    def checked(self) -> Solved:
        """The same, unless it has a ``shortage``, which is raised."""
        if lines := self.shortage():
            if self.lower_bound is not None and self.lower_bound < math.inf:
                raise ConvergenceError(
                    f"no plant was found, though one may exist. In the best, {'; '.join(lines)}"
                )
            raise InfeasibleError("; ".join(lines))
        return self
