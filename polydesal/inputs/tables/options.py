"""The case keys that settle what a table leaves open."""

from __future__ import annotations

from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import field_validator

from polydesal.inputs.quantities import Unit
from polydesal.inputs.schema import Section, default


class TableFormat(Section):
    """The base of a section that names a table. None of its keys is needed for an unambiguous file."""

    sheet: str | None = None
    """The sheet to read, in a workbook with several tables."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where numbers such as 1,234 leave it open."""
    date_order: Literal["day-first", "month-first"] | None = None
    """The order in dates such as 01/02/2025, where the dates leave it open."""
    time_zone: str | None = None
    """The site's zone, such as "Europe/Madrid". Stamps in UTC or with offsets are converted to it."""
    stamps: Literal["start", "end"] | None = None
    """Whether a timestamp begins or ends its step, where the file does not show it."""
    fill_gaps: Annotated[float, Unit("s", ge="0 h", example="3 h")] = default("0 h")
    """The longest gap in a time series to fill by linear interpolation."""

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError('must be a time zone\'s name, such as "Europe/Madrid"') from None


class RowError(ValueError):
    """A fault in the data row with this index. ``fix`` is the setting that would resolve it."""

    def __init__(self, index: int, cause: str, fix: str = "") -> None:
        super().__init__(cause)
        self.index, self.fix = index, fix
