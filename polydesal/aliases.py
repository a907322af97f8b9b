"""The names of earlier releases, each with today's. Nothing else in the package uses the old ones."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from typing import Any, TypeVar

T = TypeVar("T")

_LAWS = "ejection engine finned_tubes heat_transfer membrane part_load refrigeration vessel"
MODULES = {
    **{f"polydesal.properties.{name}": f"polydesal.correlations.{name}" for name in _LAWS.split()},
    "polydesal.flowsheets.base": "polydesal.flowsheets.core.flowsheet",
    "polydesal.flowsheets.steady": "polydesal.flowsheets.core.steady",
}
ATTRIBUTES = {
    "polydesal.flowsheets.med.FLOWSHEET": "MedPlant",
    "polydesal.flowsheets.membranes.FLOWSHEET": "MembranePlant",
}
KEYS = {
    "scenario.sea_temperature": "scenario.seawater_temperature",
    "demand.columns.ambient_degc": "demand.columns.ambient_temperature_c",
    "demand.columns.seawater_degc": "demand.columns.seawater_temperature_c",
}
METRICS = {
    "med": {"specific_power_kwh_m3": "specific_energy_kwh_m3"},
    "hdh": {"capital_usd": "investment_usd"},
}
"""By kind of plant."""
COLUMNS = {
    "supply": {
        "ambient_degc": "ambient_temperature_c",
        "seawater_degc": "seawater_temperature_c",
        "turbine_stack_degc": "turbine_stack_temperature_c",
        "engine_stack_degc": "engine_stack_temperature_c",
    },
    "membranes": {"sea_temperature_c": "seawater_temperature_c"},
}
"""Of results and of input tables, by kind of plant."""

_OLD = {old: new for table in (METRICS, COLUMNS) for names in table.values() for old, new in names.items()}


def forward(module: str) -> None:
    """Make an old module's name stand for the module that replaces it."""
    sys.modules[module] = import_module(MODULES[module])


def old_attributes(module: str) -> Callable[[str], Any]:
    """A ``__getattr__`` for a module that had names which are gone."""

    def find(name: str) -> Any:
        if f"{module}.{name}" not in ATTRIBUTES:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(sys.modules[module], ATTRIBUTES[f"{module}.{name}"])

    return find


def current_key(key: str) -> str:
    """Today's spelling of a dotted case key, or of a key below one."""
    for old, new in KEYS.items():
        if key == old or key.startswith(f"{old}."):
            return new + key.removeprefix(old)
    return key


def old_entries(table: Mapping[str, Mapping[str, str]], plant: str, entries: Mapping[str, T]) -> dict[str, T]:
    """The entries of a result that ``METRICS`` or ``COLUMNS`` also offers under an old name, by that name."""
    names = table.get(plant.strip().lower(), {})
    return {old: entries[new] for old, new in names.items() if new in entries and old not in entries}


def spellings(column: str) -> list[str]:
    """A column's name, and then those that it had."""
    return [column, *(old for old, new in _OLD.items() if new == column)]


def current(names: Iterable[str]) -> list[str]:
    """The names that people are shown: an old one only where today's is absent."""
    listed = list(names)
    return [name for name in listed if _OLD.get(name) not in listed]
