"""A short transient as one ``pyomo.dae`` system, for any solver."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from polydesal.errors import InputError
from polydesal.flowsheets.core.rules import Rule
from polydesal.flowsheets.med import MedPlant
from polydesal.flowsheets.med.dynamic.inputs import DynamicInputs
from polydesal.flowsheets.med.dynamic.model import DynamicTrain
from polydesal.flowsheets.med.dynamic.schedule import Schedule, grid
from polydesal.solver import CompiledModel
from polydesal.solver.dae import Element, by_time
from polydesal.solver.stepper import Piece, Stepper

_MOST_EFFECT_POINTS = 1500
"""Effects times time points. Each takes some hundredths of a second to build, and a megabyte."""


def solve_at_once(
    inputs: DynamicInputs,
    plant: DynamicTrain,
    design: MedPlant,
    schedule: Schedule,
    stepper: Stepper,
    rules: Sequence[Rule],
) -> tuple[DynamicTrain, Iterator[Piece]]:
    """The solved model of the whole run, and its elements, which move ``stepper`` along as they are read."""
    element, step = plant.element, inputs.dynamics.step or schedule.duration
    most = _MOST_EFFECT_POINTS // (len(element.weights) * inputs.effects)
    if schedule.duration / step + len(schedule.corners()) > most:
        raise InputError(
            f'dynamics.method = "simultaneous" takes at most {most} elements for this plant: lengthen '
            f"dynamics.step ({step:g} s), shorten scenario.duration ({schedule.duration:g} s) "
            'or use "stepping"'
        )
    spans = list(schedule.spans(grid(schedule.duration, step).tolist()))
    times = [0.0, *(end for _, end in spans)]
    whole = DynamicTrain(
        inputs, design, len(element.weights), times=times, fouling=plant.fouling, rules=rules
    )
    twins = _twins(element, whole)
    _write(element, twins, list(_held(element, stepper.point, schedule, spans)))
    compiled = CompiledModel(whole.model, retry=False)
    if not compiled.solve(options={"max_iter": 20}).converged:
        _write(element, twins, list(_marched(element, stepper.point, schedule, spans)))
        compiled.solve().require("the transient")

    def pieces() -> Iterator[Piece]:
        for (start, end), variables in zip(spans, twins, strict=True):
            stepper.jump(schedule.after(start, element.input_names))
            point = np.array([variable.value for variable in variables], dtype=float)
            point[element.stretch] = end - start
            yield stepper.accept(point, end)

    return whole, pieces()


def _twins(element: Element, whole: DynamicTrain) -> list[list[Any]]:
    """For each element of the whole model, its variables in the order of the compiled element's."""
    nodes, times = list(element.dae.time), list(whole.fs.time)
    small, large = by_time(element.dae.model, element.dae.time), by_time(whole.model, whole.fs.time)
    places = {id(variable): (key, t) for key, series in small.items() for t, variable in series.items()}
    found = []
    for first in range(0, len(times) - 1, len(nodes) - 1):
        moments = {None: None, **dict(zip(nodes, times[first:], strict=False))}
        found.append(
            [large[key][moments[t]] for key, t in (places[id(v)] for v in element.problem.variables)]
        )
    return found


def _write(element: Element, twins: Sequence[Sequence[Any]], points: Sequence[np.ndarray]) -> None:
    for variables, point in zip(twins, points, strict=True):
        for column, (variable, number) in enumerate(zip(variables, point.tolist(), strict=True)):
            if column != element.stretch:
                variable.set_value(number, skip_validation=True)


def _held(
    element: Element, start: np.ndarray, schedule: Schedule, spans: Sequence[tuple[float, float]]
) -> Iterator[np.ndarray]:
    """The first state throughout, under the scenario's inputs."""
    for first, last in spans:
        point = element.held(start)
        element.set_inputs(
            point, schedule.after(first, element.input_names), schedule.before(last, element.input_names)
        )
        yield point


def _marched(
    element: Element, start: np.ndarray, schedule: Schedule, spans: Sequence[tuple[float, float]]
) -> Iterator[np.ndarray]:
    """Each element solved on its own, as a better start."""
    stepper = Stepper(element, start, tolerance=0.0, step=schedule.duration)
    for first, last in spans:
        stepper.jump(schedule.after(first, element.input_names))
        for _ in stepper.advance(last, schedule.before(last, element.input_names)):
            yield stepper.point
