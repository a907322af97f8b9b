"""One membrane step: a pump, its stages, and a valve or a pressure exchanger on the brine."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from idaes.core import PhysicalParameterBlock
from pyomo.core.base.block import BlockData
from pyomo.environ import Constraint, Var, value
from pyomo.environ import units as u
from scipy.optimize import brentq

from polydesal.correlations import vessel
from polydesal.flowsheets.core import Assembly, connect, pull
from polydesal.flowsheets.membranes.elements import Element, Kind, membrane
from polydesal.flowsheets.membranes.inputs import HybridInputs, MembraneStep
from polydesal.limits import Limit
from polydesal.properties import ions, seawater
from polydesal.properties.algebra import ATMOSPHERE
from polydesal.properties.base import Term
from polydesal.properties.ion_package import standard_volume
from polydesal.unit_models.base import Terminal, set_start
from polydesal.unit_models.membrane_stage import MembraneStage, feed_point
from polydesal.unit_models.mixer import Mixer
from polydesal.unit_models.pressure_exchanger import PressureExchanger
from polydesal.unit_models.pump import Pump
from polydesal.unit_models.splitter import Splitter
from polydesal.unit_models.streams import start_state
from polydesal.unit_models.valve import Valve

MOST_PRESSURE = seawater.PRESSURE_RANGE[1] - ATMOSPHERE
"""Gauge; the end of the seawater correlations, and about the rating of the strongest elements made."""


@dataclass(frozen=True, eq=False)
class Stage:
    """A stage's unit with the element in it, and the pump ahead of a later stage."""

    label: str
    model: str
    unit: Any
    element: Element
    kind: Kind
    booster: Any = None


@dataclass(frozen=True)
class Obstacle:
    """Why the short-cut sums expect no solution. If ``certain``, a solve is not worth trying."""

    reason: str
    certain: bool = False


