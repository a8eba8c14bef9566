"""A meshed grid compiles to one program, whatever Python's hash of its names is."""

import json
import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from feature_parts import add_bus, add_generator, add_line, draw, extendable, town
from pypsa.network import power_flow

import gridbend
from gridbend.cli.commands import app
from gridbend.compile import cycles
from gridbend.compile.cycles import pypsas_own_cycles
from gridbend.compile.network import compile_built, compile_network

MAIN = "from gridbend.cli import main; main()"


def mesh(prefix="bus"):
    """A lattice, where PyPSA shortens many loops. Another prefix gives other hashes."""
    n, rng = town(3), np.random.default_rng(0)
    lattice = nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 5))
    names = [f"{prefix} {number:02}" for number in lattice]
    for seed, name in enumerate(names):
        add_bus(n, name, demand=draw(n, 10, 40, seed))
    for name in names[::6]:
        add_generator(n, f"{name} gas", name, marginal_cost=rng.uniform(20, 90), **extendable(9))
    for start, end in lattice.edges:
        add_line(n, names[start], names[end], x=rng.uniform(1, 9), **extendable(4, "s_nom"))
    return n


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """The network's file, and PyPSA's optimum."""
    n, path = mesh(), tmp_path_factory.mktemp("cycles") / "mesh.nc"
    gridbend.write_network(n, path)
    n.optimize(include_objective_constant=False, io_api="direct", output_flag=False)
    return path, n.objective


def solve(path, out, *words):
    return ["solve", str(path), "--out", str(out), "--method", "barrier", *words]


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def test_the_program_does_not_depend_on_the_hashes_of_the_names():
    own = power_flow.bfs_refined_cycle_basis
    first, second, third = (mesh(prefix) for prefix in ("bus", "node", "place"))
    third.gridbend.create_model(include_objective_constant=False)
    compiled = compile_network(first), compile_network(second), compile_built(third)
    assert len({each.problem.digest for each in compiled}) == 1
    assert power_flow.bfs_refined_cycle_basis is own


def test_another_process_resumes_a_meshed_network(saved, tmp_path):
    path, optimum = saved
    for seed, words, code in (("1", ["--iteration-limit", "3"], 4), ("2", ["--resume"], 0)):
        command = [sys.executable, "-c", MAIN, *solve(path, tmp_path, *words)]
        environment = os.environ | {"PYTHONHASHSEED": seed}
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.returncode == code, done.stderr
    assert summary_in(tmp_path)["objective"] == pytest.approx(optimum, rel=1e-3)


def test_a_checkpoint_with_pypsas_own_cycles_resumes(saved, tmp_path, monkeypatch):
    def unshortened_among_names(grid):
        """Under about one hash seed in 300, PyPSA's own loops are the same as gridbend's."""
        return shorten(grid) if 0 in grid else nx.cycle_basis(grid)

    (path, optimum), shorten = saved, cycles.cycle_basis
    monkeypatch.setattr(cycles, "cycle_basis", unshortened_among_names)
    with pypsas_own_cycles():
        app(solve(path, tmp_path, "--iteration-limit", "3"), standalone_mode=False)
    old, trace = summary_in(tmp_path)["input_hash"], (tmp_path / "trace.csv").read_text()
    assert old != compile_network(gridbend.read_network(path)).problem.digest

    other = gridbend.read_network(path)
    other.lines["x"] = other.lines["x"].to_numpy()[::-1]
    gridbend.write_network(other, tmp_path / "other.nc")
    with pytest.raises(gridbend.InputError, match="from other input"):
        app(solve(tmp_path / "other.nc", tmp_path, "--resume"), standalone_mode=False)
    app(solve(path, tmp_path, "--resume"), standalone_mode=False)
    summary = summary_in(tmp_path)
    assert (summary["status"], summary["input_hash"]) == ("optimal", old)
    assert summary["objective"] == pytest.approx(optimum, rel=1e-3)
    assert (tmp_path / "trace.csv").read_text().startswith(trace)
