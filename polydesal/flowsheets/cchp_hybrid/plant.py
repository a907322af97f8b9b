"""Turbine, steam generator, chiller, heater and desalination as one system of equations."""

from __future__ import annotations

from typing import Any

from pyomo.core.base.block import BlockData
from pyomo.environ import units as u
from pyomo.environ import value

from polydesal.errors import InfeasibleError
from polydesal.flowsheets.cchp_hybrid.inputs import CchpInputs
from polydesal.flowsheets.cchp_hybrid.steam import Header, HighPressureLoop
from polydesal.flowsheets.cchp_hybrid.tables import power_table, water_table
from polydesal.flowsheets.chiller.machines import AbsorptionChiller, add_chiller
from polydesal.flowsheets.core import TIME, WaterFigures, require
from polydesal.flowsheets.core.checks import check_limits
from polydesal.flowsheets.gas_turbine.base import CogenerationFlowsheet
from polydesal.flowsheets.gas_turbine.inputs import SIZE_KEYS
from polydesal.flowsheets.med.diagnosis import without_sizing
from polydesal.flowsheets.membranes import HybridTrain, tables
from polydesal.flowsheets.membranes.plant import design_ranges, water_figures
from polydesal.limits import Limit
from polydesal.properties.base import Term
from polydesal.records import Details
from polydesal.solver import Solution

_OF_THE_WATER_PLANT = {
    "power_kw": "desalination_power_kw",
    "steam_kg_s": "med_steam_kg_s",
    "heat_input_kw": "med_heat_kw",
}
"""Metrics whose own names would be ambiguous here."""


