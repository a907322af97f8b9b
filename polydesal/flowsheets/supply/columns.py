"""The standard columns of a site, from the demand file or from files of their own."""

from __future__ import annotations

import json
import re
from contextlib import nullcontext, suppress
from dataclasses import dataclass

import numpy as np

from polydesal import aliases
from polydesal.errors import InputError
from polydesal.flowsheets.supply.inputs import Column, Columns, Demand
from polydesal.flowsheets.supply.site import DEMAND_COLUMNS
from polydesal.flowsheets.supply.site_calendar import Calendar
from polydesal.inputs.currency import DOLLARS, Exchange
from polydesal.inputs.names import split_name
from polydesal.inputs.plausible import DEAREST_USD_KWH
from polydesal.inputs.tables import Clock, Table, TableFormat, faults, read_table
from polydesal.inputs.tables.align import aligned
from polydesal.inputs.tables.clock import ENDING, IN_UTC
from polydesal.inputs.tables.headers import header_unit, in_place_of_unit
from polydesal.inputs.tables.summary import ColumnRead, span
from polydesal.inputs.units import UnitError, compatible, convert, converts, for_cooling

_FACTORS = {"pv_factor": (-0.02, 1.25), "wind_factor": (-0.02, 1.25)}
_WEATHER_RANGES = {"ambient_temperature_c": (-60.0, 60.0), "seawater_temperature_c": (-2.0, 45.0), **_FACTORS}
_LOADS = tuple(DEMAND_COLUMNS.values())
_ASSUMED = " (assumed)"
_AN_AMOUNT = re.compile("energy|consum|usage|volume|reading|verbrauch|مصرف|انرژی|استهلاک|استهلاك", re.I)
_GREATEST_LOAD = {"kW": 1e8, "kg/s": 1e5}
"""Beyond a large country's power and water, so that only a slip of unit is named."""


def find_columns(table: Table, demand: Demand, currency: str = "USD") -> dict[str, Column]:
    """Where each standard column is: as the case maps it, or under its own name."""
    found = {}
    for name in Columns.model_fields:
        spellings = [*aliases.spellings(name), name.replace("_usd_", f"_{currency.lower()}_")]
        headers: list[str | int] = [header for header in spellings if table.has(header)]
        if source := demand.columns.get(name) or (Column(column=headers[:1]) if headers else None):
            found[name] = source
    if not found.keys() & set(_LOADS):
        raise InputError(
            f"{table.path} has none of the columns {', '.join(_LOADS)}; it has "
            f"{', '.join(table.columns)}. Name yours in [demand.columns], as in "
            f'--set demand.columns.power_kw="{table.columns[-1]}"'
        )
    return found


