"""The adaptive method against the deterministic equivalent, and its conditions."""

from dataclasses import replace

import numpy as np
import pypsa
import pytest
from scipy.sparse import csr_array

from gridbend._util.errors import InputError
from gridbend.benders.oracles.directions import find_directions, unused
from gridbend.benders.oracles.evaluator import Evaluator
from gridbend.benders.oracles.loop import OracleLoop
from gridbend.benders.oracles.nodes import YearSolver
from gridbend.benders.projection import nearest
from gridbend.compile.tree import compile_tree
from gridbend.core.clock import Clock
from gridbend.core.options import SubproblemOptions
from gridbend.core.run import Run
from gridbend.driver.runner import solve_problem, solve_saved
from gridbend.driver.settings import Settings
from gridbend.inputs.tree.scenario_tree import ScenarioTree
from gridbend.ipm import Solution
from gridbend.methods import adaptive, auto
from gridbend.problem.tree.blocks import split_tree
from gridbend.problem.tree.merging import merge_copies
from gridbend.study.papers.adaptive.steps import with_first_stage

GAP = 1e-4


def network(gas=None):
    rng = np.random.default_rng(0)
    n = pypsa.Network(snapshots=range(6))
    n.snapshot_weightings[["objective", "generators"]] = 1460.0
    n.add("Bus", "town")
    n.add("Carrier", ["gas", "coal"], co2_emissions=[0.2, 0.35])
    n.add("Load", "town", bus="town", p_set=rng.uniform(60, 100, 6))
    n.add("Generator", "coal", bus="town", carrier="coal", p_nom=50, marginal_cost=15)
    n.add("Generator", "gas", bus="town", carrier="gas", efficiency=0.5, **gas or {})
    n.add("Generator", "wind", bus="town", p_max_pu=rng.uniform(0, 1, 6))
    n.add("Generator", "unserved", bus="town", p_nom=500, marginal_cost=900)
    n.add("StorageUnit", "battery", bus="town", max_hours=2, cyclic_state_of_charge=True)
    return n


def spec(last=None, **gas):
    dear = {"scale": {"demand": 1.2, "fuel_cost": {"gas": 1.4}}, "add": {"co2_price": 10}}
    green = {"scale": {"co2_cap": 0.6}, "add": {"co2_price": 40}}
    branches = {"dear": dear, "same": {}, "green": green}
    start = {"co2_cap": 1.5e5, "fuel_cost": {"gas": 20}}
    built = {"component": "Generator", "lead_time": 1}
    return {
        "format_version": 1,
        "discount_rate": 0.05,
        "stages": [
            {"years": 5, "operated": False, "set": start},
            {"years": 5, "branches": branches},
            {"years": 5, "branches": branches | (last or {})},
        ],
        "options": {
            "gas": built | {"assets": ["gas"], "variable_cost": 6e4} | gas,
            "wind": built | {"assets": ["wind"], "variable_cost": 1.5e5},
            "battery": {"component": "StorageUnit", "variable_cost": 4e4},
        },
    }


def solve(tree, method="adaptive", options=None, **settings):
    settings = {"gap": GAP, "workers": 1} | settings
    return solve_problem(tree, Settings(method=method, options=options or {}, **settings))


def assert_brackets(result, optimum):
    assert result.lower_bound <= optimum * (1 + 1e-7) <= result.objective * (1 + 2e-7)
    for row in result.trace_rows:
        assert row.lower_bound <= optimum * (1 + 1e-7)
        assert row.estimate >= optimum * (1 - 1e-6)


@pytest.fixture(scope="module")
def tree():
    return compile_tree(ScenarioTree(spec(), network()))


@pytest.fixture(scope="module")
def optimum(tree):
    return solve(tree, "monolith", gap=0).objective


@pytest.mark.parametrize(
    "options",
    [
        {"stabilisation": "none"},
        {"stabilisation": "fixed", "gamma": 0},
        {"stabilisation": "fixed", "gamma": 0.5},
        {"stabilisation": "fixed", "gamma": 0.9, "accuracy": 1, "used_limits": False},
        {"stabilisation": "dynamic", "gamma": 0.9, "omega": 0.5},
    ],
)
def test_each_form_brackets_the_deterministic_equivalent(tree, optimum, options):
    result = solve(tree, options=options)
    assert result.status == "optimal"
    assert_brackets(result, optimum)
    details, iterations = result.summary["details"], result.summary["iterations"]
    assert details["final_solves"] == 12
    assert result.trace_rows[-1].block_solves == details["exact_solves"] + 12
    assert details["exact_solves"] < 12 * iterations / 2
    if options["stabilisation"] == "none":
        assert details["exact_solves"] == iterations + 1


