"""The comparison on integer models."""

import math

import integers
import peer_integer
import pytest
from integers import Bounds
from random_commitment import commitment_problem
from random_problems import scipy_optimum

from gridbend.backends import Backend
from gridbend.core.clock import Clock


@pytest.mark.parametrize("peer", integers.PEERS)
def test_a_peers_bounds_close_on_the_optimum(peer, tmp_path):
    program = commitment_problem(0, 2, 6).program
    Backend(Clock()).load(program).write(file := tmp_path / "model.mps")
    rows, optimum = getattr(peer_integer, peer)(str(file), 0.0, 60.0, 1), scipy_optimum(program)
    assert rows[-1][1:] == pytest.approx([optimum, optimum])
    assert all(lower - 1e-3 <= optimum <= upper + 1e-3 for _, lower, upper in rows)


def test_costs_are_compared_at_shares_of_our_time():
    ours = [Bounds(10.0, 100.0, 100.05)]
    peer = [Bounds(0.5, 90.0, math.inf), Bounds(2.0, 95.0, 110.0), Bounds(20.0, 99.5, 100.0)]
    cells = integers.line("town", "highs", peer, 1e-3, ours).strip("| ").split(" | ")
    assert cells[2:] == ["2.0", "20.0", "over 20", "0.500%", "-", "10.000%", "10.000%"]
