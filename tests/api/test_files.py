"""MPS and LP files give HiGHS's answers, in the model's own sense."""

import csv
import gzip
import json
import subprocess
import sys

import highspy
import numpy as np
import pytest
from linear_models import assert_as_highs, draw, highs

import gridbend

PROFIT = """maximize
 profit: 3 x + 2 y - 20
subject to
 wood: x + y <= 8
 mix: -2 <= x - y <= 2.5
bounds
 x <= 7
end
"""


def solved(tmp_path, text, name="model.lp", **keywords):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return gridbend.solve(tmp_path / name, workers=1, **keywords)


def as_lp(drawn):
    def terms(factors):
        return " ".join(f"{factor:+} x{at}" for at, factor in enumerate(factors))

    lines = ["max" if drawn.sense < 0 else "min", f"{terms(drawn.cost)} {drawn.constant:+}", "st"]
    for at, row in enumerate(drawn.matrix):
        lines.append(f"r{at}: {drawn.row_upper[at]} >= {terms(row)} >= {drawn.row_lower[at]}")
    bounds = enumerate(zip(drawn.lower, drawn.upper, strict=True))
    return "\n".join([*lines, "bounds", *(f"{a} <= x{at} <= {b}" for at, (a, b) in bounds), "end"])


@pytest.mark.parametrize("method", ["auto", "barrier"])
@pytest.mark.parametrize("seed", range(24))
def test_random_models_as_highs_solves_them(tmp_path, seed, method):
    drawn, file = draw(seed), tmp_path / ("model.mps" if seed % 2 else "model.lp")
    highs(drawn).writeModel(str(file)) if seed % 2 else file.write_text(as_lp(drawn))
    result = gridbend.solve(file, method=method, workers=1)
    assert result.status == "optimal"
    assert_as_highs(drawn, result.objective, result.x, result.duals, result.reduced_costs)
    assert result.objective == (result.upper_bound if drawn.sense > 0 else result.lower_bound)
    assert 0 <= result.upper_bound - result.lower_bound <= 1e-6 * max(abs(result.objective), 1)


def test_every_output_is_in_the_users_sense(tmp_path, capsys):
    result = solved(tmp_path, PROFIT, method="barrier", out=tmp_path / "out")
    best = 3 * 5.25 + 2 * 2.75 - 20
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["sense"] == "max"
    assert summary["sizes"]["whole"]["continuous"] == 2
    assert summary["objective"] == summary["lower_bound"] == pytest.approx(best, rel=1e-6)
    assert best <= summary["upper_bound"] <= summary["objective"] * (1 + 1e-6)
    with (tmp_path / "out/trace.csv").open() as file:
        trace = list(csv.DictReader(file))
    assert all(float(row["upper_bound"] or "inf") >= best for row in trace)
    assert all(float(row["lower_bound"] or "-inf") <= best + 1e-6 for row in trace)
    assert float(trace[-1]["estimate"]) == pytest.approx(best, rel=1e-4)
    assert result.trace.upper_bound.iloc[-1] == float(trace[-1]["upper_bound"])
    assert result.constraints.dual.to_dict() == pytest.approx({"wood": 2.5, "mix": 0.5}, rel=1e-5)
    log, page = capsys.readouterr().out, (tmp_path / "out/report.html").read_text()
    assert "upper bound 1.25" in log
    assert "-1.25" not in log + page
    for word in ("bus", "asset", "snapshot", "plan", "cost"):
        assert word not in (log + page).lower()
    assert not (tmp_path / "out/plan.csv").exists()


@pytest.mark.parametrize("constant", ["+ 1e7", "- 1e7"])
def test_a_large_constant_does_not_use_up_the_gap(tmp_path, constant):
    result = solved(tmp_path, PROFIT.replace("- 20", constant), method="barrier", gap=1e-3)
    assert result.upper_bound - result.objective <= 1e-3 * (3 * 5.25 + 2 * 2.75)


def test_highs_reads_the_solution(tmp_path):
    drawn, file = draw(5), tmp_path / "model.mps"
    highs(drawn).writeModel(str(file))
    result = gridbend.solve(file, out=tmp_path)
    solver = highs(file=file)
    assert solver.readSolution(str(tmp_path / "solution.sol"), 0) == highspy.HighsStatus.kOk
    read = solver.getSolution()
    assert_as_highs(drawn, result.objective, read.col_value, read.row_dual, read.col_dual)


