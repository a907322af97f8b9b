"""From a file to a header and rows of cells: separators, sheets, titles, unit rows and blank rows."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from polydesal.errors import InputError
from polydesal.inputs.keys import suggest
from polydesal.inputs.tables.dates import looks_like_time
from polydesal.inputs.tables.faults import name_rows
from polydesal.inputs.tables.layouts import Row, is_standard, rearranged, split_on_spaces
from polydesal.inputs.tables.numbers import Cell, as_text, is_blank, readings
from polydesal.inputs.text import decode, read_bytes
from polydesal.inputs.units import is_unit

MAX_MEGABYTES = 50
MAX_ROWS = 600_000
_MAX_UNPACKED_MEGABYTES = 300
_SAMPLE = 300
_SUMMARY = re.compile(
    r"(grand |sub|daily |monthly )?(totals?|sum(me)?|average|avg|mean|median|min(imum)?|max(imum)?|count"
    r"|st(an)?d(ard)?\.? ?dev(iation)?|std|gesamt|mittelwert|promedio|moyenne|итого|среднее|جمع( کل)?|مجموع"
    r"|میانگین|المجموع|المتوسط|合[计計]|平均)\b[.:]?|\(?\d+ rows?\b",
    re.I,
)


@dataclass(frozen=True)
class Grid:
    """A table's cells. Every row is as long as the header."""

    header: list[str]
    rows: list[Row]
    separator: str
    notes: tuple[str, ...] = ()
    """What was left out."""


