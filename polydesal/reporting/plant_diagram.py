"""A supply plant as SVG: a box for each unit with its size, and its yearly flows to each carrier."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from html import escape

import pandas as pd

from polydesal.records import Link
from polydesal.reporting.diagram import Svg
from polydesal.reporting.labels import capitalized, printable, rounded, typeset, words
from polydesal.reporting.style import INK, LIGHT, Colours, stronger

_FLOW, _PAD, _GAP, _TOP = 17, 5, 6, 26
_BOX, _LABELS, _BUS = 200, 112, 66
"""In pixels: the least width of a box, the room for the amounts, and the distance between carriers."""
_LETTER = 8.2


def plant_svg(
    links: Sequence[Link], sizes: Mapping[str, str], equipment: pd.DataFrame, colours: Colours
) -> Svg:
    """Each link joins a unit, or the outside, to the node that is named after its carrier."""
    flows: dict[str, list[Link]] = {name: [] for name in sizes}
    for link in links:
        unit = next((end for end in (link.source, link.destination) if end and end != link.fluid), link.name)
        flows.setdefault(unit, []).append(link)
    carriers = sorted(dict.fromkeys(link.fluid for link in links), key=lambda c: (c != "fuel", c == "water"))
    stores = set(equipment.loc[equipment["role"] == "store", "unit"]) if "role" in equipment else set()
    existing = set(equipment.loc[equipment["status"] == "existing", "unit"])
    notes = {name: size + ", existing" * (name in existing) for name, size in sizes.items()}
    box = max(_BOX, *(24 + _LETTER * len(text) for text in (*flows, *notes.values())))
    buses = {fluid: box + _LABELS + _BUS * (index + 0.3) for index, fluid in enumerate(carriers)}

    parts, y = [], float(_TOP)
    for name, own in flows.items():
        height = 2 * _PAD + _FLOW * max(len(own), 2 if name in sizes else 1)
        colour = colours.colour(name) if name in sizes or name in colours.greys else LIGHT
        parts.append(_box(name, notes.get(name, ""), colour, (y, box, height)))
        for index, link in enumerate(own):
            level = y + height / 2 + _FLOW * (index - (len(own) - 1) / 2) + 4
            gives = link.destination == link.fluid
            heads = (gives or name in stores, not gives)
            parts.append(_arrow(link, stronger(colour), (box, buses[link.fluid], level), heads))
        y += height + _GAP
    lines = [
        f'<path d="M{x:.0f} {_TOP - 6}V{y:.0f}" stroke="#aab3bb" stroke-width="4"/>'
        f'<text x="{x:.0f}" y="13" text-anchor="middle" font-size="12.5">{_text(capitalized(fluid))}</text>'
        for fluid, x in buses.items()
    ]
    width = max(buses.values()) + _BUS / 2 + 6
    return Svg(
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="The plant" width="{width:.0f}" '
        f'height="{y:.0f}" viewBox="0 0 {width:.0f} {y:.0f}" font-family="Helvetica, Arial, sans-serif" '
        f'font-size="14" fill="{INK}">\n<rect width="100%" height="100%" fill="#fff"/>'
        f'<text x="{box + 14:.0f}" y="13" font-size="12.5">In a year</text>\n'
        + "\n".join(lines + parts)
        + "</svg>"
    )


def _box(name: str, size: str, colour: str, place: tuple[float, float, float]) -> str:
    top, width, height = place
    middle = top + height / 2
    return (
        f'<rect y="{top:.0f}" width="{width:.0f}" height="{height:.0f}" fill="{colour}" fill-opacity="0.16"/>'
        f'<rect y="{top:.0f}" width="8" height="{height:.0f}" fill="{colour}"/>'
        f'<text x="16" y="{middle + (-3 if size else 5):.0f}" font-weight="{"bold" if size else "normal"}">'
        f"{_text(capitalized(words(name)))}</text>"
        + (size and f'<text x="16" y="{middle + 14:.0f}">{_text(size)}</text>')
    )


def _arrow(link: Link, colour: str, place: tuple[float, float, float], heads: tuple[bool, bool]) -> str:
    """``heads`` says whether it points at the carrier, and whether at the unit."""
    start, end, y = place
    amount = re.sub(
        r"^[\d,]+(?= )", lambda n: rounded(float(f"{float(n[0].replace(',', '')):.4g}")), link.label
    )
    tips = [f"M{end - 4:.0f} {y:.0f}l-10 -4.5v9z", f"M{start:.0f} {y:.0f}l10 -4.5v9z"]
    return (
        f'<g fill="{colour}"><path d="M{start + 5 * heads[1]:.0f} {y:.0f}H{end:.0f}" stroke="{colour}" '
        f'stroke-width="2"/><circle cx="{end:.0f}" cy="{y:.0f}" r="4"/>'
        f'<path d="{"".join(tip for tip, wanted in zip(tips, heads, strict=True) if wanted)}"/></g>'
        f'<text x="{start + 14:.0f}" y="{y - 3.5:.1f}" font-size="12">'
        f"{_text(typeset(amount.removesuffix(' a year')))}</text>"
    )


def _text(text: str) -> str:
    return escape(printable(text))