def test_a_maximum_is_resumed(tmp_path):
    given = {"method": "barrier", "out": tmp_path / "out", "resume": True}
    first = solved(tmp_path, PROFIT, iteration_limit=3, **given)
    assert first.status == "iteration_limit"
    assert "\nIteration limit reached\n" in (tmp_path / "out/solution.sol").read_text()
    second = solved(tmp_path, PROFIT, **given)
    assert second.trace[:3].equals(first.trace[:3])
    assert second.objective == pytest.approx(1.25, rel=1e-6)
    third = solved(tmp_path, PROFIT, **given)
    assert (third.status, len(third.trace)) == ("optimal", len(second.trace))
    assert third.duals == pytest.approx(second.duals)
    mirrored = PROFIT.replace("maximize", "minimize").replace("3 x + 2 y - 20", "-3 x - 2 y + 20")
    with pytest.raises(gridbend.InputError, match="other input"):
        solved(tmp_path, mirrored, **given)


def test_integers_a_vertex_and_squares(tmp_path):
    whole = solved(tmp_path, PROFIT.replace("end", "general\n x y\nend"))
    assert (whole.objective, *whole.x) == pytest.approx((1, 5, 3))
    vertex = solved(tmp_path, PROFIT, method="barrier", crossover=True)
    assert [*vertex.x, *vertex.duals] == pytest.approx([5.25, 2.75, 2.5, 0.5], abs=1e-12)
    for method, squares, x in (
        ("barrier", "- 2 x^2 - 2 y^2", [1.5, 1]),
        ("monolith", "-2 x^2 - 2 x*y - 2 y^2", [4 / 3, 1 / 3]),
    ):
        result = solved(
            tmp_path, PROFIT.replace("- 20", f"+ [ {squares} ] / 2 - 20"), method=method
        )
        assert result.x == pytest.approx(x, abs=1e-3)
        assert result.objective == pytest.approx(np.dot([3, 2], x) / 2 - 20, rel=1e-6)
    with pytest.raises(gridbend.InputError, match="must be convex: 'x'"):
        solved(tmp_path, PROFIT.replace("- 20", "+ [ 2 x^2 ] / 2"))


@pytest.mark.parametrize("method", ["auto", "barrier"])
@pytest.mark.parametrize(
    ("text", "status", "words"),
    [
        (PROFIT.replace("<= 8", "<= -1"), "infeasible", "'wood' fails by 1"),
        (PROFIT.replace("x <= 7", "3 <= x <= 2"), "infeasible", "'x' fails by 1"),
        (PROFIT.replace("-2 <=", "3 <="), "infeasible", "'mix' fails by 0.5"),
        ("max\n x\nst\n x - y <= 1\nend", "unbounded", "rises without limit through 'x'"),
        ("max\n x + 1\nbounds\n x <= 1\nend", "optimal", ""),
        ("min\n 0 x\nst\n x + y >= 1\n empty: 0 x >= -1\nend", "optimal", ""),
    ],
)
def test_endings(tmp_path, method, text, status, words):
    result = solved(tmp_path, text, method=method, out=tmp_path)
    assert result.status == status
    assert words in result.message
    assert (result.x is None) == (status != "optimal")
    assert (tmp_path / "solution.sol").read_text().split("\n")[1] == status.capitalize()


def test_names_stay_text(tmp_path):
    name = "<script>Łódź=1"
    text = f"ROWS\n N cost\n G need\nCOLUMNS\n {name} cost 1 need 1\nRHS\n need 2\nENDATA"
    assert solved(tmp_path, text, "a.mps", out=tmp_path).variables.value.to_dict() == {name: 2}
    assert "&lt;script&gt;Łódź" in (page := (tmp_path / "report.html").read_text("utf-8"))
    assert "<script>" not in page
    assert f"\n{name} 2.0\n" in (tmp_path / "solution.sol").read_text("utf-8")


def test_the_command_is_light(tmp_path):
    (tmp_path / "My.Model.LP.GZ").write_bytes(gzip.compress(PROFIT.encode()))
    command = [sys.executable, "-X", "importtime", "-c", "from gridbend.cli import main; main()"]
    done = subprocess.run(
        [*command, "solve", "My.Model.LP.GZ"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0
    assert "optimal: objective 1.25" in done.stdout
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "highspy" in imported
    assert not imported & {"pypsa", "linopy", "xarray", "pandas", "numba"}
    written = {file.name for file in (tmp_path / "My.Model-results").iterdir()}
    assert {"summary.json", "report.html", "solution.sol"} <= written
