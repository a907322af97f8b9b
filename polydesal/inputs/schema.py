"""The base of every plant's input model, and validation errors in the user's terms."""

from __future__ import annotations

import difflib
import json
import re
import typing
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
    model_validator,
)
from pydantic.fields import FieldInfo

from polydesal import aliases
from polydesal.errors import InputError, PolydesalError
from polydesal.inputs.case import Case
from polydesal.inputs.currency import DOLLARS, Exchange
from polydesal.inputs.keys import flatten, suggest
from polydesal.inputs.quantities import Unit

_MOST_ERRORS = 5

ByDottedName = BeforeValidator(lambda table: flatten(table) if isinstance(table, dict) else table)
"""For a table whose names hold dots, whether they were quoted or nested."""


def default(text: Any) -> Any:
    """A field's default as a user would write it: ``default("25 degC")``, or ``default({})`` for a table."""
    return Field(default=text)


class Section(BaseModel):
    """A table of a case file. A field's docstring describes it in the reference of case keys."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, validate_default=True, use_attribute_docstrings=True, allow_inf_nan=False
    )

    def get(self, key: str) -> Any:
        """The value at a dotted key; None below a section that is absent."""
        place: Any = self
        for name in key.split("."):
            if isinstance(place, list | tuple):
                place = place[int(name) - 1]
            elif place is not None:
                place = place.get(name) if isinstance(place, Mapping) else getattr(place, name)
        return place

    def leaves(self) -> dict[str, Any]:
        """Every value by its dotted key."""
        return dict(_leaves(self, ""))

    def defaults(self) -> dict[str, Any]:
        """The keys that were left out and took a default, with that default as it is written."""
        taken: dict[str, Any] = {}
        for name, field in type(self).model_fields.items():
            entry = getattr(self, name)
            if isinstance(entry, Section):
                inner = entry.defaults() | ({} if name in self.model_fields_set else _written(field))
                taken |= {f"{name}.{key}": member for key, member in inner.items()}
            elif name not in self.model_fields_set and field.default_factory is None:
                taken |= {} if field.default in (None, "", {}, [], ()) else {name: field.default}
        return taken


def _currency_code(text: Any) -> str:
    if not (isinstance(text, str) and re.fullmatch("[A-Za-z]{3}", text.strip())):
        raise ValueError('must be a currency\'s code of three letters, as in "AED"')
    return text.strip().upper()


_Code = Annotated[str, BeforeValidator(_currency_code)]
_PerDollar = Annotated[float, Unit("", gt=0, example="3.6725")]


class Money(Section):
    """The case's currency and cost year. Metrics and tables hold dollars of that year."""

    currency: _Code = "USD"
    """That in which prices may be written beside USD, and in which reports show money."""
    per_usd: _PerDollar | None = None
    """How much of it a dollar buys."""
    other_rates: dict[_Code, _PerDollar] = Field(default_factory=dict)
    """The same for any further currency of a price, as in ``{ EUR = 0.92 }``."""
    cost_year: Annotated[int, Field(ge=1950, le=2200)] | None = None
    """The year of the case's prices. Default costs are brought to it; without it they stay as published."""
    inflation: Annotated[float, Unit("", ge=-0.1, le=1, example="2.5 %")] | None = None
    """A year. It converts the default costs, and any nominal rates."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.currency != "USD" and self.per_usd is None:
            raise ValueError(f"currency {self.currency} needs per_usd, how much of it a dollar buys")
        if self.currency == "USD" and self.per_usd not in (None, 1):
            raise ValueError(f'per_usd = {self.per_usd:g} needs a currency other than USD, as in "AED"')
        if twice := self.other_rates.keys() & {"USD", self.currency}:
            raise ValueError(f"other_rates is for currencies other than {min(twice)}")
        if self.cost_year is not None and self.inflation is None:
            raise ValueError('cost_year needs inflation; "0 %" leaves the default costs as they are')
        return self

    @property
    def exchange(self) -> Exchange:
        """These keys, as the readers of prices take them."""
        own = {} if self.currency == "USD" else {self.currency: self.per_usd or 1.0}
        return Exchange(
            self.currency, tuple((own | self.other_rates).items()), self.cost_year, self.inflation
        )


class _OnlyMoney(Section):
    money: Money = default({})


def exchange_of(table: Mapping[str, Any]) -> Exchange:
    """What a case's keys say of its money, which must be known before any price is read."""
    return _OnlyMoney(money=table["money"]).money.exchange if "money" in table else DOLLARS


class CaseInputs(Section):
    """The checked inputs of a plant. A validator that compares keys raises ``SpecificationError``."""

    format: int = 1
    """Version of the case format."""
    plant: str
    """The kind of plant."""
    title: str = ""
    """One line for reports."""
    money: Money = default({})
    _table: dict[str, Any] = PrivateAttr(default_factory=dict)

    @property
    def written(self) -> dict[str, Any]:
        """The keys as the case gives them."""
        return self._table

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """Checked inputs with some dotted keys changed, as for ``Plant.replace``; a value may be an
        ``Amount``."""
        return self.check(Case("changed", self._table).changed(changes).data)

    def __eq__(self, other: object) -> bool:
        """Inputs are equal if they mean the same, however they were written."""
        return type(other) is type(self) and self.__dict__ == other.__dict__

    @classmethod
    def check(cls, table: Mapping[str, Any]) -> Self:
        """Validate a case's keys; raise ``InputError`` naming each key, its value and what is allowed."""
        try:
            inputs = cls.model_validate(table, context=exchange_of(table))
        except ValidationError as error:
            problems = sorted(error.errors(), key=lambda p: p["type"] != "extra_forbidden")
            raised = problems[0].get("ctx", {}).get("error")
            if isinstance(raised, PolydesalError):
                raise raised from None
            lines = list(dict.fromkeys(_describe(cls, table, problem) for problem in problems))
            more = [f"... and {len(lines) - _MOST_ERRORS} more"] if len(lines) > _MOST_ERRORS else []
            raise InputError("\n".join(lines[:_MOST_ERRORS] + more)) from None
        inputs._table = dict(table)
        return inputs


