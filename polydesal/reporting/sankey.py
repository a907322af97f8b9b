"""A Sankey plot: bands as wide as their flows, from left to right."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from polydesal.reporting.labels import rounded, words
from polydesal.reporting.layout import Spot, arrange, layers, route
from polydesal.reporting.style import INK, PALETTE

_BAR = 0.03
"""Half the width of a node, in layers."""


def draw_sankey(axes: Any, flows: pd.DataFrame, unit: str) -> None:
    """``flows`` has three columns: source, target and amount."""
    net = _net_flows(flows)
    axes.set_axis_off()
    if not net:
        return
    names = list(dict.fromkeys(name for edge in net for name in edge))
    ranks = layers(names, net)
    amounts = {
        name: max(sum(flow for edge, flow in net.items() if edge[side] == name) for side in (0, 1))
        for name in names
    }
    scale = max(amounts.values())
    halves = {name: max(amount / scale / 2, 0.05) for name, amount in amounts.items()}  # room for the label
    nodes = {name: Spot(2 * ranks[name], halves[name], halves[name]) for name in names}
    bands = [(route(nodes[a], nodes[b], flow / scale / 2), flow / scale, a) for (a, b), flow in net.items()]
    arrange(nodes.values(), gap=0.04)
    _centre_lone_nodes(bands)

    leaving, entering = _stacked(bands, 0, 1), _stacked(bands, -1, -2)
    for index, (path, width, source) in enumerate(bands):
        through = [(spot.layer, spot.position) for spot in path[1:-1] if spot.layer % 2 == 0]
        points = [(path[0].layer, leaving[index]), *through, (path[-1].layer, entering[index])]
        _band(axes, points, width, PALETTE[names.index(source) % len(PALETTE)])
    last = max(spot.layer for spot in nodes.values())
    for name, spot in nodes.items():
        height = amounts[name] / scale
        axes.bar(spot.layer, height, 2 * _BAR, spot.position - height / 2, color=INK)
        text = f"{words(str(name).replace('.', ' '))}\n{rounded(amounts[name])} {unit}".strip()
        axes.text(spot.layer + 2 * _BAR, spot.position, text, va="center", fontsize=8)
    axes.set_xlim(-0.1, last * 1.14 + 0.2)
    axes.use_sticky_edges = False
    axes.invert_yaxis()


def _net_flows(flows: pd.DataFrame) -> dict[tuple[Hashable, Hashable], float]:
    """One positive flow for each pair, the largest first."""
    sums: dict[tuple[Hashable, Hashable], float] = defaultdict(float)
    for source, target, amount in flows.dropna().itertuples(index=False):
        sums[source, target] += amount
        sums[target, source] -= amount
    return dict(sorted(((edge, flow) for edge, flow in sums.items() if flow > 0), key=lambda pair: -pair[1]))


def _centre_lone_nodes(bands: list[tuple[list[Spot], float, Hashable]]) -> None:
    """A node with a layer to itself sits at the middle of the flows that it joins."""
    spots = dict.fromkeys(spot for path, _, _ in bands for spot in path)
    for node in spots:
        if sum(spot.layer == node.layer for spot in spots) == 1:
            ends = [
                (path[-1 if path[0] is node else 0], w) for path, w, _ in bands if node in (path[0], path[-1])
            ]
            if ends:
                node.position = sum(end.position * w for end, w in ends) / sum(w for _, w in ends)


def _stacked(bands: list[tuple[list[Spot], float, Hashable]], end: int, beside: int) -> dict[int, float]:
    """The middle of each band at one of its ends, where it shares a node with others."""
    filled: dict[Spot, float] = defaultdict(float)
    for path, width, _ in bands:
        filled[path[end]] -= width / 2
    middles = {}
    for index, (path, width, _) in sorted(enumerate(bands), key=lambda band: band[1][0][beside].position):
        middles[index] = path[end].position + filled[path[end]] + width / 2
        filled[path[end]] += width
    return middles


def _band(axes: Any, points: list[tuple[int, float]], width: float, colour: str) -> None:
    share = np.linspace(0, 1, 30)
    x = np.concatenate([x0 + (x1 - x0) * share for (x0, _), (x1, _) in pairwise(points)])
    y = np.concatenate([y0 + (y1 - y0) * share**2 * (3 - 2 * share) for (_, y0), (_, y1) in pairwise(points)])
    axes.fill_between(x, y - width / 2, y + width / 2, color=colour, alpha=0.4, linewidth=0.4)
