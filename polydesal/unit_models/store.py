"""What the units share that carry something from one time to the next."""

from __future__ import annotations

from collections.abc import Sequence

from pyomo.core.base.var import VarData
from pyomo.dae import ContinuousSet
from pyomo.environ import TransformationFactory, Var
from pyomo.environ import units as u

from polydesal.errors import SpecificationError
from polydesal.properties.base import Term
from polydesal.unit_models.base import ProcessUnitData


class StoreData(ProcessUnitData):
    """A unit whose holdups have ``pyomo.dae`` derivatives along its ``clock``.

    In a dynamic flowsheet the clock is the flowsheet's time, and the owner discretises it. In one step of a
    plant over a day the flowsheet is steady, and has the step's ``duration``. The clock then runs through
    that step, the streams hold for all of it, and the store discretises itself by backward differences.
    """

    def build(self) -> None:
        super().build()
        fs = self.flowsheet()
        self.is_stepped = not isinstance(fs.time, ContinuousSet)
        if self.is_stepped:
            if not hasattr(fs, "duration"):
                raise SpecificationError(
                    f"{self.local_name} is a store: it needs a dynamic flowsheet, or a plant over a day"
                )
            self.elapsed = ContinuousSet(bounds=(0, fs.duration))

    @property
    def clock(self) -> ContinuousSet:
        """What the holdups are indexed by."""
        return self.elapsed if self.is_stepped else self.flowsheet().time

    # Hooks

    def holdups(self) -> list[Var]:
        """The differential variables, each indexed by the clock first."""
        raise NotImplementedError

    def accumulation(self, time: float) -> dict[str, Term]:
        """What the store gains, in kg/s by the names of ``conserved_flows``, and in W as ``energy``."""
        raise NotImplementedError

    def filled(self, holdups: Sequence[float], share: float) -> list[float]:
        """The values of ``held`` for a store like this one, with this share of its usable content."""
        raise NotImplementedError

    # For subclasses and plants

    def held(self, moment: float) -> list[VarData]:
        """Every holdup at one point of the clock."""
        return [
            member
            for variable in self.holdups()
            for index, member in variable.items()
            if (index[0] if isinstance(index, tuple) else index) == moment
        ]

    def stream_time(self, moment: float) -> float:
        """The flowsheet's time point whose streams flow at this point of the clock."""
        return self.flowsheet().time.first() if self.is_stepped else moment

    def moments(self, time: float) -> list[float]:
        """The points of the clock over which the streams of this time point are the mean."""
        return list(self.clock)[1:] if self.is_stepped else [time]

    def is_given(self, moment: float) -> bool:
        """Whether this is the start of a step, where the holdups are known and no equation is needed."""
        return self.is_stepped and moment == self.clock.first()

    def seconds(self) -> Term:
        """The seconds in one unit of the clock, with Pyomo units."""
        period = self.flowsheet().time_units
        return u.convert_value(1.0, period, u.s) * u.s / period

    def discretise(self, elements: int) -> None:
        """Divide a step into equal parts. Call it once the differential equations are written."""
        if self.is_stepped:
            transformation = TransformationFactory("dae.finite_difference")
            transformation.apply_to(self, wrt=self.elapsed, nfe=elements, scheme="BACKWARD")
