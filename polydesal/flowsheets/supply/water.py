"""The hourly figures of the water plants, taken from their rigorous models."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.environ import value

from polydesal.costing.med import RANGE_NAMES
from polydesal.errors import InputError, PolydesalError, SolveError, SolverUnavailableError
from polydesal.flowsheets import flowsheet_class
from polydesal.flowsheets.core import TIME, SteadyFlowsheet
from polydesal.flowsheets.core.water import WaterFigures
from polydesal.flowsheets.med import MedPlant
from polydesal.flowsheets.med.inputs import Seawater
from polydesal.flowsheets.supply.loop import DRIVING
from polydesal.flowsheets.supply.part import Rating
from polydesal.flowsheets.supply.site import Site
from polydesal.inputs import Amount, Case
from polydesal.limits import Limit
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.properties.base import Term
from polydesal.unit_models.supply.converter import M3_DAY_PER_KG_S

_RATED_POINTS = 5
REFERENCE_M3_DAY = 1000.0
"""A train's heat and power for each kg do not depend on its size, so it is designed at this one and then
scaled. Its ``unit_cost`` is that at this size."""


class _Existing(MedPlant):
    """A train that is paid for, so that the range of its cost law does not matter."""

    def limits(self, fs: BlockData) -> list[Limit]:
        return [limit for limit in super().limits(fs) if limit.name not in RANGE_NAMES]


class Distiller:
    """The design block of the MED called ``name``: its ``train`` with some ``changes``, and the keys to
    ``vary``."""

    reported = ("gor", "specific_area_m2_kg_s", "specific_heat_kwh_m3", "top_brine_temperature_c", "recovery")
    """The train's metrics that become the supply plant's."""

    def __init__(
        self,
        name: str,
        train: Mapping[str, Any],
        vary: Mapping[str, Any],
        sea: Seawater,
        changes: Mapping[str, Any],
        *,
        existing: bool = False,
    ) -> None:
        self.name, self.vary = name, vary
        for key in train.keys() & {"seawater", "plant"}:
            raise InputError(f"{name}.train.{key} belongs at the top of the case")
        sized = "distillate" in train or "effect_areas" in train or "steam_flow" in str(train.get("heating"))
        size = {} if sized else {"distillate": Amount(REFERENCE_M3_DAY, "m3/day")}
        with _naming(f"{name}.train"):
            case = Case.open({"plant": "med", **train, **size}).changed(_in(sea) | dict(changes))
            self.plant = (_Existing if existing else MedPlant)(MedPlant.Inputs.check(case.data))
        self._scalable = not sized

    def simulate(self) -> None:
        """Solve the train as it is specified, or say why it cannot exist."""
        with _naming(f"{self.name}.train"):
            self.plant.simulate()

    def figures(self) -> dict[str, Term]:
        """The expression of each figure of its ``Rating``."""
        water, metrics = self.plant.water_figures(), self.plant.metric_expressions
        sizes = water.product_kg_s * M3_DAY_PER_KG_S / REFERENCE_M3_DAY
        priced = {
            "unit_cost": water.investment_usd
            / REFERENCE_M3_DAY
            / sizes**self.plant.inputs.costs.size_exponent,
            "exergy": self.plant.train.exergy_input(TIME) / 1e3 / water.product_kg_s,
            DRIVING: self.plant.train.network.steam.state[TIME].temperature_sat,
        }
        return _specific(water) | priced | {name: metrics[name] for name in self.reported}

    def rating(self, site: Site) -> Rating:
        """The rating of the design that the model holds."""
        design = Rating(
            {name: value(figure) for name, figure in self.figures().items()},
            metrics=self.reported,
            cost_law=(self.plant.inputs.costs.size_exponent, REFERENCE_M3_DAY),
        )
        return _with_curves(self.name, design, self.plant, site)

    def settle(self, design: Mapping[str, Any], capacity: float) -> None:
        """Take the optimised keys as the train's own, and solve it at its size in m3/day."""
        size = {"distillate": Amount(capacity, "m3/day")} if self._scalable else {}
        self.plant.update(self.plant.inputs.changed({**design, **size}))
        if not self.plant.compiled.solve().converged:
            self.plant.converge()


