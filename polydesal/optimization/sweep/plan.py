"""The points of a sweep, from the values or the range given for each key."""

from __future__ import annotations

import itertools
import json
import logging
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from polydesal.errors import InputError
from polydesal.inputs import Case, CaseInputs, Unit
from polydesal.inputs.case import parse_value
from polydesal.inputs.keys import flatten
from polydesal.inputs.quantities import split_quantity
from polydesal.inputs.schema import find_field, is_whole, unit_of

log = logging.getLogger(__name__)

MAX_POINTS = 100_000


@dataclass(frozen=True)
class Axis:
    """A key with its values or, if ``sampled``, with the two ends of its range."""

    key: str
    values: list[Any]
    sampled: bool = False
    unit: str = ""
    """Of the first value."""
    whole: bool = False
    kind: Unit | None = None

    def number(self, value: Any) -> float | None:
        """A value in the axis's unit; None if it is not a quantity of that kind."""
        try:
            number, unit = split_quantity(value)
            return number if unit == self.unit else (self.kind or Unit("")).convert(number, unit, self.unit)
        except ValueError:
            return None

    @cached_property
    def numeric(self) -> bool:
        return all(self.number(value) is not None for value in self.values)

    def between(self, shares: Iterable[float]) -> list[Any]:
        """The values that lie these shares of the way from the first end to the second."""
        first, last = (self.number(end) or 0.0 for end in self.values)
        numbers = [float(f"{first + share * (last - first):.10g}") for share in shares]
        return [f"{number:.10g} {self.unit}" if self.unit else number for number in numbers]

    def at(self, shares: np.ndarray) -> list[Any]:
        """The values at these quantiles of an even distribution."""
        if self.sampled and not self.whole:
            return self.between(shares)
        choices = range(min(self.values), max(self.values) + 1) if self.sampled else self.values
        return [choices[int(share * len(choices))] for share in shares]


@dataclass(frozen=True)
class Plan:
    axes: list[Axis]
    points: list[dict[str, Any]]
    samples: int | None
    seed: int

    def options(self) -> list[str]:
        """The command's options that give the same points."""
        options = []
        for axis in self.axes:
            words = [word if isinstance(word, str) and axis.numeric else _toml(word) for word in axis.values]
            options += ["--vary", f"{axis.key}={(':' if axis.sampled else ',').join(words)}"]
        return options + (["--samples", str(self.samples), "--seed", str(self.seed)] if self.samples else [])


def make_plan(
    case: Case, inputs: CaseInputs, vary: Mapping[str, Any], samples: int | None, seed: int
) -> Plan:
    """Every combination of the values or, with ``samples``, a Latin hypercube."""
    if not vary:
        raise InputError("a sweep needs a key to vary, as in --vary effects=6,8,10")
    if samples is not None and samples < 1:
        raise InputError(f"samples = {samples}: must be at least 1")
    if seed < 0:
        raise InputError(f"seed = {seed}: cannot be negative")
    axes = [read_axis(case, inputs, key, given, samples is not None) for key, given in flatten(vary).items()]
    _check_count(samples or math.prod(len(axis.values) for axis in axes))
    if samples is None:
        rows: Iterable[tuple[Any, ...]] = itertools.product(*(axis.values for axis in axes))
    else:
        random = np.random.RandomState(seed % 2**32)  # whose stream NumPy keeps the same in every release
        shares = [(random.permutation(samples) + random.random_sample(samples)) / samples for _ in axes]
        rows = zip(*(axis.at(part) for axis, part in zip(axes, shares, strict=True)), strict=True)
    keys = [axis.key for axis in axes]
    return Plan(axes, [dict(zip(keys, row, strict=True)) for row in rows], samples, seed)


def _check_count(count: int) -> None:
    if count > MAX_POINTS:
        raise InputError(f"the sweep has {count:,} points; the limit is {MAX_POINTS:,}")


