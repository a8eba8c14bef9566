"""Networks for grids, global constraints, horizons, investment periods and scenarios."""

from feature_parts import (
    Example,
    add_battery,
    add_bus,
    add_co2_cap,
    add_generator,
    add_limit,
    add_line,
    add_link,
    add_mine,
    add_storage_unit,
    add_store,
    draw,
    extendable,
    town,
    weight_unevenly,
)

PERIODS = {"multi_investment_periods": True}


def triangle(n, **transformer):
    """Close a loop from the mine to the town, directly and through a port."""
    add_mine(n)
    add_bus(n, "port", demand=draw(n, 10, 30, 20))
    add_line(n, "mine", "port", x=20, r=8, s_nom_max=120, **extendable(60, "s_nom"))
    add_line(n, "mine", "town", x=25, r=10, s_nom=50, s_max_pu=draw(n, 0.6, 1, 21))
    ends = {"bus0": "port", "bus1": "town"}
    n.add("Transformer", "port-town", x=0.1, r=0.03, s_nom=60, **ends, **transformer)
    return n


def lines_and_transformers():
    n = triangle(town(12), phase_shift=-1.0, tap_ratio=1.05)
    add_bus(n, "farm", demand=draw(n, 5, 10, 22))
    add_line(n, "farm", "town", type="243-AL1/39-ST1A 110.0", length=90, s_nom=40)
    add_line(n, "mine", "farm", x=30, s_nom=60, v_ang_max=2.8)
    # A low threshold splits the buses' balances over two groups of rows.
    return Example(n, 4, {"meshed_thresholds": [4]})


def phase_shifter():
    n = town(12, shedding=True)
    return Example(triangle(n, phase_shift_min=-4, phase_shift_max=4, v_ang_max=1.0), 4)


def secant_losses():
    return Example(triangle(town(12)), 4, {"transmission_losses": {"mode": "secants", "atol": 0.2}})


def tangent_losses():
    losses = {"mode": "tangents", "segments": 3}
    return Example(triangle(town(12, shedding=True)), 4, {"transmission_losses": losses})


def expansion_limits():
    n = town(12)
    add_mine(n)
    add_line(n, "mine", "town", x=20, length=50, **extendable(60, "s_nom"))
    add_link(n, "cable", "mine", "town", **extendable(80))
    add_generator(n, "solar", p_max_pu=draw(n, 0, 1, 20), **extendable(20))
    add_generator(n, "hydro", **extendable(900))
    add_limit(n, "line volume", "transmission_volume_expansion_limit", "AC", "<=", 700)
    add_limit(n, "cable cost", "transmission_expansion_cost_limit", "DC", "<=", 900)
    add_limit(n, "wind target", "tech_capacity_expansion_limit", "wind", ">=", 110)
    add_limit(n, "roofs", "tech_capacity_expansion_limit", "solar", "<=", 15, bus="town")
    n.buses.loc["town", "nom_min_hydro"] = 5.0
    return Example(n, 4)


def co2_cap():
    """Fuel drawn from storage counts towards the cap too."""
    n = town()
    add_generator(n, "coal", p_nom=50, marginal_cost=draw(n, 20, 30, 20), efficiency=0.4)
    add_store(n, "gas holder", carrier="gas", e_nom=40, e_initial=40)
    add_storage_unit(n, "heap", "coal", p_nom=5, max_hours=8, state_of_charge_initial=40)
    add_co2_cap(n, 200)
    return Example(n)


def energy_limits():
    n = town(shedding=True)
    add_generator(n, "coal", p_nom=40, marginal_cost=20, e_sum_max=200)
    add_generator(n, "dear coal", p_nom=30, marginal_cost=110, e_sum_min=90)
    add_generator(n, "river", carrier="hydro", p_nom=20, marginal_cost=5)
    add_storage_unit(n, "dam", "hydro", p_nom=20, max_hours=6, state_of_charge_initial=100)
    add_limit(n, "water", "operational_limit", "hydro", "<=", 130)
    add_limit(n, "gas contract", "operational_limit", "gas", "==", 640)
    return Example(n)


def uneven_weightings_and_blocks():
    n = town(23)
    weight_unevenly(n)
    add_battery(n)
    add_generator(n, "coal", p_nom=30, marginal_cost=draw(n, 5, 15, 20), e_sum_max=150)
    add_co2_cap(n, 110)
    return Example(n, 5)


def one_snapshot():
    return Example(town(1))