class Step:
    """Adds the step ``name`` to ``block``. Its ``pressure``, ``recovery`` and ``flux`` are variables there.

    Its ends are the terminals ``feed``, ``permeate`` and ``brine``, all at one atmosphere.
    """

    def __init__(
        self,
        block: BlockData,
        name: str,
        inputs: HybridInputs,
        plant: Assembly,
        package: PhysicalParameterBlock,
        time: Any,
    ) -> None:
        self.block, self.name, self._plant, self._package = block, name, plant, package
        self.time = time
        step: MembraneStep = inputs.get(name)
        self.stages: list[Stage] = []
        self.feed, pressurised = self._add_pumping(step.energy_recovery)
        self.permeate, brine = self._add_stages(inputs, step, pressurised)
        self.brine = self._add_letdown(brine, step.energy_recovery)
        self._add_operating_point()

    # Quantities

    def pumps(self) -> list[Any]:
        candidates = [self.block.pump, self.block.component("circulator"), *(s.booster for s in self.stages)]
        return [pump for pump in candidates if pump is not None]

    def area(self) -> Term:
        return sum(stage.unit.area() for stage in self.stages)

    def metrics(self, time: float) -> dict[str, Term]:
        block = self.block
        figures = {
            "pressure_bar": block.pressure[time] / 1e5,
            "recovery": block.recovery[time],
            "flux_l_m2_h": 3.6e6 * block.flux[time],
            "vessels": sum(stage.unit.vessels for stage in self.stages),
            "power_kw": sum(pump.power[time] for pump in self.pumps()) / 1e3,
            "permeate_salinity_ppm": 1e6 * self.permeate.state[time].salinity,
            "brine_salinity_g_kg": 1e3 * self.brine.state[time].salinity,
        }
        return {f"{self.name}_{name}": figure for name, figure in figures.items()}

    def limits(self, time: float) -> list[Limit]:
        name, pressure, first = self.name, self.block.pressure[time], self.stages[0]
        reason = f"the brine's osmotic pressure or the flux is too high; lower {name}.recovery or add vessels"
        limits = [Limit(f"{name} feed pressure", pressure, None, MOST_PRESSURE, unit="bar", reason=reason)]
        if first.kind == "ro":
            reason = "that is the feed's osmotic pressure; raise the recovery, or use fewer vessels"
            osmotic = _osmotic_pressure(first.unit, time, 0)
            limits.append(Limit(f"{name} feed pressure", pressure, osmotic, unit="bar", reason=reason))
        return limits + [limit for stage in self.stages for limit in _ratings(stage, time)]

    # Construction

    def _add(self, name: str, unit: BlockData, **inlets: Terminal) -> dict[str, Terminal]:
        return dict(self._plant.add(name, unit, self.block, **inlets).terminals)

    def _add_pumping(self, energy_recovery: bool) -> tuple[Terminal, Terminal]:
        """The step's inlet, and the feed under pressure."""
        package = self._package
        if not energy_recovery:
            pump = self._add("pump", self._pump())
            return pump["inlet"], pump["outlet"]
        outlets = ["pumped", "exchanged"]
        split = self._add(
            "splitter", Splitter(property_package=package, outlets=outlets, has_fractions=False)
        )
        pumped = self._add("pump", self._pump(), inlet=split["pumped"])["outlet"]
        options = {key: self._plant.given(f"pressure_exchanger.{key}") for key in ("efficiency", "mixing")}
        exchanger = PressureExchanger(property_package=package, **options)
        exchanged = self._add("exchanger", exchanger, feed_inlet=split["exchanged"])["feed_outlet"]
        topped_up = self._add("circulator", self._pump(), inlet=exchanged)["outlet"]
        self.block.circulator.same_pressure = Constraint(
            self.time, rule=lambda _, t: topped_up.state[t].pressure == pumped.state[t].pressure
        )
        mixer = self._add("feed_mixer", Mixer(property_package=package), inlet_1=pumped, inlet_2=topped_up)
        return split["inlet"], mixer["outlet"]

    def _pump(self) -> Any:
        return Pump(property_package=self._package, efficiency=self._plant.given("pumps.efficiency"))

    def _add_stages(
        self, inputs: HybridInputs, step: MembraneStep, stream: Terminal
    ) -> tuple[Terminal, Terminal]:
        """The permeate of all the stages, and the brine of the last."""
        permeates, cells = {}, inputs.cells_per_element
        for number, keys in enumerate([step, *step.later_stages], 1):
            prefix = self.name if number == 1 else f"{self.name}.later_stages.{number - 1}"
            booster = None
            if getattr(keys, "boost", None) is not None:
                booster = self._add_booster(f"booster_{number}", stream, f"{prefix}.boost")
                stream = booster.terminals["outlet"]
            name = keys.get("element") or step.element
            element, kind = inputs.element(name, self.name)
            unit = MembraneStage(
                property_package=self._package,
                membrane=membrane(name, element, kind, cells),
                elements=keys.get("elements_per_vessel") or step.elements_per_vessel,
                cells=cells,
                temperature_of=self.feed.state,  # as on a data sheet: the pump's 0.3 K is left out
                fouling_factor=self._plant.given(f"{self.name}.fouling_factor"),
            )
            ends = self._add(f"stage_{number}", unit, inlet=stream)
            self._plant.state(f"{prefix}.vessels", unit.vessels)
            label = f"{self.name} stage {number}" if step.later_stages else self.name
            self.stages.append(Stage(label, name, unit, element, kind, booster))
            permeates[f"inlet_{number}"], stream = ends["permeate_outlet"], ends["brine_outlet"]
        if len(permeates) == 1:
            return permeates["inlet_1"], stream
        mixer = Mixer(property_package=self._package, inlets=list(permeates))
        return self._add("permeate_mixer", mixer, **permeates)["outlet"], stream

    def _add_booster(self, name: str, stream: Terminal, key: str) -> Any:
        pump = self._pump()
        self._add(name, pump, inlet=stream)
        pump.lift = Var(self.time, units=u.Pa, doc=key)
        self._plant.state(key, pump.lift)
        pump.given_lift = Constraint(
            self.time, rule=lambda b, t: b.outlet_state[t].pressure == b.inlet_state[t].pressure + b.lift[t]
        )
        return pump

    def _add_letdown(self, brine: Terminal, energy_recovery: bool) -> Terminal:
        block = self.block
        if energy_recovery:
            connect(brine, block.exchanger.terminals["brine_inlet"])
            return block.exchanger.terminals["brine_outlet"]
        outlet = self._add("valve", Valve(property_package=self._package), inlet=brine)["outlet"]
        block.valve.open_end = Constraint(
            self.time, rule=lambda _, t: outlet.state[t].pressure == ATMOSPHERE * u.Pa
        )
        return outlet

    def _add_operating_point(self) -> None:
        block, time, permeate = self.block, self.time, self.permeate.state
        block.pressure = Var(time, initialize=5e6, units=u.Pa, doc="Of the feed, gauge")
        block.recovery = Var(time, initialize=0.5, units=u.dimensionless, doc="By volume")
        block.flux = Var(time, initialize=4e-6, units=u.m / u.s, doc="Mean of all the stages")
        for key in ("pressure", "recovery", "flux"):
            self._plant.state(f"{self.name}.{key}", block.component(key))

        @block.Constraint(time)
        def feed_pressure(b: BlockData, t: float) -> Any:
            return b.pump.outlet_state[t].pressure == ATMOSPHERE * u.Pa + b.pressure[t]

        @block.Constraint(time)
        def recovered(b: BlockData, t: float) -> Any:
            return standard_volume(permeate[t]) == b.recovery[t] * standard_volume(self.feed.state[t])

        @block.Constraint(time)
        def mean_flux(b: BlockData, t: float) -> Any:
            return standard_volume(permeate[t]) * (u.m / u.s) == b.flux[t] * self.area()

    # Start values

    def estimate(self, time: float, recovery: float) -> Obstacle | None:
        """Start every unit from the step's feed. ``recovery`` is aimed at unless the pressure is fixed."""
        block, first = self.block, self.stages[0].unit
        pull(self.feed.port.parent_block(), time=time)
        volume = value(standard_volume(self.feed.state[time]))
        if block.flux[time].fixed:
            per_vessel = first.config.elements * first.config.membrane.channel.area
            set_start(first.vessels, recovery * volume / block.flux[time].value / per_vessel)
        obstacle = (
            self._fixed_pressure_obstacle(time)
            if block.pressure[time].fixed
            else self._find_pressure(time, recovery)
        )
        marches = self._project(time, block.pressure[time].value)
        reached = self._recovery(marches, volume)
        set_start(block.recovery[time], reached)
        set_start(block.flux[time], reached * volume / value(self.area()))
        self._spread(time, reached)
        if marches[-1][-1].pressure <= 0 and obstacle is None:
            return Obstacle(
                f"friction uses up the {self.name} feed pressure before the last element; "
                "raise the recovery, or use more vessels with fewer elements"
            )
        if any(points[-1].dry for points in marches) and obstacle is None:
            return Obstacle(
                f"the {self.name} vessels run dry, or nearly: the pressure is far above the osmotic "
                "pressure, and the first elements take most of the feed; use fewer vessels, a lower "
                "pressure or more cells_per_element"
            )
        return obstacle

    def _project(self, time: float, pressure: float) -> list[list[vessel.Point]]:
        """A march through every stage, without the mixing in a pressure exchanger."""
        feed, marches = self.feed.state[time], []
        point = feed_point(feed, 1.0, pressure)
        for stage in self.stages:
            vessels, lift = stage.unit.vessels.value, stage.booster.lift[time].value if stage.booster else 0.0
            entering = replace(point, flow=point.flow / vessels, pressure=point.pressure + lift)
            marches.append(stage.unit.project(feed.temperature.value, entering))
            point = replace(marches[-1][-1], flow=marches[-1][-1].flow * vessels)
        return marches

    def _recovery(self, marches: list[list[vessel.Point]], feed_volume: float) -> float:
        return float(1 - marches[-1][-1].flow * self.stages[-1].unit.vessels.value / feed_volume)

    def _find_pressure(self, time: float, recovery: float) -> Obstacle | None:
        feed = self.feed.state[time]
        raw = feed_point(feed, 1.0, 0.0)
        tried: dict[float, float] = {}

        def shortfall(pressure: float) -> float:
            if pressure not in tried:
                tried[pressure] = self._recovery(self._project(time, pressure), raw.flow) - recovery
            return tried[pressure]

        # The margin leaves the verdict on a borderline plant to the model itself.
        low, high, highest = 1.0, self._typical_pressure(feed, raw, recovery), 1.1 * MOST_PRESSURE
        while shortfall(high := min(high, highest)) < 0 and high < highest:
            low, high = high, 1.5 * high
        if shortfall(high) >= 0:
            found = brentq(shortfall, low, high, rtol=2e-3) if shortfall(low) < 0 else low
            set_start(self.block.pressure[time], found)
            return None
        set_start(self.block.pressure[time], MOST_PRESSURE)
        brine = self._project(time, highest)[-1][-1]
        osmotic = ions.solution_osmotic_pressure(feed.temperature.value, brine.bulk)
        cause = "friction or too little membrane is the limit; add vessels"
        if osmotic > 0.7 * highest:
            cause = "osmotic pressure is the limit; lower the recovery"
        elif brine.dry:  # the march itself stops short, so leave it to the model
            set_start(self.block.pressure[time], self._typical_pressure(feed, raw, recovery))
            return None
        return Obstacle(
            f"{self.name} cannot recover {100 * recovery:.3g} % of its feed: even "
            f"{highest / 1e5:.0f} bar gives {100 * (recovery + shortfall(highest)):.3g} %, with the "
            f"brine's osmotic pressure at {osmotic / 1e5:.3g} bar; {cause}",
            certain=True,
        )

    def _typical_pressure(self, feed: Any, raw: vessel.Point, recovery: float) -> float:
        first = self.stages[0]
        osmotic = ions.solution_osmotic_pressure(feed.temperature.value, raw.bulk) / (1 - recovery)
        viscous = recovery * raw.flow / value(self.area()) / first.unit.config.membrane.water_permeability
        return float(viscous + osmotic * (1.0 if first.kind == "ro" else 0.3))

    def _fixed_pressure_obstacle(self, time: float) -> Obstacle | None:
        feed, pressure = self.feed.state[time], self.block.pressure[time].value
        osmotic = ions.solution_osmotic_pressure(feed.temperature.value, feed_point(feed, 1.0, 0.0).bulk)
        if self.stages[0].kind == "nf" or pressure > osmotic:
            return None
        return Obstacle(
            f"{self.name}.pressure ({pressure / 1e5:.4g} bar) is below the feed's osmotic pressure "
            f"({osmotic / 1e5:.4g} bar)",
            certain=pressure < 0.9 * osmotic,
        )

    def _spread(self, time: float, recovery: float) -> None:
        block, start, feed = self.block, partial(pull, time=time), self.feed.state[time]
        pressure, exchanger = ATMOSPHERE + block.pressure[time].value, block.component("exchanger")
        if exchanger is not None:
            block.splitter.estimate(time, {"pumped": max(recovery, 1e-3) * feed.flow_mass.value})
        start(block.pump).estimate(time, pressure)
        start_state(self.stages[0].unit.inlet_state[time], feed, pressure=pressure)
        self.stages[0].unit.estimate(time)
        for stage in self.stages[1:]:
            if stage.booster is not None:
                lifted = value(start(stage.booster).inlet_state[time].pressure + stage.booster.lift[time])
                stage.booster.estimate(time, lifted)
            start(stage.unit).estimate(time)
        if len(self.stages) > 1:
            start(block.permeate_mixer).estimate(time)
        if exchanger is None:
            start(block.valve).estimate(time, ATMOSPHERE)
            return
        start(exchanger).estimate(time)
        start(block.circulator).estimate(time, pressure)
        start(block.feed_mixer).estimate(time)


