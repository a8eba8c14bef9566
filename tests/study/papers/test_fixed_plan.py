import pypsa
import pytest

from gridbend._util.errors import InputError
from gridbend._util.text import write_csv
from gridbend.compile.network import compile_network
from gridbend.driver.runner import solve_problem
from gridbend.driver.settings import Settings
from gridbend.study.papers.regularised.steps import with_plan


@pytest.fixture(scope="module")
def problem():
    n = pypsa.Network(snapshots=range(2))
    n.add("Bus", "bus")
    n.add("Load", "load", bus="bus", p_set=[10.0, 30.0])
    costs = {"capital_cost": 5, "marginal_cost": 1}
    n.add("Generator", "plant", bus="bus", p_nom_extendable=True, p_nom_max=50, **costs)
    n.add("Generator", "unserved", bus="bus", p_nom=30, marginal_cost=100)
    return compile_network(n).problem


def plan_file(folder, sizes):
    rows = [("Generator", name, size) for name, size in sizes.items()]
    write_csv(folder / "plan.csv", ["component", "name", "optimal"], rows)
    return folder / "plan.csv"


@pytest.mark.parametrize(("size", "cost"), [(20, 100 + 30 + 1000), (50 + 1e-7, 250 + 40)])
def test_a_plan_costs_its_capacity_and_its_best_dispatch(problem, tmp_path, size, cost):
    fixed = with_plan(problem, plan_file(tmp_path, {"plant": size}))
    result = solve_problem(fixed, Settings(method="level", block_length=1, workers=1))
    assert result.objective == pytest.approx(cost)


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ({}, "no feasible plan"),
        ({"plant": 1, "other": 1}, "other assets.* has other"),
        ({"plant": 51}, "breaks the limits of plant"),
    ],
)
def test_refuses_a_plan_that_does_not_fit(problem, tmp_path, sizes, message):
    with pytest.raises(InputError, match=message):
        with_plan(problem, plan_file(tmp_path, sizes))
