"""Sections that every steady plant shares: its economics, and what to optimise and calibrate."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from polydesal.inputs.exergy import ExergyInputs
from polydesal.inputs.quantities import Efficiency, Fraction, Unit
from polydesal.inputs.schema import ByDottedName, CaseInputs, Section, default
from polydesal.inputs.tables import TableFormat


class Economics(Section):
    """How capital becomes a yearly cost."""

    interest_rate: Annotated[float, Unit("", ge=0, le=1, example="7 %")] = default("7 %")
    """Real interest rate a year."""
    lifetime: Annotated[float, Unit("year", ge="1 year", le="100 years")] = default("20 years")
    """Years over which the capital is recovered."""
    upkeep: Fraction = default("2 %")
    """Yearly cost of upkeep, as a share of the capital."""
    availability: Efficiency = default(0.9)
    """Share of the year in which the plant runs."""


class MetricRange(Section):
    """Bounds on a metric, in the unit that ends its name."""

    min: float | None = None
    """Least value allowed."""
    max: float | None = None
    """Greatest value allowed."""


class Front(Section):
    """The trade-off between the objective and a second metric."""

    minimize: str | None = None
    """The second metric, if less of it is better."""
    maximize: str | None = None
    """The second metric, if more of it is better."""
    points: Annotated[int, Field(ge=2, le=200)] = 8
    """How many designs to find, both ends included."""

    @model_validator(mode="after")
    def _one_metric(self) -> Self:
        if (self.minimize is None) == (self.maximize is None):
            raise ValueError("give the second metric as either minimize or maximize")
        return self


class Goals(Section):
    """What ``optimize`` aims at."""

    minimize: str | None = None
    """The metric to make least."""
    maximize: str | None = None
    """The metric to make greatest, in place of ``minimize``."""
    limits: dict[str, MetricRange] = Field(default_factory=dict)
    """Further limits, by metric: ``gor = { min = 9 }``."""
    front: Front | None = None


class Optimize(Goals):
    """What ``optimize`` changes and aims at. Each plant has its own defaults."""

    vary: Annotated[dict[str, list[Any]], ByDottedName] = Field(default_factory=dict)
    """Case keys, each with ``[lowest, highest]`` or a list of choices. Replaces the plant's own list."""
    search: Literal["local", "all"] = "local"
    """Whole-number keys: descend from the case's values until no neighbour is better, or try them all."""


class Measured(Section):
    """A column of measurements that a metric should match."""

    column: str
    """The column's name."""
    unit: str | None = None
    """The column's unit, where it differs from the metric's."""
    sigma: Annotated[float, Field(gt=0)] | None = None
    """Standard error of a reading, in the metric's unit; 1 % of the mean reading if left out."""
    fit: bool = True
    """False reports the error of this metric without fitting to it."""


class Condition(Section):
    """A column that sets a case key for each measured point."""

    key: str
    """The case key."""
    column: str
    """The column's name."""
    unit: str | None = None
    """The column's unit, unless its header gives one."""


class Calibration(TableFormat):
    """What ``calibrate`` fits, and how the table of measurements maps to the plant."""

    parameters: Annotated[dict[str, list[Any]], ByDottedName] = Field(default_factory=dict)
    """Case keys to fit, each with ``[lowest, highest]``."""
    conditions: list[Condition] = Field(default_factory=list)
    """The operating conditions of each point. Default: the columns that are named after case keys."""
    measured: dict[str, Measured] = Field(default_factory=dict)
    """The measurements, by metric. Default: the columns that are named after metrics."""
    fit_every: Annotated[int, Field(ge=1)] = 1
    """Fit on one row in this many, starting with the first, and predict the others."""


class SteadyInputs(CaseInputs):
    """The inputs of a plant that has a steady state."""

    economics: Economics = default({})
    optimize: Optimize = default({})
    calibration: Calibration = default({})
    exergy: ExergyInputs = default({})
