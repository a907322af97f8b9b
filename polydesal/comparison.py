"""Results side by side."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from polydesal.errors import InputError
from polydesal.inputs import FORMAT
from polydesal.reporting import comparison_page
from polydesal.reporting.differences import Differences
from polydesal.result import Result, open_result


def compare(*results: Result | str | os.PathLike[str], names: list[str] | None = None) -> Comparison:
    """Two or more results side by side, each against the first. Nothing is solved.

    Args:
        results: Each a ``Result``, or a folder that ``save`` or ``--out`` wrote.
        names: What to call them. By default a folder's name, or the name of a result's case.
    """
    if len(results) < 2:
        raise InputError(f"compare needs at least two results, and got {len(results)}")
    for result in results:
        if not isinstance(result, Result | str | os.PathLike):
            raise InputError(f"compare takes results or their folders, not a {type(result).__name__}")
    if names is not None and not len(results) == len(names) == len(set(map(str, names))):
        raise InputError(f"compare needs {len(results)} different names, one for each result, not {names}")
    opened = [result if isinstance(result, Result) else open_result(result) for result in results]
    return Comparison(dict(zip(map(str, names or _names(results)), opened, strict=True)))


class Comparison:
    """What differs between results. Each table has a column for each result, and a row for what differs.

    Attributes:
        results: Each ``Result``, by its name.
        inputs: The case keys that differ, defaults included. The same quantity in another unit does not
            differ, and data files are compared by their content.
        design: The chosen keys that differ.
        metrics: The metrics that moved, with money in dollars. One that a result lacks is NaN there.
        costs: The items of the annual cost that moved, in dollars a year.
    """

    def __init__(self, results: dict[str, Result]) -> None:
        self.results = results
        self._found = found = Differences({name: r._document(brief=True) for name, r in results.items()})
        self.inputs, self.design, self.metrics, self.costs = (
            found.inputs,
            found.design,
            found.metrics,
            found.costs,
        )

    def answer(self) -> str:
        """A few sentences on what moved, and what was changed to move it."""
        return "\n".join(f"{title}. {text}" for title, text in comparison_page.sentences(self._found).items())

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints. Each row is a list with an entry for each result."""
        tables = {"inputs": self.inputs, "design": self.design, "metrics": self.metrics, "costs": self.costs}
        rows = {
            name: dict(
                zip(table.index, json.loads(table.to_json(orient="values", double_precision=15)), strict=True)
            )
            for name, table in tables.items()
        }
        notes = self._found.cautions()
        return {"format": FORMAT, "status": "ok", "results": list(self.results), **rows, "warnings": notes}

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write ``comparison.html`` in a folder, or the page itself if the path ends in ``.html``."""
        return comparison_page.save(self._found, Path(folder).expanduser())

    def _repr_html_(self) -> str:
        return comparison_page.notebook_view(self._found)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.results)}: {len(self.inputs)} inputs differ>"


def _names(results: tuple[Result | str | os.PathLike[str], ...]) -> list[str]:
    """As little of each path as tells it from the others. Twins are numbered."""
    paths = []
    for result in results:
        path = Path(result.case.name) if isinstance(result, Result) else Path(result).expanduser().resolve()
        paths.append((path.parent if path.name == "result.json" else path).parts or ("result",))
    depth = next(n for n in range(1, 999) if len({path[-n:] for path in paths}) == len(set(paths)))
    names = ["/".join(path[-depth:]) for path in paths]
    return [f"{name} ({index})" if names.count(name) > 1 else name for index, name in enumerate(names, 1)]
