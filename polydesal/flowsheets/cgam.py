"""The CGAM cogeneration plant: a gas turbine whose exhaust raises saturated steam for export."""

from __future__ import annotations

from typing import Self

from pydantic import model_validator
from pyomo.core.base.block import BlockData

from polydesal.flowsheets.gas_turbine.base import CogenerationFlowsheet
from polydesal.flowsheets.gas_turbine.inputs import Hrsg, TurbineInputs
from polydesal.inputs.rules import one_of
from polydesal.properties.base import Term


class CgamInputs(TurbineInputs):
    """Each steam level takes its ``steam_flow`` or its ``pinch``."""

    hrsg: Hrsg

    @model_validator(mode="after")
    def _steam_is_stated(self) -> Self:
        for name in self.hrsg.levels:
            one_of(self, [f"hrsg.{name}.steam_flow", f"hrsg.{name}.pinch"])
        return self


class Cgam(CogenerationFlowsheet[CgamInputs]):
    Inputs = CgamInputs
    objective = "cost_usd_s"

    def build(self, fs: BlockData) -> None:
        super().build(fs)
        for level in self.hrsg.levels.values():
            self.hrsg.take_feedwater(level)

    def initialize(self, fs: BlockData) -> None:
        self.turbine.estimate()
        for level in self.hrsg.levels.values():
            self.hrsg.estimate(level)
        fs.costing.estimate()

    def metrics(self, fs: BlockData) -> dict[str, Term]:
        cycle = self.turbine.cycle
        return {
            "cost_usd_s": fs.costing.annual_cost() / (3600 * fs.costing.operating_hours()),
            "total_efficiency": (cycle.power() + self.hrsg.heat()) / cycle.fuel_heat(),
            **super().metrics(fs),
        }
