"""The case keys of membrane plants and of their hybrids with a distiller."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from polydesal.errors import InputError, SpecificationError
from polydesal.flowsheets.med import inputs as med
from polydesal.flowsheets.med.rules import check_specification
from polydesal.flowsheets.membranes.elements import (
    Dissolved,
    Element,
    Flux,
    Gauge,
    Kind,
    Share,
    catalogue,
)
from polydesal.flowsheets.membranes.guidelines import FeedClass, default_class
from polydesal.flowsheets.membranes.water import RawWater
from polydesal.inputs import ASSUMED, Amount, Section, Unit, default, default_cost
from polydesal.inputs.keys import suggest
from polydesal.inputs.quantities import (
    Efficiency,
    Flow,
    PressureDifference,
    TemperatureDifference,
)
from polydesal.inputs.rules import one_of
from polydesal.inputs.studies import SteadyInputs
from polydesal.unit_models.doser import ACIDS

_Count = Annotated[int, Field(ge=1, le=100_000, strict=True)]
_Elements = Annotated[int, Field(ge=1, le=12, strict=True)]
_BackPressure = Annotated[float, Unit("Pa", gauge=True, ge="0 bar", le="60 bar", example="0.5 bar")]
_Chemical = Annotated[float, Unit("USD/kg", ge=0, example="0.5 USD/kg")]
_Index = Annotated[float, Unit("", ge=-3, le=3, example="0.2")]
_LOWER_CASE = BeforeValidator(lambda given: given.strip().lower() if isinstance(given, str) else given)
Arrangement = Annotated[Literal["ro", "nf", "med", "nf-ro", "nf-med", "ro-med", "nf-ro-med"], _LOWER_CASE]


class LaterStage(Section):
    """A stage that takes the brine of the one before."""

    vessels: _Count
    """In parallel."""
    element: str | None = None
    """That of the first stage if left out."""
    elements_per_vessel: _Elements | None = None
    """As in the first stage if left out."""
    boost: PressureDifference | None = None
    """Lift of a pump ahead of the stage."""
    permeate_pressure: _BackPressure | None = None
    """As in the first stage if left out."""


class MembraneStep(Section):
    """A pump and its stages. Give ``vessels`` or ``flux``, and ``recovery`` or ``pressure``."""

    element: str
    """A name in the catalogue or in ``elements``."""
    elements_per_vessel: _Elements = 7
    """In series."""
    vessels: _Count | None = None
    """In parallel in the first stage."""
    flux: Flux | None = None
    """Mean permeate flux, for which a fractional number of vessels is sized."""
    recovery: Share | None = None
    """Permeate over the step's feed, by volume."""
    pressure: Gauge | None = None
    """After the feed pump, gauge."""
    pipe_loss: Annotated[float, Unit("Pa", difference=True, ge="0 bar", le="10 bar", example="0.34 bar")] = (
        default("0 bar")
    )
    """Pressure lost ahead of each stage. ROSA takes 0.34 bar."""
    permeate_pressure: _BackPressure = default("0 bar")
    """Back pressure on the permeate, gauge."""
    recycle: Annotated[Amount, Unit("", "m3/s", ge=0, example="2 m3/h")] | None = None
    """Brine of the last stage that returns to the pump: a flow, or a share of the step's feed. ``recovery``
    does not count it as feed."""
    ph: Annotated[float, Unit("", ge=5.5, le=11, example="9.5")] | None = None
    """The feed is dosed to this pH, with caustic soda or with ``acid``."""
    acid: Literal["H2SO4", "HCl"] = "H2SO4"
    """What lowers the pH."""
    feed_class: Annotated[FeedClass, _LOWER_CASE] | None = None
    """Sets the limits on flux, recovery and flow. If left out it is an open intake: ``sea-open`` for
    seawater elements and ``surface`` for others. After NF it is ``sea-well`` or ``well``, and after RO
    ``permeate``."""
    max_mean_flux: Flux | None = None
    """In place of the limit of ``feed_class``."""
    max_recovery: Share | None = None
    """Of the step. If left out, the ``sea`` classes allow 50 %, or more below 32 g/kg."""
    fouling_factor: Annotated[float, Unit("", ge=0.1, le=1.5, example="0.85")] = 1.0
    """Multiplies the water permeability; 1 is a new element."""
    energy_recovery: bool = False
    """Whether a pressure exchanger gives the brine's pressure to the feed."""
    later_stages: list[LaterStage] = Field(default_factory=list, max_length=4)


