"""Results side by side, in sentences and tables: for the terminal, for a notebook, and as a page."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from polydesal.errors import InputError
from polydesal.records import Chart, Panel
from polydesal.reporting import markup
from polydesal.reporting.answer import Facts
from polydesal.reporting.answer.facts import key_value
from polydesal.reporting.answer.figures import key_figures
from polydesal.reporting.differences import MOVED, Differences
from polydesal.reporting.folder import replace_files
from polydesal.reporting.labels import (
    capitalized,
    counted,
    key_words,
    listed,
    named,
    percent,
    rounded,
    setting,
    typeset,
    words,
)
from polydesal.reporting.tables import as_given

PAGE = "comparison.html"
_MARK = '<meta name="generator" content="polydesal compare">\n'
_COSTS = ("annual_cost_usd", "running_cost_usd_day")
_MOST_NAMED, _ABSENT = 3, "\N{EN DASH}"


@dataclass(frozen=True)
class Grid:
    """A table of text. ``numeric`` says of each column whether it is set to the right."""

    heads: list[str]
    rows: list[list[str]]
    numeric: list[bool]


def sentences(found: Differences) -> dict[str, str]:
    """For each later result: its main metric against the first's, what moved most, and what was changed."""
    first, *others = found.documents
    texts = {f"{name} against {first}": _against(found, first, name) for name in others}
    return {title: " ".join(map(capitalized, text)) for title, text in texts.items()}


def grids(found: Differences) -> dict[str, Grid]:
    """The tables by their titles. The leading metrics stand apart from the others."""
    leading = [name for name in _leading(found) if name in found.metrics.index]
    rest = found.metrics.drop(leading)
    costs = found.costs
    if len(costs):
        total = found.all_costs.sum(min_count=1).to_frame("all items").T
        costs = pd.concat([costs, total]) * found.money.per_usd
    cost_rows = {capitalized(words(item)): (row.tolist(), "") for item, row in costs.iterrows()}
    return {
        "Inputs that differ": _changed_inputs(found),
        "Key figures that moved": _figures(found, found.metrics.loc[leading]),
        "Choices that differ": _changed_design(found),
        "Costs that moved": _numbers(found, f"{found.money.currency} a year", cost_rows),
        "Other figures that moved": _figures(found, rest),
    }


def notebook_view(found: Differences) -> str:
    """The page's sentences and tables."""
    parts = (markup.folded(title, _table(grid), opened=True) for title, grid in grids(found).items())
    return markup.notebook_view("", _top(found), *parts)


def save(found: Differences, target: Path) -> Path:
    """Write the page, over an earlier one but over nothing else."""
    path = target if target.suffix.lower() in (".html", ".htm") else target / PAGE
    bodies = {title: _table(grid) for title, grid in grids(found).items()}
    bodies["Costs that moved"] = _cost_chart(found) + bodies["Costs that moved"]
    bodies["The results"] = "".join(
        f'<h3 dir="auto">{markup.text(name)}</h3>'
        + markup.note(f"{document.title} (polydesal {document.versions.get('polydesal', '')})")
        + markup.tiles(key_figures(found.facts[name]))
        + markup.warning_list(document.summary["warnings"])
        for name, document in found.documents.items()
    )
    title = f"Comparison of {listed(list(found.documents), 4)}"
    page = markup.whole_page(title, _top(found) + markup.sections(bodies), head=_MARK)
    try:
        ours = _MARK.encode() in path.read_bytes()[:1000]
    except OSError:
        ours = False
    if path.is_file() and not ours:
        raise InputError(f"{path} is not from an earlier comparison; move it or choose another place")
    replace_files(path.parent, {path.name: page.encode()}, {path.name: ""} if ours else {})
    return path


def _top(found: Differences) -> str:
    answer = markup.paragraphs(sentences(found))
    return markup.note(found.money.statement()) + answer + markup.warning_list(found.cautions())


def _table(grid: Grid) -> str:
    return markup.grid([(head, "") for head in grid.heads], grid.rows, grid.numeric)


def _leading(found: Differences) -> list[str]:
    return list(dict.fromkeys(figure.name for facts in found.facts.values() for figure in key_figures(facts)))


def _against(found: Differences, first: str, name: str) -> Iterator[str]:
    base, other = found.facts[first], found.facts[name]
    shared = [n for n in (*_leading(found), *_COSTS, *base.metrics) if base.has(n) and other.has(n)]
    pairs = found.metrics[[first, name]].dropna()
    moved = pairs.index[(pairs[name] - pairs[first]).abs() > MOVED * pairs.abs().max(axis=1)]
    main = next((metric for metric in shared if metric in moved), None)
    if main is None:
        yield "the figures that both have are the same." if shared else "they have no figure in common."
    else:
        if main != shared[0]:
            yield f"the {named(shared[0])[0]} is the same, {base.say(shared[0])}."
        yield _moved(base, other, main)
    shifts = (found.costs[name] - found.costs[first]).dropna()
    shifts = shifts[shifts.abs() > MOVED * found.costs[first].abs()[shifts.index]]
    if len(shifts):
        largest = shifts[shifts.abs().nlargest(_MOST_NAMED).index]
        items = [
            f"{words(item)} ({'+' * bool(usd > 0)}{base.say('cost_usd', usd)})"
            for item, usd in largest.items()
        ]
        yield f"of the annual cost, {listed(items)} moved{' most' * (len(shifts) > len(items))}."
    changed = found.changed_inputs([first, name])
    if len(changed) > _MOST_NAMED:
        yield f"{len(changed)} inputs differ."
    else:
        items = [
            f"{key_words(k)} ({_entry(a, 'not set')} to {_entry(b, 'not set')})"
            for k, (a, b) in changed.iterrows()
        ]
        yield f"they differ in {listed(items)}." if items else "their inputs are the same."
    counts = [len(facts.document.summary["warnings"]) for facts in (other, base)]
    if any(counts):
        yield f"it has {counted(counts[0], 'warning')}, against {counts[1]}."


