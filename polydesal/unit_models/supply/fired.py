"""Identical fired units that are on or off and share the load: gas turbines, gas engines or a boiler."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue
from pyomo.environ import Constraint, Var
from pyomo.environ import units as u

from polydesal.correlations.part_load import PartLoad
from polydesal.properties.base import Number
from polydesal.unit_models.supply.base import (
    HEAT,
    RESERVE,
    At,
    Schedule,
    SupplyUnitData,
    given,
    set_values,
    values,
)


@declare_process_block_class("FiredUnits")
class FiredUnitsData(SupplyUnitData):
    """The number of units that are ``on`` is given for each step, and ``load`` is their load index.

    With ``discrete``, ``on`` is free and the curves are straight lines, so that a MILP can choose it.
    ``load`` is then the output of all the units over what one can give.
    """

    CONFIG = SupplyUnitData.CONFIG()
    CONFIG.declare("curves", ConfigValue(description="A PartLoad"))
    CONFIG.declare("efficiency", ConfigValue(description="Rated efficiency, as a function of the rating"))
    CONFIG.declare("factors", ConfigValue(description="On each curve, for the weather of each step"))
    CONFIG.declare("count", ConfigValue(1, description="Number of units"))
    CONFIG.declare("min_up", ConfigValue(0.0, description="Hours that a unit runs once started"))
    CONFIG.declare("min_down", ConfigValue(0.0, description="Hours that it rests once stopped"))
    CONFIG.declare("reserve", ConfigValue(False, description="Offer what the running units could add"))
    CONFIG.declare("discrete", ConfigValue(False))

    def build(self) -> None:
        super().build()
        config = self.config
        self.curves: PartLoad = config.curves
        self.count: int = config.count
        self.factors: dict[str, Any] = config.factors or {}
        self.switches = not self.curves.proportional
        """Whether on and off is a decision. If not, every unit is always on, if only at no load."""
        self.holds_resting_load = True
        """Whether the load index is fixed in the steps in which no unit runs, where it means nothing."""
        self.on_column = f"{self.local_name}_units_on"
        self._add_capacity(config.scale / self.count, u.kW, "Rating of each unit")
        self.rated_fuel = Var(units=u.kW, doc="Of each unit")
        self.typical["rated_fuel"] = 3 * config.scale / self.count
        self.resize(self.capacity.value)

        bounds = (0, self.count) if config.discrete else (self.curves.lowest, 1)
        self.load = Var(self.time, initialize=1.0, bounds=bounds)
        self.on = Var(self.time, initialize=self.count, bounds=(0, self.count), doc="Units running")
        self.starts = Var(self.time, initialize=0, bounds=(0, self.count), doc="Units started")
        self.typical |= {"load": 1.0, "on": 1.0, "starts": 1.0}
        self.initial: Var = (
            None if self.steps.repeats else given(self.count, "Units running before the first step")
        )
        if config.discrete:
            self.held_on = Var(self.time, initialize=0, doc="Units that an earlier start keeps running")
            self.held_off = Var(self.time, initialize=0, doc="Units that an earlier stop keeps at rest")
            self.held_on.fix()
            self.held_off.fix()
            self._lines = {name: self.curves.line(name) for name in self.curves.shape(1.0)}
        else:
            self.on.fix()
            self.starts.fix()

    def resize(self, capacity: float) -> None:
        super().resize(capacity)
        self.rated_fuel.set_value(capacity / self.config.efficiency(capacity))

    def flows(self, at: At) -> dict[str, Number]:
        on, load = at(self.on), at(self.load)
        if self.config.discrete:
            shape = {name: idling * on + slope * load for name, (idling, slope) in self._lines.items()}
            flows = self.scaled(shape, at, 1.0)
        else:
            flows = self.scaled(self.curves.shape(load), at, on)
        if self.config.reserve:
            full = self.scaled({"output": self.curves.samples["output"].item(-1)}, at, on)
            flows[RESERVE] = full[self.carrier] - flows[self.carrier]
        return flows

    def scaled(self, shape: Mapping[str, Number], at: At, on: Number) -> dict[str, Number]:
        """The flows of ``on`` units at a point of the curves."""
        rating, fuel = on * at(self.capacity), on * at(self.rated_fuel)
        return {
            self.carrier if name == "output" else name: at(self.factors.get(name, 1.0))
            * (rating if name == "output" else fuel)
            * share
            for name, share in shape.items()
        }

    def most(self, carrier: str) -> Number | None:
        assert self.sizes is not None
        at, size, full = At(self.steps), self.sizes[1], self.curves.shape(1.0)
        if self.serves(carrier) or (carrier == RESERVE and self.config.reserve):
            return self.count * size * full["output"] * at(self.factors.get("output", 1.0))
        grades = {"steam", carrier} & full.keys() if carrier in HEAT else ()
        fuel = self.count * size / self.config.efficiency(size)
        return fuel * sum(full[g] * at(self.factors.get(g, 1.0)) for g in grades) if grades else None

    def add_equations(self) -> None:
        efficiency = self.config.efficiency(self.capacity)
        self.rated_point = Constraint(expr=self.rated_fuel * efficiency == self.capacity)
        if not self.config.discrete:
            return
        lowest, highest = self.curves.samples["output"][[0, -1]].tolist()
        self._require("above_min_load", lambda at: at(self.load) >= lowest * at(self.on))
        self._require("within_rating", lambda at: at(self.load) <= highest * at(self.on))
        self._add_switching()

    def columns(self) -> Schedule:
        on = values(self.on)
        return {self.on_column: on, f"{self.local_name}_starts": self._starts(on)} | super().columns()

    def follow(self, schedule: Mapping[str, np.ndarray]) -> None:
        """Take a schedule's values, and fix the pattern, and the load of the steps in which no unit runs."""
        on = schedule.get(self.on_column, np.zeros(self.steps.count))
        if self.idle or not self.switches:
            on = np.full(self.steps.count, 0.0 if self.idle else float(self.count))
        available = on * self.capacity.value * At(self.steps)(self.factors.get("output", 1.0))
        share = np.divide(self._main_flow(schedule), available, out=np.ones(len(on)), where=available > 0)
        set_values(self.on, on)
        set_values(self.starts, self._starts(on))
        if self.config.discrete:
            set_values(self.load, on * share)
            (self.on.unfix if self.switches and not self.idle else self.on.fix)()
            return
        set_values(self.load, self.curves.load_at(share))
        self.on.fix()
        for load, running in zip(self.load.values(), on.tolist(), strict=True):
            load.fixed = (self.holds_resting_load and not running) or self.curves.lowest >= 1

    def keeps_times(self, on: np.ndarray) -> bool:
        """Whether a pattern keeps to the minimum times up and down."""
        steps, earlier = self.steps, on[self.steps.previous]
        earlier[0] = earlier[0] if self.initial is None else self.initial.value
        for hours, events, room in (
            (self.config.min_up, on - earlier, on),
            (self.config.min_down, earlier - on, self.count - on),
        ):
            recent, events = np.zeros(steps.count), np.maximum(events, 0)
            for back in range(min(steps.covering(hours), steps.cycle)):
                recent, events = recent + steps.reaches(back) * events, events[steps.previous]
            if (recent > room).any():
                return False
        return True

    def hold(self, changes: np.ndarray) -> None:
        """Carry the minimum times over from the changes of ``on`` before the first step, the latest last."""
        for held, sign, hours in (
            (self.held_on, 1, self.config.min_up),
            (self.held_off, -1, self.config.min_down),
        ):
            reach = self.steps.covering(hours) - 1
            events = np.maximum(sign * changes[::-1][: max(reach, 0)], 0)
            set_values(held, np.array([events[: max(reach - step, 0)].sum() for step in range(len(held))]))

    def parameters(self) -> list[Any]:
        fixed = [self.held_on, self.held_off] if self.config.discrete else [self.on, self.starts, self.load]
        return fixed if self.initial is None else [*fixed, self.initial]

    def _add_switching(self) -> None:
        self._require("counted_starts", lambda at: self._stops(at) >= 0)
        self._require(
            "min_up",
            lambda at: (
                self._recent(at, "min_up", lambda past: past(self.starts)) + at(self.held_on) <= at(self.on)
            ),
        )
        self._require(
            "min_down",
            lambda at: (
                self._recent(at, "min_down", self._stops) + at(self.held_off) <= self.count - at(self.on)
            ),
        )

    def _starts(self, on: np.ndarray) -> np.ndarray:
        return np.maximum(on - At(self.steps).before(self.on, self.initial), 0)

    def _stops(self, at: At) -> Number:
        return at(self.starts) - at(self.on) + at.before(self.on, self.initial)

    def _recent(self, at: At, time_limit: str, events: Callable[[At], Number]) -> Number:
        """The starts or stops of this step, and of the earlier ones that still bind it."""
        steps = self.steps
        reach = min(max(steps.covering(self.config[time_limit]), 1), steps.cycle)
        return sum(at(steps.reaches(back)) * events(at.earlier(back)) for back in range(reach))


FiredUnits: Any  # made by the decorator
