"""One plant to a module or folder, on the shared parts in ``core``."""

from __future__ import annotations

import pkgutil
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from polydesal.errors import InputError
from polydesal.inputs.keys import suggest

if TYPE_CHECKING:
    from polydesal.flowsheets.core import Flowsheet

PLANTS: dict[str, list[Any]] = {
    "cchp-hybrid": [
        "polydesal.flowsheets.cchp_hybrid.plant:CchpHybrid",
        "polydesal.flowsheets.cchp_hybrid.day:CchpDay",
    ],
    "cgam": ["polydesal.flowsheets.cgam:Cgam"],
    "chiller": ["polydesal.flowsheets.chiller.plant:ChillerPlant"],
    "gas-turbine": ["polydesal.flowsheets.gas_turbine.plant:GasTurbinePlant"],
    "hdh": ["polydesal.flowsheets.hdh.plant:HdhPlant"],
    "med": ["polydesal.flowsheets.med:MedPlant", "polydesal.flowsheets.med.dynamic:DynamicMed"],
    "membranes": [
        "polydesal.flowsheets.membranes:MembranePlant",
        "polydesal.flowsheets.membranes.day:MembraneDay",
    ],
    "supply": ["polydesal.flowsheets.supply:SupplyPlant"],
}
"""For each value of the key ``plant``: its class, then any forms over time. A path is imported on first use.

``polydesal.register`` adds to it.
"""

TABLES_OF_TIME = {"scenario", "controller", "dynamics"}


def forms(kind: object) -> list[type[Flowsheet[Any]]]:
    """The classes of a kind of plant, or an ``InputError`` that lists the kinds."""
    return [_loaded(form) for form in _entries(kind)]


def flowsheet_class(table: Mapping[str, Any]) -> type[Flowsheet[Any]]:
    """The class for a case: the plant's form over time if it has one and the case has a table of time."""
    entries = _entries(table.get("plant"))
    dynamics = table.get("dynamics")
    waiting = (
        {"dynamics"} if isinstance(dynamics, Mapping) and dynamics.get("needs_scenario") is True else set()
    )
    return _loaded(entries[-1] if (TABLES_OF_TIME - waiting) & table.keys() else entries[0])


def _entries(kind: object) -> list[Any]:
    if kind is None:
        raise InputError(f"plant is missing. Allowed: {', '.join(PLANTS)}.")
    if (name := str(kind).strip().lower()) not in PLANTS:
        raise InputError(f'plant = "{kind}": there is no such plant. {suggest(str(kind), PLANTS)}')
    return PLANTS[name]


def _loaded(entry: Any) -> type[Flowsheet[Any]]:
    return pkgutil.resolve_name(entry) if isinstance(entry, str) else entry
