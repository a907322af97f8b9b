"""The case keys of a multi-effect distiller."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from polydesal.errors import SpecificationError
from polydesal.flowsheets.med.holdup_inputs import Dynamics
from polydesal.flowsheets.med.rules import check_specification
from polydesal.inputs import ASSUMED, Amount, Section, Unit, default, default_cost
from polydesal.inputs.quantities import (
    Area,
    Efficiency,
    EnergyPrice,
    Flow,
    PressureDifference,
    Salinity,
    TemperatureDifference,
)
from polydesal.inputs.studies import SteadyInputs

Cold = Annotated[float, Unit("K", ge="0 degC", le="95 degC", example="25 degC")]
Hot = Annotated[float, Unit("K", ge="5 degC", le="150 degC", example="70 degC")]

Step = Annotated[float, Unit("K", difference=True, gt="0 K", le="100 K", example="5 K")]
Positive = Annotated[float, Unit("", gt=0, example="1.0")]
_AS_LIST = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])

HOTTEST_BRINE = {"none": 50.0, "antiscalant": 70.0, "acid": 120.0, "softened": 120.0}
"""degC, by the feed's treatment. The first two are rules of practice; 120 ends the seawater properties."""

COST_KEYS = {
    "capacity": ("unit_cost", "reference_capacity", "cost_exponent"),
    "area": ("area_price", "capacity_price"),
    "conductance": (),
}
"""The keys of ``[costs]`` that each basis reads."""


class Seawater(Section):
    """The sea at the intake."""

    temperature: Cold = default("25 degC")
    """Of the sea."""
    salinity: Salinity = default("35 g/kg")
    """Of the sea."""
    ph: Annotated[float, Unit("", ge=5, le=10, example="8.1")] = 8.1
    """Of the sea, at its own temperature."""


class Feed(Section):
    """The water that is sprayed on the tubes. It is drawn from the warmed cooling water, unless
    ``temperature`` or ``salinity`` describes another source."""

    flow: Flow | None = None
    """To all the effects together."""
    shares: list[Positive] | None = None
    """Parallel feeds: each effect's share, in any scale. Equal if left out."""
    temperature: Cold | None = None
    """Of a separate feed, such as membrane brine."""
    salinity: Salinity | None = None
    """Of a separate feed."""
    treatment: Literal["none", "antiscalant", "acid", "softened"] = "antiscalant"
    """Against scale. It sets the top brine temperature: 50 degC with none and 70 with antiscalant; with acid
    or softening, what calcium sulphate allows, up to 120."""
    carbon_loss: Annotated[float, Unit("", ge=0, le=0.9, example="20 %")] = 0.2
    """Share of the dissolved carbon that leaves as CO2, for the ``vented_`` columns of the table
    ``carbonate``. An assumption."""


class Heating(Section):
    """What heats the first effect: steam, or hot water if any ``water_`` key is given."""

    steam_temperature: Hot | None = None
    """Where the steam condenses in the first effect."""
    steam_flow: Annotated[float, Unit("kg/s", gt="0 kg/s", example="8 kg/s")] | None = None
    """Steam supplied: the motive steam, if there is an ejector."""
    heat_input: Annotated[float, Unit("W", gt="0 kW", example="500 kW")] | None = None
    """Heat that the steam or hot water gives up."""
    water_temperature: Hot | None = None
    """Of the hot water supplied."""
    water_outlet_temperature: Hot | None = None
    """Of the hot water returned."""
    water_flow: Flow | None = None
    """Of the hot water."""
    first_feed_temperature: Hot | None = None
    """Adds a heater on live steam that brings the first effect's feed to this temperature."""


