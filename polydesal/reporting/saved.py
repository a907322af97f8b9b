"""The folder of a result: what ``--out`` writes, and how it is opened again.

``result.json`` holds the whole result. Later releases must keep reading its format 1.
"""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from polydesal.errors import InputError
from polydesal.inputs import FORMAT, Case
from polydesal.inputs.bundle import Bundle
from polydesal.inputs.tables.table import tables_in
from polydesal.inputs.text import read_bytes
from polydesal.records import Chart, Details, Link, Panel
from polydesal.reporting.document import Document, Origin
from polydesal.reporting.folder import check_writable, digest, replace_files

RESULT, REPORT, WORKBOOK, CASE, DATA = (
    "result.json",
    "report.html",
    "result.xlsx",
    "resolved.toml",
    "resolved-data",
)
_DESIGN_FILES = {"optimize": "optimum.toml", "calibrate": "calibrated.toml"}
SCHEDULE = "schedule.html"
_RATING = "rating.toml"
_MAX_MEGABYTES = 2000
_PLAIN_DETAILS = ("headline", "sentences", "key_figures", "elasticities")
"""Stored as they are. A result may lack any of them."""


def check_folder(folder: Path, study: str) -> None:
    """Raise now what ``save`` would raise after the solve."""
    names = [RESULT, REPORT, SCHEDULE, WORKBOOK, CASE, *filter(None, [_DESIGN_FILES.get(study)])]
    check_writable(folder, names, _earlier_files(folder))


def save(document: Document, folder: Path, rating: Mapping[str, Any]) -> None:
    """``rating`` has the changes that turn the case into the plant as built."""
    case, measurements, files = _with_data(document)
    words = ["polydesal", document.summary["study"], CASE, *document.origin.options]
    command = shlex.join(words + (["--data", measurements] if measurements else []))
    if "plant" in case.data:
        files[CASE] = _case_file(case, command, document.origin)
    else:
        command = "polydesal.solve_flowsheet"
    chosen = document.case
    stages = {_DESIGN_FILES.get(document.summary["study"]): document.summary.get("design"), _RATING: rating}
    for name, changes in stages.items():
        if name and changes:
            chosen = chosen.changed(changes)
            files[name] = _case_file(
                chosen.relocated(case.files()), f"polydesal simulate {name}", document.origin
            )

    files |= _views(document, command)

    # A data file that the user put there or changed is their own, and must not be cleared away later.
    earlier = _earlier_files(folder)
    present = {
        name: (folder / name).read_bytes()
        for name in files
        if name.startswith(DATA) and (folder / name).is_file()
    }
    theirs = {name for name, content in present.items() if digest(content) != earlier.get(name)}
    owned = {name: digest(content) for name, content in files.items() if name not in theirs}
    stored = json.dumps(_stored(document, case, measurements, owned), default=_plain, allow_nan=False)
    replace_files(folder, {RESULT: stored.encode(), **files}, earlier)


def _views(document: Document, command: str) -> dict[str, bytes]:
    """The pages, the workbook, the tables and the pictures, by their names in the folder."""
    from polydesal.reporting import page, plots, schedule, sheets
    from polydesal.reporting.gallery import Gallery

    gallery, in_time = Gallery(document), bool(schedule.time_series(document))
    pictures = {name: plots.png(gallery.figure(name)) for name in gallery.charts}
    files = {REPORT: page.report(document, gallery, pictures, command, SCHEDULE * in_time).encode()}
    files |= {SCHEDULE: schedule.page(document, gallery.colours, REPORT).encode()} if in_time else {}
    files[WORKBOOK] = sheets.workbook_bytes(document)
    tables = {"key_figures": document.figures(), **document.details.tables}
    files |= {f"tables/{_file_name(name)}.csv": sheets.csv_bytes(table) for name, table in tables.items()}
    files |= {f"plots/{_file_name(name)}.png": picture for name, picture in pictures.items()}
    return files | ({"plots/flowsheet.svg": gallery.diagram.encode()} if gallery.diagram else {})


