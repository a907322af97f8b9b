"""How cost, or impact, follows exergy from a plant's fuels to its products. It knows no fluid and no unit.

A flow that gives up exergy keeps its cost for each watt (the F rule). What it gives up, with the unit's own
charges, pays for the unit's products, all at one cost for each watt (the P rule).
"""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from pyomo.environ import value

from polydesal.exergy.algebra import Numbers, Transfer, shares
from polydesal.properties.base import Term

_NEGLIGIBLE = 1e-7
"""A share of a flow's cost below this is round-off."""


@dataclass(frozen=True, eq=False)
class Process:
    """A unit, as the accounts see it. Flows are known by name."""

    name: str
    inflows: Sequence[str]
    outflows: Sequence[str]
    gains: Mapping[str, Term]
    """Watts of exergy added to each outflow."""
    kept: Mapping[tuple[str, str], Term] = field(default_factory=dict)
    """The share of an inflow's cost that stays in an outflow."""
    carriers: Mapping[str, Term] = field(default_factory=dict)
    """Outflows that bear the unit's cost, in these proportions, if it has no useful product."""
    dissipative: bool = False
    """Whatever its outflows gain is not its purpose."""
    streams: Collection[str] = ()
    """The flows that are matter, which make other units its neighbours."""
    is_unit: bool = True
    """False for what only hands flows on: a supply, or a bus."""

    def spent(self) -> dict[str, Term]:
        """The share of each inflow's cost that the unit uses up."""
        spent: dict[str, Term] = dict.fromkeys(self.inflows, 1.0)
        for (inflow, _), share in self.kept.items():
            spent[inflow] = spent[inflow] - share
        return spent


class Network:
    """Processes joined by flows. A flow that leaves and is not among the ``products`` is a loss.

    The cost that reaches a loss goes back to the units that put it there, or to those of ``loss_shares``
    unless the flow is ``returned`` to its supplier.
    """

    def __init__(
        self,
        processes: Sequence[Process],
        products: Collection[str],
        algebra: Numbers,
        *,
        loss_shares: Mapping[str, float] | None = None,
        returned: Collection[str] = (),
    ) -> None:
        used = dict.fromkeys(flow for process in processes for flow in process.inflows)
        made = dict.fromkeys(flow for process in processes for flow in process.outflows)
        self._flows, self._products, self._algebra = list(used | made), products, algebra
        self._supplies = {
            flow: Process(f"supply of {flow}", (), (flow,), {flow: 1.0}, streams=(flow,), is_unit=False)
            for flow in used
            if flow not in made
        }
        self._processes = {p.name: p for p in (*processes, *self._supplies.values())}
        losses = [flow for flow in made if flow not in used and flow not in products]
        shared = [flow for flow in losses if loss_shares and flow not in returned]
        self._traced_losses = [flow for flow in losses if flow not in shared]
        self._kept = [Transfer(*ends, share) for p in processes for ends, share in p.kept.items()]
        self._spent = [Transfer(flow, p.name, share) for p in processes for flow, share in p.spent().items()]
        self._shared = [Transfer(flow, *entry) for flow in shared for entry in (loss_shares or {}).items()]
        self._payers: dict[str, Mapping[str, Term]] = {}
        self.dissipative = {name for name, p in self._processes.items() if p.dissipative or not p.gains}
        """The processes that have no useful product, and pass their cost on."""
        self._choose_payers()

    def allocate(self, charges: Mapping[str, Term]) -> dict[str, Term]:
        """The rate that each flow carries and that each process passes on.

        ``charges`` are on processes, and on flows that enter the plant.
        """
        given = {self._supplies[n].name if n in self._supplies else n: rate for n, rate in charges.items()}
        return self._algebra.solve([*self._flows, *self._processes], self._transfers, given)

    @cached_property
    def _transfers(self) -> list[Transfer]:
        upstream = [Transfer(target, source, share) for source, target, share in self._kept]
        lost = self._algebra.solve(self._flows, upstream, dict.fromkeys(self._traced_losses, 1.0))
        transfers = [*self._kept, *self._spent, *self._shared]
        for name, payers in self._payers.items():
            passed = [Transfer(name, flow, share) for flow, share in shares(payers).items()]
            transfers += [*passed, Transfer(name, name, sum(lost[t.target] * t.share for t in passed))]
        return transfers

    def _choose_payers(self) -> None:
        """Give each process the flows that bear its cost, such that all cost reaches a product."""
        payers = self._payers
        for name, process in self._processes.items():
            payers[name] = process.carriers if name in self.dissipative else process.gains
        while True:
            served = self._products_served()
            idle = [process for name, process in self._processes.items() if name not in served]
            coolers = [process for process in idle if served.keys() & process.carriers.keys()]
            if not coolers:
                break
            for process in coolers:
                payers[process.name] = process.carriers
                self.dissipative.add(process.name)
        for name in self.dissipative:
            payers[name] = {flow: weight for flow, weight in payers[name].items() if flow in served}
        # Units first: a supply or a bus that feeds only them then serves a product through them.
        units = [process for process in idle if process.is_unit]
        payers |= {process.name: {self._product_near(process, served): 1.0} for process in units}
        rest = payers.keys() - self._products_served().keys()
        payers |= {name: {self._product_near(self._processes[name], served): 1.0} for name in rest}

    def _products_served(self) -> dict[str, str]:
        """For each flow or process whose cost reaches a product, the nearest such product."""
        senders = defaultdict(list)
        for source, target, share in (*self._kept, *self._spent):
            if value(share) > _NEGLIGIBLE:
                senders[target].append(source)
        for name, payers in self._payers.items():
            for flow in payers:
                senders[flow].append(name)
        served = {product: product for product in self._products}
        waiting = deque(served)
        while waiting:
            node = waiting.popleft()
            for sender in senders[node]:
                if sender not in served:
                    served[sender] = served[node]
                    waiting.append(sender)
        return served

    def _product_near(self, process: Process, served: Mapping[str, str]) -> str:
        """What the nearest useful unit serves, along the streams or in a block; or the first product."""
        seen, streams = {process.name}, set(process.streams)
        while ring := [
            p for name, p in self._processes.items() if name not in seen and streams.intersection(p.streams)
        ]:
            for neighbour in ring:
                if neighbour.name in served:
                    return served[neighbour.name]
                seen.add(neighbour.name)
                streams.update(neighbour.streams)
        block = process.name[: process.name.rfind(".") + 1]
        products = [
            served[name] for name in self._processes if block and name in served and name.startswith(block)
        ]
        return Counter(products).most_common(1)[0][0] if products else next(iter(self._products))