class Ejector(Section):
    """The thermocompressor. For plain MED, leave the table out or write ``ejector = false``."""

    motive_pressure: Annotated[float, Unit("Pa", ge="0.1 bar", le="70 bar", example="10 bar")]
    """Absolute pressure of the motive steam."""
    motive_temperature: Annotated[float, Unit("K", ge="45 degC", le="600 degC")] | None = None
    """Of superheated motive steam; saturated if left out."""
    suction_effect: Annotated[int, Field(ge=1)] | None = None
    """The effect whose vapour is entrained; the last if left out."""
    law: Literal["mixing", "correlation", "choked", "one-dimensional"] = "mixing"
    """A family of designs, by a momentum balance or by El-Dessouky's fit; one fixed ejector; or one fixed
    ejector with its critical back pressure."""
    entrainment_ratio: Positive | None = None
    """Entrained over motive flow, where it is known. The law's constant is then a result."""
    factor: Positive | None = None
    """Laws ``mixing`` and ``correlation``: multiplies the entrained flow; 1 unless ``entrainment_ratio`` is
    given."""
    suction_area: Area | None = None
    """Law ``choked``: sized by the law ``mixing`` if left out."""
    mixing_area: Area | None = None
    """Law ``one-dimensional``: the diffuser's throat; sized for ``back_pressure_margin`` if left out."""
    nozzle_area: Area | None = None
    """Throat of the motive nozzle, which sets the steam flow."""
    nozzle_efficiency: Efficiency = 0.85
    """Isentropic."""
    diffuser_efficiency: Efficiency = 0.85
    """Isentropic."""
    back_pressure_margin: Annotated[float, Unit("", ge=0, le=3, example="10 %")] = 0.1
    """Law ``one-dimensional``, in design: how far the critical back pressure lies above the discharge."""

    @model_validator(mode="before")
    @classmethod
    def _untuned(cls, table: Any) -> Any:
        plain = isinstance(table, dict) and table.get("law", "mixing") in ("mixing", "correlation")
        return {"factor": 1.0, **table} if plain and table.get("entrainment_ratio") is None else table


class Preheaters(Section):
    """Feed preheaters, each on the vapour of one effect."""

    effects: Literal["all", "none"] | list[int] | None = None
    """Which effects have one. By default all with forward feed, and none otherwise."""
    approach: Step | None = None
    """Brine temperature less the feed's outlet temperature. If left out, the feed comes as near to the
    vapour as it does in the condenser."""
    areas: Annotated[list[Area], _AS_LIST] | None = None
    """One for all, or one for each from the hottest, in place of ``approach``."""


class Condenser(Section):
    """The end condenser. Without a key, the seawater warms 70 % of the way to the vapour's
    temperature, or less if the cooling water would otherwise fall short of the feed."""

    outlet_temperature: Cold | None = None
    """Of the seawater."""
    temperature_rise: Step | None = None
    """Of the seawater."""
    cooling_flow: Flow | None = None
    """All the seawater taken in, feed included."""
    area: Area | None = None
    """Of the tubes."""


class HeatTransfer(Section):
    """The overall coefficients."""

    correlation: Literal["el-dessouky", "ettouney"] = "el-dessouky"
    """Which published pair of fits."""
    effect_factor: Positive = 1.0
    """Multiplies the coefficient of every effect."""
    first_effect_factor: Positive = 1.0
    """Multiplies that of the first effect once more."""
    preheater_factor: Positive = 1.0
    """Multiplies the coefficient of every preheater."""
    condenser_factor: Positive = 1.0
    """Multiplies the coefficient of the condenser."""
    fouling: Annotated[float, Unit("m2*K/W", ge=0, le="0.01 m2*K/W", example="0.1 m2*K/kW")] = 0.0
    """A further resistance on every tube."""


class Losses(Section):
    """In each effect. The defaults are assumptions."""

    demister: TemperatureDifference = default("0.1 K")
    """Saturation temperature that the vapour loses in the demister."""
    line: TemperatureDifference = default("0.1 K")
    """The same, on the way to the next tubes."""
    passage_area: Area | None = None
    """Adds a loss that follows the vapour's flow and density: one velocity head in this open area."""
    non_equilibrium: TemperatureDifference = default("0 K")
    """How far the brine stays above its boiling point."""
    heat: Annotated[float, Unit("", ge=0, le=0.5, example="1 %")] = 0.0
    """Share of the effect's duty that is lost to the surroundings."""


class Pumps(Section):
    """Brine and distillate are lifted out of the vacuum, and every stream is pushed through its pipes."""

    efficiency: Efficiency = 0.75
    """Of pump and motor together."""
    pressure_drop: PressureDifference = default("2 bar")
    """Friction that the intake, the brine and the distillate each meet. An assumption."""
    specific_energy: Annotated[Amount, Unit("J/kg", "J/m3", ge=0, example="1.5 kWh/m3")] | None = None
    """All the pumps' energy for each unit of distillate, where it is known."""


class Limits(Section):
    """Against scaling. A simulation warns beyond them; an optimisation stays within."""

    top_brine_temperature: Hot = default("70 degC")
    """Of the first effect. If left out, it follows ``feed.treatment``."""
    brine_salinity: Annotated[float, Unit("kg/kg", gt="0 g/kg", le="260 g/kg")] = default("70 g/kg")
    """In any effect."""


