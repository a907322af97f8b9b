"""A gas turbine on its own, with the heat that its exhaust could give."""

from __future__ import annotations

from pyomo.core.base.block import BlockData
from pyomo.environ import units as u

from polydesal.flowsheets.core import TIME
from polydesal.flowsheets.gas_turbine.base import TurbineFlowsheet
from polydesal.flowsheets.gas_turbine.hrsg import heat_above
from polydesal.flowsheets.gas_turbine.inputs import TurbineInputs
from polydesal.properties.base import Term


class GasTurbinePlant(TurbineFlowsheet[TurbineInputs]):
    """The exhaust leaves at the back pressure of a steam generator that is outside the plant."""

    Inputs = TurbineInputs
    objective = "power_cost_usd_kwh"

    def build(self, fs: BlockData) -> None:
        super().build(fs)
        self._stack_temperature = self.assembly.given("hrsg.min_stack_temperature", u.K)

    def initialize(self, fs: BlockData) -> None:
        self.turbine.estimate()
        fs.costing.estimate()

    def metrics(self, fs: BlockData) -> dict[str, Term]:
        cycle = self.turbine.cycle
        return super().metrics(fs) | {
            "recoverable_heat_kw": heat_above(cycle.exhaust.state[TIME], self._stack_temperature) / 1e3,
            "power_cost_usd_kwh": fs.costing.annual_cost()
            / (cycle.power() / 1e3 * fs.costing.operating_hours()),
        }
