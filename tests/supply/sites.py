"""Seeded short sites that nothing was tuned for, and changes that can only make each dearer."""

import numpy as np
import pandas as pd


def site(seed, folder):
    """A case of 100 kW to 100 MW over one or two days, with its demand file in the folder."""
    random = np.random.default_rng(seed)
    size, days, steps = 10 ** random.uniform(2, 5), int(random.integers(1, 3)), int(random.choice([4, 6, 8]))
    count, islanded = days * steps, random.random() < 0.3

    def maybe(chance, **keys):
        return keys if random.random() < chance else {}

    def kw(share):
        return f"{share * size:.6g} kW"

    loads = {"power_kw": size * random.uniform(0.3, 1, count)}
    loads |= maybe(0.7, heat_kw=size * random.uniform(0, 1.2, count)) | maybe(
        0.4, cooling_kw=size * random.uniform(0, 0.8, count)
    )
    loads |= maybe(0.3, water_kg_s=size * random.uniform(0.002, 0.01, count))
    loads |= {} if islanded else {"grid_price_usd_kwh": random.uniform(-0.02, 0.25, count)}
    loads |= maybe(
        0.5, day=np.repeat(np.arange(days), steps), start_hour=np.tile(24 / steps * np.arange(steps), days)
    )
    pd.DataFrame(loads).to_csv(path := folder / f"site-{seed}.csv", index=False)

    def mover():
        keys = {"max_capacity": kw(2), "units": int(random.integers(1, 3))} | maybe(0.5, min_load=0.5)
        keys |= maybe(0.3, cost_exponent=0.8, reference_capacity=kw(0.5)) | maybe(
            0.3, start_cost=f"{0.02 * size:.3g} USD"
        )
        return keys | maybe(0.2, min_up_time="8 h") | maybe(0.15, capacity=kw(0.5), existing=True)

    case = {
        "plant": "supply",
        "demand": {"file": str(path)} | ({} if "day" in loads else {"step": f"{24 / steps} h"}),
        "prices": {"gas": f"{random.uniform(0.01, 0.06):.4f} USD/kWh"}
        | maybe(0.3, demand_charge="10 USD/kW"),
        "grid": {"islanded": bool(islanded)},
        "optimize": {"compare_without_store": False},
        "boiler": maybe(0.3, part_load="published"),
        "electric_chiller": {},
        "ro": {"specific_energy": "3.5 kWh/m3"},
    }
    case |= maybe(1 if islanded else 0.7, engine=mover()) | maybe(
        0.5, turbine=mover() | {"cost_decline": "0 USD/kW^2"}
    )
    for name in ("absorption_chiller", "heat_store", "cold_store", "water_tank"):
        case |= maybe(0.4, **{name: {}})
    return case | maybe(
        0.25, emissions={"grid": "0.2 kg/kWh", "cap": f"{size * random.uniform(2, 6):.5g} t/year"}
    )


def variants(case):
    """Each leaves out one candidate."""
    names = ("turbine", "engine", "heat_store", "absorption_chiller", "cold_store", "water_tank")
    return [{name: None} for name in names if name in case and not case[name].get("existing")]