def nothing_extendable():
    n = town(12)
    n.generators["p_nom_extendable"] = False
    n.generators["p_nom"] = [120.0, 95.0]
    add_store(n, "tank", e_nom=70, e_cyclic=True, standing_loss=0.02)
    return Example(n, 4)


def subset_of_snapshots_in_blocks_of_one():
    n = town(24, shedding=True)
    add_battery(n)
    return Example(n, 1, {"snapshots": n.snapshots[7:19]})


def decades(snapshots=8, periods=(2030, 2040, 2050), **options):
    n = town(snapshots, periods=list(periods), **options)
    n.investment_period_weightings["objective"] = [1.0, 0.7, 0.5][: len(periods)]
    n.investment_period_weightings["years"] = [10.0, 8.0, 5.0][: len(periods)]
    return n


def build_years_and_growth_limits():
    n = decades()
    add_generator(n, "coal", p_nom=50, marginal_cost=20, build_year=2000, lifetime=35)
    for year in n.investment_periods:
        add_generator(
            n,
            f"{year} solar",
            p_nom_extendable=True,
            p_max_pu=draw(n, 0.2, 1, 20),
            build_year=year,
            lifetime=15,
            overnight_cost=4e5,
            discount_rate=0.06,
            fom_cost=10,
        )
    n.carriers.loc["solar", ["max_growth", "max_relative_growth"]] = [12, 0.5]
    add_mine(n)
    add_line(n, "mine", "town", x=20, s_nom=10)
    add_bus(n, "port")
    add_line(n, "mine", "port", x=5, s_nom=40)
    add_line(n, "port", "town", x=5, build_year=2040, **extendable(30, "s_nom"))
    return Example(n, 4, PERIODS)


def limits_per_period():
    n = decades(periods=(2030, 2040))
    add_battery(n)
    add_generator(n, "coal", p_nom=30, marginal_cost=draw(n, 5, 15, 20), efficiency=0.4)
    add_co2_cap(n, 300, "CO2 cap in 2040", investment_period=2040)
    add_co2_cap(n, 1300)
    add_generator(n, "hydro", p_nom=20, marginal_cost=draw(n, 1, 5, 21))
    add_limit(n, "water", "operational_limit", "hydro", "<=", 400, investment_period=2030)
    return Example(n, 3, PERIODS)


def storage_across_periods():
    n = decades(shedding=True)
    unit = {"p_nom": 8, "max_hours": 4}
    add_storage_unit(n, "cyclic", cyclic_state_of_charge_per_period=True, **unit)
    add_storage_unit(
        n, "refilled", state_of_charge_initial=20, state_of_charge_initial_per_period=True, **unit
    )
    add_store(n, "cyclic tank", e_nom=20, e_cyclic_per_period=True)
    add_store(n, "refilled tank", e_nom=20, e_initial=15, e_initial_per_period=True)
    add_store(n, "late tank", e_nom=30, e_cyclic=True, build_year=2040)
    add_mine(n)
    add_link(n, "barge", "mine", "town", p_nom=40, delay=1, ramp_limit_up=0.1)
    return Example(n, 4, PERIODS)


def add_scenarios(n):
    n.set_scenarios({"calm": 0.25, "usual": 0.6, "cold": 0.15})
    n.generators_t.p_max_pu["calm", "wind"] *= 0.5
    n.loads_t.p_set["cold", "town demand"] *= 1.3
    n.generators_t.marginal_cost["cold", "gas"] *= 1.6
    return n


def scenarios():
    n = town(12)
    add_battery(n)
    add_co2_cap(n, 210)
    return Example(add_scenarios(n), 4)


def conditional_value_at_risk():
    n = town(12, shedding=True)
    add_battery(n)
    add_scenarios(n).set_risk_preference(alpha=0.7, omega=0.6)
    return Example(n, 4)


def scenarios_in_periods():
    n = decades(6, (2030, 2040))
    add_generator(n, "solar", p_max_pu=draw(n, 0, 1, 20), build_year=2040, **extendable(50))
    add_store(n, "tank", e_nom=30, e_cyclic_per_period=True)
    return Example(add_scenarios(n), 3, PERIODS)


EXAMPLES = [
    lines_and_transformers,
    phase_shifter,
    secant_losses,
    tangent_losses,
    expansion_limits,
    co2_cap,
    energy_limits,
    uneven_weightings_and_blocks,
    one_snapshot,
    nothing_extendable,
    subset_of_snapshots_in_blocks_of_one,
    build_years_and_growth_limits,
    limits_per_period,
    storage_across_periods,
    scenarios,
    conditional_value_at_risk,
    scenarios_in_periods,
]
