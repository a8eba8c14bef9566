"""Seeded networks with the modelling habits of real workflows, mixed at random.

Every node can meet its demand alone, at a price, and absorb what must run there. Whatever earns
money has a finite size. So each network has an optimum, however hard it is to find.
"""

import hashlib
from collections import defaultdict

import numpy as np
import pandas as pd
import pypsa

# The share of networks that have each habit.
HABITS = {
    "free capacity": 0.65,
    "huge limits": 0.55,
    "shedding": 0.6,
    "shedding in kW": 0.4,
    "no line expansion": 0.35,
    "pinned capacity": 0.4,
    "CO2 cap": 0.75,
    "no CO2": 0.3,
    "lossless pairs": 0.5,
    "unbuilt line": 0.12,
    "noisy costs": 0.5,
    "tiny availability": 0.5,
    "ramps": 0.3,
    "must run": 0.3,
    "trade": 0.25,
    "twins": 0.3,
    "dead wood": 0.35,
    "energy limits": 0.3,
    "hydro": 0.55,
    "batteries": 0.8,
    "hydrogen": 0.6,
    "fuels": 0.6,
    "heat": 0.5,
    "vehicles": 0.45,
    "carbon cycle": 0.55,
}
LINE_TYPE = "Al/St 240/40 4-bundle 380.0"
VARIABLES_IN_A_SNAPSHOT = {
    "Generator": 1,
    "Link": 1,
    "Line": 1,
    "Transformer": 1,
    "Store": 2,
    "StorageUnit": 4,
}


def habit_network(seed, tiny=False):
    """From 300 to 20,000 variables, or from 150 to 700 if `tiny`."""
    return draft(seed, tiny).network()


def draft(seed, tiny=False):
    rng = np.random.default_rng([seed, tiny, 0])
    variables = _log_uniform(rng, *((150, 700) if tiny else (300, 20_000)))
    nodes = int(_log_uniform(rng, 1.5, np.clip(variables / 200, 3.9, 40)))
    # The assets do not depend on the number of snapshots, so a short draft can count them.
    width, investments = Draft(seed, tiny, nodes, 2).counts()
    return Draft(seed, tiny, nodes, max(4, int((variables - investments) / width)))


def _log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


