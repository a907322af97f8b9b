"""What a plant says about one step of its day: what changes, what is chosen, and what it costs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from idaes.core import FlowsheetBlock
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.environ import ConcreteModel, Var
from pyomo.environ import units as u

from polydesal.flowsheets.core.day.inputs import HOURS, step_means
from polydesal.limits import Limit
from polydesal.properties.base import Term

Values = Sequence[float] | np.ndarray
"""A profile: values that each hold for an equal part of the day, from midnight."""


class Profile(NamedTuple):
    """A variable's value in each step. Forecasts err on ``load`` and ``weather``, and never on ``price``."""

    variable: VarData
    values: np.ndarray
    kind: Literal["load", "weather", "price"]


class Setting(NamedTuple):
    """A variable that is chosen in each step, between two ends. Messages show it in ``unit``."""

    variable: VarData
    lower: float
    upper: float
    unit: str = ""


class Shortfall(NamedTuple):
    """The share of a demand that a controller fails to meet, with the demand in kW or m3/h."""

    share: VarData
    demand: Term
    carrier: Literal["energy", "water"]


class Size(NamedTuple):
    """A store's volume in m3, with its price for each, and the m3/s by which a time becomes a volume."""

    variable: VarData
    store: BlockData
    unit_cost: float
    flow: float


class Step:
    """A steady flowsheet ``fs`` that stands for each of ``count`` steps in turn.

    Build it at the design point, with its profiles and settings fixed there, as a square system.
    """

    def __init__(self, name: str, count: int) -> None:
        self.count, self.hours = count, HOURS / count
        self.model = ConcreteModel(name=name)
        self.fs = self.model.fs = FlowsheetBlock(dynamic=False, time_units=u.hour)
        self.fs.duration = self.hours
        self.columns: dict[str, Term] = {}
        """What the schedule shows of a step, each name ending in its unit."""
        self.limits: list[Limit] = []
        """The plant's own. Those of its units and streams are added."""
        self.notes: list[str] = []
        """Warnings for every result."""
        self.profiles: dict[str, Profile] = {}
        self.settings: dict[str, Setting] = {}
        self.shortfalls: dict[str, Shortfall] = {}
        self.sizes: dict[str, Size] = {}
        self.bills: dict[str, Term] = {}
        self.site_bills: set[str] = set()

    def follow(
        self,
        name: str,
        variable: VarData,
        values: Values,
        kind: Literal["load", "weather", "price"] = "weather",
    ) -> VarData:
        """Give a variable a profile, and return it."""
        variable.fix()
        self.profiles[name] = Profile(variable, step_means(values, self.count), kind)
        return variable

    def price(self, name: str, values: Values) -> VarData:
        """A new variable that follows a profile of prices."""
        return self.follow(name, self.variable(name, float(np.mean(values))), values, "price")

    def demand(self, name: str, values: Values, design: float, carrier: Literal["energy", "water"]) -> Term:
        """The part of a demand that is served, which is all of it except under ``control``.

        The values, and that of the ``design`` point, are in W for energy and in m3/s for water.
        """
        asked = self.follow(name, self.variable(f"{name}_demand", design), values, "load")
        share = self.variable(f"unmet_{name}", 0.0)
        self.shortfalls[name] = Shortfall(share, asked * (3600 if carrier == "water" else 1e-3), carrier)
        return asked * (1 - share)

    def choose(self, name: str, variable: VarData, lower: float, upper: float, unit: str = "") -> VarData:
        """Let the rule, the optimiser or the controller set a variable in each step, and return it."""
        variable.fix()
        self.settings[name] = Setting(variable, lower, upper, unit)
        return variable

    def size(
        self, key: str, store: BlockData, variable: VarData, unit_cost: float, flow: float = 0.0
    ) -> None:
        """Price a store's volume, and let ``optimize.vary`` choose it under its case key."""
        self.sizes[key] = Size(variable, store, unit_cost, flow)

    def bill(self, item: str, usd_an_hour: Term, *, of_site: bool = False) -> None:
        """Add a running cost. It replaces the design's yearly bill of that name.

        One ``of_site`` buys or sells what does not pass through the plant, so the exergy analysis omits it.
        """
        self.bills[item] = self.bills.get(item, 0.0) + usd_an_hour
        self.site_bills |= {item} if of_site else set()

    def variable(self, name: str, number: float) -> VarData:
        """A new fixed variable of the flowsheet."""
        variable = Var(initialize=number)
        self.fs.add_component("step_" + name.replace(".", "_").replace(" ", "_"), variable)
        variable.fix()
        return variable

    def clock(self, index: int) -> str:
        """The time of day at which a step begins."""
        minutes = round(60 * self.hours * (index % self.count))
        return f"{minutes // 60:02d}:{minutes % 60:02d}"
