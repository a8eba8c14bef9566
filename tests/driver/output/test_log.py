"""What the iteration log shows."""

import math
import re

import pypsa
import pytest

import gridbend
from gridbend.core.trace import Row
from gridbend.driver.output.log import LogLines


def step(iteration, gap, phase="main", residuals=(0.5, 0.25), **fields):
    unknown = -math.inf, math.inf, math.inf
    row = Row(iteration, 2.0 * iteration, phase, *unknown, 100.0, gap, residuals=residuals)
    return row._replace(**fields)


def brownfield():
    n = pypsa.Network(snapshots=range(6))
    n.add("Bus", "town")
    n.add("Load", "town", bus="town", p_set=[50, 80, 20, 100, 60, 10])
    new = {"bus": "town", "p_nom_extendable": True}
    n.add("Generator", "gas", p_nom=30, capital_cost=10, marginal_cost=5, **new)
    n.add("Generator", "sun", capital_cost=4, p_max_pu=[0, 0.5, 1, 0.4, 0.1, 0], **new)
    return n


def test_every_interior_step_shows_figures_that_move(capsys):
    result = gridbend.solve(brownfield(), "barrier", workers=1)
    header, *lines = capsys.readouterr().out.splitlines()[1 : result.summary["iterations"] + 2]
    assert re.search("primal cost +dual cost pr. res. du. res. +est. gap +left", header)
    steps = [[float(cell) for cell in line.split()[3:7]] for line in lines]
    assert all(dual <= primal for primal, dual, *_ in steps)
    assert steps[-1][:2] == pytest.approx([result.objective] * 2, rel=1e-5)
    assert max(steps[-1][2:]) < 1e-3 * max(steps[0][2:])


@pytest.mark.parametrize("includes", [True, False])
def test_the_log_explains_pypsas_objective_where_it_differs(capsys, includes):
    n, theirs = brownfield(), brownfield()
    theirs.optimize(include_objective_constant=includes, log_to_console=False)
    gridbend.solve(n, include_objective_constant=includes)
    found = re.findall(r"n.objective is ([\d,.]+): .* (\S+) \(", capsys.readouterr().out)
    assert found == [(f"{theirs.objective:,.2f}", "300.00")] * includes


def test_a_maximised_models_dual_value_lies_above():
    line = LogLines(True, 1e-6)(step(1, 0.1)).splitlines()[1]
    assert [float(cell) for cell in line.split()[3:5]] == [100, 110]


def test_a_header_comes_with_each_other_kind_of_step():
    lines = LogLines(False, 1e-3)
    rows = [step(1, 0.5, "relaxed"), step(1, math.nan, "", None), step(2, 0.1, "rounded")]
    rows += [step(3, 0.1, "main", None, cuts=7), step(3, 0.1, "main", None, note="last bounds")]
    log = "\n".join(map(lines, rows))
    assert re.findall("dual cost|lower bound", log) == ["dual cost", "lower bound"]
    assert log.splitlines()[-2].endswith(" 7")


def test_the_time_left_follows_the_rate_and_is_absent_without_one():
    def left(gaps, phase="main"):
        lines = LogLines(False, 1e-6)
        return [lines.seconds_left(step(at, gap, phase)) for at, gap in enumerate(gaps)]

    falling = [0.1 * 10 ** (-at / 10) for at in range(11)]
    # From 1e-2 to a tenth of the target are 50 steps, ten more finish, and each takes 2 s.
    assert left(falling)[-1] == pytest.approx(120)
    assert left(falling)[:5] == [None] * 5
    assert left([0.1] * 11) == left(falling, "relaxed") == [None] * 11
    assert left([*falling, 5.0, 0.5])[-2:] == [None, None]
