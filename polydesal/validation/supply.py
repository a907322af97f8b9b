"""The hourly turbine, boiler, store and costs against the hotel study, and the dispatch benchmark."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from polydesal.costing.supply import power_law
from polydesal.flowsheets.supply import accounts
from polydesal.flowsheets.supply.demand import read_site
from polydesal.flowsheets.supply.network import Network
from polydesal.optimization.supply.rules import store_rule
from polydesal.plant import load
from polydesal.unit_models.supply.base import At, set_values
from polydesal.validation.rows import Evidence, Kind, Row, Source

TITLE = "Annual supply"

_STUDY = Source(
    "Ghamari and Hajabdollahi, Techno-economic evaluation of using a thermal energy storage tank",
    Evidence.PROGRAM,
)
_BY_HAND = Source(f"The equations of {_STUDY.citation}", Evidence.OWN)
_SEARCH = Source(
    "Our own dynamic program over the store's content, within a search over the sizes", Evidence.OWN
)
_FUEL_KWH_KG = 55.5 / 3.6
_CO2_KG_KG = 2.236
_SLOT_HOURS = 365

# Load index: fuel, power and heat of a 2500 kW turbine, and the boiler's efficiency at that load.
_CURVES = {
    0.2: (4043.6, 359.7, 2237.0, 0.300),
    0.4: (5378.1, 759.7, 2578.8, 0.484),
    0.6: (6651.3, 1251.4, 2990.3, 0.628),
    0.8: (7968.8, 1829.6, 3448.0, 0.733),
    1.0: (9405.7, 2498.3, 3965.6, 0.797),
}
# Turbine, boiler and store; the even load index; sums of 24 slots of power, heat and import; kg of the
# turbine's and the boiler's fuel; and the annual cost. The study prints these exchanged.
_PLANTS = {
    "with a store": (
        (2500, 2600, 4600),
        0.8763,
        (49_772, 87_226, 13_527),
        (4_815_669, 336_064),
        2_233_234,
    ),
    "without a store": (
        (2200, 2800, 0),
        0.9275,
        (47_416, 81_022, 15_884),
        (4_506_129, 1_075_000),
        2_344_212,
    ),
}


def rows(reference: Path | None) -> Iterator[Row]:
    plant = load("dispatch-benchmark")
    network = Network(plant.inputs, read_site(plant.inputs), {})
    yield from _curves(network)
    for name in _PLANTS:
        yield from _published_plant(network, name)
    content, dumped, boiler = store_rule(np.array([1500.0, 1500, -1000, -2000]), 2300, 0.9)
    for quantity, expected, found in (
        ("content after the third slot", 1070, content[2]),
        ("heat dumped in the second", 550, dumped[1]),
        ("boiler duty in the fourth", 1037, boiler[3]),
    ):
        yield Row(f"Store rule: {quantity}", expected, found, Kind.PERFORMANCE, _BY_HAND, "kW")
    metrics = plant.optimize().metrics
    for words, key, best in (
        ("with", "annual_cost_usd", 1_599_000),
        ("without", "cost_without_store_usd", 1_658_603),
    ):
        quantity = f"dispatch-benchmark: least cost {words} a store"
        yield Row(quantity, best, metrics[key], Kind.PERFORMANCE, _SEARCH, "USD/year")


def _flows(network: Network, name: str, rating: float, index: float) -> dict[str, float]:
    unit = network.units[name]
    unit.resize(rating)
    set_values(unit.on, 1.0)
    set_values(unit.load, index)
    return {carrier: float(flow[0]) for carrier, flow in unit.flows(At(network.steps)).items()}


def _curves(network: Network) -> Iterator[Row]:
    for index, (*turbine, efficiency) in _CURVES.items():
        flows, boiler = _flows(network, "turbine", 2500, index), _flows(network, "boiler", 1000, index)
        for carrier, expected in zip(("fuel", "power", "steam"), turbine, strict=True):
            quantity = f"2500 kW turbine at load index {100 * index:g}: {carrier}"
            yield Row(quantity, expected, flows[carrier], Kind.PERFORMANCE, _BY_HAND, "kW")
        quantity, found = f"Boiler at {index:.0%} load: efficiency", boiler["steam"] / boiler["fuel"]
        yield Row(quantity, efficiency, found, Kind.PERFORMANCE, _BY_HAND)


def _published_plant(network: Network, name: str) -> Iterator[Row]:
    sizes, index, (power, heat, imported), fuels, total = _PLANTS[name]
    flows, inputs = _flows(network, "turbine", sizes[0], index), network.inputs
    fitted = "The load index was fitted to the power, and the heating value of 55.5 MJ/kg to the fuel."
    for quantity, expected, found, unit in (
        ("power, summed over 24 slots", power, 24 * flows["power"], "kW"),
        ("heat, summed over 24 slots", heat, 24 * flows["steam"], "kW"),
        ("fuel", fuels[0], 8760 * flows["fuel"] / _FUEL_KWH_KG, "kg/year"),
    ):
        is_fit = not quantity.startswith("heat")
        note = fitted if is_fit else ""
        yield Row(
            f"Turbine {name}: {quantity}",
            expected,
            found,
            Kind.PERFORMANCE,
            _STUDY,
            unit,
            fitted=is_fit,
            note=note,
        )

    fuel = sum(fuels) * _FUEL_KWH_KG
    charge = inputs.prices.co2 * _CO2_KG_KG * sum(fuels)
    invested = power_law(1036.8, 3018, 0.9795)  # the study prices its MED by capacity alone
    invested += sum(
        network.places[unit].investment(size)
        for unit, size in zip(("turbine", "boiler", "heat_store"), sizes, strict=True)
    )
    cost = (
        accounts.capital_charge(network) * invested
        + inputs.prices.gas * fuel
        + charge
        + inputs.get("prices.grid") * _SLOT_HOURS * imported
    )
    note = (
        "On the published sizes and flows; one recovery factor and one emission factor were fitted to both."
    )
    yield Row(
        f"Annual cost {name}", total, cost, Kind.PERFORMANCE, _STUDY, "USD/year", fitted=True, note=note
    )
