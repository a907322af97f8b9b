"""Reads a rate of OpenEI's Utility Rate Database from a saved JSON file."""

from __future__ import annotations

import json
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

from polydesal.errors import InputError
from polydesal.flowsheets.supply.tariff.parts import MONTHS, Hours, Ratchet, Rate, Sum, Tariff, Tiers
from polydesal.inputs.currency import Exchange
from polydesal.inputs.keys import suggest
from polydesal.inputs.plausible import DEAREST_USD_KWH
from polydesal.inputs.text import decode, legacy_readings, plain_digits, read_bytes
from polydesal.inputs.units import UnitError

_MAX_MB = 20
_NO_END = 1e30
"""Files write a tier without an end as 1e38 or so."""
_TIER_FIELDS = ("rate", "adj", "max", "unit", "sell")
_ENERGY_UNITS = {"kwh": (False, False), "kwhdaily": (True, False), "kwh/kw": (False, True)}
_ENERGY_UNITS["kwh/kwdaily"] = True, True
"""Whether a tier's end counts the month's days, and its peak."""
_NOT_MODELLED = {
    "coincidentratestructure": "the charge on the coincident peak",
    "demandreactivepowercharge": "the charge on reactive power",
    "demandratchetpercentage": "the ratchet by month",
    **dict.fromkeys(("energyattrs", "demandattrs", "fixedattrs"), "any charge or discount in free text"),
}
_DESCRIPTIVE = re.compile(
    "comment|attrs|keyvals|labels|^(peakkw|voltage|phase|source|service|is_|is[a-z]|revision|latest|effective)"
    "|date$|name$|id$|^(label|uri|sector|utility|description|approved|country|supersed|supercede|currency)"
    "|^(fixedchargeeaaddl|coincidentrateschedule|coincidentrateunit|mandatory|version)"
)
"""Fields that say nothing of the bill of a site with one meter."""


def read_urdb(path: Path, exchange: Exchange) -> Tariff:
    """The tariff in a file that holds one rate, alone or as ``{"items": [rate]}``."""
    try:
        rate = _parsed(read_bytes(path, _MAX_MB))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path} is not valid JSON: {error.msg} in line {error.lineno}, column {error.colno}"
        ) from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    rate = rate.get("items", rate) if isinstance(rate, dict) else rate
    if isinstance(rate, list):
        if len(rate) != 1:
            raise InputError(f"{path} holds {len(rate)} rates, and must hold one")
        rate = rate[0]
    if not isinstance(rate, dict):
        raise InputError(f"{path} must hold a rate of the URDB, as a JSON object")
    return _Reader(path, rate, exchange).tariff()


def _parsed(content: bytes) -> Any:
    """A few words cannot show their code page, so any will do in which the file is JSON."""
    parse = partial(json.loads, object_pairs_hook=_fields, strict=False)
    for text in [decode(content), *legacy_readings(content)]:
        with suppress(json.JSONDecodeError):
            return parse(text)
    return parse(decode(content))