def test_a_build_that_is_tiny_but_needed_is_not_taken_for_a_trace():
    n, given = network(), spec()
    n.add("Bus", "island")
    n.add("Generator", "diesel", bus="island", marginal_cost=100)
    n.add("Generator", "dark", bus="island", p_nom=1, marginal_cost=5000)
    n.add("Generator", "spill", bus="island", sign=-1, p_nom=np.inf)
    n.add("Load", "island", bus="island", p_set=2e-4 * n.loads_t.p_set["town"])
    given["options"]["diesel"] = given["options"]["gas"] | {"assets": ["diesel"]}
    tree = compile_tree(ScenarioTree(given, n))
    result = solve(tree, options={"stabilisation": "fixed"}, iteration_limit=60)
    assert result.status == "optimal"
    assert_brackets(result, solve(tree, "monolith", gap=0).objective)


@pytest.mark.parametrize("solver", ["simplex", "barrier"])
def test_the_upper_oracle_can_stand_for_the_final_solves(tree, optimum, solver):
    result = solve(tree, options={"node_solver": solver, "final_solves": False})
    details = result.summary["details"]
    assert (result.status, details["final_solves"]) == ("optimal", 0)
    assert details.get("simplex_nodes") == {"simplex": None, "barrier": 0}[solver]
    assert_brackets(result, optimum)


def test_an_interior_solve_gives_a_cut_that_holds_at_other_capacities(tree):
    run, model = Run(tree, Clock(), 1e-3), tree.models[0]
    split, prices = split_tree(tree, lambda year: year.period).models[0], tree.nodes[-1].costs
    exact = YearSolver(model, split, run)
    run.subproblems = SubproblemOptions(block_solver="barrier")
    interior = YearSolver(model, split, run)
    year, rng = model.problem.program, np.random.default_rng(0)
    low = year.lower[model.inputs]
    spread = np.minimum(year.upper[model.inputs] - low, 150)
    points = low + spread * rng.uniform(-0.5, 1, (12, len(low))).clip(0)
    costs = np.array([exact.solve(point, prices).value for point in points])
    for point, cost in zip(points, costs, strict=True):
        found = interior.solve(point, prices)
        assert cost * (1 - 1e-7) <= found.value <= cost * (1 + 1e-7)
        cut = found.value - found.excess + (points - point) @ found.slopes
        assert (cut <= costs * (1 + 1e-9)).all()
    assert run.clock.work["interior_flops"] and not run.clock.work["failed_interior_solves"]


def test_a_dispatch_costs_the_same_within_the_limits_that_it_used(tree):
    model, prices = tree.models[0], tree.nodes[-1].costs
    split = split_tree(tree, lambda year: year.period).models[0]
    exact = YearSolver(model, split, Run(tree, Clock(), 1e-3))
    signs = find_directions(model, np.array([prices])).inputs
    year, rng = model.problem.program, np.random.default_rng(0)
    low, freed = year.lower[model.inputs], 0.0
    for point in low + np.minimum(year.upper[model.inputs] - low, 300) * rng.random((8, len(low))):
        found, to_x = exact.solve(point, prices), np.diag(signs)[:, signs != 0]
        spare = unused(model, to_x, point, found.dispatch)
        assert exact.solve(point - to_x @ spare, prices).value == pytest.approx(found.value)
        freed += spare.sum()
    assert freed > 100


def test_the_level_step_is_the_shortest_in_the_nodes_capacities(tree):
    run = Run(tree, Clock(), GAP)
    loop = OracleLoop(run, adaptive.Options(stabilisation="fixed", gamma=0.5))
    for _ in range(4):
        loop.last = loop.solve_master().point
        loop.master.add(loop.nodes.offer_exactly(loop.last))
    master, proposal, loop.estimate = loop.master, loop.solve_master(), run.upper_bound
    point = loop.next_point(proposal)

    level = (proposal.value + loop.estimate) / 2 / master.cost_unit
    program = master.scaled()
    program = program.with_rows(csr_array([program.cost]), np.array([-np.inf]), np.array([level]))
    capacities = loop.blocks.merged_into[tree.capacity[tree.operated]].ravel()
    weights = master.unit * np.sqrt(np.bincount(capacities, minlength=master.width))
    origin = master.as_solver_sees(loop.last, proposal)
    shortest = master.point(nearest(program, origin, weights, "l2", run.clock), False)
    assert np.abs(shortest - loop.last)[capacities].max() > 5
    assert point[capacities] == pytest.approx(shortest[capacities], abs=0.2)