class Draft:
    """A network as plain records, which are much quicker to make than PyPSA's tables."""

    def __init__(self, seed, tiny, nodes, snapshots):
        self.rng = np.random.default_rng([seed, tiny, 1])
        self.weather = np.random.default_rng([seed, tiny, 2])
        self.steps = snapshots
        self.records = defaultdict(dict)
        self.habits = [habit for habit, share in HABITS.items() if self.chance(share)]
        self.size = _log_uniform(self.rng, 3e-3, 1e5)  # MW, at the largest node
        self.currency = self.pick(*[1.0] * 8, 1e-3, 150.0)
        spread = self.pick(2, 10, 1000)
        self.peaks = {
            f"n{i}": self.size / (_log_uniform(self.rng, 1, spread) if i else 1)
            for i in range(nodes)
        }
        self.set_time()
        self.add_system()
        for node, peak in self.peaks.items():
            self.add_power(node, peak)
            for habit, add in (
                ("hydro", self.add_hydro),
                ("batteries", self.add_battery),
                ("hydrogen", self.add_hydrogen),
                ("heat", self.add_heat),
                ("vehicles", self.add_vehicles),
                ("dead wood", self.add_dead_wood),
            ):
                if self.has(habit) and self.chance(0.8):
                    add(node, peak)
        self.add_grid()

    def has(self, habit):
        return habit in self.habits

    def chance(self, share):
        return self.rng.random() < share

    def pick(self, *values):
        return values[self.rng.integers(len(values))]

    def about(self, value):
        return value * self.rng.uniform(0.7, 1.4)

    def no_limit(self, beyond=0.0):
        """What a workflow writes for "no limit": infinity, or a number far beyond any need."""
        huge = self.pick(1e7, 1e9, 1e9, 1e20) if self.has("huge limits") else np.inf
        return huge if huge > 10 * max(beyond, self.size) else 1e12

    def ample(self, nominal="p_nom", beyond=0.0):
        """Capacity that is not meant to cost or to limit anything."""
        limit = self.no_limit(beyond)
        if self.has("free capacity"):
            return {f"{nominal}_extendable": True, f"{nominal}_max": limit}
        if np.isfinite(limit):
            return {nominal: limit}
        return self.built(self.pick(0.01, 1.0), nominal, beyond)

    def built(self, cost, nominal="p_nom", beyond=0.0):
        return {
            f"{nominal}_extendable": True,
            f"{nominal}_max": self.no_limit(beyond),
            "capital_cost": self.about(cost) * self.years,
        }

    def add(self, component, name, **attributes):
        if self.has("noisy costs") and component in ("Generator", "Link", "Store", "StorageUnit"):
            noise = 0.01 + 0.002 * (self.rng.random() - 0.5)
            # On flow that can run backwards, and without limit, it would be an income.
            if component != "Link" or attributes.get("p_min_pu", 0) >= 0:
                attributes["marginal_cost"] = attributes.get("marginal_cost", 0.0) + noise
        for key in attributes:
            if "cost" in key:
                attributes[key] = attributes[key] * self.currency
        self.records[component][name] = attributes

    def link(self, name, *ports, **attributes):
        """`ports` are the input bus, then a (bus, efficiency) for each output."""
        for i, (bus, efficiency) in enumerate(ports[1:], 1):
            attributes |= {f"bus{i}": bus, f"efficiency{i if i > 1 else ''}": efficiency}
        self.add("Link", name, bus0=ports[0], **attributes)

    def bus(self, name, carrier):
        self.add("Bus", name, carrier=carrier, v_nom=380.0)
        return name

    def set_time(self):
        style = self.pick("hourly", "sampled", "averaged", "segments")
        step = self.pick(1.0, 3.0)
        hours = {
            "hourly": np.full(self.steps, step),
            "sampled": np.full(self.steps, step),
            "averaged": np.full(self.steps, 8760 / self.steps),
            "segments": np.ceil(self.weather.lognormal(1.0, 1.1, self.steps)),
        }[style]
        whole_year = style == "sampled" or (style == "segments" and self.chance(0.5))
        objective = hours * 8760 / hours.sum() if whole_year else hours
        generators = objective if self.chance(0.8) else hours
        self.weightings = {"objective": objective, "stores": hours, "generators": generators}
        # Some users forget to scale yearly costs to a short horizon.
        self.years = objective.sum() / 8760 if self.chance(0.85) else 1.0
        self.hour = (np.arange(self.steps) * self.pick(1, 3, 3, 5) + self.pick(4, 6, 8)) % 24
        self.winter = np.cos(2 * np.pi * np.arange(self.steps) / self.steps)
        self.front = self.wander()

    def wander(self):
        """Noise of unit variance that lasts for a few snapshots."""
        noise = self.weather.normal(size=self.steps + 7)
        return np.convolve(noise, np.ones(8) / np.sqrt(8), "valid")

    def availability(self, shape):
        shape = np.clip(shape, 0, 1)
        if self.has("tiny availability"):
            trace = 10 ** self.weather.uniform(-7, -3, self.steps)
            return np.where((shape == 0) & (self.weather.random(self.steps) < 0.3), trace, shape)
        return np.where(shape < 0.01, 0.0, shape)

    def wind(self):
        speed = self.about(0.6) + 0.2 * self.front + 0.2 * self.wander() + 0.08 * self.winter
        return self.availability(np.maximum(speed, 0) ** 3 * 1.2 - 0.01)

    def sun(self):
        clear = np.clip(0.75 + 0.15 * self.wander() - 0.2 * self.winter, 0.1, 1)
        return self.availability(np.sin(np.pi * (self.hour - 6) / 12).round(9) * clear)

    def add_system(self):
        """What all nodes share: fuel, the air, and limits on totals."""
        demand = sum(self.peaks.values())
        self.energy = energy = demand * self.weightings["stores"].sum()
        self.add("Carrier", "gas", co2_emissions=0.0 if self.has("fuels") else 0.198)
        self.add("Carrier", "coal", co2_emissions=0.34)
        self.add("Carrier", "co2", co2_emissions=-1.0)
        if self.has("fuels"):
            gas, air = self.bus("gas", "gas"), self.bus("air", "co2")
            self.add("Generator", "gas", bus=gas, marginal_cost=self.about(25), **self.ample())
            if self.chance(0.7):
                self.add("Store", "gas", bus=gas, e_cyclic=True, **self.ample("e_nom", energy))
            size = self.ample("e_nom", energy)
            self.add("Store", "air", bus=air, carrier="co2", e_min_pu=-1.0, **size)
        if self.has("fuels") and self.has("carbon cycle"):
            ground = self.bus("ground", "stored co2")
            size = self.built(10, "e_nom") | {"e_nom_max": self.about(0.04) * energy}
            self.add("Store", "ground", bus=ground, **size)
            self.add("Load", "cement", bus="air", p_set=-self.pick(0, 0.01) * demand)
            self.link("air capture", "air", (ground, 1.0), ("n0", -0.55), **self.built(5e5))
            if self.chance(0.5):
                self.link("vent", ground, ("air", 1.0), **self.ample())
        if self.has("CO2 cap"):
            counted = self.weightings["stores" if self.has("fuels") else "generators"].sum()
            cap = 0.0 if self.has("no CO2") else _log_uniform(self.rng, 1e-3, 0.4)
            self.limit("CO2", "primary_energy", "co2_emissions", cap * demand * counted)
        if self.has("energy limits"):
            cap = self.about(0.1) * demand * self.weightings["generators"].sum()
            self.limit("coal", "operational_limit", "coal", cap)
            self.limit("land", "tech_capacity_expansion_limit", "wind", self.about(2) * demand)

    def limit(self, name, kind, carrier, constant):
        attributes = {"type": kind, "carrier_attribute": carrier, "constant": constant}
        self.add("GlobalConstraint", name, sense="<=", **attributes)

    def add_power(self, node, peak):
        def plant(carrier, name=None, **attributes):
            name = f"{node} {name or carrier}"
            self.add("Generator", name, bus=node, carrier=carrier, **attributes)

        self.bus(node, "AC")
        daily = 0.15 * np.sin(np.pi * (self.hour - 8) / 12)
        shape = np.clip(0.72 + daily + 0.08 * self.winter + 0.04 * self.wander(), 0.45, 1)
        self.add("Load", node, bus=node, p_set=peak * shape)
        ramps = dict.fromkeys(("ramp_limit_up", "ramp_limit_down"), self.pick(0.05, 0.2, 0.5))
        ramps = ramps if self.has("ramps") else {}

        for carrier, cost, series in (("wind", 1.1e5, self.wind), ("solar", 4.5e4, self.sun)):
            size = self.built(cost) | {"p_max_pu": series(), "marginal_cost": self.pick(0, 0.015)}
            existing = self.pick(0, self.about(0.4) * peak)
            size |= {"p_nom": existing, "p_nom_min": existing}
            if self.has("pinned capacity") and self.chance(0.4):
                size["p_nom_max"] = existing
            elif self.chance(0.5):
                size["p_nom_max"] = existing + peak * _log_uniform(self.rng, 0.01, 50)
                if self.has("trade") and self.chance(0.5):
                    size["marginal_cost"] = -self.about(8)  # a subsidy
            plant(carrier, **size)
            if self.has("twins") and self.chance(0.5):
                plant(carrier, f"{carrier} twin", **size | {"p_nom_min": 0.0})

        turbine = self.built(4.5e4) if self.chance(0.7) else {"p_nom": self.about(0.6) * peak}
        if self.has("fuels"):
            ports = "gas", (node, 0.41), ("air", 0.198)
            self.link(f"{node} turbine", *ports, marginal_cost=1.8, **turbine, **ramps)
        else:
            plant("gas", efficiency=0.41, marginal_cost=self.about(65), **turbine, **ramps)
        if self.chance(0.35):
            size = self.about(0.3) * peak
            plant("coal", efficiency=0.35, marginal_cost=self.about(28), p_nom=size, **ramps)
        if self.has("must run") and self.chance(0.6):
            size = {"p_nom": self.about(0.25) * peak, "p_max_pu": 0.9}
            plant("nuclear", p_min_pu=self.pick(0.5, 0.9), marginal_cost=12.0, **size, **ramps)
            roofs = self.sun()
            plant("solar", "roofs", p_nom=0.1 * peak, p_min_pu=roofs, p_max_pu=roofs)
        if self.has("energy limits") and self.chance(0.5):
            stock = self.about(0.05) * peak * self.weightings["generators"].sum()
            plant("biomass", marginal_cost=self.about(20), e_sum_max=stock, **self.ample())
        if self.has("trade") and self.chance(0.5):
            price = self.about(35) + 25 * self.wander()
            plant("market", p_nom=self.about(0.15) * peak, p_min_pu=-1.0, marginal_cost=price)

        if not self.has("shedding"):
            plant("backup", marginal_cost=self.about(250), **self.built(2e5))
        elif self.has("shedding in kW"):
            plant("load", sign=1e-3, marginal_cost=self.pick(1.0, 100.0), p_nom=1e9)
        else:
            plant("load", marginal_cost=self.pick(3e3, 1e4, 1e5, 1e5), **self.ample())

    def add_hydro(self, node, peak):
        power = self.about(0.2) * peak
        inflow = power * np.maximum(0.35 - 0.25 * self.winter + 0.15 * self.wander(), 0)
        dam = {"p_nom": power, "max_hours": self.pick(6.0, 200.0, 1800.0), "inflow": inflow}
        if self.chance(0.7):
            dam["cyclic_state_of_charge"] = True
        else:
            dam["state_of_charge_initial"] = level = self.pick(0, 0.5, 1) * power * dam["max_hours"]
            if self.chance(0.5):
                dam["state_of_charge_set"] = np.append(np.full(self.steps - 1, np.nan), level)
        dam |= {"p_min_pu": 0.0, "efficiency_store": self.pick(0.0, 1.0)}
        self.add("StorageUnit", f"{node} dam", bus=node, efficiency_dispatch=0.9, **dam)
        if self.chance(0.4):
            pumped = self.built(8e4) if self.chance(0.5) else {"p_nom": power}
            pumped |= dict.fromkeys(("efficiency_store", "efficiency_dispatch"), 0.866)
            pumped |= {"max_hours": 6.0, "cyclic_state_of_charge": True}
            self.add("StorageUnit", f"{node} pumped", bus=node, **pumped)

    def add_storage(self, name, bus, cost, efficiency, charger, **store):
        """A store on a bus of its own, between a charger and a discharger."""
        self.bus(name, "storage")
        store |= self.built(cost, "e_nom", self.energy)
        self.add("Store", name, bus=name, e_cyclic=self.chance(0.85), **store)
        self.link(f"{name} charger", bus, (name, efficiency), **charger)
        self.link(f"{name} discharger", name, (bus, efficiency), **self.ample())

    def add_battery(self, node, peak):
        efficiency = 1.0 if self.has("lossless pairs") and self.chance(0.4) else 0.96
        self.add_storage(f"{node} battery", node, 1.2e4, efficiency, self.built(2e4))

    def add_hydrogen(self, node, peak):
        hydrogen = self.bus(f"{node} H2", "H2")
        cavern = self.built(self.pick(90, 2500), "e_nom", self.energy)
        self.add("Store", hydrogen, bus=hydrogen, e_cyclic=True, **cavern)
        self.link(f"{node} electrolysis", node, (hydrogen, 0.68), **self.built(7e4))
        self.link(f"{node} fuel cell", hydrogen, (node, 0.5), **self.built(8e4))
        if self.chance(0.5):
            self.add("Load", hydrogen, bus=hydrogen, p_set=self.about(0.1) * peak)
        if "ground" in self.records["Bus"]:
            ports = hydrogen, ("gas", 0.8), ("ground", -0.158)
            least = self.pick(0.0, 0.3, 0.9)
            self.link(f"{node} methanation", *ports, p_min_pu=least, **self.built(5e4))
            if self.chance(0.5):
                ports = "gas", (hydrogen, 0.69), ("air", 0.0198), ("ground", 0.1782)
                self.link(f"{node} reformer", *ports, **self.built(6e4))

    def add_heat(self, node, peak):
        heat = self.bus(f"{node} heat", "heat")
        cold = np.maximum(0.45 + 0.5 * self.winter - 0.1 * self.front, 0)
        self.add("Load", heat, bus=heat, p_set=self.about(peak) * cold)
        performance = np.maximum(3.8 - 1.5 * cold, 1.0)
        self.link(f"{node} heat pump", node, (heat, performance), **self.built(2e5))
        if self.chance(0.6):
            self.link(f"{node} heater", node, (heat, 0.9), **self.built(9e3))
        if self.has("fuels"):
            self.link(f"{node} boiler", "gas", (heat, 0.95), ("air", 0.198), **self.built(2e4))
            if self.chance(0.4):
                ports = "gas", (node, 0.42), (heat, 0.42), ("air", 0.198)
                self.link(f"{node} CHP", *ports, marginal_cost=1.7, **self.built(3e4))
        if self.chance(0.7):
            efficiency = 1.0 if self.has("lossless pairs") else 0.9
            loss = self.pick(0.0, 2.3e-4, 0.0138)
            cost = self.pick(40, 1500)
            self.add_storage(
                f"{node} tank", heat, cost, efficiency, self.ample(), standing_loss=loss
            )

    def add_vehicles(self, node, peak):
        cars = self.bus(f"{node} EV", "EV")
        driving = 0.2 + 0.8 * np.maximum(np.sin(np.pi * (self.hour - 6) / 14), 0)
        self.add("Load", cars, bus=cars, p_set=0.15 * peak * driving)
        plugged = {"p_nom": self.about(2.5) * peak, "p_max_pu": 0.95 - 0.35 * driving}
        efficiency = 1.0 if self.has("lossless pairs") and self.chance(0.5) else 0.9
        self.link(f"{node} EV charger", node, (cars, efficiency), **plugged)
        if self.chance(0.6):
            self.link(f"{node} V2G", cars, (node, efficiency), **plugged)
        morning = self.pick(0.75, 0.75, 1.0) * ((self.hour >= 5) & (self.hour <= 8))
        size = self.about(6) * peak
        self.add("Store", cars, bus=cars, e_nom=size, e_cyclic=True, e_min_pu=morning)

    def add_dead_wood(self, node, peak):
        """Assets that a workflow leaves in although they can do nothing."""
        self.add("Generator", f"{node} retired", bus=node, p_nom=0.0, marginal_cost=30.0)
        calm = np.zeros(self.steps)
        self.add("Generator", f"{node} calm", bus=node, p_max_pu=calm, **self.built(1e5))
        stub = self.bus(f"{node} stub", "H2")
        self.link(f"{node} stub", node, (stub, 0.7), **self.ample())
        if self.chance(0.5):
            self.add("Store", stub, bus=stub, e_cyclic=True, **self.ample("e_nom", self.energy))

    def add_grid(self):
        nodes = list(self.peaks)
        pairs = [(self.pick(*nodes[max(0, i - 3) : i]), nodes[i]) for i in range(1, len(nodes))]
        for _ in range(int(self.rng.uniform(0.3, 1.0) * len(nodes)) if pairs else 0):
            pairs.append(tuple(nodes[i] for i in self.rng.choice(len(nodes), 2, replace=False)))
        direct, fixed, volume = self.pick(0, 0.2, 0.2, 1), self.pick(0, 0, 0.3, 1), 0.0
        for number, (a, b) in enumerate(pairs):
            length = _log_uniform(self.rng, 5, 700)
            existing = np.sqrt(self.peaks[a] * self.peaks[b]) * _log_uniform(self.rng, 0.03, 2)
            nominal = "p_nom" if self.chance(direct) else "s_nom"
            if nominal == "p_nom" and self.chance(0.3):
                existing = 0.0
            size = {nominal: existing, "length": length}
            if not self.chance(fixed):
                size |= self.built(45 * length, nominal) | {f"{nominal}_min": existing}
                if self.has("pinned capacity") and self.chance(0.3):
                    size[f"{nominal}_max"] = existing
                volume += existing * length
            if nominal == "p_nom":
                self.link(f"cable {number}", a, (b, 1.0), carrier="DC", p_min_pu=-1.0, **size)
            else:
                circuits = _log_uniform(self.rng, 0.1, 15)
                self.add_line(f"line {number}", a, b, num_parallel=circuits, **size)
            ends = f"{a} H2", f"{b} H2"
            if all(end in self.records["Bus"] for end in ends) and self.chance(0.6):
                pipe = self.built(20 * length) | {"p_min_pu": -1.0}
                self.link(f"pipeline {number}", ends[0], (ends[1], 1.0), **pipe)
        if self.has("unbuilt line") and pairs:
            self.add_line("unbuilt", nodes[0], nodes[-1], num_parallel=0.0, length=100.0)
        if volume and (self.has("no line expansion") or self.chance(0.3)):
            factor = 1.0 if self.has("no line expansion") else self.pick(1.0001, 1.25)
            self.limit("volume", "transmission_volume_expansion_limit", "AC, DC", factor * volume)

    def add_line(self, name, a, b, **attributes):
        attributes |= {"type": LINE_TYPE, "carrier": "AC", "s_max_pu": 0.7}
        self.add("Line", name, bus0=a, bus1=b, **attributes)

    def counts(self):
        """About how many variables one snapshot has, and how many investments there are."""
        width = sum(len(self.records[kind]) * n for kind, n in VARIABLES_IN_A_SNAPSHOT.items())
        assets = [asset for records in self.records.values() for asset in records.values()]
        return width, sum(any(key.endswith("extendable") for key in asset) for asset in assets)

    def digest(self):
        """Changes whenever the network does."""
        with np.printoptions(threshold=np.inf, precision=10):
            return hashlib.sha256(repr((self.weightings, self.records)).encode()).hexdigest()[:16]

    def network(self):
        n = pypsa.Network()
        n.set_snapshots(pd.date_range("2030-01-01", periods=self.steps, freq="h"))
        for name, weights in self.weightings.items():
            n.snapshot_weightings[name] = weights
        assets = [asset for records in self.records.values() for asset in records.values()]
        carriers = {"wind": {}} | {asset["carrier"]: {} for asset in assets if "carrier" in asset}
        tables = {"Carrier": {}, "Bus": {}} | self.records
        tables["Carrier"] = carriers | tables["Carrier"]
        for component, records in tables.items():
            if records:
                _add_all(n, component, records)
        return n


def _add_all(n, component, records):
    defaults = n.components[component].defaults["default"]
    static, series = {}, defaultdict(dict)
    for key in dict.fromkeys(key for record in records.values() for key in record):
        default = "" if key.startswith("bus") and key != "bus" else defaults.get(key, 1.0)
        static[key] = []
        for name, record in records.items():
            value = record.get(key, default)
            if isinstance(value, np.ndarray):
                series[key][name], value = value, default
            static[key].append(value)
    names = pd.Index(list(records))
    n.add(component, names, **{key: pd.Series(values, names) for key, values in static.items()})
    for key, columns in series.items():
        table = pd.DataFrame(columns, n.snapshots, dtype=float).rename_axis(columns="name")
        n.components[component].dynamic[key] = table
