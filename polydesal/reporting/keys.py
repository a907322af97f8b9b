"""The reference of case keys, generated from the plants' input models."""

from __future__ import annotations

import types
import typing
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal

from pydantic.fields import FieldInfo

from polydesal.flowsheets import PLANTS, forms
from polydesal.inputs import CaseInputs, Section, Unit
from polydesal.inputs.quantities import split_quantity
from polydesal.inputs.schema import fields
from polydesal.inputs.studies import SteadyInputs
from polydesal.reporting.document import as_written

COLUMNS = ("key", "default", "takes", "meaning")
_PLAIN = {bool: "true or false", int: "whole number", float: "number", str: "text"}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_INTRODUCTION = """\
# Case keys

`polydesal keys --markdown` generates this page from the input models; `polydesal keys med` prints one plant.
[Case files](case-files.md) explains the syntax. A quantity takes the unit shown, or any other of its kind.
`*` stands for a position in a list, from 1, or for a name of your own. A key without a default may be left
out unless it is marked required; each plant's page says which of those must be given together.
"""


def plant_keys(kind: str | None) -> dict[str, list[list[str]]]:
    """The rows of a plant's keys, and those of its transient form if it has one, by title."""
    return dict(_sections(_titled(kind)))


def markdown() -> str:
    """The manual's page. What several plants share stands once."""
    common = [("Every plant", CaseInputs), ("Every steady plant", SteadyInputs)]
    plants = [form for kind in sorted(PLANTS) for form in _titled(kind)]
    plants.sort(key=lambda plant: len(fields(plant[1])))  # each before those that contain it
    parts = [_INTRODUCTION]
    for title, rows in _sections([*common, *plants]):
        lines = [COLUMNS, ["---"] * len(COLUMNS), *([f"`{key}`", *rest] for key, *rest in rows)]
        cells = ([cell.replace("|", "\\|") for cell in line] for line in lines)
        parts.append(f"## {title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in cells))
    return "\n".join(parts)


def _titled(kind: str | None) -> list[tuple[str, type[Section]]]:
    titles = [f"{str(kind).strip().lower()}{ending}" for ending in ("", ", over time")]
    return [(title, form.inputs_class()) for title, form in zip(titles, forms(kind), strict=False)]


def _sections(models: Iterable[tuple[str, type[Section]]]) -> Iterator[tuple[str, list[list[str]]]]:
    """A table that came before is only referred to, and so are the keys of a plant that this one extends."""
    shown: dict[Any, str] = {}
    listed: list[tuple[str, type[Section]]] = []
    for title, model in models:
        bases = [(name, base) for name, base in listed if issubclass(model, base)]
        inherited = {(key, repr(field)) for _, base in bases for key, field in fields(base).items()}
        rows = [["...", "", "", f"The keys of {name}."] for name, _ in bases if not name.startswith("Every")]
        hidden: tuple[str, ...] = ()
        for key, field in fields(model).items():
            if (key, repr(field)) in inherited or key.startswith(hidden):
                continue
            table = _table_of(field.annotation)
            meaning = _words(field.description or (table and table.__doc__))
            if table in shown and len(fields(table)) > 2:
                meaning, hidden = f"{meaning} Keys as in {shown[table]}.", (*hidden, f"{key}.")
            elif table is not None:
                shown[table] = f"`{key}` of {title[0].lower()}{title[1:]}"
            rows.append([key, _default(field), _takes(field.annotation, field.metadata), meaning])
        listed.append((title, model))
        yield title, rows


def _table_of(annotation: Any) -> Any:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_table_of, typing.get_args(annotation))), None)


def _words(text: str | None) -> str:
    return " ".join((text or "").replace("``", "`").split())


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    empty = field.default_factory is not None or field.default in (None, "", {}, [], ())
    return "" if empty else f"`{as_written(field.default)}`"


def _takes(annotation: Any, marks: Iterable[Any] = ()) -> str:
    marks = [inner for mark in marks for inner in getattr(mark, "metadata", [mark])]
    origin, members = typing.get_origin(annotation), typing.get_args(annotation)
    if unit := next((mark for mark in marks if isinstance(mark, Unit)), None):
        kind = (
            "number or %" if unit.units == ("",) else f"`{split_quantity(unit.example)[1] or unit.units[0]}`"
        )
        return f"{kind}, {unit.allowed}" if unit.allowed else kind
    if origin is Annotated:
        return _takes(members[0], [*marks, *members[1:]])
    if origin in (typing.Union, types.UnionType):
        return "; or ".join(dict.fromkeys(_takes(m, marks) for m in members if m is not type(None)))
    if origin is Literal:
        return ", ".join(f"`{as_written(choice)}`" for choice in members)
    if origin in (list, tuple, dict):
        inner = _takes(members[-1] if origin is dict else members[0])
        return f"{'named entries' if origin is dict else 'list'}{f', each {inner}' if inner else ''}"
    if _table_of(annotation):
        return "table"
    bounds = [
        f"{word} {getattr(mark, b):g}" for mark in marks for b, word in _BOUNDS.items() if hasattr(mark, b)
    ]
    return ", ".join(filter(None, [_PLAIN.get(annotation, ""), " and ".join(bounds)]))
