"""The plots of a transient."""

from __future__ import annotations

import re
from collections.abc import Sequence

from polydesal.records import Chart, Panel

_MOST_LINES = 6
_CHARTS = {
    ("transient", "Temperatures, levels and salinity"): {
        r"brine_\d+_c|heating_outlet_c|condenser_outlet_c": "temperature, °C",
        r"level_\d+_m": "brine level, m",
        r"salinity_\d+_g_kg": "brine salinity, g/kg",
    },
    ("flows", "Flows"): {
        r"distillate_kg_s|steam_kg_s|entrained_kg_s": "product and steam, kg/s",
        r"vapor_\d+_kg_s": "vapour, kg/s",
        r"brine_\d+_kg_s": "brine, kg/s",
    },
    ("inputs", "Inputs"): {
        r"\w+_flow_kg_s": "flow, kg/s",
        r"\w+_temperature_c": "temperature, °C",
        r"motive_pressure_bar": "motive pressure, bar",
        r"steam_valve": "steam valve",
    },
}


def transient_charts(columns: Sequence[str]) -> list[Chart]:
    """The charts of the table ``transient``. A long train shows a few effects, evenly spaced."""
    effects = sum(bool(re.fullmatch(r"level_\d+_m", column)) for column in columns)
    chosen = {str(1 + round(i * (effects - 1) / (_MOST_LINES - 1))) for i in range(_MOST_LINES)}
    shown = [column for column in columns if chosen.issuperset(re.findall(r"\d+", column))]
    shown.sort(key=lambda column: not re.search(r"\d", column))  # an effect keeps its colour in every panel
    charts = []
    for (name, title), panels in _CHARTS.items():
        lines = {label: [c for c in shown if re.fullmatch(pattern, c)] for pattern, label in panels.items()}
        charts.append(
            Chart(
                name, title, [Panel("transient", "time_s", y, label=text) for text, y in lines.items() if y]
            )
        )
    return charts