def rate_case(name: str, key: str, source: str, sea: Seawater, site: Site) -> Rating:
    """The rating of the water plant in a case. Its errors are put down to the supply case's ``key``."""
    with _naming(key):
        case = Case.open(source).changed(_in(sea))
        kind = flowsheet_class(case.data)
        if not issubclass(kind, SteadyFlowsheet):
            raise InputError("the case is not that of a steady water plant")
        plant = kind(kind.inputs_class().check(case.data))
        notes = tuple(f"{name}: {warning}" for warning in plant.simulate().warnings)
        design = Rating(_specific(plant.water_figures().evaluated()), notes=notes)
    return _with_curves(name, design, plant, site)


def _with_curves(name: str, design: Rating, plant: SteadyFlowsheet[Any], site: Site) -> Rating:
    """Rate the solved plant, as built, over the site's range of sea temperature."""
    sea, at_design = site.series["seawater_temperature_c"], plant.inputs.seawater.temperature - ZERO_CELSIUS
    if np.allclose(sea, at_design):
        return design
    rated = plant.as_built()
    span = np.linspace(min(sea.min(), at_design), max(sea.max(), at_design), _RATED_POINTS)
    found, notes = dict[float, dict[str, Term]](), [*design.notes]
    for temperature in (at_design, *span.tolist()):
        inputs = rated.inputs.changed({"seawater.temperature": Amount(temperature, "degC")})
        rated = rated if rated.update(inputs) else rated.like(inputs)
        try:
            warnings = rated.simulate().warnings
        except SolveError as error:
            if not found:
                raise type(error)(f"{name}, rated as built: {error}") from None
            notes.append(
                f"{name} cannot be rated in a sea of {temperature:.3g} degC; the nearest is used: {error}"
            )
            continue
        water = rated.water_figures().evaluated()
        found[temperature] = {"output": water.product_kg_s, **_specific(water)}
        if warnings and temperature in (span[0], span[-1]) and temperature != at_design:
            notes.append(f"{name}, in a sea of {temperature:.3g} degC: {warnings[0]}")
    temperatures = sorted(found)
    factors = {
        key: np.array([found[t][key] / reference for t in temperatures])
        for key, reference in found[at_design].items()
        if reference > 0 and len(found) > 1
    }
    curves = {
        k: np.polynomial.Polynomial.fit(temperatures, y, min(2, len(y) - 1)) for k, y in factors.items()
    }
    points = [
        {"seawater_temperature_c": t}
        | {f"{key}_factor": float(y[i]) for key, y in factors.items()}
        | {"fit_error": max((abs(curves[key](t) / y[i] - 1) for key, y in factors.items()), default=0.0)}
        for i, t in enumerate(temperatures)
    ]
    return replace(design, curves=curves, points=tuple(points), notes=tuple(notes))


def _specific(water: WaterFigures) -> dict[str, Term]:
    return {"power": water.power_kw / water.product_kg_s, "steam": water.heat_kw / water.product_kg_s}


def _in(sea: Seawater) -> dict[str, Any]:
    return ({"seawater.ph": sea.ph} if "ph" in sea.model_fields_set else {}) | {
        "seawater.temperature": Amount(round(sea.temperature - ZERO_CELSIUS, 10), "degC"),
        "seawater.salinity": Amount(round(1e3 * sea.salinity, 10), "g/kg"),
    }


@contextmanager
def _naming(key: str) -> Iterator[None]:
    """Say which table of the case an inner plant's error is about."""
    try:
        yield
    except SolverUnavailableError:
        raise
    except PolydesalError as error:
        raise type(error)(f"{key}: {error}") from None
