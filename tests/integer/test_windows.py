"""Windows give feasible solutions and valid bounds, against brute force and SciPy."""

import signal
from dataclasses import replace

import numpy as np
import pytest
from random_commitment import brute_force_optimum, commitment_problem
from random_problems import scipy_optimum, solve

from gridbend.core.clock import Clock
from gridbend.core.run import Run
from gridbend.driver import runner, supervisor
from gridbend.driver.output.folder import open_folder
from gridbend.driver.settings import Settings
from gridbend.integer import operation
from gridbend.integer.fixing import implied_limits, with_whole_limits, within_room
from gridbend.integer.parts import solve_part
from gridbend.integer.sweep import Sweep
from gridbend.integer.window_bound import WindowBound
from gridbend.integer.windows import Timeline
from gridbend.methods import auto, monolith


def in_windows(problem, **settings):
    return solve(problem, "auto", **{"block_length": 3, "iteration_limit": None} | settings)


def assert_brackets(result, optimum):
    assert result.status == "optimal", result.message
    assert result.objective == pytest.approx(optimum, rel=2e-5)
    assert result.trace.lower_bound.max() <= optimum * (1 + 1e-7)
    assert result.trace.upper_bound.min() >= optimum * (1 - 1e-6)


def relaxed_run(problem):
    run = Run(problem, Clock(), 1e-6, block_length=3)
    return run, solve_part(run, problem.program.relaxed(), auto._solve_part, "relaxed")


@pytest.mark.parametrize("seed", range(4))
def test_the_bounds_close_on_the_cheapest_of_all_schedules(seed):
    result = in_windows(commitment_problem(seed, 2, 8, extras=False), block_length=2)
    assert_brackets(result, brute_force_optimum(seed, 2, 8))


@pytest.mark.parametrize("seed", [1, 7, 8, 14])
def test_the_bounds_close_with_storage_ramps_caps_and_investments(seed, monkeypatch):
    monkeypatch.setattr(auto, "SMALL", 0)
    problem = commitment_problem(seed, 3)
    result, optimum = in_windows(problem), scipy_optimum(problem.program)
    assert_brackets(result, optimum)
    own = result.trace[: (result.trace.phase == "bound").to_numpy().nonzero()[0][-1] + 1]
    relaxed = scipy_optimum(problem.program.relaxed())
    assert own.lower_bound.max() > relaxed + 0.3 * (optimum - relaxed)
    assert own.upper_bound.min() < 1.1 * optimum


@pytest.mark.parametrize("seed", [5, 12])
def test_the_order_of_the_steps_and_the_rows_labels_are_only_hints(seed):
    problem = commitment_problem(seed, 3)
    step = np.append(np.random.default_rng(seed).permutation(12), -1)[problem.columns.step]
    columns = replace(problem.columns, step=step)
    rows = replace(problem.rows, step=np.full_like(problem.rows.step, -1))
    result = in_windows(replace(problem, columns=columns, rows=rows))
    assert "bound" in set(result.trace.phase)
    assert_brackets(result, scipy_optimum(problem.program))


