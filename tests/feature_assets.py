"""Networks for the features of generators, storage, links and processes."""

from feature_parts import (
    Example,
    add_battery,
    add_bus,
    add_generator,
    add_link,
    add_mine,
    add_storage_unit,
    add_store,
    draw,
    extendable,
    only_at,
    town,
)

LINEARISED = {"linearized_unit_commitment": True}


def storage_units():
    n = town()
    add_battery(n)
    add_storage_unit(
        n,
        "charged",
        p_nom=15,
        max_hours=8,
        state_of_charge_initial=90,
        marginal_cost=2,
        marginal_cost_storage=0.1,
        p_max_pu=draw(n, 0.5, 1, 10),
    )
    return Example(n)


def inflow_and_spill():
    n = town(shedding=True)
    inflow = only_at(n, {1: 30, 5: 140, 6: 90, 13: 50}).fillna(0)
    add_storage_unit(
        n, "dam", "hydro", p_nom=25, max_hours=4, p_min_pu=0, inflow=inflow, spill_cost=3
    )
    return Example(n)


def stores():
    n = town()
    add_bus(n, "cavern", "hydrogen")
    add_link(n, "electrolyser", "town", "cavern", "hydrogen", efficiency=0.8, **extendable(20))
    add_link(n, "fuel cell", "cavern", "town", "hydrogen", efficiency=0.7, **extendable(20))
    add_store(
        n,
        "cavern",
        "cavern",
        "hydrogen",
        e_cyclic=True,
        e_min_pu=0.1,
        standing_loss=0.02,
        **extendable(5, "e_nom"),
    )
    add_store(
        n,
        "tank",
        e_nom=60,
        e_initial=40,
        e_max_pu=draw(n, 0.6, 1, 10),
        marginal_cost=1,
        marginal_cost_storage=0.2,
    )
    return Example(n)


def set_points():
    n = town(shedding=True)
    add_storage_unit(
        n,
        "battery",
        p_nom=20,
        max_hours=4,
        efficiency_store=0.9,
        state_of_charge_set=only_at(n, {5: 70, 12: 5}),
        p_set=only_at(n, {7: -6}),
        p_dispatch_set=only_at(n, {14: 19}),
        p_store_set=only_at(n, {16: 19}),
    )
    add_store(n, "tank", e_nom=50, e_set=only_at(n, {11: 33}), p_set=only_at(n, {6: -4}))
    add_generator(n, "coal", p_nom=30, marginal_cost=30, p_set=only_at(n, {0: 3, 6: 4}))
    add_mine(n)
    add_link(n, "cable", "mine", "town", p_nom_set=12, p_set=only_at(n, {12: 2}), **extendable(50))
    return Example(n)


def ramps():
    n = town()
    limits = {"ramp_limit_up": 0.1, "ramp_limit_down": 0.15}
    add_generator(n, "old coal", p_nom=40, marginal_cost=25, p_init=5, **limits)
    add_generator(n, "new coal", marginal_cost=20, p_nom_max=45, **limits, **extendable(200))
    add_mine(n)
    add_link(n, "cable", "mine", "town", p_nom=30, ramp_limit_up=draw(n, 0.05, 0.1, 10), p_init=0)
    return Example(n)


def linearised_commitment():
    n = town(shedding=True)
    unit = {"committable": True, "p_nom": 60, "p_min_pu": 0.7}
    add_generator(
        n,
        "slow coal",
        marginal_cost=draw(n, -20, 90, 11),
        min_up_time=4,
        min_down_time=3,
        up_time_before=1,
        start_up_cost=40,
        shut_down_cost=15,
        stand_by_cost=50,
        **unit,
    )
    # Equal costs of starting and stopping make PyPSA add its tightening rows.
    add_generator(
        n,
        "rested coal",
        marginal_cost=draw(n, -20, 90, 10),
        min_down_time=4,
        up_time_before=0,
        down_time_before=1,
        start_up_cost=30,
        shut_down_cost=30,
        ramp_limit_up=0.1,
        ramp_limit_down=0.1,
        ramp_limit_start_up=0.35,
        ramp_limit_shut_down=0.35,
        **unit | {"p_min_pu": 0.3},
    )
    return Example(n, model_options=LINEARISED)


def linearised_commitment_of_new_plant_and_links():
    n = town()
    unit = {"committable": True, "p_min_pu": 0.8, "min_up_time": 3, "start_up_cost": 90}
    add_generator(n, "coal", marginal_cost=20, stand_by_cost=60, **unit, **extendable(200))
    add_mine(n)
    add_link(n, "cable", "mine", "town", p_nom=85, **unit)
    return Example(n, model_options={**LINEARISED, "committable_big_m": 60})