@cache
def fields(section: type[Section]) -> dict[str, FieldInfo]:
    """Every field by its dotted key, sections included. ``*`` stands for a list position or a free name."""
    found: dict[str, FieldInfo] = {}
    for name, field in section.model_fields.items():
        found[name] = field
        for path, member in _walk(field.annotation):
            if isinstance(member, type) and issubclass(member, Section):
                found.update({f"{name}{path}.{key}": inner for key, inner in fields(member).items()})
    return found


def find_field(section: type[Section], key: str) -> FieldInfo:
    """The field at a dotted key, or an ``InputError`` with a suggestion."""
    known, names = fields(section), aliases.current_key(key).split(".")
    for pattern in sorted(known, key=len, reverse=True):
        parts = pattern.split(".")
        inside = len(parts) < len(names) and _is_collection(known[pattern], pattern, known)
        if (len(parts) == len(names) or inside) and all(
            p in (n, "*") for p, n in zip(parts, names, strict=False)
        ):
            return known[pattern]
    raise InputError(_unknown_key(section, key))


def unit_of(field: FieldInfo, exchange: Exchange = DOLLARS) -> Unit | None:
    """The ``Unit`` of a quantity field, in a case with that ``exchange``; None for any other field."""
    marks = [*field.metadata, *(member for _, member in _walk(field.annotation))]
    return next((mark.using(exchange) for mark in marks if isinstance(mark, Unit)), None)


def is_whole(field: FieldInfo) -> bool:
    """Whether a field takes whole numbers, and no others."""
    kinds = [member for _, member in _walk(field.annotation)]
    return int in kinds and float not in kinds


def _written(field: FieldInfo) -> dict[str, Any]:
    """The keys in the default of a section."""
    return flatten(field.default) if isinstance(field.default, Mapping) else {}


def _is_collection(field: FieldInfo, pattern: str, known: Mapping[str, FieldInfo]) -> bool:
    """A list or free table of plain values, whose members have no fields of their own."""
    has_members = any(path for path, _ in _walk(field.annotation))
    return has_members and not any(key.startswith(f"{pattern}.") for key in known)


def _walk(annotation: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    yield path, annotation
    inner = f"{path}.*" if typing.get_origin(annotation) in (list, tuple, dict) else path
    for member in typing.get_args(annotation):
        yield from _walk(member, inner)


def _leaves(entry: Any, key: str) -> Iterator[tuple[str, Any]]:
    members: Any = None
    if isinstance(entry, Section):
        members = iter(entry)
    elif type(entry) is dict and entry:
        members = entry.items()
    elif type(entry) in (list, tuple) and entry:
        members = enumerate(entry, 1)
    if members is None:
        yield key, entry
        return
    for name, member in members:
        yield from _leaves(member, f"{key}.{name}" if key else str(name))


def _describe(section: type[Section], table: Mapping[str, Any], problem: Any) -> str:
    key = _key(table, problem["loc"], missing=problem["type"] == "missing")
    if problem["type"] == "extra_forbidden":
        return _unknown_key(section, key)
    if problem["type"] == "missing":
        meaning = getattr(fields(section).get(key), "description", None)
        return f"{key} is missing" + (f": {' '.join(meaning.replace('``', '').split())}" if meaning else "")
    reason = str(problem.get("ctx", {}).get("error", problem["msg"]))
    reason = "must be a table of keys" if problem["type"] in ("model_type", "dict_type") else reason
    reason = reason.replace("Input should be", "must be").replace("a valid integer", "a whole number")
    if isinstance(problem["input"], Mapping):
        return f"{key}: {reason}" if key else reason
    given = json.dumps(problem["input"], ensure_ascii=False, default=str)
    return f"{key} = {given if len(given) <= 80 else given[:77] + '...'}: {reason}"


def _key(table: Any, location: tuple[Any, ...], *, missing: bool) -> str:
    """The dotted key of an error, without the names that pydantic gives to the members of a union."""
    names = []
    for depth, part in enumerate(location, 1):
        if isinstance(table, list) and isinstance(part, int) and part < len(table):
            names.append(str(part + 1))
            table = table[part]
        elif isinstance(table, Mapping) and part in table:
            names.append(str(part))
            table = table[part]
        elif missing and depth == len(location):
            names.append(str(part))
    return ".".join(names)


def _unknown_key(section: type[Section], key: str) -> str:
    known = list(fields(section))
    parent, _, name = key.rpartition(".")
    pattern = ".".join("*" if part.isdecimal() else part for part in parent.split("."))
    siblings = [k.rpartition(".")[2] for k in known if k.rpartition(".")[0] == pattern]
    elsewhere = [k for k in known if k.rpartition(".")[2] == name or k.replace(".", "_") == name]
    close = difflib.get_close_matches(name.lower(), siblings, n=1, cutoff=0.85 if elsewhere else 0.75)
    if close or elsewhere:
        guess = f"{parent}.{close[0]}".lstrip(".") if close else " or ".join(elsewhere[:3])
        return f"unknown key {key}. Did you mean {guess}?"
    return f"unknown key {key}. {suggest(name, siblings) if siblings else suggest(key, known)}"
