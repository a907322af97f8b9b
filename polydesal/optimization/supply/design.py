"""The best supply plant: a search on typical days, then one NLP over every step."""

from __future__ import annotations

import logging
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from pyomo.common.gc_manager import PauseGC

from polydesal.errors import InfeasibleError
from polydesal.flowsheets.supply import SupplyPlant
from polydesal.flowsheets.supply.equations import Equations
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.shortage import refuse_shortage
from polydesal.flowsheets.supply.site import Site
from polydesal.flowsheets.supply.water import Distiller
from polydesal.inputs.studies import Goals
from polydesal.optimization.aim import Aim
from polydesal.optimization.ranges import Range
from polydesal.optimization.supply.effects import EffectSearch
from polydesal.optimization.supply.goals import COST, Steering
from polydesal.optimization.supply.problem import Plan, Problem, Solved, best_of
from polydesal.optimization.supply.relaxation import Effort, Relaxation
from polydesal.optimization.supply.search import Search, unbuilt
from polydesal.optimization.supply.windows import Guide
from polydesal.unit_models.supply.base import Schedule, Steps

log = logging.getLogger(__name__)

_FEW_STEPS, _MOST_STEPS = 72, 400
"""Up to which the relaxation is solved unasked: for any plant, and for one that the search leaves short."""


