"""The ranges over which a study may move case keys."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError

from polydesal.errors import InputError
from polydesal.inputs import Amount, CaseInputs, Unit
from polydesal.inputs.quantities import split_quantity
from polydesal.inputs.schema import find_field, unit_of


@dataclass(frozen=True)
class Range:
    """A numeric case key between two ends, which are held in the unit that the key is stored in."""

    key: str
    lower: float
    upper: float
    whole: bool
    like: Any
    """An end as the user wrote it, whose unit is used for the answer."""
    unit: Unit | None

    def clip(self, number: float) -> float:
        return min(max(number, self.lower), self.upper)

    def write(self, number: float) -> Any:
        """A stored value as a case file would give it."""
        if self.whole:
            return round(number)
        return self.unit.write(number, self.like) if self.unit else float(f"{number:.12g}")

    def shown(self, number: float) -> tuple[float, str]:
        """A stored value as a number in the user's unit, with that unit."""
        return split_quantity(self.write(number)) if not self.whole else (number, "")

    def present(self, inputs: CaseInputs) -> float:
        """The case's own value, moved into the range; the middle if it has none on this basis."""
        given = inputs.get(self.key)
        if isinstance(given, Amount) and self.unit is not None:
            given = given.value if given.unit == getattr(self.unit.parse(self.like), "unit", None) else None
        return self.clip(given) if isinstance(given, int | float) else (self.lower + self.upper) / 2


def read_ranges(
    inputs: CaseInputs, table: Mapping[str, Sequence[Any]], section: str
) -> tuple[list[Range], dict[str, list[Any]]]:
    """Split a table of case keys into numeric ranges and lists of choices."""
    ranges, choices = [], {}
    for key, given in table.items():
        field = find_field(type(inputs), key)
        unit = unit_of(field, inputs.money.exchange)
        annotation: Any = Annotated[field.annotation, field] if unit is None else Annotated[Any, unit]
        try:
            ends = [
                TypeAdapter(annotation).validate_python(end, context=inputs.money.exchange) for end in given
            ]
        except ValidationError as error:
            problem = error.errors()[0]
            reason = problem.get("ctx", {}).get("error", problem["msg"].replace("Input should", "must"))
            raise InputError(f"{section}.{key} = {list(given)}: {problem['input']!r} {reason}") from None
        if ends and all(isinstance(end, str | bool) for end in ends):
            choices[key] = list(given)
            continue
        bases = {getattr(end, "unit", "") for end in ends}
        ends = [end.value if isinstance(end, Amount) else end for end in ends]
        if (
            len(ends) != 2
            or len(bases) > 1
            or not all(isinstance(e, int | float) for e in ends)
            or ends[0] > ends[1]
        ):
            raise InputError(f"{section}.{key} = {list(given)}: must be [lowest, highest], on one basis")
        ranges.append(Range(key, ends[0], ends[1], isinstance(ends[0], int), given[1], unit))
    return ranges, choices
