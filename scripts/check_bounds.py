"""Check cells' bounds against each other: check_bounds.py SCALE CELLS FILE."""

import json
import sys
from pathlib import Path

from gridbend.study.jobs import plain_errors
from gridbend.study.report.bounds import check_bounds
from gridbend.study.report.results import Results

scale, cells, file = sys.argv[1:]
with plain_errors():
    check_bounds(Results(scale, json.loads(cells), labels={}, styles={}).runs(), Path(file))
