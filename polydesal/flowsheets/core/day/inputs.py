"""The case keys that every plant over a day has, and the reading of its profiles."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from polydesal import aliases
from polydesal.errors import InputError
from polydesal.inputs import Unit, default
from polydesal.inputs.controller import Controller, Horizon
from polydesal.inputs.quantities import Fraction
from polydesal.inputs.studies import SteadyInputs
from polydesal.inputs.tables import TableFormat, read_table

HOURS = 24.0


class DayScenario(TableFormat):
    """A day that repeats. Each profile divides it from midnight into equal parts, of any number."""

    steps: Annotated[int, Field(ge=2, le=96, strict=True)] = 12
    """Of the model; each takes the profiles' means."""
    file: str | None = None
    """A table of 24 hours, whose columns replace the lists."""


class DayController(Controller):
    """How ``control`` operates the plant, day after day."""

    prediction_horizon: Horizon = default("24 h")
    """How far each plan looks ahead."""
    terminal_value: Annotated[float, Unit("", ge=0, example="1.5")] = 1.0
    """Worth of what a plan leaves in the stores, as a factor on its mean worth in the least-cost day."""
    initial_level: Fraction | None = None  # type: ignore[assignment]
    """How full the stores are before the first step; as in the least-cost day if left out."""
    forecast: Literal["perfect", "persistence", "noisy"] = "perfect"
    """Of loads and weather: the truth, the last step held, or the true loads with a random error."""
    control_horizons: list[Horizon] = Field(default_factory=list)
    """Control horizons to try with each of ``horizons``, in place of ``control_horizon``."""
    study_days: Annotated[int, Field(ge=1, le=14)] | None = None
    """The days that ``control`` and its comparison run for; one if left out."""


class DayInputs(SteadyInputs):
    """The inputs of a plant over a day. Put it after the steady plant's among the base classes."""

    scenario: DayScenario = default({})
    controller: DayController = default({})


class Column(NamedTuple):
    """A column that a profile may come from. Its values are read in ``unit``, and stored in SI."""

    header: str
    unit: str
    least: float = -np.inf
    most: float = np.inf
    factor: float = 1.0
    offset: float = 0.0


def step_means(values: Sequence[float] | np.ndarray, steps: int) -> np.ndarray:
    """The means over equal steps of a profile that holds each value for an equal part of the day."""
    totals = np.concatenate([[0.0], np.cumsum(values)]) / len(values)
    edges = np.interp(np.linspace(0, 1, steps + 1), np.linspace(0, 1, len(totals)), totals)
    return np.asarray(np.diff(edges) * steps)


def read_day(
    scenario: DayScenario, columns: Mapping[str, Sequence[Column]]
) -> tuple[dict[str, np.ndarray], list[str]]:
    """The profiles that the scenario's file holds, from midnight on and by name, with notes for the user."""
    if scenario.file is None:
        return {}, []
    table = read_table(Path(scenario.file), scenario, "scenario")
    clock, found, first = table.clock, {}, 0.0
    if clock is not None:
        if abs((hours := clock.step_s * clock.count / 3600) - HOURS) > 1e-6:
            raise InputError(f"scenario.file covers {hours:g} h; it must cover 24 h")
        if clock.start is not None:
            first = (clock.start.hour * 3600 + clock.start.minute * 60) / clock.step_s
    for name, choices in columns.items():
        present = [
            (c, header) for c in choices for header in aliases.spellings(c.header) if table.has(header)
        ]
        for column, header in present[:1]:
            values = table.series(header, column.unit or None, minimum=column.least)
            if values.max() > column.most:
                raise InputError(
                    f"scenario.file: {column.header} reaches {values.max():g} {column.unit}; "
                    f"it must be at most {column.most:g}"
                )
            found[name] = np.roll(values * column.factor + column.offset, round(first))
    headers = ", ".join(choices[0].header for choices in columns.values())
    if not found:
        raise InputError(
            f"scenario.file has none of the columns {headers}; it has {', '.join(table.columns)}"
        )
    if unread := table.unread():
        table.notes.append(f"scenario.file: ignored {', '.join(unread)}; the columns read are {headers}")
    return found, list(table.notes)
