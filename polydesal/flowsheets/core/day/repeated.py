"""Any steady plant over a day: its case keys follow profiles, or are chosen in each step."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Annotated, Any

import numpy as np
from pydantic import Field, create_model
from pyomo.core.base.var import VarData

from polydesal.errors import InputError
from polydesal.flowsheets.core.assembly import TIME, fix_keys
from polydesal.flowsheets.core.day.inputs import Column, DayInputs, DayScenario, read_day
from polydesal.flowsheets.core.day.plant import DayFlowsheet, mean
from polydesal.flowsheets.core.day.step import Step
from polydesal.flowsheets.core.day.timeline import Rows
from polydesal.flowsheets.core.steady import SteadyFlowsheet
from polydesal.inputs import Amount, default
from polydesal.inputs.keys import suggest
from polydesal.inputs.schema import ByDottedName, find_field, unit_of
from polydesal.properties.base import Term

_BY_KEY = Annotated[dict[str, Annotated[list[Any], Field(min_length=1)]], ByDottedName]


class KeyScenario(DayScenario):
    """A day that repeats. Each profile divides it from midnight into equal parts, of any number."""

    profiles: _BY_KEY = Field(default_factory=dict)
    """Case keys, each with its values through the day. In ``file`` a column is named after its key."""
    settings: _BY_KEY = Field(default_factory=dict)
    """Case keys that ``optimize`` and ``control`` choose in each step, each with ``[lowest, highest]``."""


class RepeatedPlant(DayFlowsheet[Any]):
    """The units, limits and metrics of ``Steady`` in every step, as built if it has a rating form.

    The running cost is that of its ``PlantCosting`` bills, or else its metric ``running_cost_usd_h``. A
    subclass extends ``build`` with stores, demands and settings; ``keys`` holds each case key's variable.
    """

    @classmethod
    def of(cls, steady: type[SteadyFlowsheet[Any]]) -> type[RepeatedPlant]:
        """The form over a day of a steady plant that has none of its own."""
        return type(f"{steady.__name__}Day", (cls,), {"Steady": steady})

    @classmethod
    def inputs_class(cls) -> Any:
        """``Inputs``, or else the steady plant's, with the tables ``[scenario]`` and ``[controller]``."""
        steady: Any = getattr(cls, "Inputs", None) or cls.Steady.inputs_class()
        return _with_a_day(steady)

    def build(self, step: Step) -> None:
        fs, self.steady = step.fs, self.design.like(self.inputs)
        with suppress(InputError):  # it has no rating form
            self.steady = self.design.as_built()
        inputs = self.steady.inputs
        self.steady.build(fs)
        self.keys: dict[str, VarData] = {
            key: variable[TIME] if variable.is_indexed() else variable
            for key, variable in self.steady.specifications(fs).items()
            if inputs.get(key) is not None
        }
        fix_keys(self.keys, inputs)
        self._metrics = self.steady.metrics(fs)
        step.limits += self.steady.limits(fs)
        self._follow_the_case(step)
        step.columns |= self._metrics
        if (costing := fs.component("costing")) is not None:
            for item, usd_a_year in costing.bills.items():
                step.bill(item, usd_a_year / costing.operating_hours())
        elif "running_cost_usd_h" in self._metrics:
            step.bill("running", self._metrics["running_cost_usd_h"])

    def metrics(self, rows: Rows) -> dict[str, Term]:
        """The mean over the day of each metric of the steady plant."""
        return {name: mean(rows, name) for name in self._metrics}

    def outlets(self) -> dict[str, str]:
        return dict(self.steady.outlets())

    def _follow_the_case(self, step: Step) -> None:
        scenario = self.inputs.scenario
        read, notes = read_day(scenario, {key: [self._column(key)] for key in self.keys})
        step.notes += notes
        for key, values in read.items():
            unit = self._column(key).unit
            self._numbers("scenario.file", key, [f"{x:.15g} {unit}" if unit else x for x in _ends(values)])
        listed = {
            key: self._numbers("scenario.profiles", key, each) for key, each in scenario.profiles.items()
        }
        for key, values in (listed | read).items():
            unit = self._column(key).unit
            kind: Any = "price" if "USD" in unit else "weather" if unit in ("K", "Pa", "kg/kg") else "load"
            step.columns[_heading(key, unit)] = step.follow(key, self.keys[key], values, kind)
        for key, given in scenario.settings.items():
            ends = self._numbers("scenario.settings", key, given)
            if len(ends) != 2 or ends[0] > ends[1] or key in step.profiles:
                raise InputError(
                    f"scenario.settings.{key} = {given}: must be [lowest, highest], with no profile"
                )
            step.columns[_heading(key, self._column(key).unit)] = step.choose(key, self.keys[key], *ends)

    def _column(self, key: str) -> Column:
        inputs = self.steady.inputs
        unit = unit_of(find_field(type(inputs), key))
        return Column(key, getattr(inputs.get(key), "unit", unit.units[0] if unit else ""))

    def _numbers(self, table: str, key: str, entries: Sequence[Any]) -> np.ndarray:
        """Values of a case key as they are stored, each checked as the key itself is."""
        if key not in self.keys:
            raise InputError(f"{table}: {key} is no key that can change in a step. {suggest(key, self.keys)}")
        numbers = []
        for entry in entries:
            try:
                number = self.steady.inputs.changed({key: entry}).get(key)
            except InputError as error:
                raise InputError(f"{table}: {error}") from None
            if isinstance(number, Amount) and number.unit != self._column(key).unit:
                raise InputError(
                    f"{table}: give {key} on the case's own basis, as in {self._column(key).unit}"
                )
            numbers.append(number.value if isinstance(number, Amount) else number)
        return np.array(numbers, dtype=float)


def _ends(values: np.ndarray) -> list[float]:
    return [float(values.min()), float(values.max())]


def _heading(key: str, unit: str) -> str:
    """A key's name in the schedule, ending in the unit that it is stored in."""
    return "_".join(filter(None, [key.replace(".", "_"), unit.replace("/", "_").lower()]))


@cache
def _with_a_day(steady: type) -> type:
    fields: Mapping[str, Any] = {"scenario": (KeyScenario, default({}))}
    return create_model(steady.__name__, __base__=(steady, DayInputs), __doc__=steady.__doc__, **fields)
