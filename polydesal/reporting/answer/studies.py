"""What a calibration, a sweep or a front found."""

from __future__ import annotations

import re
from collections.abc import Iterator

from polydesal.reporting.answer.facts import Facts
from polydesal.reporting.labels import counted, key_words, listed, named, rounded, shown, typeset

_MOST_NAMED = 4
_ERRORS = ("prediction_error_", "prediction_rmse_", "fit_error_", "fit_rmse_", "rmse_")
"""How the metrics of a model's errors begin, the most telling kind first."""


def fit_errors(facts: Facts) -> list[tuple[str, str]]:
    """The metrics of the errors against measurements, each with the words for its signal."""
    for start in _ERRORS:
        names = [name for name in facts.metrics if name.startswith(start) and not name.endswith("_percent")]
        if names:
            return [(name, named(name.removeprefix(start))[0]) for name in names]
    return []


def calibration(facts: Facts) -> Iterator[str]:
    """The fitted values with their intervals, and the errors that are left."""
    noun = "run" if facts.has("fit_runs") else "point"
    table = facts.table("parameters", "key", "value", "unit", "lower_95", "upper_95")
    if table is not None:
        items = [
            f"{key_words(row.key)} {f'{rounded(row.value)} {typeset(row.unit)}'.strip()} "
            f"({rounded(row.lower_95)} to {rounded(row.upper_95)})"
            for row in table.fillna({"unit": ""}).itertuples()
        ]
        data = counted(facts.metrics[f"fit_{noun}s"], noun) if facts.has(f"fit_{noun}s") else "the data"
        yield f"a fit to {data} gives, with 95 % intervals, {listed(items, _MOST_NAMED)}."
    if errors := fit_errors(facts):
        held = facts.metrics.get(f"prediction_{noun}s")
        where = f"on {counted(held, noun)} held back" if held else "on those data"
        items = [f"{facts.change(name, facts.metrics[name])} in {signal}" for name, signal in errors]
        yield f"{where}, the {'RMS' if noun == 'run' else 'mean'} error is {listed(items, _MOST_NAMED)}."


def charted_metrics(facts: Facts) -> list[str]:
    """The metrics that a sweep's charts show."""
    panels = [panel for chart in facts.document.details.charts for panel in chart.panels]
    names = [panel.label if panel.kind == "tornado" else panel.y[-1] for panel in panels]
    return [name for name in dict.fromkeys(names) if name in facts.tables["points"]]


def sweep(facts: Facts) -> Iterator[str]:
    """Where each charted metric is least and greatest, and which key moves the first most."""
    points, metrics = facts.tables["points"], charted_metrics(facts)
    keys = list(points.loc[:, :"status"])[1:-1]
    varied = listed([named(key)[0] for key in keys], _MOST_NAMED)
    solved, total = facts.metrics["solved_points"], facts.metrics["total_points"]
    yield f"the sweep over {varied} solved {solved:,.0f} of {counted(total, 'point')}."

    def end(metric: str, row: int) -> str:
        place = [f"{named(key)[0]} {shown(points.at[row, key])} {named(key)[1]}".strip() for key in keys]
        where = ", ".join(place) if len(keys) <= 2 else f"point {points.at[row, 'point']}"
        return f"{facts.say(metric, points.at[row, metric])} ({where})"

    for name in metrics[:2]:
        low, high = points[name].idxmin(), points[name].idxmax()
        span = f"runs from {end(name, low)} to {end(name, high)}" if low != high else f"is {end(name, low)}"
        yield f"the {named(name)[0]} {span}."
    swings = facts.table("tornado", "metric", "key", "swing")
    if swings is not None and metrics and len(keys) > 1:
        for row in swings[swings["metric"] == metrics[0]].nlargest(1, "swing").itertuples():
            yield (
                f"the input that moves the {named(row.metric)[0]} most is {key_words(row.key)}, "
                f"by {facts.change(row.metric, row.swing)}."
            )


def fronts(facts: Facts) -> Iterator[str]:
    """The two ends of each front."""
    for chart in facts.document.details.charts:
        if not re.search(r"(^|_)front$", chart.name) or not chart.panels:
            continue
        panel = chart.panels[0]
        first, second, table = panel.y[0], panel.x, facts.tables[panel.table]
        if len(table) < 2:
            yield f"one design is best in both {named(first)[0]} and {named(second)[0]}."
            continue
        ends = table.sort_values(first, ascending=not (facts.maximized and first == facts.objective))
        near, far = ends.iloc[0], ends.iloc[-1]
        yield (
            f"along the {len(table)} designs of the front, taking the {named(second)[0]} from "
            f"{facts.say(second, near[second])} to {facts.say(second, far[second])} takes the "
            f"{named(first)[0]} from {facts.say(first, near[first])} to {facts.say(first, far[first])}."
        )