@pytest.mark.parametrize("seed", range(3))
def test_any_duals_give_a_valid_bound(seed):
    problem = commitment_problem(5 + 4 * seed, 3)
    program = problem.program  # with finite limits, all duals prove something
    problem = replace(problem, program=replace(program, upper=np.minimum(program.upper, 300)))
    (run, relaxed), optimum = relaxed_run(problem), scipy_optimum(problem.program)
    timeline = Timeline(problem, problem.program)
    run.feasibility_tolerance = 1e-4  # a sweep is only all but feasible
    assert run.offer(Sweep(run, timeline, relaxed.solution, relaxed.duals).through(12))
    duals = relaxed.duals * np.random.default_rng(seed).normal(1, 0.02, len(relaxed.duals))
    run.lower_bound, bound = -np.inf, WindowBound(run, timeline, relaxed.solution, duals, 3)
    found = [problem.program.dual_objective(duals, relaxed.solution)]
    for length in (3, 6, 12):
        bound.raise_in(length, nodes=1000)
        found.append(run.lower_bound)
    assert found == sorted(found)
    assert found[0] < found[-1] <= optimum * (1 + 1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_narrowed_limits_keep_the_optimum(seed):
    program = (problem := commitment_problem(8 + seed, 3, 6)).program
    (_, relaxed), optimum = relaxed_run(problem), scipy_optimum(program)
    room = optimum - program.dual_objective(relaxed.duals, relaxed.solution)
    limits = implied_limits(program, within_room(program, relaxed.duals, room))
    assert (limits[1] < program.upper)[program.integer].any()
    assert scipy_optimum(with_whole_limits(program, limits)) == pytest.approx(optimum, rel=1e-7)
    assert (limits[1] < np.inf).all()


def test_a_long_sweep_goes_side_by_side_and_gives_the_same_on_any_number_of_workers():
    problem = commitment_problem(1, 2, 60, extras=False)
    one, three = (in_windows(problem, gap=0.5, block_length=2, workers=count) for count in (1, 3))
    assert "step 25 of 25" in set(one.trace.note)  # for 30 windows
    assert one.trace.upper_bound.equals(three.trace.upper_bound)
    assert one.summary["work"] == three.summary["work"]


def test_the_number_of_workers_changes_nothing():
    problem = commitment_problem(1, 3, 18)
    one, three = (in_windows(problem, gap=0.003, workers=count) for count in (1, 3))
    assert ("bound" in set(one.trace.phase), "search" in set(one.trace.phase)) == (True, False)
    columns = ["phase", "lower_bound", "upper_bound"]
    assert one.trace[columns].equals(three.trace[columns])
    assert one.summary["work"] == three.summary["work"]


def test_the_solver_goes_on_where_no_sweep_succeeds(monkeypatch):
    monkeypatch.setattr(Sweep, "through", lambda *_: None)
    problem = commitment_problem(1, 3, 6)
    result = in_windows(problem)
    assert result.summary["details"]["chosen"] == ["windows", "monolith"]
    assert_brackets(result, scipy_optimum(problem.program))


def test_the_solver_stops_once_our_bound_proves_its_solution():
    problem, work = commitment_problem(3, 3, 10), []
    optimum = scipy_optimum(problem.program)
    for bound in (optimum, -np.inf):
        (run := Run(problem, Clock(), 0.01)).raise_bound(bound)
        monolith.search_on(run, "simplex")
        assert run.gap <= 0.01
        work.append(run.clock.work["simplex_pivots"])
    assert work[0] < work[1]


def test_prices_of_other_integers_are_not_taken():
    run = Run(problem := commitment_problem(0, 2, 6), Clock(), 1e-6)
    monolith.search_on(run, "simplex")
    off = np.where(problem.operating, 0.0, x := run.solution)
    for integers, is_priced in ((off, False), (x, True)):
        fixed = solve_part(
            run, problem.program.with_integers_at(integers), auto._solve_part, "fixed"
        )
        fixed.lower_bound = min(fixed.lower_bound, run.upper_bound)
        fixed.goal.gap = 0.99  # as if it had ended with that rough a bound
        run.adopt(fixed)
        assert (fixed.duals is not None, run.is_priced) == (True, is_priced)


def ended_at_first_solution(monkeypatch, end, folder=None, log=False):
    """End a run before its first solution is priced. Return the status, values and duals."""

    def solve_fixed(run, *_):
        end(run)
        run.check_limits()

    monkeypatch.setattr(operation, "solve_fixed", solve_fixed)
    found, settings = [], Settings(block_length=3, workers=1)

    def deliver(run, result):
        found.extend([result.status, run.solution, run.duals])

    runner.solve_problem(commitment_problem(3), settings, folder, log, True, deliver)
    return found


def interrupt(number):
    def end(run):
        signal.raise_signal(number)
        while not run.clock.interrupted:
            pass

    return end


@pytest.mark.parametrize(
    ("end", "status"),
    [
        (lambda run: setattr(run.clock, "limit", 0), "time_limit"),
        (lambda run: setattr(run, "iteration_limit", 1), "iteration_limit"),
        (interrupt(signal.SIGINT), "interrupted"),
    ],
)
def test_an_unfinished_run_has_the_prices_of_its_integers(end, status, monkeypatch):
    ending, x, duals = ended_at_first_solution(monkeypatch, end)
    fixed = commitment_problem(3).program.with_integers_at(x)
    assert ending == status
    assert fixed.objective(x) == pytest.approx(scipy_optimum(fixed), rel=1e-6)
    assert fixed.dual_objective(duals, x) == pytest.approx(fixed.objective(x), rel=1e-6)


def test_a_request_to_end_the_process_does_not_wait_for_prices(monkeypatch, tmp_path):
    with open_folder(tmp_path, False) as folder:
        status, x, duals = ended_at_first_solution(monkeypatch, interrupt(signal.SIGTERM), folder)
    assert (status, x is None, duals) == ("interrupted", False, None)


def test_the_log_goes_on_while_the_trace_is_silent(monkeypatch, capsys):
    def wait_for_the_log(run):
        while "working" not in capsys.readouterr().out:
            assert run.clock.elapsed < 60
        assert all(row.note != "working" for row in run.trace)
        run.clock.limit = 0

    monkeypatch.setattr(supervisor, "SILENCE", 0.0)
    assert ended_at_first_solution(monkeypatch, wait_for_the_log, log=True)[0] == "time_limit"
