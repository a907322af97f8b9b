"""The best start-up or change of load, by optimising the moves and the whole trajectory at once."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from polydesal.errors import ConvergenceError, InfeasibleError, SpecificationError
from polydesal.flowsheets.med.dynamic import DynamicMed
from polydesal.flowsheets.med.dynamic.control_inputs import Controller
from polydesal.flowsheets.med.dynamic.plant import march
from polydesal.flowsheets.med.dynamic.schedule import Schedule
from polydesal.flowsheets.med.dynamic.signals import INPUT_COLUMNS
from polydesal.flowsheets.med.dynamic.transient import Transient
from polydesal.optimization.med_control import goals
from polydesal.records import Chart, Panel, Record
from polydesal.solver.horizon import COST_PERIOD_S, Goal, Horizon, Outlook, Stage
from polydesal.solver.stepper import Stepper

log = logging.getLogger(__name__)

_MESH_TOLERANCE = 1e-2
"""The optimiser's elements are those that the plain run takes at this tolerance, cut at every move."""
_COMPARED = (
    "tracking_cost",
    "settling_time_s",
    "limit_violation_s",
    "mean_level_error_m",
    "mean_distillate_error_kg_s",
    "steam_t",
)


def best_transition(plant: DynamicMed) -> Record:
    """The moves are applied to the plant with error control, and that run is the result."""
    study = _Transition(plant)
    plain = study.run(study.schedule)
    moves = study.optimum()
    record = study.run(study.schedule.with_steps(study.times, moves), planned=True)
    record.metrics |= {f"plain_{name}": plain.metrics[name] for name in _COMPARED}
    if not plant.rules and record.metrics["tracking_cost"] > plain.metrics["tracking_cost"] * (1 + 1e-3):
        record.warnings.append(
            "the planned moves do no better than the scenario as written; shorten transition.interval"
        )

    details, runs = record.make_details(), {"optimal": record, "plain": plain}
    columns = {INPUT_COLUMNS[name][0]: series for name, series in moves.items()}
    details.tables["moves"] = pd.DataFrame({"time_s": study.times, **columns})
    details.tables["comparison"] = pd.DataFrame(
        [{"run": name, **{k: run.metrics[k] for k in _COMPARED}} for name, run in runs.items()]
    )
    shown = {"level_1_m": "level of effect 1, m", "distillate_kg_s": "distillate, kg/s"}
    shown |= {column: column.replace("_kg_s", ", kg/s").replace("_", " ") for column in columns}
    traces = [
        run.make_details().tables["transient"][["time_s", *shown]].assign(run=name)
        for name, run in runs.items()
    ]
    details.tables["responses"] = pd.concat(traces, ignore_index=True)
    panels = [
        Panel("responses", "time_s", [c], "step" if c in columns else "line", text, group="run")
        for c, text in shown.items()
    ]
    details.charts.insert(0, Chart("transition", "The optimal moves beside the plain change", panels))
    details.headline += ["comparison", "moves"]
    return record


