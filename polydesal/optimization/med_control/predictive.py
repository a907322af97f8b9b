"""Nonlinear model-predictive control on the plant's own equations."""

from __future__ import annotations

import numpy as np

from polydesal.optimization.med_control import goals
from polydesal.optimization.med_control.loop import Decision, Loop, Reading, Regulator
from polydesal.solver.horizon import Goal, Horizon, Outlook, Plan, Stage


def make_stage(loop: Loop) -> Stage:
    """One sample of the prediction. Its first two goals are the first level and the distillate."""
    plant, settings, nominal = loop.plant, loop.settings, loop.schedule.nominal
    weights, distillate = settings.weights, nominal["distillate_set_point"]
    own = goals.rule_objective(plant)
    tracking = settings.objective == "tracking" and not own
    for_distillate = (
        float("steam_valve" in settings.moves) if weights.distillate is None else weights.distillate
    )
    aims = [
        Goal("level_1_m", goals.LEVEL_SCALE, weights.level * tracking),
        Goal("distillate_kg_s", goals.FLOW_SCALE * distillate, for_distillate * tracking),
        *own,
    ]
    if not (tracking or own):
        prices = goals.prices(plant, settings)
        revenue = -prices["distillate_kg_s"] * distillate
        aims += [Goal(flow, 1.0, price=goals.MARGIN_WEIGHT * usd / revenue) for flow, usd in prices.items()]
    limits = [
        *goals.soft_limits(plant.inputs, settings),
        *goals.rule_limits(plant),
        *goals.hard_limits(plant.inputs, settings.moves, nominal),
    ]
    moves = goals.Actuators.of(settings, settings.moves, nominal).moves(weights.moves)
    return Stage(plant.train(settings.collocation_points).element, moves, aims + limits)


class Predictive(Regulator):
    """Takes the measured disturbances to stay as they are, and starts each solve from the last plan.

    It is offset-free: whatever the model missed over the last sample is filtered into an unexplained gain
    of each inventory, and into an offset of the distillate, and both are carried through the prediction.
    """

    def __init__(self, loop: Loop, prediction: int, control: int, stage: Stage | None = None) -> None:
        self._settings, self.moves = loop.settings, loop.settings.moves
        self._stage = stage or make_stage(loop)
        self._element = self._stage.element
        self._horizon = Horizon(self._stage, prediction, {"max_iter": loop.settings.max_iterations})
        self._actuators = goals.Actuators.of(loop.settings, self.moves, loop.schedule.nominal)
        self._free = (np.arange(prediction) < control)[:, None]
        self._biases, self._offsets = np.zeros(len(self._element.biases)), np.zeros(len(self._stage.goals))
        self._near = self._element.reference
        self._before: np.ndarray | None = None
        """The plant at the last sample, with the moves that were then applied."""
        self._plan: Plan | None = None

    def decide(self, reading: Reading) -> Decision:
        point = self._estimate(reading)
        later = None if self._plan is None else self._horizon.shifted(self._plan)
        plan = None if point is None else self._solve(point, reading, later)
        present = np.array([reading.inputs[name] for name in self.moves])
        if plan is not None and plan.answer.converged:
            self._plan, fallback = plan, ""
        else:
            cause = "the model has no solution at the readings" if plan is None else plan.answer.message
            remedy = "held the inputs" if later is None else "went on with the last converged plan"
            self._plan, fallback = later, f"{cause}: {remedy}"
        limits = self._actuators
        moves = present if self._plan is None else np.clip(self._plan.moves[0], limits.lowest, limits.highest)
        moves = np.clip(moves, present - limits.reach, present + limits.reach)
        if point is not None:
            point = point.copy()
            point[self._element.inputs[-1, self._stage.moved]] = moves
        self._before = point
        return Decision(moves, 0 if plan is None else plan.answer.iterations, fallback)

    def open_loop_cost(self, reading: Reading) -> float:
        """The optimum of one problem, from a cold start; NaN if there is none."""
        point = self._estimate(reading)
        plan = None if point is None else self._solve(point, reading, None)
        return plan.answer.objective if plan is not None and plan.answer.converged else np.nan

    def _estimate(self, reading: Reading) -> np.ndarray | None:
        element, gain = self._element, self._settings.estimator_gain
        target = self._near.copy()
        target[element.states[-1]] = reading.states
        target[element.inputs[-1]] = [reading.inputs[name] for name in element.input_names]
        if self._before is not None and gain:
            passed = element.held(self._before)
            passed[element.states[-1]], passed[element.stretch] = reading.states, self._settings.sample_time
            explained = element.explanation.solve(passed)
            if explained is not None:
                self._biases += gain * (explained[element.biases] - self._biases)
        target[element.biases] = self._biases
        point = element.consistent.follow(self._near, target)
        if point is not None:
            modelled = element.signals(point)[-1, element.signal_names.index("distillate_kg_s")]
            self._offsets[1] += gain * (reading.distillate - modelled - self._offsets[1])
            self._near = point
        return point

    def _solve(self, point: np.ndarray, reading: Reading, start: Plan | None) -> Plan:
        """From the last plan, and failing that from the plant left to itself."""
        element, limits, count = self._element, self._actuators, self._horizon.count
        inputs, sample = point[element.inputs[-1]], self._settings.sample_time
        outlook = Outlook(
            point,
            targets=np.pad(reading.set_points, (0, len(self._offsets) - 2)),
            offsets=self._offsets,
            lengths=np.full(count, sample),
            inputs=np.broadcast_to(inputs, (count, *element.inputs.shape)),
            lowest=limits.lowest,
            highest=limits.highest,
            reach=self._free * limits.reach,
        )
        if start is not None and (plan := self._horizon.solve(outlook, start)).answer.converged:
            return plan
        drift = [element.held(point)]
        for _ in range(count):
            found = element.following(drift[-1], sample, inputs, insist=True)
            drift.append(drift[-1] if found is None else found)
        return self._horizon.solve(outlook, drift[1:])
