"""The NLP of a supply plant: its sizes, its MED's design and every step's operation, for one pattern."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.environ import ConstraintList, Objective, Var, value

from polydesal.errors import ConvergenceError, InfeasibleError
from polydesal.flowsheets.supply import accounts
from polydesal.flowsheets.supply.connections import Trade
from polydesal.flowsheets.supply.loop import DRIVING, LOOP
from polydesal.flowsheets.supply.shortage import describe_shortage
from polydesal.flowsheets.supply.water import Distiller
from polydesal.optimization.limits import Side, active_limits, enforce
from polydesal.optimization.ranges import Range
from polydesal.optimization.supply.goals import Steering
from polydesal.optimization.supply.ipopt_options import (
    FROM_A_SCHEDULE,
    FROM_AFAR,
    IPOPT,
    ON_AN_EDGE,
    ON_MANY_STEPS,
    WITHIN_A_PATTERN,
)
from polydesal.optimization.supply.loop_design import LoopDesign
from polydesal.optimization.supply.plan import Plan
from polydesal.properties.base import Term
from polydesal.records import ActiveLimit
from polydesal.solver import CompiledModel, Solution
from polydesal.solver.tangents import solve_by_tangents
from polydesal.unit_models.supply.base import SupplyUnitData

log = logging.getLogger(__name__)

INTERRUPTED = "Ctrl-C"

_MANY_STEPS = 1000
_TRIAL_ITERATIONS = 120
_NEGLIGIBLE = 1e-6
"""Of a unit's typical size."""


