"""A membrane element as its data sheet gives it, and the permeabilities that follow."""

from __future__ import annotations

import math
import tomllib
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Annotated, Literal, Self

from pydantic import model_validator

from polydesal import data
from polydesal.correlations.membrane import Channel, Membrane
from polydesal.correlations.vessel import StandardTest, fit_membrane
from polydesal.errors import SpecificationError
from polydesal.inputs import Section, Unit, default
from polydesal.inputs.quantities import Area, Length
from polydesal.properties import ions

Kind = Literal["ro", "nf"]
Gauge = Annotated[float, Unit("Pa", gauge=True, gt="0 bar", le="120 bar", example="55 bar")]
Share = Annotated[float, Unit("", gt=0, lt=1, example="0.45")]
Flux = Annotated[float, Unit("m/s", gt="0 LMH", le="200 LMH", example="14 LMH")]
Volume = Annotated[float, Unit("m3/s", gt="0 m3/day", example="28 m3/day")]
Mild = Annotated[float, Unit("K", ge="0 degC", le="60 degC", example="25 degC")]
Dissolved = Annotated[float, Unit("kg/kg", ge="1 ppm", le="120 g/kg", example="35 g/kg")]
Coefficient = Annotated[float, Unit("", ge=0, le=1000, example="0.5")]

# How readily each ion passes, beside sodium chloride. Assumptions, which ``ion_rejection`` overrides.
_EASE = {
    "ro": dict.fromkeys(ions.IONS, 1.0) | {"Mg": 0.25, "Ca": 0.25, "SO4": 0.25},
    "nf": dict.fromkeys(ions.IONS, 1.0) | {"Mg": 0.05, "Ca": 0.1, "SO4": 0.01, "HCO3": 0.3},
}
_CONVECTIVE_SHARE = {"ro": 0.0, "nf": 1 / 3}
_EIGHT_INCH_AREA = 37.0
_EIGHT_INCH_FLOWS = (3.0 / 3600, 15.6 / 3600)


class DataSheet(Section):
    """The standard test of one element, to which its permeabilities are fitted."""

    solute: Literal["NaCl", "MgSO4", "CaCl2", "seawater"] = "NaCl"
    """What is dissolved in the feed."""
    salinity: Dissolved
    """Of the feed."""
    pressure: Gauge
    """Of the feed, gauge."""
    temperature: Mild = default("25 degC")
    """Of the feed."""
    recovery: Annotated[float, Unit("", gt=0, le=0.5, example="8 %")]
    """Permeate over feed, by volume."""
    permeate_flow: Volume
    """Of one element."""
    rejection: Share
    """1 less the permeate's salinity over the feed's."""


class IonRejection(Section):
    """Rejections at the data sheet's flux. They set how the ions compare; one common factor on their
    passage is then fitted to the data sheet. An ion that is left out follows the defaults of its kind."""

    Na: Share | None = None
    """Of sodium."""
    K: Share | None = None
    """Of potassium."""
    Mg: Share | None = None
    """Of magnesium."""
    Ca: Share | None = None
    """Of calcium."""
    Cl: Share | None = None
    """Of chloride."""
    SO4: Share | None = None
    """Of sulphate."""
    HCO3: Share | None = None
    """Of bicarbonate."""


class ChannelLaws(Section):
    """Replaces Schock and Miquel's laws for the feed channel, as published comparisons often do."""

    porosity: Share | None = None
    """Of the spacer; 0.89 if left out."""
    sherwood: tuple[Coefficient, Coefficient, Coefficient] | None = None
    """a, b and c of Sh = a Re^b Sc^c."""
    friction: tuple[Coefficient, Coefficient] | None = None
    """a and b of Darcy's factor a Re^-b."""
    film_coefficient: Annotated[float, Unit("m/s", gt=0, example="5e-5 m/s")] | None = None
    """A constant in place of ``sherwood``."""
    polarization: Annotated[float, Unit("", ge=1, le=3, example="1.1")] | None = None
    """A constant modulus in place of film theory."""
    pressure_drop: Annotated[float, Unit("Pa", difference=True, ge="0 bar", le="20 bar")] | None = None
    """A constant for each element, in place of ``friction``."""