def _moved(base: Facts, other: Facts, metric: str) -> str:
    old, new = base.metrics[metric], other.metrics[metric]
    size = percent(abs(new / old - 1)) if _has_ratio(metric, old, new) else base.change(metric, new - old)
    text = f"the {named(metric)[0]} is {size} {'higher' if new > old else 'lower'}: "
    text += f"{other.say(metric)} against {base.say(metric)}."
    gap = max(facts.metrics.get("optimality_gap", 0.0) for facts in (base, other))
    if metric == "annual_cost_usd" and abs(new - old) < gap * max(abs(old), abs(new)):
        text += (
            f" That is within the optimality gap of {percent(gap)}, so it does not prove which is cheaper."
        )
    return text


def _has_ratio(metric: str, old: float, new: float) -> bool:
    """A change from zero or across it, or of a temperature in degrees, is no percentage."""
    return old > 0 and new >= 0 and not named(metric)[1].startswith("°")


def _entry(entry: object, absent: str) -> str:
    return typeset(as_given(entry)) if isinstance(entry, str) else absent


def _changed_inputs(found: Differences) -> Grid:
    rows = []
    for key, entries in found.inputs.iterrows():
        cells = [_entry(entry, _ABSENT) for entry in entries]
        if len(set(cells)) < entries.nunique(dropna=False):  # some differ only in later digits
            cells = [entry or _ABSENT for entry in entries]
        marked = [
            c + " (default)" * found.is_default(n, key) for n, c in zip(entries.index, cells, strict=True)
        ]
        rows.append([capitalized(key_words(key)), *marked, key])
    return Grid(["Input", *found.inputs, "Key"], rows, [False] * (2 + len(found.documents)))


def _changed_design(found: Differences) -> Grid:
    """A result that did not choose a key shows what its case gave."""

    def cell(key: str, entry: object) -> str:
        try:
            return key_value(key, json.loads(entry)) if isinstance(entry, str) else _ABSENT
        except ValueError:
            return setting(entry)

    rows = [[capitalized(key_words(k)), *(cell(k, e) for e in row)] for k, row in found.design.iterrows()]
    return Grid(["Chosen", *found.design], rows, [False] + [True] * len(found.documents))


def _figures(found: Differences, table: pd.DataFrame) -> Grid:
    rows = {}
    for metric, values in table.iterrows():
        unit = found.money.unit(metric)
        label = capitalized(named(metric)[0]) + (unit and f" [{unit}]")
        rows[label] = ((values * found.money.factor(metric)).tolist(), metric)
    return _numbers(found, "Figure", rows)


def _numbers(found: Differences, head: str, rows: dict[str, tuple[list[float], str]]) -> Grid:
    """After each later result, its change from the first."""
    first, *others = found.documents
    lines = []
    for label, ((old, *later), metric) in rows.items():
        cells = [label, rounded(old) or _ABSENT]
        for new in later:
            cells += [rounded(new) or _ABSENT, _change(metric, old, new)]
        lines.append(cells)
    heads = [head, first, *(text for name in others for text in (name, "change"))]
    return Grid(heads, lines, [False] + [True] * (len(heads) - 1))


def _change(metric: str, old: float, new: float) -> str:
    if not math.isfinite(new - old) or math.isclose(old, new, rel_tol=MOVED):
        return ""
    return "+" * bool(new > old) + (
        percent(new / old - 1) if _has_ratio(metric, old, new) else rounded(new - old)
    )


def _cost_chart(found: Differences) -> str:
    from polydesal.reporting import plots

    costs = found.all_costs.dropna(axis="columns", how="all")
    costs = costs[(costs.abs() >= 0.5).any(axis=1)]
    if len(costs.columns) < 2 or costs.empty or found.costs.empty:
        return ""
    ranked = costs.loc[costs.abs().max(axis=1).sort_values(ascending=False).index].rename_axis("item")
    table = ranked.stack().rename("annual_cost_usd").rename_axis(["item", "result"]).reset_index()
    currency = pd.DataFrame([{"currency": found.money.currency, "per_usd": found.money.per_usd}])
    chart = Chart(
        "costs", "Annual cost by item", [Panel("costs", "item", ["annual_cost_usd"], "bar", group="result")]
    )
    return markup.image(plots.png(plots.figure(chart, {"costs": table, "currency": currency})), chart.title)
