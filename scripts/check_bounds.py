"""Check the cells' bounds against each other."""

from gridbend.study.jobs import run_job
from gridbend.study.report.bounds import check_cells

run_job(check_cells, __file__)