@dataclass
class ColumnReader:
    """Reads columns onto the steps of the demand file, and keeps what there is to say of them."""

    table: Table
    demand: Demand
    calendar: Calendar
    exchange: Exchange = DOLLARS

    def __post_init__(self) -> None:
        self.notes: list[str] = []
        self.read: list[ColumnRead] = []

    def series(self, name: str, source: Column) -> np.ndarray:
        """The column's value in each step, in the unit that ends ``name``, with its scales applied."""
        table, total = self.table, np.zeros(len(self.calendar.weights))
        if source.file is not None:
            if self.calendar.clock is None:
                raise InputError(
                    f"demand.columns.{name}.file: typical days need their columns in demand.file"
                )
            shared = {key: self.demand.get(key) for key in ("time_zone", "fill_gaps")}
            if source.file.lower().endswith(".epw"):  # its hours are standard time all year
                del shared["time_zone"]
            own = {key: source.get(key) for key in source.model_fields_set & TableFormat.model_fields.keys()}
            table = read_table(
                source.file, TableFormat().model_copy(update=shared | own), f"demand.columns.{name}"
            )
            self.notes += table.notes
        for header in map(table.header, source.column):
            total += self._one(table, name, header, source)
        return total

    def _one(self, table: Table, name: str, header: str, source: Column) -> np.ndarray:
        before, own_file = len(table.notes), table is not self.table
        clock = table.clock if own_file else self.calendar.clock
        step_s = clock.step_s if clock else 3600 * self.calendar.steps.hours
        if own_file and clock is None:
            step_s *= self.calendar.steps.count / len(table)
        wanted, factor = split_name(name)[1], 1.0
        if "USD" in wanted and self.exchange.rates:
            unit, origin, warnings, factor = _price_unit(table, name, header, source, self.exchange)
        else:
            unit, origin, warnings = _unit(table, name, header, source)
        if name == "water_kg_s" and (converts(unit, "m3/s") or converts(unit, "m3")):
            wanted, factor = "m3/s", 1000.0
        amount = bool(wanted) and converts(unit, f"({wanted})*s")
        if origin == _ASSUMED and name in _LOADS and step_s != 3600 and _AN_AMOUNT.search(header):
            line = _line(name, header, source, unit="m3" if name == "water_kg_s" else "kWh")
            warnings.append(
                f"{header} has no unit, and was read in {unit}. For an amount in each step, {line}"
            )
        least = 0 if name in _LOADS else None
        if self.calendar.clock is not None:
            values = table.series(header, wanted, unit, minimum=least, step_s=step_s)
        elif amount:
            values = table.numbers(header, f"({wanted})*s", unit, minimum=least) / step_s
        else:
            values = table.numbers(header, wanted, unit, minimum=least)
        remarks = [*(clock.remarks if clock else ()), *(n.partition(": ")[2] for n in table.notes[before:])]
        if source.cumulative:
            if not amount or self.calendar.clock is None or len(values) < 2:
                raise InputError(
                    f"demand.columns.{name}.cumulative needs a series in a unit such as kWh or m3"
                )
            values = _differences(table, header, values)
            remarks.append("differences of a running total; the step at one end repeats its neighbour")
        values = source.scale * factor * values
        warnings += self._doubts(table, name, header, values, step_s / 3600, source, amount)
        if own_file:
            self.notes += table.notes[before:]
            values, how = self._on_the_steps(
                table, name, values, clock or Clock(step_s, np.arange(len(values)))
            )
            remarks.append(how)
        self.notes += [f"{table.path.name}: {warning}" for warning in warnings]
        scale = source.scale * (self.demand.scale if name in _LOADS else 1)
        values = values * (self.demand.scale if name in _LOADS else 1)
        taken = unit + " in each step" * amount + origin + f", times {scale:g}" * (scale != 1)
        first, last, step = span(clock) if clock else ("", "", f"{step_s / 3600:g} h")
        figures = _figures(name, values, self.calendar.weights)
        said = "; ".join([*remarks, *warnings])
        self.read.append(ColumnRead(name, table.path.name, header, taken, first, last, step, *figures, said))
        return values

    def _on_the_steps(
        self, table: Table, name: str, values: np.ndarray, own: Clock
    ) -> tuple[np.ndarray, str]:
        steps = self.calendar.clock
        assert steps is not None
        if any(
            IN_UTC in a.remarks and b.utc is None and b.local is not None
            for a, b in ((own, steps), (steps, own))
        ):
            raise InputError(
                f"one of {table.path} and {self.table.path} has stamps in UTC, and the other in local time; "
                'set demand.time_zone, as in "Asia/Dubai"'
            )
        try:
            return aligned(values, own, steps, any_year=name in _WEATHER_RANGES)
        except ValueError as error:
            raise InputError(
                f"{table.path} does not cover the steps of {self.table.path.name}: {error}"
            ) from None

    def _doubts(
        self,
        table: Table,
        name: str,
        header: str,
        values: np.ndarray,
        hours: float,
        source: Column,
        amount: bool,
    ) -> list[str]:
        """Warnings about values that may be faults. What cannot be right is an error."""
        typical, unit = self.calendar.clock is None, split_name(name)[1]

        def rows(chosen: np.ndarray) -> str:
            return table.name_rows(np.flatnonzero(chosen).tolist()) if typical else table.name_steps(chosen)

        if name in _WEATHER_RANGES:
            low, high = _WEATHER_RANGES[name]
            if (outside := (values < low) | (values > high)).any():
                cause = f"{name} is {values[outside][0]:g}, and must be from {low:g} to {high:g}"
                cause += ". For output in kW, give 1 over the size as its scale" * (name in _FACTORS)
                raise InputError(f"{table.path}, {rows(outside)}: {cause}")
            return []
        if name not in _LOADS:
            if (usual := float(np.median(np.abs(values)))) <= DEAREST_USD_KWH:
                return []
            cause = f"{header} is about {usual:.4g} USD/kWh, far above any real price"
            if source.unit is None:
                raise InputError(f"{table.path}: {cause}; {_line(name, header, source, unit='USD/MWh')}")
            return [cause]
        found = []
        if values.max() > _GREATEST_LOAD[unit]:
            found.append(
                f"{header} reaches {values.max():.3g} {unit}, far above any site's load; check its unit"
            )
        if typical:
            return found
        if source.cumulative is None and faults.is_running_total(values, hours):
            cause = (
                f"{header} keeps rising through {rows(values >= 0)}, as a meter's running total does; "
                f"{_line(name, header, source, cumulative=True)}, or false if it is a load"
            )
            if amount:
                raise InputError(f"{table.path}: {cause}")
            found.append(cause)
        if (dead := faults.dead_steps(values, hours, seasonal=name not in ("power_kw", "water_kg_s"))).any():
            found.append(
                f"{header} is exactly zero for {dead.sum() * hours:g} h ({rows(dead)}), and was taken as "
                "no load. If the meter was dead, empty those cells and set demand.fill_gaps"
            )
        if (spikes := faults.spikes(values)).any():
            found.append(
                f"{header} is far above its other values in {rows(spikes)}, which was taken as it is"
            )
        return found


