"""Which name gives which plant or supply technology, and which function runs each study on it."""

from __future__ import annotations

import pkgutil
import re
from collections.abc import Callable, Mapping
from functools import cache
from importlib.metadata import entry_points
from typing import Any

from polydesal.errors import InputError
from polydesal.flowsheets import PLANTS, TABLES_OF_TIME
from polydesal.flowsheets.core import Flowsheet, SteadyFlowsheet
from polydesal.flowsheets.core.day import RepeatedPlant
from polydesal.records import Record

Study = Callable[..., Record]
"""Takes the ``Case`` and its ``Flowsheet``; for ``calibrate``, also the path of the measurements."""

ENTRY_POINTS = "polydesal.plants"

_STUDIES: dict[Any, Mapping[str, Study | str]] = {
    "SteadyFlowsheet": {"optimize": "design:optimize", "calibrate": "calibration:calibrate"},
    "MedPlant": {"optimize": "layouts:optimize"},
    "MembranePlant": {"optimize": "arrangements:optimize"},
    "DayFlowsheet": {"optimize": "day:optimize", "control": "day:control"},
    "DynamicMed": {
        "optimize": "med_control:optimize",
        "control": "med_control:control",
        "calibrate": "log_calibration:calibrate",
    },
    "SupplyPlant": {name: f"supply:{name}" for name in ("simulate", "optimize", "control")},
}
"""The studies of a class and its subclasses.

Those of polydesal's own are named, and imported on first use.
"""

registered: dict[str, tuple[type, dict[str, Any]]] = {}
"""The arguments of each call of ``register``, by name, so that another process can repeat it."""


def register(
    name: str, kind: type, *, over_time: type | None = None, studies: Mapping[str, Study] | None = None
) -> None:
    """Make a plant or a supply technology of your own known, under the name that cases use for it.

    A ``Flowsheet`` subclass serves ``plant = "name"``. ``over_time`` is its class for a case with a
    ``[scenario]``, ``[controller]`` or ``[dynamics]`` table; without one, a steady plant is repeated over a
    day. ``studies`` replace or add to those of its base class, by name. A ``Technology`` subclass becomes
    the table ``[name]`` of a supply case.

    An installed package does the same by an entry point in the group ``polydesal.plants``.
    """
    if isinstance(kind, type) and issubclass(kind, Flowsheet):
        _check_name(name, "_-", PLANTS)
        later = over_time or _over_a_day(kind)
        PLANTS[name] = [kind] if later is None else [kind, later]
        _STUDIES[kind] = dict(studies or {})
    else:
        from polydesal.flowsheets.supply.inputs import SiteInputs
        from polydesal.flowsheets.supply.technologies import TECHNOLOGIES, Technology

        if not (isinstance(kind, type) and issubclass(kind, Technology)) or over_time or studies:
            raise InputError(
                f"register {name!r}: give a subclass of Flowsheet, or of Technology alone, not {kind!r}"
            )
        # A user's own PV, battery or heat pump may have the bundled one's name, and then replaces it.
        fixed = [other for other, bundled in TECHNOLOGIES.items() if not bundled.saves_fuel]
        _check_name(name, "_", [*fixed, *SiteInputs.reserved_names()])
        TECHNOLOGIES[name] = kind
    registered[name] = kind, {"over_time": over_time, "studies": studies}


def find_study(study: str, flowsheet: Flowsheet[Any]) -> Study:
    """The function that runs a study on a plant, or an ``InputError`` if it has no such study."""
    for kind in type(flowsheet).__mro__:
        own = kind.__module__.startswith("polydesal.flowsheets.") and kind not in _STUDIES
        found = _STUDIES.get(kind.__name__ if own else kind, {}).get(study)
        if found is not None:
            return (
                pkgutil.resolve_name(f"polydesal.optimization.{found}") if isinstance(found, str) else found
            )
    if study == "simulate":
        return lambda case, plant: plant.simulate()
    hint = "; a control case has a [controller] table" if study == "control" else ""
    raise InputError(f"{study} does not apply to this {flowsheet.inputs.plant} case{hint}")


@cache
def load_installed() -> dict[str, str]:
    """Register what installed packages offer, once. Gives the reason for each that could not be loaded."""
    faults = {}
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            kind = entry.load()
            if entry.name not in registered:  # its module may have registered it, with more arguments
                register(entry.name, kind)
        except Exception as error:  # another package's fault must not stop the other plants
            faults[entry.name] = f"{entry.value} could not be loaded ({type(error).__name__}: {error})"
    return faults


def _over_a_day(kind: type[Flowsheet[Any]]) -> type | None:
    """The plain form over a day of a steady plant, unless it uses a table of time for keys of its own."""
    if issubclass(kind, SteadyFlowsheet) and not TABLES_OF_TIME & kind.inputs_class().model_fields.keys():
        return RepeatedPlant.of(kind)
    return None


def _check_name(name: str, joiner: str, taken: Any) -> None:
    if not (isinstance(name, str) and re.fullmatch(rf"[a-z][a-z0-9{joiner}]*", name)):
        raise InputError(
            f"register {name!r}: the name takes lower-case letters, digits and any of {joiner!r}"
        )
    if name in taken and name not in registered:
        raise InputError(f"register {name!r}: polydesal already uses this name; choose another")
