"""Files that do not have one row for each step under a row of names, laid out as if they had."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from polydesal.errors import InputError
from polydesal.inputs.tables.dates import DAY, looks_like_time, split_stamp
from polydesal.inputs.tables.numbers import Cell, as_text, readings

Row = tuple[int, list[Cell]]
"""A row's number in the file, and its cells."""
Layout = tuple[list[str], list[Row], list[str]]
"""A header, the rows below it, and remarks on what was left out."""

_EPW_FIELDS = {
    6: ("dry bulb [degC]", 99.9),
    7: ("dew point [degC]", 99.9),
    8: ("relative humidity [%]", 999),
    9: ("pressure [Pa]", 999999),
    13: ("global horizontal [W/m2]", 9999),
    14: ("direct normal [W/m2]", 9999),
    15: ("diffuse horizontal [W/m2]", 9999),
    21: ("wind speed [m/s]", 999),
}
"""By position in a row: the name, and the format's code for a missing value."""
_STEPS_A_DAY = (24, 48, 96, 144, 288)


def is_standard(text: str) -> bool:
    """Whether the text begins as a NEM12 or an EPW file does. Both are separated by commas."""
    return re.match(r'\s*"?(100"?,"?NEM12|LOCATION"?,.*\n"?DESIGN CONDITIONS)', text, re.I) is not None


def rearranged(path: Path, rows: list[Row]) -> Layout | None:
    """NEM12, EPW or one row a day, with one row for each step; None for any other table."""
    first = [as_text(cell).upper() for _, cells in rows[:2] for cell in (*cells, "")[:2]]
    if first[:2] == ["100", "NEM12"]:
        return _nem12(path, rows)
    if first[::2] == ["LOCATION", "DESIGN CONDITIONS"]:
        return _epw(path, rows)
    return _row_a_day(rows)


