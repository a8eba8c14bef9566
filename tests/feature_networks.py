"""A catalogue of tiny seeded networks that covers the features of PyPSA's model.

`LINEAR` and `REFUSED` map a name to a function that builds a fresh `Example`. The numbers are
chosen so that each feature changes the optimum: a solver that dropped one would miss it.
"""

import feature_assets
import feature_systems
from feature_parts import Example, add_generator, add_link, add_mine, extendable, town


def output(n, generator):
    return n.model["Generator-p"].sel(name=generator, drop=True)


def user_budgets():
    def add_budgets(n, snapshots):
        n.model.add_constraints(output(n, "wind").sum() >= 1400, name="wind quota")
        n.model.add_constraints(output(n, "coal").sum() == 120, name="coal contract")

    n = town()
    add_generator(n, "coal", p_nom=30, marginal_cost=20)
    return Example(n, extra_functionality=add_budgets)


def user_variables():
    def add_reserve(n, snapshots):
        m = n.model
        contracted = m.add_variables(lower=0, name="contracted")
        called = m.add_variables(lower=0, upper=25, coords=[snapshots], name="called")
        spare = m["Generator-p_nom"].sel(name="gas", drop=True) - output(n, "gas")
        m.add_constraints(called - contracted <= 0, name="call limit")
        m.add_constraints(spare + called >= 40, name="reserve")
        m.objective = m.objective.expression + 30 * contracted + 4 * called.sum()

    return Example(town(shedding=True), extra_functionality=add_reserve)


def user_rows_across_snapshots():
    def tie_snapshots(n, snapshots):
        gas = output(n, "gas")
        early, late = (gas.isel(snapshot=position, drop=True) for position in (1, 16))
        n.model.add_constraints(early - late == 11, name="distant snapshots")
        window = output(n, "coal").rolling(snapshot=4, min_periods=1).sum()
        n.model.add_constraints(window <= 70, name="rolling window")

    n = town()
    add_generator(n, "coal", p_nom=40, marginal_cost=20)
    return Example(n, extra_functionality=tie_snapshots)


def user_rows_across_scenarios():
    def tie_scenarios(n, snapshots):
        coal = output(n, "coal")
        calm, usual = (coal.sel(scenario=name, drop=True) for name in ("calm", "usual"))
        n.model.add_constraints(calm - usual == 0, name="scheduled ahead")
        n.model.add_constraints(output(n, "gas").sum() <= 900, name="gas in all scenarios")

    n = town(12, shedding=True)
    add_generator(n, "coal", p_nom=50, marginal_cost=30)
    return Example(feature_systems.add_scenarios(n), 4, extra_functionality=tie_scenarios)


def integer_commitment():
    n = town(12)
    unit = {"committable": True, "p_min_pu": 0.8, "start_up_cost": 100}
    add_generator(n, "lignite", carrier="coal", p_nom=70, marginal_cost=20, **unit)
    add_mine(n)
    add_link(n, "interconnector", "mine", "town", p_nom=45, **unit)
    return Example(n, 4)


def modular_commitment():
    n = town(12)
    units = {"committable": True, "p_nom_mod": 30, "p_nom_max": 120, "p_min_pu": 0.9}
    add_generator(n, "lignite", carrier="coal", marginal_cost=20, **units, **extendable(150))
    return Example(n, 4)


def maintenance():
    n = town(12)
    outage = {"maintainable": True, "maintenance_duration": 3}
    add_generator(n, "lignite", carrier="coal", p_nom=70, marginal_cost=20, **outage)
    return Example(n, 4)


def concave_running_cost():
    n = town(12)
    add_generator(n, "lignite", carrier="coal", p_nom=120, marginal_cost={0: 0, 0.4: 70, 1: 10})
    return Example(n, 4)


def user_integer_operation():
    def run_in_steps(n, snapshots):
        steps = n.model.add_variables(0, 10, coords=[snapshots], name="burners", integer=True)
        n.model.add_constraints(output(n, "gas") - 25 * steps == 0, name="whole burners")

    return Example(town(12), 4, extra_functionality=run_in_steps)


def quadratic_cost():
    n = town(12)
    costs = {"marginal_cost": 10, "marginal_cost_quadratic": 0.4}
    add_generator(n, "lignite", carrier="coal", p_nom=70, **costs)
    return Example(n, 4)


def by_name(*builders):
    return {build.__name__: build for build in builders}


LINEAR = by_name(
    *feature_assets.EXAMPLES,
    *feature_systems.EXAMPLES,
    user_budgets,
    user_variables,
    user_rows_across_snapshots,
    user_rows_across_scenarios,
)
REFUSED = by_name(
    integer_commitment,
    modular_commitment,
    maintenance,
    concave_running_cost,
    user_integer_operation,
    quadratic_cost,
)
