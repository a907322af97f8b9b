"""The distiller's design joins the supply plant's NLP, for one number of effects after another."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Mapping
from typing import Any

from pyomo.environ import Constraint, quicksum, value

from polydesal.errors import InfeasibleError, InputError, SolveError
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.part import Place
from polydesal.optimization.integers import Point, candidates
from polydesal.optimization.ranges import read_ranges
from polydesal.optimization.supply.boxes import Box
from polydesal.optimization.supply.goals import Steering
from polydesal.optimization.supply.plan import Plan
from polydesal.optimization.supply.problem import Problem, Solved

log = logging.getLogger(__name__)

_FORCED_SHARE = 0.5


class EffectSearch:
    """Designs the distiller at a ``place``, from a plan in which it is as the case gives it.

    ``make`` gives a new model of the typical days, which a design block can join.
    """

    def __init__(self, place: Place, start: Plan, make: Callable[[], Steering]) -> None:
        self._place, self._start, self._make = place, start, make
        name, given = place.name, place.part.designer(place.name, place.inputs, {})
        self._train = train = given.plant.inputs
        ranges, choices = read_ranges(train, given.vary, f"{name}.vary")
        self.ranges = [span for span in ranges if span.key != "effects"]
        """The train's continuous keys."""
        for key in (
            *choices,
            *(span.key for span in self.ranges if span.whole or train.get(span.key) is None),
        ):
            raise InputError(
                f"{name}.vary.{key}: only effects, and quantities in {name}.train, can be varied"
            )
        self.numbers = next(
            (range(int(span.lower), int(span.upper) + 1) for span in ranges if span.key == "effects"),
            range(train.effects, train.effects + 1),
        )
        self.tried: list[dict[str, Any]] = []
        """A row for each number of effects."""
        self._forced = not start.sizes[name]
        """Only a distiller that runs has a best design, so one that the plan lacks is made to."""

    def best(self) -> Solved:
        """The best design, downhill from the case's own number unless all are to be tried."""
        everything, scores = self._place.inputs.optimize.search == "all", dict[Point, float]()
        design = {span.key: span.write(span.present(self._train)) for span in self.ranges}
        best: Solved | None = None
        for points in candidates(
            [self.numbers], (own := self._train.effects,), scores, everything=everything
        ):
            unbeaten = best is not None and scores.get((own,)) == min(scores.values())
            point = min(points, key=lambda other: abs(other[0] - own)) if unbeaten else points[0]
            tried = self._try(
                point[0], *((best.plan, best.plan.inner_design) if best else (self._start, design))
            )
            scores[point] = tried.plan.objective if tried else math.inf
            best = tried if tried and scores[point] == min(scores.values()) else best
        if best is None:
            raise InfeasibleError(
                f"no MED within {self._place.name}.vary keeps to its limits ({self.tried[0]['status']})"
            )
        return best

    def _try(self, number: int, start: Plan, design: Mapping[str, Any]) -> Solved | None:
        name = self._place.name
        distiller = self._place.part.designer(name, self._place.inputs, {**design, "effects": number})
        try:
            distiller.plant.converge()
        except SolveError:
            distiller.plant.start()  # the optimiser can still move the keys to where the train works
        steering, bounds = self._make(), dict(start.bounds)
        if self._forced:
            bounds = self._force_in(steering.network, bounds)
        problem = Problem(steering, distiller, self.ranges)
        plan = problem.solve(start.sizes, start.schedule, bounds)
        self.tried.append({"effects": number, "status": "solved" if plan else problem.failure})
        if plan is None:
            return None
        gor = value(distiller.figures()["gor"])
        self.tried[-1] |= {
            "annual_cost_usd": plan.annual_cost,
            "gor": gor,
            f"{name}_m3_day": plan.sizes[name],
        }
        log.info("  %d effects: %.0f USD a year", number, plan.annual_cost)
        return Solved(problem, plan)

    def _force_in(self, network: Network, bounds: Box) -> Box:
        """Have it make a share of the water, and give the bounds within which its heat can be supplied."""
        name, site = self._place.name, network.site
        unit, (low, high) = network.units[name], [piece for piece in self._place.part.pieces if piece[1]][-1]
        least = _FORCED_SHARE * min(site.mean(site.demand("water")), high * unit.flow_per_capacity)
        shares = (site.weights / site.weights.sum()).tolist()
        made = quicksum(share * flow for share, flow in zip(shares, unit.output.values(), strict=True))
        network.fs.least_output = Constraint(expr=made >= least)
        return {n: span for n, span in bounds.items() if span[1] or n in network.switched} | {
            name: (low, high)
        }
