"""Desalination as built, with its tanks, in one step of any plant's day."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.environ import value

from polydesal.errors import InfeasibleError, InputError
from polydesal.flowsheets.core import TIME, pull, require
from polydesal.flowsheets.core.day import Now, Step
from polydesal.flowsheets.core.day.inputs import HOURS
from polydesal.flowsheets.core.day.plant import mean
from polydesal.flowsheets.core.day.step import Values
from polydesal.flowsheets.core.day.timeline import Rows
from polydesal.flowsheets.membranes import HybridTrain, tables
from polydesal.flowsheets.membranes.day.inputs import WaterDayInputs, volume
from polydesal.limits import Limit
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.properties.base import Term
from polydesal.properties.ion_package import standard_volume
from polydesal.unit_models.base import Terminal
from polydesal.unit_models.tank import Tank

_MOST_EVAPORATED = 0.8
"""Of a distiller's feed, unless its design takes more: the end of the range in which it is designed."""
_SHOWN = ("_pressure_bar", "_recovery", "power_kw", "heat_input_kw", "_c", "feed_kg_s")
"""The endings of the train's metrics that the schedule has."""


class BufferedTrain(HybridTrain):
    """A train with a tank wherever one part feeds the next, and one on its product.

    ``flows`` are the design's, in m3/s: those of ``part_flows``, and ``product``.
    """

    def __init__(self, block: BlockData, inputs: Any, flows: dict[str, float], **options: Any) -> None:
        self.tanks: dict[str, Any] = {}
        self._flows, self._sizes = flows, inputs.tanks
        super().__init__(block, inputs, **options)
        self.delivery = self.buffer("product", self.product)

    def buffer(self, part: str, stream: Terminal) -> Terminal:
        package = stream.state.params
        tank = self.tanks[part] = Tank(
            property_package=package,
            state_options={} if package is self.block.saline else {"phase": "liquid"},
            capacity=volume(
                self._sizes.product if part == "product" else self._sizes.buffer, self._flows[part]
            ),
            lowest_level=self._sizes.lowest_level,
        )
        self.add_in_line(f"{part}_tank", tank, inlet=stream)
        return tank.terminals["outlet"]  # type: ignore[no-any-return]

    def delivered(self, time: float) -> Any:
        return self.delivery.state[time]


def part_flows(train: HybridTrain) -> dict[str, Term]:
    """The flow in m3/s into each part, and of distillate."""
    feeds = {name: step.feed for name, step in train.steps.items() if name != "second_pass"}
    if train.distiller is not None:
        feeds |= {"med": train.distiller.network.feed, "distillate": train.distiller.network.distillate}
    return {name: standard_volume(feed.state[TIME]) for name, feed in feeds.items()}


def as_built_changes(design: HybridTrain) -> dict[str, Any]:
    """The changes of case keys that fix a solved train's equipment, and state its product and recoveries."""
    changes = tables.rating_changes(design, TIME) | {"feed": None, "recovery": None}
    changes["product"] = f"{value(design.product_volume(TIME)):.15g} m3/s"
    return changes | {f"{name}.recovery": s.block.recovery[TIME].value for name, s in design.steps.items()}