def test_a_node_that_the_interior_point_leaves_goes_to_the_simplex(tree, optimum, monkeypatch):
    monkeypatch.setattr("gridbend.ipm.solve", lambda *_, **__: Solution("stalled"))
    result = solve(tree, options={"node_solver": "barrier"})
    details = result.summary["details"]
    assert details["simplex_nodes"] == details["exact_solves"] + details["final_solves"]
    assert_brackets(result, optimum)


def test_auto_gives_the_oracles_a_wide_tree_of_long_years(tree, optimum, monkeypatch):
    monkeypatch.setattr(auto, "_LONG_YEAR", 1)
    assert "adaptive" not in solve(tree, "auto").summary["details"]["chosen"]
    monkeypatch.setattr(auto, "_MANY_NODES", 12)
    result = solve(tree, "auto")
    assert (result.status, result.summary["details"]["chosen"]) == ("optimal", ["adaptive"])
    assert result.summary["work"]["interior_iterations"] > 0
    assert_brackets(result, optimum)
    chosen = solve(tree, "auto", options={"block_solver": "simplex"})
    assert not chosen.summary["work"]["interior_flops"]


def test_whole_units_short_term_scenarios_and_unequal_matrices():
    n = network()
    n.set_scenarios({"mild": 0.7, "cold": 0.3})
    n.loads_t["p_set"]["cold", "town"] *= 1.2
    calm = {"same": {"scale": {"availability": {"wind": 0.7}}}}
    tree = compile_tree(ScenarioTree(spec(calm, unit_size=25), n))
    assert len(tree.models) == 2
    result = solve(tree, gap=1e-3, workers=2)
    assert result.status == "optimal"
    assert_brackets(result, solve(tree, "monolith", gap=0).objective)
    assert all(
        size % 25 == pytest.approx(0) for size in result.plan.query("name == 'gas'")["built"]
    )


def test_a_stopped_run_has_an_exact_cost_and_resumes(tree, optimum, tmp_path):
    tree.save(file := tmp_path / "tree.npz")
    settings = {"method": "adaptive", "gap": GAP, "workers": 1}
    first = solve_saved(file, Settings(**settings, iteration_limit=6), tmp_path / "out")
    assert first.status == "iteration_limit"
    assert optimum < first.objective <= first.trace_rows[-2].estimate * (1 + 1e-7)
    with pytest.raises(InputError, match="checkpoint"):
        solve_saved(file, Settings(method="benders"), tmp_path / "out", resume=True)
    second = solve_saved(file, Settings(**settings), tmp_path / "out", resume=True)
    assert second.status == "optimal"
    assert_brackets(second, optimum)
    details = second.summary["details"]
    assert second.trace_rows[-1].block_solves == details["exact_solves"] + details["final_solves"]


def test_time_is_set_aside_for_the_exact_cost(tree, optimum, monkeypatch):
    monkeypatch.setattr(Evaluator, "exact_time", lambda self: 1e6 * (self.solves > 8))
    result = solve(tree, time_limit=1e3)
    assert result.status == "time_limit"
    assert optimum < result.objective < np.inf


@pytest.mark.parametrize("status", ["time_limit", "interrupted"])
def test_a_run_with_no_time_for_the_exact_cost_keeps_its_plan(tree, optimum, monkeypatch, status):
    record = Run.record

    def stop_in_time(run, *args, **fields):
        record(run, *args, **fields)
        if run.iterations == 5:
            setattr(run.clock, *(("limit", 0) if status == "time_limit" else ("interrupted", True)))

    exact = solve(tree, iteration_limit=5)
    monkeypatch.setattr(Run, "record", stop_in_time)
    result = solve(tree)
    assert (result.status, result.summary["details"]["final_solves"]) == (status, 0)
    assert result.plan.equals(exact.plan)
    assert optimum < exact.objective <= result.objective * (1 + 1e-7)
    assert result.objective == pytest.approx(result.trace_rows[4].estimate)


def test_merging_leaves_siblings_one_column_for_what_their_parent_built(tree):
    merged = merge_copies(split_tree(tree, lambda model: model.period))
    names = [asset["name"] for asset in tree.assets]
    columns = merged.merged_into[tree.capacity[tree.operated]]
    counts = dict(zip(names, (len(set(own)) for own in columns.T), strict=True))
    assert counts == {"gas": 4, "wind": 4, "battery": 12}


