"""Fix a tree's first builds at those of a plan: fix_first_stage.py PROBLEM PLAN FIXED."""

import sys
from pathlib import Path

from gridbend.problem.tree import load_problem
from gridbend.study.jobs import plain_errors
from gridbend.study.papers.adaptive.first_stage import with_first_stage

problem, plan, fixed = map(Path, sys.argv[1:])
with plain_errors():
    with_first_stage(load_problem(problem), plan).save(fixed)