class Waterworks:
    """Adds the train to a step, with its production, recoveries and buffer flows as settings.

    ``inputs`` are those as built, the profiles are in K and m3/s, and ``options`` go to ``HybridTrain``.
    """

    def __init__(
        self,
        step: Step,
        inputs: WaterDayInputs,
        design: HybridTrain,
        profiles: Mapping[str, Values],
        **options: Any,
    ) -> None:
        self._step, self._inputs, fs = step, inputs, step.fs
        self.design_flows = {name: value(flow) for name, flow in part_flows(design).items()}
        product = self.design_flows["product"] = value(design.product_volume(TIME))
        self._recoveries = {f"{n}.recovery": s.block.recovery[TIME].value for n, s in design.steps.items()}
        self.train = train = BufferedTrain(fs, inputs, self.design_flows, **options)
        step.follow("seawater_temperature", fs.seawater_temperature[TIME], profiles["seawater_temperature"])
        if not np.any(profiles["water"]):
            raise InputError(
                "the scenario's demand for water is zero all day; it must be above zero at some time"
            )
        served = step.demand("water", profiles["water"], product, "water")
        require(fs, demand_met=standard_volume(train.delivered(TIME)) == served)
        least, most = min(0.02 * product, float(np.mean(profiles["water"])) / 2), max(profiles["water"])
        step.choose("production", fs.size[TIME], least, max(3 * product, 1.2 * most), "m3/h")
        for name, part in train.steps.items():
            ends = (
                min(0.1, self._recoveries[f"{name}.recovery"]),
                max(0.95, self._recoveries[f"{name}.recovery"]),
            )
            step.choose(f"{name}.recovery", part.block.recovery[TIME], *ends)
        for name, tank in train.tanks.items():
            if name != "product":
                step.choose(
                    f"{name} tank filling", tank.level_rate[step.hours], -2 / step.hours, 2 / step.hours
                )
        tank = train.tanks["product"]
        step.size("tanks.product", tank, tank.capacity, inputs.tanks.unit_cost, product)
        step.limits += [*train.limits(TIME), *self._load_limits(design)]
        hourly = inputs.get("costs.chemicals") * train.pretreated_volume(TIME) + train.dosing_cost(TIME)
        step.bill("chemicals", 3600 * hourly)
        self._plan_an_even_day()

    def columns(self) -> dict[str, Term]:
        """Those of the schedule."""
        train, step, own = self.train, self._step, self.train.metrics(TIME)
        return {
            "seawater_temperature_c": step.fs.seawater_temperature[TIME] - ZERO_CELSIUS,
            "demand_m3_h": step.shortfalls["water"].demand,
            "production_m3_h": 3600 * train.product_volume(TIME),
            "delivered_kg_s": train.delivered(TIME).flow_mass,
            "delivered_salinity_ppm": own["product_salinity_ppm"],
            "delivered_boron_mg_l": own["product_boron_mg_l"],
            "intake_m3_h": 3600 * standard_volume(train.intake.state[TIME]),
            **{f"{name}_load": flow / self.design_flows[name] for name, flow in part_flows(train).items()},
            **{f"{name}_tank_level": tank.level[step.hours] for name, tank in train.tanks.items()},
            **{name: figure for name, figure in own.items() if name.endswith(_SHOWN)},
        }

    def estimate(self) -> None:
        """Start the tanks, once the other units have their start values."""
        for tank in self.train.tanks.values():
            pull(tank).estimate(TIME)

    def rule(self, now: Now) -> dict[str, float]:
        """Produce as evenly as the product tank allows, at the design's recoveries; the buffers rest."""
        production, level = self._even[now.index], now["product_tank_level"]
        lowest = self._inputs.tanks.lowest_level
        level += (production - now.settings["production"]) * self._level_for_a_flow
        production += (min(max(level, lowest), 1.0) - level) / self._level_for_a_flow
        resting = {f"{name} tank filling": 0.0 for name in self.train.tanks if name != "product"}
        return {"production": production} | self._recoveries | resting

    def metrics(self, rows: Rows) -> dict[str, Term]:
        """The day's water."""
        made, delivered = mean(rows, "production_m3_h"), mean(rows, "delivered_kg_s")
        return {
            "recovery": made / mean(rows, "intake_m3_h"),
            "product_kg_s": delivered,
            "product_m3_day": HOURS * made,
            "product_salinity_ppm": mean(rows, "delivered_kg_s", "delivered_salinity_ppm") / delivered,
            "product_boron_mg_l": mean(rows, "delivered_kg_s", "delivered_boron_mg_l") / delivered,
        }

    def diagnose(self, clock: str) -> None:
        """Raise if the short-cut sums show what stands in the way of the step as it is now fixed."""
        step, index = self._step, [self._step.clock(k) for k in range(self._step.count)].index(clock)
        step.fs.size[TIME].set_value(self._even[index])
        self.train.estimate()
        if self.train.obstacle is not None:
            raise InfeasibleError(f"at the demand of {clock}, {self.train.obstacle.reason}")

    def _load_limits(self, design: HybridTrain) -> Iterator[Limit]:
        least, most = self._inputs.operation.min_load, self._inputs.operation.max_load
        reason = "of the design's (operation.min_load, operation.max_load)"
        for name, flow in part_flows(self.train).items():
            yield Limit(f"{name} load", flow / self.design_flows[name], least, most, "rating", "%", reason)
        for name, part in self.train.steps.items():
            share = part.block.pump.power[TIME] / design.steps[name].block.pump.power[TIME].value
            yield Limit(f"{name} pump power", share, None, most, "rating", "%", reason)
        if self.train.distiller is not None:
            flows, dry = part_flows(self.train), "too little brine would be left to wet the last tubes"
            wettest = max(_MOST_EVAPORATED, self.design_flows["distillate"] / self.design_flows["med"])
            yield Limit("med recovery", flows["distillate"] / flows["med"], None, wettest, "rating", "%", dry)

    def _plan_an_even_day(self) -> None:
        """Buffers stay half full. Production follows what the product tank cannot of the demand's swing."""
        demand, tanks = self._step.profiles["water"].values, self.train.tanks
        room = 1 - self._inputs.tanks.lowest_level
        self._level_for_a_flow = 3600 * self._step.hours / tanks["product"].capacity.value
        swing = np.cumsum(demand.mean() - demand) * self._level_for_a_flow
        stored = room / max(np.ptp(swing), room)
        self._even = (demand + stored * (demand.mean() - demand)).tolist()
        for name, tank in tanks.items():
            offset = -stored * (swing.max() + swing.min()) / 2 if name == "product" else 0.0
            for level in tank.level.values():
                level.set_value(float(1 - room / 2 + offset))
