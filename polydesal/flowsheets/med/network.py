"""The units of a train and the arcs between them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from idaes.core import PhysicalParameterBlock
from pyomo.core.base.block import BlockData

from polydesal.flowsheets.core import Assembly, connect
from polydesal.flowsheets.med.inputs import TrainInputs
from polydesal.unit_models.auxiliaries import Auxiliaries
from polydesal.unit_models.base import Terminal
from polydesal.unit_models.condenser import Condenser
from polydesal.unit_models.effect import Effect
from polydesal.unit_models.ejector import Ejector
from polydesal.unit_models.feed_heater import FeedHeater
from polydesal.unit_models.flash_box import FlashBox
from polydesal.unit_models.mixer import Mixer
from polydesal.unit_models.preheater import Preheater
from polydesal.unit_models.pump import Pump
from polydesal.unit_models.splitter import Splitter

_LIQUID = {"phase": "liquid"}


class Network:
    """Adds the units to the block, where they are ``effect[i]``, ``preheater[i]``, ``flash_box[i]``,
    ``condenser``, ``ejector`` and so on. The streams that cross the boundary are attributes here.
    """

    def __init__(
        self, plant: Assembly, inputs: TrainInputs, packages: tuple[Any, Any], steam_phase: str
    ) -> None:
        block = self.block = plant.fs
        self._plant, self._inputs, self._parameters = plant, inputs, plant.specifications
        self._seawater, self._water = packages
        self.feed_line: list[Any] = []
        """Splitters and heaters, in the order in which the feed meets them."""
        self.vapor_line: list[Any] = []
        """The other units, each after those that feed it."""
        self.reject: Terminal
        self._add_exchangers(steam_phase)
        self.seawater = block.condenser.terminals["cooling_inlet"]
        self.feed = block.condenser.terminals["feed_inlet" if inputs.separate_feed else "cooling_inlet"]
        self._connect_feed()
        self.steam, self.condensate, entrained = self._connect_heating(steam_phase)
        self.distillate = self._collect_distillate(self._connect_vapor(entrained))
        self.brine = self._connect_brine()
        block.auxiliaries = Auxiliaries()

    def _add(self, name: str, unit: BlockData, line: list[Any], inlets: Mapping[str, Terminal]) -> Any:
        line.append(self._plant.add(name, unit, **inlets))
        return unit

    def _surface(self, kind: str) -> dict[str, Any]:
        return {
            "seawater_package": self._seawater,
            "water_package": self._water,
            "correlation": self._inputs.heat_transfer.correlation,
            "transfer_factor": self._parameters[f"heat_transfer.{kind}_factor"],
            "fouling": self._parameters["heat_transfer.fouling"],
        }

    def _effect_options(self, number: int, steam_phase: str) -> dict[str, Any]:
        inputs, given = self._inputs, self._parameters
        inlets = ["feed_inlet"] if number in inputs.feed_shares else []
        if number > 1 and inputs.feed_arrangement != "parallel":
            inlets.append("brine_inlet")
        options = self._surface("effect") | {
            "inlets": inlets,
            "heating_phase": "wet" if number - 1 in inputs.preheated else "vapor",
            "non_equilibrium": given["losses.non_equilibrium"],
            "vapor_loss": given["losses.demister"] + given["losses.line"],
            "passage_area": given.get("losses.passage_area"),
            "heat_loss": given["losses.heat"],
            "inlet_salinity_bpe": inputs.conventions.inlet_salinity_bpe,
        }
        if number == 1:
            options["forced_heating"] = True
            options["heating_phase"] = (
                "liquid" if inputs.hot_water else "any" if inputs.ejector else steam_phase
            )
            options["transfer_factor"] = (
                options["transfer_factor"] * given["heat_transfer.first_effect_factor"]
            )
        return options

    def _add_exchangers(self, steam_phase: str) -> None:
        block, inputs = self.block, self._inputs
        numbers = range(1, inputs.effects + 1)
        block.effect = Effect(numbers, initialize={i: self._effect_options(i, steam_phase) for i in numbers})
        block.preheater = Preheater(inputs.preheated, **self._surface("preheater"))
        boxes = {
            i: {"water_package": self._water, "inlets": ["condensate_inlet", "distillate_inlet"]}
            for i in (numbers[1:] if inputs.distillate_flashing else ())
        }
        if boxes and inputs.ejector is None:
            boxes[2]["inlets"] = ["condensate_inlet"]
        block.flash_box = FlashBox(list(boxes), initialize=boxes)
        bundles = ["cooling", "feed"] if inputs.separate_feed else ["cooling"]
        block.condenser = Condenser(bundles=bundles, **self._surface("condenser"))

    def _connect_feed(self) -> None:
        """From the condenser towards the hot end. An effect draws its feed after its own preheater."""
        block, inputs = self.block, self._inputs
        self.reject = block.condenser.terminals["cooling_outlet"]
        line = block.condenser.terminals["feed_outlet"] if inputs.separate_feed else self.reject
        branches = [] if inputs.separate_feed else ["reject"]
        for number in range(inputs.effects, 0, -1):
            if number in inputs.preheated:
                preheater = block.preheater[number]
                connect(self._branch(line, [*branches, "onward"]), preheater.terminals["feed_inlet"])
                self.feed_line.append(preheater)
                line, branches = preheater.terminals["feed_outlet"], []
            if number in inputs.feed_shares:
                branches.append(f"effect_{number}")
        first = self._branch(line, branches)
        if inputs.heating.first_feed_temperature is not None:
            heater = FeedHeater(seawater_package=self._seawater)
            first = self._add("feed_heater", heater, self.feed_line, {"inlet": first}).terminals["outlet"]
        connect(first, block.effect[1].terminals["feed_inlet"])

    def _branch(self, line: Terminal, names: list[str]) -> Terminal:
        """Split the feed line, connect every branch but the last, and return that."""
        if len(names) == 1:
            return line
        splitter = Splitter(property_package=self._seawater, outlets=names, has_fractions=False)
        count = sum(unit.local_name.startswith("feed_splitter") for unit in self.feed_line)
        self._add(f"feed_splitter_{count + 1}", splitter, self.feed_line, {"inlet": line})
        for name in names[:-1]:
            if name == "reject":
                self.reject = splitter.terminals[name]
            else:
                effect = self.block.effect[int(name.removeprefix("effect_"))]
                connect(splitter.terminals[name], effect.terminals["feed_inlet"])
        return splitter.terminals[names[-1]]

    def _connect_heating(self, steam_phase: str) -> tuple[Terminal, Terminal, list[Terminal]]:
        """The heat source's inlet and outlet, and the entrained vapour's condensate, which is product."""
        first, ejector = self.block.effect[1], self._inputs.ejector
        self.vapor_line.append(first)
        if ejector is None:
            return first.terminals["heating_inlet"], first.terminals["heating_outlet"], []
        self.block.ejector = Ejector(
            water_package=self._water,
            law=ejector.law,
            motive_phase=steam_phase,
            nozzle_efficiency=self._parameters["ejector.nozzle_efficiency"],
            diffuser_efficiency=self._parameters["ejector.diffuser_efficiency"],
        )
        connect(self.block.ejector.terminals["outlet"], first.terminals["heating_inlet"])
        splitter = self._split("condensate_splitter", first.terminals["heating_outlet"], "returned", "liquid")
        return self.block.ejector.terminals["motive_inlet"], splitter["returned"], [splitter["onward"]]

    def _split(self, name: str, inlet: Terminal, branch: str, phase: str) -> dict[str, Terminal]:
        options = {"state_options": {"phase": phase}, "outlets": [branch, "onward"], "has_fractions": False}
        splitter = Splitter(property_package=self._water, **options)
        return self._add(name, splitter, self.vapor_line, {"inlet": inlet}).terminals

    def _connect_vapor(self, liquids: list[Terminal]) -> list[Terminal]:
        """Lead each effect's vapour to the next tubes, and return the distillate streams that are left."""
        block, inputs = self.block, self._inputs
        for number, effect in block.effect.items():
            vapor = effect.terminals["vapor_outlet"]
            if number > 1:
                liquids = [effect.terminals["heating_outlet"], *liquids]
            if number in block.flash_box:
                box = block.flash_box[number]
                for inlet, outlet in zip([*box.config.inlets, "vapor_inlet"], [*liquids, vapor], strict=True):
                    connect(outlet, box.terminals[inlet])
                self.vapor_line.append(box)
                vapor, liquids = box.terminals["vapor_outlet"], [box.terminals["distillate_outlet"]]
            if number == inputs.suction_effect:
                splitter = self._split("suction_splitter", vapor, "entrained", "vapor")
                connect(splitter["entrained"], block.ejector.terminals["suction_inlet"])
                vapor = splitter["onward"]
            if number in block.preheater:
                connect(vapor, block.preheater[number].terminals["vapor_inlet"])
                self.vapor_line.append(block.preheater[number])
                vapor = block.preheater[number].terminals["vapor_outlet"]
            last = number == inputs.effects
            following = block.condenser if last else block.effect[number + 1]
            connect(vapor, following.terminals["vapor_inlet" if last else "heating_inlet"])
            self.vapor_line.append(following)
        return [block.condenser.terminals["condensate_outlet"], *liquids]

    def _collect_distillate(self, liquids: list[Terminal]) -> Terminal:
        mixed = self._mix("distillate_mixer", liquids, self._water, _LIQUID)
        if self._inputs.conventions.distillate_under_vacuum:
            return mixed
        return self._pump("distillate_pump", mixed, self._water, _LIQUID)

    def _connect_brine(self) -> Terminal:
        effects = list(self.block.effect.values())
        brines = [effect.terminals["brine_outlet"] for effect in effects]
        if self._inputs.feed_arrangement == "parallel":
            brine = self._mix("brine_mixer", brines[::-1], self._seawater, {})
        else:
            for outlet, effect in zip(brines, effects[1:], strict=False):
                connect(outlet, effect.terminals["brine_inlet"])
            brine = brines[-1]
        return self._pump("brine_pump", brine, self._seawater, {})

    def _mix(
        self, name: str, streams: list[Terminal], package: PhysicalParameterBlock, options: dict[str, str]
    ) -> Terminal:
        inlets = {f"inlet_{i}": stream for i, stream in enumerate(streams, 1)}
        mixer = Mixer(property_package=package, state_options=options, inlets=list(inlets))
        return self._add(name, mixer, self.vapor_line, inlets).terminals["outlet"]

    def _pump(
        self, name: str, stream: Terminal, package: PhysicalParameterBlock, options: dict[str, str]
    ) -> Terminal:
        efficiency = self._parameters["pumps.efficiency"]
        pump = Pump(property_package=package, state_options=options, efficiency=efficiency)
        return self._add(name, pump, self.vapor_line, {"inlet": stream}).terminals["outlet"]
