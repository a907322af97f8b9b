"""The least-cost schedule of a membrane or hybrid plant over its day, as one nonlinear programme."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from pyomo.core.base.var import VarData
from pyomo.environ import value

from polydesal.errors import InputError
from polydesal.flowsheets.membranes.day import MembraneDay
from polydesal.inputs import Case, Unit
from polydesal.optimization import front
from polydesal.optimization.aim import Aim, require_metrics
from polydesal.optimization.continuous import DesignProblem
from polydesal.optimization.limits import grouped
from polydesal.optimization.ranges import Range
from polydesal.records import Record

log = logging.getLogger(__name__)

_LEAST_LIFT = 10.0
"""K of the heating above the warmest sea."""


def optimize(case: Case, day: MembraneDay) -> Record:
    """Choose each step's production, recoveries, buffer flows and heating temperature."""
    settings = day.inputs.optimize
    if settings.vary:
        raise InputError("optimize.vary does not apply to a case with a [scenario], whose schedule is chosen")
    aim, known = Aim.of(settings, day.objective, day.additions.objective), day.metric_expressions
    names = [*aim.metrics, *front.second_metric(settings.front)]
    require_metrics(names, known)
    day.converge()
    even, choices = value(known[day.objective]), list(_choices(day))
    choices = [(span, variable) for span, variable in choices if id(variable) not in day.additions.taken]
    log.info("Optimising %d choices", len(choices))
    gains = [tank.level_gain for tank in day.train.tanks.values()]
    with _held(gains):
        problem = DesignProblem(day, choices, {name: known[name] for name in names})

    def solve(aim: Aim) -> Record:
        with _held(gains):
            optimum = problem.solve(aim)
        day.compiled.solve(warm=True).require("the optimal schedule")
        record = day.record()
        record.metrics["saving_usd_day"] = even - record.metrics[day.objective]
        return replace(record, active_limits=grouped(optimum.active_limits))

    best = solve(aim)
    record = front.added_to(best, aim, settings.front, solve)
    best.snapshot.load()
    return record


@contextmanager
def _held(gains: Sequence[VarData]) -> Iterator[None]:
    """Let no tank gain over the day. In the square system that follows from the production."""
    for gain in gains:
        gain.fix(0.0)
    try:
        yield
    finally:
        for gain in gains:
            gain.unfix()


def _choices(day: MembraneDay) -> Iterator[tuple[Range, Any]]:
    """Each free variable with a range. The plant's limits bind before most of these."""
    fs, train = day.model.fs, day.train
    product, warmest = day.design_flows["product"], float(day.profiles.seawater_temperature.max())
    series: list[tuple[Any, ...]] = [
        ("production", fs.size, 0.02 * product, 3 * product, "1 m3/h", Unit("m3/s"))
    ]
    series += [
        (f"{name}.recovery", step.block.recovery, 0.1, 0.95, 1.0, Unit(""))
        for name, step in train.steps.items()
    ]
    series += [
        (f"{name} tank filling", tank.level_rate, -100.0, 100.0, 1.0, Unit(""))
        for name, tank in train.tanks.items()
        if name != "product"
    ]
    for key in ("med.heating.steam_temperature", "med.heating.water_temperature"):
        if key in train.specifications:
            hottest = train.inputs.get(key)
            series.append(
                (
                    key,
                    train.specifications[key],
                    min(warmest + _LEAST_LIFT, hottest),
                    hottest,
                    "1 degC",
                    Unit("K"),
                )
            )
    for name, variable, lower, upper, like, unit in series:
        for time in fs.time:
            yield Range(f"{name} at {day.clock(time)}", lower, upper, False, like, unit), variable[time]
    for name, tank in train.tanks.items():
        yield Range(f"{name} tank's first level", -1.0, 2.0, False, 1.0, None), tank.level[fs.time.first()]
