"""Finished points, written down as they come, so that an interrupted sweep can go on from there."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path

from polydesal.errors import InputError
from polydesal.optimization.sweep.worker import Outcome


class Journal:
    """A line of JSON for each point, in a file named after the sweep. Without a folder it keeps nothing."""

    def __init__(self, folder: Path | None, fingerprint: str) -> None:
        self._path = folder and folder / f"unfinished-sweep-{fingerprint}.jsonl"
        self._new_folder = folder is not None and not folder.exists()

    def read(self) -> dict[int, Outcome]:
        outcomes = {}
        if self._path and self._path.is_file():
            for line in self._path.read_bytes().splitlines():
                with suppress(ValueError, LookupError, TypeError):  # a line that was cut short
                    entry = json.loads(line)
                    outcomes[entry["point"] - 1] = entry["outcome"]
        return outcomes

    def add(self, index: int, outcome: Outcome) -> None:
        if self._path is None:
            return
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a", encoding="utf-8") as stream:
                stream.write("\n" + json.dumps({"point": index + 1, "outcome": outcome}, default=str))
        except OSError as error:
            raise InputError(f"cannot write {self._path}: {error.strerror}") from error

    def discard(self) -> None:
        if self._path:
            self._path.unlink(missing_ok=True)
            if self._new_folder:
                with suppress(OSError):  # it holds the result
                    self._path.parent.rmdir()
