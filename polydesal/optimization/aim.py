"""What one optimisation makes least or greatest, and within which limits on other metrics."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from polydesal.errors import InputError, SpecificationError
from polydesal.inputs.keys import suggest
from polydesal.inputs.studies import Goals

Bounds = tuple[float, float]
UNBOUNDED: Bounds = (-math.inf, math.inf)


class BadStudyError(InputError):
    """The study itself is wrongly set, so no other structure of the plant would fare better."""


@dataclass(frozen=True)
class Aim:
    """``limits`` holds the least and the greatest value of some metrics."""

    metric: str
    maximize: bool = False
    limits: Mapping[str, Bounds] = field(default_factory=dict)

    @classmethod
    def of(cls, settings: Goals, default: str, custom: tuple[str, bool] | None = None) -> Aim:
        """The aim that a case states, or else that of ``Plant.customize``, or else the plant's own."""
        if settings.minimize and settings.maximize:
            raise InputError("give optimize.minimize or optimize.maximize, not both")
        named = settings.maximize or settings.minimize
        stated = (named, bool(settings.maximize)) if named else None
        if stated and custom and stated != custom:
            raise SpecificationError(
                f"there are two objectives, {named} and {custom[0]} of plant.customize: keep one"
            )
        limits = {
            name: (-math.inf if span.min is None else span.min, math.inf if span.max is None else span.max)
            for name, span in settings.limits.items()
        }
        return cls(*(stated or custom or (default, False)), limits)

    @property
    def sign(self) -> float:
        """Times the metric, it gives what is made least."""
        return -1.0 if self.maximize else 1.0

    @property
    def metrics(self) -> list[str]:
        """All that it names."""
        return list(dict.fromkeys([self.metric, *self.limits]))

    def within(self, name: str, bounds: Bounds) -> Aim:
        """The same aim, with a metric also held within these bounds."""
        lower, upper = self.limits.get(name, UNBOUNDED)
        return replace(self, limits={**self.limits, name: (max(lower, bounds[0]), min(upper, bounds[1]))})

    def is_tighter(self, other: Aim) -> bool:
        """Whether every design that this aim allows, the other allows too."""
        return all(
            lower <= self.limits.get(name, UNBOUNDED)[0] and self.limits.get(name, UNBOUNDED)[1] <= upper
            for name, (lower, upper) in other.limits.items()
        )

    def allows(self, metrics: Mapping[str, float]) -> bool:
        """Whether a design with these metrics keeps to the limits."""
        return all(lower <= metrics[name] <= upper for name, (lower, upper) in self.limits.items())


def require_metrics(wanted: Collection[str], known: Collection[str]) -> None:
    """Raise for the first wanted metric that the plant does not have as an expression."""
    for name in wanted:
        if name not in known:
            raise BadStudyError(f"optimize: there is no metric {name}. {suggest(name, known)}")
