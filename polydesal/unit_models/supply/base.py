"""What the hourly units share: their steps, and one way to write an equation for a model and for arrays.

Flows are in kW, or kg/s for water. Time is in hours.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
from idaes.core import UnitModelBlockData
from pyomo.common.config import ConfigValue
from pyomo.environ import Block, Constraint, Var

from polydesal.properties.base import Number, Term
from polydesal.solver.repeated import Stencil

RESERVE = "reserve"
"""Power that could be given at once. It is balanced like a flow, but carries no energy."""

CARRIERS = {"power": "kw", "steam": "kw", "hot_water": "kw", "cooling": "kw", "water": "kg_s", RESERVE: "kw"}
"""What is balanced in every step, with the unit that ends its columns."""

HEAT = ("steam", "hot_water")
"""The two grades of heat. Steam can be let down to hot water, but not the other way."""

Schedule = dict[str, np.ndarray]
"""A value for each step, by column name."""


def column(unit: str, carrier: str) -> str:
    """The schedule's column for what a unit gives to a carrier, or for the ``fuel`` that it burns."""
    return f"{unit.removesuffix(f'_{carrier}')}_{carrier}_{CARRIERS.get(carrier, 'kw')}"


@dataclass(frozen=True, eq=False)
class Formula:
    """A series that follows from others and from variables of the design. ``At`` reads it as any other."""

    function: Callable[..., Number]
    arguments: tuple[Any, ...]


def formula(function: Callable[..., Number], *arguments: Any) -> Any:
    """The function of these numbers and arrays; or if any is a variable, its ``Formula``."""
    known = all(isinstance(entry, int | float | np.ndarray) for entry in arguments)
    return function(*arguments) if known else Formula(function, arguments)


@dataclass(frozen=True)
class Steps:
    """The time steps of a model, in cycles of equal length."""

    count: int
    hours: float
    cycle: int
    repeats: bool = False
    """Each cycle follows itself, as a typical day does. Otherwise the first step has a given past."""
    stores_close: bool = True
    """The stores end each cycle as they began it."""
    rolling: bool = False
    """What comes before the first step is a parameter, as in a window that moves through a year."""

    @cached_property
    def previous(self) -> np.ndarray:
        """The step before each, around its cycle."""
        return np.roll(np.arange(self.count).reshape(-1, self.cycle), 1, axis=1).ravel()

    @cache  # noqa: B019  (small, and one array for each lag keeps a stencil's symbols few)
    def reaches(self, back: int) -> Number:
        """1 in each step that has another this many steps before it, and 0 in the others."""
        return 1.0 if self.repeats or not back else 1.0 * (np.arange(self.count) % self.cycle >= back)

    def covering(self, hours: float) -> int:
        """The number of steps that last at least this long."""
        return int(np.ceil(hours / self.hours - 1e-9))


class At:
    """Reads variables and series at one step, for an equation; or, without a step, as arrays of values."""

    def __init__(self, steps: Steps, index: int | None = None) -> None:
        self.steps, self.index = steps, index

    def __call__(self, entry: Any) -> Any:
        """A number, array, variable or list of variables, as a term of this step or as all the values."""
        if isinstance(entry, int | float):
            return entry
        if isinstance(entry, Formula):
            return entry.function(*map(self, entry.arguments))
        if isinstance(entry, np.ndarray):
            return entry if self.index is None else entry.item(self.index)
        if isinstance(entry, list):
            return np.array([each.value for each in entry]) if self.index is None else entry[self.index]
        if self.index is None:
            return values(entry) if entry.is_indexed() else entry.value
        return entry[self.index * self.steps.hours] if entry.is_indexed() else entry

    def before(self, variable: Var, initial: Any = None) -> Number:
        """A step earlier: around the cycle, unless an ``initial`` value precedes the first step."""
        if self.index is None:
            earlier = values(variable)[self.steps.previous]
            return earlier if initial is None else np.concatenate([[self(initial)], earlier[1:]])
        if self.index == 0 and initial is not None:
            return initial
        return variable[self.steps.previous.item(self.index) * self.steps.hours]

    def earlier(self, back: int) -> At:
        """The step this many before, around its cycle."""
        assert self.index is not None
        place = self.index % self.steps.cycle
        return At(self.steps, self.index - place + (place - back) % self.steps.cycle)


class AtEvery(At):
    """Reads the stand-ins of a stencil, so that an equation is written once for all the steps."""

    def __init__(self, steps: Steps, stencil: Stencil, back: int = 0) -> None:
        super().__init__(steps, 0)
        self.stencil, self._back = stencil, back

    def __call__(self, entry: Any) -> Any:
        if isinstance(entry, Formula):
            return super().__call__(entry)
        if isinstance(entry, int | float) or not (isinstance(entry, np.ndarray | list) or entry.is_indexed()):
            return entry
        return self._stand_in(entry, self._back)

    def before(self, variable: Var, initial: Any = None) -> Number:
        return self._stand_in(variable, self._back + 1, initial)

    def earlier(self, back: int) -> At:
        return AtEvery(self.steps, self.stencil, self._back + back)

    def _stand_in(self, entry: Any, back: int, initial: Any = None) -> Term:
        def members() -> Any:
            order = np.roll(np.arange(self.steps.count).reshape(-1, self.steps.cycle), back, axis=1).ravel()
            if isinstance(entry, np.ndarray):
                return entry[order].astype(float)
            whole = entry if isinstance(entry, list) else list(entry.values())
            found = [whole[step] for step in order.tolist()]
            if initial is not None:
                found[(back - 1) % self.steps.cycle] = initial
            return found

        return self.stencil.stand_in((_Same(entry), back, id(initial)), members)