def _unit(table: Table, name: str, header: str, source: Column) -> tuple[str, str, list[str]]:
    """The unit to take, where it comes from if not from the header, and any warning about it.

    A header with nothing in the place of a unit has the one that ends ``name``.
    """
    if name in _FACTORS:
        unit = "%" * ("%" in header) if source.unit is None else source.unit
        if unit and not converts(unit, ""):
            raise InputError(
                f"demand.columns.{name}.unit is {unit!r}, but the column must be output over size; use scale"
            )
        return unit, "", []
    standard, cooling = split_name(name)[1], name == "cooling_kw"
    rates = (standard, "m3/s") if name == "water_kg_s" else (standard,)
    kinds = (*rates, *(f"({rate})*s" for rate in rates if name in _LOADS))
    try:
        written = header_unit(header, kinds, cooling)
        if written is None and (text := in_place_of_unit(header)):
            raise UnitError(f"{text!r} is not a known unit")
        if written is not None and not any(compatible(written, kind) for kind in kinds):
            raise UnitError(f"{written!r} cannot be converted to {standard!r}")
    except UnitError as error:
        if source.unit is None:
            keys = {"unit": standard} | ({"scale": 1.0} if "scale" in str(error) else {})
            if per := next((f"USD/{u}" for u in ("MWh", "kWh") if u.lower() in header.lower()), None):
                keys["unit"] = per if "USD" in standard else standard
            line = _line(name, header, source, **keys)
            raise InputError(
                f"{table.path}, column {header}: {error}; {line}, with your own values"
            ) from None
        unscaled = "scale" in str(error) and "scale" not in source.model_fields_set
        written, warnings = None, [f"{header}: {error}, but the case gives none"] * unscaled
    else:
        warnings = []
    if source.unit is None:
        return written or standard, _ASSUMED * (written is None), warnings
    unit = for_cooling(source.unit) if cooling else source.unit
    try:
        if not any(compatible(unit, kind) for kind in kinds):
            raise UnitError(f"{unit!r} cannot be converted to {standard!r}")
    except UnitError as error:
        raise InputError(f"demand.columns.{name}.unit: {error}") from None
    if written and not (converts(written, unit) and np.isclose(convert(1.0, written, unit), 1)):
        warnings.append(f"{header} was read in {unit}, as the case says, though its header says {written}")
    return unit, " (from the case)", warnings


def _price_unit(
    table: Table, name: str, header: str, source: Column, exchange: Exchange
) -> tuple[str, str, list[str], float]:
    """As ``_unit``, with the dollars in one of the column's currency: the case's own, if it names none."""
    plain, named = header, None
    try:
        with suppress(UnitError) if source.unit else nullcontext():
            plain, named = exchange.in_dollars(header)
        stated, worth = exchange.price_unit(source.unit) if source.unit else (None, named)
    except UnitError as error:
        raise InputError(f"{table.path}, column {header}: {error}") from None
    source = source.model_copy(update={"unit": stated})
    try:
        unit, origin, warnings = _unit(table, name, plain, source)
    except InputError:
        if worth is None or source.unit is not None:
            raise
        line = _line(name, header, source, unit=f"{exchange.currency}/kWh")
        raise InputError(f"{table.path}, column {header}: its unit is not clear; {line}") from None
    if named not in (None, worth):
        warnings.append(
            f"{header} was read in the currency of the case's unit, and not in that of its header"
        )
    if worth is None:
        worth = 1 / exchange.per_usd(exchange.currency) if origin == _ASSUMED else 1.0
        origin = f" ({exchange.currency} assumed)" if origin == _ASSUMED else origin
    if worth != 1:
        if re.search(r"usd|\$", " ".join(table.texts(header)), re.I):
            line = _line(name, header, source, unit="USD/kWh")
            raise InputError(f"{table.path}, column {header}: its cells are in dollars; {line}")
        origin += f", from a currency of which {1 / worth:.6g} make a dollar"
    return unit, origin, warnings, worth


def _line(name: str, header: str, source: Column, **keys: object) -> str:
    """The line of a case that maps this column with these keys."""
    given = {"column": header} | ({"file": "..."} if source.file else {}) | keys
    entries = ", ".join(f"{key} = {json.dumps(entry, ensure_ascii=False)}" for key, entry in given.items())
    return f"under [demand.columns], write {name} = {{ {entries} }}"


def _differences(table: Table, header: str, readings: np.ndarray) -> np.ndarray:
    """What a running total gains in each step. One reading is lacking for the step at one end."""
    gains = np.diff(readings)
    if (gains < 0).any():
        rows = table.name_steps(np.append(False, gains < 0))
        raise InputError(f"{table.path}, {rows}: the running total {header} falls; mend the meter's reset")
    ending = table.clock is not None and ENDING in table.clock.remarks
    return np.append(gains[0], gains) if ending else np.append(gains, gains[-1])


def _figures(name: str, values: np.ndarray, weights: np.ndarray) -> tuple[float, float, float, str, str]:
    """The least, mean and greatest value, their unit, and a load's total in a year."""
    unit, yearly = split_name(name)[1], float(weights @ values)
    total = {"kW": f"{yearly / 1e3:,.1f} MWh", "kg/s": f"{yearly * 3.6:,.0f} m3"}.get(unit, "")
    return float(values.min()), yearly / float(weights.sum()), float(values.max()), unit, total
