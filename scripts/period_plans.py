"""Sum up the plans that the study `regularised` compares: period_plans.py SOLVES FILE."""

import json
import sys
from pathlib import Path

from gridbend.study.jobs import plain_errors
from gridbend.study.papers.regularised.period_plans import write_plans

solves, file = sys.argv[1:]
with plain_errors():
    write_plans(json.loads(solves), Path(file))