def open_saved(source: Path) -> Document:
    """From a result's folder, or from its ``result.json``."""
    path = source if source.suffix == ".json" and not source.is_dir() else source / RESULT
    content = read_bytes(path, _MAX_MEGABYTES)
    try:
        stored = json.loads(content)
        if stored["format"] != FORMAT:
            raise InputError(f"{path} has format {stored['format']}; this release reads format {FORMAT}")
        if missing := {"status", "study", "metrics", "closure", "warnings", "timing"} - stored.keys():
            raise KeyError(missing)
        return _document(stored, path.absolute().parent)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is damaged, or is not a result that --out wrote") from error


def _earlier_files(folder: Path) -> dict[str, str]:
    try:
        return {RESULT: "", **json.loads((folder / RESULT).read_bytes())["saved"]["files"]}
    except (OSError, ValueError, LookupError, TypeError):
        return {}


def _with_data(document: Document) -> tuple[Case, str, dict[str, bytes]]:
    """The case and the measurements with paths inside the folder, and the files for those paths."""
    bundle, measurements = Bundle(), document.origin.measurements
    paths = {key: f"{DATA}/{bundle.add(path, key)}" for key, path in document.case.files().items()}
    measured, files = "", {}
    if measurements and measurements.is_dir():
        measured, logs = f"{DATA}/logs", Bundle()
        for path in tables_in(measurements):
            name = logs.add(path)
            files[f"{measured}/{name}"] = logs.files[name]
    elif measurements:
        measured = f"{DATA}/{bundle.add(measurements)}"
    files |= {f"{DATA}/{name}": content for name, content in bundle.files.items()}
    return document.case.relocated(paths), measured, files


def _case_file(case: Case, command: str, origin: Origin) -> bytes:
    remarks = filter(None, [f"Run with: {command}", origin.customization()])
    return ("".join(f"# {' '.join(text.splitlines())}\n" for text in remarks) + case.to_toml()).encode(
        errors="replace"
    )


def _file_name(name: str) -> str:
    return re.sub(r"[^\w.-]", "_", name)


def _stored(document: Document, case: Case, measurements: str, files: dict[str, str]) -> dict[str, Any]:
    details, origin = document.details, document.origin
    return document.summary | {
        "saved": {
            "case": case.data,
            "defaults": dict(origin.defaults),
            "options": list(origin.options),
            "measurements": measurements,
            "versions": document.versions,
            "files": files,
            "objective": origin.objective,
            **{name: getattr(details, name) for name in _PLAIN_DETAILS},
            "charts": [asdict(chart) for chart in details.charts],
            "links": [asdict(link) for link in details.links],
            "tables": {name: [_column(table[c]) for c in table] for name, table in details.tables.items()},
        }
    }


def _column(column: pd.Series) -> dict[str, Any]:
    """JSON has no NaN or infinity: the first is null, and the second is text."""
    kind = str(column.dtype) if isinstance(column.dtype, np.dtype) and column.dtype != object else None
    entries = column.astype(object).where(column.notna(), None)
    values = [str(entry) if isinstance(entry, float) and np.isinf(entry) else entry for entry in entries]
    return {"name": column.name, "type": kind, "values": values}


def _plain(entry: Any) -> Any:
    if isinstance(entry, np.generic | np.ndarray):
        return entry.tolist()
    return list(entry) if isinstance(entry, range | pd.Index) else str(entry)


def _document(stored: dict[str, Any], folder: Path) -> Document:
    saved = stored.pop("saved")
    case = Case(stored["case"], saved["case"])
    case = case.relocated({key: folder / path for key, path in case.files().items()})
    tables = {
        name: pd.DataFrame({c["name"]: pd.Series(c["values"], dtype=c["type"]) for c in columns})
        for name, columns in saved["tables"].items()
    }
    charts = [Chart(**c | {"panels": [Panel(**panel) for panel in c["panels"]]}) for c in saved["charts"]]
    plain = {name: saved[name] for name in _PLAIN_DETAILS if name in saved}
    details = Details(tables, charts, [Link(**link) for link in saved["links"]], **plain)
    origin = Origin(
        saved["defaults"],
        saved["options"],
        folder / saved["measurements"] if saved["measurements"] else None,
        saved["versions"],
        stored.get("customized", ()),
        tuple(saved.get("objective") or ()) or None,
    )
    return Document(case, stored, details, origin)
