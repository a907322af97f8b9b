"""One comparison of a computed figure with an outside one, and the tolerances that all of them share."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, StrEnum
from typing import Literal


class Evidence(StrEnum):
    """Where an expected value comes from, the strongest first."""

    MEASUREMENT = "measurement"
    DESIGN = "maker's or design figure"
    PROGRAM = "independent program"
    OWN = "our own recomputation"
    IDENTITY = "identity"


class Kind(Enum):
    """A kind of quantity, with its tolerance against the outside world and against our own sums.

    Each is set by what a user needs of it, and never by how near a row comes.
    """

    PERFORMANCE = (
        0.05,
        0.01,
        "",
        "Flow, duty, efficiency, pressure, area, cost",
        "the margin of a feasibility study",
    )
    TEMPERATURE = 2.0, 0.2, "K", "Temperature", "less than one effect's step, or an exchanger's approach"
    PERMEATE = 0.15, 0.01, "", "Salt in a permeate", "the spread that makers allow between elements"
    YIELD = 0.03, 0.01, "", "A year's solar yield", "less than one year's sun differs from the next"
    SAME_LAW = 1e-3, 1e-3, "", "A figure from the same file by the same law", "no more than rounding"
    PROPERTY = 0.005, 1e-4, "", "A fluid's property", "a tenth of the margin on performance"
    SATURATION = 0.1, 0.01, "log", "Saturation index", "a quarter in the ion product, within a scaling margin"
    ENTRAINMENT = 0.15, 0.01, "", "An ejector's entrainment", "about 5 % in a distiller's steam"
    CAPITAL = 0.3, 0.01, "", "A whole plant's price", "the accuracy of a study estimate"
    BILL = 1e-4, 1e-4, "", "A bill, or a figure of finance", "sums of money that can be checked by hand"
    OPTIMUM = 1e-3, 1e-3, "", "The least cost of a linear problem", "less than the savings that are weighed"
    LIFE_CYCLE = 3e-3, 3e-3, "", "Another tool's life-cycle cost or size", "a tenth of a usual saving"
    TRANSIENT = 0.2, 0.02, "", "A time or a level in a transient", "what a controller's tuning tolerates"
    BALANCE = 1e-6, 1e-6, "error", "A steady balance", "the check that every result must pass"
    INTEGRAL = 1e-3, 1e-3, "error", "A balance or end state after a transient", "the integration's tolerance"
    FACT = 0.0, 0.0, "exact", "A direction, a bound or a refusal", "it holds or it does not"

    def __init__(self, outside: float, own: float, basis: str, words: str, need: str) -> None:
        self.outside, self.own, self.basis, self.words, self.need = outside, own, basis, words, need


@dataclass(frozen=True)
class Source:
    """Author and title, and what its figures are."""

    citation: str
    evidence: Evidence


@dataclass(frozen=True)
class Row:
    """``computed`` passes if it is within its kind's tolerance of ``expected``, which is the source's."""

    quantity: str
    expected: float
    computed: float
    kind: Kind
    source: Source
    unit: str = ""
    bound: Literal["at most", "at least"] | None = None
    """Makes ``expected`` a bound."""
    fitted: bool = False
    """True if anything was fitted to this figure, which makes it calibration and not validation."""
    note: str = ""
    known_miss: str = ""
    """Why the row is outside its tolerance. It then fails if it comes within."""

    @property
    def is_relative(self) -> bool:
        """A relative kind with an ``expected`` of zero is a mean error, in per cent."""
        return not self.kind.basis and self.expected != 0

    @property
    def tolerance(self) -> float:
        tolerance = self.kind.own if self.source.evidence is Evidence.OWN else self.kind.outside
        return tolerance if self.kind.basis or self.is_relative else 100 * tolerance

    @property
    def deviation(self) -> float:
        difference = self.computed - self.expected
        return float(difference / abs(self.expected) if self.is_relative else difference)

    @property
    def passed(self) -> bool:
        excess = {"at most": self.deviation, "at least": -self.deviation, None: abs(self.deviation)}
        return excess[self.bound] <= self.tolerance

    @property
    def verdict(self) -> str:
        if self.known_miss:
            return "FAIL: no longer a miss" if self.passed else "known miss"
        return "pass" if self.passed else "FAIL"

    @property
    def category(self) -> str:
        """The kind of evidence under which the row is counted."""
        if self.fitted:
            return "fitted"
        return (
            "unfitted measurement" if self.source.evidence is Evidence.MEASUREMENT else self.source.evidence
        )


@dataclass(frozen=True)
class Skipped:
    """Rows that need outside data which was not given."""

    reason: str


CONSERVATION = Source("Conservation of mass and energy", Evidence.IDENTITY)
