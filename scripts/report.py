"""Write one table or figure in all its formats: report.py JOB FILE..."""

import json
import pkgutil
import sys
from pathlib import Path

from gridbend.study.jobs import plain_errors
from gridbend.study.report.figure import write_figure
from gridbend.study.report.results import Results
from gridbend.study.report.table import Table

job, stem = json.loads(sys.argv[1]), Path(sys.argv[2]).with_suffix("")
with plain_errors():
    made = pkgutil.resolve_name(job["make"])(Results(**job["results"]), **job["arguments"])
    if isinstance(made, Table):
        made.write(stem)
    else:
        write_figure(made, stem)
