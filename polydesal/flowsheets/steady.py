"""A steady plant: built once, compiled once, then solved and checked for any values of its case keys."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, ClassVar, TypeVar

from idaes.core import FlowsheetBlock
from pyomo.environ import ConcreteModel, TransformationFactory, Var, units

from polydesal.errors import ConvergenceError, SolveError, SpecificationError
from polydesal.flowsheets.base import Flowsheet
from polydesal.flowsheets.checks import check_closure, check_limits, limit_terms
from polydesal.flowsheets.streams import diagram_links, stream_table
from polydesal.inputs import Amount
from polydesal.inputs.studies import SteadyInputs
from polydesal.limits import Limit
from polydesal.properties.base import Number
from polydesal.records import Details, Record
from polydesal.solver import CompiledModel, Solution
from polydesal.unit_models.topology import Topology

SteadyInputsT = TypeVar("SteadyInputsT", bound=SteadyInputs)

TIME = 0
"""The one time point of a steady flowsheet."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The inputs and variable values of one solution, kept while the model goes on to others."""

    flowsheet: SteadyFlowsheet[Any]
    inputs: SteadyInputs
    values: list[float | None]

    def load(self) -> None:
        self.flowsheet.inputs = self.inputs
        for variable, number in zip(self.flowsheet.variables, self.values, strict=True):
            variable.set_value(number, skip_validation=True)

    @contextmanager
    def restored(self) -> Iterator[SteadyFlowsheet[Any]]:
        """The flowsheet as it was at this solution, for the length of the block."""
        present = self.flowsheet.snapshot()
        self.load()
        try:
            yield self.flowsheet
        finally:
            present.load()


