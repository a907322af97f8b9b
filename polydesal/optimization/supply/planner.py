"""From the relaxation's answer for a box of sizes to a converged plan of the flowsheet."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from polydesal.errors import InfeasibleError
from polydesal.flowsheets.supply import accounts
from polydesal.flowsheets.supply.tariff.calculator import tiers_reached
from polydesal.flowsheets.supply.tariff.rows import has_curved_tariff
from polydesal.optimization.supply.boxes import Added, Box, Boxes
from polydesal.optimization.supply.patterns import Roller
from polydesal.optimization.supply.plan import Plan
from polydesal.optimization.supply.probe import Probe, solve_long
from polydesal.optimization.supply.problem import Problem
from polydesal.optimization.supply.relaxation import Cut, Relaxation
from polydesal.optimization.supply.store_program import StoreProgram
from polydesal.optimization.supply.store_starts import StoreStarts
from polydesal.solver.linear import Outcome
from polydesal.solver.milp import QUICK, solve_linear
from polydesal.unit_models.supply.base import Schedule

log = logging.getLogger(__name__)

MOST_STEPS = 800
"""Up to which the simplex method is the quicker, and a MILP of all the steps is worth its time."""
FEW_STEPS, _LONG = 48, 2000
"""Steps up to which a solve is so quick that starts can be many, and beyond which progress is shown."""
_TINY_WORK = 0.3
_GAIN = 1e-6
"""The relative saving that counts as progress."""
_AROUND = 0.15
"""The room of a fired unit's size in a first LP. With less its prices make a poor cut."""
_NEAR = 0.1
"""Sizes within this share of each other have much the same best pattern."""