class Problem:
    """Compiled once, and solved for any sizes and pattern. ``ranges`` are the free keys of the ``distiller``.

    With ``steering.stock_values`` it is an operation, in which a demand may go unmet at its price.
    """

    def __init__(
        self,
        steering: Steering,
        distiller: Distiller | None = None,
        ranges: Sequence[Range] = (),
    ) -> None:
        self.steering, self.distiller = steering, distiller
        self.network = network = steering.network
        self._free = [(span, distiller.plant.specified[span.key]) for span in ranges] if distiller else []
        self._sides: list[Side] = []
        model = network.model
        with PauseGC():
            model.goal = Objective(expr=steering.objective())
        network.scale(model.goal, network.step_cost)
        if distiller is not None:
            self._attach(distiller)
        self._loop = LoopDesign(network, with_distiller=distiller is not None)
        self._compiled = CompiledModel(
            model,
            [*network.parameters(), *(v for _, v in self._free)],
            options=IPOPT,
            retry=False,
            stencil=network.stencil,
        )
        self._design = distiller.plant.snapshot() if distiller else None
        """The last design of a distiller that was built. One that is not built has no best design."""
        self._concave = any(unit.carrier != "power" for unit in network.switched.values())
        self._long_and_convex = network.steps.count > _MANY_STEPS and not self._concave
        self.failure = ""
        self.work = 0.0
        """That of its solves so far, in nominal seconds."""
        self.may_fall_short = steering.stock_values is not None

    def relaxed(self) -> Steering:
        """The same aim and rules on the relaxed twin of its network, with its present figures."""
        twin = self.network.relaxed_twin()
        for name, number in self.figures().items():
            twin.parameter(name).set_value(number)
        with PauseGC():
            return self.steering.of(twin)

    def figures(self) -> dict[str, float]:
        """The present figures of the design block and of the loop, by the name of their parameter."""
        pairs = [*self._inner_figures(), *((variable, variable) for _, variable in self._loop.free)]
        return {variable.local_name: float(value(figure)) for variable, figure in pairs}

    def solve(
        self,
        sizes: Mapping[str, float],
        schedule: Mapping[str, np.ndarray],
        bounds: Mapping[str, tuple[float, float]],
        *,
        trial: bool = False,
        seconds: float | None = None,
    ) -> Plan | None:
        """The optimum with the schedule's on and off; None if Ipopt fails.

        ``bounds`` replace those of the case on some sizes. A ``trial`` gives up early, and any solve
        after ``seconds``.
        """
        first = FROM_A_SCHEDULE | (ON_MANY_STEPS if self._long_and_convex else {})
        attempts: list[dict[str, Any]] = [
            *[WITHIN_A_PATTERN] * self._concave,
            first,
            FROM_AFAR | ON_AN_EDGE,
        ]
        attempts = [attempts[0] | {"max_iter": _TRIAL_ITERATIONS}] if trial else attempts
        vanished, plan = dict[str, tuple[float, float]](), None
        while True:
            with self._within({**bounds, **vanished}), self._freed(design := self._open_design()):
                if (solution := self._converged(sizes, schedule, attempts, seconds)) is None:
                    return plan
                traces, misled = self._traces(designed=bool(design))
                found = self._plan(solution, bounds)
            if not traces:
                return found
            sizes, schedule, plan = found.sizes, found.schedule, None if misled else found
            vanished |= dict.fromkeys(traces, (0.0, 0.0))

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
        for _, variable in self._loop.free:
            variable.set_value(plan.figures[variable.local_name])
        for variable, number in zip(self.steering.additions.variables, plan.added, strict=True):
            variable.set_value(number, skip_validation=True)
        self.network.follow(plan.sizes, plan.schedule)

    def _converged(
        self,
        sizes: Mapping[str, float],
        schedule: Mapping[str, np.ndarray],
        attempts: Sequence[dict[str, Any]],
        seconds: float | None,
    ) -> Solution | None:
        held = all(variable.fixed for _, variable in [*self._free, *self._loop.free])
        if self._long_and_convex and self.network.stencil is not None and held:
            self._start(sizes, schedule)
            found, work = solve_by_tangents(self._compiled, seconds)
            self.work += work
            if found is not None:
                return found
        for options in attempts:
            self._start(sizes, schedule)
            solution = self._compiled.solve(options=options, time_limit=seconds)
            self.work += 0.03 + 3e-6 * ((solution.iterations or 0) + 10) * len(solution.values)
            log.debug("%s in %s iterations: %.9g", solution.message, solution.iterations, solution.objective)
            if solution.converged:
                return solution
            self.failure = solution.message
        return None

    def _open_design(self) -> list[tuple[Range, Var]]:
        """The keys that matter to the units which may be built. An absent distiller keeps its last design."""
        possible = {name: not unit.idle for name, unit in self.network.equipment.items()}
        design = self._free if self.distiller is not None and possible[self.distiller.name] else []
        if not design and self._design is not None:
            self._design.load()
        return [*design, *(self._loop.free if self.network.uses_loop(possible) else ())]

    def _traces(self, *, designed: bool) -> tuple[list[str], bool]:
        """The units that are all but absent, if the rest must be solved again without them.

        That is so where their flows would be missed in a balance, where they leave another unit useless, or
        where another gains from the temperature of an absent distiller. The second value tells the last.
        """
        network, inner = self.network, self.distiller
        units = {name: unit for name, unit in network.equipment.items() if not unit.idle}
        faint = {
            n: unit.capacity.value / unit.typical["capacity"]
            for n, unit in units.items()
            if _is_negligible(unit)
        }
        misled = (
            designed
            and inner is not None
            and inner.name in faint
            and network.fs.component(f"{inner.name}_{DRIVING}") is not None
            and any(network.places[n].part.held_keys(network.places[n]) for n in units.keys() - faint.keys())
        )
        useless = network.useless_without([*faint, *(network.equipment.keys() - units.keys())])
        left_over = [n for n in useless if n in units.keys() - faint.keys() and not units[n].capacity.lb]
        again = misled or left_over or sum(faint.values()) > _NEGLIGIBLE / 20
        return [*faint, *left_over] if again else [], misled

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

    def _start(self, sizes: Mapping[str, float], schedule: Mapping[str, np.ndarray]) -> None:
        network = self.network
        self._take_inner_figures()
        within = {
            name: float(np.clip(sizes.get(name, 0.0), unit.capacity.lb, unit.capacity.ub))
            for name, unit in network.equipment.items()
        }
        network.follow(within, schedule)

    @contextmanager
    def _within(self, bounds: Mapping[str, tuple[float, float]]) -> Iterator[None]:
        units = self.network.equipment
        idle = {name: unit.idle for name, unit in units.items()}
        for name, unit in units.items():
            unit.capacity.bounds = bounds.get(name, unit.sizes)
            unit.set_idle(idle[name] or unit.capacity.ub == 0)
        try:
            yield
        finally:
            for name, unit in units.items():
                unit.capacity.bounds = unit.sizes
                unit.set_idle(idle[name])

    @contextmanager
    def _freed(self, keys: Sequence[tuple[Range, Var]]) -> Iterator[None]:
        absent = self.distiller is not None and self.network.units[self.distiller.name].idle
        rows = [side.constraint for side in (*self._sides, *self._loop.sides)] if absent and not keys else []
        for row in rows:  # a held design on its limits would leave the solver no room
            row.deactivate()
        for span, variable in keys:
            variable.unfix()
            variable.bounds = span.lower, span.upper
        try:
            yield
        finally:
            for row in rows:
                row.activate()
            for _, variable in keys:
                variable.fix()
                variable.bounds = None, None

    def _plan(self, solution: Solution, bounds: Mapping[str, tuple[float, float]]) -> Plan:
        network, steering, inner = self.network, self.steering, self.distiller
        limits = self._size_limits(solution) + steering.active(self._compiled, solution)
        free = [(span, variable) for span, variable in self._free if not variable.fixed]
        held = active_limits(self._sides, free, self._compiled, solution) if inner else []
        sizes = network.sizes()
        for name, unit in network.equipment.items():
            if _is_negligible(unit):
                sizes[name] = 0.0
                unit.set_idle(True)
                unit.resize(0.0)
                unit.follow({})
        if network.uses_loop(sizes):
            limits += active_limits(self._loop.sides, self._loop.free, self._compiled, solution)
        elif self._loop.free:  # it has no best spread
            self._loop.free[0][1].set_value(network.ratings[LOOP].figures["spread"])
        prices = {
            carrier: solution.each_dual(rows) / network.weights
            for carrier, rows in steering.equations.balances.items()
        }
        if inner and sizes.get(inner.name):
            limits += [replace(limit, name=f"{inner.name}: {limit.name}") for limit in held]
            self._design = inner.plant.snapshot()
        elif self._design is not None:
            self._design.load()
            self._take_inner_figures()
        schedule = network.schedule()
        return Plan(
            solution.objective,
            accounts.annual_cost(network),
            sizes,
            dict(bounds),
            schedule,
            prices,
            accounts.usage(network),
            steering.total_prices(solution),
            [replace(limit, marginal=(limit.marginal or 0.0) / steering.per_unit) for limit in limits],
            [variable.value for variable in steering.additions.variables],
            {span.key: span.write(span.clip(variable.value)) for span, variable in self._free},
            self._design,
            self.figures(),
            self.may_fall_short or not (network.unmet(schedule) or steering.breaches()),
            steering.bends_operation(),
        )

    def _size_limits(self, solution: Solution) -> list[ActiveLimit]:
        """The limits of the case that bind. A unit that is not worth having sits on none."""
        network, limits = self.network, []
        for name, unit in network.equipment.items():
            size, (low, high) = unit.capacity.value, unit.capacity.bounds
            marginal, part = solution.sensitivity(unit.capacity), network.places[name].part
            keys, words = (
                {part.smallest_capacity: "smallest_capacity", unit.sizes[0]: "min_capacity"},
                part.size_unit,
            )
            if low != high and low > 0 and size < low * (1 + 1e-5) and low in keys:
                limits.append(ActiveLimit(part.key(name, keys[low]), "lower", low, words, marginal))
            if low != high and high is not None and size > high * (1 - 1e-5):
                limits.append(ActiveLimit(part.key(name, "max_capacity"), "upper", high, words, marginal))
        for trade, unit in ((place.part, place.unit) for place in network.places.values()):
            if isinstance(trade, Trade) and (most := network.inputs.get(trade.key)) is not None:
                on_limit = [flow for flow in unit.output.values() if flow.value > flow.ub * (1 - 1e-5)]
                if on_limit:
                    marginal = sum(map(solution.sensitivity, on_limit)) * on_limit[0].ub / most
                    limits.append(ActiveLimit(trade.key, "upper", most, trade.key_unit, marginal))
        return limits