def test_fixing_the_first_stage_costs_what_the_plan_implies(tree, optimum, tmp_path):
    tree.save(file := tmp_path / "tree.npz")
    solve_saved(file, Settings(method="monolith", gap=0), tmp_path / "out")
    same = with_first_stage(tree, tmp_path / "out" / "plan.csv")
    assert solve(same, "monolith", gap=0).objective == pytest.approx(optimum, rel=1e-7)

    plan = tmp_path / "plan.csv"
    plan.write_text("node,component,name,built\nroot,Generator,gas,7\n")
    with pytest.raises(InputError, match="wind, battery"):
        with_first_stage(tree, plan)
    plan.write_text(plan.read_text() + "root,Generator,wind,3\nroot,StorageUnit,battery,0\n")
    result = solve(with_first_stage(tree, plan), gap=1e-3)
    assert list(result.plan["built"][:3]) == pytest.approx([7, 3, 0])
    assert result.lower_bound > optimum


def test_must_run_output_is_refused():
    tree = compile_tree(ScenarioTree(spec(), network({"p_min_pu": 0.3})))
    with pytest.raises(InputError, match=r"moves one way .*gas.* can tighten .*must-run"):
        solve(tree)


def with_model(tree, **changes):
    return replace(tree, models=[replace(tree.models[0], **changes)])


def test_a_price_that_is_both_paid_and_earned_is_refused(tree):
    slopes = tree.models[0].cost_slopes.copy()
    slopes.data[0] *= -1
    with pytest.raises(InputError, match="co2_price is paid by some output and earned by other"):
        solve(with_model(tree, cost_slopes=slopes))


def test_demand_that_cannot_be_scaled_down_is_refused(tree):
    problem = tree.models[0].problem
    earning = np.where(problem.program.cost == problem.program.cost.max(), -1e9, 0.0)
    program = replace(problem.program, cost=problem.program.cost + earning)
    with pytest.raises(InputError, match=r"Tree-demand.* can tighten"):
        solve(with_model(tree, problem=replace(problem, program=program)))


def test_a_tree_that_can_be_infeasible_is_refused(tree):
    problem = tree.models[0].problem
    unserved = problem.program.cost == problem.program.cost.max()
    program = replace(problem.program, upper=np.where(unserved, 0.0, problem.program.upper))
    with pytest.raises(InputError, match="feasible whatever is built"):
        solve(with_model(tree, problem=replace(problem, program=program)))


def test_a_single_network_is_refused(tree):
    with pytest.raises(InputError, match="give it a scenario tree"):
        solve(tree.models[0].problem)


@pytest.mark.parametrize(
    ("gained", "predicted", "gamma"),
    [(1, 10, 0.7), (5, 10, 0.4), (9, 10, 0.2), (-1, 10, 0.4), (1, -10, 0.4), (np.nan, 1, 0.4)],
)
def test_dynamic_gamma_follows_the_ratio_of_gains(gained, predicted, gamma):
    published = adaptive.Options(omega=0.5, accuracy=1)
    assert published.next_gamma(0.4, gained, predicted) == pytest.approx(gamma)
    assert adaptive.Options(stabilisation="fixed").next_gamma(0.4, gained, predicted) == 0.4


@pytest.mark.parametrize(("first", "last"), [(0.025, 0.3), (0.6, 0.6)])
def test_poor_steps_cannot_drive_our_gamma_to_one(first, last):
    options, gamma = adaptive.Options(gamma=first), first
    for _ in range(100):
        gamma = options.next_gamma(gamma, 1, 100)
    assert gamma == last


def test_auto_gives_the_oracles_a_tree_that_does_not_fit(monkeypatch, tmp_path):
    problem = compile_tree(ScenarioTree(spec(), network()))
    whole = solve_problem(problem, Settings(method="barrier", gap=1e-6))
    monkeypatch.setattr("gridbend.ipm.runtime.memory.TRIFLE", 0)
    monkeypatch.setattr("gridbend.ipm.runtime.memory.available_memory", lambda: 0)
    problem.save(path := tmp_path / "tree.npz")
    for resume, limit in ((False, 2), (True, None)):
        settings = Settings(gap=GAP, block_length=6, iteration_limit=limit)
        result = solve_saved(path, settings, tmp_path / "out", resume)
        assert result.summary["details"]["chosen"] == ["barrier", "adaptive"]
        monkeypatch.undo()  # the resumed run keeps to its cuts, although the tree now fits
    assert (whole.status, result.status) == ("optimal", "optimal")
    assert result.objective == pytest.approx(whole.objective, rel=GAP)
