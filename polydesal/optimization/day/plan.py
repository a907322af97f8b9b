"""A run of steps, joined by their stores, as one nonlinear programme: compiled once and solved many times."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from pyomo.core.base.var import VarData
from pyomo.core.expr import identify_variables
from pyomo.environ import Block, Constraint, ConstraintList, Objective, Suffix, Var

from polydesal.errors import ConvergenceError, InfeasibleError, SolveError
from polydesal.flowsheets.core.day.equations import BROKEN, StepEquations
from polydesal.flowsheets.core.day.timeline import Timeline
from polydesal.limits import display_factor, display_value
from polydesal.optimization.limits import ON_LIMIT
from polydesal.properties.base import Term
from polydesal.records import ActiveLimit
from polydesal.solver import Solution
from polydesal.solver.chain import Chain, Members

# The steps come scaled, and MUMPS's own scaling and pivoting would take most of the time.
_LINEAR = {"mumps_permuting_scaling": 0, "mumps_scaling": 0, "mumps_mem_percent": 200, "mumps_pivot_order": 2}
_TOLERANCES = {"tol": 1e-7, "constr_viol_tol": 1e-8}
"""Finer ones would be lost in the round-off of the steps' own solutions."""
THOROUGH = {"mu_init": 3e-4, "bound_push": 1e-4, "bound_frac": 1e-4, "max_iter": 200}
NEARBY = {"mu_init": 1e-4, "bound_push": 1e-4, "bound_frac": 1e-4, "max_iter": 50}
"""Ipopt can cycle where a store's flow turns. The next try, with another barrier, then does better."""
ADAPTIVE = THOROUGH | {"mu_strategy": "adaptive"}
ROUGH = {"tol": 1e-4, "constr_viol_tol": 1e-5, "mu_init": 1e-3, "bound_push": 1e-2, "bound_frac": 1e-2}
"""Enough for a plan that is made again soon, and whose steps are each solved anew as they are carried out."""

_TIE_BREAK = 5e-4
"""What a setting costs when it is its whole range from the design's, as a share of a step's typical cost.

It settles choices that are all but free, among which Ipopt would wander. More would bias the optimum."""

_FIRST_ROOM = 0.01
"""That the start has within every limit, once the search for the nearest steps has eased them."""

Points = Sequence[np.ndarray]


