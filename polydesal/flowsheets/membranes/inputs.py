"""The case keys of membrane plants and of their hybrids with a distiller."""

from __future__ import annotations

import math
import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from polydesal.errors import InputError, SpecificationError
from polydesal.flowsheets.med import inputs as med
from polydesal.flowsheets.med.rules import check_specification
from polydesal.flowsheets.membranes.elements import (
    Dissolved,
    Element,
    Flux,
    Gauge,
    Kind,
    Mild,
    Share,
    catalogue,
)
from polydesal.inputs import Amount, Section, Unit, default
from polydesal.inputs.keys import suggest
from polydesal.inputs.quantities import (
    Efficiency,
    Flow,
    PressureDifference,
    TemperatureDifference,
    split_quantity,
)
from polydesal.inputs.rules import one_of
from polydesal.inputs.studies import SteadyInputs
from polydesal.properties import ions

_Count = Annotated[int, Field(ge=1, le=100_000, strict=True)]
_Elements = Annotated[int, Field(ge=1, le=12, strict=True)]
_Ion = Annotated[Amount, Unit("kg/kg", "kg/m3", ge=0, example="400 mg/L")]
_Index = Annotated[float, Unit("", ge=-3, le=3, example="0.2")]
_LOWER_CASE = BeforeValidator(lambda given: given.strip().lower() if isinstance(given, str) else given)
Arrangement = Annotated[Literal["ro", "nf", "med", "nf-ro", "nf-med", "ro-med", "nf-ro-med"], _LOWER_CASE]

_CARBONATE_EQUIVALENT = 100.087 / 2
"""Grams of calcium carbonate for each mole of charge."""
MOST_IMBALANCE = 0.1
"""Of an analysis: cations less anions over their sum."""


class Analysis(Section):
    """A water analysis, by mass, by volume, in meq/L or mmol/L, or "as CaCO3".

    Sodium or chloride is added until the charges balance.
    """

    Na: _Ion = default("0 mg/L")
    """Sodium."""
    K: _Ion = default("0 mg/L")
    """Potassium."""
    Mg: _Ion = default("0 mg/L")
    """Magnesium."""
    Ca: _Ion = default("0 mg/L")
    """Calcium, as the ion unless it says "as CaCO3"."""
    Cl: _Ion = default("0 mg/L")
    """Chloride."""
    SO4: _Ion = default("0 mg/L")
    """Sulphate."""
    HCO3: _Ion = default("0 mg/L")
    """Alkalinity, as bicarbonate unless it says "as CaCO3"."""

    @field_validator("*", mode="before")
    @classmethod
    def _as_the_ion(cls, given: Any, info: ValidationInfo) -> Any:
        """A concentration in equivalents, in moles or as calcium carbonate, as a mass of the ion itself."""
        if not isinstance(given, str):
            return given
        (number, unit), ion = split_quantity(given), str(info.field_name)
        molar_mass, charge = 1e3 * ions.MOLAR_MASS[ion], abs(ions.CHARGE[ion])
        plain, as_carbonate = re.subn(r"(?i) ?\(?(as )?CaCO[3₃]\)?", "", unit)
        if as_carbonate:
            return f"{number * molar_mass / charge / _CARBONATE_EQUIVALENT!r} {plain}"
        if molar := re.fullmatch(r"(?i)([mµμu]?)(eq|val|mol)(/.+)", unit):
            grams = molar_mass / (1 if molar[2].lower() == "mol" else charge)
            return f"{number * grams!r} {molar[1].lower()}g{molar[3]}"
        return given

    def mass_fractions(self) -> dict[str, float]:
        """The mass fractions as given, before balancing."""
        by_volume = sum(given.value for _, given in self if given.unit == "kg/m3")
        by_mass = sum(given.value for _, given in self if given.unit != "kg/m3")
        volume = ions.specific_volume(by_mass + ions.mass_fraction(by_volume))
        return {ion: given.value * (volume if given.unit == "kg/m3" else 1) for ion, given in self}

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        fractions = self.mass_fractions()
        total = sum(fractions.values())
        if not (min(fractions.values()) >= 0 and 1e-6 <= total <= 0.12):
            raise ValueError("the ions must add up to between 1 ppm and 120 g/kg")
        if abs(imbalance := ions.charge_imbalance(fractions)) > MOST_IMBALANCE:
            raise ValueError(
                f"the charges of cations and anions differ by {abs(imbalance):.0%} of their sum, more than "
                f"{MOST_IMBALANCE:.0%}; {'an anion' if imbalance > 0 else 'a cation'} is missing or misstated"
            )
        return self


