"""Seeded sites that nothing was tuned for, and what any true optimum of one obeys."""

import numpy as np
import pandas as pd

import polydesal
from polydesal import InfeasibleError
from tests.supply.audit import audit

_OPTIONAL = ("turbine", "engine", "heat_store", "absorption_chiller", "cold_store", "water_tank")
_OPTIONAL += ("pv", "wind", "battery", "solar_heat", "heat_pump", "electric_boiler")


def site(seed, folder, most_steps=700):
    """A case of 100 kW to 100 MW over 1 to 20 days, with its demand file in the folder."""
    random = np.random.default_rng(seed)
    size, islanded, typical = 10 ** random.uniform(2, 5), random.random() < 0.3, random.random() < 0.35
    steps = int(random.choice([4, 6, 8, 12, 24, 24, 96]))
    days = int(random.integers(1, 5) if typical else random.choice([1, 2, 3, 5, 7, 10, 20]))
    steps = min(steps, max(s for s in (4, 6, 8, 12, 24, 96) if s <= max(most_steps, 4)))
    days = max(min(days, most_steps // steps), 1)
    count, hour = days * steps, np.tile(24 / steps * np.arange(steps), days)

    def maybe(chance, **keys):
        return keys if random.random() < chance else {}

    def kw(share):
        return f"{share * size:.6g} kW"

    def profile(low, high):
        wave = 0.5 + 0.35 * np.sin(2 * np.pi * (hour - random.uniform(0, 24)) / 24)
        shape = wave * np.repeat(random.uniform(0.7, 1.1, days), steps) + random.normal(0, 0.08, count)
        return low + (high - low) * np.clip(shape, 0, 1)

    def scale(reference):
        return maybe(0.3, cost_exponent=round(random.uniform(0.65, 0.95), 2), reference_capacity=reference)

    def mover():
        keys = {"max_capacity": kw(2), "units": int(random.integers(1, 4))} | maybe(0.5, min_load=0.5)
        keys |= scale(kw(0.5)) | maybe(0.3, start_cost=f"{0.02 * size:.3g} USD")
        keys |= maybe(0.25, min_up_time="4 h") | maybe(0.2, min_down_time="3 h")
        offer = maybe(0.1, smallest_capacity=kw(0.3)) or maybe(0.1, capacities=[kw(0.2), kw(0.45), kw(1.1)])
        return keys | (maybe(0.15, capacity=kw(0.5), existing=True) or offer)

    loads = maybe(0.92, power_kw=size * profile(0.25, 1)) | maybe(0.7, heat_kw=size * profile(0, 1.2))
    loads |= maybe(0.4, cooling_kw=size * profile(0, 0.8)) | maybe(0.15, steam_kw=size * profile(0.1, 0.5))
    loads |= maybe(0.3, water_kg_s=size * profile(0.002, 0.01))
    loads = loads or {"heat_kw": size * profile(0, 1)}
    loads |= (
        {}
        if islanded
        else {"grid_price_usd_kwh": profile(random.uniform(-0.06, 0.1), random.uniform(0.1, 0.3))}
    )
    loads |= {"day": np.repeat(np.arange(days), steps), "start_hour": hour} if typical else {}
    pd.DataFrame(loads).to_csv(path := folder / f"site-{seed}.csv", index=False)

    prices = {"gas": f"{random.uniform(0.01, 0.06):.4f} USD/kWh"} | maybe(0.2, co2="40 USD/t")
    prices |= {} if islanded else maybe(0.3, demand_charge="10 USD/kW") | maybe(0.2, export="0.03 USD/kWh")
    case = {
        "plant": "supply",
        "demand": {"file": str(path)} | ({} if typical else {"step": f"{24 / steps} h"}),
        "prices": prices,
        "grid": {"islanded": bool(islanded)} | ({} if islanded else maybe(0.1, max_import=kw(0.8))),
        "emissions": {"grid": "0.3 kg/kWh"} | maybe(0.25, cap=f"{size * random.uniform(2, 5):.5g} t/year"),
        "optimize": {"compare_without_store": False, "runners_up": 0},
        "boiler": maybe(0.15, part_load="published") | maybe(0.15, capacity=kw(2), existing=True),
        "electric_chiller": {},
        "ro": {"specific_energy": "3.5 kWh/m3"} | scale(f"{0.5 * size:.6g} m3/day"),
    }
    case |= maybe(1 if islanded else 0.7, engine=mover())
    case |= maybe(0.4, turbine=mover() | {"cost_decline": "0 USD/kW^2"})
    case |= maybe(0.4, absorption_chiller=scale(kw(0.3))) | maybe(0.4, water_tank={})
    return case | maybe(0.5, heat_store=scale(f"{size:.6g} kWh")) | maybe(0.4, cold_store={})


def sunny_site(seed, folder, most_steps=700):
    """The same, with any of the sun, wind, a battery, heat from power, another fuel and reserve."""
    case, random = site(seed, folder, most_steps), np.random.default_rng([seed, 1])
    loads = pd.read_csv(case["demand"]["file"])
    size = loads.filter(like="_kw").drop(columns="grid_price_usd_kwh", errors="ignore").max().max()
    size = size if size > 0 else 100.0

    def maybe(chance, **keys):
        return keys if random.random() < chance else {}

    def cost(low, high, unit):
        return f"{random.uniform(low, high):.4g} USD/{unit}"

    case["weather"] = {"sample": "greensboro"}
    case["demand"] |= {} if "day" in loads else {"start": f"2025-{random.integers(1, 13):02d}-01"}
    case["optimize"]["engine_baseline"] = False
    pv = {"unit_cost": cost(300, 1500, "kW"), "max_capacity": f"{5 * size:.6g} kW"}
    case |= maybe(0.8, pv=pv | maybe(0.3, mount="tracker") | maybe(0.2, max_area=f"{10 * size:.6g} m2"))
    curve = {"speed": ["2 m/s", "9 m/s", "25 m/s"], "power": [0, *[f"{0.4 * size:.4g} kW"] * 2]}
    wind = {"curve": curve, "hub_height": "80 m", "unit_cost": cost(500, 2500, "kW")}
    case |= maybe(0.35, wind=wind | {"max_capacity": f"{4 * size:.6g} kW"})
    battery = {"unit_cost": cost(50, 300, "kWh"), "power_cost": cost(50, 500, "kW")}
    battery |= (
        {"max_power": f"{3 * size:.6g} kW"} | maybe(0.2, grid_charging=False) | maybe(0.2, loss="0.1 %/h")
    )
    case |= maybe(0.7, battery=battery | maybe(0.2, min_duration="2 h", max_duration="6 h"))
    case |= maybe(
        0.35, solar_heat={"unit_cost": cost(30, 300, "m2")} | maybe(0.3, collector="evacuated-tube")
    )
    case |= maybe(0.35, heat_pump=maybe(0.5, source="sea"))
    case |= maybe(0.25, electric_boiler={"max_capacity": f"{2 * size:.6g} kW"})
    if "engine" in case:
        case["engine"] |= maybe(0.5, fuel_price=cost(0.4, 1.4, "L"))
    if case["grid"]["islanded"]:
        rule = maybe(0.3, shed_ro=True) | maybe(0.4 * (case["engine"]["units"] > 1), n_minus_1=True)
        case |= maybe(0.7, reserve=rule | maybe(0.5, firm_battery=True))
    return case


def answer(plant, study="optimize"):
    """The audited result, or None if the plant is shown to be impossible."""
    try:
        result = getattr(plant, study)()
    except InfeasibleError:
        return None
    audit(plant, result)
    return result


def examine(case, seed):
    """The result of a case, and a line for each law of a true optimum that it and its variants break."""
    random, plant, faults = np.random.default_rng(seed), polydesal.load(case), []
    best = answer(plant)

    def compare(name, other, *, same=False):
        if other is None or best is None:
            if other is not best and (same or other is not None):
                faults.append(f"{name}: only one of the two is refused")
            return
        for low, high in [(best, other), *[(other, best)] * same]:
            if high.annual_cost_usd < low.lower_bound_usd - 1e-6 * abs(low.lower_bound_usd):
                faults.append(
                    f"{name}: {high.annual_cost_usd:.0f} is below the bound {low.lower_bound_usd:.0f}"
                )

    if optional := [name for name in _OPTIONAL if name in case and "existing" not in case[name]]:
        name = optional[int(random.integers(len(optional)))]
        size = best and best.design.get(f"{name}.capacity")
        if (
            size
            and float(size.split()[0])
            and random.random() < 0.5
            and name != "wind"
            and not {"capacities", "smallest_capacity"} & case[name].keys()
        ):
            tighter = f"{0.7 * float(size.split()[0]):.6g} {size.split()[1]}"
            compare(f"a smaller {name}", answer(plant.replace({f"{name}.max_capacity": tighter})))
        else:
            compare(f"no {name}", answer(plant.replace({name: None})))
    if best is None:
        return best, faults
    if "cap" not in case["emissions"] and random.random() < 0.4:
        compare(
            "a slack cap",
            answer(plant.replace({"emissions.cap": f"{50 * best.co2_t + 1:g} t/year"})),
            same=True,
        )
    again = answer(plant.replace(best.design), "simulate")
    compare("simulate", again)
    if again is None or again.lower_bound_usd > best.annual_cost_usd * (1 + 1e-5) + 1:
        faults.append("simulate rules out the optimum's own operation")
    return best, faults