class Plan:
    """The steps of a timeline, with their settings free and the plant's limits enforced.

    In a ``cyclic`` plan the last step leads into the first. Otherwise the first holdups are given, and
    demands may be left short. The owner adds any rows to ``block.rows`` and then calls ``aim_at``.
    """

    def __init__(self, equations: StepEquations, timeline: Timeline, *, cyclic: bool) -> None:
        self.equations, self.timeline, self.count = equations, timeline, len(timeline.rows)
        self.block = block = timeline.model.plan = Block(concrete=True)
        block.rows, block.scaling_factor = ConstraintList(), Suffix(direction=Suffix.LOCAL)
        steps, held = range(self.count), range(len(equations.typical[equations.holdups]))
        block.given = Var(steps, range(equations.shortfalls.stop))
        block.holdup = Var(range(self.count + (not cyclic)), held)
        block.breach = Var(steps, initialize=0.0, bounds=(0, None))
        block.leniency = Var(initialize=0.0)
        block.leniency.fix()
        block.breach.fix()
        self.holdups = [
            [block.holdup[k % (self.count + (not cyclic)), j] for j in held] for k in range(self.count + 1)
        ]
        """Before each step, and after the last."""
        sizes = list(timeline.fs.size.values())
        self.given = [
            [*(block.given[k, j] for j in range(equations.shortfalls.stop)), *sizes, *self.holdups[k]]
            for k in steps
        ]
        self._cyclic = cyclic
        self._free_the_settings()
        self.sized: dict[str, tuple[float, float]] = {}
        """The stores whose volumes are chosen too, each with its ends."""
        self._chain: Chain | None = None

    def aim_at(self, objective: Term, typical: float) -> None:
        """Set what is made least, with the ``typical`` size of one step's part in it."""
        block, self._typical = self.block, typical
        breach = sum(block.breach.values())
        equations, usual = self.equations, self.equations.given(self.equations.system.reference).tolist()
        moves = sum(
            ((variables[j] - usual[j]) / span) ** 2
            for variables in self.given
            for j, span in enumerate(equations.spans.tolist(), equations.settings.start)
        )
        aimed = (1 - block.leniency) * objective / typical + 100 * block.leniency * breach
        block.goal = Objective(expr=aimed + _TIE_BREAK * moves)
        block.scaling_factor[block.goal] = 1.0
        rows = self.timeline.model.component_data_objects(Constraint, active=True)
        used = {id(v) for term in (objective, *(row.body for row in rows)) for v in identify_variables(term)}
        cells = [(name, cell) for row in self.timeline.rows for name, cell in row.items()]
        named = {name for name, cell in cells if id(cell) in used}
        self._columns = sorted(named | {"running_cost_usd_h", "unmet_cost_usd_h"})

    def solve(
        self, starts: Points, given: np.ndarray, tries: Sequence[Mapping[str, object]]
    ) -> list[np.ndarray]:
        """The best steps, from these ``starts``. ``given`` has a line for each, with what is fixed in it.

        Each of the ``tries`` is a set of Ipopt's options. Raises ``ConvergenceError`` if all of them fail.
        """
        for options in tries:
            while (solution := self._run(starts, given, options)).converged:
                points = self._points(starts, (_TOLERANCES | dict(options))["tol"])
                if not self.equations.enforce_more(points):
                    self.solution = solution
                    return points
        self.failure = solution
        raise ConvergenceError(f"the schedule did not converge ({solution.status}: {solution.message})")

    def nearest(self, starts: Points, given: np.ndarray) -> list[np.ndarray]:
        """Steps within the limits, whatever they cost. If the nearest still break one, that is the error."""
        self.block.leniency.fix(1.0)
        for breach, start in zip(self.block.breach.values(), starts, strict=True):
            breach.fix(_FIRST_ROOM - self.equations.rooms(start).min(initial=0.0))
        self.block.breach.unfix()
        try:
            points = self.solve(starts, given, [THOROUGH | ROUGH])
            breaches = np.array([breach.value for breach in self.block.breach.values()])
        finally:
            self.block.leniency.fix(0.0)
            self.block.breach.fix(0.0)
        if breaches.max() > 10 * ON_LIMIT:
            raise self._blamed(points, int(breaches.argmax()))
        return points

    def worths(self) -> np.ndarray:
        """What one more of each holdup after each step would save, at the last solution."""
        return -self._typical * self._duals()[:, : len(self.holdups[0])]

    def active_limits(self, points: Points) -> Iterator[ActiveLimit]:
        """The limits, and the ends of the settings and sizes, that the last solution sits on."""
        equations, step = self.equations, self.equations.step
        duals = self._typical * self._room_duals()
        for index, point in enumerate(points):
            figures, rooms, clock = equations.figures(point), equations.rooms(point), step.clock(index)
            for k, dual in zip(equations.enforced, duals[index], strict=True):
                limit, side, number, size = equations.sides[k]
                if rooms[k] - limit.margin / size < ON_LIMIT:
                    line, sign = (1, 1) if side == "lower" else (2, -1)
                    bound = display_value(float(figures[line, number]), limit.unit)
                    marginal = float(sign * dual / size / display_factor(limit.unit))
                    yield ActiveLimit(f"{limit.name} at {clock}", side, bound, limit.unit, marginal)
            variables = self.given[index][equations.settings]
            for (name, setting), variable in zip(step.settings.items(), variables, strict=True):
                yield from self._on_an_end(f"{name} at {clock}", variable, setting[1:3], setting.unit)
        for key, ends in self.sized.items():
            yield from self._on_an_end(key, self.timeline.fs.size[key], ends, "m3")

    def _on_an_end(
        self, name: str, variable: VarData, ends: Sequence[float], unit: str
    ) -> Iterator[ActiveLimit]:
        for end in ends:
            if abs(variable.value - end) < ON_LIMIT * (ends[1] - ends[0]):
                marginal = self._typical * self.solution.sensitivity(variable) / display_factor(unit)
                side = "lower" if end == ends[0] else "upper"
                yield ActiveLimit(name, side, display_value(end, unit), unit, marginal)  # type: ignore[arg-type]

    def _free_the_settings(self) -> None:
        equations, factors = self.equations, self.block.scaling_factor
        for variables in self.given:
            factors.update(zip(variables, (1 / equations.typical).tolist(), strict=True))
            for variable in variables[equations.profiles]:
                variable.fix(0.0)
            for variable in variables[equations.shortfalls]:
                variable.bounds = 0.0, 1.0
            for variable, setting in zip(
                variables[equations.settings], equations.step.settings.values(), strict=True
            ):
                variable.bounds = setting.lower, setting.upper
        factors.update(
            zip(self.holdups[-1], (1 / equations.typical[equations.holdups]).tolist(), strict=True)
        )
        for variable in [] if self._cyclic else self.holdups[0]:
            variable.fix(0.0)

    def compile(self) -> Chain:
        """The chain for the limits that are now enforced, with every row of the owner's, active or not."""
        link, block = self.equations.link(self._columns), self.block
        if self._chain is None or self._chain.link is not link:
            members = [
                Members(
                    self.given[k], [*self.holdups[k + 1], *(row[n] for n in self._columns)], block.breach[k]
                )
                for k, row in enumerate(self.timeline.rows)
            ]
            resting = [row for row in block.rows.values() if not row.active]
            block.rows.activate()
            self._chain = Chain(self.timeline.model, link, members, _LINEAR | _TOLERANCES)
            for row in resting:
                row.deactivate()
        return self._chain

    def _run(self, starts: Points, given: np.ndarray, options: Mapping[str, object]) -> Solution:
        equations = self.equations
        self.timeline.load(starts)
        self.timeline.additions.estimate()
        chain = self.compile()
        _put(self.holdups[-1], equations.ends(starts[-1]))
        chain.start(starts)
        for numbers, variables in zip(given, self.given, strict=True):
            _put(variables, numbers)
            asked = dict(zip(equations.step.profiles, numbers.tolist(), strict=False))
            for name, share in zip(equations.step.shortfalls, variables[equations.shortfalls], strict=True):
                (share.unfix if asked[name] and not self._cyclic else partial(share.fix, 0.0))()
        for key, ends in self.sized.items():
            self.timeline.fs.size[key].unfix()
            self.timeline.fs.size[key].bounds = ends
        return chain.compiled.solve(options=options)

    def _points(self, starts: Points, tolerance: Any) -> list[np.ndarray]:
        """Each step of the solution, solved in full."""
        points = [self.compile().point(index, start) for index, start in enumerate(starts)]
        if any(point is None for point in points):
            raise ConvergenceError("a step of the schedule did not converge")
        return [self._on_the_ends(point, tolerance) for point in points if point is not None]

    def _on_the_ends(self, point: np.ndarray, tolerance: float) -> np.ndarray:
        """Ipopt keeps a setting off its end by about its tolerance. Put it there, if that breaks no limit."""
        equations, given = self.equations, self.equations.given(point)
        settings, shares = given[equations.settings], given[equations.shortfalls]
        shares[shares < tolerance] = 0.0
        for end in (equations.lower, equations.upper):
            near = np.abs(settings - end) < tolerance * equations.spans
            settings[near] = end[near]
        moved, reached = equations.system.solve(point, given)
        before, after = (equations.rooms(each).min(initial=0.0) for each in (point, moved))
        return moved if reached and after > min(before, -BROKEN) else point

    def _duals(self) -> np.ndarray:
        return self.compile().by_step(self.solution.duals)

    def _room_duals(self) -> np.ndarray:
        duals = self._duals()
        return duals[:, duals.shape[1] - len(self.equations.enforced) :]

    def _blamed(self, points: Points, index: int) -> SolveError:
        """The error that names the limit of this step which it would help most to ease."""
        equations = self.equations
        broken = equations.rooms(points[index])[equations.enforced] < BROKEN
        limit, side, number, _ = equations.sides[
            equations.enforced[(self._room_duals()[index] + broken).argmax()]
        ]
        quantity, lower, upper = equations.figures(points[index])[:, number].tolist()
        word, bound = ("above", lower) if side == "lower" else ("below", upper)
        return InfeasibleError(
            f"no schedule was found that keeps {limit.name} {word} {limit.show(bound)}; at "
            f"{equations.step.clock(index)} the nearest has {limit.show(quantity)}"
            + (f": {limit.reason}" if limit.reason else "")
        )


def _put(variables: Sequence[VarData], numbers: np.ndarray) -> None:
    for variable, number in zip(variables, numbers.tolist(), strict=True):
        variable.set_value(number, skip_validation=True)
