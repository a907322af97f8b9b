"""Draws each kind of ``Panel`` on its axes."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib import dates as mdates
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator

from polydesal import timeline
from polydesal.records import Panel
from polydesal.reporting.labels import (
    axis_label,
    capitalized,
    heading,
    key_words,
    printable,
    rounded,
    setting,
    shown,
    words,
)
from polydesal.reporting.money import Money
from polydesal.reporting.sankey import draw_sankey
from polydesal.reporting.style import DARK, INK, PALETTE, Colours, stronger

_FEW_POINTS = 30
_LINE_STYLES = ("-", "--", ":", "-.")


@dataclass(frozen=True)
class Series:
    """One column in one group of rows. ``look`` is the colour of its unit, if it has one."""

    text: str
    x: pd.Series
    y: pd.Series
    look: dict[str, Any]


@dataclass(frozen=True, eq=False)
class View:
    """A panel with its rows, whose money is already converted, and the result's colours."""

    panel: Panel
    rows: pd.DataFrame
    colours: Colours
    money: Money

    @cached_property
    def dates(self) -> pd.DatetimeIndex | None:
        """The dates that take the place of a running time in hours."""
        return timeline.dates(self.rows) if self.panel.x == "time_h" else None

    @cached_property
    def x(self) -> pd.Series:
        """Where each row lies along the x axis."""
        if self.dates is None:
            return self.rows[self.panel.x]
        return pd.Series(mdates.date2num(self.dates), self.rows.index)

    def y_label(self) -> str:
        """The panel's own label, or else one made from its columns."""
        panel = self.panel
        if panel.label:
            text = axis_label(panel.label)
            converted = any(self.money.unit(name) != heading(name)[1] for name in panel.y)
            return self.money.worded(text) if converted else text
        units = sorted({self.money.unit(name) for name in panel.y} - {""})
        return self.money.label(panel.y[0]) if len(panel.y) == 1 else ", ".join(units)

    def series(self) -> Iterator[Series]:
        """Each column in each group."""
        panel = self.panel
        one_unit = len({heading(name)[1] for name in panel.y}) == 1
        for key, part in self.rows.groupby(panel.group, sort=False) if panel.group else [(None, self.rows)]:
            for index, name in enumerate(panel.y):
                texts, look = [heading(name)[0] if one_unit else self.money.label(name)], {}
                if index < len(panel.names):
                    unit = panel.names[index]
                    texts, look = [capitalized(words(unit))], {"color": self.colours.colour(unit)}
                    look |= {"hatch": "////"} if self.colours.hatched(unit) else {}
                if panel.group:
                    group = key if isinstance(key, str) else f"{self.money.label(panel.group)} = {shown(key)}"
                    group = key_words(group) if re.fullmatch(r"[a-z]+|[a-z_]+(\.[a-z_]+)+", group) else group
                    texts = [*texts[: len(panel.y) > 1], group]
                yield Series(printable(", ".join(texts)), self.x[part.index], part[name], look)


def has_names(column: pd.Series) -> bool:
    """Whether a column holds text, and so cannot be laid along a scale."""
    return not (pd.api.types.is_numeric_dtype(column) or pd.api.types.is_datetime64_any_dtype(column))


def _line_look(look: dict[str, Any]) -> dict[str, Any]:
    return {"color": stronger(look["color"]), "linestyle": "--" if "hatch" in look else "-"} if look else {}


def _overlay(axes: Axes, view: View, steps: bool = False) -> None:
    """The panel's ``lines``, and ticks that suit its x values."""
    panel, order = view.panel, np.argsort(view.x.to_numpy(), kind="stable")
    for index, name in enumerate(panel.lines):
        style = _LINE_STYLES[(index + (panel.kind != "area")) % len(_LINE_STYLES)]
        x, y = view.x.iloc[order], view.rows[name].iloc[order]
        look: dict[str, Any] = {"ls": style, "drawstyle": "steps-post" if steps else "default", "lw": 0.9}
        axes.plot(*(_held(x, y) if steps else (x, y)), color=INK, label=heading(name)[0], **look)
    if view.dates is not None or panel.names:
        axes.margins(x=0)
    if view.dates is not None:
        _date_ticks(axes, view.dates, narrow=axes.get_gridspec().ncols > 1)  # type: ignore[union-attr]
    elif panel.x == "time_h" and timeline.has_typical_days(view.rows):
        _day_ticks(axes, view.rows)
    elif pd.api.types.is_integer_dtype(view.x):
        axes.xaxis.set_major_locator(MaxNLocator(nbins="auto", integer=True))
    # Round-off on a constant is not worth an axis.
    low, high = axes.get_ylim()
    if high - low < 1e-5 * abs(high):
        axes.set_ylim(low - 0.01 * abs(low), high + 0.01 * abs(high))