class _Same:
    """A key that is equal only for the very same object, and keeps that alive."""

    def __init__(self, entry: object) -> None:
        self._entry = entry

    def __hash__(self) -> int:
        return id(self._entry)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other._entry is self._entry


def values(variable: Var) -> np.ndarray:
    """The present values of an indexed variable."""
    return np.array([member.value for member in variable.values()], dtype=float)


def set_values(variable: Var, numbers: Number) -> None:
    """Give an indexed variable one number throughout, or one for each member."""
    for member, number in zip(
        variable.values(), np.broadcast_to(numbers, len(variable)).tolist(), strict=True
    ):
        member.set_value(number, skip_validation=True)


def given(number: float, doc: str) -> Var:
    """A fixed scalar, which a compiled model can take as a parameter."""
    variable = Var(initialize=number, doc=doc)
    variable.construct()
    variable.fix()
    return variable


def add_rows(block: Block, name: str, steps: Steps, rule: Callable[[At], object]) -> Constraint:
    """Add a constraint for every step to the block; or to the model's ``stencil``, if it has one."""
    model = block.model()
    if (stencil := getattr(model, "stencil", None)) is None:
        rows = Constraint(model.time, rule=lambda _, t: rule(At(steps, round(t / steps.hours))))
        block.add_component(name, rows)
        return rows
    repeated = stencil.add_rows(f"{block.local_name}.{name}", rule(AtEvery(steps, stencil)))
    model.unwritten.append(lambda: repeated.active and add_rows(block, name, steps, rule))
    return repeated


class SupplyUnitData(UnitModelBlockData):
    """A unit has its variables at once, and its constraints when ``add_equations`` is called.

    So a schedule can be priced and tabulated without the cost of writing a year of equations.
    """

    CONFIG = UnitModelBlockData.CONFIG()
    CONFIG.declare("steps", ConfigValue(description="The Steps of the flowsheet"))
    CONFIG.declare("carrier", ConfigValue(description="The carrier of the unit's main flow"))
    CONFIG.declare("scale", ConfigValue(1.0, description="A typical size of that flow"))
    CONFIG.declare("sizes", ConfigValue(description="Least and greatest capacity; None for a unit without"))

    def build(self) -> None:
        super().build()
        self.steps: Steps = self.config.steps
        self.carrier: str = self.config.carrier
        self.sizes: tuple[float, float] | None = self.config.sizes
        self.typical: dict[str, float] = {}
        """The size by which the solver scales each variable."""
        self.idle = False
        self._operation: list[Any] = []
        self._rows: list[Any] = []

    @property
    def time(self) -> Any:
        return self.flowsheet().time

    def flows(self, at: At) -> dict[str, Number]:
        """What the unit gives to each carrier, negative where it draws; and the ``fuel`` that it burns."""
        raise NotImplementedError

    def most(self, carrier: str) -> Number | None:
        """What it could give to a carrier in each step, at its greatest size; None if it gives none."""
        return math.inf if self.serves(carrier) else None

    def serves(self, carrier: str) -> bool:
        """Whether its main flow can meet a demand for the carrier."""
        return carrier == self.carrier or (self.carrier, carrier) == HEAT

    def add_equations(self) -> None:
        """Write the unit's constraints."""

    def columns(self) -> Schedule:
        """The unit's part of the schedule, from the present values."""
        flows = self.flows(At(self.steps))
        return {column(self.local_name, name): np.add(flow, 0.0) for name, flow in flows.items()}

    def follow(self, schedule: Mapping[str, np.ndarray]) -> None:
        """Set the variables from a schedule, at the present capacity. Without its columns, do nothing."""
        raise NotImplementedError

    def resize(self, capacity: float) -> None:
        """Set the capacity, and all that follows from it."""
        self.capacity.set_value(capacity, skip_validation=True)

    def parameters(self) -> list[Any]:
        """The fixed variables that may change between solves."""
        return []

    def set_idle(self, idle: bool) -> None:
        """Take the unit out of operation, or put it back, without a new compile."""
        if idle == self.idle:
            return
        self.idle = idle
        for variable in (member for indexed in self._operation for member in indexed.values()):
            if idle:
                variable.fix(0.0, skip_validation=True)
            else:
                variable.unfix()
        for rows in self._rows:
            (rows.deactivate if idle else rows.activate)()

    def _get_stream_table_contents(self, time_point: float = 0) -> pd.DataFrame:
        """For ``report``: the unit's columns of the schedule, in the step that begins at this hour."""
        step, count = round(time_point / self.steps.hours), self.steps.count
        shown = {name: np.broadcast_to(entry, count)[step] for name, entry in self.columns().items()}
        return pd.DataFrame({"value": shown})

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, dict[str, Var]]:
        return {"vars": {} if self.sizes is None else {"capacity": self.capacity}}

    def _add_capacity(self, typical: float, units: Any, doc: str) -> None:
        assert self.sizes is not None
        low, high = self.sizes
        self.capacity = Var(initialize=min(max(typical, low), high), bounds=self.sizes, units=units, doc=doc)
        self.typical["capacity"] = typical

    def _add_operation(self, name: str, variable: Var, typical: float) -> None:
        self.add_component(name, variable)
        self.typical[name] = typical
        self._operation.append(variable)

    def _require(self, name: str, rule: Callable[[At], Any]) -> None:
        self._rows.append(add_rows(self, name, self.steps, rule))
        if self.idle:
            self._rows[-1].deactivate()

    def _main_flow(self, schedule: Mapping[str, np.ndarray]) -> np.ndarray:
        return schedule.get(column(self.local_name, self.carrier), np.zeros(self.steps.count))
