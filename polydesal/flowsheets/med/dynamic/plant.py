"""A distiller's transient without a controller, and the parts that the control studies share."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.environ import ConcreteModel, value

from polydesal.errors import ConvergenceError
from polydesal.flowsheets.core import TIME
from polydesal.flowsheets.core.flowsheet import Flowsheet
from polydesal.flowsheets.med import MedInputs, MedPlant
from polydesal.flowsheets.med.dynamic.inputs import DynamicInputs
from polydesal.flowsheets.med.dynamic.model import DynamicTrain
from polydesal.flowsheets.med.dynamic.schedule import Schedule
from polydesal.flowsheets.med.dynamic.simultaneous import solve_at_once
from polydesal.flowsheets.med.dynamic.transient import Transient
from polydesal.properties import seawater
from polydesal.records import Details, Record
from polydesal.solver import CompiledModel
from polydesal.solver.integrator import Integrator
from polydesal.solver.selection import selected
from polydesal.solver.stepper import Piece, Stepper

log = logging.getLogger(__name__)

_COLD_LEVEL = 1e-3
_REPORT_EVERY_S = 5.0
_CHECKS = 40
"""Times at which the cross-check compares the states, beside the scenario's own."""


class DynamicMed(Flowsheet[DynamicInputs]):
    """Solves the steady case first; its areas and flows make the dynamic plant."""

    Inputs = DynamicInputs
    honours_rules = True

    def __init__(self, inputs: DynamicInputs) -> None:
        super().__init__(inputs)
        self._trains: dict[tuple[int, float], DynamicTrain] = {}
        self._shown: DynamicTrain | None = None
        self._unloaded: np.ndarray | None = None

    @property
    def design(self) -> MedPlant:
        """The solved steady plant."""
        return self._steady[0]

    @property
    def model(self) -> ConcreteModel:
        """After a run: the whole of it if it was solved at once, and otherwise its last element."""
        plant = self._shown or self.train()
        if self._unloaded is not None:
            plant.element.load(self._unloaded)
            self._unloaded = None
            CompiledModel(plant.model).solve()  # for the variables that no step needs
        return plant.model

    def update(self, inputs: DynamicInputs) -> bool:
        """Another scenario, controller, study or step keeps the compiled plant."""
        if not isinstance(inputs, DynamicInputs) or _structure(inputs) != _structure(self.inputs):
            return False
        self.inputs = inputs
        return True

    def train(self, points: int | None = None, fouling: float = 0.0) -> DynamicTrain:
        """The plant as one element, with the case's scheme unless ``points`` is given."""
        key = points or self.inputs.dynamics.points, fouling
        if key not in self._trains:
            self._trains[key] = DynamicTrain(
                self.inputs, self.design, key[0], fouling=fouling, rules=self.rules
            )
        return self._trains[key]

    def actual(self) -> DynamicTrain:
        """The plant that is simulated, with any fouling that its controller does not know of."""
        return self.train(fouling=self.inputs.get("controller.mismatch.fouling") or 0.0)

    def schedule(self) -> Schedule:
        """The scenario's inputs through time, about the design's."""
        plant, inputs = self.actual(), self.inputs
        element = plant.element
        nominal = dict(zip(element.input_names, element.reference[element.inputs[-1]].tolist(), strict=True))
        nominal["level_set_point"] = inputs.levels[0]
        nominal["distillate_set_point"] = value(self.design.train.distillate_flow(TIME))
        densities: dict[str, Any] = {
            "seawater_flow": seawater.density(inputs.seawater.temperature, inputs.seawater.salinity),
            "feed_flow": seawater.density(inputs.feed_temperature, inputs.feed_salinity),
            "distillate_set_point": inputs.distillate_density,
        }
        schedule = Schedule(inputs.scenario, nominal, densities)
        if not inputs.separate_feed:
            schedule.check_feed()
        return schedule

    def start(self, plant: DynamicTrain, schedule: Schedule) -> np.ndarray:
        """The point from which the scenario begins."""
        element, names = plant.element, plant.element.input_names
        inputs = schedule.before(0.0, names)
        if self.inputs.scenario.start == "steady":
            point = element.steady_state(inputs)
        else:
            given, target = dict(zip(names, inputs, strict=True)), element.reference.copy()
            salinity = given.get("feed_salinity", given["seawater_salinity"])
            level = self.inputs.scenario.cold_level
            cold = plant.for_states(
                level=level or _COLD_LEVEL, temperature=given["seawater_temperature"], salinity=salinity
            )
            if level is None and self.inputs.feed_arrangement == "forward":
                cold[: self.inputs.effects] = self.inputs.levels
            target[element.states[-1]], target[element.inputs[-1]] = cold, inputs
            point = element.consistent.follow(element.reference, target)
        if point is None:
            raise ConvergenceError(
                f"no {self.inputs.scenario.start} state was found for the scenario's first inputs"
            )
        return point

    def stepper(self, schedule: Schedule, step: float | None = None) -> Stepper:
        """A stepper at the scenario's start. ``step`` replaces the case's own choice."""
        plant, settings = self.actual(), self.inputs.dynamics
        return Stepper(plant.element, self.start(plant, schedule), settings.tolerance, step or settings.step)

    def simulate(self) -> Record:
        schedule, settings = self.schedule(), self.inputs.dynamics
        stepper, run = self.stepper(schedule), Transient(self.actual(), schedule.report_times)
        whole, deviations = None, [0.0]
        if settings.method == "simultaneous":
            whole, pieces = solve_at_once(
                self.inputs, self.actual(), self.design, schedule, stepper, self.rules
            )
        else:
            pieces = march(stepper, schedule)
        if settings.cross_check:
            pieces = _beside_idas(pieces, stepper, schedule, deviations)
        for piece in with_progress(pieces, schedule.duration):
            run.add(piece)
            if run.stopped:
                break
        run.refuse_breaches()
        record = self.finish(run, schedule, stepper)
        if whole is not None:
            self._shown, self._unloaded = whole, None
        if settings.cross_check:
            record.metrics["idas_deviation"] = max(deviations)
        return record

    def finish(self, run: Transient, schedule: Schedule, stepper: Stepper) -> Record:
        """The record of a run, whose last element ``model`` then holds."""
        notes = [f"at the design point, {warning}" for warning in self._steady[1].warnings]
        outside = selected.get()
        if outside is not None and self.inputs.dynamics.method == "stepping":
            notes.append(
                f"{outside.name} solved the steady design; steps through time use the embedded Ipopt"
            )
        self._shown, self._unloaded = self.actual(), stepper.point
        record = run.record([*notes, *schedule.notes, *self.actual().rules.additions.held()])
        details, steady = record.make_details(), self._steady_details
        details.tables["design_streams"], details.links = steady.tables["streams"], steady.links
        return record

    @cached_property
    def _steady(self) -> tuple[MedPlant, Record]:
        plant = MedPlant(MedInputs.check(self.inputs.steady_table))
        return plant, plant.simulate()

    @cached_property
    def _steady_details(self) -> Details:
        return self._steady[1].make_details()


