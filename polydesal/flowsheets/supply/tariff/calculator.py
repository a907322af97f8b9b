"""The exact bill of a site's imports and exports, at the tariff's own prices. It uses no model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from polydesal.flowsheets.supply.site import Site
from polydesal.flowsheets.supply.tariff.bills import Bill, Billing

CHARGES = ("energy", "tiers", "export", "flat_demand", "period_demand", "fixed", "minimum")
"""The lines of a bill. ``energy`` is at the first tier's prices, and ``tiers`` what the others change."""


@dataclass(frozen=True)
class Usage:
    """All that one month's bill depends on."""

    kwh: float
    energy_usd: float
    export_usd: float
    peak: float
    peaks: tuple[float, ...]
    """The highest import under each of the bill's charges by period."""
    rises: tuple[float, ...]
    """For each of its blocks, the change of price in USD/kWh, weighted by the import."""


def metered(site: Site, imported: np.ndarray, exported: np.ndarray) -> list[Usage]:
    """The usage of each of the site's bills, from the kW in each step."""
    paid, earned = (
        site.series["grid_price_usd_kwh"] * imported,
        site.series["export_price_usd_kwh"] * exported,
    )
    found = []
    for bill in site.billing.bills:
        kwh = bill.hours * np.maximum(imported[bill.steps], 0.0)
        weights = kwh if kwh.any() else bill.hours
        found.append(
            Usage(
                float(kwh.sum()),
                float(bill.hours @ paid[bill.steps]),
                -float(bill.hours @ earned[bill.steps]),
                float(imported[bill.steps].max()),
                tuple(float(imported[peak.steps].max()) for peak in bill.peaks),
                tuple(float(np.average(block.rises, weights=weights)) for block in bill.blocks),
            )
        )
    return found


def billed_peaks(billing: Billing, usages: Sequence[Usage]) -> list[float]:
    """Each month's own peak, or what the ratchet raises it to."""
    share = billing.ratchet.share if billing.ratchet else 0.0
    return [
        max([usage.peak, *(share * usages[other].peak for other in others)])
        for usage, others in zip(usages, billing.looks_back, strict=True)
    ]


def tiers_reached(billing: Billing, usages: Sequence[Usage]) -> list[bool]:
    """For each end of a tier in each month, whether the usage lies beyond it."""
    found = []
    for bill, usage, billed in zip(billing.bills, usages, billed_peaks(billing, usages), strict=True):
        peaks = [(tiers, billed) for tiers in bill.flat]
        peaks += [(peak.tiers, kw) for peak, kw in zip(bill.peaks, usage.peaks, strict=True)]
        found += [kw > end for tiers, kw in peaks for end, _ in tiers.rises]
        found += [usage.kwh > bill.end_of(block, usage.peak) for block in bill.blocks]
    return found


def monthly(billing: Billing, usages: Sequence[Usage]) -> np.ndarray:
    """For each bill and each of the ``CHARGES``, the USD of one such month.

    What the year lacks of its least bill is charged with the last.
    """
    months = zip(billing.bills, usages, billed_peaks(billing, usages), strict=True)
    lines = np.array([_lines(billing, *month) for month in months])
    counts = np.array([bill.count for bill in billing.bills])
    if billing.yearly_minimum:
        lines[-1, -1] += max(billing.yearly_minimum - counts @ lines.sum(axis=1), 0.0) / counts[-1]
    return lines


def yearly(billing: Billing, usages: Sequence[Usage]) -> dict[str, float]:
    """Each of the ``CHARGES``, in USD a year."""
    totals = np.array([bill.count for bill in billing.bills]) @ monthly(billing, usages)
    return dict(zip(CHARGES, totals.tolist(), strict=True))


def bill_table(billing: Billing, usages: Sequence[Usage]) -> pd.DataFrame:
    """A row for each bill, with the figures of one month and the ``months`` of a year that it stands for."""
    lines = pd.DataFrame(monthly(billing, usages), columns=[f"{name}_usd" for name in CHARGES])
    lines["energy_usd"] += lines.pop("tiers_usd")
    use = {
        "month": [bill.name for bill in billing.bills],
        "months": [bill.count for bill in billing.bills],
        "import_kwh": [usage.kwh for usage in usages],
        "peak_kw": [usage.peak for usage in usages],
        "billed_peak_kw": billed_peaks(billing, usages),
    }
    return pd.concat([pd.DataFrame(use), lines + 0.0], axis=1).assign(total_usd=lines.sum(axis=1))


def _lines(billing: Billing, bill: Bill, usage: Usage, billed_peak: float) -> list[float]:
    ends = (bill.end_of(block, usage.peak) for block in bill.blocks)
    lines = [
        usage.energy_usd,
        sum(rise * max(usage.kwh - end, 0.0) for rise, end in zip(usage.rises, ends, strict=True)),
        usage.export_usd,
        sum(tiers.cost(billed_peak) for tiers in bill.flat),
        sum(peak.tiers.cost(kw) for peak, kw in zip(bill.peaks, usage.peaks, strict=True)),
        billing.fixed.of(bill.days),
    ]
    least = billing.minimum.of(bill.days)
    return [*lines, max(least - sum(lines), 0.0) if least else 0.0]