class Planner:
    """Asks the relaxation of a problem, has the NLP solve what it proposes, and keeps the ``best`` plan.

    ``rounding`` is the share of the cost that a pattern may lose for being found quickly. Unless it is
    ``wide``, the store's program is tried from one start only, and a second pattern is not laboured.
    """

    def __init__(self, problem: Problem, gap: float, rounding: float = 0.0, *, wide: bool = True) -> None:
        self.problem, self._gap, self._rounding = problem, gap, rounding
        self._rough = not wide
        self._wide = wide and problem.steering.least_cost and problem.network.steps.count <= FEW_STEPS
        self.relaxation = relaxation = Relaxation(problem.relaxed(), min(gap, 0.01) / 2)
        network = relaxation.network
        self.switches = bool(network.switched)
        self.bent = [name for name, fired in relaxation.fired.items() if fired.depends_on_size]
        """The fired units whose relaxation is the tighter, the narrower the range of their size."""
        self.boxes = Boxes(network, list(dict.fromkeys([*relaxation.fired, *relaxation.priced])))
        self.typical_cost = 4 * network.step_cost * network.steps.count
        self.best: Plan | None = None
        self.improving, self.deadline = True, math.inf
        self.work = self.planning_work = 0.0
        """In nominal seconds: all of it, and that of patterns and the NLP."""
        self._figures = problem.figures()
        self._followed: Plan | None = None

    @property
    def cost(self) -> float:
        """The objective of the best plan; infinite while none meets the demands and the limits."""
        return self.best.objective if self.best is not None and self.best.sound else math.inf

    def has_time(self) -> bool:
        """False after the ``deadline``, once there is a sound plan."""
        return self.cost == math.inf or time.perf_counter() < self.deadline

    def begin(self, within: Box, plan: Plan | None = None) -> None:
        """Start a search, in which some sizes have other ranges than the case's."""
        self.root, self._within, self.best, self.improving = self.boxes.root | within, within, plan, True
        self.root |= {
            n: (self.root[n][0], max(self.root[n][0], self.boxes.root[n][1]))
            for n in within
            if self.root[n][1] == math.inf
        }
        self._patterns: dict[bytes, Plan | None] = {}
        self._sizes_tried: list[dict[str, float]] = []
        self._elastic, self._last_resort = self.problem.may_fall_short, False
        self._take_root()
        network = self.problem.network
        program = StoreProgram.of(network) if self.switches and network.steps.stores_close else None
        self._starts = StoreStarts(program, self._allowed, few=self._wide) if program else None

    def required(self, bound: float) -> Plan:
        """The best plan, or the reason why there is none."""
        if self.best is None and bound == math.inf and self.relaxation.is_true:
            raise InfeasibleError(
                "no operation keeps to the units' minimum loads and times, and meets the demands"
            )
        return self.problem.require(self.best)

    def is_current(self) -> bool:
        """Whether the relaxation holds the distiller of the best plan, and any tangent is taken there."""
        if self.best is None or self.best is self._followed:
            return True
        same = all(
            math.isclose(x, self._figures[name], rel_tol=1e-6) for name, x in self.best.figures.items()
        )
        return same and self.relaxation.is_true

    def follow_best(self) -> bool:
        """Make the relaxation current. True if it was not."""
        if self.best is None or self.is_current():
            return False
        self._figures, self._followed = self.best.figures, self.best
        self.relaxation.follow(self.best.sizes, self.best.schedule, self._figures)
        self._take_root()
        return True

    def weight(self, name: str) -> float:
        """About how much a kW of doubt in a fired unit's size matters. A boiler's matters least."""
        unit = self.relaxation.fired[name].unit
        return unit.count * (1.0 if unit.carrier == "power" else 0.3)

    def refine(self) -> bool:
        """Follow the curves more closely from now on. False if that would change nothing."""
        return self.relaxation.refine(self._gap / 30)

    # The relaxation's answers

    def probe(self, box: Box, *, elastic: bool = False, trial: bool = False) -> Probe:
        """That of the box's LP. A ``trial`` need not prove that there is no point."""
        relaxation, base = self.relaxation, self.relaxation.base(box, elastic=elastic or self._elastic)
        long = relaxation.network.steps.count > MOST_STEPS
        tight = base.tightened()
        if long and tight.is_contradictory():
            return Probe(math.inf)
        reach = self._reach if long and not elastic else relaxation.reach(tight)
        boxed = relaxation.boxed(box, base, reach, discrete=False)
        if relaxation.network.steps.count > _LONG:
            log.info("Solving the relaxation of %d steps", relaxation.network.steps.count)
        outcome = (
            solve_long(boxed.program, min(self._gap / 10, 2e-3), trial=trial)
            if long
            else solve_linear(boxed.program)
        )
        self.work += outcome.work
        if outcome.values is None or outcome.duals is None:
            return Probe(outcome.bound)
        values = boxed.lift @ outcome.values
        cut = relaxation.cut(outcome.duals, values, self._root_base, self.boxes.curved)
        answer = replace(self._answer(outcome, values), cut=cut)
        return replace(answer, sizes=self.boxes.without_traces(answer.sizes, box)) if long else answer

    def probe_near(self, sizes: Mapping[str, float], room: float = _AROUND) -> Probe:
        """That of the LP around some sizes, whose prices are nearly the best if the sizes are."""
        boxes, places = self.boxes, self.relaxation.network.places
        sizes = {name: float(np.clip(sizes.get(name, 0.0), *span)) for name, span in self.first_box.items()}
        held = [n for n in boxes.lumpy if boxes.is_built(n, sizes.get(n, 0.0)) or not places[n].part.backup]
        for share in (room, 2.0):
            probe = self.probe(
                boxes.around(sizes, {n: share if n in self.bent else 2.0 for n in held}, self.root),
                trial=True,
            )
            if probe.cut or not set(held) & set(self.bent):  # only those get more room
                break
        return probe

    def added_to(self, cut: Cut) -> Added:
        """What a unit adds to a cut."""
        return partial(self.relaxation.least_added, cut, reach=self._reach)

    def milp(
        self, box: Box, cutoff: float, gap: float, nodes: int, seconds: float = math.inf
    ) -> Callable[[], Probe]:
        """The run of the box's MILP, which another thread may make."""
        relaxation, base = self.relaxation, self.relaxation.base(box, elastic=self._elastic)
        boxed = relaxation.boxed(box, base, relaxation.reach(base.tightened()), discrete=True)
        options = QUICK | {"mip_rel_gap": gap, "mip_max_nodes": nodes, "time_limit": max(seconds, 0.1)}

        def run() -> Probe:
            outcome = solve_linear(boxed.program, options, cutoff)
            if outcome.values is None:
                return Probe(outcome.bound, finished=outcome.bound == math.inf, work=outcome.work)
            return self._answer(outcome, boxed.lift @ outcome.values)

        return run

    # Plans

    def first(self, near: Mapping[str, float] | None) -> Probe | None:
        """Make a first plan, ``near`` any sizes given; and give any LP's answer that will serve as a cut."""
        if has_curved_tariff(self.problem.network):
            self._from_both_ends_of_the_tiers(near)
        if self._starts is not None:
            self._by_program(self._starts, near)
        if near is None or (self.cost < math.inf and not (self.best and self.best.is_bent)):
            return None
        # An LP flatters part load and so favours large sets, whereas these sizes come from a whole pattern.
        probe = self.probe_near(near, 0.0)
        self.try_sizes(probe)
        return None if any(self.root[name][0] < self.root[name][1] for name in self.bent) else probe

    def fall_short(self) -> None:
        """Where no sound plan was found, find the one that falls least short."""
        probe = self.probe(self.root, elastic=True)
        self._sizes_tried, self._patterns, self.improving, self._last_resort = [], {}, True, True
        self.try_sizes(probe)

    def allow_shortfall(self) -> None:
        """Let the relaxation fall short at the penalty from now on. Its bound is still true."""
        self._elastic = True
        self._take_root()

    def try_sizes(self, probe: Probe, near: float = _NEAR / 2) -> None:
        """Find a pattern for an LP's sizes, unless some as ``near`` were tried, and solve it."""
        if probe.values is None or probe.cut is None or not self.improving:
            return
        relaxation, boxes, network = self.relaxation, self.boxes, self.relaxation.network
        box = boxes.around(probe.sizes, dict.fromkeys(relaxation.fired, 0.0), self.root)
        sizes = probe.sizes | {name: box[name][0] for name in relaxation.fired}
        if any(self._alike(sizes, tried, near) for tried in self._sizes_tried):
            return
        self._sizes_tried.append(sizes)
        values: np.ndarray | None = probe.values
        if self.switches:
            box |= dict.fromkeys(self._absent(sizes), (0.0, 0.0))
            base = relaxation.base(box, elastic=True)
            reach = {name: (0 * most, most) for name, (_, most) in self._reach.items()}
            frame = relaxation.frame(base, probe.values, probe.cut, sizes)
            boxed = relaxation.boxed(box, base, reach, discrete=True)
            if network.steps.count > _LONG:
                log.info("Choosing which units run")
            roller = Roller(frame, boxed, network.steps, network.step_cost, self._rounding)
            roller.thorough = not self._rough or self.cost == math.inf
            values = roller.pattern(self.has_time)
            self._planned(math.fsum(roller.work))
        if values is not None and self.has_time():
            found = relaxation.sizes(values) | dict.fromkeys(self._absent(sizes), 0.0)
            self.try_pattern(Probe(-math.inf, values, found))

    def try_pattern(self, probe: Probe) -> None:
        """Have the NLP solve the on and off of an answer."""
        if probe.values is not None and self.improving:
            schedule, absent = self.relaxation.schedule(probe.values), self._absent(probe.sizes)
            plan = self._solve(probe.sizes, schedule, absent)
            if plan is None or not plan.sound:  # the corners may have flattered the others just enough
                self._solve(probe.sizes, schedule, [name for name in absent if name in self.bent])

    def weigh_fixed_sums(self) -> None:
        """Try the best plant without each unit that has a fixed cost, or with it if it has none.

        Whether such a unit pays is often decided by less than the gap.
        """
        places, boxes = self.problem.network.places, self.boxes
        for name in self.relaxation.priced:
            if (
                places[name].part.fixed_cost
                and not self.root[name][0]
                and self.cost < math.inf
                and self.has_time()
            ):
                assert self.best is not None
                sizes = self.best.sizes
                held = [n for n in boxes.lumpy if sizes[n] or not places[n].part.backup]
                box = boxes.around(sizes, {n: _AROUND if n in self.bent else 2.0 for n in held}, self.root)
                probe = self.probe(box | {name: (0.0, 0.0) if sizes[name] else self.root[name]}, trial=True)
                if probe.values is not None:
                    estimate = self._root_base.cost @ probe.values + self._root_base.offset
                    if estimate + sum(probe.flattery.values()) < self.cost:
                        self.try_sizes(probe)

    def polish(self, nodes: int, *, last: bool = False) -> Plan | None:
        """Solve the MILP around the best plan's sizes closely, for as long as that betters it.

        The ``last`` time, on few steps, a saving that the NLP does not bear out calls for finer curves.
        """
        before, exact = None, self._starts is not None and self.best is not None and not self.best.is_bent
        while (
            self.switches
            and not exact
            and self.has_time()
            and self.best is not None
            and self.best is not before
        ):
            before, boxes = self.best, self.boxes
            self.try_sizes(
                self.probe(boxes.around(before.sizes, dict.fromkeys(self.bent, 0.0), self.root)),
                1e-3,
            )
            if self.best is before and nodes:
                shares = {name: _NEAR if name in self.bent else 1.0 for name in boxes.lumpy}
                probe = self.milp(boxes.around(before.sizes, shares, self.root), self.cost, 1e-4, nodes)()
                self.work += probe.work
                self.try_pattern(probe)
                if (
                    last
                    and self._wide
                    and probe.values is not None
                    and probe.work < _TINY_WORK
                    and self.refine()
                ):
                    before = None
        return self.best

    def _from_both_ends_of_the_tiers(self, near: Mapping[str, float] | None) -> None:
        """Where tiers fall, importing much and importing little may each be the best of its kind."""
        for kilowatts in (self.problem.network.scales["power"], 0.0):
            if self.has_time():
                self._patterns, self._sizes_tried, self._followed = {}, [], None
                self.relaxation.assume_import(kilowatts)
                self._take_root()
                probe = self.probe_near(near, 0.0) if near else self.probe(self.root)
                if not self._in_the_tiers_of_the_best(probe):
                    self.try_sizes(probe)

    def _in_the_tiers_of_the_best(self, probe: Probe) -> bool:
        if self.best is None or not self.best.sound or probe.values is None:
            return False
        network = self.relaxation.network
        self.relaxation.schedule(probe.values)
        proposed, best = (
            tiers_reached(network.site.billing, u) for u in (accounts.usage(network), self.best.usage)
        )
        return proposed == best

    def _by_program(self, starts: StoreStarts, near: Mapping[str, float] | None) -> None:
        def plan_for(sizes: Mapping[str, float]) -> Plan | None:
            offered = {
                name: low
                for name, (low, _) in self.boxes.around(
                    sizes, dict.fromkeys(self.root, 0.0), self.root
                ).items()
            }
            sizes, schedule = starts.program.propose(offered, starts.levels)
            return self._solve(
                sizes,
                schedule,
                [n for n in self._absent(sizes) if not self.problem.network.places[n].part.backup],
            )

        long = self.problem.network.steps.count > _LONG
        for sizes in [*([near] if near else []), *(starts.best() if self._wide or not near else [])]:
            plan = plan_for(sizes)
            if plan is not None and plan.is_bent:
                return  # the program knows only the bills
            while (
                not long
                and plan is not None
                and (again := plan_for(plan.sizes))
                and again.is_better(plan, _GAIN)
            ):
                plan = again
        before = None
        while self.best is not None and self.best is not before:
            before = self.best
            for sizes in starts.around(before.sizes):
                plan_for(sizes)

    def _solve(self, sizes: Mapping[str, float], schedule: Schedule, absent: list[str]) -> Plan | None:
        """The NLP's plan for a pattern, with the sizes free within their pieces. None is solved twice."""
        boxes, network = self.boxes, self.problem.network
        bounds = {name: boxes.piece(name, size) for name, size in sizes.items() if boxes.pieces[name][1:]}
        absent = [*absent, *(name for name in network.useless_without(absent) if not self.root[name][0])]
        bounds = self._within | bounds | dict.fromkeys(absent, (0.0, 0.0))
        ons = [np.asarray(schedule[unit.on_column], dtype=int) for unit in network.switched.values()]
        scales = [round(3 * math.log1p(sizes.get(name, 0.0))) for name in self.relaxation.priced]
        key = repr((sorted(bounds.items()), scales)).encode() + b"".join(on.tobytes() for on in ons)
        if key not in self._patterns and all(
            u.keeps_times(on) for u, on in zip(network.switched.values(), ons, strict=True)
        ):
            short = list(network.unmet(schedule))
            doubtful = bool(short) and not (self._elastic or self._last_resort)
            before = self.problem.work
            spare, long = self.cost < math.inf, network.steps.count > MOST_STEPS
            log.debug("a pattern for %s, short of %s", sizes, short)
            seconds = self.deadline - time.perf_counter() if spare and self.deadline < math.inf else None
            plan = self.problem.solve(
                sizes, schedule, bounds, trial=(doubtful or spare) and not long, seconds=seconds
            )
            self._patterns[key] = plan
            self._planned(self.problem.work - before)
            if plan is not None and plan.is_better(self.best, _GAIN):
                self.best = plan
                if network.steps.count > _LONG and plan.sound:
                    log.info("  %.0f USD a year", plan.annual_cost)
        return self._patterns.get(key)

    def _planned(self, work: float) -> None:
        self.work, self.planning_work = self.work + work, self.planning_work + work

    def _take_root(self) -> None:
        self._root_base = self.relaxation.base(self.root, elastic=self._elastic)
        tight = self._root_base.tightened()
        self._reach, allowed = self.relaxation.reach(tight), self.relaxation.allowed_sizes(self.root, tight)
        self.first_box = self.root | {
            name: self.boxes.allowed(name, allowed[name]) or self.root[name] for name in self.boxes.curved
        }
        """The ranges of the sizes, less what the demands and limits plainly rule out."""
        self._allowed = self.root if self.problem.steering.only_prices else allowed

    def _answer(self, outcome: Outcome, values: np.ndarray) -> Probe:
        relaxation = self.relaxation
        return Probe(
            outcome.bound,
            values,
            relaxation.sizes(values),
            relaxation.flattery(values),
            None,
            outcome.finished,
            outcome.work,
        )

    def _absent(self, sizes: Mapping[str, float]) -> list[str]:
        """The lumpy units that are not there, for which none is an optimum of its own."""
        boxes = self.boxes
        return [
            name for name in boxes.lumpy if not boxes.is_built(name, sizes[name]) and not self.root[name][0]
        ]

    def _alike(self, sizes: Mapping[str, float], others: Mapping[str, float], near: float) -> bool:
        boxes = self.boxes
        return all(
            boxes.piece(name, sizes[name]) == boxes.piece(name, others[name])
            and boxes.is_built(name, sizes[name]) == boxes.is_built(name, others[name])
            and (
                name not in self.bent
                or not boxes.is_built(name, sizes[name])
                or math.isclose(sizes[name], others[name], rel_tol=near)
            )
            for name in boxes.lumpy
        )