class SteadyFlowsheet(Flowsheet[SteadyInputsT]):
    """Subclasses write the four abstract methods, and override the other hooks as they need."""

    objective: ClassVar[str] = "water_cost_usd_m3"
    """The metric that ``optimize`` makes least, unless the case names another."""

    def __init__(self, inputs: SteadyInputsT) -> None:
        super().__init__(inputs)
        self._near_solution = False

    # Hooks

    @abstractmethod
    def build(self, fs: Any) -> None:
        """Add units, arcs and costing to the flowsheet block. The arcs are expanded afterwards."""

    @abstractmethod
    def specifications(self, fs: Any) -> dict[str, Any]:
        """The variable that each case key fixes, in the unit that the key is stored in.

        These keys can be swept, optimised and fitted on one compiled model, so their values must enter
        the equations through these variables alone. A key whose value is None is left free.
        """

    @abstractmethod
    def initialize(self, fs: Any) -> None:
        """Give every free variable a start value from the inputs. The solver scales by them."""

    @abstractmethod
    def metrics(self, fs: Any) -> dict[str, Number]:
        """Expressions for the key figures, each name ending in its unit."""

    def refuse_early(self) -> None:
        """Raise for inputs that a short sum shows to be impossible, before any solve."""

    def limits(self, fs: Any) -> list[Limit]:
        """The plant's own limits. They are checked before those of its units and streams."""
        return []

    def balances(self, fs: Any) -> dict[str, list[Number]]:
        """The signed terms of each overall balance."""
        return self.topology.balances(TIME)

    def details(self, fs: Any) -> Details:
        """Tables and charts of the solved plant. The stream table and the diagram are added to them."""
        return Details()

    def design_ranges(self) -> dict[str, list[Any]]:
        """What ``optimize`` varies unless the case says: as ``optimize.vary`` in a case file."""
        return {}

    def outlets(self) -> dict[str, str]:
        """What leaves the plant, as ``exergy.outlets`` in a case file, where temperatures may mislead."""
        return {}

    def solve_from_start(self) -> Solution:
        """Solve from the start values. Override to add stages, such as a continuation."""
        return self.compiled.solve()

    def diagnose(self, failed: Solution) -> None:
        """Raise ``InfeasibleError`` if the physical reason for a failed solve can be established."""

    # The model

    @cached_property
    def model(self) -> Any:
        model = ConcreteModel(name=self.inputs.title or self.inputs.plant)
        model.fs = FlowsheetBlock(dynamic=False, time_units=units.s)
        self.build(model.fs)
        TransformationFactory("network.expand_arcs").apply_to(model)
        self._specified = {
            key: variable
            for key, variable in self.specifications(model.fs).items()
            if self.inputs.get(key) is not None
        }
        self._fix_specifications()
        return model

    @cached_property
    def topology(self) -> Topology:
        return Topology(self.model.fs)

    @cached_property
    def variables(self) -> list[Any]:
        return list(self.model.component_data_objects(Var, descend_into=True))

    @cached_property
    def specified(self) -> dict[str, Any]:
        """The single variable behind each case key that has a value."""
        self.model  # noqa: B018  (builds it)
        return {key: v[TIME] if v.is_indexed() else v for key, v in self._specified.items()}

    @cached_property
    def metric_expressions(self) -> dict[str, Number]:
        return self.metrics(self.model.fs)

    @cached_property
    def all_limits(self) -> list[Limit]:
        return [*self.limits(self.model.fs), *self.topology.limits(TIME)]

    @cached_property
    def compiled(self) -> CompiledModel:
        """Every fixed variable is a parameter. The outputs start with the metrics."""
        terms = [term for balance in self._balances.values() for term in balance]
        outputs = [*self.metric_expressions.values(), *terms, *limit_terms(self.all_limits)]
        compiled = CompiledModel(self.model, [v for v in self.variables if v.fixed], outputs, retry=False)
        surplus = -compiled.degrees_of_freedom()
        if surplus:
            raise SpecificationError(
                f"the plant has {abs(surplus)} specification(s) too {'many' if surplus > 0 else 'few'}; "
                f"those given are {', '.join(self.specified)}"
            )
        return compiled

    # Solving

    def update(self, inputs: SteadyInputsT) -> bool:
        if "model" not in self.__dict__ or type(inputs) is not type(self.inputs):
            return False
        old, new = (
            {key: entry for key, entry in given.leaves().items() if not key.startswith("exergy.")}
            for given in (self.inputs, inputs)
        )
        if old.keys() != new.keys() or not all(self._can_change(key, old[key], new[key]) for key in old):
            return False
        self.inputs = inputs
        self._fix_specifications()
        return True

    def simulate(self) -> Record:
        self.refuse_early()
        if self._near_solution:
            self._fix_specifications()
            if self.compiled.solve(warm=True).converged:
                try:
                    return self.record()
                except SolveError:
                    pass  # perhaps another root of the equations: only a cold start may refuse the plant
        self.converge()
        return self.record()

    def start(self) -> None:
        """Put the model at its start values, as if it had never been solved."""
        self._near_solution = False
        for variable, number in zip(self.variables, self._as_built, strict=True):
            if not variable.fixed:
                variable.set_value(number, skip_validation=True)
        self._fix_specifications()
        self.initialize(self.model.fs)

    def converge(self) -> None:
        """Solve the equations from a cold start, without checking the limits."""
        self.start()
        solution = self.solve_from_start()
        if not solution.converged:
            self.diagnose(solution)
            worst = self.compiled.worst_residuals(solution.values, count=1)[0][0]
            raise ConvergenceError(
                f"the plant did not converge ({solution.message}); "
                f"the equation furthest from holding is {worst.name.removeprefix('fs.')}"
            )

    def record(self) -> Record:
        """Check the converged solution that the model holds, and describe it."""
        self._near_solution = False
        numbers = iter(self.compiled.outputs().tolist())
        metrics = dict(zip(self.metric_expressions, numbers, strict=False))
        balances = {name: list(islice(numbers, len(terms))) for name, terms in self._balances.items()}
        warnings = check_limits(self.all_limits, numbers)
        closure = check_closure(balances)
        self._near_solution = True
        snapshot = self.snapshot()
        return Record(metrics, closure, warnings, lambda: self._details_at(snapshot), snapshot=snapshot)

    def snapshot(self) -> Snapshot:
        return Snapshot(self, self.inputs, [v.value for v in self.variables])

    @cached_property
    def _as_built(self) -> list[float | None]:
        return [v.value for v in self.variables]

    @cached_property
    def _balances(self) -> Mapping[str, list[Number]]:
        return self.balances(self.model.fs)

    def _fix_specifications(self) -> None:
        for key, variable in self._specified.items():
            given = self.inputs.get(key)
            variable.fix(given.value if isinstance(given, Amount) else given, skip_validation=True)

    def _can_change(self, key: str, old: Any, new: Any) -> bool:
        if old == new or key == "title":
            return True
        return (
            key in self._specified
            and new is not None
            and getattr(old, "unit", "") == getattr(new, "unit", "")
        )

    def _details_at(self, snapshot: Snapshot) -> Details:
        with snapshot.restored():
            details = self.details(self.model.fs)
            streams = details.tables["streams"] = stream_table(self.topology, TIME)
        details.links = diagram_links(streams)
        return details
