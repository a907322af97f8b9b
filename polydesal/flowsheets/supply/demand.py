"""From a demand file and a tariff to a ``Site``."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from polydesal import aliases
from polydesal.costing.base import HOURS_PER_YEAR
from polydesal.errors import InputError, SpecificationError
from polydesal.flowsheets.supply.inputs import Column, Columns, Demand, Period, SiteInputs
from polydesal.flowsheets.supply.site import DEMAND_COLUMNS, Site
from polydesal.inputs.names import split_name
from polydesal.inputs.tables import Table, read_table
from polydesal.inputs.units import UnitError, compatible, for_cooling
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.unit_models.supply.base import Steps

_STEP_MINUTES = (60, 30, 15, 120, 20, 10, 5, 40, 45, 80, 90, 180, 240, 360)
"""The steps that a file without times is taken to have, if its rows then fill a year."""
_TEMPERATURE_RANGES = {"ambient_temperature_c": (-60.0, 60.0), "seawater_temperature_c": (-2.0, 45.0)}
_WEEK_SHARES = {"all": 1.0, "weekdays": 5 / 7, "weekends": 2 / 7}
_MOST_STEPS = 35_136
_LEAP_YEAR_HOURS = HOURS_PER_YEAR + 24


def read_site(inputs: SiteInputs) -> Site:
    demand = inputs.demand
    table = read_table(demand.file, demand, "demand")
    typical = table.has("day") and table.has("start_hour")
    series = _read_columns(table, demand, typical)
    count = len(next(iter(series.values())))
    site, calendar = _typical_days(table) if typical else _series(table, demand, count)

    loads = {name: demand.scale * series.get(name, np.zeros(count)) for name in DEMAND_COLUMNS.values()}
    air, sea = inputs.ambient.temperature - ZERO_CELSIUS, inputs.seawater.temperature - ZERO_CELSIUS
    weather = {"ambient_temperature_c": np.full(count, air), "seawater_temperature_c": np.full(count, sea)}
    site = replace(site, hourly_prices="grid_price_usd_kwh" in series)
    series = weather | _tariff(inputs, calendar, series) | series | loads
    notes = [*table.notes, *_column_notes(table, demand.columns)]
    if typical and not site.hourly_prices and any(p.months or p.days != "all" for p in inputs.prices.periods):
        notes.append("typical days have no dates, so each price period counts by its share of the year")
    if (dearer := series["export_price_usd_kwh"] > series["grid_price_usd_kwh"]).any():
        series["export_price_usd_kwh"] = np.minimum(
            series["export_price_usd_kwh"], series["grid_price_usd_kwh"]
        )
        if exports(inputs, series):
            notes.append(f"the export price was lowered to the import price in {dearer.sum()} steps")
    site = replace(site, series=series)
    if demand.days is not None:
        site = _chosen_days(site, demand, demand.days)
    elif demand.first_day != 1:
        raise SpecificationError(f"demand.first_day = {demand.first_day} needs demand.days")
    if site.steps.count > _MOST_STEPS:
        raise InputError(
            f"{table.path} has {site.steps.count} steps, and the limit is {_MOST_STEPS}, a leap year at "
            "15 min. Average them into longer ones, or set demand.days"
        )
    if not typical and not np.isclose(site.weights[0], site.steps.hours):
        days = site.steps.count * site.steps.hours / 24
        notes.append(f"the demand covers {days:g} days; yearly figures are scaled from them to 365")
    return replace(site, notes=tuple(notes))


def exports(inputs: SiteInputs, series: dict[str, np.ndarray]) -> bool:
    """Whether power may leave the site."""
    priced = inputs.prices.export is not None or bool(series["export_price_usd_kwh"].max() > 0)
    return priced and not inputs.grid.islanded and inputs.grid.max_export != 0


def _read_columns(table: Table, demand: Demand, typical: bool) -> dict[str, np.ndarray]:
    series = {}
    for name in Columns.model_fields:
        headers = [header for header in aliases.spellings(name) if table.has(header)]
        source = demand.columns.get(name) or (Column(column=headers[:1]) if headers else None)
        if source is not None:
            parts = [_read_column(table, name, header, source.unit, typical) for header in source.column]
            series[name] = source.scale * np.sum(parts, axis=0)
    if not series.keys() & DEMAND_COLUMNS.values():
        raise InputError(
            f"{table.path} has none of the columns {', '.join(DEMAND_COLUMNS.values())}; it has "
            f"{', '.join(table.columns)}. Name yours in [demand.columns], as in "
            f'--set demand.columns.power_kw="{table.columns[-1]}"'
        )
    for name, (low, high) in _TEMPERATURE_RANGES.items():
        if name in series and (outside := np.flatnonzero((series[name] < low) | (series[name] > high))).size:
            cause = f"{name} is {series[name][outside[0]]:g}, and must be from {low:g} to {high:g}"
            raise table.error(min(int(outside[0]), len(table) - 1), cause)
    return series


def _column_notes(table: Table, columns: Columns) -> list[str]:
    """The columns that were left out, and one that may have been read unawares."""
    notes = []
    if unread := table.unread():
        notes.append(f"ignored {', '.join(unread)}; to use a column, name it in [demand.columns]")
    if columns.power_kw and not columns.cooling_kw and table.has("cooling_kw"):
        notes.append(
            f"its cooling is read as a load too, and counts twice if {', '.join(columns.power_kw.column)} "
            'includes the chiller. Confirm it with demand.columns.cooling_kw = "cooling_kw", or leave it '
            'out with { column = "cooling_kw", scale = 0 }'
        )
    return [f"{table.path.name}: {note}" for note in notes]


def _read_column(table: Table, name: str, header: str, unit: str | None, typical: bool) -> np.ndarray:
    """In the unit that ends ``name``, which is also that of a column whose header gives none."""
    wanted, factor = split_name(name)[1], 1.0
    unit = unit or (None if table.unit(header) else wanted)
    if name == "cooling_kw" and for_cooling(written := unit or table.unit(header) or "") != written:
        unit = for_cooling(written)
    try:
        if name == "water_kg_s" and compatible(unit or table.unit(header) or wanted, "m3/s"):
            wanted, factor = "m3/s", 1000.0
    except UnitError as error:
        raise InputError(f"demand.columns.{name}.unit: {error}") from None
    read = table.numbers if typical else table.series
    return factor * read(header, wanted, unit, minimum=0 if name in DEMAND_COLUMNS.values() else None)


def _series(table: Table, demand: Demand, count: int) -> tuple[Site, pd.DataFrame]:
    clock = table.clock
    hours = clock.step_s / 3600 if clock else demand.step or _yearly_step(table, count)
    if demand.step is not None and not np.isclose(demand.step, hours):
        raise SpecificationError(
            f"demand.step is {demand.step:g} h, but {table.path} has steps of {hours:g} h"
        )
    if hours > 24:
        raise InputError(f"{table.path} has steps of {hours:g} h; they must be at most 24 h")
    leap = np.isclose(count * hours, _LEAP_YEAR_HOURS)
    start = clock.start if clock and clock.start else "2024-01-01" if leap else "2018-01-01"
    times = pd.date_range(start, periods=count, freq=pd.Timedelta(seconds=round(hours * 3600)))
    labels = pd.DataFrame({"time_h": hours * np.arange(count)})
    if clock and clock.start:
        labels["timestamp"] = times.strftime("%Y-%m-%d %H:%M")

    year = leap or np.isclose(count * hours, HOURS_PER_YEAR)
    # A year that begins within a month ends within the same one.
    months = np.asarray(times.month if year else 12 * times.year + times.month)
    bills = [
        (1.0 if year else 12 * float(np.mean(months == month)), np.flatnonzero(months == month))
        for month in pd.unique(months)
    ]
    weights = np.full(count, hours if year else HOURS_PER_YEAR / count)
    calendar = {
        "hour": times.hour + times.minute / 60,
        "month": times.month,
        "weekend": times.day_of_week >= 5,
    }
    return Site({}, Steps(count, hours, count), weights, bills, labels), pd.DataFrame(calendar).assign(
        step=hours
    )


def _yearly_step(table: Table, count: int) -> float:
    for minutes in _STEP_MINUTES:
        if count * minutes / 60 in (HOURS_PER_YEAR, _LEAP_YEAR_HOURS):
            return minutes / 60
    raise InputError(
        f"{table.path} has {count} rows and no timestamps. That is not a year of equal steps (8760 rows of "
        'an hour, or 8784), so it may have a gap. For a shorter series, set demand.step, as in "1 h"'
    )


def _typical_days(table: Table) -> tuple[Site, pd.DataFrame]:
    """Days of equal steps. Each stands for its ``days_per_year``, or for an equal share of the year."""
    names, start = np.array(table.texts("day")), table.numbers("start_hour", minimum=0)
    length = int(np.argmax(names != names[0])) or len(names)
    hours, place = 24 / length, np.arange(len(names)) % length
    expected = start[0] + hours * place
    wrong = ~np.isclose(start, expected, atol=0.01) | (names != names[np.arange(len(names)) - place])
    if wrong.any() or len(names) % length or start[0] > hours:
        raise table.error(
            int(wrong.argmax()) if wrong.any() else len(names) - 1,
            f"a gap or a step out of order: each day must have the same equal steps through 24 h, in order; "
            f"day {names[0]} has {length} rows",
        )
    days = np.full(len(names) // length, 365 * length / len(names))
    if table.has("days_per_year"):
        days = table.numbers("days_per_year", minimum=0)[::length]
        if not (days.min() > 0 and 364 <= days.sum() <= 367):
            raise InputError(
                f"{table.path}: days_per_year must be above zero and add up to 365, not {days.sum():g}"
            )
    bills = [(12 * n / days.sum(), np.arange(length) + i * length) for i, n in enumerate(days)]
    labels = pd.DataFrame({"time_h": hours * np.arange(len(names)), "day": names, "start_hour": start})
    site = Site(
        {}, Steps(len(names), hours, length, repeats=True), np.repeat(days, length) * hours, bills, labels
    )
    return site, pd.DataFrame({"hour": hours * place, "step": hours})


def _chosen_days(site: Site, demand: Demand, days: int) -> Site:
    first, count = (demand.first_day - 1) * site.steps_a_day, days * site.steps_a_day
    if site.steps.repeats or first + count > site.steps.count:
        has = "typical days" if site.steps.repeats else f"{site.steps.count // site.steps_a_day} days"
        raise SpecificationError(f"demand.days = {days} from day {demand.first_day}: the file has {has}")
    return site if count == site.steps.count else site.part(first, count)


def _tariff(
    inputs: SiteInputs, calendar: pd.DataFrame, given: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    prices = inputs.prices
    if prices.grid is None and "grid_price_usd_kwh" not in given and not inputs.grid.islanded:
        raise SpecificationError(
            "prices.grid is missing: give it, a grid_price_usd_kwh column or grid.islanded"
        )
    grid, export = np.full(len(calendar), prices.grid or 0.0), np.full(len(calendar), prices.export or 0.0)
    for period in prices.periods:
        share = _share_in(period, calendar)
        price = period.grid if period.factor is None else period.factor * (prices.grid or 0.0)
        for series, within in ((grid, price), (export, period.export)):
            if within is not None:
                series += share * (within - series)
    return {"grid_price_usd_kwh": grid, "export_price_usd_kwh": export}


def _share_in(period: Period, calendar: pd.DataFrame) -> np.ndarray:
    """How much of each step lies within the period."""
    begin, end = period.hours[0], period.hours[1] + 24 * (period.hours[1] < period.hours[0])
    hour, step = calendar["hour"].to_numpy(), calendar["step"].to_numpy()
    overlaps = [np.minimum(hour + step, end + day) - np.maximum(hour, begin + day) for day in (-24, 0, 24)]
    share = np.maximum(overlaps, 0).sum(axis=0) / step
    if "month" not in calendar:  # a typical day stands for every month and weekday
        return share * len(set(period.months or range(12))) / 12 * _WEEK_SHARES[period.days]
    in_months = calendar["month"].isin(period.months or range(1, 13)).to_numpy()
    on_days = (period.days == "all") | (calendar["weekend"].to_numpy() == (period.days == "weekends"))
    return share * in_months * on_days