class Element(Section):
    """A spiral-wound element: give ``test``, or both permeabilities. Limits left out are assumptions."""

    kind: Kind | None = None
    """Sets the default selectivity between ions; that of the step which uses it if left out."""
    source: str = ""
    """Where the figures come from."""
    area: Area
    """Active membrane."""
    length: Length = default("1.016 m")
    """Of the feed channel."""
    spacer: Annotated[float, Unit("m", ge="0.1 mm", le="5 mm", example="0.711 mm")] = default("0.711 mm")
    """Thickness of the feed spacer; 0.711 mm is 28 mil."""
    test: DataSheet | None = None
    ion_rejection: IonRejection | None = None
    water_permeability: (
        Annotated[float, Unit("m/(s*Pa)", gt=0, le="50 LMH/bar", example="1.2 LMH/bar")] | None
    ) = None
    """At 25 degC, in place of ``test``."""
    salt_permeability: Annotated[float, Unit("m/s", gt=0, example="0.06 LMH")] | None = None
    """For sodium chloride at 25 degC, in place of ``test``."""
    reflection: Annotated[float, Unit("", gt=0, le=1, example="0.98")] | None = None
    """With the permeabilities: Spiegler and Kedem's coefficient for sodium chloride; 1 if left out."""
    concentration_exponent: Annotated[float, Unit("", ge=0, le=1, example="0.5")] | None = None
    """With the permeabilities: that of salt is multiplied by this power of the g/L at the wall."""
    channel: ChannelLaws = default({})
    max_pressure: Gauge
    """Gauge."""
    max_temperature: Mild = default("45 degC")
    """Of the feed."""
    max_pressure_drop: Annotated[
        float, Unit("Pa", difference=True, gt="0 bar", le="120 bar", example="1 bar")
    ] = default("1 bar")
    """Over one element."""
    max_recovery: Share = default("15 %")
    """Of one element."""
    max_flux: Flux = default("36 LMH")
    """Mean over one element."""
    max_feed_flow: Volume | None = None
    """If left out, 15.6 m3/h for every 37 m2."""
    min_brine_flow: Annotated[float, Unit("m3/s", ge="0 m3/h", example="3 m3/h")] | None = None
    """If left out, 3 m3/h for every 37 m2."""

    @model_validator(mode="after")
    def _described_once(self) -> Self:
        direct = ("water_permeability", "salt_permeability", "reflection", "concentration_exponent")
        given = [key for key in direct if self.get(key) is not None]
        if self.test is not None and given:
            raise ValueError(f"give test or {' and '.join(given)}, not both")
        if self.test is None and (self.water_permeability is None or self.salt_permeability is None):
            raise ValueError("give the data sheet as test, or water_permeability and salt_permeability")
        if self.test is None and self.ion_rejection is not None:
            raise ValueError("ion_rejection needs test, whose flux it refers to")
        if self.channel.sherwood is not None and not self.channel.sherwood[0]:
            raise ValueError("channel.sherwood must start with a number above 0")
        return self

    def flow_range(self) -> tuple[float, float]:
        """The least brine and the most feed of a vessel, in m3/s."""
        least, most = (flow * self.area / _EIGHT_INCH_AREA for flow in _EIGHT_INCH_FLOWS)
        return least if self.min_brine_flow is None else self.min_brine_flow, self.max_feed_flow or most


@cache
def catalogue() -> Mapping[str, Element]:
    """The bundled elements, by name."""
    tables = tomllib.loads((data.FOLDER / "elements.toml").read_text("utf-8"))
    return {name: Element.model_validate(table) for name, table in tables.items()}


@lru_cache(maxsize=64)
def membrane(name: str, element: Element, kind: Kind, cells: int) -> Membrane:
    """The element's permeabilities, fitted on the grid that the plant uses."""
    laws = {key: given for key, given in element.channel if given is not None}
    channel, ease = Channel(element.area, element.length, element.spacer, **laws), _EASE[kind]
    if element.test is None:
        leak = 1 - (element.reflection or 1.0)
        return Membrane(
            channel,
            element.get("water_permeability"),
            {ion: share * element.get("salt_permeability") for ion, share in ease.items()},
            {ion: 1 - share * leak for ion, share in ease.items()},
            element.concentration_exponent or 0.0,
        )
    test = StandardTest(**dict(element.test))
    fitted = fit_membrane(channel, test, _odds(element, test, ease), _CONVECTIVE_SHARE[kind], cells)
    if fitted is None:
        osmotic = ions.solution_osmotic_pressure(test.temperature, test.feed().bulk)
        flux = 3.6e6 * test.permeate_flow / element.area
        raise SpecificationError(
            f"elements.{name}.test: no membrane gives {flux:.3g} L/(m2 h) "
            f"at {test.pressure / 1e5:g} bar from a feed whose osmotic pressure is {osmotic / 1e5:.3g} bar; "
            "check the area, the salinity, the pressure, the recovery and their units"
        )
    return fitted


def _odds(element: Element, test: StandardTest, ease: Mapping[str, float]) -> dict[str, float]:
    """Each ion's passage over its rejection, at the test's flux."""
    tested = ions.named_composition(test.solute)
    typical = math.prod(ease[ion] ** share for ion, share in tested.items())
    odds = {ion: (1 / test.rejection - 1) * share / typical for ion, share in ease.items()}
    return odds | {ion: 1 / given - 1 for ion, given in element.ion_rejection or () if given is not None}
