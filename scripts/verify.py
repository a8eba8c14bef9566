"""Compare the results with the reference."""

from gridbend.study.jobs import run_job
from gridbend.study.reference import verify

run_job(verify, __file__)
