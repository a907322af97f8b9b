"""What each flow across a plant's boundary is: a fuel, a product or a loss."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from pyomo.environ import value

from polydesal.errors import InputError
from polydesal.exergy.fluids import fuel_of, site_of
from polydesal.exergy.structure import COLDEST_HEAT, Flow, Structure
from polydesal.inputs.keys import suggest
from polydesal.properties.base import Term

_ROLES = ("fuel", "product", "loss")
_FRESH = 1e-3
"""kg/kg. Desalted water is a product if it is fresher than this, or the freshest that leaves."""
_WARMEST_COOLANT = 318.15
"""K. Water that is warmed to less than this is cooling water."""
_SAME_ENTHALPY = 1e3
"""J/kg."""
_WARM = 25.0
"""K above the dead state from which a gas that enters is a supply of heat."""


@dataclass(frozen=True, eq=False)
class Crossing:
    """A flow across the boundary, net of its ``counterpart``: the same water on its way back, or in."""

    role: Literal["fuel", "product", "loss"]
    what: str
    """A fuel is ``electricity``, ``heat``, ``fuel`` or a free ``intake``. A product is ``water``, ``power``,
    ``heat``, ``cooling`` or just a ``stream``."""
    flow: Flow
    counterpart: Flow | None = None

    @property
    def exergy(self) -> Term:
        return self.flow.exergy - (self.counterpart.exergy if self.counterpart else 0.0)

    @property
    def energy(self) -> Term:
        """The power, heat or cooling that crosses, in W."""
        net = self.flow.energy - (self.counterpart.energy if self.counterpart else 0.0)
        return net if value(net) >= 0 else -net


class Boundary:
    """The crossings of a plant, by the usual rules, except for the outlets that the case has ``named``.

    They are in the order fuels, products (water first), losses.
    """

    def __init__(self, structure: Structure, named: Mapping[str, str]) -> None:
        self._structure = structure
        self._downstream: dict[str, list[str]] = defaultdict(list)
        for process in structure.processes:
            for inflow, outflow in process.kept:
                self._downstream[inflow].append(outflow)
        self._inflows = [flow for flow in structure.flows.values() if flow.source is None]
        self._outflows = [flow for flow in structure.flows.values() if flow.destination is None]
        self._from_sea = self._reach(flow.name for flow in self._inflows if _is_saline(flow))
        self.crossings = self._circuits()
        paired = {flow for crossing in self.crossings for flow in (crossing.flow, crossing.counterpart)}
        self.crossings += [self._entering(flow) for flow in self._inflows if flow not in paired]
        self.crossings += [self._leaving(flow) for flow in self._outflows if flow not in paired]
        for name, what in named.items():
            self._rename(name, what)
        if not self.of("product"):
            self._choose_product(named)
        self.crossings.sort(key=lambda crossing: (_ROLES.index(crossing.role), crossing.what != "water"))

    def of(self, role: str, what: str | None = None) -> list[Crossing]:
        return [c for c in self.crossings if c.role == role and what in (None, c.what)]

    def products(self) -> list[str]:
        """The kinds of product that the plant makes."""
        return list(dict.fromkeys(crossing.what for crossing in self.of("product")))

    def exergy(self, role: str) -> Term:
        """The exergy that crosses, in W."""
        return sum(crossing.exergy for crossing in self.of(role))

    def least_work(self) -> Term:
        """The least work in W: the chemical exergy that the plant adds to the saline water that passes
        through it."""
        total = 0.0
        for flows, sign in ((self._outflows, 1), (self._inflows, -1)):
            for flow in flows:
                wanted = any(crossing.flow is flow for crossing in self.of("product", "water"))
                if flow.matter and (wanted or _is_saline(flow)):
                    total = total + sign * flow.matter.mass * flow.matter.chemical
        return total

    def _circuits(self) -> list[Crossing]:
        """Pure water that enters and leaves again in the same amount, having brought or taken heat."""
        ends, found = [flow for flow in self._outflows if _is_pure_water(flow)], []
        for start in filter(_is_pure_water, self._inflows):
            reached = self._reach([start.name])
            alike = (end for end in ends if math.isclose(_mass(end), _mass(start), rel_tol=1e-6))
            end = next((end for end in alike if end.name in reached), None)
            if end is not None:
                ends.remove(end)
                peak = max(value(_state(self._structure.flows[name]).enth_mass) for name in reached)
                found.append(_circuit(start, end, spent=value(_state(end).enth_mass) < peak - _SAME_ENTHALPY))
        return found

    def _entering(self, flow: Flow) -> Crossing:
        if flow.matter is None:
            return Crossing("fuel", "electricity" if flow.kind == "power" else "heat", flow)
        state = flow.matter.state
        if fuel_of(state, value) is not None:
            return Crossing("fuel", "fuel", flow)
        warm = value(state.temperature - self._structure.dead.temperature) > _WARM
        heats = _is_steam(flow) if _is_pure_water(flow) else warm and site_of(state, value) is None
        return Crossing("fuel", "heat" if heats else "intake", flow)

    def _leaving(self, flow: Flow) -> Crossing:
        if flow.kind == "power":
            return Crossing("product", "power", flow)
        if flow.kind == "heat":
            return Crossing("product", "heat" if value(flow.energy) > 0 else "cooling", flow)
        if self._is_desalted(flow):
            salinities = [_salinity(other) for other in self._outflows if self._is_desalted(other)]
            if _salinity(flow) <= max(_FRESH, min(salinities)):
                return Crossing("product", "water", flow)
        elif _is_pure_water(flow) and _mass(flow) > self._structure.trickle and _is_steam(flow):
            return Crossing("product", "heat", flow)
        return Crossing("loss", "loss", flow)

    def _is_desalted(self, flow: Flow) -> bool:
        if flow.name not in self._from_sea or _mass(flow) <= self._structure.trickle:
            return False
        freshest_intake = min(map(_salinity, filter(_is_saline, self._inflows)))
        return _is_pure_water(flow) or (_is_saline(flow) and _salinity(flow) < 0.999 * freshest_intake - 1e-9)

    def _rename(self, name: str, what: str) -> None:
        known = {flow.name: flow for flow in self._outflows if flow.kind != "power"}
        if name not in known:
            raise InputError(
                f"exergy.outlets: nothing called {name} leaves the plant. {suggest(name, known)}"
            )
        flow = known[name]
        if what == "water" and not (_is_saline(flow) or _is_pure_water(flow)):
            raise InputError(f"exergy.outlets: {name} is not water. Allowed: heat, cooling, loss.")
        old = next(c for c in self.crossings if flow in (c.flow, c.counterpart))
        if (old.flow is flow and old.what == what) or (old.what, what) == ("intake", "loss"):
            return
        self.crossings.remove(old)
        inflow = old.counterpart
        if old.role == "fuel":  # water that does not go back after all, so that it earns no credit
            self.crossings.append(Crossing("fuel", old.what, old.flow))
            inflow = None
        self.crossings.append(Crossing("loss" if what == "loss" else "product", what, flow, inflow))

    def _choose_product(self, named: Mapping[str, str]) -> None:
        """A plant that makes none of the usual products is there for its richest outlet."""
        candidates = [crossing for crossing in self.of("loss") if crossing.flow.name not in named]
        if not candidates:
            raise InputError("exergy.outlets: the plant has no product; not every outlet can be a loss")
        richest = max(candidates, key=lambda crossing: value(crossing.exergy))
        self.crossings[self.crossings.index(richest)] = replace(richest, role="product", what="stream")

    def _reach(self, starts: Iterable[str]) -> set[str]:
        """The streams that hold any of the matter of these."""
        waiting = list(starts)
        reached = set(waiting)
        while waiting:
            found = set(self._downstream[waiting.pop()]) - reached
            reached |= found
            waiting += found
        return reached


def _circuit(start: Flow, end: Flow, spent: bool) -> Crossing:
    """``spent`` water has given up, within the plant, some of the heat that it held."""
    gains = value(end.exergy - start.exergy) > 0
    if value(end.energy - start.energy) <= 0:
        if gains or value(_state(start).temperature) < COLDEST_HEAT:
            return Crossing("product", "cooling", end, start)
        return Crossing("fuel", "heat", start, end)
    if _is_steam(end) or (value(_state(end).temperature) > _WARMEST_COOLANT and not spent):
        return Crossing("product", "heat", end, start)
    return Crossing("loss", "loss", end, start) if gains else Crossing("fuel", "intake", start, end)


def _state(flow: Flow) -> Any:
    return flow.matter and flow.matter.state


def _mass(flow: Flow) -> float:
    return float(value(flow.matter.mass)) if flow.matter else 0.0


def _salinity(flow: Flow) -> float:
    return float(value(getattr(_state(flow), "salinity", 0.0)))


def _is_saline(flow: Flow) -> bool:
    return hasattr(_state(flow), "salinity")


def _is_pure_water(flow: Flow) -> bool:
    return getattr(_state(flow), "fluid", None) == "water"


def _is_steam(flow: Flow) -> bool:
    return bool(value(_state(flow).vapor_frac) > 0.5)