class _Transition:
    """Aims every level and the distillate at the steady state of the scenario's final inputs."""

    def __init__(self, plant: DynamicMed) -> None:
        self._plant, self.schedule, self._actual = plant, plant.schedule(), plant.actual()
        self._settings = settings = plant.inputs.controller or Controller()
        self._element = element = self._actual.element
        self._names = list(dict.fromkeys(plant.inputs.transition.moves))
        self.times = self._move_times()
        self._final = self.schedule.before(self.schedule.duration, element.input_names)
        end = element.steady_state(self._final)
        if end is None:
            raise InfeasibleError(
                "no steady state was found at the scenario's final inputs, so there is nothing to aim at"
            )

        count, weights = plant.inputs.effects, settings.weights
        scale = goals.FLOW_SCALE * self.schedule.nominal["distillate_set_point"]
        at_end = dict(zip(element.signal_names, element.signals(end)[-1].tolist(), strict=True))
        self._limits = goals.soft_limits(plant.inputs, settings)
        self._unreachable = [g.signal for g in self._limits if not g.lower <= at_end[g.signal] <= g.upper]
        self._aims = [
            Goal("distillate_kg_s", scale, 1.0 if weights.distillate is None else weights.distillate),
            *(Goal(f"level_{i}_m", goals.LEVEL_SCALE, weights.level) for i in range(1, count + 1)),
        ]
        self._aimed = [element.signal_names.index(aim.signal) for aim in self._aims]
        self._targets = np.array([at_end[aim.signal] for aim in self._aims])

    def run(self, schedule: Schedule, *, planned: bool = False) -> Record:
        stepper, run = self._plant.stepper(schedule), Transient(self._actual, schedule.report_times)
        score, cost = goals.Score(self._element.signal_names, self._limits), 0.0
        weights = np.array([aim.weight / aim.scale**2 for aim in self._aims]) / COST_PERIOD_S
        for piece in march(stepper, schedule):
            times, samples = run.add(piece)
            if piece.end > self.times[0]:
                score.add(times, samples, self._targets[[1, 0]])
                cost += float(np.trapezoid((samples[:, self._aimed] - self._targets) ** 2 @ weights, times))
            if run.stopped:
                raise InfeasibleError(
                    f"effect {run.events[-1]['effect']} is {run.events[-1]['event']} at {times[-1]:.5g} s, "
                    "on the way to the final inputs"
                )
        if planned:
            run.refuse_breaches(_MESH_TOLERANCE)
        record = self._plant.finish(run, schedule, stepper)
        record.metrics = {"tracking_cost": cost, **score.metrics(), **record.metrics}
        if self._unreachable:
            passed = ", ".join(self._unreachable)
            record.warnings.append(
                f"the final inputs hold {passed} beyond the limits, which the plan ignores there"
            )
        return record

    def optimum(self) -> dict[str, list[float]]:
        """The value of each move from each of ``times`` on."""
        element, names, nominal = self._element, self._names, self.schedule.nominal
        origin, starts, points = self._mesh()
        actuators = goals.Actuators.of(self._settings, names, nominal)
        kept = [goal for goal in self._limits if goal.signal not in self._unreachable]
        own = goals.rule_objective(self._plant)
        aims = [replace(aim, weight=0.0) for aim in self._aims] if own else self._aims
        limits = [
            *own,
            *goals.rule_limits(self._plant),
            *kept,
            *goals.hard_limits(self._plant.inputs, names, nominal),
        ]
        stage = Stage(element, actuators.moves(self._settings.weights.moves), [*aims, *limits])
        final, moving = self._final[stage.moved], np.isin(starts, self.times)[:, None]
        last = (np.array(starts) == self.times[-1])[:, None]
        outlook = Outlook(
            origin,
            targets=np.pad(self._targets, (0, len(limits))),
            offsets=np.zeros(len(stage.goals)),
            lengths=np.array([point[element.stretch] for point in points]),
            inputs=np.array([point[element.inputs] for point in points]),
            lowest=np.where(last, final, np.minimum(actuators.lowest, final)),
            highest=np.where(last, final, np.maximum(actuators.highest, final)),
            reach=np.where(moving, np.inf, np.zeros(len(names))),
        )
        log.info("optimising %d moves over %d elements", len(self.times) - 1, len(points))
        plan = Horizon(stage, len(points), {"max_iter": 500}).solve(outlook, points)
        if not plan.answer.converged:
            raise ConvergenceError(f"the optimal transition did not converge ({plan.answer.message})")
        chosen = np.clip(plan.moves, outlook.lowest, outlook.highest)[moving[:, 0]]
        return dict(zip(names, chosen.T.tolist(), strict=True))

    def _mesh(self) -> tuple[np.ndarray, list[float], list[np.ndarray]]:
        """The plant before the first move; then each element's start and solution in the plain run."""
        schedule, names = self.schedule, self._element.input_names
        origin = self._plant.start(self._actual, schedule)
        stepper, starts, points = Stepper(self._element, origin, _MESH_TOLERANCE), [], []
        stepper.time = self.times[0]
        for start, end in schedule.spans(self.times):
            if start >= self.times[0]:
                stepper.jump(schedule.after(start, names))
                for piece in stepper.advance(end, schedule.before(end, names)):
                    starts.append(piece.start)
                    points.append(stepper.point)
        return origin, starts, points

    def _move_times(self) -> list[float]:
        schedule, given = self.schedule, self._plant.inputs.transition
        first = 0.0 if self._plant.inputs.scenario.start == "cold" else schedule.first_change()
        if first is None:
            raise SpecificationError(
                "optimize plans a transition, and this scenario has none: add a change, or set "
                'scenario.start = "cold". For the least-cost design, optimise the steady case'
            )
        times = (first + given.interval * np.arange(given.intervals + 1)).tolist()
        span = (
            f"transition.intervals ({given.intervals}) of transition.interval ({given.interval:g} s) "
            f"end at {times[-1]:g} s"
        )
        if times[-1] >= schedule.duration:
            raise SpecificationError(
                f"{span}, which must be before scenario.duration ({schedule.duration:g} s)"
            )
        if max(schedule.corners(self._names), default=0.0) > times[-1]:
            raise SpecificationError(f"{span}, but the scenario goes on changing one of transition.moves")
        return times