def _structure(inputs: DynamicInputs) -> tuple[Any, ...]:
    """Whatever is built into the compiled elements."""
    numerics = {"method", "scheme", "collocation_points", "tolerance", "step", "cross_check"}
    return inputs.steady_table, [entry for key, entry in inputs.dynamics if key not in numerics]


def march(stepper: Stepper, schedule: Schedule) -> Iterator[Piece]:
    """The elements of a whole scenario."""
    names = stepper.element.input_names
    for start, end in schedule.spans():
        stepper.jump(schedule.after(start, names))
        yield from stepper.advance(end, schedule.before(end, names))


def with_progress(pieces: Iterable[Piece], duration: float) -> Iterator[Piece]:
    reported = time.perf_counter()
    for piece in pieces:
        if time.perf_counter() - reported > _REPORT_EVERY_S:
            log.info("  %.0f of %.0f s simulated", piece.end, duration)
            reported = time.perf_counter()
        yield piece


def _beside_idas(
    pieces: Iterable[Piece], stepper: Stepper, schedule: Schedule, found: list[float]
) -> Iterator[Piece]:
    """Pass the elements on, and keep in ``found`` the largest gap to IDAS in any state, over its span."""
    element, corners = stepper.element, {*schedule.corners(), schedule.duration}
    idas = Integrator(element, stepper.point)
    for piece in pieces:
        if piece.end in corners or piece.end - idas.time >= min(idas.time, schedule.duration / _CHECKS):
            inputs = (
                schedule.after(idas.time, element.input_names),
                schedule.before(piece.end, element.input_names),
            )
            gaps = np.abs(idas.advance(piece.end, *inputs) - stepper.states) / element.dae.state_spans
            found[0] = max(found[0], float(gaps.max()))
        yield piece