def _is_negligible(unit: SupplyUnitData) -> bool:
    return bool(
        unit.capacity.value < _NEGLIGIBLE * unit.typical["capacity"] and unit.sizes and not unit.sizes[0]
    )


@dataclass(frozen=True, eq=False)
class Solved:
    """A plan, with the problem that can hold it."""

    problem: Problem
    plan: Plan
    lower_bound: float = -math.inf
    """An objective that no plant on these steps can undercut. It is infinite if there is no plant."""
    stopped: str = ""
    """What ended the search before its time, if anything did."""

    def shortage(self) -> list[str]:
        """The demands that the plan fails to meet, and the limits that it breaks."""
        self.problem.restore(self.plan)
        return describe_shortage(self.problem.network, self.plan.schedule) + self.problem.steering.breaches()

    def uninterrupted(self) -> Solved:
        """The same, unless Ctrl-C ended its search, which is then passed on."""
        if self.stopped == INTERRUPTED:
            raise KeyboardInterrupt
        return self

    def checked(self) -> Solved:
        """The same, unless it has a ``shortage``, which is raised."""
        if not self.plan.sound:
            lines = self.shortage()
            if self.lower_bound < math.inf:
                raise ConvergenceError(
                    f"no plant was found, though one may exist. In the best, {'; '.join(lines)}"
                )
            raise InfeasibleError("; ".join(lines))
        return self