def read_grid(path: Path, sheet: str | None, sheet_key: str) -> Grid:
    content = read_bytes(path, MAX_MEGABYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected workbook; save it as xlsx or CSV")
    grid = (
        _workbook(path, content, sheet, sheet_key) if content.startswith(b"PK\3\4") else _text(path, content)
    )
    if grid is None:
        raise InputError(f"{path} holds no table: it needs a row of column names, then rows of numbers")
    return grid


def _text(path: Path, content: bytes) -> Grid | None:
    text = re.sub(r"(?m)^```\w*$|[\x00\x1a]", "", decode(content))
    if re.search(r"[\x01-\x08]", text[:2000]):
        raise InputError(f"{path} is neither a text file nor an xlsx workbook")
    if text.count("\n") > 2 * MAX_ROWS:
        raise _too_long(path)
    separator = "," if is_standard(text) else _separator(path, text)
    rows = _filled(path, _split(path, text, separator))
    grid = _arrange(path, rows, separator)
    if grid is None and not separator:
        grid = _arrange(path, _filled(path, split_on_spaces(text)), " ") or _without_header(path, text)
    return grid


def _without_header(path: Path, text: str) -> Grid | None:
    """Rows of values alone. Their columns are named ``column 1`` and so on."""
    for separator in ("", "\t", ";", "|", ",", " "):
        sample = _filled(path, islice(_split(path, text, separator), 20))
        if len(sample) > 1 and all(_is_value(c) or is_blank(c) for _, cells in sample for c in cells):
            rows = _filled(path, _split(path, text, separator))
            return _numbered(path, rows, separator)
    return None


def _numbered(path: Path, rows: list[Row], separator: str) -> Grid | None:
    return _below(path, [f"column {i + 1}" for i in range(len(rows[0][1]))], rows, separator)


def _split(path: Path, text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator or "\0", skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num - number > 20:
                raise csv.Error
            yield number, [_tidy(cell) for cell in cells]
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}, row {number}: a quotation mark is never closed") from None


def _tidy(text: str) -> str:
    text = " ".join(re.sub("[\u200b\u200e\u200f\u202a-\u202e\u061c\ufeff]", "", text).split())
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _separator(path: Path, text: str) -> str:
    """Empty for a single column. A comma separates only if it also does so in a row of names."""
    if declared := re.match(r'"?sep=(.)"?\n', text, re.I):
        return declared[1]
    lines = islice((line for line in io.StringIO(text) if line.strip() and line[0] != "#"), _SAMPLE)
    sample = [re.sub(r'"[^"]*"', "", line) for line in lines]
    sample = [line for line in sample if not re.match(r"[^\d,;\t|]+: \D", line)] or sample  # a legend
    sample = sample[len(sample) // 2 :]
    for separator in "\t;|,":
        if 2 * sum(separator in line.strip(" ") for line in sample) > len(sample):
            rows = _filled(path, islice(_split(path, text, separator), _SAMPLE))
            found = _find_header(rows)
            if (found and len(found[1]) > 1) or rearranged(path, rows[:40]):
                return separator
    return ""


def _workbook(path: Path, content: bytes, sheet: str | None, sheet_key: str) -> Grid | None:
    import openpyxl

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist()) / 1e6
        if unpacked > _MAX_UNPACKED_MEGABYTES:
            raise InputError(
                f"{path} unpacks to {unpacked:.0f} MB; the limit is {_MAX_UNPACKED_MEGABYTES} MB"
            )
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that openpyxl drops
            pages = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
            chosen = [page for page in pages if sheet is None or page.title.casefold() == sheet.casefold()]
            if not chosen:
                raise InputError(
                    f"{path} has no sheet {sheet!r}. {suggest(str(sheet), (p.title for p in pages))}"
                )
            shown = [page for page in chosen if page.sheet_state == "visible"] or chosen
            sheets = {page.title: _filled(path, _sheet_rows(page)) for page in shown}
    except InputError:
        raise
    except Exception as error:  # a damaged archive or its XML can raise nearly anything
        raise InputError(f"{path} is damaged, or is not an xlsx workbook") from error
    tables = [title for title, rows in sheets.items() if _find_header(rows) or rearranged(path, rows)]
    if len(tables) > 1:
        raise InputError(
            f'{path} has tables on the sheets {", ".join(tables)}; set {sheet_key} = "{tables[0]}"'
        )
    if tables:
        return _arrange(path, sheets[tables[0]], "")
    bare = [rows for rows in sheets.values() if len(rows) > 1 and all(map(_is_value, rows[0][1]))]
    return _numbered(path, bare[0], "") if len(bare) == 1 else None


def _sheet_rows(page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # some programs write wrong ones
    for number, cells in enumerate(page.iter_rows(), 1):
        yield number, [_sheet_cell(cell) for cell in cells]


def _sheet_cell(cell: Any) -> Cell:
    entry = cell.value
    if isinstance(entry, int | float) and not isinstance(entry, bool):
        shown_as_percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        return f"{entry * 100:.14e} %" if shown_as_percent else float(entry)
    if isinstance(entry, timedelta):
        minutes, seconds = divmod(round(entry.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(entry, date | time):
        return entry.isoformat()
    return "" if entry is None else _tidy(str(entry))


def _filled(path: Path, rows: Iterable[Row]) -> list[Row]:
    kept = list(islice((row for row in rows if any(cell != "" for cell in row[1])), MAX_ROWS + _SAMPLE))
    if len(kept) == MAX_ROWS + _SAMPLE:
        raise _too_long(path)
    return kept


def _too_long(path: Path) -> InputError:
    return InputError(f"{path} has more than {MAX_ROWS:,} rows, which is the limit")


def _arrange(path: Path, rows: list[Row], separator: str) -> Grid | None:
    if layout := rearranged(path, rows):
        header, body, remarks = layout
        return Grid(header, _filled(path, body), separator, tuple(remarks)) if body else None
    found = _find_header(rows)
    if found is None:
        return None
    position, header = found
    names = rows[position][1]
    body = [row for row in rows[position + 1 :] if row[1] != names and not _is_comment(row[1])]
    if body and all(map(is_blank, body[0][1])) and "-" in body[0][1]:
        del body[0]  # a row of units, with none in it
    return _below(path, header, body, separator)


def _below(path: Path, header: list[str], body: list[Row], separator: str) -> Grid | None:
    """The rows of data, less the totals among them and the totals, notes and legend below them."""
    end = _end_of_dates(body)
    while end and _is_footer(body[end - 1][1], body[0][1]):
        end -= 1
    totals = {n for n, cells in body[1:end] if _SUMMARY.fullmatch(str(next(c for c in cells if c != "")))}
    left = [row for row in body[:end] if row[0] in totals] + body[end:]
    body = [row for row in body[:end] if row[0] not in totals]
    notes = []
    if valued := [row for row in left if any(map(_is_value, row[1]))]:
        label, rows = next(c for c in valued[0][1] if c != ""), name_rows([number for number, _ in valued])
        notes.append(f'left out {rows} ("{label}"): totals and notes are not data')
    for number, cells in body:
        if separator and any(cell != "" for cell in cells[len(header) :]):
            hint = "; a number with a comma needs quotation marks" if separator == "," else ""
            raise InputError(f"{path}, row {number}: {len(cells)} cells under {len(header)} columns{hint}")
        cells[:] = cells[: len(header)] + [""] * (len(header) - len(cells))
    return Grid(header, body, separator, tuple(notes)) if body else None


def _end_of_dates(body: list[Row]) -> int:
    """In a table that begins each row with its time, where a legend follows after a blank row or a note."""
    end = len(body)
    if not body or not looks_like_time(as_text(body[0][1][0])):
        return end
    while not looks_like_time(as_text(body[end - 1][1][0])):
        end -= 1
    if end == len(body) or re.match(r"\d|$", as_text(body[end][1][0])):
        return len(body)
    return end if body[end][0] > body[end - 1][0] + 1 or _is_names(body[end][1]) else len(body)


def _find_header(rows: list[Row]) -> tuple[int, list[str]] | None:
    """The last row of the header, and the names: those nearest above the first row that looks like data."""
    sample = [cells for _, cells in rows[:_SAMPLE]]
    valued = [{i for i, cell in enumerate(cells) if _is_value(cell)} for cells in sample]
    lower = [columns for columns in valued[len(valued) // 2 :] if columns]
    counts = Counter(i for columns in lower for i in columns)
    usual = {i for i, count in counts.items() if 2 * count >= len(lower)}

    def names_the_data(cells: list[Cell]) -> bool:
        named = sum(cell != "" for i, cell in enumerate(cells) if i in usual)
        return _is_names(cells) and 2 * named >= len(usual)

    header = None
    for position, cells in enumerate(sample):
        if names_the_data(cells) and not all(map(is_blank, cells)):
            header = position
        elif header is not None and 2 * len(valued[position] & usual) > len(usual):
            above = sample[header - 1] if header and names_the_data(sample[header - 1]) else []
            return header, _names(above, sample[header], usual)
    return None


def _names(above: list[Cell], last: list[Cell], usual: set[int]) -> list[str]:
    """The last row of names, or the row above it if the last one holds their units."""
    texts = [str(cell) for cell in last]
    units = [re.sub(r"^[\[(](.*)[\])]$", r"\1", text) for text in texts]
    stated = [unit for i, unit in enumerate(units) if i in usual and not is_blank(unit)]
    fewer_names = sum(cell != "" for cell in above) < sum(text != "" for text in texts)
    if not fewer_names and stated and 2 * sum(map(is_unit, stated)) >= len(stated):
        units += [""] * (len(above) - len(units))
        texts = [f"{n} [{unit}]" if unit else str(n) for n, unit in zip(above, units, strict=False)]
    return [texts[0].removeprefix("# "), *texts[1:]]


def _is_value(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    numbers, unit = readings(cell)
    return bool(numbers and (not unit or is_unit(unit))) or looks_like_time(cell)


def _is_names(cells: list[Cell]) -> bool:
    return not any(map(_is_value, cells))


def _is_comment(cells: list[Cell]) -> bool:
    return re.match(r"#(?![A-Z/0]+[!?]?$|#+$)", str(cells[0])) is not None  # #N/A and ##### are faulty values


def _is_footer(cells: list[Cell], first_row: list[Cell]) -> bool:
    """A row of totals, or a note, below the data."""
    filled = [str(cell) for cell in cells if cell != ""]
    note = len(filled) == 1 and " " in filled[0] and _is_names(cells) and len(first_row) > 1
    return cells is not first_row and (note or _SUMMARY.match(filled[0]) is not None)