def read_axis(case: Case, inputs: CaseInputs, key: str, given: Any, sampling: bool) -> Axis:
    """Read an axis from the command's text or Python values. When ``sampling``, a tuple of two is a range."""
    field = find_field(type(inputs), key)
    values, count = _read(key, given, sampling)
    kind = unit_of(field, inputs.money.exchange)
    if kind is not None:
        values = _with_units(key, values, kind, flatten(case.data).get(key, field.default))
    axis = Axis(key, values, count == 0, _unit(values[0]), is_whole(field), kind)
    if count is None:
        return axis
    if not axis.numeric or (axis.whole and not all(isinstance(end, int) for end in values)):
        raise InputError(
            f"{key}={given}: the ends of the range must be {'whole ' * axis.whole}numbers of one kind"
        )
    if count == 0:
        if not sampling:
            raise InputError(f"{key}={given}: give from:to:count for a grid, or add --samples N")
        return axis
    values = axis.between(np.linspace(0, 1, count))
    if axis.whole and not all(number.is_integer() for number in values):
        raise InputError(f"{key}={given}: {count} equal steps do not all fall on whole numbers")
    return Axis(key, [int(n) for n in values] if axis.whole else values, False, axis.unit, axis.whole, kind)


def _read(key: str, given: Any, sampling: bool) -> tuple[list[Any], int | None]:
    """The values, and None; or the ends of a range, and its count of steps, which is 0 if it is sampled."""
    count = None
    if isinstance(given, str):
        values, count = _parse(key, given)
    elif hasattr(given, "magnitude"):
        values = [f"{number} {given.units:~}" for number in np.atleast_1d(given.magnitude)]
    else:
        values = list(itertools.islice(given, MAX_POINTS + 1)) if isinstance(given, Iterable) else [given]
        count = 0 if sampling and isinstance(given, tuple) and len(given) == 2 else None
    if not values or any(value is None for value in values):
        raise InputError(f"{key}: a value to vary is empty; write them as a,b,c or from:to:count")
    values = Case.open({"values": values}).data["values"]
    try:
        json.dumps(values, allow_nan=False)
    except (TypeError, ValueError):
        raise InputError(f"{key}={given}: the values must be finite numbers, or text in quotes") from None
    return values, count


def _parse(key: str, text: str) -> tuple[list[Any], int | None]:
    parts = [parse_value(part) for part in text.split(":")]
    if len(parts) not in (2, 3) or not all(_is_quantity(part) for part in parts[:2]):
        listed = parse_value(f"[{text}]")
        return listed if isinstance(listed, list) else [parse_value(part) for part in text.split(",")], None
    if len(parts) == 2:
        return parts, 0
    if type(parts[2]) is not int or parts[2] < 1:
        raise InputError(f"{key}={text}: in from:to:count, the count must be a whole number above 0")
    _check_count(parts[2])
    return parts[:2], parts[2]


def _with_units(key: str, values: list[Any], kind: Unit, present: Any) -> list[Any]:
    """Bare numbers take the unit of the last value that has one, or else the unit that the case uses."""
    unit = next(filter(None, map(_unit, reversed(values))), "")
    if not unit and "" not in kind.units and (unit := _unit(present)):
        log.info("%s is varied in %s, as the case gives it.", key, unit)
    bare = [_is_quantity(value) and not _unit(value) for value in values]
    if unit and ("" not in kind.units or not bare[-1]):
        values = [
            f"{value} {unit}" if is_bare else value for value, is_bare in zip(values, bare, strict=True)
        ]
    unbounded = kind.unbounded()
    for value in filter(_is_quantity, values):  # a word may be one of the key's other choices
        try:
            unbounded.parse(value)
        except ValueError as error:
            raise InputError(f"{key} = {value}: {error}") from None
    return values


def _is_quantity(value: Any) -> bool:
    try:
        split_quantity(value)
    except ValueError:
        return False
    return True


def _unit(value: Any) -> str:
    return split_quantity(value)[1] if _is_quantity(value) else ""


def _toml(value: Any) -> str:
    """On one line, as an array's member."""
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_toml(key)} = {_toml(member)}' for key, member in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)
