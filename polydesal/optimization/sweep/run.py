"""Runs the points of a plan: orders them by structure, chooses where, and keeps the journal."""

from __future__ import annotations

import hashlib
import inspect
import json
import logging
import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cloudpickle
import loky

from polydesal.errors import InputError
from polydesal.inputs.bundle import Bundle
from polydesal.inputs.keys import suggest
from polydesal.optimization.sweep import pools
from polydesal.optimization.sweep.journal import Journal
from polydesal.optimization.sweep.plan import Plan
from polydesal.optimization.sweep.worker import CRASHED, Job, Outcome, Shipped

log = logging.getLogger(__name__)

STUDIES = ("simulate", "optimize", "control")
MAX_JOBS = 256
_FEW_POINTS, _FEW_STRUCTURES = 200, 4
"""So few steady states are solved before new processes would have started."""
_PROGRESS_S = 2.0


class Sweep:
    def __init__(self, job: Job, plan: Plan, folder: Path | None, code: Sequence[object] = ()) -> None:
        """``code`` are the user's own functions and classes, after a change of which no point is resumed."""
        if job.study not in STUDIES:
            raise InputError(f"a sweep cannot run the study {job.study!r}. {suggest(job.study, STUDIES)}")
        self._job, self._plan, self._code = job, plan, code
        self.journal = Journal(folder, self._fingerprint() if folder else "")

    def run(
        self,
        live_keys: Collection[str],
        metrics: Sequence[str],
        jobs: int | None,
        scheduler: str | None,
    ) -> list[Outcome]:
        """Each point's outcome, in the plan's order. The ``live_keys`` need no new model."""
        if jobs is not None and (scheduler is not None or not 1 <= jobs <= MAX_JOBS):
            raise InputError(f"jobs = {jobs}: must be from 1 to {MAX_JOBS}, and cannot go with a scheduler")
        done, total = self.journal.read(), len(self._plan.points)
        if done:
            log.info("Resuming: %d of %d points were finished earlier.", len(done), total)
        for outcome in done.values():
            metrics = _unconfirmed(metrics, outcome)
        reported = time.monotonic()
        with closing(self._outcomes(done, live_keys, jobs, scheduler)) as outcomes:
            for index, outcome in outcomes:
                done[index] = outcome
                if outcome["status"] != CRASHED:  # worth another try on resuming
                    self.journal.add(index, outcome)
                metrics = _unconfirmed(metrics, outcome)
                if time.monotonic() - reported > _PROGRESS_S:
                    reported = time.monotonic()
                    log.info("%d of %d points", len(done), total)
        return [done[index] | {"inputs": changes} for index, changes in enumerate(self._plan.points)]

    def _outcomes(
        self, done: Collection[int], live: Collection[str], jobs: int | None, scheduler: str | None
    ) -> pools.Outcomes:
        structures: dict[str, list[int]] = {}
        # Without a word from the plant, keys with few values are the likeliest to be structural.
        keys = [axis.key for axis in self._plan.axes if axis.key not in live and (live or not axis.sampled)]
        for index, changes in enumerate(self._plan.points):
            if index not in done:
                structures.setdefault(repr([changes[key] for key in keys]), []).append(index)
        points = {index: self._plan.points[index] for group in structures.values() for index in group}
        if (fault := _unpicklable(self._job)) and (scheduler is not None or (jobs or 1) > 1):
            raise InputError(f"the customisation cannot be sent to other processes ({fault}); use jobs=1")
        if scheduler is not None and points:
            job = replace(self._job, files=self._bundle.files)
            return pools.on_cluster(
                job, {i: self._shipped(changes) for i, changes in points.items()}, scheduler
            )
        quick = live and self._job.study == "simulate" and len(structures) <= _FEW_STRUCTURES
        count = min(jobs or (1 if quick and len(points) <= _FEW_POINTS else loky.cpu_count()), len(points))
        if count <= 1 or fault:
            return pools.in_this_process(self._job, points)
        return pools.in_local_processes(self._job, points, count)

    @cached_property
    def _bundle(self) -> Bundle:
        """Every file that some point reads. One that is missing or unreadable fails its points."""
        bundle = Bundle()
        varied = [{axis.key: value} for axis in self._plan.axes if not axis.numeric for value in axis.values]
        for changes in [{}, *varied]:
            self._names(changes, bundle)
        return bundle

    def _names(self, changes: Mapping[str, Any], bundle: Bundle) -> dict[str, Shipped]:
        names = {}
        for key, path in self._job.case.changed(changes).files().items():
            with suppress(InputError):
                names[key] = Shipped(bundle.add(path, key))
        return names

    def _shipped(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """A point's changes for a worker that has neither this folder nor this working directory."""
        return {**changes, **self._names(changes, self._bundle)} if self._bundle.files else dict(changes)

    def _fingerprint(self) -> str:
        """Of all that a point's outcome depends on."""
        job = self._job
        facts = [version("polydesal"), job.case.data, job.study, job.solver, job.exergy, self._plan.points]
        digest = hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode())
        for content in self._bundle.files.values():
            digest.update(content)
        for thing in self._code:
            with suppress(OSError, TypeError):  # typed at a prompt, so it is in its pickle
                digest.update(inspect.getsource(thing).encode())  # type: ignore[arg-type]
            with suppress(Exception):  # it holds what cannot be pickled, and runs in this process
                digest.update(cloudpickle.dumps(thing))
        return digest.hexdigest()[:12]


def _unpicklable(job: Job) -> str:
    try:
        cloudpickle.dumps(job)
    except Exception as error:  # a user's function may hold anything
        return str(error)
    return ""


def _unconfirmed(metrics: Sequence[str], outcome: Outcome) -> Sequence[str]:
    """The first solved point shows whether the metrics that were asked for exist."""
    known = outcome["metrics"]
    for name in metrics if known else ():
        if name not in known:
            raise InputError(f"there is no metric {name}. {suggest(name, known)}")
    return () if known else metrics
