"""The linear island's year, with reserve, beside PyPSA with HiGHS: each as a process, by the wall clock.

Arguments: the folder of outside data, and the Python that has PyPSA, if it is not this one.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def with_pypsa(folder, given, method):
    """The same problem in PyPSA's terms. Water is a bus in m3/h."""
    import pandas as pd
    import pypsa

    loads, rate = pd.read_csv(Path(folder) / "island.csv"), given["interest"]
    yearly = rate / (1 - (1 + rate) ** -given["years"]) + given["upkeep"]
    n = pypsa.Network()
    n.set_snapshots(loads.index)
    n.add("Bus", ["power", "cells", "water"])
    n.add("Load", "site", bus="power", p_set=loads.power_kw)
    n.add("Load", "taps", bus="water", p_set=3.6 * loads.water_kg_s)
    sized, per_m3 = {"p_nom_extendable": True}, given["ro_kwh_m3"]
    fuel = given["fuel_usd_kwh"] / given["engine_efficiency"] + given["engine_running_usd_kwh"]
    n.add(
        "Generator",
        "engine",
        bus="power",
        capital_cost=yearly * given["engine_usd_kw"],
        marginal_cost=fuel,
        **sized,
    )
    n.add(
        "Generator",
        "pv",
        bus="power",
        capital_cost=yearly * given["pv_usd_kwdc"],
        p_max_pu=loads.pv_factor,
        **sized,
    )
    ro = yearly * given["ro_usd_per_m3_day"] * 24 / per_m3
    n.add("Link", "ro", bus0="power", bus1="water", efficiency=1 / per_m3, capital_cost=ro, **sized)
    inverter, out = yearly * given["battery_usd_kw"], given["discharge_efficiency"]
    n.add(
        "Link",
        "in",
        bus0="power",
        bus1="cells",
        efficiency=given["charge_efficiency"],
        capital_cost=inverter,
        **sized,
    )
    n.add("Link", "out", bus0="cells", bus1="power", efficiency=out, p_nom=1e6)
    stored = {"e_nom_extendable": True, "e_cyclic": True}
    n.add(
        "Store",
        "battery",
        bus="cells",
        capital_cost=yearly * given["battery_usd_kwh"],
        e_min_pu=given["min_soc"],
        **stored,
    )
    n.add("Store", "tank", bus="water", capital_cost=yearly * given["tank_usd_m3"], **stored)

    model = n.optimize.create_model()

    def of(variable, name):
        return model[variable].sel(name=name, drop=True)

    power, given_out = of("Link-p_nom", "in"), out * of("Link-p", "out")
    offer = model.add_variables(lower=0, coords=[n.snapshots], name="offer")
    usable = of("Store-e", "battery") - given["min_soc"] * of("Store-e_nom", "battery")
    spinning = of("Generator-p_nom", "engine") - of("Generator-p", "engine")
    needed = given["reserve_of_load"] * loads.power_kw.rename_axis("snapshot").to_xarray()
    model.add_constraints(of("Link-p", "in") + given_out <= power)
    model.add_constraints(offer + given_out <= power)
    model.add_constraints(offer <= out * usable)
    model.add_constraints(spinning + offer - given["reserve_of_pv"] * of("Generator-p", "pv") >= needed)
    n.optimize.solve_model(solver_name="highs", solver_options={"solver": method, "output_flag": False})
    return n.objective


def timed(command):
    began = time.perf_counter()
    answer = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True)
    return answer.stdout, time.perf_counter() - began


def main(reference, python=sys.executable):
    from polydesal.inputs import Case
    from polydesal.validation.site_energy import island_case

    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder) / "island.toml"
        case.write_text(Case.open(island_case(Path(reference), Path(folder), "reserve")).to_toml())
        text, seconds = timed([sys.executable, "-m", "polydesal", "optimize", case, "--json"])
        print(
            f"{'polydesal':<24}{json.loads(text)['metrics']['annual_cost_usd']:>14,.0f} USD{seconds:>8.1f} s",
            flush=True,
        )
        for method in ("choose", "ipm"):
            text, seconds = timed([python, __file__, "--pypsa", reference, folder, method])
            print(
                f"{'PyPSA, HiGHS ' + method:<24}{float(text.split()[-1]):>14,.0f} USD{seconds:>8.1f} s",
                flush=True,
            )


if __name__ == "__main__":
    if sys.argv[1] == "--pypsa":
        inputs = json.loads((Path(sys.argv[2]) / "site_energy" / "island.json").read_text())["inputs"]
        print(with_pypsa(sys.argv[3], inputs, sys.argv[4]))
    else:
        main(*sys.argv[1:])