class RawWater(Section):
    """The water at the intake: ``salinity`` of a ``composition``, or an analysis in ``ions``."""

    temperature: Mild = default("25 degC")
    """Of the intake."""
    salinity: Dissolved | None = None
    """35 g/kg unless there is an analysis."""
    composition: Literal["seawater", "NaCl", "MgSO4", "CaCl2"] | None = None
    """Standard seawater if left out."""
    ions: Analysis | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_description(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        if table.get("ions") is None:
            return {"salinity": "35 g/kg", **table}
        for key in ("salinity", "composition"):
            if table.get(key) is not None:
                raise SpecificationError(f"seawater.ions sets the {key}: remove seawater.{key}")
        return table

    def mass_fractions(self) -> dict[str, float]:
        """The mass fractions of the ions that are present, electroneutral."""
        if self.ions is not None:
            return ions.balanced(self.ions.mass_fractions())
        shares = ions.named_composition(self.composition or "seawater")
        return {ion: share * self.get("salinity") for ion, share in shares.items()}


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
    """Of the feed, gauge."""
    fouling_factor: Annotated[float, Unit("", ge=0.1, le=1.5, example="0.85")] = 1.0
    """Multiplies the water permeability; 1 is a new element."""
    energy_recovery: bool = False
    """Whether a pressure exchanger gives the brine's pressure to the feed."""
    later_stages: list[LaterStage] = Field(default_factory=list, max_length=4)


class Distiller(med.TrainInputs):
    """The keys of a MED train, except those of its sea and its feed's flow and state, which come from
    upstream. Its limits on temperature and salinity default to the range of the seawater correlations, and
    its profile to equal steps: a hot forward-feed train often has no design with equal areas."""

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
        wide = {"top_brine_temperature": "120 degC", "brine_salinity": "120 g/kg"}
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
    discharge_salinity: Annotated[float, Unit("kg/kg", gt="0 g/kg", le="260 g/kg")] | None = None
    """Of all the brine and cooling water together."""
    discharge_warming: TemperatureDifference | None = None
    """Of the same, above the sea."""
    membrane_saturation: _Index = 0.0
    """Saturation index of gypsum at the last membrane of each stage. Antiscalant allows more than 0."""
    distiller_saturation: _Index = 0.0
    """Saturation index of gypsum, hemihydrate and anhydrite in each effect."""


class Costs(Section):
    """Of the membrane steps; the distiller has its own."""

    membrane_price: Annotated[float, Unit("USD/m2", ge=0, example="30 USD/m2")] = default("30 USD/m2")
    """Of the elements."""
    replacement: Annotated[float, Unit("", ge=0, le=5, example="20 %")] = default("20 %")
    """Share of the elements that is replaced each year."""
    pump_price: Annotated[float, Unit("USD/W", ge=0, example="1900 USD/kW")] = default("1908 USD/kW")
    """By power."""
    exchanger_price: Annotated[float, Unit("USD/(m3/h)", ge=0, example="535 USD/(m3/h)")] = default(
        "535 USD/(m3/h)"
    )
    """By the brine flow through a pressure exchanger."""
    installation: Annotated[float, Unit("", ge=1, le=10, example="2")] = 2.0
    """Installed over purchased cost of membranes, pumps and exchangers."""
    site_share: Annotated[float, Unit("", ge=0, le=5, example="0.7")] = 0.7
    """Intake, pretreatment and site, as a share of a whole seawater RO plant with the same intake."""
    chemicals: Annotated[float, Unit("USD/m3", ge=0, example="0.02 USD/m3")] = default("0.018 USD/m3")
    """With cartridge filters, for each cubic metre pretreated."""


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
    second_pass: MembraneStep | None = None
    """Treats all the RO permeate again, and returns its brine to the RO's feed."""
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

    def step_recoveries(self) -> dict[str, float]:
        """Given, implied by ``recovery``, or for a step at a given pressure a guess."""
        known = {name: step.recovery or 0.5 for name, step in self.steps.items()}
        for name, step in self.steps.items():
            if self.recovery is not None and step.recovery is None and step.pressure is None:
                others = math.prod(share for other, share in known.items() if other != name)
                known[name] = min(self.recovery / others, 0.98)
        return known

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