class Costs(Section):
    """The installed cost."""

    basis: Literal["capacity", "area", "conductance"] = "capacity"
    """A law with an economy of scale; two flat prices; or the published cost functions of U times A.
    Giving ``area_price`` or ``capacity_price`` chooses ``area``."""
    unit_cost: Annotated[float, Unit("USD/(m3/day)", ge=0, example="1500 USD/(m3/day)")] = default_cost(
        "1814 USD/(m3/day)", "Kosmadakis et al. (2018), as WaterTAP-REFLO codes it", 2018
    )
    """Basis ``capacity``: of a plant of ``reference_capacity`` with 302 m2 for each kg/s. The default is in
    dollars of 2018."""
    reference_capacity: Annotated[float, Unit("m3/day", gt="0 m3/day", example="5000 m3/day")] = default(
        "10000 m3/day"
    )
    """Basis ``capacity``: the size at which ``unit_cost`` holds."""
    cost_exponent: Annotated[float, Unit("", ge=0.3, le=1, example="0.8")] = 0.865
    """Basis ``capacity``: the investment follows this power of the size."""
    area_price: Annotated[float, Unit("USD/m2", ge=0, example="600 USD/m2")] = default_cost(
        "600 USD/m2", *ASSUMED
    )
    """Basis ``area``: for the tubes of effects, preheaters and condenser, with their shells."""
    capacity_price: Annotated[float, Unit("USD/(m3/day)", ge=0, example="700 USD/(m3/day)")] = default_cost(
        "700 USD/(m3/day)", *ASSUMED
    )
    """Basis ``area``: for the rest, which is intake, pumps, ejector and site."""

    @model_validator(mode="before")
    @classmethod
    def _prices_match_the_basis(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        if table.keys() & COST_KEYS["area"]:
            table = {"basis": "area", **table}
        basis = table.get("basis", "capacity")
        for other, keys in COST_KEYS.items():
            if basis != other and "capacity" in (basis, other) and (given := table.keys() & keys):
                raise SpecificationError(
                    f'costs.{min(given)} belongs to costs.basis = "{other}", not "{basis}"'
                )
        return table

    @property
    def size_exponent(self) -> float:
        """The power of the size that the investment follows."""
        return self.cost_exponent if self.basis == "capacity" else 1.0


class Conventions(Section):
    """Shortcuts of published studies, only for reproducing their tables."""

    inlet_salinity_bpe: bool = False
    """Take each effect's boiling point elevation at its inlet salinity."""
    distillate_under_vacuum: bool = False
    """End the plant before the distillate pump."""


class TrainInputs(Section):
    """One MED or MED-TVC train. Giving ``effect_areas`` makes it a rating case."""

    effects: Annotated[int, Field(ge=2, le=40, strict=True)]
    """Number of effects."""
    feed_arrangement: Literal["parallel-cross", "forward", "parallel"] = "parallel-cross"
    """Feed to every effect with the brine passed on, feed to the first only, or each effect on its own."""
    distillate: Flow | None = None
    """The product."""
    recovery: Annotated[float, Unit("", gt=0, lt=1, example="0.35")] | None = None
    """Distillate over feed, by mass."""
    brine_salinity: Salinity | None = None
    """Of the brine discharged."""
    top_brine_temperature: Hot | None = None
    """Brine in the first effect. Given beside the heating temperature, it exempts that effect from
    ``profile``."""
    last_effect_temperature: Cold | None = None
    """Brine in the last effect."""
    profile: Literal["equal-areas", "equal-steps"] | None = None
    """How a design shares the temperature span; equal areas if nothing else is given."""
    vapor_temperatures: list[Hot] | None = None
    """Saturation temperature of each effect, in place of ``profile``."""
    effect_areas: Annotated[list[Area], _AS_LIST] | None = None
    """One for all the effects, or one for each, in place of ``profile``."""
    distillate_flashing: bool = True
    """Whether the distillate flashes from effect to effect."""
    distillate_density: Annotated[float, Unit("kg/m3", ge="900 kg/m3", le="1000 kg/m3")] = default(
        "1000 kg/m3"
    )
    """Turns cubic metres of distillate into kilograms."""
    seawater: Seawater = default({})
    feed: Feed = default({})
    heating: Heating = default({})
    ejector: Ejector | None = None
    preheaters: Preheaters = default({})
    condenser: Condenser = default({})
    heat_transfer: HeatTransfer = default({})
    losses: Losses = default({})
    pumps: Pumps = default({})
    limits: Limits = default({})
    costs: Costs = default({})
    conventions: Conventions = default({})

    @model_validator(mode="before")
    @classmethod
    def _suction_at_the_end(cls, table: Any) -> Any:
        ejector = table.get("ejector") if isinstance(table, dict) else None
        if ejector is False:
            return {**table, "ejector": None}
        if isinstance(ejector, dict) and type(table.get("effects")) is int and table["effects"] > 0:
            return {**table, "ejector": {"suction_effect": table["effects"], **ejector}}
        return table

    @model_validator(mode="before")
    @classmethod
    def _as_hot_as_the_treatment_allows(cls, table: Any) -> Any:
        feed, limits = (
            table.get(name, {}) if isinstance(table, dict) else None for name in ("feed", "limits")
        )
        if (
            isinstance(feed, dict)
            and isinstance(limits, dict)
            and str(feed.get("treatment")) in HOTTEST_BRINE
        ):
            hottest = f"{HOTTEST_BRINE[feed['treatment']]:g} degC"
            return {**table, "limits": {"top_brine_temperature": hottest, **limits}}
        return table

    @model_validator(mode="after")
    def _well_posed(self) -> Self:
        check_specification(self)
        return self

    @property
    def hot_water(self) -> bool:
        heating = self.heating
        return (heating.water_temperature, heating.water_outlet_temperature, heating.water_flow) != (
            None,
        ) * 3

    @property
    def separate_feed(self) -> bool:
        return self.feed.temperature is not None or self.feed.salinity is not None

    @property
    def feed_salinity(self) -> float:
        return self.seawater.salinity if self.feed.salinity is None else self.feed.salinity

    @property
    def feed_temperature(self) -> float:
        return self.seawater.temperature if self.feed.temperature is None else self.feed.temperature

    @property
    def suction_effect(self) -> int | None:
        return None if self.ejector is None else self.ejector.suction_effect or self.effects

    @property
    def preheated(self) -> list[int]:
        """The effects that have a preheater, hottest first."""
        chosen = self.preheaters.effects
        if chosen is None:
            described = self.preheaters.approach is not None or self.preheaters.areas is not None
            chosen = "all" if described or self.feed_arrangement == "forward" else "none"
        if isinstance(chosen, str):
            return list(range(1, self.effects)) if chosen == "all" else []
        return sorted(chosen)

    @property
    def feed_shares(self) -> dict[int, float]:
        """The fraction of the feed that goes to each effect that gets any."""
        if self.feed_arrangement == "forward":
            return {1: 1.0}
        shares = self.feed.shares or [1.0] * self.effects
        return {number: share / sum(shares) for number, share in enumerate(shares, 1)}

    @property
    def first_effect_exempt(self) -> bool:
        """Whether both its temperatures are given, so that the profile starts with the second."""
        source = self.heating.water_temperature if self.hot_water else self.heating.steam_temperature
        return source is not None and self.top_brine_temperature is not None


class Prices(Section):
    """Give at most one of ``steam``, ``heat`` and ``exergy``; without any, exergy costs 0.03 USD/kWh."""

    grid: EnergyPrice = default("0.08 USD/kWh")
    """Of the pumps' electricity."""
    steam: Annotated[float, Unit("USD/kg", ge=0, example="2 USD/t")] | None = None
    """By mass, whatever its pressure."""
    heat: EnergyPrice | None = None
    """For the heat that the steam or hot water gives up."""
    exergy: EnergyPrice | None = None
    """For the exergy that it gives up, against the sea's temperature."""

    @model_validator(mode="before")
    @classmethod
    def _one_basis(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        given = [f"prices.{key}" for key in ("steam", "heat", "exergy") if table.get(key) is not None]
        if len(given) > 1:
            raise SpecificationError(f"the heat is priced more than once: keep one of {', '.join(given)}")
        return table if given else {**table, "exergy": "0.03 USD/kWh"}

    @property
    def heat_basis(self) -> str:
        """The key that prices the heat."""
        return next(key for key in ("steam", "heat", "exergy") if self.get(key) is not None)


class MedInputs(TrainInputs, SteadyInputs):
    """A stand-alone MED or MED-TVC plant."""

    prices: Prices = default({})
    dynamics: Dynamics | None = None
