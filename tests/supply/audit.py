"""Recompute a supply result from its exported schedule and the case's keys, without the product's model."""

import io

import numpy as np
import pandas as pd
import pytest

ENDINGS = {
    "power": "_power_kw",
    "steam": "_steam_kw",
    "heat": "_hot_water_kw",
    "cooling": "_cooling_kw",
    "water": "_water_kg_s",
    "reserve": "_reserve_kw",
}
STORES = {"heat_store": "kwh", "cold_store": "kwh", "water_tank": "m3"}


def audit(plant, result):
    Audit(plant.inputs, result).run()


class Audit:
    def __init__(self, inputs, result):
        self.inputs, self.metrics, self.controlled = inputs, result.metrics, result.study == "control"
        self.table = table = pd.read_csv(io.StringIO(result.schedule.to_csv(index=False)))
        self.typical = "day" in table
        self.hours = table.start_hour.diff().iloc[1] if self.typical else table.time_h.diff().iloc[1]
        self.slack = 1e-6 * max(
            table.filter(regex="demand_kw|med_steam|med_hot|ro_power").abs().to_numpy().max(), 1
        )
        self.costs = result.costs

    def run(self):
        self.balances()
        for name in ("turbine", "engine"):
            if f"{name}_units_on" in self.table:
                self.prime_mover(name)
        self.converters()
        for name, unit in STORES.items():
            if f"{name}_content_{unit}" in self.table:
                self.store(name, unit)
        self.sun_and_wind()
        if "battery_content_kwh" in self.table:
            self.battery()
        if self.inputs.reserve and not self.controlled:
            self.reserve()
        self.bill()

    def get(self, name):
        return self.table[name].to_numpy() if name in self.table else np.zeros(len(self.table))

    def close(self, found, expected, what):
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=self.slack, err_msg=what)

    def within(self, values, low, high, what):
        slack = 1e-6 * max(np.max(np.abs(values)), self.slack * 1e4)
        assert np.all(values >= low - slack), what
        assert np.all(values <= high + slack), what

    def before(self, values, first=None):
        if self.typical:
            return np.roll(values.reshape(self.table.day.nunique(), -1), 1, axis=1).ravel()
        return np.concatenate([[values[-1] if first is None else first], values[:-1]])

    def balances(self):
        for carrier, ending in ENDINGS.items():
            given = self.table[[name for name in self.table if name.endswith(ending)]].sum(axis=1)
            demand = self.get(f"{carrier}_demand_{'kg_s' if carrier == 'water' else 'kw'}")
            np.testing.assert_allclose(
                given, demand, atol=1e-5 if carrier == "water" else self.slack, err_msg=carrier
            )
        grid = self.inputs.grid
        self.within(self.get("grid_power_kw"), 0, 0 if grid.islanded else grid.max_import or np.inf, "import")
        self.within(
            -self.get("export_power_kw"), 0, 0 if grid.islanded else grid.max_export or np.inf, "export"
        )
        self.within(self.get("letdown_hot_water_kw"), 0, np.inf, "hot water cannot become steam")
        self.close(self.get("letdown_steam_kw"), -self.get("letdown_hot_water_kw"), "letdown")
        self.within(-self.get("heat_dump_hot_water_kw"), 0, np.inf, "dump")
        if not self.controlled:
            self.close(self.table.filter(like="unmet").to_numpy(), 0, "unmet demand")

    def prime_mover(self, name):
        unit, on, power = self.inputs.get(name), self.get(f"{name}_units_on"), self.get(f"{name}_power_kw")
        assert set(on) <= set(range(unit.units + 1))
        rating, air = self.metrics[f"{name}_kw"] / unit.units, self.get("ambient_temperature_c") + 273.15
        derated = {
            key: np.interp(air, unit.derating.temperature, unit.derating.get(key)) if unit.derating else 1.0
            for key in ("capacity", "efficiency")
        }
        available = on * rating * derated["capacity"]
        self.within(power, (unit.min_load or 0) * available, available, f"{name} load")
        share = np.divide(power, available, out=np.ones(len(on)), where=available > 0)
        fuel, steam, hot = (self.get(f"{name}_{flow}_kw") for flow in ("fuel", "steam", "hot_water"))
        if name == "turbine" and unit.part_load == "published":
            index = np.linspace(20, 100, 20001)
            burnt = 0.4772 * np.exp(0.007565 * index) - 0.2123 * np.exp(-0.02677 * index)
            made = burnt * (-0.00255 * index**2 + 1.135 * index + 11.71) / 100
            self.within(share, made[0], 1, "turbine's least load")
            nominal = 1.22 * (-9.2e-8 * min(rating, 9370) ** 2 + 0.001724 * min(rating, 9370) + 18.1) / 100
            nominal = unit.efficiency or nominal
            self.close(fuel, available / nominal * np.interp(share, made, burnt), "turbine fuel")
            self.close(
                steam, 0.9 * fuel * (1.598 * np.interp(share, made, index) ** -0.6553 + 0.3903), "steam"
            )
        else:
            loads, fuels = ([0, 1], [0, 1]) if unit.part_load == "constant" else self.fuel_points(unit)
            burnt = np.polyval(np.polyfit(loads, fuels, len(loads) - 1), share)
            self.close(fuel, available * burnt / unit.efficiency / derated["efficiency"], f"{name} fuel")
            self.close(hot, unit.hot_water_efficiency * fuel, f"{name} hot water")
            self.within(steam, 0, unit.steam_efficiency * fuel, f"{name} steam")
        exhaust = fuel * (1 - unit.other_losses) - power - hot
        recoverable = (unit.exhaust_temperature - unit.min_stack_temperature) / (
            unit.exhaust_temperature - air
        )
        self.within(steam, 0, recoverable * exhaust, f"{name} stack")

        change = on - self.before(on, unit.units)
        np.testing.assert_array_equal(self.get(f"{name}_starts"), np.maximum(change, 0))
        for events, room, hours in (
            (change, on, unit.min_up_time),
            (-change, unit.units - on, unit.min_down_time),
        ):
            recent = bound = np.maximum(events, 0)
            for _ in range(round(hours / self.hours) - 1):
                recent = self.before(recent, 0)
                bound = bound + recent
            assert np.all(bound <= room), f"{name} minimum times"

    @staticmethod
    def fuel_points(unit):
        if unit.part_load == "published":
            return np.array([163, 247, 330]) / 330, np.array([463, 657, 851]) / 851
        return unit.part_load.load, np.divide(unit.part_load.load, unit.part_load.efficiency)

    def converters(self):
        inputs, duty = self.inputs, self.get("boiler_steam_kw")
        self.within(duty, 0, self.metrics["boiler_kw"], "boiler")
        if self.metrics["boiler_kw"]:
            load = duty / self.metrics["boiler_kw"]
            curve = 0.0951 + 1.525 * load - 0.624 * load**2 if inputs.boiler.part_load == "published" else 1
            self.close(self.get("boiler_fuel_kw"), duty / inputs.boiler.efficiency / curve, "boiler fuel")
        for name in ("electric_chiller", "absorption_chiller"):
            self.within(self.get(f"{name}_cooling_kw"), 0, self.metrics.get(f"{name}_kw", 0), name)
        if chiller := inputs.electric_chiller:
            cop = chiller.cop
            if chiller.rated_ambient:  # Carnot's, with 5 K of approach to chilled water at 7 degC
                cop *= (chiller.rated_ambient - 270.15) / (
                    np.maximum(self.get("ambient_temperature_c"), 15) + 3
                )
            self.close(
                -self.get("electric_chiller_power_kw") * cop, self.get("electric_chiller_cooling_kw"), "COP"
            )
        if chiller := inputs.absorption_chiller:
            heat = self.get(f"absorption_chiller_{chiller.grade.replace('-', '_')}_kw")
            self.close(-heat * chiller.cop, self.get("absorption_chiller_cooling_kw"), "absorption")
        for name in ("med", "ro", "hybrid"):
            if self.metrics.get(f"{name}_m3_day"):
                self.water_plant(name)

    def water_plant(self, name):
        unit, made = self.inputs.get(name), self.get(f"{name}_water_kg_s")
        rated, available = self.metrics[f"{name}_m3_day"] / 86.4, self.get(f"{name}_available_kg_s")
        assert np.all(np.abs(available / rated - 1) < 0.25)
        assert np.all((made <= available + 1e-6) & (made >= unit.turndown * available - 1e-6)), name
        if unit.max_ramp:
            assert (
                np.abs(made - self.before(made, made[0])).max() <= unit.max_ramp * self.hours * rated + 1e-6
            )
        if (
            name == "med"
            and "med_specific_heat_kwh_m3" in self.metrics
            and "med_fit_error" not in self.metrics
        ):
            self.close(
                -self.get("med_steam_kw") - self.get("med_hot_water_kw"),
                3.6 * self.metrics["med_specific_heat_kwh_m3"] * made,
                "MED",
            )

    def store(self, name, ending):
        unit, content, size = (
            self.inputs.get(name),
            self.get(f"{name}_content_{ending}"),
            self.metrics[f"{name}_{ending}"],
        )
        (flow,) = [c for c in self.table if c.startswith(name) and "content" not in c]
        assert name != "heat_store" or flow == f"heat_store_{unit.grade.replace('-', '_')}_kw"
        inflow, decay = -self.get(flow) * (3.6 if ending == "m3" else 1), unit.loss * self.hours
        earlier = self.before(
            content, self.inputs.controller.initial_level * size if self.controlled else None
        )
        if getattr(unit, "integration", "") == "euler" or not decay:
            expected = (1 - decay) * earlier + self.hours * inflow
        else:
            expected = inflow / unit.loss + (earlier - inflow / unit.loss) * np.exp(-decay)
        self.close(content, expected, f"{name} balance")
        self.within(content, 0, size, name)
        rates = [
            np.inf if rate is None else rate * size
            for rate in (unit.max_discharge_rate, unit.max_charge_rate)
        ]
        self.within(inflow, -rates[0], rates[1], f"{name} rates")

    def sun_and_wind(self):
        for name in (c.removesuffix("_factor") for c in self.table if c.endswith("_factor")):
            most = self.size(name) * self.get(f"{name}_factor")
            self.within(self.get(f"{name}_power_kw"), 0, most, name)
            self.close(
                self.get(f"{name}_power_kw") + self.get(f"{name}_curtailed_kw"), most, f"{name} curtailed"
            )
        if boiler := self.inputs.electric_boiler:
            heat = self.get(f"electric_boiler_{boiler.grade.replace('-', '_')}_kw")
            self.within(heat, 0, self.metrics["electric_boiler_kw"], "electric boiler")
            self.close(-boiler.efficiency * self.get("electric_boiler_power_kw"), heat, "electric boiler")
        if (pump := self.inputs.heat_pump) and self.metrics["heat_pump_kw"]:
            heat, on_air = self.get("heat_pump_hot_water_kw"), pump.source == "air"
            sink = 5 + (pump.temperature or self.metrics["hot_water_supply_c"] + 273.15)
            source = self.get("ambient_temperature_c" if on_air else "seawater_temperature_c") + 273.15 - 5
            cop = (pump.carnot_share or (0.4 if on_air else 0.5)) * sink / np.maximum(sink - source, 15)
            self.within(heat, 0, self.metrics["heat_pump_kw"], "heat pump")
            np.testing.assert_allclose(
                -cop * self.get("heat_pump_power_kw"), heat, rtol=4e-3, atol=self.slack
            )

    def size(self, name):
        others = [f"pv_{array}_kw" for array in self.inputs.pv.arrays] if name == "pv" else []
        return self.metrics[f"{name}_kw"] - sum(self.metrics[other] for other in others)

    def battery(self):
        unit, size = self.inputs.battery, self.metrics["battery_kwh"]
        content, charge, discharge = (
            self.get(f"battery_{c}") for c in ("content_kwh", "charge_kw", "discharge_kw")
        )
        level = unit.min_level + (1 - unit.min_level) * self.inputs.controller.initial_level
        earlier, decay = (
            self.before(content, level * size if self.controlled else None),
            unit.loss * self.hours,
        )
        inflow = unit.charge_efficiency * charge - discharge / unit.discharge_efficiency
        kept = -np.expm1(-decay) / decay if decay else 1
        self.close(content, earlier * np.exp(-decay) + kept * self.hours * inflow, "battery balance")
        self.close(self.get("battery_power_kw"), discharge - charge, "battery flow")
        self.within(content, unit.min_level * size, size, "battery content")
        self.within(np.minimum(charge, discharge), 0, np.inf, "battery flows")
        self.within(charge + discharge, 0, self.metrics["battery_kw"], "battery power")

    def reserve(self):
        """From the flows alone, and not from the schedule's own columns of reserve."""
        rule, get, air = self.inputs.reserve, self.get, self.get("ambient_temperature_c") + 273.15
        pv = self.table.filter(regex="^pv.*_power_kw").sum(axis=1).to_numpy()
        needed = rule.load * get("power_demand_kw") + rule.pv * pv + rule.wind * get("wind_power_kw")
        offered, sets = 0 * needed, []
        for name in ("turbine", "engine"):
            if (unit := self.inputs.get(name)) and self.metrics.get(f"{name}_kw"):
                derated = (
                    np.interp(air, unit.derating.temperature, unit.derating.capacity)
                    if unit.derating
                    else 1 + 0 * air
                )
                sets += [derated * self.metrics[f"{name}_kw"] / unit.units] * unit.units
                offered += get(f"{name}_units_on") * sets[-1] - get(f"{name}_power_kw")
        firm = 0.0
        if battery := self.inputs.battery:
            size, power = self.metrics["battery_kwh"], self.metrics["battery_kw"]
            lasting = battery.discharge_efficiency * (get("battery_content_kwh") - battery.min_level * size)
            offered += np.minimum(power - get("battery_discharge_kw"), lasting)
            firm = rule.firm_battery * min(power, (1 - battery.min_level) * size / 4)
        if rule.shed_ro:
            made = get("ro_water_kg_s")
            least = self.inputs.ro.turndown * get("ro_available_kg_s")
            offered -= get("ro_power_kw") * (
                1 - np.divide(least, made, out=np.ones(len(made)), where=made > 0)
            )
        assert np.all(offered >= needed - 10 * self.slack), "reserve"
        if rule.n_minus_1:
            water = np.average(get("water_demand_kg_s"), weights=get("weight_h"))
            load = get("power_demand_kw") + 3.6 * water * (self.inputs.get("ro.specific_energy") or 0) * bool(
                self.metrics.get("ro_m3_day")
            )
            assert np.all(np.sum(sets, axis=0) - np.max(sets, axis=0) + firm >= load * (1 - 2e-5)), "N-1"

    def bill(self):
        inputs, get, prices = self.inputs, self.get, self.inputs.prices
        fuel = self.table.filter(like="fuel_kw").sum(axis=1).to_numpy()
        own_bill = own_co2 = 0.0
        for name, unit in inputs.candidates.items():
            if price := getattr(unit, "fuel_price", None):
                burnt = get(f"{name}_fuel_kw")
                own_bill += burnt * price.value / (unit.fuel_heating_value if price.unit == "USD/L" else 1)
                fuel, own_co2 = fuel - burnt, own_co2 + unit.fuel_co2 * burnt
        co2 = own_co2 + inputs.emissions.gas * fuel + inputs.emissions.grid * get("grid_power_kw")
        hourly = (
            own_bill
            + prices.gas * fuel
            + prices.co2 * co2
            + 3.6 * (prices.water or 0) * get("bought_water_kg_s")
        )
        hourly += get("grid_price_usd_kwh") * get("grid_power_kw") + get("export_price_usd_kwh") * get(
            "export_power_kw"
        )
        invested = 0.0
        for name, unit in inputs.candidates.items():
            made = get("battery_discharge_kw" if name == "battery" else f"{name}_power_kw")
            made = 3.6 * get(f"{name}_water_kg_s") if unit.carrier == "water" else made
            hourly += getattr(unit, "running_cost", 0) * made
            hourly += getattr(unit, "start_cost", 0) * get(f"{name}_starts") / self.hours
            invested += 0 if unit.existing else self.investment(name, unit)
        rate, years = inputs.economics.interest_rate, inputs.economics.lifetime
        total = (
            invested * ((rate / (1 - (1 + rate) ** -years) if rate else 1 / years) + inputs.economics.upkeep)
            + get("weight_h") @ hourly
        )
        if prices.demand_charge:
            period = (
                self.table.day
                if self.typical
                else (pd.Timestamp("2018") + pd.to_timedelta(self.table.time_h, "h")).dt.month
            )
            bills = self.table.assign(imported=get("grid_power_kw")).groupby(period)
            months = 1 if len(bills) == 12 else 12 * bills.weight_h.sum() / get("weight_h").sum()
            total += prices.demand_charge * (months * bills.imported.max()).sum()
        total += self.costs.annual_cost_usd[
            self.costs["item"].isin(["unmet demand", "change of stock", "med steam exergy"])
        ].sum()
        assert self.metrics["annual_cost_usd"] == pytest.approx(total, rel=2e-6, abs=0.5)
        assert self.costs.annual_cost_usd.sum() == pytest.approx(self.metrics["annual_cost_usd"], rel=1e-12)
        assert self.metrics["co2_t"] == pytest.approx(get("weight_h") @ co2 / 1e3, rel=1e-6, abs=1e-6)

    def investment(self, name, unit):
        ending, count = unit.size_unit.lower().replace("/", "_"), getattr(unit, "units", 1)
        size = (
            self.size(name)
            if name == "pv"
            else self.metrics[f"{name.removesuffix('_inverter')}_{ending}"] / count
        )
        if getattr(unit, "volume_cost", None):
            return size and unit.volume_cost * size / 1.163 / self.metrics["hot_water_spread_k"]
        if not size:
            return 0.0
        if name == "med":  # the law of Kosmadakis et al., with its 6291 rounded as in costs.unit_cost
            if "med_specific_area_m2_kg_s" not in self.metrics:
                return self.costs.investment_usd[self.costs["item"] == "med"].sum()
            tubes = 0.6 + 0.4 * (self.metrics["med_specific_area_m2_kg_s"] / 302.01) ** 0.8
            return 1814e4 * 0.1**0.865 * ((size / 1000 + 1e-6) ** 0.865 - 1e-6**0.865) * tubes
        shift = 1e-3 / max(unit.reference_capacity, 1)  # the rounding that gives a power law a slope at zero
        return (
            count
            * (unit.unit_cost - getattr(unit, "cost_decline", 0) * min(size, 9370))
            * unit.reference_capacity
            * ((size / unit.reference_capacity + shift) ** unit.cost_exponent - shift**unit.cost_exponent)
        )
