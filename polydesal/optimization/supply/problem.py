"""The NLP of a supply plant: its sizes, its MED's design and every step's operation, for one pattern."""

from __future__ import annotations

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.environ import ConstraintList, Objective, value

from polydesal.errors import ConvergenceError, InfeasibleError
from polydesal.flowsheets.steady import Snapshot
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.shortage import PURCHASES, describe_shortage
from polydesal.flowsheets.supply.water import Distiller
from polydesal.optimization.continuous import active_limits, enforce
from polydesal.optimization.ranges import Range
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
    co2_price: float = 0.0
    """Of the cap, in USD/kg."""
    co2_excess: float = 0.0
    """kg over the cap."""
    active_limits: list[ActiveLimit] = field(default_factory=list)
    med_design: dict[str, Any] = field(default_factory=dict)
    med_state: Snapshot | None = None


def best_of(*plans: Plan | None) -> Plan | None:
    return min((plan for plan in plans if plan is not None), key=lambda plan: plan.objective, default=None)


class Problem:
    """Compiled once, and solved for any sizes and pattern. ``ranges`` are the free keys of the ``distiller``.

    ``credit`` is an income that is not among the network's bills.
    """

    def __init__(
        self,
        network: Network,
        distiller: Distiller | None = None,
        ranges: Sequence[Range] = (),
        credit: Any = 0.0,
    ) -> None:
        self.network, self.distiller = network, distiller
        self._free = [(span, distiller.plant.specified[span.key]) for span in ranges] if distiller else []
        self._sides: list[Any] = []
        model = network.model
        with PauseGC():
            running = network.add_equations()
        model.annual_cost = Objective(
            expr=network.capital_charge * network.fs.costing.capital() + running - credit
        )
        network.scale(model.annual_cost, network.step_cost)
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
        concave = schedule is not None and "boiler" in network.switched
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
        if plan is None:
            raise ConvergenceError(f"the optimisation did not converge ({self.failure})")
        return plan

    def restore(self, plan: Plan) -> None:
        """Put the model back at a plan."""
        if plan.med_state is not None:
            plan.med_state.load()
            self._take_med_figures()
        self.network.follow(plan.sizes, plan.schedule)

    @contextmanager
    def holding_med(self, figures: Mapping[str, float]) -> Iterator[None]:
        """Within the block the MED has these figures of a ``Rating``, and its design block is cut off."""
        fs, links = self.network.fs, self.network.model.component("med_design")
        held = {name: variable for name in figures if (variable := fs.component(f"med_{name}")) is not None}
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
                variable.fixed = links is None
            if links is not None:
                links.activate()

    def _attach(self, distiller: Distiller) -> None:
        network, train = self.network, distiller.plant.model
        if train.parent_block() is not None:
            train.parent_block().del_component(train)
        network.model.med = train
        rows = network.model.med_design = ConstraintList()
        self._sides = [side for limit in distiller.plant.all_limits for side in enforce(limit, rows)]
        for variable, figure in self._med_figures():
            variable.unfix()
            rows.add(variable == figure)

    def _med_figures(self) -> list[tuple[Any, Any]]:
        figures = self.distiller.figures() if self.distiller else {}
        pairs = [(self.network.fs.component(f"med_{name}"), figure) for name, figure in figures.items()]
        return [(variable, figure) for variable, figure in pairs if variable is not None]

    def _take_med_figures(self) -> None:
        for variable, figure in self._med_figures():
            variable.set_value(value(figure))

    def _start(self, sizes: Mapping[str, float], schedule: Mapping[str, np.ndarray] | None) -> None:
        network = self.network
        self._take_med_figures()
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
        network, fs = self.network, self.network.fs
        limits = self._size_limits(solution)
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
            for carrier, rows in network.balances.items()
        }
        capped = fs.component("co2_cap") is not None
        co2_price = max(-solution.dual(fs.co2_cap), 0.0) if capped else 0.0
        if co2_price > 1e-6 * network.price:
            limits.append(
                ActiveLimit(
                    "emissions.cap", "upper", network.inputs.get("emissions.cap"), "t", -1e3 * co2_price
                )
            )
        if sizes.get("med"):
            limits += [
                ActiveLimit(f"med: {a.name}", a.side, a.value, a.unit, a.marginal)
                for a in active_limits(self._sides, self._free, solution)
            ]
        return Plan(
            solution.objective,
            network.annual_cost(),
            sizes,
            network.schedule(),
            prices,
            network.peaks(),
            co2_price,
            fs.co2_excess.value if capped else 0.0,
            limits,
            {span.key: span.write(span.clip(variable.value)) for span, variable in self._free},
            self.distiller.plant.snapshot() if self.distiller else None,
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
        for name, (key, words) in PURCHASES.items():
            most = network.inputs.get(key)
            if name in network.units and most is not None:
                flows = network.units[name].output.values()
                on_limit = [flow for flow in flows if flow.value > flow.ub * (1 - 1e-5)]
                if on_limit:
                    marginal = sum(map(solution.sensitivity, on_limit)) * on_limit[0].ub / most
                    limits.append(ActiveLimit(key, "upper", most, words, marginal))
        return limits


@dataclass(frozen=True, eq=False)
class Solved:
    """A plan, with the problem that can hold it."""

    problem: Problem
    plan: Plan

    def shortage(self) -> list[str]:
        """What the plan fails to deliver."""
        network = self.problem.network
        self.problem.restore(self.plan)
        lines = describe_shortage(network, self.plan.schedule)
        cap = network.inputs.emissions.cap
        if cap is not None and self.plan.co2_excess > 1e-6 * max(1e3 * cap, network.yearly_co2()):
            lines.append(
                f"emissions.cap = {cap:g} t cannot be kept: the least that was found is "
                f"{network.yearly_co2() / 1e3:.5g} t a year"
            )
        return lines

    def checked(self) -> Solved:
        if lines := self.shortage():
            raise InfeasibleError("; ".join(lines))
        return self
