"""The mean flows of exergy over the steps of a cycle, which balance as those of a steady plant do."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from statistics import fmean

from pyomo.environ import value

from polydesal.exergy.algebra import Numbers
from polydesal.exergy.fluids import DeadState
from polydesal.exergy.structure import BUS, Flow, Structure
from polydesal.inputs.exergy import ExergyInputs
from polydesal.properties.base import Term
from polydesal.unit_models.base import EnergyFlow
from polydesal.unit_models.topology import Stream, Topology


def mean_structure(
    topology: Topology, time: float, settings: ExergyInputs, steps: Callable[[], Iterable[object]]
) -> Structure:
    """``steps`` puts the model at each of some equal steps in turn.

    All share one dead temperature, by default the mean, or else a store's exergy would change with it.
    """
    inlets = [stream.state[time] for stream in topology.streams if stream.source is None]
    temperature = fmean(value(DeadState(settings, inlets, value).temperature) for _ in steps())
    dead = settings.dead_state.model_copy(update={"temperature": temperature})
    settings, parts, lost = settings.model_copy(update={"dead_state": dead}), [], []
    for _ in steps():
        parts.append(part := Structure(topology, time, settings, Numbers()))
        lost.append({name: part.lost_work(name) for name in part.units})
    return _Mean(
        topology, time, settings, parts, {name: fmean(each[name] for each in lost) for name in lost[0]}
    )


class _Mean(Structure):
    def __init__(
        self,
        topology: Topology,
        time: float,
        settings: ExergyInputs,
        parts: Sequence[Structure],
        lost: dict[str, float],
    ) -> None:
        self._parts, self._lost = parts, lost
        super().__init__(topology, time, settings, Numbers())

    def lost_work(self, unit: str) -> Term:
        return self._lost[unit]

    def _stream_flow(self, stream: Stream) -> Flow:
        flows = [part.flows[stream.name] for part in self._parts]
        matters = [flow.matter for flow in flows if flow.matter]
        weights = [abs(matter.mass) + 1e-30 for matter in matters]
        matter = replace(
            matters[0],
            mass=fmean(each.mass for each in matters),
            physical=fmean([each.physical for each in matters], weights),
            chemical=fmean([each.chemical for each in matters], weights),
        )
        source, destination = flows[0].source, flows[0].destination
        if destination and stream.destination_port:
            self._ports[destination][0][stream.destination_port] = matter
        if source and stream.source_port:
            self._ports[source][1][stream.source_port] = matter
        energy = None if flows[0].energy is None else fmean(flow.energy for flow in flows)
        return replace(flows[0], exergy=matter.exergy, energy=energy, matter=matter)

    def _energy_flow(self, unit: str, given: EnergyFlow) -> Flow:
        """It runs the way of its larger part."""
        flows = [part.flows[f"{unit}.{given.name}"] for part in self._parts]
        like = max(flows, key=lambda flow: abs(flow.exergy))
        signs = [1.0 if flow.source == like.source else -1.0 for flow in flows]
        exergy = fmean(sign * flow.exergy for sign, flow in zip(signs, flows, strict=True))
        energy = fmean(sign * flow.energy for sign, flow in zip(signs, flows, strict=True))
        if exergy < 0 and BUS in (like.source, like.destination):
            return Flow(like.name, like.kind, like.destination, like.source, -exergy, -energy)
        return replace(like, exergy=exergy, energy=energy)
