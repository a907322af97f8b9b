"""Write the synthetic years of the bundled hotel, resort and island. Every figure in them is made up.

Run from the checkout: python tools/make_synthetic_years.py
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

FOLDER = Path(__file__).resolve().parents[1] / "polydesal" / "data" / "cases" / "demand"
HOUR, DAY = np.arange(8760) % 24, np.arange(8760) / 24


def peak(at: float, width: float) -> np.ndarray:
    """A daily bell, centred on an hour."""
    return np.exp(-0.5 * (((HOUR - at + 12) % 24 - 12) / width) ** 2)


def season(warmest_day: float) -> np.ndarray:
    return np.cos(2 * np.pi * (DAY - warmest_day) / 365)


def main() -> None:
    random = np.random.default_rng(2022)

    def drift(spread: float, hours: float) -> np.ndarray:
        kept = np.exp(-1 / hours)
        return spread * lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(8760))

    air = 27 + 8 * season(200) + 4 * np.cos(2 * np.pi * (HOUR - 15) / 24) + drift(1.5, 72)
    sea = 27 + 5.5 * season(220) + drift(0.4, 240)
    guests = 1 - 0.08 * season(190) + 0.06 * (DAY.astype(int) % 7 >= 5) + drift(0.05, 96)
    base = (
        guests
        * (0.55 + 0.4 * peak(7.5, 1.8) + 0.25 * peak(13, 3) + 0.8 * peak(20, 2.3))
        * (1 + drift(0.03, 3))
    )
    cooling = (
        np.maximum(air - 12, 2) * (0.6 + 0.4 * peak(15, 5)) * (0.5 + 0.5 * guests) * (1 + drift(0.04, 3))
    )
    washing = guests * (0.3 + 1.5 * peak(7, 1.4) + 0.3 * peak(13, 2) + 0.95 * peak(20.5, 1.8))
    heat = washing * (1 - 0.22 * season(200)) * (1 + drift(0.06, 2)) + 0.06 * np.maximum(20 - air, 0)
    water = (0.75 + 0.5 * washing + 0.15 * peak(17, 2) * (1 + season(200))) * (1 + drift(0.03, 3))

    base, cooling = 1850 * base / base.mean(), 3600 * cooling / cooling.mean()
    common = {
        "heat_kw": (2100 * heat / heat.mean()).round(),
        "water_kg_s": (12 * water / water.max()).round(2),
    }
    years = {
        "hotel": {"power_kw": (base + cooling / 4.6).round(), **common},
        "resort": {"power_kw": base.round(), "cooling_kw": cooling.round(), **common}
        | {"ambient_temperature_c": air.round(1), "seawater_temperature_c": sea.round(1)},
    }
    tropics = 1 + 0.12 * season(210) + 0.15 * peak(15, 4)
    years["island"] = {
        "power_kw": (base * tropics / 4.5).round(),
        "water_kg_s": (7 * water / water.mean()).round(2),
    }
    for name, columns in years.items():
        table = pd.DataFrame({"hour": np.arange(8760), **columns}).to_csv(index=False, float_format="%g")
        note = "# A synthetic year, made up by the polydesal project. Not measurements.\n"
        (FOLDER / f"{name}-synthetic.csv").write_text(note + table, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
