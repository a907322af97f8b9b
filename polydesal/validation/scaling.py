"""Calcium sulphate saturation against measured solubilities and against PHREEQC's Pitzer model."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from polydesal.properties import calcium_sulphate, ions
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.validation.rows import Evidence, Kind, Row, Skipped, Source

TITLE = "Calcium sulphate"

_PHREEQC = Source("PHREEQC 3 with pitzer.dat, through phreeqpython", Evidence.PROGRAM)
_TABLES = Source(
    "Marshall and Slusher; Blount and Dickson; Block and Waters; Freyer and Voigt, as in PHREEQC's tests",
    Evidence.MEASUREMENT,
)
_HEMIHYDRATE = """PHASES
Hemihydrate
CaSO4:0.5H2O = Ca+2 + SO4-2 + 0.5 H2O
-analytic -1.5834316E+3 -2.5347761E-1 8.8114917E+4 5.7346485E+2 -5.2850565E+6
"""
_ENRICHED = {
    "seawater": {},
    "NF brine": {"Mg": 1.6, "Ca": 1.5, "SO4": 1.8},
    "NF permeate": {"Mg": 0.25, "Ca": 0.4, "SO4": 0.04},
}
"""Factors on seawater's ions, beside its sodium."""

KNOWN_MISSES = {
    "Single points of anhydrite lie further out, as the measurements scatter; the mean is within "
    "tolerance.": (
        "anhydrite in water, 9 points: largest",
        "anhydrite in NaCl solutions to 6.7 mol/kg, 24 points: largest",
    ),
}


def rows(reference: Path | None) -> Iterator[Row | Skipped]:
    if find_spec("phreeqpython") is None:
        yield Skipped("the comparison with PHREEQC needs `pip install phreeqpython`")
    else:
        yield from _phreeqc()
    if reference is None or not (reference / "public" / "caso4_in_nacl.csv").is_file():
        yield Skipped("the measured solubilities are outside data")
    else:
        yield from _solubilities(reference / "public")


def _phreeqc() -> Iterator[Row]:
    from phreeqpython import PhreeqPython

    program = PhreeqPython(database="pitzer.dat").ip
    program.run_string(_HEMIHYDRATE + "END")
    output = "SELECTED_OUTPUT\n-reset false\n-si Gypsum Hemihydrate Anhydrite\n"
    output += 'USER_PUNCH\n-headings water\n10 PUNCH LA("H2O")\nEND'
    for water, factors in _ENRICHED.items():
        seawater = ions.named_composition("seawater") | {"Cl": 0.0}
        shares = ions.shares(ions.balanced({ion: x * factors.get(ion, 1.0) for ion, x in seawater.items()}))
        gaps, ratios = [], []
        for celsius, salinity in itertools.product(
            (10, 25, 45, 70, 100, 120), (0.01, 0.035, 0.07, 0.1, 0.16)
        ):
            molalities = {
                ion: x * salinity / (1 - salinity) / ions.MOLAR_MASS[ion] for ion, x in shares.items()
            }
            names = {"SO4": "S(6)", "HCO3": "Alkalinity"}
            lines = "".join(f"{names.get(ion, ion)} {m}\n" for ion, m in molalities.items())
            program.run_string(f"SOLUTION 1\nunits mol/kgw\ntemp {celsius}\n{lines}{output}")
            *theirs, log_activity = program.get_selected_output_array()[-1]
            ours = calcium_sulphate.saturation_indices(celsius + ZERO_CELSIUS, molalities)
            gaps += [index - other for index, other in zip(ours.values(), theirs, strict=True)]
            if celsius == 25 and salinity <= 0.07:
                concentrations = ions.concentrations({ion: x * salinity for ion, x in shares.items()})
                osmotic = (
                    -math.log(10) * log_activity * ions.GAS_CONSTANT * 298.15 * ions.WATER_DENSITY / 0.018015
                )
                ratios.append(ions.solution_osmotic_pressure(298.15, concentrations) / osmotic)
        note = "The parameters are PHREEQC's own, so this checks the equations and the terms left out."
        quantity = f"{water}, 10-120 degC, 10-160 g/kg: largest gap in saturation index, three solids"
        yield Row(quantity, 0, max(gaps, key=abs), Kind.SATURATION, _PHREEQC, note=note)
        quantity = f"{water}, 25 degC, 10-70 g/kg: osmotic pressure over PHREEQC's, worst"
        yield Row(quantity, 1, max(ratios, key=lambda r: abs(r - 1)), Kind.PERFORMANCE, _PHREEQC, fitted=True)


def _solubilities(folder: Path) -> Iterator[Row]:
    """A saturated solution has an index of zero."""
    note = (
        "PHREEQC's parameters were fitted to such data by their author. The points scatter by 10 % or more."
    )
    for name, medium in (("caso4_in_water", "water"), ("caso4_in_nacl", "NaCl solutions to 6.7 mol/kg")):
        table = pd.read_csv(folder / f"{name}.csv")
        table = table[table.temperature_C + ZERO_CELSIUS <= calcium_sulphate.TEMPERATURE_RANGE[1]]
        for solid, points in table.groupby("solid", sort=False):
            salt, dissolved = (
                points.get("NaCl_mol_kg", 0.0 * points.CaSO4_mol_kg).to_numpy(),
                points.CaSO4_mol_kg.to_numpy(),
            )
            molalities = {"Na": salt, "Cl": salt, "Ca": dissolved, "SO4": dissolved}
            kelvin = points.temperature_C.to_numpy() + ZERO_CELSIUS
            errors = np.abs(calcium_sulphate.saturation_indices(kelvin, molalities)[solid])
            for which, error in (("mean", errors.mean()), ("largest", errors.max())):
                quantity = f"{solid} in {medium}, {len(points)} points: {which} size of the index"
                yield Row(quantity, 0, float(error), Kind.SATURATION, _TABLES, fitted=True, note=note)
