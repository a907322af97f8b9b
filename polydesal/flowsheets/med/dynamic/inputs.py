"""The case keys that a transient adds to those of a distiller."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from polydesal.errors import SpecificationError
from polydesal.flowsheets.med.dynamic.control_inputs import (
    Controller,
    HorizonStudy,
    Level,
    Period,
    Transition,
)
from polydesal.flowsheets.med.inputs import Cold, Hot, MedInputs
from polydesal.inputs import Amount, Section, Unit, default
from polydesal.inputs.quantities import Area, Duration, Salinity
from polydesal.inputs.tables import TableFormat

HeatCapacity = Annotated[float, Unit("J/K", gt="0 kJ/K", example="6600 kJ/K")]
PlantFlow = Annotated[Amount, Unit("kg/s", "m3/s", "", ge=0, le="500 %", example="90 %")]
_AS_LIST = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])


class Dynamics(Section):
    """What the plant holds, and how its transient is solved. The default geometry is an assumption."""

    pool_areas: Annotated[list[Area], _AS_LIST] | None = None
    """Of the brine pools, one for all effects or one for each; 1 m2 for 16 kg/s of feed if left out."""
    levels: Annotated[list[Level], _AS_LIST] = default("0.3 m")
    """Brine level at the design point, one for all effects or one for each. The orifices are sized for it."""
    shell_height: Level = default("6 m")
    """A level that reaches it ends the run."""
    flood_level: Level = default("1 m")
    """A level above it is reported as flooding."""
    dry_level: Level = default("0.04 m")
    """A level below it is reported as running dry."""
    orifice: Literal["submerged", "free"] = "submerged"
    """Whether the level in the next effect presses against the brine that enters it."""
    pump_gain: Annotated[float, Unit("", gt=0, le=100, example="2.5")] = 2.5
    """Of the brine pump's own level control: relative rise of flow for a relative rise of level."""
    effect_heat_capacity: HeatCapacity | None = None
    """Of each effect's tubes; 2.2 kJ/K for each m2 if left out."""
    condenser_heat_capacity: HeatCapacity | None = None
    """Of its tubes and the seawater in them; 6 kJ/K for each m2, as in preheaters, if left out."""
    method: Literal["stepping", "simultaneous"] = "stepping"
    """Element by element, or every element in one system, which needs ``step``."""
    scheme: Literal["radau", "backward-euler"] = "radau"
    """The discretisation."""
    collocation_points: Annotated[int, Field(ge=2, le=5, strict=True)] = 3
    """In each Radau element."""
    tolerance: Annotated[float, Unit("", ge=1e-8, le=0.1, example="1e-4")] = 1e-4
    """Error allowed in one step, as a share of 0.3 m of level, 30 K, and 30 g/kg."""
    step: Period | None = None
    """A fixed length of element, in place of the error control."""
    cross_check: bool = False
    """Also integrate an open-loop run with IDAS, and report how far the two lie apart."""

    @property
    def points(self) -> int:
        return self.collocation_points if self.scheme == "radau" else 1


class Change(Section):
    """New values for some inputs. A flow may be given as a percentage of its design value."""

    time: Duration
    """When the change begins."""
    ramp: Duration = 0.0
    """How long it takes; a step if left out."""
    steam_valve: Annotated[float, Unit("", ge=0, le=2, example="80 %")] | None = None
    """Multiplies the flow of steam or hot water; 0 is a trip."""
    motive_pressure: Annotated[float, Unit("Pa", ge="0.1 bar", le="70 bar", example="20 bar")] | None = None
    """Of the ejector's steam."""
    water_temperature: Hot | None = None
    """Of the hot water supplied."""
    seawater_temperature: Cold | None = None
    """Of the sea."""
    seawater_salinity: Salinity | None = None
    """Of the sea."""
    seawater_flow: PlantFlow | None = None
    """Through the condenser, feed included."""
    feed_flow: PlantFlow | None = None
    """To all the effects together."""
    feed_temperature: Cold | None = None
    """Of a separate feed."""
    feed_salinity: Salinity | None = None
    """Of a separate feed."""
    level_set_point: Level | None = None
    """For a controller: the level of the first effect."""
    distillate_set_point: PlantFlow | None = None
    """For a predictive controller."""


CHANNELS = tuple(name for name in Change.model_fields if name not in ("time", "ramp"))


class Scenario(TableFormat):
    """What happens to the plant."""

    start: Literal["steady", "cold"] = "steady"
    """From the steady state, or with everything at the sea's temperature."""
    cold_level: Level | None = None
    """Of every pool in a cold start. If left out, 1 mm; but with forward feed the design's levels, as an
    effect without feed of its own would boil dry before any brine reached it."""
    duration: Period | None = None
    """Of the run; an hour, or the length of ``file``, if left out."""
    report_interval: Period | None = None
    """Between the rows of the result, which has a few hundred if this is left out."""
    changes: list[Change] = Field(default_factory=list)
    """Steps, ramps and trips, each a ``[[scenario.changes]]`` table."""
    file: str | None = None
    """A table with a time column and columns named like the keys of a change, each with its unit."""
    interpolation: Literal["linear", "hold"] = "linear"
    """Between the rows of ``file``."""


class DynamicInputs(MedInputs):
    """A distiller, in design or rating, with what happens to it and what controls it."""

    dynamics: Dynamics = default({})
    scenario: Scenario = default({})
    controller: Controller | None = None
    horizon_study: HorizonStudy | None = None
    transition: Transition = default({})

    @property
    def steady_table(self) -> dict[str, Any]:
        """The keys of the steady plant, as the case gives them."""
        return {key: entry for key, entry in self.written.items() if key in MedInputs.model_fields}

    @property
    def levels(self) -> list[float]:
        """The level of each effect at the design point."""
        return self.dynamics.levels * (self.effects // len(self.dynamics.levels))

    @model_validator(mode="after")
    def _fits_the_plant(self) -> Self:
        dynamics = self.dynamics
        for key in ("pool_areas", "levels"):
            listed = dynamics.get(key)
            if listed is not None and len(listed) not in (1, self.effects):
                raise SpecificationError(
                    f"dynamics.{key} has {len(listed)} values: give one, or one an effect ({self.effects})"
                )
        if (
            not dynamics.dry_level
            < min(self.levels)
            <= max(self.levels)
            < dynamics.flood_level
            < dynamics.shell_height
        ):
            raise SpecificationError(
                f"dynamics.dry_level ({dynamics.dry_level:g} m), dynamics.levels "
                f"({', '.join(f'{level:g} m' for level in dynamics.levels)}), dynamics.flood_level "
                f"({dynamics.flood_level:g} m) and dynamics.shell_height ({dynamics.shell_height:g} m) "
                "must rise in this order"
            )
        if (self.scenario.cold_level or 0.0) >= dynamics.shell_height:
            raise SpecificationError(
                f"scenario.cold_level must be below dynamics.shell_height ({dynamics.shell_height:g} m)"
            )
        if dynamics.method == "simultaneous" and dynamics.step is None:
            raise SpecificationError('dynamics.method = "simultaneous" needs dynamics.step, as in "30 s"')
        return self
