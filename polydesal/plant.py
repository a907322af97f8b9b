"""The Python interface: load a case, change it, run a study."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pyomo.environ import ConcreteModel

from polydesal import registry
from polydesal.errors import InputError
from polydesal.flowsheets import flowsheet_class
from polydesal.flowsheets.core import SteadyFlowsheet
from polydesal.flowsheets.core.day import DayFlowsheet
from polydesal.flowsheets.core.edits import Watch
from polydesal.flowsheets.core.rules import Rule, rule_name
from polydesal.flowsheets.core.streams import plain_links
from polydesal.inputs import Case, CaseInputs
from polydesal.inputs.keys import flatten
from polydesal.inputs.money_tables import money_tables
from polydesal.inputs.plausible import implausible
from polydesal.inputs.schema import find_field
from polydesal.inputs.tables.summary import DataRead
from polydesal.optimization.measurements import read_measurements
from polydesal.optimization.sweep.plan import make_plan
from polydesal.optimization.sweep.run import Sweep
from polydesal.optimization.sweep.summary import summarize
from polydesal.optimization.sweep.worker import Job
from polydesal.records import Details
from polydesal.reporting import page, saved
from polydesal.reporting.document import Origin
from polydesal.result import Result, SweepResult
from polydesal.solver import use_solver
from polydesal.solver.clock import solver_seconds


def load(
    case: str | os.PathLike[str] | Mapping[str, Any], changes: Mapping[str, Any] | None = None, /, **keys: Any
) -> Plant:
    """The plant of a case file, a bundled case or a mapping, with any changes as for ``Plant.replace``."""
    return changed_plant(Case.open(case), [{**(changes or {}), **keys}])


def changed_plant(case: Case, changes: Sequence[Mapping[str, Any]], rules: Sequence[Rule] = ()) -> Plant:
    """The plant after each change in turn. A misspelt removal is refused: it would leave the key in place."""
    absent = []
    for change in changes:
        absent += [
            key
            for key, entry in flatten(change).items()
            if entry is None and case.changed({key: None}) == case
        ]
        case = case.changed(change)
    plant = Plant(case, rules)
    for key in absent:
        find_field(type(plant.inputs), key)
    return plant


def _with_data_read(make_details: Callable[[], Details], read: DataRead) -> Details:
    details = make_details()
    return replace(details, tables=details.tables | {"data_read": read.table()}) if read.columns else details


def _with_money(make_details: Callable[[], Details], inputs: CaseInputs) -> Details:
    details = make_details()
    stated = {} if "currency" in details.tables else money_tables(inputs.money, {"": inputs})
    return replace(details, tables=details.tables | stated)


def _in_a_worker(
    calls: Mapping[str, tuple[type, dict[str, Any]]], rules: Sequence[Rule], case: Case
) -> Plant:
    """The plant of a sweep's point, in a process that may not have run the user's script."""
    for name, (kind, options) in calls.items():
        registry.register(name, kind, **options)
    return Plant(case, rules)


class Plant:
    """A checked case, with the studies that can be run on it. Each takes ``solver``, as ``--solver`` does."""

    def __init__(self, case: Case, rules: Sequence[Rule] = ()) -> None:
        self.case = case
        for name, fault in registry.load_installed().items():
            if name in case.data or name == case.data.get("plant"):
                raise InputError(f"{name} is installed, but {fault}")
        kind = flowsheet_class(case.data)
        if rules and not kind.honours_rules:
            raise InputError(f"a {kind.__name__} cannot be customised: its class does not apply such rules")
        began = time.perf_counter()
        self._flowsheet = self._last_solved = kind(kind.inputs_class().check(case.data))
        self._flowsheet.rules = tuple(rules)
        self._reading_s = time.perf_counter() - began
        self._watch, self._shown = Watch(), None

    @property
    def inputs(self) -> Any:
        """The checked inputs, defaults included."""
        return self._flowsheet.inputs

    @property
    def model(self) -> ConcreteModel:
        """The IDAES model, holding the solution of the last study. Studies refuse edits of it."""
        if self._shown is None:
            self._shown = self._watch.hand_out(lambda: self._last_solved.model)
        return self._shown

    def replace(self, changes: Mapping[str, Any] | None = None, /, **keys: Any) -> Plant:
        """A new plant with some keys changed: ``replace({"seawater.temperature": "20 degC"}, effects=6)``.

        None removes a key.
        """
        self._watch.refuse_edits()
        return changed_plant(self.case, [{**(changes or {}), **keys}], self._flowsheet.rules)

    def customize(self, function: Rule) -> Plant:
        """A new plant, whose studies call ``function(fs, metrics)`` on every model that they build.

        ``fs`` is the IDAES flowsheet, and ``metrics`` holds the Pyomo expression of each metric by name. The
        function may add constraints, variables and an objective to ``fs``, and entries to ``metrics``.
        An optimiser keeps to the constraints, and a simulation checks them.
        """
        self._watch.refuse_edits()
        if not callable(function):
            raise InputError(f"customize takes a function of (fs, metrics), not {function!r}")
        return Plant(self.case, [*self._flowsheet.rules, function])

    def update(self, changes: Mapping[str, Any] | None = None, /, **keys: Any) -> Plant:
        """Change this plant in place, keeping its compiled model wherever the structure stays the same."""
        other = self.replace(changes, **keys)
        if type(other._flowsheet) is not type(self._flowsheet) or not self._flowsheet.update(other.inputs):
            self._flowsheet = other._flowsheet
        self.case, self._last_solved, self._reading_s = other.case, self._flowsheet, other._reading_s
        self._after_own_changes()
        return self

    def rated(self) -> Plant:
        """Solve this design, and give the plant as built: its equipment fixed, its output a result."""
        self.simulate()
        return self.replace(self._flowsheet.rating_changes())

    def dynamic(self, **scenario: Any) -> Plant:
        """This design as a plant with holdup, run through time. The keys are those of ``[scenario]``."""
        return self.replace(scenario=scenario or self.case.data.get("scenario", {}))

    def require_steady(self) -> None:
        """Refuse a plant that has no exergy analysis, before any time is spent on solving it."""
        if not isinstance(self._flowsheet, SteadyFlowsheet | DayFlowsheet):
            raise InputError(
                f"the exergy analysis needs a steady plant, and {self.case.name} runs over time; "
                "use a case without a demand series, a [scenario] or a [controller]"
            )

    def check(self, data: str | os.PathLike[str] | None = None) -> DataRead:
        """How the case's files, and any measurements in ``data``, are read. Nothing is solved."""
        read = self._flowsheet.data_read()
        if data is not None:
            if isinstance(self._flowsheet, SteadyFlowsheet):
                measured = read_measurements(Path(data), self._flowsheet).summary()
            else:
                measured = self._flowsheet.measurements_read(Path(data))
            read = DataRead(read.columns + measured.columns, read.warnings + measured.warnings)
        return DataRead(read.columns, implausible(self.case.data) + read.warnings)

    def simulate(self, *, solver: str | None = None) -> Result:
        """The steady state, or the transient if the case has a scenario."""
        return self._run("simulate", solver)

    def optimize(
        self,
        objective: str | None = None,
        *,
        vary: Mapping[str, Sequence[Any]] | None = None,
        maximize: bool = False,
        solver: str | None = None,
    ) -> Result:
        """The least-cost plant. ``objective`` (a metric) and ``vary`` replace the case's own."""
        self._watch.refuse_edits()
        changes: dict[str, Any] = {}
        if objective is not None:
            changes["optimize.minimize"] = None if maximize else objective
            changes["optimize.maximize"] = objective if maximize else None
        if not changes and vary is None:
            return self._run("optimize", solver)
        case = self.case if vary is None else self.case.changed({"optimize.vary": None})
        study = Plant(
            case.changed(changes | ({} if vary is None else {"optimize.vary": vary})), self._flowsheet.rules
        )
        result = study._run("optimize", solver)
        self._last_solved, self._shown = study._last_solved, None
        return result

    def control(self, *, solver: str | None = None) -> Result:
        """The closed loop, or the rolling-horizon dispatch."""
        return self._run("control", solver)

    def calibrate(self, data: str | os.PathLike[str], *, solver: str | None = None) -> Result:
        """Fit the keys of ``calibration.parameters`` to measured points, or to a dynamic plant's logs."""
        return self._run("calibrate", solver, Path(data))

    def sweep(
        self,
        vary: Mapping[str, Any] | None = None,
        /,
        *,
        study: str = "simulate",
        samples: int | None = None,
        seed: int = 0,
        metrics: Sequence[str] = (),
        exergy: bool = False,
        jobs: int | None = None,
        scheduler: str | None = None,
        out: str | os.PathLike[str] | None = None,
        solver: str | None = None,
        **keys: Any,
    ) -> SweepResult:
        """A study at every combination of the values given: ``sweep(effects=range(4, 11))``.

        With ``samples``, a Latin hypercube over ranges given as ``(lowest, highest)``. ``metrics`` are those
        to chart. ``out`` saves the result there, and lets the same call resume after an interruption.
        """
        self._watch.refuse_edits()
        began, folder = time.perf_counter(), None if out is None else Path(out).expanduser()
        plan = make_plan(self.case, self.inputs, {**(vary or {}), **keys}, samples, seed)
        metrics = [metrics] if isinstance(metrics, str) else metrics
        rules, named = (
            self._flowsheet.rules,
            {*self.case.data, self.case.data["plant"], *(a.key.split(".")[0] for a in plan.axes)},
        )
        used = {name: call for name, call in registry.registered.items() if name in named}
        make = partial(_in_a_worker, used, rules)
        sweep = Sweep(
            Job(make, self.case, study, solver, exergy),
            plan,
            folder,
            [*rules, *(kind for kind, _ in used.values())],
        )
        registry.find_study(study, self._flowsheet)  # raises for one that does not apply
        if exergy:
            self.require_steady()
        if folder is not None:
            saved.check_folder(folder, "sweep")
        with use_solver(solver):  # raises at once for one that is missing
            outcomes = sweep.run(self.live_keys(), metrics, jobs, scheduler)

        timing = {name: sum(point["timing"][name] for point in outcomes) for name in ("build_s", "solve_s")}
        timing["total_s"] = time.perf_counter() - began
        options = [*plan.options(), "--study", study, *(f"--metric={name}" for name in metrics)]
        origin = self._origin(solver, options + ["--exergy"] * exergy)
        summary = summarize(plan, outcomes, metrics)
        if "money" in self.case.data:
            summary.make_details = partial(_with_money, summary.make_details, self.inputs)
        result = SweepResult(summary, self.case, timing, origin, outcomes)
        if folder is not None and result.status == "solved":
            result.save(folder)
        sweep.journal.discard()
        return result

    def live_keys(self) -> list[str]:
        """The keys of a steady plant that ``update`` changes without building a new model."""
        return list(self._flowsheet.specified) if isinstance(self._flowsheet, SteadyFlowsheet) else []

    def _after_own_changes(self) -> None:
        self._watch.accept()
        self._shown = None

    def _origin(self, solver: str | None, options: Sequence[str] = (), data: Path | None = None) -> Origin:
        chosen = [f"--solver={solver}"] if solver else []
        return Origin(
            self.inputs.defaults(),
            [*options, *chosen],
            data and data.absolute(),
            customized=[rule_name(rule) for rule in self._flowsheet.rules],
        )

    def _run(self, study: str, solver: str | None, *arguments: Any) -> Result:
        function = registry.find_study(study, self._flowsheet)
        began, solving_before = time.perf_counter(), solver_seconds()
        self._watch.refuse_edits()
        try:
            with use_solver(solver):
                record = function(self.case, self._flowsheet, *arguments)
        finally:
            self._after_own_changes()
        total, solving = time.perf_counter() - began + self._reading_s, solver_seconds() - solving_before
        self._last_solved, self._reading_s = record.source or self._flowsheet, 0.0
        record = replace(record, warnings=implausible(self.case.data) + record.warnings)
        if self.case.files():
            record.make_details = partial(_with_data_read, record.make_details, self._flowsheet.data_read())
        if "money" in self.case.data:
            record.make_details = partial(_with_money, record.make_details, self.inputs)
        if self.inputs.money.cost_year is not None and isinstance(self._flowsheet, SteadyFlowsheet):
            record.warnings.append(
                "money.cost_year converts the table default_costs; a cost law that has no key, such as that "
                "of a gas turbine or of a membrane plant's site, stays in the dollars of its source"
            )
        timing = {"build_s": total - solving, "solve_s": solving, "total_s": total}
        return Result(record, self.case, study, timing, self._origin(solver, (), *arguments))

    def _repr_html_(self) -> str:
        from polydesal.reporting.diagram import flowsheet_svg

        links = plain_links(self._flowsheet.topology) if isinstance(self._flowsheet, SteadyFlowsheet) else []
        return page.plant_view(self.case, self.inputs.defaults(), flowsheet_svg(links))

    def __repr__(self) -> str:
        return f"<Plant {self.case.name}: {self.inputs.title or self.inputs.plant}>"