def links_with_several_outputs():
    n = town()
    add_bus(n, "fuel", "gas")
    add_bus(n, "homes", "heat", demand=draw(n, 20, 50, 10))
    add_generator(n, "piped gas", "fuel", p_nom=500, marginal_cost=22)
    outputs = {"efficiency": 0.35, "bus2": "homes", "efficiency2": 0.45}
    add_link(n, "CHP", "fuel", "town", "gas", **outputs, **extendable(40))
    cop = draw(n, 2, 3.5, 11)
    add_link(n, "heat pump", "town", "homes", "heat", efficiency=cop, **extendable(150))
    add_bus(n, "island", demand=draw(n, 5, 15, 12))
    add_link(n, "two-way cable", "island", "town", p_min_pu=-1, **extendable(30))
    return Example(n)


def delayed_links():
    n = town(shedding=True)
    add_mine(n)
    add_link(n, "barge", "mine", "town", delay=2, p_nom_max=30, **extendable(100))
    # This delay is longer than a block.
    add_link(n, "ship", "mine", "town", p_nom=25, delay=7, cyclic_delay=False)
    return Example(n)


def processes():
    n = town()
    add_bus(n, "works", "hydrogen", demand=draw(n, 10, 20, 10))
    add_bus(n, "homes", "heat", demand=draw(n, 10, 20, 11))
    add_generator(n, "boiler", "homes", "heat", p_nom=30, marginal_cost=40)
    add_store(n, "tank", "works", "hydrogen", e_cyclic=True, **extendable(8, "e_nom"))
    ports = {"bus0": "town", "bus1": "works", "bus2": "homes"}
    n.add(
        "Process",
        "electrolyser",
        carrier="hydrogen",
        rate0=-1.5,
        rate1=0.9,
        rate2=0.3,
        delay2=2,
        marginal_cost=1,
        ramp_limit_up=0.1,
        **ports,
        **extendable(60),
    )
    return Example(n)


def must_run_and_negative_costs():
    """The optimum is negative, and so is the cost of every block."""
    n = town()
    add_generator(n, "coal", p_nom=40, p_min_pu=0.8, marginal_cost=70)
    add_generator(n, "new coal", p_nom_min=10, p_min_pu=0.5, marginal_cost=90, **extendable(300))
    sun = draw(n, 0.3, 1, 10)
    add_generator(n, "solar", p_max_pu=sun, marginal_cost=-150, p_nom_max=130, **extendable(200))
    add_generator(n, "export", carrier="AC", sign=-1, p_nom=30, marginal_cost=-draw(n, 20, 90, 11))
    return Example(n)


def inactive_assets():
    n = town(shedding=True)
    add_battery(n)
    add_generator(n, "cancelled coal", active=False, **extendable(1))
    add_generator(n, "closed coal", active=False, p_nom=100)
    add_storage_unit(n, "drained", active=False, p_nom=50, state_of_charge_initial=50)
    n.add("Load", "closed works", bus="town", carrier="AC", p_set=50, active=False)
    add_mine(n)
    add_link(n, "cut cable", "mine", "town", active=False, p_nom=50)
    return Example(n)


def convex_piecewise_curves():
    n = town()
    add_generator(n, "coal", p_nom=60, marginal_cost={0: 0, 0.3: 15, 0.7: 40, 1: 75})
    sun = draw(n, 0, 1, 10)
    add_generator(n, "solar", p_max_pu=sun, **extendable({0: 0, 10: 60, 25: 150, 80: 600}))
    add_mine(n)
    add_link(n, "cable", "mine", "town", p_nom=30, efficiency={0: 1, 0.5: 0.95, 1: 0.7})
    at_most_the_curve = {"component": "Link", "attribute": "efficiency", "sign": "<="}
    return Example(n, model_options={"piecewise_options": [at_most_the_curve]})


def modular_capacity():
    n = town()
    add_generator(n, "coal", marginal_cost=20, p_nom_mod=45, **extendable(400))
    add_store(n, "tank", e_cyclic=True, e_nom_mod=45, **extendable(30, "e_nom"))
    return Example(n)


def economies_of_scale():
    """A concave capital cost needs binaries, but only in the plan."""
    n = town(shedding=True)
    add_generator(n, "coal", marginal_cost=20, **extendable({0: 0, 30: 600, 150: 250}))
    return Example(n)


EXAMPLES = [
    storage_units,
    inflow_and_spill,
    stores,
    set_points,
    ramps,
    linearised_commitment,
    linearised_commitment_of_new_plant_and_links,
    links_with_several_outputs,
    delayed_links,
    processes,
    must_run_and_negative_costs,
    inactive_assets,
    convex_piecewise_curves,
    modular_capacity,
    economies_of_scale,
]
