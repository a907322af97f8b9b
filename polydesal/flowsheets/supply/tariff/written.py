"""The tariff of a case: its own keys, or the file that stands in their place."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from polydesal.errors import SpecificationError
from polydesal.flowsheets.supply.inputs import Period, Prices, SiteInputs
from polydesal.flowsheets.supply.tariff.parts import MONTHS, Hours, Ratchet, Rate, Sum, Tariff, Tiers
from polydesal.flowsheets.supply.tariff.urdb import read_urdb
from polydesal.inputs import Amount

_ALWAYS = (Hours(),)
_IN_A_FILE = ("grid", "tiers", "demand_charge", "demand_tiers", "ratchet", "fixed_charge", "minimum_charge")


def tariff_of(inputs: SiteInputs, *, hourly_prices: bool) -> Tariff:
    """The case's tariff. With ``hourly_prices`` from a column, it has no prices of energy of its own."""
    prices = inputs.prices
    if prices.tariff_file is not None:
        tariff = _with_own_export(read_urdb(Path(prices.tariff_file), inputs.money.exchange), prices)
    elif prices.grid is None and not hourly_prices and not inputs.grid.islanded:
        raise SpecificationError(
            "prices.grid is missing: give it, prices.tariff_file, a grid_price_usd_kwh column or "
            "grid.islanded"
        )
    else:
        tariff = _from_keys(prices)
    if not hourly_prices:
        return tariff
    lost = prices.tariff_file is not None or any(rate.tiers.ends for rate in tariff.energy)
    note = "the column of hourly prices replaces the tariff's prices of energy, with any tiers"
    return replace(tariff, energy=(), adjustments=(0.0,) * 12, notes=tariff.notes + (note,) * lost)


def _from_keys(prices: Prices) -> Tariff:
    base = _energy_tiers(prices.grid or 0.0, prices)
    energy, flat, timed = [Rate(_ALWAYS, base)], _demand(_ALWAYS, prices), list[Rate]()
    for period in prices.periods:
        when, factor = _when(period), 1.0 if period.factor is None else period.factor
        if period.grid is not None or period.tiers:
            first = factor * base.prices[0] if period.grid is None else period.grid
            energy.append(Rate(when, _energy_tiers(first, period)))
        elif period.factor is not None:
            energy.append(Rate(when, base.scaled(factor)))
        (flat if (period.hours, period.days) == ((0, 24), "all") else timed).extend(_demand(when, period))
    ratchet, least = prices.ratchet, prices.minimum_charge
    if ratchet and not flat:
        raise SpecificationError(
            "prices.ratchet raises the peak of a whole month, and so needs prices.demand_charge, or that "
            "of a period without hours and days"
        )
    yearly = least is not None and least.unit == "USD/year"
    return Tariff(
        tuple(energy),
        _export(prices),
        tuple(flat),
        tuple(timed),
        fixed=_sum(prices.fixed_charge),
        minimum=_sum(None if yearly else least),
        yearly_minimum=least.value if least and yearly else 0.0,
        ratchet=Ratchet(ratchet.share, ratchet.look_back, tuple(ratchet.months or MONTHS))
        if ratchet
        else None,
        overriding=frozenset({"energy", "export"}),
    )


def _with_own_export(tariff: Tariff, prices: Prices) -> Tariff:
    """The file replaces the case's charges, and the case's export prices replace the file's."""
    unused = [f"prices.{key}" for key in _IN_A_FILE if prices.get(key)]
    if any(p.grid is not None or p.factor is not None or p.tiers or _demand((), p) for p in prices.periods):
        unused.append("the charges of prices.periods")
    notes = [f"prices.tariff_file is used in place of {', '.join(unused)}"] * bool(unused)
    if own := _export(prices):
        notes += ["the case's export prices are used in place of the tariff file's"] * bool(tariff.export)
        tariff = replace(tariff, export=own, overriding=frozenset({"export"}))
    return replace(tariff, notes=(*notes, *tariff.notes))


def _when(period: Period) -> tuple[Hours, ...]:
    return (Hours(period.hours, tuple(period.months or MONTHS), period.days),)


def _export(prices: Prices) -> tuple[Rate, ...]:
    given = [(_ALWAYS, prices.export), *((_when(period), period.export) for period in prices.periods)]
    return tuple(Rate(when, Tiers((price,))) for when, price in given if price is not None)


def _energy_tiers(first: float, table: Prices | Period) -> Tiers:
    unit = table.tiers[0].above.unit if table.tiers else ""
    return Tiers(
        (first, *(tier.grid for tier in table.tiers)),
        tuple(tier.above.value for tier in table.tiers),
        per_day="/day" in unit,
        per_kw="/kW" in unit,
    )


def _demand(when: tuple[Hours, ...], table: Prices | Period) -> list[Rate]:
    charges = (table.demand_charge, *(tier.demand_charge for tier in table.demand_tiers))
    return [Rate(when, Tiers(charges, tuple(tier.above for tier in table.demand_tiers)))] * any(charges)


def _sum(amount: Amount | None) -> Sum:
    if amount is None:
        return Sum()
    if amount.unit == "USD/day":
        return Sum(daily=amount.value)
    return Sum(amount.value / (12 if amount.unit == "USD/year" else 1))
