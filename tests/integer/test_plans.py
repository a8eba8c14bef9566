"""Corridors, moves and the shared cuts."""

import numpy as np
import pytest
from small_grids import all_plans, plan_costs, small_grid

from gridbend.benders.cuts import Cut
from gridbend.core.clock import Clock
from gridbend.core.run import Run
from gridbend.integer.evaluator import PlanEvaluator
from gridbend.integer.moves import Moves
from gridbend.integer.state import open_search


@pytest.fixture
def state():
    run = Run(small_grid(2), Clock(), 1e-5, block_length=2)
    with run.threads, open_search(run, "block") as opened:
        yield opened


def points(state):
    empty = np.zeros(len(state.plans.program.cost))
    return [Moves(state).with_integers(empty, plan) for plan in all_plans()]


def test_ordered_circuits_form_corridors(state):
    plans = state.plans
    assert plans.is_pure
    assert plans.corridor.tolist() == [0, 0, 1, 1, 2, 2]
    assert plans.integers_at(np.array([1.0, 0, 2])).tolist() == [1, 0, 0, 0, 1, 1]
    master_problem = state.blocks.master.program
    assert max(master_problem.violation(point).absolute for point in points(state)) < 1e-9


def test_moves_keep_the_order_and_reach_all_plans_within_the_distance(state):
    site, plans = points(state)[5], state.plans
    steps = Moves(state).steps(site, 3, 2000, np.random.default_rng(0))
    reached = {tuple(site[plans.integers] + step) for step in steps}
    near = {tuple(p) for p in all_plans() if 0 < np.abs(p - site[plans.integers]).sum() <= 3}
    assert reached == near


def test_the_tightened_cuts_price_each_visited_plan_exactly_and_none_too_high(state):
    every, true = points(state), np.array(plan_costs(state.run.problem))
    evaluator, cost = PlanEvaluator(state, "test"), state.blocks.master.program.cost
    for point in every[::2]:
        evaluator.evaluate_plan(point, np.inf)
    steps = np.array([*all_plans()])
    estimates = state.cuts.estimates(every[0], steps, np.full(len(steps), np.inf)) + every @ cost
    assert np.isinf(true).any() and np.isfinite(true).any()
    assert (estimates <= true + 1e-6).all()
    assert estimates[::2] == pytest.approx(true[::2])


def test_a_huge_slope_is_cut_down_to_what_reaches_the_floor(state):
    plans, nothing = state.plans, np.empty(0, int)
    cut = Cut(np.array([0]), plans.integers[:3], np.array([-1e6, -5, -2]), 10.0, nothing, nothing)
    tightened, floor = plans.restated(cut), plans.lower_bounds[0]
    assert np.abs(tightened.slopes).max() == pytest.approx(10 - floor)
    for point in points(state):
        assert max(tightened.at(point), floor) == pytest.approx(max(cut.at(point), floor))


def test_old_cuts_are_forgotten_unless_the_tree_has_used_them(state):
    nothing = np.empty(0, int)
    cuts = [Cut(np.array([0]), nothing, nothing, -float(n), nothing, nothing) for n in range(6000)]
    state.cuts.add(cuts[:10])
    state.cuts.pages[0].used.add(3)
    state.cuts.add(cuts[10:])
    kept = {-cut.intercept for cut in state.cuts.all()}
    assert {3, 5999} <= kept and 2 not in kept
