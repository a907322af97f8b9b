"""A plant that is one square system: built and compiled once, then solved, checked and recorded."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, ClassVar

from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.environ import ConcreteModel, Var

from polydesal import aliases
from polydesal.errors import ConvergenceError, SpecificationError
from polydesal.flowsheets.core.checks import check_closure, check_limits, limit_terms
from polydesal.flowsheets.core.flowsheet import Flowsheet, InputsT
from polydesal.flowsheets.core.rules import Additions, apply_rules, short_name, standing_for
from polydesal.flowsheets.core.start import name_misspecification
from polydesal.flowsheets.core.streams import diagram_links, stream_table
from polydesal.limits import Limit
from polydesal.properties.base import Term
from polydesal.records import Details, Record
from polydesal.solver import CompiledModel, Solution
from polydesal.unit_models.topology import Topology


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The inputs and variable values of one solution, kept while the model goes on to others."""

    flowsheet: Any
    inputs: Any
    values: list[float | None]

    def load(self) -> None:
        """Put the flowsheet back at this solution."""
        self.flowsheet.inputs = self.inputs
        for variable, number in zip(self.flowsheet.variables, self.values, strict=True):
            variable.set_value(number, skip_validation=True)

    @contextmanager
    def restored(self) -> Iterator[Any]:
        """The flowsheet as it was at this solution, for the length of the block."""
        present = self.flowsheet.snapshot()
        self.load()
        try:
            yield self.flowsheet
        finally:
            present.load()


class EquationFlowsheet(Flowsheet[InputsT]):
    """The one way from equations to a record, for a steady plant, a plant over a day and a user's own."""

    honours_rules = True
    objective: ClassVar[str] = "water_cost_usd_m3"
    """The metric that ``optimize`` makes least, unless the case names another."""

    # Hooks

    @abstractmethod
    def make_model(self) -> ConcreteModel:
        """The model, with its arcs expanded and its specifications fixed."""

    @abstractmethod
    def metrics(self, fs: BlockData) -> dict[str, Term]:
        """Expressions for the key figures, each name ending in its unit."""

    def limits(self, fs: BlockData) -> list[Limit]:
        """The plant's own limits. They are checked before those of its units and streams."""
        return []

    def unit_limits(self, fs: BlockData) -> list[Limit]:
        """The limits of the units and streams."""
        return [limit for time in fs.time for limit in self.topology.limits(time)]

    def balances(self, fs: BlockData) -> dict[str, list[Term]]:
        """The signed terms of each overall balance, over all the time points."""
        terms: dict[str, list[Term]] = {}
        for time in fs.time:
            for name, flows in self.topology.balances(time).items():
                terms.setdefault(name, []).extend(flows)
        return terms

    def details(self, fs: BlockData) -> Details:
        """Tables and charts of the solved plant. The stream table and the diagram are added to them."""
        return Details()

    # The model

    @cached_property
    def model(self) -> ConcreteModel:
        with PauseGC():
            model = self.__dict__["model"] = self.make_model()
            try:
                self._additions = self._customized(self.fs) if self.rules else Additions()
            finally:
                del self.__dict__["model"]
        return model

    @property
    def fs(self) -> BlockData:
        """The IDAES flowsheet."""
        return self.model.fs

    @property
    def additions(self) -> Additions:
        """What the ``rules`` added to the model."""
        self.model  # noqa: B018  (builds it)
        return self._additions

    @cached_property
    def topology(self) -> Topology:
        return Topology(self.fs)

    @cached_property
    def variables(self) -> list[VarData]:
        return list(self.model.component_data_objects(Var, descend_into=True))

    @cached_property
    def metric_expressions(self) -> dict[str, Term]:
        return self._own_metrics(self.fs) | self.additions.metrics

    @cached_property
    def all_limits(self) -> list[Limit]:
        return [*self.limits(self.fs), *self.unit_limits(self.fs), *self.additions.limits]

    @cached_property
    def compiled(self) -> CompiledModel:
        """The square system. Every fixed variable is a parameter, and the outputs start with the metrics."""
        compiled = self.compile()
        if compiled.degrees_of_freedom():
            raise SpecificationError(
                f"the plant has {name_misspecification(compiled, self.variable_names())}"
            )
        return compiled

    def compile(self, *, retry: bool = False) -> CompiledModel:
        """Translate the model, with all that ``record`` reads as its outputs."""
        terms = [term for balance in self._balances.values() for term in balance]
        outputs = [*self.metric_expressions.values(), *terms, *limit_terms(self.all_limits)]
        return CompiledModel(self.model, [v for v in self.variables if v.fixed], outputs, retry=retry)

    def variable_names(self) -> dict[int, str]:
        """What messages call some variables, by ``id``, in place of their names in the model."""
        return {}

    # Results

    def not_converged(self, failed: Solution) -> ConvergenceError:
        """The error for a failed solve that has no known physical reason."""
        worst = self.compiled.worst_residuals(failed.values, count=1)
        where = "".join(f"; the equation furthest from holding is {short_name(row)}" for row, _ in worst)
        return ConvergenceError(f"the plant did not converge ({failed.message}){where}")

    def record(self) -> Record:
        """Check the converged solution that the model holds, and describe it."""
        numbers = iter(self.compiled.outputs().tolist())
        metrics = dict(zip(self.metric_expressions, numbers, strict=False))
        balances = {name: list(islice(numbers, len(terms))) for name, terms in self._balances.items()}
        warnings = check_limits(self.all_limits, numbers)
        snapshot = self.snapshot()
        return Record(
            metrics, check_closure(balances), warnings, lambda: self._details_at(snapshot), snapshot=snapshot
        )

    def snapshot(self) -> Snapshot:
        """The present inputs and values, to come back to."""
        return Snapshot(self, self.inputs, [v.value for v in self.variables])

    @cached_property
    def _balances(self) -> Mapping[str, list[Term]]:
        return self.balances(self.fs)

    def _own_metrics(self, fs: BlockData) -> dict[str, Term]:
        metrics = self.metrics(fs)
        return metrics | aliases.old_entries(aliases.METRICS, self.inputs.plant, metrics)

    def _customized(self, fs: BlockData) -> Additions:
        additions = apply_rules(self.rules, fs, standing_for(fs, self._own_metrics(fs)))
        self.__dict__.pop("topology", None)  # a rule may add units, and their costs
        for name, term in self._own_metrics(fs).items():
            fs.metric[name].set_value(term)
        return additions

    def _details_at(self, snapshot: Snapshot) -> Details:
        with snapshot.restored():
            details = self.details(self.fs)
            streams = details.tables["streams"] = stream_table(self.topology, self.fs.time.first())
        details.links = diagram_links(streams)
        return details