def _osmotic_pressure(unit: BlockData, time: float, point: int) -> Term:
    bulk: Mapping[str, Term] = {ion: unit.bulk[time, point, ion] for ion in unit.inlet_state[time].mass_frac}
    return ions.solution_osmotic_pressure(unit.temperature(time), bulk)


def _ratings(stage: Stage, time: float) -> Iterator[Limit]:
    """The first element has the most pressure, feed, drop and flux; any may have the highest recovery."""
    unit, element, cells = stage.unit, stage.element, stage.unit.config.cells
    flow = [unit.flow[time, x] for x in range(0, unit.last + 1, cells)]
    least, most = element.flow_range()

    def rating(name: str, quantity: Term, key: str, bound: float, shown: str) -> Limit:
        lower, upper = (bound, None) if key.startswith("min") else (None, bound)
        reason = f"outside the {stage.label} element's rating ({key})"
        return Limit(f"{stage.label} {name}", quantity, lower, upper, "rating", shown, reason)

    pressure = unit.pressure[time, 0]
    yield rating("feed pressure", pressure, "max_pressure", element.max_pressure, "bar")
    yield rating(
        "feed temperature",
        unit.temperature(time),
        "max_temperature",
        element.max_temperature,
        "degC",
    )
    yield rating("feed of a vessel", flow[0], "max_feed_flow", most, "m3/h")
    yield rating("brine of a vessel", flow[-1], "min_brine_flow", least, "m3/h")
    drop = pressure - unit.pressure[time, cells]
    yield rating("element 1 pressure drop", drop, "max_pressure_drop", element.max_pressure_drop, "bar")
    yield rating(
        "element 1 flux", (flow[0] - flow[1]) / element.area, "max_flux", element.max_flux, "L/(m2 h)"
    )
    for number in range(1, len(flow)):
        recovery = 1 - flow[number] / flow[number - 1]
        yield rating(f"element {number} recovery", recovery, "max_recovery", element.max_recovery, "%")
    if stage.kind == "ro":
        reason = "that is its osmotic pressure, so the last elements give only a salty trickle"
        leaving, osmotic = unit.pressure[time, unit.last], _osmotic_pressure(unit, time, unit.last)
        yield Limit(f"{stage.label} brine pressure", leaving, osmotic, None, "rating", "bar", reason)
