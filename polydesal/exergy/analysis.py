"""The exergy, cost and impact of one steady plant, as key figures and as checks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from polydesal.errors import InputError
from polydesal.exergy import charges
from polydesal.exergy.algebra import Numbers, ratio
from polydesal.exergy.boundary import Boundary
from polydesal.exergy.network import Network
from polydesal.exergy.structure import Structure
from polydesal.inputs.exergy import ExergyInputs
from polydesal.inputs.keys import suggest
from polydesal.properties.base import Term
from polydesal.unit_models.topology import Topology

TOLERANCE = 1e-6
"""Of the plant's fuel, for each check on a unit."""


@dataclass(frozen=True, eq=False)
class Subject:
    """The plant to analyse, at its model's present values."""

    topology: Topology
    time: float
    settings: ExergyInputs
    life: Term
    """Operating hours of the equipment."""
    costing: Any = None
    """Its ``PlantCosting`` block. Without one there are no costs."""
    water_density: Term | None = None
    """By which the plant turns its product into cubic metres, if not by the product's own."""
    structure: Structure | None = None
    """The flows, where they are not those of the model's present values."""


class Indicators(NamedTuple):
    """Of a unit or a plant. In money they are C_D, f and r; in impact B_D, f_b and r_b."""

    destruction: Term
    factor: Term
    relative_difference: Term


def indicators(per_fuel: Term, per_product: Term, equipment: Term, destroyed: Term) -> Indicators:
    """The exergoeconomic indicators, from the rates for each watt of fuel and of product, the equipment's
    rate and the watts destroyed."""
    destruction = per_fuel * destroyed
    return Indicators(
        destruction, ratio(equipment, equipment + destruction), ratio(per_product, per_fuel) - 1
    )


@dataclass(frozen=True, eq=False)
class Account:
    """Money or impact, an hour, all through the plant."""

    name: str
    """``cost`` or ``impact``."""
    unit: str
    """As it stands in the names of metrics and columns."""
    charges: charges.Charges
    rates: dict[str, Term]
    """What each flow carries, and what each unit passes on."""

    @property
    def fuel(self) -> Term:
        return sum(self.charges.fuels.values())

    @property
    def equipment(self) -> Term:
        return sum(self.charges.units.values())


