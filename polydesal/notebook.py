"""Sliders that solve a plant again as they move, for Jupyter."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from polydesal import aliases
from polydesal.errors import InputError, PolydesalError
from polydesal.inputs import convert
from polydesal.inputs.keys import flatten, suggest
from polydesal.inputs.quantities import split_quantity
from polydesal.inputs.schema import find_field, is_whole, unit_of
from polydesal.optimization.sweep.plan import Axis, read_axis
from polydesal.plant import Plant
from polydesal.records import Details
from polydesal.reporting import markup
from polydesal.reporting.answer import Facts
from polydesal.reporting.document import Document, Origin
from polydesal.reporting.labels import typeset
from polydesal.result import Result

_MOST_SLIDERS = 8


def explore(
    plant: Plant,
    ranges: Mapping[str, Any] | None = None,
    /,
    *,
    metrics: Sequence[str] = (),
    chart: str | None = None,
    solver: str | None = None,
    **keys: Any,
) -> Explorer:
    """Sliders for case keys, each given as ``(lowest, highest)`` or as a list of choices.

    Without any, they cover the keys that the case states and that need no new model. ``metrics`` picks the
    figures to show, and ``chart`` one of the result's charts. The plant passed in is left as it is.
    """
    plant = plant.replace()
    given = flatten({**(ranges or {}), **keys}) or _usual_ranges(plant)
    axes = [read_axis(plant.case, plant.inputs, key, span, sampling=True) for key, span in given.items()]
    return Explorer(plant, axes, metrics, chart, solver)


class Explorer:
    """``plant`` and ``result`` follow the ``sliders``. The result is None while they give no plant."""

    def __init__(
        self, plant: Plant, axes: list[Axis], metrics: Sequence[str], chart: str | None, solver: str | None
    ) -> None:
        try:
            import ipywidgets
        except ImportError:
            raise InputError(
                'explore needs ipywidgets: install polydesal with its "notebook" extra'
            ) from None
        self.plant = plant
        self.result: Result | None = None
        self._axes, self._metrics, self._chart, self._solver = axes, metrics, chart, solver
        written, live = _written(plant), plant.live_keys()
        self.sliders = {
            axis.key: _slider(ipywidgets, axis, written.get(axis.key), axis.key in live and chart is None)
            for axis in axes
        }
        self._output = ipywidgets.HTML()
        self.widget = ipywidgets.VBox([*self.sliders.values(), self._output])
        self._solve()
        for slider in self.sliders.values():
            slider.observe(self._solve, "value")

    def _solve(self, _change: Any = None) -> None:
        changes = {axis.key: _setting(axis, self.sliders[axis.key].value) for axis in self._axes}
        try:
            self.result = self.plant.update(changes).simulate(solver=self._solver)
        except PolydesalError as error:
            self.result, view = None, markup.warning_list([f"{error.label}: {error}"])
        else:
            view = self._view(self.result)
        self._output.value = markup.notebook_view("", view)

    def _view(self, result: Result) -> str:
        for name in self._metrics:
            if name not in result.metrics:
                raise InputError(f"there is no metric {name}. {suggest(name, result.metrics)}")
        # Only a case with a currency of its own pays for making the tables at every move.
        details = result.details if "money" in result.case.data else Details()
        facts = Facts(Document(result.case, result.to_dict(), details, Origin()))
        view = markup.tiles(facts.figure(name) for name in self._metrics or aliases.current(result.metrics))
        if self._chart is not None:
            from polydesal.reporting.plots import png

            view += markup.image(png(result.plot(self._chart), dpi=90), self._chart)
        return view + markup.warning_list(result.warnings)

    def _repr_mimebundle_(self, **options: Any) -> Any:
        return self.widget._repr_mimebundle_(**options)


def _written(plant: Plant) -> dict[str, Any]:
    return plant.inputs.defaults() | flatten(plant.case.data)


def _setting(axis: Axis, position: Any) -> Any:
    return f"{position:.10g} {axis.unit}" if axis.sampled and axis.unit else position


def _slider(widgets: Any, axis: Axis, present: Any, live: bool) -> Any:
    """It solves while it is dragged if that is quick, and otherwise when it is let go."""
    looks = {
        "description": f"{axis.key} [{typeset(axis.unit)}]" if axis.sampled and axis.unit else axis.key,
        "continuous_update": live,
        "style": {"description_width": "20em"},
        "layout": {"width": "48em", "max_width": "98%"},
    }
    if not axis.sampled:
        start = present if present in axis.values else axis.values[0]
        return widgets.SelectionSlider(options=[(str(v), v) for v in axis.values], value=start, **looks)
    low, high = sorted(axis.number(end) or 0 for end in axis.values)
    start = axis.number(present)
    start = (low + high) / 2 if start is None else min(max(start, low), high)
    if axis.whole:
        return widgets.IntSlider(start, min=low, max=high, **looks)
    step = 10.0 ** math.floor(math.log10((high - low) / 50 or 1))
    return widgets.FloatSlider(start, min=low, max=high, step=step, readout_format=".4g", **looks)


def _usual_ranges(plant: Plant) -> dict[str, tuple[Any, Any]]:
    live = plant.live_keys()
    ranges: dict[str, tuple[Any, Any]] = {}
    for key, entry in flatten(plant.case.data).items():
        if key in live and not key.startswith("limits.") and len(ranges) < _MOST_SLIDERS:
            with suppress(ValueError):
                ranges[key] = _around(plant, key, *split_quantity(entry))
    if not ranges:
        raise InputError('name the keys to explore, as in explore(plant, {"key": (lowest, highest)})')
    return ranges


def _around(plant: Plant, key: str, number: float, unit: str) -> tuple[Any, Any]:
    """A quarter either way, or 10 K for a temperature; less where the case would be refused."""
    field = find_field(type(plant.inputs), key)
    kind = unit_of(field)
    absolute = kind is not None and kind.units == ("K",) and not kind.difference
    reach = convert(10.0, "K", unit, difference=True) if absolute else abs(number) / 4 or 1.0

    def written(end: float) -> Any:
        return round(end) if is_whole(field) else f"{end:.10g} {unit}" if unit else end

    def farthest(sign: int) -> Any:
        for share in (1, 0.5, 0.2, 0.1):
            end = written(float(f"{number + sign * share * reach:.3g}"))
            with suppress(InputError):
                plant.replace({key: end})
                return end
        return written(number)

    return farthest(-1), farthest(1)