class CchpHybrid(CogenerationFlowsheet[CchpInputs]):
    Inputs = CchpInputs
    objective = "annual_cost_usd"

    def build(self, fs: BlockData) -> None:
        super().build(fs)
        plant, inputs = self.assembly, self.inputs
        self._utility_cost = fs.costing.annual_cost()
        self.train = HybridTrain(fs, inputs, connected=["steam"], water_package=fs.water, steam_phase="any")
        self._cost_ranges = self.train.add_costs(fs.costing, TIME)
        self._desalination_cost = fs.costing.annual_cost() - self._utility_cost
        self.loop = HighPressureLoop(plant, inputs, self.hrsg, self.train.distiller)
        self.loop.add_costs(fs.costing)
        self.headers, self.chiller = [self.loop.header], None
        if inputs.demand.cooling is not None:
            self.chiller = add_chiller(plant, fs.water, plant.given("demand.cooling", u.W))
            self.chiller.add_costs(fs.costing)
        if "low" in self.hrsg.levels:
            users = {"chiller": self.chiller.steam} if isinstance(self.chiller, AbsorptionChiller) else {}
            self.headers.append(Header(plant, self.hrsg.levels["low"], users, exports=inputs.exports("low")))
            self.hrsg.take_feedwater(self.hrsg.levels["low"])
        self._power_demand, self._water_demand = plant.given("demand.power", u.W), plant.given("demand.water")
        self._sized_by_demand = not any(map(plant.has, SIZE_KEYS))
        if self._sized_by_demand:
            require(fs, power_balance=self.net_power() == self._power_demand)

    def own_use(self) -> dict[str, Term]:
        """The power in W that the plant's parts take from the generator."""
        uses = {"desalination pumps": self.train.power(TIME), "feed pump": self.loop.power()}
        return uses | ({"chiller": self.chiller.power()} if self.chiller else {})

    def net_power(self) -> Term:
        return self.turbine.cycle.power() - sum(self.own_use().values())

    def specifications(self, fs: BlockData) -> dict[str, Any]:
        return super().specifications(fs) | self.train.specifications

    def initialize(self, fs: BlockData) -> None:
        self.train.inputs = self.inputs
        self.train.estimate()
        for header in self.headers[1:]:
            header.start_users()
        needed = self._power_demand + self.train.power(TIME)
        if self.chiller is not None:
            self.chiller.estimate()
            needed = needed + self.chiller.power()
        self.turbine.estimate(value(needed) if self._sized_by_demand else None)
        self.loop.estimate()
        for header in self.headers[1:]:
            self.hrsg.estimate(header.level, sum(header.flows().values()))
            header.estimate()
        fs.costing.estimate()

    def metrics(self, fs: BlockData) -> dict[str, Term]:
        heat, cooling = (
            self.assembly.specifications.get(f"demand.{name}", 0.0) for name in ("heat", "cooling")
        )
        water = {
            _OF_THE_WATER_PLANT.get(name, name): entry for name, entry in self.train.metrics(TIME).items()
        }
        exports = {
            f"{header.level.name[0]}p_export_kg_s": header.export.state[TIME].flow_mass
            for header in self.headers
            if header.export is not None
        }
        return {
            "net_power_kw": self.net_power() / 1e3,
            "heat_kw": heat / 1e3,
            "cooling_kw": cooling / 1e3,
            "cchp_efficiency": (self.net_power() + heat + cooling) / self.turbine.cycle.fuel_heat(),
            "water_cost_usd_m3": self._water_cost(fs),
            **super().metrics(fs),
            **exports,
            **(self.chiller.metrics() if self.chiller else {}),
            **water,
        }

    def water_figures(self) -> WaterFigures:
        return water_figures(self.train, self.fs.costing.capital())

    def outlets(self) -> dict[str, str]:
        heating = {} if self.loop.heater is None else {"heater.cold_outlet": "heat"}
        return heating | dict(self.chiller.OUTLETS if self.chiller else {})

    def limits(self, fs: BlockData) -> list[Limit]:
        limits = super().limits(fs) + [limit for header in self.headers for limit in header.limits()]
        limits += (
            (self.chiller.limits() if self.chiller else []) + self.train.limits(TIME) + self._cost_ranges
        )
        short, product = "the plant falls short of demand.", self.train.product_volume(TIME)
        limits.append(
            Limit("fresh water", product, self._water_demand, None, "rating", "m3/h", short + "water")
        )
        if not self._sized_by_demand:
            net = self.net_power()
            limits.append(Limit("net power", net, self._power_demand, None, "rating", "kW", short + "power"))
        return limits

    def solve_from_start(self) -> Solution:
        if self.train.obstacle is not None and self.train.obstacle.certain:
            raise InfeasibleError(self.train.obstacle.reason)
        return super().solve_from_start()

    def diagnose(self, failed: Solution) -> None:
        if self.train.obstacle is not None:
            raise InfeasibleError(self.train.obstacle.reason)
        super().diagnose(failed)
        if self.train.distiller is not None:
            with without_sizing(self.train.distiller):
                balanced = self.solve_from_start().converged
            if balanced:
                check_limits(self.all_limits)

    def design_ranges(self) -> dict[str, list[Any]]:
        """The turbine's cycle and size; the desalination too, if there is an amount of water to make."""
        inputs, ranges = self.inputs, super().design_ranges()
        sizes = {key: (inputs.get(key), "W" if key == "turbine.power" else "kg/s") for key in SIZE_KEYS}
        if inputs.product is not None or inputs.demand.water:
            ranges |= design_ranges(inputs)
            if inputs.feed is not None:
                sizes["feed"] = inputs.feed
        return ranges | {
            key: [f"{size * factor:.6g} {unit}" for factor in (0.1, 10)]
            for key, (size, unit) in sizes.items()
            if size
        }

    def steam_users(self) -> dict[str, Any]:
        states = self.loop.states()
        if isinstance(self.chiller, AbsorptionChiller):
            states["chiller's condensate"] = self.chiller.block.desorber.heating_outlet_state[TIME]
        exports = {f"{h.level.name}-pressure export": h.export.state[TIME] for h in self.headers if h.export}
        return states | exports

    def details(self, fs: BlockData) -> Details:
        details, water = super().details(fs), tables.details(self.train, TIME)
        details.tables |= water.tables | {
            "water_states": water_table(self.train),
            "power": power_table(self.turbine.cycle.power(), self.own_use()),
        }
        details.charts += water.charts
        details.headline = ["gas_states", "steam_states", "water_states", "hrsg", "power", "costs"]
        return details

    def _water_cost(self, fs: BlockData) -> Term:
        """The desalination's own cost, and the turbine's, the HRSG's and the fuel's by the exergy taken."""
        ambient, steam = self.turbine.cycle.air.temperature, {}
        for name, level in self.hrsg.levels.items():
            raised, feed = level.steam.state[TIME], level.feed.state[TIME]
            rise = raised.enth_mass - feed.enth_mass - ambient * (raised.entr_mass - feed.entr_mass)
            steam[name] = level.flow * rise
        taken = self.train.power(TIME) + self.loop.distiller_share() * steam["high"]
        share = taken / (self.turbine.cycle.power() + sum(steam.values()))
        cubic_metres = self.train.product_volume(TIME) * 3600 * fs.costing.operating_hours()
        return (self._desalination_cost + share * self._utility_cost) / cubic_metres
