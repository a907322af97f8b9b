"""Units that are written out in other scripts, as their Latin symbols."""
# ruff: noqa: RUF001

from __future__ import annotations

import re
import unicodedata

_PREFIXES = {
    "k": "کیلو|кило|к|キロ|千|킬로",
    "M": "مگا|میغا|میجا|میگا|мега|м|メガ|兆|메가",
    "G": "گیگا|جیجا|غیغا|гига|г|ギガ|吉",
    "": "",
}
_STEMS = {
    "Wh": r"(?:وات|واط) ?[-.]? ?ساع[تةه]|(?:ватт|вт) ?[-·⋅*.]? ?ч(?:ас)?|ワット時|瓦[时時]|와트시",
    "W": "وات|واط|ватт|вт|ワット|瓦|와트",
    "J": "ژول|جول|дж|ジュール|焦",
    "cal": "کالری|кал",
}
_WORDS = {
    "10000 kW": "万千瓦|万kW",
    **{
        f"{symbol}{unit}": f"(?:{prefix}) ?(?:{stem})"
        for unit, stem in _STEMS.items()
        for symbol, prefix in _PREFIXES.items()
    },
    "m3": "متر ?مکعب|м3|куб\\.? ?м|立方米|立方メートル",
    "L": "لیتر|لتر",
    "kg": "کیلو ?(?:گرم|غرام|جرام)|кг",
    "TR": "تن تبرید|طن تبرید|冷吨|冷凍トン",
    "degC": "درجه (?:سانتی ?گراد|سلسیوس)|درجة مئویة|°с|摄氏度",
    "USD": "دلار|دولار",
    "/h": "(?:بر|در|فی|/) ?(?:ال)?ساع[تةه]|/ ?(?:час|ч|小时|時)",
    "/day": "(?:بر|در|فی|/) ?(?:روز|الیوم|یوم)|/ ?(?:сут|天|日)",
    "/s": "(?:بر|در|فی|/) ?(?:ال)?ثانی[هة]|/ ?(?:с|秒)",
    "/": "بر|لکل",
}
_SPACED_SCRIPT = "[\u0400-\u04ff\u0621-\u064a\u066e-\u06d3]"
_PATTERNS = [
    (re.compile(f"(?:(?<!{_SPACED_SCRIPT})|(?=/))(?:ب?ال)?(?:{words})(?!{_SPACED_SCRIPT})", re.I), symbol)
    for symbol, words in _WORDS.items()
]
_LOOK_ALIKES = str.maketrans("\u064a\u0649\u0643\u200c", "\u06cc\u06cc\u06a9 ")


def with_symbols(text: str) -> str:
    """The text with each unit in Persian, Arabic, Russian, Chinese, Japanese or Korean as its symbol."""
    if text.isascii():
        return text
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).translate(_LOOK_ALIKES)
    for pattern, symbol in _PATTERNS:
        text = pattern.sub(f" {symbol} ", text)
    return re.sub(r" ?/ ?", "/", " ".join(text.split()))
