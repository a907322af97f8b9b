"""The files that a case depends on, gathered so that they can be moved to another folder or machine."""

from __future__ import annotations

from pathlib import Path

from polydesal.inputs.case import Case
from polydesal.inputs.text import read_bytes

_MAX_MEGABYTES = 2000
_CASE_KEYS = ("rating_file", "curves_file")


class Bundle:
    """The content of files by name, for one flat folder.

    A file that is itself a case may extend others and name more. It is merged into one, and those come too.
    """

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self._names: dict[Path, str] = {}

    def add(self, path: Path, key: str = "") -> str:
        """Take in the file of a case key, and give its name in the folder."""
        if path not in self._names:
            name, taken = path.name, {other.casefold() for other in self._names.values()}
            while name.casefold() in taken:  # some file systems do not tell letter cases apart
                name = f"{Path(name).stem}-{len(self._names)}{path.suffix}"
            is_case = key.endswith(_CASE_KEYS) or path.suffix.lower() == ".toml"
            content = Case.open(path) if is_case else read_bytes(path, _MAX_MEGABYTES)
            self._names[path] = name
            self.files[name] = self._merged(content) if isinstance(content, Case) else content
        return self._names[path]

    def _merged(self, case: Case) -> bytes:
        names = {key: self.add(file, key) for key, file in case.files().items() if file.is_file()}
        return case.relocated(case.files() | names).to_toml().encode()
