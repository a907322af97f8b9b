"""The tables that only the whole plant has."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd
from pyomo.environ import value

from polydesal.flowsheets.core import TIME
from polydesal.flowsheets.gas_turbine.base import state_table
from polydesal.flowsheets.membranes import HybridTrain
from polydesal.properties.base import Term


def water_table(train: HybridTrain) -> pd.DataFrame:
    """The main streams of the desalination."""
    streams = {"intake": train.intake}
    for name, step in train.steps.items():
        streams |= {f"{name} permeate": step.permeate, f"{name} brine": step.brine}
    if train.distiller is not None:
        network = train.distiller.network
        streams |= {
            "distillate": network.distillate,
            "med brine": network.brine,
            "cooling water": network.reject,
        }
    states = {name: stream.state[TIME] for name, stream in (streams | {"product": train.product}).items()}
    table = state_table(states).drop(columns=["enthalpy_kj_kg", "entropy_kj_kg_k"])
    table["flow_m3_h"] = [3600 * value(state.flow_mass / state.dens_mass) for state in states.values()]
    table["salinity_ppm"] = [0.0 if s.fluid == "water" else 1e6 * value(s.salinity) for s in states.values()]
    return table


def power_table(generated: Term, uses: Mapping[str, Term]) -> pd.DataFrame:
    """The table of power, from the generator's terminals to the site."""
    rows = [("generator", generated), *((name, -watts) for name, watts in uses.items())]
    rows.append(("net", generated - sum(uses.values())))
    return pd.DataFrame([(name, value(watts) / 1e3) for name, watts in rows], columns=["item", "power_kw"])
