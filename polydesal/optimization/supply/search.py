"""The search over on/off patterns and over which units to have, around the NLP."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import combinations, product

import numpy as np
from scipy.optimize import direct

from polydesal.flowsheets.supply.network import Network
from polydesal.optimization.supply import store_program
from polydesal.optimization.supply.problem import Plan, Problem, best_of
from polydesal.optimization.supply.step_limits import StepLimits
from polydesal.optimization.supply.windows import Guide, Window, rolled_pattern
from polydesal.unit_models.supply.base import Schedule

_WINDOW_HOURS, _KEPT_HOURS = 36, 24
_GAIN = 1e-6
"""The relative saving that counts as progress."""
_SMALL = 48
"""Steps up to which a solve is so quick that the search can be wide."""
_FEW_STEPS = 1500
"""Up to which the pattern and the sizes are improved in turn more than once."""
_RATING_FACTORS = (1.0, 0.75, 1.3)
"""On the ratings at which fractions of units run best."""


class Search:
    """Patterns come from dynamic programming where it applies, and otherwise from a MILP in windows.

    The program knows only the bills, so the MILP is asked too where a limit or the aim bends the operation.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self._network = problem, problem.network
        self._program = store_program.StoreProgram.of(self._network)
        self._small = self._network.steps.count <= _SMALL
        self._tried: dict[bytes, Plan | None] = {}

    def best(self, *, thorough: bool = True) -> Plan | None:
        """The least-cost plant that is found from a cold start, if any solve converges."""
        if not self._network.switched:
            plan = self.problem.solve(self._typical_sizes(), None)
        else:
            plan = self._from_programs(self._program) if self._program else None
            if plan is None or plan.bent:
                self._program = None
                plan = best_of(
                    plan and self.improve(self.guide(plan)), plan, self._from_relaxations(thorough)
                )
        return plan and self._pruned(plan)

    def improve(
        self,
        guide: Guide,
        absent: Collection[str] = (),
        rounds: int | None = None,
        bounds: Mapping[str, tuple[float, float]] | None = None,
    ) -> Plan | None:
        """Alternate between the pattern for the sizes and the sizes for the pattern."""
        best = None
        for _ in range(rounds or (3 if self._network.steps.count <= _FEW_STEPS else 1)):
            sizes, schedule = self._propose(guide)
            switched = self._network.switched.values()
            key = repr((sorted(absent), bounds)).encode() + b"".join(
                schedule[u.on_column].tobytes() for u in switched
            )
            if key not in self._tried:
                self._tried[key] = self.problem.solve(sizes, schedule, absent, bounds=bounds)
            plan = self._tried[key]
            if plan is None or not _better(plan, best):
                return best_of(plan, best)
            best, guide = plan, self.guide(plan)
        return best

    def from_guide(
        self, guide: Guide, bent: bool, bounds: Mapping[str, tuple[float, float]] | None = None
    ) -> Plan | None:
        """The plan that ``improve`` finds from that of other steps, which may have been ``bent``."""
        plan = self.improve(guide, bounds=bounds)
        if self._program is None or not (bent or (plan and plan.bent)):
            return plan
        self._program = None
        return best_of(plan, self.improve(guide if bent or not plan else self.guide(plan), bounds=bounds))

    def guide(self, plan: Plan, sizes: Mapping[str, float] | None = None) -> Guide:
        """The guide of a plan on these steps, with any other sizes."""
        guide = Guide.of(plan, self._network.weights)
        return replace(guide, sizes={**guide.sizes, **(sizes or {})})

    # Patterns

    @cached_property
    def _window(self) -> Window:
        steps = self._network.steps
        count = steps.cycle if steps.repeats else min(steps.covering(_WINDOW_HOURS), steps.count)
        steering = self.problem.steering
        return Window(self._network, count, steering.equations.totals, StepLimits.of(steering), discrete=True)

    def _propose(self, guide: Guide) -> tuple[dict[str, float], Schedule]:
        steps = self._network.steps
        if self._program is not None:
            return self._program.propose(guide.sizes, 161 if self._small else 41)
        whole = steps.repeats or self._window.network.steps.count == steps.count
        initial = {
            store.content_column: guide.sizes.get(name, 0.0) / 2
            if store.initial is None
            else store.initial.value
            for name, store in self._network.stores.items()
        }
        kept = steps.cycle if whole else steps.covering(_KEPT_HOURS)
        return guide.sizes, rolled_pattern(self._window, guide, kept, initial)

    # Starts

    def _typical_sizes(self) -> dict[str, float]:
        return {name: unit.typical["capacity"] for name, unit in self._network.equipment.items()}

    def _from_programs(self, program: store_program.StoreProgram) -> Plan | None:
        """A global search over the sizes with a coarse program; its best distinct points are polished."""
        spans = {name: self.problem.steering.size_span(name) for name in sorted(program.useful_sizes)}
        spans = {
            name: (low, float(np.clip(program.useful_sizes[name], low, high)))
            for name, (low, high) in spans.items()
        }
        free = [name for name, (low, high) in spans.items() if low < high]
        seen: list[tuple[float, np.ndarray]] = []

        def sizes_at(point: np.ndarray) -> dict[str, float]:
            shares = dict(zip(free, point.tolist(), strict=True))
            return {name: low + (high - low) * shares.get(name, 0.0) for name, (low, high) in spans.items()}

        def coarse_cost(point: np.ndarray) -> float:
            seen.append((program.cost(sizes_at(point), 33 if self._small else 13), point.copy()))
            return seen[-1][0]

        if free:
            direct(
                coarse_cost,
                [(0, 1)] * len(free),
                maxfun=(80 if self._small else 20) * len(free),
                locally_biased=False,
            )
        starts: list[np.ndarray] = []
        for _, point in sorted(seen, key=lambda entry: entry[0]) or [(0.0, np.zeros(0))]:
            if len(starts) < (6 if self._small else 2) and all(np.abs(point - s).max() > 0.1 for s in starts):
                starts.append(point)
        best = best_of(*(self.improve(Guide(sizes_at(point))) for point in starts))
        while best is not None and self._small:
            nearby = best_of(*(self.improve(Guide(sizes), rounds=1) for sizes in _around(best, spans, free)))
            if nearby is None or not _better(nearby, best):
                break
            best = nearby
        return best

    def _from_relaxations(self, thorough: bool) -> Plan | None:
        """From the optimum with fractions of units running, for each set of the prime movers."""
        network, problem = self._network, self.problem
        movers = [name for name, unit in network.switched.items() if unit.carrier == "power"]
        optional = [name for name in movers if network.units[name].sizes[0] == 0]
        best, started = None, set()
        for left_out in (c for n in range(len(movers) or 1) for c in combinations(optional, n)):
            relaxed = problem.solve(self._typical_sizes(), None, left_out)
            built = frozenset(name for name in movers if relaxed and relaxed.sizes[name])
            if relaxed is None or built in started or (best and relaxed.objective >= best.objective):
                continue
            started.add(built)
            sized = [name for name in built if network.inputs.get(name).capacity is None]
            for factor in _RATING_FACTORS if sized and thorough else (1.0,):
                sizes = {
                    name: float(np.clip(factor * relaxed.sizes[name], *problem.steering.size_span(name)))
                    for name in sized
                }
                best = best_of(best, self.improve(self.guide(relaxed, sizes), {*movers} - built, 1))
        if best is None:
            return None
        without = {name for name in movers if not best.sizes[name]}
        return best_of(best, self.improve(self.guide(best), without, 3 if thorough else 1))

    def _pruned(self, plan: Plan) -> Plan:
        """Try the plant without each lumpy unit."""
        network = self._network
        for name, unit in network.equipment.items():
            if _is_lumpy(network, name) and plan.sizes[name] and unit.sizes[0] == 0:
                without = self.problem.solve(
                    plan.sizes, plan.schedule, unbuilt(network, plan) | {name}, trial=True
                )
                if without is not None and without.objective <= plan.objective:
                    plan = without
        return plan


def unbuilt(network: Network, plan: Plan) -> set[str]:
    """The lumpy units that a plan does without."""
    return {name for name, size in plan.sizes.items() if not size and _is_lumpy(network, name)}


def _is_lumpy(network: Network, name: str) -> bool:
    """Whether idling or an economy of scale makes having the unit, and not having it, separate optima."""
    return name in network.switched or network.places[name].part.economy_of_scale


def _better(plan: Plan, than: Plan | None) -> bool:
    return than is None or plan.objective < than.objective - _GAIN * abs(than.objective)


def _around(
    plan: Plan, spans: Mapping[str, tuple[float, float]], free: list[str]
) -> Iterator[dict[str, float]]:
    """The plan's sizes with one of them moved."""
    for name, factor in product(free, (0.8, 0.93, 1.07, 1.25)):
        moved = float(np.clip(factor * plan.sizes[name], *spans[name]))
        yield {other: plan.sizes[other] for other in spans} | {name: moved}
