"""A case's currencies and cost year, by which its prices and the default costs become its dollars."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from pydantic import Field

from polydesal.inputs.units import UnitError

FOREIGN = re.compile(
    r"[€£¥₹₩﷼元円]|ریال|تومان|درهم|دینار|\u0440\u0443\u0431"
    r"|(?<![a-z])(?:(?:a|au|c|ca|nz|r|s|hk)\$|(?:eur|euros?|gbp|pence"
    r"|aed|sar|qar|omr|kwd|bhd|irr|rials?|tomans?|dirhams?|fils|egp|inr|pkr|cny|rmb|jpy|krw|aud|nzd|cad|chf|sek"
    r"|nok|dkk|pln|brl|mxn|zar)(?![a-z]))",
    re.I,
)
"""Finds money other than dollars in a text."""

_RIAL, _DINAR = {"rials?|riyals?|ریال|﷼": 1.0}, {"dinars?|دینار": 1.0, "fils": 1e-3}
_WORDS: dict[str, dict[str, float]] = {
    "EUR": {"€|euros?": 1.0, "eurocents?|ct": 0.01},
    "GBP": {"£": 1.0, "pence|p(?= ?/)": 0.01},
    "AED": {"dirhams?|dhs|درهم": 1.0, "fils": 0.01},
    "MAD": {"dirhams?|درهم": 1.0},
    "IRR": _RIAL | {"tomans?|تومان": 10.0},
    "SAR": _RIAL | {"halalas?": 0.01},
    "OMR": _RIAL | {"baisas?": 1e-3},
    "QAR": _RIAL,
    **dict.fromkeys(("KWD", "BHD", "JOD"), _DINAR),
    "INR": {"₹|rs|rupees?": 1.0},
    "JPY": {"¥|円|yen": 1.0},
    "CNY": {"¥|元|rmb|yuan": 1.0},
    "KRW": {"₩": 1.0},
    "AUD": {r"au?\$": 1.0},
    "CAD": {r"ca?\$": 1.0},
    "NZD": {r"nz\$": 1.0},
    "BRL": {r"r\$": 1.0},
}
"""Beside its code, what a currency and its parts are called, with the worth of each in that currency."""
_DOLLAR_SIGNED = re.compile("ARS|AUD|BBD|BSD|BZD|CAD|CLP|COP|FJD|HKD|JMD|MXN|NZD|SGD|TTD|TWD|XCD")
"""The other currencies that are written with a dollar sign."""
_SIGN, _CENT = r"(?<![a-z])\$|(?<![a-z])dollars?", r"¢|(?<![a-z])(?:cents?|c(?= ?/))(?![a-z])"

ASSUMED = "An assumption of polydesal", 2025
"""The source and year of a default cost that no publication gives."""


class Quote(str):
    """A default cost as a case would write it, with where it comes from and the year of its money."""

    source: str
    year: int


def default_cost(text: str, source: str, year: int) -> Any:
    """The default of a field that holds a cost: ``default_cost("205 USD/kW", "Author, title", 2022)``."""
    quote = Quote(text)
    quote.source, quote.year = source, year
    return Field(default=quote)


@dataclass(frozen=True)
class Exchange:
    """What a case says of its money. Nothing of it outlives the reading of that case."""

    currency: str = "USD"
    rates: tuple[tuple[str, float], ...] = ()
    """Each currency other than the dollar, with how much of it a dollar buys."""
    cost_year: int | None = None
    inflation: float | None = None

    def per_usd(self, code: str) -> float:
        """How much of a currency a dollar buys, or a ``UnitError`` that asks for the rate."""
        rates = {"USD": 1.0, **dict(self.rates)}
        if code.upper() not in rates:
            raise UnitError(f"{code} has no exchange rate; {self._how_to_give(code)}")
        return rates[code.upper()]

    def in_dollars(self, text: str) -> tuple[str, float | None]:
        """A unit or header with ``USD`` for a currency that has a rate, and the dollars in one of that.

        The worth is None where the text names no such currency.
        """
        for code, rate in self.rates:
            for words, worth in {code: 1.0, **_WORDS.get(code, {})}.items():
                plain, found = re.subn(rf"(?<![a-z])(?:{words})(?![a-z])", "USD", text, flags=re.I)
                if found:
                    return plain, worth / rate
        doubtful = [_CENT] * (self.currency != "USD") + [_SIGN] * bool(_DOLLAR_SIGNED.match(self.currency))
        for pattern in doubtful if not re.search(r"(?<![a-z])us[dc]?(?![a-z])", text, re.I) else ():
            if word := re.search(pattern, text, re.I):
                raise UnitError(f"{word[0]} could be of {self.currency} or of USD; write which")
        return text, None

    def price_unit(self, unit: str) -> tuple[str, float]:
        """As ``in_dollars``, for the unit of a price. A currency without a rate is a ``UnitError``."""
        plain, worth = self.in_dollars(unit)
        if foreign := FOREIGN.search(plain) or re.match(r"(?!USD)[A-Z]{3}(?= ?/|$)", plain):
            raise UnitError(f"{foreign[0]} has no exchange rate; {self._how_to_give(foreign[0])}")
        return plain, 1.0 if worth is None else worth

    def inflated(self, year: int) -> float:
        """The factor that brings a cost of that year to the cost year; 1 if the case has none."""
        return 1.0 if self.cost_year is None else (1 + (self.inflation or 0.0)) ** (self.cost_year - year)

    def _how_to_give(self, name: str) -> str:
        codes = (code for code, words in _WORDS.items() if any(re.fullmatch(w, name, re.I) for w in words))
        code = next(codes, name.upper())
        if self.currency == "USD":
            return f'set money.currency = "{code}", and money.per_usd to how many of them a dollar buys'
        return f"set money.other_rates.{code} to how many of them a dollar buys"


DOLLARS = Exchange()