class Design:
    """The stages of the study. Without an ``aim`` it is the least cost, and any distiller stays as given.

    Unless it is ``thorough`` and is to ``prove`` its answer, the relaxation only helps a failed search.
    """

    def __init__(
        self, plant: SupplyPlant, aim: Aim | Goals | None = None, *, thorough: bool = True, prove: bool = True
    ) -> None:
        self.plant, self.inputs, self.site, self.ratings = plant, plant.inputs, plant.site, plant.ratings
        self.aim, self._thorough, self._prove = aim or Goals(), thorough, thorough and prove
        self.days = self.site.typical(self.inputs.optimize.typical_days)
        self.notes: list[str] = []
        self.effects: EffectSearch | None = None
        self.distiller: Distiller | None = None
        """The design block, where the optimiser has changed it."""
        given = [
            place.part.designer(name, self.inputs, {}) for name, place in plant.places.items() if place.useful
        ]
        self._varied = next((block.name for block in given if aim and block and block.vary), None)

    def network(
        self,
        site: Site,
        equipment: Collection[str] | None = None,
        *,
        elastic: bool = True,
        steps: Steps | None = None,
    ) -> Network:
        """The variables of the plant, or of some of its equipment, over a site's steps."""
        return Network(
            self.inputs,
            site,
            self.ratings,
            equipment,
            steps=steps,
            elastic=elastic,
            complete=bool(self.plant.rules),
        )

    def steering(self, network: Network) -> Steering:
        """The network's equations, with the plant's rules and the study's aim."""
        with PauseGC():
            return Steering(Equations(network, self.plant.rules), self.aim)

    @cached_property
    def on_days(self) -> Solved:
        """The best plant on the typical days, which for a short site are all its steps."""
        network = self.network(self.days)
        try:
            refuse_shortage(network)
        except InfeasibleError:
            refuse_shortage(self.network(self.site))  # names every hour
            raise
        if self.days is not self.site:
            log.info("Searching on %d typical days", self.days.steps.count // self.days.steps.cycle)
        if self._varied is None:
            return self._searched(network, prove=self._prove)
        solved = self._with_best_distiller(self._searched(network), self._varied)
        if not (self._prove and self.days is self.site):
            return solved
        self._rate_distiller(solved)
        proved = self._proved(solved.problem, solved.plan)
        if proved.plan is solved.plan or self.distiller is None:
            return proved
        self._rate_distiller(proved)  # a better plant has changed the design that the bound held
        return self._proved(proved.problem, proved.plan)

    def on_all_steps(self) -> Solved:
        """Sizes, the distiller's design and the operation together, from the typical days' plant."""
        days = self.on_days
        if self.days is self.site:
            return days
        left_out = self._left_out() | {
            n for n, size in days.plan.sizes.items() if not size and self.inputs.get(n).stays_out
        }
        days_suffice = not days.shortage()
        solved = self._run_through(days, days.plan.sizes.keys() - left_out, self.distiller)
        if days_suffice and solved.shortage():
            solved = self._run_through(solved, days.plan.sizes, self.distiller)
        return solved

    def cost_within(self, larger: Problem) -> float | None:
        """The least cost on all the steps, from the compiled problem of a plant that has more units.

        That saves a compile, but the distiller stays as on the typical days. None if it will not serve.
        """
        days, units = self.on_days, larger.network.equipment
        built = {name for name, size in days.plan.sizes.items() if size}
        if self.days is self.site or not built <= units.keys() or larger.steering.conditions:
            return None
        absent = (units.keys() - self.inputs.candidates.keys()) | self._left_out()
        log.info("Choosing which units run, and solving")
        figures = {
            f"{name}_{key}": number
            for name, rating in self.ratings.items()
            for key, number in rating.figures.items()
        }
        with larger.holding(figures):
            plan = Search(larger).improve(Guide.of(days.plan, self.days.weights), absent)
            return None if plan is None or Solved(larger, plan).shortage() else plan.annual_cost

    def days_plant_on_all_steps(self) -> Solved:
        """The typical days' plant, operated through every step; enlarged if it then falls short."""
        days, plan = self.on_days, self.on_days.plan
        self._rate_distiller(days)
        fixed = {name: (size, size) for name, size in plan.sizes.items()}
        solved = self._run_through(days, [name for name, size in plan.sizes.items() if size], None, fixed)
        if lines := solved.shortage():
            self.notes.append(f"the typical days' plant had to be enlarged: {lines[0].split('. Limits')[0]}")
            at_least = {name: (size, self.inputs.get(name).sizes[1]) for name, size in plan.sizes.items()}
            solved = self._run_through(days, plan.sizes, None, at_least)
        return Solved(
            solved.problem, replace(solved.plan, inner_design=plan.inner_design, inner_state=plan.inner_state)
        )

    def _left_out(self) -> set[str]:
        """A unit with an optimum of its own at zero, which the days have chosen, would only stay there."""
        days = self.on_days
        return {name for name in unbuilt(days.problem.network, days.plan) if not self.inputs.get(name).backup}

    def _on_the_days(self, distiller: Distiller | None, ranges: Sequence[Range]) -> Problem:
        return Problem(self.steering(self.network(self.days)), distiller, ranges)

    def _searched(self, network: Network, *, prove: bool = False) -> Solved:
        problem = Problem(self.steering(network))
        plan = Search(problem).best(thorough=self._thorough)
        if plan is not None and not prove and not Solved(problem, plan).shortage():
            return Solved(problem, plan)
        return self._proved(problem, plan)

    def _proved(self, problem: Problem, plan: Plan | None) -> Solved:
        """The best of the plan and of the relaxation's proposals, with its bound, where it applies."""
        settings, steering, best = self.inputs.optimize, problem.steering, plan
        sound = plan is not None and not Solved(problem, plan).shortage()
        affordable = settings.time_limit or self.days.steps.count <= (_FEW_STEPS if sound else _MOST_STEPS)
        if not affordable or self.plant.rules or steering.aim != Aim(COST):
            return Solved(problem, problem.require(plan))
        relaxation = Relaxation(
            Network(self.inputs, self.days, self.ratings, relaxed=True),
            Effort(settings.gap, settings.time_limit),
        )
        if not relaxation.is_linear:
            return Solved(problem, problem.require(plan))

        tried: set[str] = set()

        def cost() -> float:
            return best.annual_cost if best is not None and not Solved(problem, best).shortage() else math.inf

        def attempt(sizes: dict[str, float], schedule: Schedule) -> float:
            nonlocal best
            absent = {name for name, size in sizes.items() if not size}
            pattern = [
                sorted(absent),
                *(on.tolist() for name, on in schedule.items() if name.endswith("_units_on")),
            ]
            if repr(pattern) in tried:
                return cost()
            tried.add(repr(pattern))
            found = problem.solve(sizes, schedule, absent, trial=sound)
            if found is not None and (
                best is None or found.objective < best.objective - 1e-6 * abs(best.objective)
            ):
                best = found
            return cost()

        bound = relaxation.bound(cost(), attempt)
        if best is None and bound == math.inf:
            raise InfeasibleError(
                "no operation keeps to the units' minimum loads and times, and meets the demands"
            )
        return Solved(problem, problem.require(best), bound)

    def _with_best_distiller(self, given: Solved, name: str) -> Solved:
        search = EffectSearch(given.problem.network.places[name], given.plan, self._on_the_days)
        designed = search.best()
        if not given.plan.sizes[name] and designed.plan.objective >= given.plan.objective:
            return given
        self.effects, self.distiller = search, designed.problem.distiller
        failed = [row for row in search.tried if row["status"] != "solved"]
        self.notes += [
            f"the MED with {row['effects']} effects was passed over ({row['status']})" for row in failed
        ]
        self._rate_distiller(designed)
        if self.days is not self.site and self.inputs.optimize.design_on == "all-steps":
            return designed
        # No later stage will choose the pattern for the distiller as it now is.
        again = self._searched(self.network(self.days)).plan
        problem = self._on_the_days(self.distiller, search.ranges)
        plans = [
            problem.solve(p.sizes, p.schedule, unbuilt(problem.network, p)) for p in (again, designed.plan)
        ]
        return Solved(problem, problem.require(best_of(*plans)))

    def _rate_distiller(self, solved: Solved) -> None:
        if self.distiller is not None:
            solved.problem.restore(solved.plan)
            self.ratings[self.distiller.name] = self.distiller.rating(self.site)

    def _run_through(
        self,
        start: Solved,
        equipment: Collection[str],
        distiller: Distiller | None,
        bounds: Mapping[str, tuple[float, float]] | None = None,
    ) -> Solved:
        log.info("Building the model of %d steps", self.site.steps.count)
        start.problem.restore(start.plan)
        network = self.network(self.site, equipment, elastic=bounds is not None or bool(self.plant.rules))
        problem = Problem(self.steering(network), distiller, self.effects.ranges if self.effects else ())
        log.info("Choosing which units run, and solving")
        guide = Guide.of(start.plan, start.problem.network.weights)
        return Solved(problem, problem.require(Search(problem).from_guide(guide, start.plan.bent, bounds)))
