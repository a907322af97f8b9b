"""From a demand file and a tariff to a ``Site``."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from polydesal.errors import InputError, SpecificationError
from polydesal.flowsheets.supply.columns import ColumnReader, find_columns
from polydesal.flowsheets.supply.inputs import Columns, Demand, SiteInputs
from polydesal.flowsheets.supply.site import DEMAND_COLUMNS, Site
from polydesal.flowsheets.supply.site_calendar import Calendar, read_calendar
from polydesal.flowsheets.supply.tariff.parts import MONTHS, Hours, Tariff
from polydesal.flowsheets.supply.tariff.timetable import Timetable
from polydesal.flowsheets.supply.tariff.written import tariff_of
from polydesal.flowsheets.supply.weather import surroundings
from polydesal.inputs.tables import Table, read_table
from polydesal.inputs.tables.clock import IN_UTC

_MOST_STEPS = 35_136


def read_site(inputs: SiteInputs) -> Site:
    """The loads, weather and prices of every step, with the warnings about how they were read."""
    demand = inputs.demand
    table = read_table(demand.file, demand, "demand")
    sources, calendar = find_columns(table, demand, inputs.money.currency), read_calendar(table, demand)
    count, typical = calendar.steps.count, calendar.clock is None
    if (studied := min(count, (demand.days or count) * round(24 / calendar.steps.hours))) > _MOST_STEPS:
        raise InputError(
            f"{table.path} has {studied} steps, and the limit is {_MOST_STEPS}, a leap year at "
            "15 min. Average them into longer ones, or set demand.days"
        )
    reader = ColumnReader(table, demand, calendar, inputs.money.exchange)
    given = {name: reader.series(name, source) for name, source in sources.items()}
    hourly_prices = "grid_price_usd_kwh" in given
    timetable = Timetable(tariff_of(inputs, hourly_prices=hourly_prices), calendar, inputs.prices.weekend)
    price, cheapest = (given.get("grid_price_usd_kwh", each) for each in timetable.import_prices())
    prices = {"grid_price_usd_kwh": price, "export_price_usd_kwh": timetable.export_prices()}

    loads = {name: np.zeros(count) for name in DEMAND_COLUMNS.values()}
    weather, weather_notes, weather_columns = surroundings(inputs, calendar, given)
    series = weather | prices | loads | given
    if inputs.reserve is not None:
        series["reserve_kw"] = inputs.reserve.load * series["power_kw"]
    notes = [*table.notes, *reader.notes, *_column_notes(table, demand.columns), *weather_notes]
    notes += [*timetable.tariff.notes, *_calendar_notes(table, timetable.tariff, calendar)]
    if (dearer := series["export_price_usd_kwh"] > cheapest).any():
        series["export_price_usd_kwh"] = np.minimum(series["export_price_usd_kwh"], cheapest)
        if exports(inputs, series):
            notes.append(f"the export price was lowered to the import price in {dearer.sum()} steps")
    when = (calendar.steps, calendar.weights, timetable.billing(), calendar.labels)
    site = Site(series, *when, hourly_prices=hourly_prices, columns=(*reader.read, *weather_columns))
    if demand.days is not None:
        site = _chosen_days(site, demand, demand.days)
    elif demand.first_day != 1:
        raise SpecificationError(f"demand.first_day = {demand.first_day} needs demand.days")
    if not typical and not np.isclose(site.weights[0], site.steps.hours):
        days = site.steps.count * site.steps.hours / 24
        notes.append(f"the demand covers {days:g} days; yearly figures are scaled from them to 365")
    if site.billing.ratchet and not typical and len(site.bills) < 12:
        notes.append(
            "the ratchet sees only the months of the demand, and not the peaks of the rest of the year"
        )
    return replace(site, notes=tuple(notes))


def exports(inputs: SiteInputs, series: dict[str, np.ndarray]) -> bool:
    """Whether power may leave the site."""
    priced = inputs.prices.export is not None or bool(series["export_price_usd_kwh"].max() > 0)
    return priced and not inputs.grid.islanded and inputs.grid.max_export != 0


def _column_notes(table: Table, columns: Columns) -> list[str]:
    """The columns that were left out, and one that may have been read unawares."""
    notes = []
    if unread := table.unread():
        notes.append(f"ignored {', '.join(unread)}; to use a column, name it in [demand.columns]")
    if columns.power_kw and not columns.cooling_kw and table.has("cooling_kw"):
        power = ", ".join(map(str, columns.power_kw.column))
        notes.append(
            f"its cooling is read as a load too, and counts twice if {power} "
            'includes the chiller. Confirm it with demand.columns.cooling_kw = "cooling_kw", or leave it '
            'out with { column = "cooling_kw", scale = 0 }'
        )
    return [f"{table.path.name}: {note}" for note in notes]


def _calendar_notes(table: Table, tariff: Tariff, calendar: Calendar) -> list[str]:
    """What the tariff needs to know of the steps, and the file does not say."""
    name, notes, periods = table.path.name, [], [hours for hours in tariff.hours if hours != Hours()]
    charges_peaks = bool(tariff.flat_demand or tariff.period_demand)
    weekly = any(period.days != "all" for period in periods)
    if calendar.clock is None:
        if weekly or (not calendar.dated and any(period.months != MONTHS for period in periods)):
            notes.append("typical days have no dates, so each price period counts by its share of the year")
        if charges_peaks and not calendar.dated and len(calendar.bills) > 1:
            notes.append(
                f"{name}: each typical day pays the demand charge on its own peak, as if it were a season. "
                "That is too low if days share a month, as weekdays and weekends do; add a column months, "
                'as in "1-12"'
            )
    elif periods and IN_UTC in calendar.clock.remarks:
        notes.append(
            f"{name}: its stamps are in UTC, and so the price periods were taken in UTC; set "
            'demand.time_zone to the site\'s zone, as in "Asia/Dubai" or "UTC"'
        )
    elif weekly and not calendar.dated:
        notes.append(
            f"{name} gives no year, so the price periods take 1 January for a Monday; set demand.start "
            'to the date of its first row, as in "2025-01-01"'
        )
    if charges_peaks and (tariff.window_hours or np.inf) < calendar.steps.hours:
        notes.append(
            f"the tariff meters a peak over {60 * (tariff.window_hours or 0):g} min, and the steps of {name} "
            f"are {60 * calendar.steps.hours:g} min long, so its demand charges come out too low"
        )
    return notes


def _chosen_days(site: Site, demand: Demand, days: int) -> Site:
    first, count = (demand.first_day - 1) * site.steps_a_day, days * site.steps_a_day
    if site.steps.repeats or first + count > site.steps.count:
        has = "typical days" if site.steps.repeats else f"{site.steps.count // site.steps_a_day} days"
        raise SpecificationError(f"demand.days = {days} from day {demand.first_day}: the file has {has}")
    return site if count == site.steps.count else site.part(first, count)
