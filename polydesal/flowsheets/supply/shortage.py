"""Demand that cannot be met: when, of what, and which limit is in the way."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from polydesal.errors import InfeasibleError
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.part import Place
from polydesal.flowsheets.supply.technologies import TECHNOLOGIES, Storage
from polydesal.unit_models.supply.base import CARRIERS, RESERVE, column

WORDS = {
    "power": "power",
    "steam": "steam",
    "hot_water": "heat",
    "cooling": "cooling",
    "water": "water",
    RESERVE: RESERVE,
}
"""What messages and columns call each carrier."""


def refuse_shortage(network: Network) -> None:
    """Raise if a demand is beyond all the units together, each at its greatest size."""
    site = network.site
    for carrier in (carrier for carrier in network.carriers if carrier != RESERVE):
        suppliers = network.suppliers(carrier)
        if all(name in network.stores for name in suppliers):
            suppliers = {}
        demand = site.demand(carrier) + (site.demand("steam") if carrier == "hot_water" else 0)
        missing = demand - sum(place.unit.most(carrier) for place in suppliers.values())
        if (steps := np.flatnonzero(missing > 1e-7 * demand)).size:
            raise InfeasibleError(_message(network, carrier, steps, missing, list(suppliers.values())))


def describe_shortage(network: Network, schedule: Mapping[str, np.ndarray]) -> list[str]:
    """A line for each carrier that the schedule leaves short, at the network's present sizes."""
    lines = []
    for carrier, steps in network.unmet(schedule).items():
        suppliers = list(network.suppliers(carrier).values())
        full = [
            p for p in suppliers if p.unit.sizes is None or p.unit.capacity.value >= 0.999 * p.unit.sizes[1]
        ]
        missing = schedule[column(f"unmet_{carrier}", carrier)]
        lines.append(_message(network, carrier, steps, missing, full or suppliers))
    return lines


def _message(
    network: Network, carrier: str, steps: np.ndarray, missing: np.ndarray, suppliers: list[Place]
) -> str:
    unit = "kW" if CARRIERS[carrier] == "kw" else "kg/s"
    text = (
        f"the demand for {WORDS[carrier]} cannot be met in {network.site.name_steps(steps)}, "
        f"by up to {missing.max():.4g} {unit}"
    )
    if not suppliers:
        return f"{text}: nothing supplies it; add {_sources(carrier)}"
    limits = [limit for place in suppliers for limit in place.part.bounds(place)]
    limits += ["grid.islanded"] if carrier == "power" and network.inputs.grid.islanded else []
    return f"{text}. Limits that bind: {', '.join(limits)}" if limits else text


def _sources(carrier: str) -> str:
    if carrier == RESERVE:
        return "[engine], [turbine] or [battery]"
    grades = {carrier, "steam"} if carrier == "hot_water" else {carrier}
    makers = {f"[{name}]": kind for name, kind in TECHNOLOGIES.items() if not issubclass(kind, Storage)}
    names = [name for name, kind in makers.items() if kind.carrier in grades]
    names += [name for name, kind in makers.items() if carrier in kind.by_products]
    *others, last = (
        ["a grid connection"] * (carrier == "power") + names + ["prices.water"] * (carrier == "water")
    )
    return f"{', '.join(others)} or {last}"
