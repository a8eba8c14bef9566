"""Checks a solved network's results against its inputs, from its tables alone.

A violation is measured against the data, in units of the peak demand, and never against the
results: those may have drifted to a size that would hide it.
"""

import numpy as np

NOMINAL = {
    "Generator": "p_nom",
    "Link": "p_nom",
    "StorageUnit": "p_nom",
    "Store": "e_nom",
    "Line": "s_nom",
}


def violations(n):
    """The worst violation of each kind of constraint. A missing result counts as infinite."""
    peak = float(np.abs(_input(n, "Load", "p_set")).max())
    found = {}
    for check in (_balances, _capacities, _dispatch, _storage, _voltage_law, _totals):
        for name, excess in check(n):
            excess = np.asarray(excess, float)
            worst = np.where(np.isnan(excess), np.inf, excess).max(initial=0.0)
            found[name] = max(found.get(name, 0.0), float(worst) / peak)
    return found


def cost(n):
    """Capacity and dispatch at their costs, as `include_objective_constant=False` counts them."""
    total = 0.0
    for kind, nominal in NOMINAL.items():
        assets = n.c[kind].static
        total += (assets.capital_cost * _capacity(n, kind))[assets[f"{nominal}_extendable"]].sum()
    for kind, power in _PRICED.items():
        hourly = _input(n, kind, "marginal_cost") * _result(n, kind, power)
        total += n.snapshot_weightings.objective.to_numpy() @ hourly.sum(axis=1)
    return float(total)


_PRICED = {"Generator": "p", "Link": "p0", "Store": "p", "StorageUnit": "p_dispatch"}


def _input(n, kind, attribute):
    return n.get_switchable_as_dense(kind, attribute).to_numpy(float)


def _result(n, kind, attribute):
    # A file leaves out a series that is all zero. Long doubles show what huge levels round away.
    table = n.c[kind].dynamic[attribute].reindex(columns=n.c[kind].static.index, fill_value=0.0)
    return table.reindex(n.snapshots).to_numpy(np.longdouble)


def _capacity(n, kind):
    assets, nominal = n.c[kind].static, NOMINAL[kind]
    chosen = assets[f"{nominal}_opt"].where(assets[f"{nominal}_extendable"], assets[nominal])
    return chosen.to_numpy(float)


def _balances(n):
    net = np.zeros((len(n.buses), len(n.snapshots)), np.longdouble)

    def inject(buses, power):
        at = n.buses.index.get_indexer(buses)
        np.add.at(net, at[at >= 0], power.T[at >= 0])

    inject(n.loads.bus, -_input(n, "Load", "p_set"))
    inject(n.generators.bus, _result(n, "Generator", "p") * n.generators.sign.to_numpy())
    inject(n.stores.bus, _result(n, "Store", "p"))
    inject(n.storage_units.bus, _result(n, "StorageUnit", "p_dispatch"))
    inject(n.storage_units.bus, -_result(n, "StorageUnit", "p_store"))
    inject(n.lines.bus0, -_result(n, "Line", "p0"))
    inject(n.lines.bus1, _result(n, "Line", "p0"))
    flow = _result(n, "Link", "p0")
    inject(n.links.bus0, -flow)
    for port in ("1", "2", "3"):
        if f"bus{port}" in n.links:
            efficiency = _input(n, "Link", f"efficiency{port}".removesuffix("1"))
            inject(n.links[f"bus{port}"], efficiency * flow)
    yield "balance", np.abs(net)


def _capacities(n):
    for kind, nominal in NOMINAL.items():
        assets = n.c[kind].static.query(f"{nominal}_extendable")
        yield "capacity", assets[f"{nominal}_min"] - assets[f"{nominal}_opt"]
        yield "capacity", assets[f"{nominal}_opt"] - assets[f"{nominal}_max"]


