"""Fix a problem's capacities at those of a plan: fix_plan.py PROBLEM PLAN FIXED."""

import sys
from pathlib import Path

from gridbend.problem.model import Problem
from gridbend.study.jobs import plain_errors
from gridbend.study.papers.regularised.fixed_plan import with_plan

problem, plan, fixed = map(Path, sys.argv[1:])
with plain_errors():
    with_plan(Problem.load(problem), plan).save(fixed)
