"""The exergy analysis of a day that repeats, on the day's mean flows."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pyomo.core.base.block import BlockData
from pyomo.environ import value

from polydesal.costing.base import HOURS_PER_YEAR, PlantCosting
from polydesal.errors import InputError
from polydesal.exergy.analysis import Subject
from polydesal.exergy.mean import mean_structure
from polydesal.flowsheets.core.assembly import TIME
from polydesal.flowsheets.core.day.plant import Run


def day_subject(run: Run) -> Subject:
    """What to analyse. The stores end as they began, so what enters one and does not leave is destroyed."""
    if not run.repeats:
        raise InputError(
            "the exergy analysis needs a day that repeats: use simulate or optimize, not control"
        )
    day, economics = run.flowsheet, run.flowsheet.inputs.economics
    settings = day.inputs.exergy.model_copy(update={"outlets": day.outlets() | day.inputs.exergy.outlets})

    def steps() -> Iterator[None]:
        yield from map(day.equations.system.load, run.points)

    structure = mean_structure(day.topology, TIME, settings, steps)
    life = economics.lifetime * economics.availability * HOURS_PER_YEAR
    return Subject(day.topology, TIME, settings, life, _costing(run), structure=structure)


def _costing(run: Run) -> BlockData | None:
    """The design's capital and standing bills, with the stores and the day's running costs, on the step."""
    day, step = run.flowsheet, run.flowsheet.step
    designed = day.design.fs.component("costing")
    if designed is None:
        return None

    def twin(unit: Any) -> Any:
        return None if unit is None else step.model.find_component(unit.name) or step.fs

    step.fs.del_component("day_costing")
    costing = step.fs.day_costing = PlantCosting()
    costing.set_economics(day.inputs.economics)
    volumes = day.equations.sizes_at(run.points[0])
    capital = [(item, twin(unit), value(unit.costing.capital_cost)) for item, unit in designed.capital_items]
    capital += [("stores", size.store, size.unit_cost * volumes[key]) for key, size in step.sizes.items()]
    for item, unit, usd in capital:
        unit.del_component("costing")
        costing.add_capital(unit, usd, item)
    costing.estimate()
    owners = {item: twin(unit) for item, _, unit in designed.bill_entries}
    for item, usd, unit in designed.bill_entries:
        if item not in step.bills:
            costing.add_bill(item, value(usd), twin(unit))
    for item, usd in day.equations.bills(run.points).items():
        if item not in step.site_bills:
            costing.add_bill(item, usd * costing.operating_hours(), owners.get(item))
    return costing