def _dispatch(n):
    def between(kind, attribute, lowest, highest):
        value, size = _result(n, kind, attribute), _capacity(n, kind)
        return np.maximum(lowest * size - value, value - highest * size)

    for kind, power in (("Generator", "p"), ("Link", "p0")):
        limits = _input(n, kind, "p_min_pu"), _input(n, kind, "p_max_pu")
        yield "dispatch", between(kind, power, *limits)
        rise = np.diff(_result(n, kind, power), axis=0)
        for direction, change in (("up", rise), ("down", -rise)):
            allowed = _input(n, kind, f"ramp_limit_{direction}")[1:] * _capacity(n, kind)
            yield "ramp", (change - allowed)[~np.isnan(allowed)]
    rating = _input(n, "Line", "s_max_pu")
    yield "dispatch", between("Line", "p0", -rating, rating)
    yield "dispatch", between("StorageUnit", "p_dispatch", 0, _input(n, "StorageUnit", "p_max_pu"))
    yield "dispatch", between("StorageUnit", "p_store", 0, -_input(n, "StorageUnit", "p_min_pu"))

    hours = n.snapshot_weightings.stores.max()
    limits = _input(n, "Store", "e_min_pu"), _input(n, "Store", "e_max_pu")
    yield "level", between("Store", "e", *limits) / hours
    full = n.storage_units.max_hours.to_numpy()
    yield "level", between("StorageUnit", "state_of_charge", 0, full) / hours


def _storage(n):
    hours = n.snapshot_weightings.stores.to_numpy()[:, None]

    def discontinuity(kind, level, cyclic, initial, gain):
        assets, level = n.c[kind].static, _result(n, kind, level)
        before = np.roll(level, 1, axis=0) * (1 - _input(n, kind, "standing_loss")) ** hours
        before[0] = np.where(assets[cyclic], before[0], assets[initial])
        return np.abs(level - before - hours * gain) / hours.max()

    gain = -_result(n, "Store", "p")
    yield "continuity", discontinuity("Store", "e", "e_cyclic", "e_initial", gain)

    unit, level = "StorageUnit", "state_of_charge"
    inflow, spill = _input(n, unit, "inflow"), np.nan_to_num(_result(n, unit, "spill"))
    gain = inflow - spill + _result(n, unit, "p_store") * _input(n, unit, "efficiency_store")
    gain -= _result(n, unit, "p_dispatch") / _input(n, unit, "efficiency_dispatch")
    yield "continuity", discontinuity(unit, level, f"cyclic_{level}", f"{level}_initial", gain)
    yield "spill", np.maximum(-spill, spill - inflow)
    wanted = _input(n, unit, f"{level}_set")
    yield "level", np.abs(_result(n, unit, level) - wanted)[~np.isnan(wanted)] / hours.max()


def _voltage_law(n):
    """Some voltage angles must explain the flows. All lines are of one type."""
    built = (n.lines.num_parallel > 0).to_numpy()
    if not built.any():
        return
    lines, flow = n.lines[built], _result(n, "Line", "p0")[:, built].astype(float)
    reactance = (lines.length / lines.num_parallel).to_numpy()
    incidence = np.array([(lines.bus0 == bus) * 1.0 - (lines.bus1 == bus) for bus in n.buses.index])
    drop = (flow * reactance).T
    angles = np.linalg.lstsq(incidence.T, drop, rcond=None)[0]
    yield "voltage law", np.abs(incidence.T @ angles - drop) / reactance.max()


def _totals(n):
    weights, plants = n.snapshot_weightings.generators.to_numpy(), n.generators
    energy = weights @ _result(n, "Generator", "p")
    yield "energy", (energy - plants.e_sum_max.to_numpy()) / weights.sum()
    for name, limit in n.global_constraints.iterrows():
        chosen = (plants.carrier == limit.carrier_attribute).to_numpy()
        if limit.type == "primary_energy":
            emitted = plants.carrier.map(n.carriers.co2_emissions).fillna(0) / plants.efficiency
            stored = n.stores.carrier.map(n.carriers.co2_emissions).fillna(0) * ~n.stores.e_cyclic
            drawn = n.stores.e_initial.to_numpy() - _result(n, "Store", "e")[-1]
            total, unit = energy @ emitted.to_numpy() + drawn @ stored.to_numpy(), weights.sum()
        elif limit.type == "operational_limit":
            total, unit = energy[chosen].sum(), weights.sum()
        elif limit.type == "tech_capacity_expansion_limit":
            total, unit = plants.p_nom_opt[chosen & plants.p_nom_extendable].sum(), 1.0
        else:
            lines = n.lines.query("s_nom_extendable")
            cables = n.links.query("p_nom_extendable and carrier == 'DC'")
            total = lines.length @ lines.s_nom_opt + cables.length @ cables.p_nom_opt
            unit = lines.length.sum() + cables.length.sum()
        yield f"limit on {name}", (total - limit.constant) / unit
