"""A small whole plant from outside the package: pumps in series that lift seawater."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field
from pyomo.environ import Constraint, Var
from pyomo.environ import units as u
from pyomo.network import Arc

from polydesal.costing.base import PlantCosting
from polydesal.flowsheets.core import TIME, SteadyFlowsheet
from polydesal.inputs import Unit, default
from polydesal.inputs.quantities import Efficiency, EnergyPrice, MassFlow, Pressure, Temperature
from polydesal.inputs.studies import SteadyInputs
from polydesal.limits import Limit
from polydesal.properties.seawater_package import SeawaterParameterBlock
from polydesal.records import Details
from polydesal.unit_models import Pump
from polydesal.unit_models.streams import start_state


class PumpStationInputs(SteadyInputs):
    pumps: Annotated[int, Field(ge=1, le=10)] = 1
    """Pumps in series."""
    flow: MassFlow
    """Seawater pumped."""
    temperature: Temperature = default("25 degC")
    """Of the sea."""
    rise: Annotated[float, Unit("Pa", difference=True, gt="0 bar")]
    """Pressure rise over the station."""
    efficiency: Efficiency = 0.7
    """Of each pump."""
    max_pressure: Pressure = default("80 bar")
    """Rating of the delivery pipe."""
    electricity_price: EnergyPrice = default("0.1 USD/kWh")
    """Price of the pumps' power."""


class PumpStation(SteadyFlowsheet[PumpStationInputs]):
    Inputs = PumpStationInputs
    objective = "annual_cost_usd"

    def build(self, fs: Any) -> None:
        fs.seawater = SeawaterParameterBlock()
        fs.rise, fs.efficiency, fs.electricity_price = Var(units=u.Pa), Var(), Var()
        count = self.inputs.pumps
        fs.pump = Pump(range(1, count + 1), property_package=fs.seawater, efficiency=fs.efficiency)
        pumps = list(fs.pump.values())
        for number, (first, second) in enumerate(pairwise(pumps), 1):
            fs.add_component(f"pipe_{number}", Arc(source=first.outlet, destination=second.inlet))
        fs.pump[1].inlet_state[TIME].salinity.fix(0.035)
        fs.pump[1].inlet_state[TIME].pressure.fix(101325)

        fs.costing = PlantCosting()
        for pump in pumps:
            lift = pump.outlet_state[TIME].pressure - pump.inlet_state[TIME].pressure
            pump.equal_lift = Constraint(expr=lift == fs.rise / count)
            price = 9e4 + 100 * (lift / 1e5) ** 2 + 2e4 / (1 - fs.efficiency) / count  # made up
            fs.costing.add_capital(pump, price, "pumps")
        hourly = fs.electricity_price * self._power_kw(fs)
        fs.costing.add_bill("electricity", hourly * fs.costing.operating_hours())

    def specifications(self, fs: Any) -> dict[str, Any]:
        sea = fs.pump[1].inlet_state[TIME]
        return {
            "flow": sea.flow_mass,
            "temperature": sea.temperature,
            "rise": fs.rise,
            "efficiency": fs.efficiency,
            "electricity_price": fs.electricity_price,
            **fs.costing.specifications(),
        }

    def initialize(self, fs: Any) -> None:
        stream = fs.pump[1].inlet_state[TIME]
        for pump in fs.pump.values():
            start_state(pump.inlet_state[TIME], stream)
            pump.estimate(TIME, stream.pressure.value + self.inputs.rise / self.inputs.pumps)
            stream = pump.outlet_state[TIME]
        fs.costing.estimate()

    def metrics(self, fs: Any) -> dict[str, Any]:
        return {"power_kw": self._power_kw(fs), "annual_cost_usd": fs.costing.annual_cost()}

    def limits(self, fs: Any) -> list[Limit]:
        delivery = fs.pump[self.inputs.pumps].outlet_state[TIME].pressure
        rating = self.inputs.max_pressure
        return [Limit("delivery pressure", delivery, None, rating, unit="bar", reason="the pipe would burst")]

    def details(self, fs: Any) -> Details:
        return Details({"costs": fs.costing.table()}, headline=["costs"])

    def design_ranges(self) -> dict[str, list[Any]]:
        return {"pumps": [1, 10], "efficiency": [0.5, 0.95]}

    def _power_kw(self, fs: Any) -> Any:
        return sum(pump.power[TIME] for pump in fs.pump.values()) / 1e3
