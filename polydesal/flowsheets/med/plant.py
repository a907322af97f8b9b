"""The stand-alone MED or MED-TVC plant."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.environ import Var

from polydesal.costing.base import PlantCosting
from polydesal.errors import ConvergenceError, InfeasibleError
from polydesal.flowsheets.core import TIME, SteadyFlowsheet, WaterFigures
from polydesal.flowsheets.core.checks import check_limits
from polydesal.flowsheets.med import diagnosis, scale, tables
from polydesal.flowsheets.med.inputs import MedInputs
from polydesal.flowsheets.med.rules import CONDENSER_KEYS
from polydesal.flowsheets.med.shortcut import estimate
from polydesal.flowsheets.med.train import MedTrain
from polydesal.limits import Limit
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.properties.base import Term
from polydesal.records import Details
from polydesal.solver import Solution
from polydesal.unit_models.effect import SATURATED_BRINE

_FROM_A_GOOD_START = {"max_iter": 40}
_WIDER, _STRIDES = (1, 2, 4, 8, 16), 12
"""The K by which an approach is widened in search of a plant that solves, and the strides on the way back."""


class MedPlant(SteadyFlowsheet[MedInputs]):
    """One train, with its costs."""

    Inputs = MedInputs
    natural_ends = (("effects", "lower"), ("ejector.suction_effect", "lower"))

    def build(self, fs: BlockData) -> None:
        self.train = train = MedTrain(fs, self.inputs)
        self._sulphate = scale.sulphate_limits(fs, TIME) if self.inputs.feed.treatment == "acid" else []
        fs.costing = PlantCosting()
        train.add_costs(fs.costing, TIME)
        fs.electricity_price, fs.heat_price = Var(doc="USD/kWh"), Var(doc="USD/kg or USD/kWh")
        self._heat_key = f"prices.{self.inputs.prices.heat_basis}"
        hours, heat = fs.costing.operating_hours(), "hot water" if self.inputs.hot_water else "steam"
        fs.costing.add_bill(
            heat, fs.heat_price * train.hourly_heat(self.inputs.prices.heat_basis, TIME) * hours
        )
        fs.costing.add_bill("electricity", fs.electricity_price * train.power(TIME) / 1e3 * hours)

    def specifications(self, fs: BlockData) -> dict[str, Any]:
        prices = {"prices.grid": fs.electricity_price, self._heat_key: fs.heat_price}
        return self.train.specifications | prices | fs.costing.specifications()

    def initialize(self, fs: BlockData) -> None:
        self.train.inputs = self.inputs
        self._estimate = self.train.estimate()
        fs.costing.estimate()

    def metrics(self, fs: BlockData) -> dict[str, Term]:
        return self.train.metrics(TIME) | {
            "investment_usd": fs.costing.capital(),
            "annual_cost_usd": fs.costing.annual_cost(),
            "water_cost_usd_m3": fs.costing.water_cost(self.train.distillate_volume(TIME)),
        }

    def limits(self, fs: BlockData) -> list[Limit]:
        return self.train.limits(TIME) + self._sulphate

    @cached_property
    def all_limits(self) -> list[Limit]:
        """The effects' come first: where one fails, what follows it is only a symptom."""
        return sorted(super().all_limits, key=lambda limit: not limit.name.startswith("effect["))

    def refuse_early(self) -> None:
        diagnosis.refuse_early(self.inputs)

    def solve_from_start(self) -> Solution:
        solution = self.compiled.solve(options=_FROM_A_GOOD_START)
        brines = (effect.brine_outlet_state[TIME] for effect in self.model.fs.effect.values())
        if not all(-1e-9 <= brine.salinity.value <= SATURATED_BRINE for brine in brines):
            # The properties mean nothing there, so the sums give the better account of it.
            diagnosis.refuse_by_sums(self.inputs, self._estimate)
        if self.train.network.seawater.state[TIME].flow_mass.value < 0:  # a root beyond endless cooling water
            diagnosis.refuse_small_condenser(self.inputs)
        return solution

    def diagnose(self, failed: Solution) -> None:
        diagnosis.refuse_small_condenser(self.inputs)
        diagnosis.refuse_by_sums(self.inputs, self._estimate)
        with diagnosis.without_sizing(self.train):
            balanced = self.compiled.solve(options=_FROM_A_GOOD_START).converged
        if balanced:
            check_limits(self.all_limits)
        if "preheaters.approach" in self.specified and not self._estimate.converged:
            self._refuse_starved_preheater()

    def _refuse_starved_preheater(self) -> None:
        """Narrow the approach from one that the sums meet, and raise where a preheater runs out of vapour.

        A narrower approach needs more vapour still, so the case's own is then shown to be out of reach.
        """
        inputs, sums, wanted = self.inputs, self._estimate, self.inputs.get("preheaters.approach")
        wider = (inputs.changed({"preheaters.approach": f"{wanted + more} K"}) for more in _WIDER)
        self.inputs = next((easy for easy in wider if estimate(easy).converged), inputs)
        variable = self.specified["preheaters.approach"]
        starving = [
            limit for limit in self.all_limits if limit.name.endswith("vapour fraction at the outlet")
        ]
        try:
            self.start()
            with diagnosis.without_sizing(self.train):
                for approach in np.linspace(
                    variable.value, wanted, _STRIDES if self.inputs is not inputs else 0
                ):
                    variable.fix(float(approach))
                    if not self.compiled.solve(options=_FROM_A_GOOD_START).converged:
                        break
                    check_limits(starving)
        except InfeasibleError as error:
            raise InfeasibleError(f"even at preheaters.approach = {variable.value:.3g} K, {error}") from None
        finally:
            self.inputs, self._estimate = inputs, sums
            variable.fix(wanted)

    def not_converged(self, failed: Solution) -> ConvergenceError:
        cause = diagnosis.likely_cause(self.inputs, self._estimate)
        return (
            ConvergenceError(f"the plant did not converge: {cause}")
            if cause
            else super().not_converged(failed)
        )

    def water_figures(self) -> WaterFigures:
        train = self.train
        flows = train.distillate_flow(TIME), train.heat_input(TIME) / 1e3, train.power(TIME) / 1e3
        return WaterFigures(*flows, self.fs.costing.capital())

    def rating_changes(self) -> dict[str, Any]:
        return tables.rating_changes(self.train, TIME)

    def design_ranges(self) -> dict[str, list[Any]]:
        """The usual choices of a design, of those that the case states. Limits bind before most ranges."""
        inputs = self.inputs
        if inputs.effect_areas is not None or inputs.vapor_temperatures is not None:
            return {}
        sea = inputs.seawater.temperature - ZERO_CELSIUS
        hottest = inputs.limits.top_brine_temperature - ZERO_CELSIUS
        ranges: dict[str, list[Any]] = {
            "recovery": [0.1, 0.8],
            "brine_salinity": [f"{1.1e3 * inputs.feed_salinity:g} g/kg", "180 g/kg"],
            "heating.steam_temperature": [f"{sea + 10:g} degC", f"{min(hottest + 20, 150):g} degC"],
            "top_brine_temperature": [f"{sea + 8:g} degC", f"{min(hottest + 10, 150):g} degC"],
            "last_effect_temperature": [f"{sea + 3:g} degC", f"{min(sea + 35, 95):g} degC"],
            "condenser.temperature_rise": ["1 K", "30 K"],
            "condenser.outlet_temperature": [f"{sea + 1:g} degC", f"{min(sea + 30, 95):g} degC"],
            "preheaters.approach": ["1 K", "25 K"],
            "ejector.motive_pressure": ["0.8 bar", "45 bar"],
        }
        # A price by mass or by heat is that of the stated steam: stronger steam would come for nothing.
        known = inputs.get("ejector.entrainment_ratio") or inputs.get("ejector.motive_temperature")
        if known or inputs.prices.heat_basis != "exergy":
            del ranges["ejector.motive_pressure"]
        if not inputs.preheated:
            del ranges["preheaters.approach"]
        if inputs.pumps.specific_energy is not None:  # seawater would then be pumped for nothing
            flows = ("recovery", "brine_salinity", *CONDENSER_KEYS)
            ranges = {key: span for key, span in ranges.items() if key not in flows}
        if inputs.feed.shares is None and not isinstance(inputs.preheaters.effects, list):
            ranges |= {"effects": [2, 20], "ejector.suction_effect": [1, 20]}
        return {key: span for key, span in ranges.items() if inputs.get(key) is not None}

    def review(self, metrics: Mapping[str, float]) -> list[str]:
        if "ejector.motive_pressure" in self.inputs.optimize.vary and self._heat_key != "prices.exergy":
            return [
                f"{self._heat_key} makes stronger steam no dearer, so ejector.motive_pressure has no true "
                "optimum; give prices.exergy in its place"
            ]
        return []

    def details(self, fs: BlockData) -> Details:
        details = tables.details(self.train, TIME)
        details.tables["costs"] = fs.costing.table()
        details.headline.append("costs")
        return details
