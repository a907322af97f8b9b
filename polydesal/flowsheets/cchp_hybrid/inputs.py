"""The case keys of the whole plant: those of the turbine, the chiller and the hybrid, with its demands."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from polydesal.errors import SpecificationError
from polydesal.flowsheets.chiller.inputs import Approach, Chiller
from polydesal.flowsheets.gas_turbine import inputs as turbine
from polydesal.flowsheets.gas_turbine.inputs import SIZE_KEYS, Hrsg, TurbineInputs
from polydesal.flowsheets.membranes import inputs as membranes
from polydesal.inputs import Section, Unit, default
from polydesal.inputs.quantities import Power
from polydesal.inputs.rules import one_of, require_above
from polydesal.properties import water

# No demand is no unit, so a change to zero must make a new model.
_NONE_FOR_ZERO = AfterValidator(lambda watts: watts or None)
_Duty = Annotated[Power | None, _NONE_FOR_ZERO]
_Cooling = Annotated[float, Unit("W", cooling=True, ge="0 kW", example="500 kW")]
_HotWater = Annotated[float, Unit("K", ge="20 degC", le="130 degC", example="80 degC")]
_FROM_THE_HRSG = (
    *("heating.steam_flow", "heating.water_temperature", "heating.water_outlet_temperature"),
    *("heating.water_flow", "heating.first_feed_temperature", "ejector.motive_temperature"),
)


class Demand(Section):
    """What the site needs. Heat and cooling are met exactly; power and water at least."""

    power: Power = default("0 kW")
    """After the plant's own pumps and chiller. It sizes a turbine that has no size of its own."""
    heat: _Duty = None
    """As hot water."""
    cooling: Annotated[_Cooling | None, _NONE_FOR_ZERO] = None
    """As chilled water."""
    water: Annotated[float, Unit("m3/s", ge="0 m3/h", example="5 m3/h")] = 0.0
    """Fresh water. ``product`` or ``feed`` sizes the desalination."""


class Heating(Section):
    """Warms the site's hot water with high-pressure steam. The defaults are assumptions."""

    supply_temperature: _HotWater = default("80 degC")
    """Of the hot water that leaves."""
    return_temperature: _HotWater = default("50 degC")
    """Of the water that comes back."""
    approach: Approach = default("10 K")
    """How far above the returning water the condensate leaves."""


class Costs(turbine.Costs, membranes.Costs):
    """Of the turbine and the membrane steps; the chiller and the distiller have their own."""


class CchpInputs(TurbineInputs, membranes.HybridInputs):
    """A steam level without ``steam_flow`` or ``pinch`` raises what its users draw; with one, it exports
    the rest."""

    demand: Demand = default({})
    hrsg: Hrsg
    heating: Heating = default({})
    chiller: Chiller = default({})
    costs: Costs = default({})

    @property
    def absorbs(self) -> bool:
        return self.demand.cooling is not None and self.chiller.kind == "absorption"

    @property
    def steam_levels(self) -> list[str]:
        return ["high", "low"] if self.absorbs or self.exports("low") else ["high"]

    def exports(self, level: str) -> bool:
        return any(self.get(f"hrsg.{level}.{key}") is not None for key in ("steam_flow", "pinch"))

    def check_size(self) -> None:
        one_of(self, SIZE_KEYS, optional=True)

    @model_validator(mode="after")
    def _steam_has_users(self) -> Self:
        for name in self.hrsg.levels:
            one_of(self, [f"hrsg.{name}.steam_flow", f"hrsg.{name}.pinch"], optional=True)
        if self.absorbs and self.hrsg.low is None:
            raise SpecificationError(
                'an absorption chiller needs hrsg.low.pressure; add it, or set chiller.kind = "electric"'
            )
        if self.distiller is None and self.demand.heat is None and not self.exports("high"):
            raise SpecificationError(
                "nothing uses the high-pressure steam: add demand.heat, a distiller or hrsg.high.pinch"
            )
        if self.distiller is not None:
            self._check_distiller()
        if self.demand.heat is not None:
            supply = "heating.supply_temperature", self.heating.supply_temperature
            require_above(*supply, "heating.return_temperature", self.heating.return_temperature)
            require_above(*self._boiling, *supply)
            condensate = self.heating.return_temperature + self.heating.approach
            require_above(*self._boiling, "heating.return_temperature plus heating.approach", condensate)
        return self

    @property
    def _boiling(self) -> tuple[str, float]:
        return "boiling at hrsg.high.pressure", float(water.saturation_temperature(self.hrsg.high.pressure))

    def _check_distiller(self) -> None:
        for key in _FROM_THE_HRSG:
            if self.get(f"med.{key}") is not None:
                raise SpecificationError(f"med.{key} does not apply: the distiller draws the HRSG's steam")
        for key in ("med.heating.steam_temperature", "med.top_brine_temperature"):
            if self.get(key) is not None:
                require_above(*self._boiling, key, self.get(key))
        motive = self.get("med.ejector.motive_pressure")
        if motive is not None and motive > self.hrsg.high.pressure * (1 + 1e-9):
            raise SpecificationError(
                f"med.ejector.motive_pressure ({motive / 1e5:g} bar) must be at most "
                f"hrsg.high.pressure ({self.hrsg.high.pressure / 1e5:g} bar)"
            )
