"""The stream table and the diagram of a solved flowsheet."""

from __future__ import annotations

import pandas as pd
from pyomo.core.base.block import BlockData
from pyomo.environ import value

from polydesal.records import Link
from polydesal.unit_models.topology import Topology


def stream_table(topology: Topology, time: float) -> pd.DataFrame:
    """One row a stream. ``from`` or ``to`` is empty where it crosses the plant's boundary."""

    def end(unit: BlockData) -> str:
        return "" if unit is None else topology.name(unit)

    rows = []
    for stream in topology.streams:
        state = stream.state[time]
        rows.append(
            {
                "stream": stream.name,
                "from": end(stream.source),
                "to": end(stream.destination),
                "fluid": state.fluid,
                "flow_kg_s": value(state.flow_mass),
                "temperature_c": value(state.temperature) - 273.15,
                "pressure_kpa": value(state.pressure) / 1e3,
                "enthalpy_kj_kg": value(state.enth_mass) / 1e3,
                **{name: value(entry) for name, entry in state.table_entries().items()},
            }
        )
    return pd.DataFrame(rows)


def plain_links(topology: Topology) -> list[Link]:
    """The lines of the diagram of a flowsheet that has not been solved."""
    links = []
    for stream in topology.streams:
        source, destination = (
            None if u is None else topology.name(u) for u in (stream.source, stream.destination)
        )
        links.append(Link(stream.name, source, destination, next(iter(stream.state.values())).fluid))
    return links


def diagram_links(streams: pd.DataFrame) -> list[Link]:
    """The lines of the flowsheet diagram, from a stream table."""
    links = []
    for row in streams.to_dict("records"):
        flow, pressure = (float(f"{row[name]:.4g}") for name in ("flow_kg_s", "pressure_kpa"))
        label = f"{flow if abs(flow) > 1e-9 else 0:g} kg/s, {row['temperature_c']:.1f} °C, {pressure:g} kPa"
        if row.get("salinity_g_kg", 0) > 0:
            label += f", {row['salinity_g_kg']:.3g} g/kg"
        fluid = "steam" if row["fluid"] == "water" and row.get("vapor_fraction", 0) > 0.5 else row["fluid"]
        links.append(Link(row["stream"], row["from"] or None, row["to"] or None, fluid, label))
    return links