class Analysis:
    """With ``Numbers`` its figures are floats; with ``Equations`` they can be optimised."""

    def __init__(self, subject: Subject, algebra: Numbers) -> None:
        self._subject, self._read, settings = subject, algebra.read, subject.settings
        self.structure = structure = subject.structure or Structure(
            subject.topology, subject.time, settings, algebra
        )
        self.boundary = boundary = Boundary(structure, settings.outlets)
        for name in settings.loss_shares:
            if name not in structure.units:
                raise InputError(
                    f"exergy.loss_shares: there is no unit {name}. {suggest(name, structure.units)}"
                )
        total = sum(settings.loss_shares.values())
        self.network = Network(
            structure.processes,
            [crossing.flow.name for crossing in boundary.of("product")],
            algebra,
            loss_shares={name: share / total for name, share in settings.loss_shares.items()},
            returned=[crossing.counterpart.name for crossing in boundary.of("fuel") if crossing.counterpart],
        )
        self.accounts: list[Account] = []
        if subject.costing is not None:
            self._open("cost", "usd", charges.costs(subject.costing, structure.units, boundary, self._read))
        factors, life = settings.impacts, self._read(subject.life)
        impacts = charges.impacts(factors, subject.costing, structure.units, boundary, life, self._read)
        self._open("impact", factors.unit.lower(), impacts)
        self.amounts = {product: self._amount(product) for product in boundary.products()}
        """How much of each product is made an hour, with the unit of that."""

    def metrics(self) -> dict[str, Term]:
        fuel, product, loss = (self.boundary.exergy(role) for role in ("fuel", "product", "loss"))
        destroyed = fuel - product - loss
        metrics = {
            "exergy_efficiency": ratio(product, fuel),
            "exergy_fuel_kw": fuel / 1e3,
            "exergy_product_kw": product / 1e3,
            "exergy_loss_kw": loss / 1e3,
            "exergy_destruction_kw": destroyed / 1e3,
        }
        if "water" in self.amounts:
            metrics["least_work_kwh_m3"] = ratio(self.boundary.least_work() / 1e3, self.amounts["water"][0])
        for account in self.accounts:
            kind, total = f"{account.name}_{account.unit}", account.fuel + account.equipment
            figures = indicators(
                ratio(account.fuel, fuel), ratio(total, product), account.equipment, destroyed
            )
            method, prefix = ("economic", "allocated_") if account.name == "cost" else ("environmental", "")
            metrics |= {
                f"exergy_fuel_{kind}_h": account.fuel,
                f"equipment_{kind}_h": account.equipment,
                f"destruction_{kind}_h": figures.destruction,
                f"exergo{method}_factor": figures.factor,
                f"relative_{account.name}_difference": figures.relative_difference,
            }
            for what, (amount, basis) in self.amounts.items():
                # A sole product bears everything, which spares an optimiser the equations of the network.
                rate = self.product_rate(account, what) if len(self.amounts) > 1 else total
                metrics[f"{prefix}{what}_{kind}_{basis}"] = ratio(rate, amount)
        return metrics

    def product_rate(self, account: Account, what: str) -> Term:
        return sum(account.rates[crossing.flow.name] for crossing in self.boundary.of("product", what))

    def balances(self) -> dict[str, list[float]]:
        """The signed terms of the overall balances."""
        net = [c.exergy if c.role == "fuel" else -c.exergy for c in self.boundary.crossings]
        terms = {"exergy": [*net, *(-watts for watts in self.destruction.values())]}
        for account in self.accounts:
            borne = [-self.product_rate(account, what) for what in self.amounts]
            terms[account.name] = [account.fuel, account.equipment, *borne]
        return terms

    @cached_property
    def destruction(self) -> dict[str, float]:
        """The exergy that each unit destroys, in W."""
        return {p.name: self.structure.destruction(p) for p in self.structure.processes if p.is_unit}

    @cached_property
    def second_law_errors(self) -> dict[str, float]:
        """How far each unit's destruction is from T0 times its entropy generation, over the plant's fuel."""
        lost_work = self.structure.lost_work
        return {name: abs(watts - lost_work(name)) / self._size for name, watts in self.destruction.items()}

    def warnings(self) -> list[str]:
        found = [
            f"{name} destroys {watts / 1e3:.4g} kW of exergy: a negative amount breaks the second law"
            for name, watts in self.destruction.items()
            if watts < -TOLERANCE * self._size and self.structure.dosed_salt(name) is None
        ]
        name, error = max(self.second_law_errors.items(), key=lambda entry: entry[1])
        if error > TOLERANCE:
            published = any(self._subject.settings.conventions.leaves().values())
            found.append(
                f"the exergy that {name} destroys differs from T0 times its entropy generation by "
                f"{error * self._size / 1e3:.4g} kW: "
                + (
                    "exergy.conventions are inconsistent"
                    if published
                    else "its mass or energy is out of balance"
                )
            )
        return found

    @cached_property
    def _size(self) -> float:
        return float(max(sum(abs(crossing.exergy) for crossing in self.boundary.of("fuel")), 1e-9))

    def _open(self, name: str, unit: str, entered: charges.Charges) -> None:
        self.accounts.append(
            Account(name, unit, entered, self.network.allocate(entered.fuels | entered.units))
        )

    def _amount(self, product: str) -> tuple[Term, str]:
        crossings = self.boundary.of("product", product)
        if product not in ("water", "stream"):
            return sum(crossing.energy for crossing in crossings) / 1e3, "kwh"
        streams = [crossing.flow.matter for crossing in crossings if crossing.flow.matter]
        if product == "stream":
            return 3.6 * sum(stream.mass for stream in streams), "t"
        stated = self._subject.water_density
        volumes = [s.mass / self._read(s.state.dens_mass if stated is None else stated) for s in streams]
        return 3600 * sum(volumes), "m3"
