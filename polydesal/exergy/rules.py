"""A unit's fuel, product and cost rules, from the ways that matter takes through it.

Along each way, physical and chemical exergy that is given up is fuel, and that which is gained is product.
So cooling below the dead state is a product, and a unit in which nothing gains is dissipative.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import singledispatch
from typing import Any

from pyomo.core.base.block import BlockData
from pyomo.environ import value

from polydesal.exergy.algebra import smaller
from polydesal.exergy.network import Process
from polydesal.properties.base import Term

_SAME_EXERGY = 1e-3
"""J/kg. A smaller change is round-off."""


@dataclass(frozen=True)
class Rule:
    """What the ports' names do not tell. ``hot_inlet`` leads to ``hot_outlet``, and all else is mixed."""

    passages: Sequence[tuple[str, str]] = ()
    """Further pairs of an inlet and the outlet that it leads to."""
    consumes: Sequence[str] = ()
    """Inlets whose whole exergy is fuel."""
    serves: Sequence[str] | None = None
    """Makes the unit dissipative: these outlets bear its cost or, if there are none, the nearest product."""


@singledispatch
def rule_of(unit: BlockData) -> Rule:
    """The rule of a kind of unit. Most need none of their own."""
    return Rule()


@dataclass(frozen=True, eq=False)
class Matter:
    """A stream, in kg/s and J/kg."""

    name: str
    state: Any
    mass: Term
    physical: Term
    chemical: Term

    @property
    def exergy(self) -> Term:
        return self.mass * (self.physical + self.chemical)


def process_of(
    name: str,
    rule: Rule,
    inlets: Mapping[str, Matter],
    outlets: Mapping[str, Matter],
    energy: tuple[Mapping[str, Term], Mapping[str, Term]],
    trickle: float,
) -> Process:
    """A unit's process, from its streams by port and the exergy of the ``energy`` that enters and leaves.

    A mass flow below ``trickle`` counts as none.
    """
    added = {port: stream.exergy for port, stream in outlets.items()}
    kept = {}
    passing = {port: stream for port, stream in inlets.items() if port not in rule.consumes}
    for (inlet, outlet), mass in _ways(rule, passing, outlets, trickle).items():
        before, after = inlets[inlet], outlets[outlet]
        passed = smaller(before.physical, after.physical) + smaller(before.chemical, after.chemical)
        added[outlet] = added[outlet] - mass * passed
        kept[before.name, after.name] = mass / before.mass * _share_kept(before, passed)
    flowing = {port: stream for port, stream in outlets.items() if value(stream.mass) > trickle}
    gains = {s.name: added[port] for port, s in flowing.items() if value(added[port] / s.mass) > _SAME_EXERGY}
    served = outlets if rule.serves is None else rule.serves
    entering, leaving = [s.name for s in inlets.values()], [s.name for s in outlets.values()]
    return Process(
        name,
        inflows=[*entering, *energy[0]],
        outflows=[*leaving, *energy[1]],
        gains=gains | {flow: watts for flow, watts in energy[1].items() if value(watts) > 0},
        kept=kept,
        carriers={s.name: s.mass for port, s in flowing.items() if port in served},
        dissipative=rule.serves is not None,
        streams={*entering, *leaving},
    )


def _share_kept(stream: Matter, passed: Term) -> Term:
    """The F rule. A stream that falls below zero exergy, as in a vacuum, has given up all its cost."""
    exergy = stream.physical + stream.chemical
    if value(exergy - passed) <= _SAME_EXERGY:
        return 1.0
    return passed / exergy if value(passed) > 0 else 0.0


def _ways(
    rule: Rule, inlets: Mapping[str, Matter], outlets: Mapping[str, Matter], trickle: float
) -> dict[tuple[str, str], Term]:
    """The mass flow from each inlet to each outlet."""
    left = {port: stream.mass for port, stream in {**inlets, **outlets}.items()}
    alike = [(inlet, outlet) for inlet in inlets for outlet in outlets if _stem(inlet) == _stem(outlet)]
    ways: dict[tuple[str, str], Term] = defaultdict(float)
    for inlet, outlet in (*rule.passages, *alike):
        mass = smaller(left[inlet], left[outlet])
        if value(mass) > trickle:
            ways[inlet, outlet] = mass
            left[inlet], left[outlet] = left[inlet] - mass, left[outlet] - mass
    sources, sinks = ([port for port in ends if value(left[port]) > trickle] for ends in (inlets, outlets))
    mixed = max((sum(left[port] for port in ends) for ends in (sinks, sources)), key=value)
    for inlet in sources:
        for outlet in sinks:
            ways[inlet, outlet] = ways[inlet, outlet] + left[inlet] * left[outlet] / mixed
    return ways


def _stem(port: str) -> str:
    return re.sub("inlet|outlet", "", port)
