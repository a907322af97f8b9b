"""The weather on a site's own steps."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from polydesal.errors import SpecificationError
from polydesal.flowsheets.supply.inputs import SiteInputs
from polydesal.flowsheets.supply.site_calendar import Calendar
from polydesal.inputs.tables.clock import IN_UTC
from polydesal.inputs.tables.dates import DAY
from polydesal.inputs.tables.summary import ColumnRead
from polydesal.inputs.weather import WeatherYear, sample_path
from polydesal.inputs.weather.year import hours_into_year
from polydesal.properties.algebra import ZERO_CELSIUS

_HOUR = 3600
_MONTH_OF_DAY = np.asarray(pd.date_range("2018-01-01", periods=365).month) - 1
_FAR_HOURS = 2.5
"""Beyond which a clock is not that of the weather's place."""


class SiteWeather:
    """``year`` has the file's own steps, and ``on_steps`` takes a series from those to the site's."""

    def __init__(self, inputs: SiteInputs, calendar: Calendar) -> None:
        keys = inputs.weather
        assert keys is not None
        self.year = WeatherYear(Path(keys.file) if keys.file else sample_path(str(keys.sample)))
        self._inputs, self._calendar, self._notes = inputs, calendar, list[str]()
        self._starts = self._starts_in_the_file()

    def on_steps(self, values: np.ndarray) -> np.ndarray:
        """The mean over each step. That of a typical day is over all the days of its months."""
        calendar = self._calendar
        means = self.year.mean_over(values, self._starts, calendar.steps.hours)
        if calendar.clock is not None:
            return means
        days = calendar.months[:, _MONTH_OF_DAY]
        return np.asarray((means * days).sum(axis=1) / days.sum(axis=1))

    @property
    def notes(self) -> list[str]:
        """The warnings about what has been used so far."""
        averaged = self._calendar.clock is None and self.year.used.keys() - {"temp_air"}
        note = (
            "typical days have the mean sun and wind of their months, with no dull or calm spell, so stores "
            "and backup come out too small; check the plant on a series"
        )
        return [*self.year.notes, *self._notes, *[note] * bool(averaged)]

    def columns(self) -> list[ColumnRead]:
        """How each column that has been used so far was read."""
        year, found, weights = self.year, [], self._calendar.weights
        place = f"at latitude {year.file.latitude:.4g}, longitude {year.file.longitude:.4g}"
        for name, column in year.used.items():
            (words, unit), values = year.describe(name), self.on_steps(column)
            figures = float(values.min()), float(np.average(values, weights=weights)), float(values.max())
            total = f"{weights @ values / 1e3:,.1f} kWh/m2" if unit == "W/m2" else ""
            when = "1 January", "31 December", f"{60 * year.step_h:g} min"
            remark = f"{place}; matched by month, day and hour"
            found.append(ColumnRead(words, year.path.name, name, unit, *when, *figures, unit, total, remark))
        return found

    def _starts_in_the_file(self) -> np.ndarray:
        """The hour of the file's year at which each step begins; for typical days, on every day."""
        calendar, clock, file = self._calendar, self._calendar.clock, self.year.file
        if clock is None:
            return calendar.hour[:, None] + 24 * np.arange(365) + file.zone - self._zone()
        assert calendar.times is not None
        hours = hours_into_year(calendar.times)
        if clock.local is None:
            return hours + file.zone - self._zone()
        if clock.utc is None:  # its clocks may have been seen to change
            drift = (clock.local - clock.local[0] - clock.step_s * np.arange(clock.count) + DAY / 2) % DAY
            return hours - (drift - drift.min()) / _HOUR + file.zone - self._zone()
        ahead = (clock.local - clock.utc) / _HOUR
        if IN_UTC in clock.remarks or np.abs(ahead - file.longitude / 15).max() < _FAR_HOURS + 1:
            return hours - ahead + file.zone
        zone = self._zone(ahead.min())
        self._notes.append(
            f"the loads' clock is UTC{ahead.min():+g} h, but {self.year.path.name} is for longitude "
            f"{file.longitude:.4g}; the two were matched by their local times"
        )
        return hours - (ahead - ahead.min()) + file.zone - zone

    def _zone(self, of_the_loads: float | None = None) -> float:
        """The hours by which the site's standard time is ahead of UTC."""
        file, name, inputs = self.year.file, self.year.path.name, self._inputs
        zone, solar = inputs.get("weather.utc_offset"), file.longitude / 15
        zone = file.site_zone if zone is None else zone
        if zone is None and inputs.demand.time_zone:
            moments = (
                datetime(2025, month, 15, tzinfo=ZoneInfo(inputs.demand.time_zone)) for month in (1, 7)
            )
            zone = (
                min(offset.total_seconds() for m in moments if (offset := m.utcoffset()) is not None) / _HOUR
            )
        zone = of_the_loads if zone is None else zone
        if zone is None and file.doubtful_zone is not None and abs(file.doubtful_zone - solar) < 1.5:
            zone = file.doubtful_zone
            self._notes.append(
                f"{name} is from PVGIS, whose rows are in UTC. The site's standard time was taken as its "
                f"header's UTC{zone:+g} h, which PVGIS does not look up; confirm it with weather.utc_offset"
            )
        if zone is None:
            raise SpecificationError(
                f"{name} is in UTC, and does not give the site's time zone: set weather.utc_offset, "
                f'as in "{round(solar)} h", or demand.time_zone'
            )
        if abs((zone - solar + 12) % 24 - 12) > _FAR_HOURS + 1:
            self._notes.append(
                f"the site's standard time was taken as UTC{zone:+g} h, far from the sun's at "
                f"longitude {file.longitude:.4g} of {name}; check weather.utc_offset"
            )
        return float(zone)


def surroundings(
    inputs: SiteInputs, calendar: Calendar, given: dict[str, np.ndarray]
) -> tuple[dict[str, np.ndarray], list[str], list[ColumnRead]]:
    """The series of the air, the sea and the technologies, unless ``given``; and remarks on them."""
    weather = None if inputs.weather is None else SiteWeather(inputs, calendar)
    count, months, notes = calendar.steps.count, inputs.seawater.monthly_temperatures, []
    series = {"ambient_temperature_c": np.full(count, inputs.ambient.temperature - ZERO_CELSIUS)}
    series["seawater_temperature_c"] = np.full(count, inputs.seawater.temperature - ZERO_CELSIUS)
    if months is not None:
        series["seawater_temperature_c"] = (
            calendar.months @ months / calendar.months.sum(axis=1) - ZERO_CELSIUS
        )
        if "seawater_temperature_c" in given:
            notes.append("the sea's temperature is that of the demand's column, and not its monthly values")
    if weather is not None and "ambient_temperature_c" not in given:
        series["ambient_temperature_c"] = weather.on_steps(weather.year.column("temp_air"))
        if "temperature" in inputs.ambient.model_fields_set:
            notes.append("the air's temperature is that of the weather file, and not ambient.temperature")
    for name, part in inputs.equipment.items():
        series |= part.from_weather(name, weather, given)
    notes += [
        f"the column {name} is not used, since the case has no [{name.removesuffix('_factor')}]"
        for name in given
        if name.endswith("_factor") and name.removesuffix("_factor") not in inputs.equipment
    ]
    if weather is None:
        return series, notes, []
    if (
        calendar.times is not None
        and "timestamp" not in calendar.labels
        and count * calendar.steps.hours < 8760
    ):
        notes.append("the demand has no dates, so it meets the weather from 1 January on; set demand.start")
    return series, [*weather.notes, *notes], weather.columns()
