"""The best design of any steady plant: Ipopt for the continuous keys inside a search over the structure."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import pandas as pd

from polydesal.errors import InfeasibleError, InputError, PolydesalError, SolveError, SolverUnavailableError
from polydesal.flowsheets.core import SteadyFlowsheet
from polydesal.inputs import Case
from polydesal.inputs.schema import find_field, unit_of
from polydesal.optimization import front
from polydesal.optimization.aim import Aim, BadStudyError
from polydesal.optimization.helper import Helper
from polydesal.optimization.integers import Point, candidates
from polydesal.optimization.limits import ON_LIMIT
from polydesal.optimization.ranges import read_ranges
from polydesal.optimization.structures import Structure, Structures, Trial, cache, words
from polydesal.records import ActiveLimit, Details, Record

log = logging.getLogger(__name__)


def optimize(case: Case, flowsheet: SteadyFlowsheet[Any]) -> Record:
    """The best design over the keys of ``optimize.vary``, or over the plant's own; and any front."""
    with closing(Search(case, flowsheet)) as search:
        record = search.record()
        return front.added_to(record, search.aim, flowsheet.inputs.optimize.front, search.point)


class Search:
    """Finds a plant's best structure for one aim after another. Close it, since it may start a process."""

    def __init__(self, case: Case, flowsheet: SteadyFlowsheet[Any]) -> None:
        inputs = flowsheet.inputs
        self._settings = settings = inputs.optimize
        # The plant that the user holds stays as it is; this one becomes the search's first structure.
        probe = flowsheet.like(inputs)
        custom = probe.additions if probe.rules else None
        self.aim = Aim.of(settings, flowsheet.objective, custom.objective if custom else None)
        own = {key: span for key, span in flowsheet.design_ranges().items() if key not in probe.overridden}
        vary = settings.vary or own
        if not (vary or (custom and custom.choices)):
            raise InputError(
                "there is nothing to optimise: list case keys with their ranges in [optimize.vary]"
            )
        ranges, self._choices = read_ranges(inputs, vary, "optimize.vary")
        natural = flowsheet.natural_ends
        self._open_ends = [
            (span, side)
            for span in ranges
            for side in ("lower", "upper")
            if natural is not None and (span.key, side) not in natural and vary[span.key] == own.get(span.key)
        ]
        # A whole number that is a variable of the model can be relaxed; any other changes the model.
        live = probe.specified if any(span.whole for span in ranges) else ()
        self._counts = [span for span in ranges if span.whole and span.key not in live]
        continuous = [span for span in ranges if span not in self._counts]
        metrics = list(dict.fromkeys([*self.aim.metrics, *front.second_metric(settings.front)]))
        self._structures = Structures(type(flowsheet), flowsheet.rules, case, continuous, metrics)
        self._start = tuple(round(span.present(inputs)) for span in self._counts)
        if "model" in vars(probe):
            self._structures.adopt(
                probe, self._structure({key: inputs.get(key) for key in self._choices}, self._start)
            )
        several = (self._counts or self._choices) and cache.get() is None
        self._helper = Helper.for_object(self._structures) if several else None
        self._elsewhere: dict[str, bool] = {}
        """For each structure that has been built, whether the helper holds it."""
        self._history: dict[str, list[Trial]] = {}
        self._near: Mapping[str, float] | None = None

    def close(self) -> None:
        """Let go of the helper's process."""
        if self._helper is not None:
            self._helper.close()

    def record(self) -> Record:
        """The best design for the case's own aim, with the table of all that were tried."""
        trials, record = self._best(self.aim, here=True)
        edges = [
            ActiveLimit(span.key, "lower" if end == span.lower else "upper", end)
            for span in self._counts
            for end in {span.lower, span.upper}
            if record.design[span.key] == end and span.lower < span.upper
        ]
        table = _candidate_table(trials)
        return replace(
            record,
            active_limits=record.active_limits + edges,
            objective=(self.aim.metric, self.aim.maximize),
            make_details=lambda: _details(record, self.aim.metric, table),
        )

    def point(self, aim: Aim) -> Record:
        """The metrics, design and warnings of the best design for another aim."""
        return self._best(aim, here=False)[1]

    def _best(self, aim: Aim, *, here: bool) -> tuple[list[Trial], Record]:
        """The best trial that passes the checks of a simulation. ``here`` is for a record with its model."""
        found: dict[tuple[Any, ...], dict[Point, Trial]] = {}
        while True:
            for picks in itertools.product(*self._choices.values()):
                self._descend(dict(zip(self._choices, picks, strict=True)), aim, found.setdefault(picks, {}))
            trials = [(tried, point, trial) for tried in found.values() for point, trial in tried.items()]
            tried, point, best = min(trials, key=lambda entry: entry[2].score)
            if best.optimum is None:
                raise _failure([trial for *_, trial in trials])
            if best.optimum.relaxed:
                tried[point] = self._call(
                    "attempt", best.structure, aim, best.optimum.values, whole=True, prepare=here
                )
                continue
            try:
                record = (
                    self._structures.finish(best) if here else self._call("figures", best, on=best.structure)
                )
            except (SolverUnavailableError, BadStudyError):
                raise
            except PolydesalError as error:
                tried[point] = replace(best, optimum=None, error=error)
                continue
            self._start, self._near = point, best.optimum.values
            listed = [trial for *_, trial in trials]
            notes = [*self._on_open_ends(best.structure | best.optimum.values), *self._passed_over(listed)]
            return listed, replace(record, warnings=record.warnings + notes)

    def _descend(self, picks: Structure, aim: Aim, tried: dict[Point, Trial]) -> None:
        """Try the whole numbers: all, or downhill until no neighbour is better; two at once with a helper."""
        spans = [range(int(span.lower), int(span.upper) + 1) for span in self._counts]
        scores = {point: trial.score for point, trial in tried.items()}
        for points in candidates(spans, self._start, scores, everything=self._settings.search == "all"):
            best = min(tried.values(), key=lambda trial: trial.score, default=None)
            near = best.optimum.values if best and best.optimum else self._near
            for point, trial in self._try(picks, points, aim, near):
                tried[point], scores[point] = trial, trial.score

    def _try(
        self, picks: Structure, points: Sequence[Point], aim: Aim, near: Mapping[str, float] | None
    ) -> list[tuple[Point, Trial]]:
        """The first point; and another beside it, if the helper is free to take one of the two."""
        structure = self._structure(picks, points[0])
        if (known := self._known(structure, aim)) is not None:
            return [(points[0], known)]
        helper, name = self._helper, words(structure)
        pair = {self._elsewhere.get(name, False): points[0]}
        if helper is not None and helper.is_ready():
            side = not next(iter(pair))
            for point in points[1:]:
                other = self._structure(picks, point)
                if self._elsewhere.get(words(other), side) == side and self._known(other, aim) is None:
                    pair[side] = point
                    break
        structures = {side: self._structure(picks, point) for side, point in pair.items()}
        if helper is not None and True in pair:
            helper.send("attempt", structures[True], aim, near)
        done = []
        for side in sorted(pair):
            trial = helper.receive() if side and helper else None
            self._elsewhere[words(structures[side])] = trial is not None
            trial = trial or self._structures.attempt(structures[side], aim, near)
            self._history.setdefault(words(trial.structure), []).append(trial)
            outcome = (
                trial.error.label.lower() if trial.error else f"{aim.metric} = {aim.sign * trial.score:.6g}"
            )
            log.info("%s: %s", words(trial.structure), outcome)
            done.append((pair[side], trial))
        return done

    def _known(self, structure: Structure, aim: Aim) -> Trial | None:
        """A structure's trial, where its inputs or its trials for looser aims settle it without a solve."""
        if words(structure) not in self._history:
            error = self._structures.refusal(structure)
            return None if error is None else Trial(structure, aim, error=error)
        for trial in self._history[words(structure)]:
            other, optimum = trial.aim, trial.optimum
            if not aim.is_tighter(other):
                continue
            if optimum is None:
                return replace(trial, aim=aim)
            if (other.metric, other.maximize) == (aim.metric, aim.maximize) and aim.allows(optimum.metrics):
                return replace(trial, aim=aim)
            best, bounds = optimum.metrics[other.metric], aim.limits.get(other.metric)
            if bounds and (best < bounds[0] if other.maximize else best > bounds[1]):
                return Trial(structure, aim, error=InfeasibleError(f"its best {other.metric} is {best:.6g}"))
        return None

    def _call(
        self,
        method: str,
        first: Any,
        *arguments: Any,
        on: Structure | None = None,
        prepare: bool = False,
        **options: Any,
    ) -> Any:
        """Call a method of ``Structures`` in the process that holds the structure, which is ``first`` or
        ``on``."""
        answer = None
        if self._helper is not None and self._elsewhere.get(words(first if on is None else on)):
            self._helper.send(method, first, *arguments, **options)
            if prepare:  # its record will probably be made here
                self._structures.prepare(first)
            answer = self._helper.receive()
        return answer or getattr(self._structures, method)(first, *arguments, **options)

    def _structure(self, picks: Structure, point: Point) -> Structure:
        return picks | {span.key: number for span, number in zip(self._counts, point, strict=True)}

    def _on_open_ends(self, values: Mapping[str, Any]) -> Iterator[str]:
        for span, side in self._open_ends:
            end = getattr(span, side)
            if abs(values[span.key] - end) < ON_LIMIT * (span.upper - span.lower):
                yield (
                    f"{span.key} rests on the {side} end of its default range, {span.write(end)}: no cost or "
                    "limit of the model holds it there. Check that it can be built, or set optimize.vary"
                )

    def _passed_over(self, trials: Sequence[Trial]) -> Iterator[str]:
        for trial in trials:
            if trial.error is not None and trial.error.status == "not_converged":
                yield f"the design with {words(trial.structure)} did not converge and was passed over"
            elif isinstance(trial.error, InputError) and words(trial.structure) in self._history:
                yield f"the design with {words(trial.structure)} was passed over: {trial.error}"