def _date_ticks(axes: Axes, dates: pd.DatetimeIndex, *, narrow: bool) -> None:
    days = (dates.max() - dates.min()) / pd.Timedelta(days=1)
    locator: mdates.DateLocator
    if days < 2:
        locator, shape = mdates.HourLocator(range(0, 24, 12 if narrow else 6)), "{0:%H:%M}\n{0.day} {0:%b}"
    elif days < 8:
        locator, shape = mdates.DayLocator(), "{0:%a}\n{0.day}" + " {0:%b}" * (not narrow)
    elif days < 100:
        locator, shape = mdates.DayLocator(interval=int(days // (4 if narrow else 8)) + 1), "{0.day} {0:%b}"
    else:
        every = max(round(days / (180 if narrow else 360)), 1)
        locator, shape = mdates.MonthLocator(range(1, 13, every)), "{0:%b}" + "\n{0:%Y}" * (days > 370)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(lambda x, _: shape.format(mdates.num2date(x)))
    axes.set_xlabel("")


def _day_ticks(axes: Axes, rows: pd.DataFrame) -> None:
    """A line between typical days, and each one's name below it."""
    starts = rows.groupby("day", sort=False)["time_h"].min()
    every = 1 + len(starts) // 13
    names = [printable(str(day))[: 80 // len(starts[::every])] for day in starts.index[::every]]
    axes.set_xticks(starts.to_numpy()[::every] + 12, names)
    axes.grid(False, axis="x")
    axes.tick_params(axis="x", length=0)
    for start in starts.iloc[1:]:
        axes.axvline(start, color=INK, linewidth=0.6)
    axes.set_xlabel("Typical day, each of 24 hours")


def _held(x: pd.Series, y: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """With the last value held for one more step, so that it shows."""
    places, values = np.asarray(x), np.asarray(y, float)
    if len(places) < 2 or places.dtype == object:
        return places, values
    return np.append(places, places[-1] + (places[-1] - places[-2])), np.append(values, values[-1])


def _lines(axes: Axes, view: View) -> None:
    series = list(view.series())
    if len(series) > len(PALETTE):
        axes.set_prop_cycle(color=mpl.colormaps["viridis"](np.linspace(0, 0.92, len(series))))
    for one in series:
        x, y = one.x, one.y
        jagged = len(x) > 2000 and x.nunique() == len(x) and y.diff().abs().sum() > 50 * np.ptp(y)
        look = {"label": one.text, "linewidth": 0.5 if jagged else 1.4, **_line_look(one.look)}
        if view.panel.kind == "step":
            axes.step(*_held(x, y), where="post", **look)
        else:
            axes.plot(x, y, marker="o" if len(x) <= _FEW_POINTS and not one.look else "", ms=3.5, **look)
    _overlay(axes, view, steps=view.panel.kind == "step")


def _piles(view: View) -> Iterator[tuple[Series, np.ndarray, np.ndarray]]:
    """Each series with its base and its height: upwards from zero where positive, downwards otherwise."""
    series = list(view.series())
    largest = max(one.y.abs().max() for one in series)
    edges = {sign: np.zeros(len(series[0].y)) for sign in (1, -1)}
    for index, one in enumerate(series):
        look = one.look or {"color": view.colours.spare[index % len(PALETTE)]}
        for sign in edges:
            part = np.where(sign * one.y > 0, one.y, 0)
            if np.abs(part).max() > 1e-6 * largest:
                fill = {"facecolor": look["color"], "hatch": look.get("hatch"), "linewidth": 0}
                yield Series(one.text, one.x, one.y, fill), edges[sign], part
                edges[sign] = edges[sign] + part


def _areas(axes: Axes, view: View) -> None:
    for one, base, height in _piles(view):
        (x, low), (_, high) = _held(one.x, base), _held(one.x, base + height)
        axes.fill_between(x, low, high, step="post", label=one.text, **one.look)
    axes.margins(x=0)
    _overlay(axes, view, steps=True)


def _stacks(axes: Axes, view: View) -> None:
    places = np.arange(len(view.rows))
    for one, base, height in _piles(view):
        axes.bar(places, height, 0.75, base, label=one.text, **one.look)
    for name, marker in zip(view.panel.lines, "Do^s", strict=False):
        axes.plot(places, view.rows[name], marker, color=INK, mec="white", ms=5.5, label=heading(name)[0])
    axes.use_sticky_edges = False
    _named_ticks(axes, list(view.x), most=13)


def _named_ticks(axes: Axes, entries: list[Any], most: int) -> None:
    every = 1 + (len(entries) - 1) // most
    room = 84 // len(entries[::every])
    axes.set_xticks(
        range(0, len(entries), every), [textwrap.fill(shown(e), max(room, 8)) for e in entries[::every]]
    )
    axes.grid(False, axis="x")


def _durations(axes: Axes, view: View) -> None:
    """The columns of one unit, such as its two grades of heat, are added before they are sorted."""
    units: dict[str, list[Series]] = {}
    for one in view.series():
        units.setdefault(one.text, []).append(one)
    curves: list[tuple[str, pd.Series, dict[str, Any]]] = [
        (text, sum(s.y for s in own), _line_look(own[0].look)) for text, own in units.items()
    ]
    for name, style in zip(view.panel.lines, _LINE_STYLES[1:], strict=False):
        curves.append((heading(name)[0], view.rows[name], {"color": INK, "linestyle": style, "linewidth": 1}))
    for text, values, look in curves:
        order = np.argsort(-values.to_numpy(), kind="stable")
        hours = np.concatenate([[0], view.x.to_numpy()[order].cumsum()])
        axes.step(hours, values.to_numpy()[[*order, order[-1]]], where="post", label=text, **look)
    axes.update_datalim([(0, 0)])
    axes.set(xlabel="Hours a year at or above this output")
    axes.margins(x=0)


def _bars(axes: Axes, view: View) -> None:
    """Names go down the side, where there is room to read them. An item of a unit has that unit's colour."""
    panel, series, named = view.panel, list(view.series()), has_names(view.x)
    places = {entry: place for place, entry in enumerate(dict.fromkeys(view.x))}
    width = 0.8 / len(series)
    for index, one in enumerate(series):
        totals = one.y.groupby(one.x.map(places).to_numpy()).sum(min_count=1)
        at, look = totals.index + width * (index + 0.5) - 0.4, dict[str, Any]()
        if len(series) == 1 and view.colours.units:
            look = {"color": [view.colours.colour(str(entry)) for entry in places] if named else "#9aa5ae"}
        bars = (axes.barh if named else axes.bar)(at, totals, width, label=one.text, **look)
        if named:
            bars.set_label(one.text if len(series) > 1 or panel.lines else "")
        if named and len(panel.y) <= 2:
            axes.bar_label(bars, [rounded(n) for n in totals], padding=3, fontsize=9)
    if named:
        axes.set(xlabel=view.y_label(), ylabel="", ylim=(len(places) - 0.4, -0.6))
        texts = [capitalized(key_words(printable(str(name)))) for name in places]
        axes.set_yticks(range(len(places)), [textwrap.fill(text, 36, max_lines=2) for text in texts])
        axes.xaxis.set_major_locator(MaxNLocator(3 if panel.title else 5))
        axes.margins(x=0.36 if panel.title else 0.2)
        axes.grid(False, axis="y")
    else:
        _named_ticks(axes, list(places), most=21)
    for index, name in enumerate(panel.lines):
        ends = (view.x.map(places), view.rows[name])
        style = "D" if named else _LINE_STYLES[index % len(_LINE_STYLES)]
        axes.plot(*(ends[::-1] if named else ends), style, color=INK, ms=4, label=heading(name)[0])


def _points(axes: Axes, view: View) -> None:
    size = 5.5 if len(view.rows) < 20 else 4.5 if len(view.rows) < 200 else 2.5
    for one in view.series():
        axes.plot(one.x, one.y, "o", ms=size, alpha=0.8, mew=0, label=one.text)
    _overlay(axes, view)
    if view.panel.kind == "parity":
        ends = [*axes.get_xlim(), *axes.get_ylim()]
        span = (min(ends), max(ends))
        axes.plot(span, span, color=INK, linewidth=0.8, linestyle="-", zorder=1)
        labels = {"xlabel": axes.get_xlabel(), "ylabel": view.y_label()}
        axes.set(xlim=span, ylim=span, **{side: textwrap.fill(text, 36) for side, text in labels.items()})


def _heatmap(axes: Axes, view: View) -> None:
    panel = view.panel
    side, values = panel.y
    grid = view.rows.pivot_table(index=side, columns=panel.x, values=values, dropna=False).astype(float)
    places = []
    for axis, index in ((axes.xaxis, grid.columns), (axes.yaxis, grid.index)):
        few = len(index) <= 8 or has_names(index.to_series())
        places.append(np.arange(len(index)) if few else index.to_numpy())
        if few:
            axis.set_ticks(places[-1], [shown(entry) for entry in index])
    axes.grid(False)
    mesh = axes.pcolormesh(*places, grid.to_numpy(), shading="nearest", cmap="viridis")
    text = textwrap.fill(view.y_label() if panel.label else view.money.label(values), 22)
    axes.figure.colorbar(mesh, ax=axes, label=text, format=lambda x, _: rounded(x), pad=0.02)
    axes.set_ylabel(textwrap.fill(view.money.label(side), 22))


def _carpet(axes: Axes, view: View) -> None:
    """From white at zero to the colour of the unit. An hour that the clock repeats shows its mean."""
    one, dates = next(view.series()), view.dates
    if dates is None:
        raise ValueError("a carpet needs x = time_h, in a table of a site's steps")
    frame = pd.DataFrame({"day": dates.normalize(), "hour": dates.hour + dates.minute / 60, "y": one.y.array})
    grid = frame.groupby(["hour", "day"])["y"].mean().unstack()
    days, hours = mdates.date2num(grid.columns), grid.index.to_numpy()
    shades = LinearSegmentedColormap.from_list("", ["white", stronger(one.look.get("color", DARK))])
    span = (days[0], days[-1] + 1, hours[0], hours[0] + 24)
    limits: dict[str, Any] = {"vmin": min(float(one.y.min()), 0.0), "vmax": max(float(one.y.max()), 1e-9)}
    image = axes.imshow(
        grid, shades, aspect="auto", origin="lower", extent=span, interpolation="none", **limits
    )
    scale = axes.inset_axes((1.02, 0, 0.035, 1))
    axes.figure.colorbar(image, cax=scale, ticks=MaxNLocator(4), format=lambda x, _: rounded(x))
    title = axes.get_title(loc="left") or view.money.label(view.panel.y[0])
    axes.set(yticks=range(0, 25, 6), ylabel="Hour of the day", title=title)
    axes.grid(False)
    _date_ticks(axes, dates, narrow=True)


def _sankey(axes: Axes, view: View) -> None:
    panel = view.panel
    draw_sankey(axes, view.rows[[panel.x, *panel.y]], view.money.unit(panel.y[1]))


def _tornado(axes: Axes, view: View) -> None:
    """Each key's bar runs from the mean to the metric at its low end, and to that at its high end."""
    panel, places = view.panel, np.arange(len(view.rows))
    mean, at_low, at_high = (view.rows[name] for name in panel.y[:3])
    for ends, name, colour in ((at_low, panel.y[3], PALETTE[0]), (at_high, panel.y[4], PALETTE[1])):
        bars = axes.barh(places, ends - mean, 0.6, left=mean, color=colour)
        axes.bar_label(bars, [setting(str(entry)) for entry in view.rows[name]], padding=3, fontsize=9)
    axes.axvline(mean.iloc[0], color=INK, linewidth=0.8)
    axes.set(xlabel=view.money.label(panel.label), ylabel="", ylim=(len(places) - 0.4, -0.6))
    axes.set_yticks(places, [capitalized(key_words(key)) for key in view.x])
    axes.use_sticky_edges = False
    axes.margins(x=0.2)
    axes.grid(False, axis="y")


DRAW: dict[str, Callable[[Axes, View], None]] = {
    "line": _lines,
    "step": _lines,
    "area": _areas,
    "bar": _bars,
    "stack": _stacks,
    "scatter": _points,
    "parity": _points,
    "heatmap": _heatmap,
    "carpet": _carpet,
    "duration": _durations,
    "sankey": _sankey,
    "tornado": _tornado,
}