def _fields(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An object's fields in lower case, without the empty ones."""
    found: dict[str, Any] = {}
    for name, entry in pairs:
        entry = unicodedata.normalize("NFKC", entry) if isinstance(entry, str) else entry
        if entry not in (None, "") and found.setdefault(name.strip().lower(), entry) not in (entry,):
            raise ValueError(f"{name} is given twice, with different values")
    return found


def _says_something(entry: Any) -> bool:
    if isinstance(entry, dict):
        return any(_says_something(member) for name, member in entry.items() if name not in ("unit", "max"))
    return any(map(_says_something, entry)) if isinstance(entry, list) else bool(entry)


class _Reader:
    """Takes each field of a rate once, so that what is left over can be named."""

    def __init__(self, path: Path, rate: dict[str, Any], exchange: Exchange) -> None:
        self._path, self._rate, self._notes = path, dict(rate), list[str]()
        self._asked: list[str] = []
        self._dollars = self._dollars_in_one(exchange)

    def tariff(self) -> Tariff:
        if not self._rate.get("energyratestructure"):
            raise InputError(
                f"{self._path} has no energyratestructure, and so is no rate as the URDB's API gives it"
            )
        energy, export = self._energy()
        flat, timed = self._flat_demand(), self._period_demand()
        fixed = self._sum("fixedchargefirstmeter", "fixedchargeunits", "fixedmonthlycharge")
        least = self._sum("mincharge", "minchargeunits", "minmonthlycharge")
        yearly = self._dollars * self._optional("annualmincharge")
        adjustments = self._listed(
            "fueladjustmentsmonthly", self._take("fueladjustmentsmonthly") or [0] * 12, 12
        )
        ratchet, window = self._ratchet(bool(flat)), self._optional("demandwindow") / 60
        adjusted = tuple(
            self._dollars * self._number(f"fueladjustmentsmonthly[{month}]", entry or 0, least=-math.inf)
            for month, entry in enumerate(adjustments)
        )
        self._name_the_rest(bool(export))
        return Tariff(
            energy,
            export,
            flat,
            timed,
            adjusted,
            Sum(fixed["month"] + fixed["year"] / 12, fixed["day"]),
            Sum(least["month"], least["day"]),
            least["year"] or yearly,
            ratchet,
            window_hours=window or None,
            notes=tuple(f"{self._path.name}: {note}" for note in dict.fromkeys(self._notes)),
        )

    def _dollars_in_one(self, exchange: Exchange) -> float:
        """The file's currency is the one that it names, else the dollar in the USA, else the case's."""
        units = (str(self._rate.get(name, "")) for name in ("fixedchargeunits", "minchargeunits"))
        codes = [match[1] for unit in units if (match := re.match(r" *([A-Za-z]{3}) */", unit))]
        codes += [str(self._rate["currency"]).strip()] if "currency" in self._rate else []
        if len({code.upper() for code in codes}) > 1:
            raise InputError(f"{self._path} names more than one currency: {', '.join(codes)}")
        country = str(self._rate.get("country", "")).strip().upper()
        code = codes[0] if codes else "USD" if country == "USA" else exchange.currency
        if not codes and country != "USA" and (country or code != "USD"):
            self._notes.append(
                f'it names no currency, and was read in {code}; a field "currency": "{code}" confirms that'
            )
        try:
            return 1 / exchange.per_usd(code)
        except UnitError as error:
            raise InputError(f"{self._path}: {error}") from None

    def _energy(self) -> tuple[tuple[Rate, ...], tuple[Rate, ...]]:
        name, energy, export = "energyratestructure", [], []
        periods = self._listed(name, self._take(name))
        for number, when in self._schedule("energy", len(periods)).items():
            place = f"{name}[{number}]"
            energy.append(Rate(when, self._tiers(place, periods[number], energy=True)))
            sold = [
                self._dollars * self._number(f"{place}[{index}].sell", tier.get("sell", 0))
                for index, tier in enumerate(periods[number])
            ]
            export += [Rate(when, Tiers((sold[0],)))] * (sold[0] > 0)
            if any(price not in (0, sold[0]) for price in sold):
                self._notes.append("tiers of the export price are not modelled; the first one's holds")
        if (dearest := max(max(rate.tiers.prices) for rate in energy)) > DEAREST_USD_KWH:
            self._notes.append(
                f"a kWh costs up to {dearest:.4g} USD, far above any real price; is it in cents, or in "
                "another currency?"
            )
        return tuple(energy), tuple(export)

    def _flat_demand(self) -> tuple[Rate, ...]:
        name, months = "flatdemandstructure", defaultdict(list)
        periods, given = self._listed(name, self._take(name) or []), self._take("flatdemandmonths")
        self._in_kilowatts("flatdemandunit", "demandunits", used=bool(periods))
        if not periods:
            return ()
        given = [0] * 12 if not given and len(periods) == 1 else given
        for month, entry in enumerate(self._listed("flatdemandmonths", given, 12)):
            months[self._period(f"flatdemandmonths[{month}]", entry, name, len(periods))].append(month + 1)
        rates = (
            Rate((Hours(months=tuple(within)),), self._tiers(f"{name}[{number}]", periods[number]))
            for number, within in months.items()
        )
        return tuple(rate for rate in rates if any(rate.tiers.prices))

    def _period_demand(self) -> tuple[Rate, ...]:
        name = "demandratestructure"
        periods = self._listed(name, self._take(name) or [])
        self._in_kilowatts("demandrateunit", used=bool(periods))
        if not periods:
            for days in ("weekday", "weekend"):
                if _says_something(self._take(f"demand{days}schedule")):
                    raise self._error(f"demand{days}schedule", f"has periods, but there is no {name}")
            return ()
        rates = (
            Rate(when, self._tiers(f"{name}[{number}]", periods[number]))
            for number, when in self._schedule("demand", len(periods)).items()
        )
        return tuple(rate for rate in rates if any(rate.tiers.prices))

    def _schedule(self, kind: str, count: int) -> dict[int, tuple[Hours, ...]]:
        """The hours of each period that is in use. A single period needs no schedule."""
        tables = []
        for name in (f"{kind}weekdayschedule", f"{kind}weekendschedule"):
            given = self._take(name) or ([[0] * 24] * 12 if count == 1 else None)
            tables.append(
                [
                    [
                        self._period(f"{name}[{month}][{hour}]", entry, f"{kind}ratestructure", count)
                        for hour, entry in enumerate(self._listed(f"{name}[{month}]", row, 24))
                    ]
                    for month, row in enumerate(self._listed(name, given, 12))
                ]
            )
        months = defaultdict(list)
        for month, (working, resting) in enumerate(zip(*tables, strict=True), 1):
            rows: Any = {"all": working} if working == resting else {"weekdays": working, "weekends": resting}
            for days, row in rows.items():
                for period, hours in _runs(row):
                    months[period, hours, days].append(month)
        found: dict[int, tuple[Hours, ...]] = defaultdict(tuple)
        for (period, hours, days), within in sorted(months.items()):
            found[period] += (Hours(hours, tuple(within), days),)
        return found

    def _tiers(self, place: str, given: Any, *, energy: bool = False) -> Tiers:
        prices, ends, units = [], list[float](), set()
        if not any(
            isinstance(tier, dict) and tier.keys() & {"rate", "adj"} for tier in self._listed(place, given)
        ):
            raise self._error(place, "is in the schedule, but has no rate")
        for index, tier in enumerate(given):
            at, last = f"{place}[{index}]", index == len(given) - 1
            if not isinstance(tier, dict):
                raise self._error(at, 'must be a tier, as in {"rate": 0.1}')
            for name in sorted(tier.keys() - set(_TIER_FIELDS)):
                raise self._error(f"{at}.{name}", f"is not a field of a tier. {suggest(name, _TIER_FIELDS)}")
            if not tier.keys() & {"rate", "adj"}:
                raise self._error(at, "has no rate")
            price = sum(self._number(f"{at}.{key}", tier.get(key, 0), -math.inf) for key in ("rate", "adj"))
            if price < 0 and not energy:
                raise self._error(at, f"charges {price:g} on a peak, and must charge at least 0")
            prices.append(self._dollars * price)
            end = self._number(f"{at}.max", tier["max"]) if "max" in tier else math.inf
            if last or _NO_END <= end < math.inf:
                break
            if not (ends[-1] if ends else 0) < end < math.inf:
                raise self._error(f"{at}.max", "must be given, and be above that of the tier before")
            ends.append(end)
            units.add(str(tier.get("unit", "kWh")).lower().replace(" ", "") if energy else "kwh")
        if len(units) > 1 or not units <= _ENERGY_UNITS.keys():
            raise self._error(
                place, "must have all its tiers in one of kWh, kWh daily, kWh/kW and kWh/kW daily"
            )
        unit = str(given[0].get("unit", "kWh"))
        if energy and not unit.strip().lower().startswith("kwh"):
            raise self._error(f"{place}[0].unit", f'is "{unit}", and must be kWh')
        return Tiers(tuple(prices), tuple(ends), *_ENERGY_UNITS[units.pop() if units else "kwh"])

    def _sum(self, name: str, units: str, older: str) -> dict[str, float]:
        """An amount by the span that it is for. The older field counts where the newer is absent."""
        amount, unit = self._optional(name), str(self._take(units) or "$/month")
        monthly, span = self._optional(older), unit.rpartition("/")[2].strip().lower()
        sums = dict.fromkeys(("month", "day", "year"), 0.0)
        if span not in sums:
            raise self._error(units, f'is "{unit}", and must be $/month, $/day or $/year')
        return sums | ({span: self._dollars * amount} if amount else {"month": self._dollars * monthly})

    def _ratchet(self, has_flat_demand: bool) -> Ratchet | None:
        share, back = self._optional("lookbackpercent"), self._optional("lookbackrange")
        flags = self._listed("lookbackmonths", self._take("lookbackmonths") or [0] * 12, 12)
        months = tuple(
            month
            for month, flag in enumerate(flags, 1)
            if (flag if isinstance(flag, bool) else self._number(f"lookbackmonths[{month - 1}]", flag))
        )
        if share > 1:
            raise self._error("lookbackpercent", f"is {share:g}, and must be a fraction, as in 0.8")
        if not back.is_integer():
            raise self._error("lookbackrange", f"is {back:g}, and must be a whole number of months")
        if share and has_flat_demand and (back or months):
            return Ratchet(share, int(back) or 11, months or MONTHS)
        if share:
            lacks = "flatdemandstructure" if back or months else "lookbackrange or lookbackmonths"
            self._notes.append(f"the ratchet of lookbackpercent is not modelled, since there is no {lacks}")
        return None

    def _in_kilowatts(self, *names: str, used: bool) -> None:
        for name in names:
            unit = str(self._take(name) or "kW").strip()
            if used and unit.lower() == "kva":
                self._notes.append("its demand charges are for each kVA, and a power factor of 1 is taken")
            elif used and unit.lower() != "kw":
                raise self._error(name, f'is "{unit}", and must be kW or kVA')

    def _name_the_rest(self, sells: bool) -> None:
        rules = str(self._take("dgrules") or "Net Metering" * bool(self._take("usenetmetering"))).strip()
        self._take("usenetmetering")
        if rules and rules.lower() not in ("net billing instantaneous", "net billing hourly", "net billing"):
            earns = "each step's export earns the export price" if sells else "export needs prices.export"
            self._notes.append(f"{rules.lower()} is not modelled: {earns}")
        left = defaultdict(list)
        for name, entry in self._rate.items():
            if name in _NOT_MODELLED and _says_something(entry):
                left[_NOT_MODELLED[name]].append(name)
            elif name not in _NOT_MODELLED and not _DESCRIPTIVE.search(name) and _says_something(entry):
                hint = suggest(name, self._asked)
                guess = f". {hint}" * hint.startswith("Did")
                self._notes.append(f"the field {name} is not known, and was left out{guess}")
        self._notes += [f"{words} ({', '.join(names)}) is not modelled" for words, names in left.items()]

    def _take(self, name: str) -> Any:
        self._asked.append(name)
        return self._rate.pop(name, None)

    def _optional(self, name: str) -> float:
        return self._number(name, self._take(name) or 0)

    def _number(self, place: str, entry: Any, least: float = 0.0) -> float:
        number = math.nan
        with suppress(TypeError, ValueError, OverflowError):
            number = math.nan if isinstance(entry, bool) else float(plain_digits(str(entry)))
        if not (math.isfinite(number) and number >= least):
            bound = "" if least < 0 else f" of at least {least:g}"
            raise self._error(
                place, f"is {json.dumps(entry, ensure_ascii=False)[:40]}, and must be a number{bound}"
            )
        return number

    def _period(self, place: str, entry: Any, structure: str, count: int) -> int:
        number = self._number(place, entry)
        if not number.is_integer() or number >= count:
            has = "only period 0" if count == 1 else f"the periods 0 to {count - 1}"
            raise self._error(place, f"is period {number:g}, which has no price: {structure} has {has}")
        return int(number)

    def _listed(self, place: str, entry: Any, count: int | None = None) -> list[Any]:
        if not isinstance(entry, list) or count not in (None, len(entry)):
            found = (
                "is missing"
                if entry is None
                else f"has {len(entry)} entries"
                if isinstance(entry, list)
                else "is no list"
            )
            raise self._error(place, f"{found}, and must be a list{f' of {count}' if count else ''}")
        return entry

    def _error(self, place: str, cause: str) -> InputError:
        return InputError(f"{self._path}: {place} {cause}")


def _runs(row: list[int]) -> Iterator[tuple[int, tuple[float, float]]]:
    """Each unbroken run of a period in a day, with the hours at which it begins and ends."""
    for period, run in groupby(range(24), row.__getitem__):
        hours = list(run)
        yield period, (hours[0], hours[-1] + 1)