def _failure(trials: Sequence[Trial]) -> PolydesalError:
    failed = [(trial.structure, trial.error) for trial in trials if trial.error is not None]
    structure, error = next((f for f in failed if isinstance(f[1], SolveError)), failed[0])
    if len(failed) == 1:
        return error
    return type(error)(f"none of the {len(failed)} designs tried works. With {words(structure)}: {error}")


def _candidate_table(trials: Sequence[Trial]) -> pd.DataFrame:
    rows = [
        {
            **trial.structure,
            "status": "solved" if trial.error is None else trial.error.status,
            trial.aim.metric: trial.aim.sign * trial.score if trial.optimum else float("nan"),
            "reason": "a bound, with fractional whole numbers"
            if trial.optimum and trial.optimum.relaxed
            else str(trial.error or ""),
        }
        for trial in trials
    ]
    return pd.DataFrame(rows).sort_values(list(trials[0].structure), ignore_index=True)


def _details(record: Record, metric: str, candidates: pd.DataFrame) -> Details:
    details = record.make_details()
    if len(candidates) > 1:
        details.tables["candidates"] = candidates
    inputs, rows = record.snapshot.inputs, []
    for key, slope in record.sensitivities.items():
        given, unit = inputs.get(key), unit_of(find_field(type(inputs), key))
        number, basis = given if isinstance(given, tuple) else (given, unit.units[0] if unit else "")
        share = slope * number / (record.metrics[metric] or float("nan"))
        rows.append({"key": key, "value": number, "unit": basis, "derivative": slope, "elasticity": share})
    details.tables["sensitivities"] = pd.DataFrame(rows)
    return details
