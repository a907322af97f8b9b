"""The search over whole numbers that change a flowsheet, such as its number of effects."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

Point = tuple[int, ...]

_MOST_BLIND_TRIES = 25
"""Points that a local search tries before giving up on finding a first one that works."""


def candidates(
    spans: Sequence[range], start: Point, scores: Mapping[Point, float], *, everything: bool = False
) -> Iterator[list[Point]]:
    """The points worth trying next, the most promising first, until no neighbour of the best looks better.

    The caller tries one or more of each list, and enters in ``scores`` what is to be made least, or infinity
    for a point that does not work. With ``everything`` the search goes on through the whole grid.
    """
    grid = sorted(itertools.product(*spans), key=lambda point: _distance(point, start))
    leaders: list[Point] = []
    while untried := [point for point in grid if point not in scores]:
        best = min(scores, key=scores.__getitem__, default=None)
        if best is None or math.isinf(scores[best]):
            if len(scores) >= _MOST_BLIND_TRIES and not everything:
                return
            yield untried
            continue
        leaders += [] if best in leaders else [best]
        near = [
            point
            for point in untried
            if max(_steps(point, best)) <= 1 and not _ruled_out(point, best, scores)
        ]
        if not (near or everything):
            return
        near.sort(key=lambda point: (-_distance(point, grid[0]), point))
        # While the descent runs along a diagonal, two steps are taken on it; otherwise the axes come first.
        move = [b - a for a, b in zip(leaders[-2:][0], best, strict=True)]
        onwards = [tuple(b + count * m for b, m in zip(best, move, strict=True)) for count in (1, 2)]
        ahead = near[:1] if len(scores) < 4 else onwards if sum(map(bool, move)) > 1 else []
        ahead = [point for point in ahead if point in untried]
        ahead += [point for point in near if _distance(point, best) == 1]
        rest = sorted(untried, key=lambda point: _distance(point, best)) if everything else []
        yield list(
            dict.fromkeys([*(p for p in _strides(best, scores) if p in untried), *ahead, *near, *rest])
        )


def _strides(best: Point, scores: Mapping[Point, float]) -> list[Point]:
    """Two longer steps onwards, where there is one number and its last single step was the best yet."""
    onwards = 1 if best == max(scores) else -1
    if len(best) != 1 or min(scores) < best < max(scores) or (best[0] - onwards,) not in scores:
        return []
    return [(best[0] + onwards * stride,) for stride in (2, 4)]


def _ruled_out(point: Point, best: Point, scores: Mapping[Point, float]) -> bool:
    """Whether a diagonal neighbour looks worse, even at twice the interaction seen on another."""
    if _distance(point, best) != 2:
        return False
    first, second = (axis for axis, step in enumerate(_steps(point, best)) if step)

    def excess(along: int, across: int) -> float:
        moved = list(best)
        moved[first] += along
        moved[second] += across
        return scores.get(tuple(moved), math.inf) - scores[best]

    seen = [excess(a, b) - excess(a, 0) - excess(0, b) for a, b in itertools.product((1, -1), repeat=2)]
    seen = [abs(interaction) for interaction in seen if math.isfinite(interaction)]
    alone = excess(point[first] - best[first], 0) + excess(0, point[second] - best[second])
    return bool(seen) and math.isfinite(alone) and alone > 2 * max(seen)


def _steps(one: Point, other: Point) -> list[int]:
    return [abs(a - b) for a, b in zip(one, other, strict=True)]


def _distance(one: Point, other: Point) -> int:
    return sum(_steps(one, other))