def split_on_spaces(text: str) -> list[Row]:
    """Columns that are lined up with spaces. A unit stays with its name, and a time with its date."""
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    rows: list[Row] = [(number, [*re.split(r"\s+(?![\s\[(]|[AaPp][Mm]\b)", line)]) for number, line in lines]
    data = [i for i, (_, cells) in enumerate(rows[:300]) if readings(cells[-1])[0] and len(cells) > 1]
    width = len(rows[data[len(data) // 2]][1]) if data else 0
    top = next((i for i in data if len(rows[i][1]) == width), 0)
    if not top:
        return rows
    number, names = rows[top - 1]
    wide: list[Cell] = [*re.split(r"\s{2,}", lines[top - 1][1])]
    names = wide if len(names) > width or len(wide) == width - 1 > 1 else names
    rows[top - 1] = (number, names)
    if len(names) == width - 1 and looks_like_time(" ".join(map(str, rows[top][1][:2]))):
        rows[top:] = [(n, [" ".join(map(str, cells[:2])), *cells[2:]]) for n, cells in rows[top:]]
    return rows


def _clock(seconds: float) -> str:
    return f"{int(seconds) // 3600:02}:{int(seconds) % 3600 // 60:02}"


def _nem12(path: Path, rows: list[Row]) -> Layout:
    """A column for each channel. The format's times are Australian Eastern Standard Time all year."""
    channels: dict[str, dict[str, tuple[int, Cell]]] = {}
    meters = {as_text(cells[1]) for _, cells in rows if as_text(cells[0]) == "200" and len(cells) > 1}
    name, minutes, stamps = "", 0, list[str]()
    for number, cells in rows:
        texts = [*map(as_text, cells), *[""] * 9]
        if texts[0] == "200":
            name = f"{texts[1]} " * (len(meters) > 1) + f"{texts[4]} [{texts[7]}]"
            minutes = int(texts[8]) if texts[8] in ("1", "5", "10", "15", "30", "60") else 0
        elif texts[0] == "300":
            if not minutes or len(cells) < 2 + 1440 // minutes:
                raise InputError(f"{path}, row {number}: the readings do not fit the 200 record's interval")
            day = f"{texts[1][:4]}-{texts[1][4:6]}-{texts[1][6:]}"
            stamps = [f"{day} {_clock(60 * minute)}:00+10:00" for minute in range(0, 1440, minutes)]
            channel, null = channels.setdefault(name, {}), texts[2 + len(stamps)] == "N"
            if channel and (stamps[0] in channel or _minutes_of(channel) != minutes):
                raise InputError(f"{path}, row {number}: {name} repeats {day}, or changes its interval")
            channel |= {t: (number, "" if null else c) for t, c in zip(stamps, cells[2:], strict=False)}
        elif texts[0] == "400" and texts[3] == "N" and texts[1].isdecimal() and texts[2].isdecimal():
            channels.get(name, {}).update(
                dict.fromkeys(stamps[int(texts[1]) - 1 : int(texts[2])], (number, ""))
            )
    if len({_minutes_of(channel) for channel in channels.values()}) > 1:
        raise InputError(f"{path}: its channels have different intervals; keep those of one interval")
    lines = {stamp: line for channel in reversed(channels.values()) for stamp, (line, _) in channel.items()}
    body: list[Row] = [
        (lines[stamp], [stamp, *(channel.get(stamp, (0, ""))[1] for channel in channels.values())])
        for stamp in sorted(lines)
    ]
    return ["start", *channels], body, []


def _minutes_of(channel: dict[str, tuple[int, Cell]]) -> int:
    stamps = iter(channel)
    _, second = next(stamps), next(stamps)
    return 60 * int(second[11:13]) + int(second[14:16])


def _epw(path: Path, rows: list[Row]) -> Layout:
    """The weather's columns. An EPW row's hour, from 1 to 24, is the one that it ends."""
    body: list[Row] = []
    for number, cells in rows:
        texts = [*map(as_text, cells)]
        if not texts[0].isdecimal():
            continue
        try:
            year, month, day, hour, minute = map(int, texts[:5])
            found = [cells[i] if float(texts[i]) < code else "" for i, (_, code) in _EPW_FIELDS.items()]
        except (ValueError, IndexError):
            raise InputError(f"{path}, row {number}: this is not a row of an EPW file") from None
        end = _clock(3600 * (hour - 1) + 60 * (minute or 60))
        body.append((number, [f"{year}-{month:02}-{day:02} {end}", *found]))
    return ["interval end", *(name for name, _ in _EPW_FIELDS.values())], body, []


def _row_a_day(rows: list[Row]) -> Layout | None:
    """The one column takes its name from the title above the header, or else is ``value``."""
    for position, (_, names) in enumerate(rows[: min(30, len(rows) - 1)]):
        steps, below = _steps_of_a_day(names), rows[position + 1][1]
        dates = [i for i, cell in enumerate(below[: steps[0]]) if _is_date(cell)] if steps else []
        if not dates:
            continue
        titles = [" ".join(as_text(cell) for cell in cells if cell != "") for _, cells in rows[:position]]
        title = next((text for text in reversed(titles) if re.search(r"[\[(]|Wh?\b", text)), None)
        body: list[Row] = []
        remarks = [f"ignored {as_text(name)}" for name in names[steps[-1] + 1 :] if name != ""]
        for number, cells in rows[position + 1 :]:
            cells = [*cells, *[""] * len(names)]
            if re.search(r"\d", day := as_text(cells[dates[0]])):
                day = re.sub(r"[ T]0?0:00(:00)?$", "", day)
                body += [
                    (number, [f"{day} {_clock(DAY * k / len(steps))}", cells[i]]) for k, i in enumerate(steps)
                ]
            else:
                remarks.append(f"row {number} has no date, and was left out")
        return ["start", title or (titles[-1] if titles else "value")], body, remarks
    return None


def _is_date(cell: Cell) -> bool:
    return looks_like_time(as_text(cell))


def _steps_of_a_day(names: Sequence[Cell]) -> list[int]:
    """The columns whose names are a day's times, or count its steps, in order."""
    if len(names) < _STEPS_A_DAY[0]:
        return []
    times, counts = {}, {}
    for column, name in enumerate(map(as_text, names)):
        if counted := re.fullmatch(r"[^\W\d]*[ _]?(\d{1,3})h?", name):
            counts[column] = float(counted[1])
        elif ":" in name and (stamp := split_stamp(name)) and stamp.day in ("", "1900-01-01"):
            times[column] = stamp.seconds
    for found, step in ((times, DAY / max(len(times), 1)), (counts, 1.0)):
        places = [round(place / step, 6) % len(found) for place in found.values()]
        count = len(places)
        if count in _STEPS_A_DAY and places in ([*range(count)], [*range(1, count), 0]):
            return list(found)
    return []
