"""Solves that overlap, and end in the order in which they began, leave the process as it was."""

import gc
import warnings

import numpy  # noqa: F401  (loads a BLAS)
import pytest
from pypsa.network import power_flow
from threadpoolctl import threadpool_info, threadpool_limits

from gridbend._util.process_wide import fewer_collections, one_blas_thread
from gridbend.compile.cycles import repeatable_cycles
from gridbend.compile.subperiods import quiet_linopy


def blas_threads():
    return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]


@pytest.mark.parametrize(
    ("setting", "state"),
    [
        (repeatable_cycles, lambda: power_flow.bfs_refined_cycle_basis),
        (one_blas_thread, blas_threads),
        (fewer_collections, gc.get_threshold),
        (quiet_linopy, lambda: list(warnings.filters)),
    ],
)
def test_a_setting_holds_until_the_last_solve_ends(setting, state):
    with threadpool_limits(2, "blas"):
        before, first, second = state(), setting(), setting()
        first.__enter__()
        during = state()
        if during == before and setting is one_blas_thread:
            first.__exit__(None, None, None)
            pytest.skip("this BLAS has one thread only")
        second.__enter__()
        first.__exit__(None, None, None)
        assert state() == during != before
        second.__exit__(None, None, None)
        assert state() == before
