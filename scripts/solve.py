"""Solve one cell."""

from gridbend.study.jobs import run_job
from gridbend.study.solving import solve_cell

run_job(solve_cell, __file__)