class SecondPass(MembraneStep):
    """Treats the RO permeate again, and returns its brine to the RO's feed."""

    bypass: Annotated[float, Unit("", ge=0, lt=1, example="30 %")] | None = None
    """Share of the RO permeate that goes round the second pass to the product."""


class Distiller(med.TrainInputs):
    """The keys of a MED train, except those of its sea and its feed's flow and state, which come from
    upstream. Its limit on salinity defaults to the range of the seawater correlations, and its profile to
    equal steps: a hot forward-feed train often has no design with equal areas. Its ``feed.treatment``
    defaults to ``softened`` where all its feed has passed the NF."""

    @model_validator(mode="before")
    @classmethod
    def _fed_from_upstream(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        feed, limits = table.get("feed"), table.get("limits", {})
        upstream = [
            f"feed.{key}"
            for key in ("flow", "temperature", "salinity")
            if isinstance(feed, dict) and key in feed
        ]
        for key in (*upstream, *table.keys() & {"seawater"}):
            raise SpecificationError(
                f"med.{key} follows from the plant's [seawater] and its membranes: remove it"
            )
        wide = {"brine_salinity": "120 g/kg"}
        if not table.keys() & {"vapor_temperatures", "effect_areas"}:
            table = {"profile": "equal-steps", **table}
        return {**table, "limits": wide | limits} if isinstance(limits, dict) else table

    @model_validator(mode="after")
    def _well_posed(self) -> Self:
        """Checked by the plant, which knows the sea."""
        return self

    def fed(
        self, sea: RawWater, flow: float = 1e9, salinity: float = 1e-9, temperature: float | None = None
    ) -> med.TrainInputs:
        """The train's own inputs, for a feed in kg/s. The defaults stand for any feed."""
        feed = {
            "flow": Amount(flow, "kg/s"),
            "salinity": salinity,
            "temperature": temperature or sea.temperature,
        }
        cooling = {"temperature": sea.temperature, "salinity": sum(sea.mass_fractions().values())}
        cooling["ph"] = getattr(sea, "ph", None) or self.seawater.ph
        return self.model_copy(
            update={
                "feed": self.feed.model_copy(update=feed),
                "seawater": self.seawater.model_copy(update=cooling),
            }
        )


class Pumps(Section):
    """Those of the membranes and their intake; the distiller has its own."""

    efficiency: Efficiency = 0.8
    """Of pump and motor together."""
    intake_lift: PressureDifference = default("2 bar")
    """Spent on the intake and the filters. An assumption."""


class PressureExchanger(Section):
    """For every step with ``energy_recovery``. The defaults are assumptions."""

    efficiency: Efficiency = 0.95
    """Pressure gained by the feed over that given up by the brine."""
    mixing: Annotated[float, Unit("", ge=0, le=0.3, example="5 %")] = 0.05
    """Share of brine in the feed that it pressurises."""


class Limits(Section):
    """A simulation warns beyond them; an optimisation stays within."""

    product_salinity: Dissolved = default("500 ppm")
    """Of the blended product."""
    product_boron: Annotated[Amount, Unit("kg/m3", "kg/kg", gt=0, example="2.4 mg/L")] | None = None
    """Of the blended product. The WHO's guideline for drinking water is 2.4 mg/L."""
    discharge_salinity: Annotated[float, Unit("kg/kg", gt="0 g/kg", le="260 g/kg")] | None = None
    """Of all the brine and cooling water together."""
    discharge_warming: TemperatureDifference | None = None
    """Of the same, above the sea."""
    membrane_saturation: _Index = 0.0
    """Saturation index of gypsum and brucite at the end of each stage. Antiscalant allows more than 0."""
    calcite_saturation: _Index = 2.5
    """The same for calcite. The default is the most that antiscalant holds."""
    silica_saturation: _Index = 0.0
    """The same for amorphous silica. Antiscalant allows about 0.15."""
    distiller_saturation: _Index = 0.0
    """Saturation index of gypsum, hemihydrate and anhydrite in each effect."""


_WATERTAP, _ASSUMED_IN_2018 = ("The costing package of WaterTAP", 2018), (ASSUMED[0], 2018)


class Costs(Section):
    """Of the membrane steps, in US dollars of 2018; the distiller has its own."""

    membrane_price: Annotated[float, Unit("USD/m2", ge=0, example="30 USD/m2")] = default_cost(
        "30 USD/m2", *_WATERTAP
    )
    """Of the elements."""
    replacement: Annotated[float, Unit("", ge=0, le=5, example="20 %")] = default("20 %")
    """Share of the elements that is replaced each year."""
    pump_price: Annotated[float, Unit("USD/W", ge=0, example="1900 USD/kW")] = default_cost(
        "1908 USD/kW", *_WATERTAP
    )
    """By power."""
    exchanger_price: Annotated[float, Unit("USD/(m3/h)", ge=0, example="535 USD/(m3/h)")] = default_cost(
        "535 USD/(m3/h)", *_WATERTAP
    )
    """By the brine flow through a pressure exchanger."""
    installation: Annotated[float, Unit("", ge=1, le=10, example="2")] = 2.0
    """Installed over purchased cost of membranes, pumps and exchangers."""
    site_share: Annotated[float, Unit("", ge=0, le=5, example="0.7")] = 0.7
    """Intake, pretreatment and site, as a share of a whole seawater RO plant with the same intake."""
    chemicals: Annotated[float, Unit("USD/m3", ge=0, example="0.02 USD/m3")] = default_cost(
        "0.018 USD/m3", *_ASSUMED_IN_2018
    )
    """With cartridge filters, for each cubic metre pretreated."""
    caustic: _Chemical = default_cost("0.6 USD/kg", *_ASSUMED_IN_2018)
    """Of pure caustic soda, for a step's ``ph``. An assumption."""
    acid: _Chemical = default_cost("0.2 USD/kg", *_ASSUMED_IN_2018)
    """Of pure acid. An assumption."""


class HybridInputs(Section):
    """Membrane steps and a distiller in series. Tables that the arrangement does not name are ignored."""

    arrangement: Arrangement
    """RO takes the NF permeate. The distiller takes the RO brine, or without RO the NF permeate."""
    product: Flow | None = None
    """Permeate, distillate and blend together."""
    feed: Flow | None = None
    """Raw water taken in, cooling water aside; in place of ``product``."""
    recovery: Share | None = None
    """Product over feed, by volume, in a plant without a distiller. It sets that of the step which has
    neither ``recovery`` nor ``pressure``."""
    makeup: Annotated[float, Unit("", ge=0, le=20, example="0.5")] | None = None
    """Raw water added to each kilogram that the membranes send to the distiller."""
    blend: Annotated[float, Unit("", ge=0, lt=1, example="1 %")] | None = None
    """Share of the RO's feed that goes round it to the product. Without RO, that of the last step."""
    cells_per_element: Annotated[int, Field(ge=1, le=50, strict=True)] = 2
    """Of the grid along a vessel."""
    seawater: RawWater = default({})
    nf: MembraneStep | None = None
    ro: MembraneStep | None = None
    second_pass: SecondPass | None = None
    med: Distiller | None = None
    elements: dict[str, Element] = Field(default_factory=dict)
    pumps: Pumps = default({})
    pressure_exchanger: PressureExchanger = default({})
    limits: Limits = default({})
    costs: Costs = default({})

    @property
    def parts(self) -> list[str]:
        return self.arrangement.split("-")

    @property
    def size(self) -> Amount:
        return self.product or self.feed or Amount(0.0, "")

    @property
    def blended(self) -> str | None:
        """The part that the blend goes round."""
        return None if self.blend is None else "ro" if "ro" in self.parts else self.parts[-1]

    @property
    def steps(self) -> dict[str, MembraneStep]:
        """The membrane steps in use, from the intake on."""
        names = [name for name in self.parts if name != "med"]
        names += ["second_pass"] if "ro" in names and self.second_pass is not None else []
        return {name: self.get(name) for name in names}

    @property
    def distiller(self) -> Distiller | None:
        return self.med if self.arrangement.endswith("med") else None

    @property
    def has_makeup(self) -> bool:
        return self.makeup is not None and self.distiller is not None and bool(self.steps)

    def uses(self, key: str) -> bool:
        """Whether a case key belongs to a part of this arrangement."""
        table = key.partition(".")[0]
        if table in ("nf", "ro", "second_pass"):
            return table in self.steps
        return {"med": self.distiller is not None, "makeup": self.has_makeup}.get(table, True)

    def element(self, name: str, step: str) -> tuple[Element, Kind]:
        """The element of this name, and the kind of membrane that it is in that step."""
        known = {**catalogue(), **self.elements}
        found = {key.lower(): element for key, element in known.items()}.get(name.strip().lower())
        if found is None:
            raise InputError(
                f'{step}.element = "{name}" is neither in the catalogue nor in [elements]. '
                + suggest(name, known)
            )
        return found, found.kind or ("nf" if step == "nf" else "ro")

    def returned_share(self, second_recovery: float | None = None) -> float:
        """The share of the RO permeate that the second pass returns as brine, at its recovery or another."""
        recovery = second_recovery or self.step_recoveries()["second_pass"]
        return float((1 - (self.get("second_pass.bypass") or 0.0)) * (1 - recovery))

    def feed_class(self, name: str) -> FeedClass:
        """The class of a step's feed, given or by default."""
        step, after_nf = self.steps[name], name == "ro" and "nf" in self.parts
        element, kind = self.element(step.element, name)
        return step.feed_class or default_class(name, element.family_in(kind), after_nf)

    def step_recoveries(self) -> dict[str, float]:
        """Given, implied by ``recovery``, or for a step at a given pressure a guess."""
        known = {name: step.recovery or 0.5 for name, step in self.steps.items()}
        for name, step in self.steps.items():
            if self.recovery is not None and step.recovery is None and step.pressure is None:
                others = math.prod(share for other, share in known.items() if other != name)
                known[name] = min(self.recovery / others, 0.98)
        return known

    @model_validator(mode="before")
    @classmethod
    def _softened_by_nf(cls, table: Any) -> Any:
        distiller = table.get("med") if isinstance(table, dict) else None
        feed = distiller.get("feed", {}) if isinstance(distiller, dict) else None
        if isinstance(feed, dict) and "nf" in str(table.get("arrangement")).lower() and "makeup" not in table:
            return {**table, "med": {**table["med"], "feed": {"treatment": "softened", **feed}}}
        return table

    @model_validator(mode="after")
    def _defines_one_plant(self) -> Self:
        for name in self.parts:
            if self.get(name) is None:
                raise SpecificationError(f'arrangement = "{self.arrangement}" needs a table [{name}]')
        one_of(self, ["product", "feed"])
        for name, step in self.steps.items():
            self._check_step(name, step)
        self._check_recoveries()
        if self.distiller is not None:
            try:
                check_specification(self.distiller.fed(self.seawater))
            except SpecificationError as error:
                raise SpecificationError(f"in [med], where feed.flow comes from upstream: {error}") from None
        return self

    def _check_step(self, name: str, step: MembraneStep) -> None:
        one_of(self, [f"{name}.vessels", f"{name}.flux"])
        if step.flux is not None and (step.pressure is not None or step.later_stages):
            other = "pressure" if step.pressure else "later_stages"
            raise SpecificationError(f"{name}.{other} needs {name}.vessels in place of {name}.flux")
        for element in (step.element, *(stage.element for stage in step.later_stages)):
            self.element(element or step.element, name)
        if step.ph is not None:
            missing = {"Na", "HCO3", ACIDS[step.acid][0]} - self.seawater.mass_fractions().keys()
            if missing:
                raise SpecificationError(
                    f"{name}.ph with {name}.acid = {step.acid} needs {' and '.join(sorted(missing))} in the "
                    "raw water: add at least a trace to seawater.ions"
                )

    def _check_recoveries(self) -> None:
        if self.recovery is not None and self.distiller is not None:
            keys = ", ".join(f"{name}.recovery" for name in self.parts)
            raise SpecificationError(f"recovery is for plants without a distiller: use {keys}")
        open_steps = [
            name for name, step in self.steps.items() if step.recovery is None and step.pressure is None
        ]
        if self.recovery is not None and not open_steps:
            either = [f"{name}.{key}" for name in self.steps for key in ("recovery", "pressure")]
            given = ", ".join(key for key in either if self.get(key) is not None)
            raise SpecificationError(f"too many specifications: remove one of recovery, {given}")
        for name in self.steps:
            if self.recovery is None or name != open_steps[-1]:
                one_of(self, [f"{name}.recovery", f"{name}.pressure"])
        for name, step in self.steps.items():
            if self.recovery is not None and self.blend is None and self.recovery >= (step.recovery or 1):
                raise SpecificationError(
                    f"recovery ({self.recovery:g}) must be below {name}.recovery ({step.recovery:g})"
                )


class MembraneInputs(HybridInputs, SteadyInputs):
    """A stand-alone membrane or hybrid plant."""

    prices: med.Prices = default({})
