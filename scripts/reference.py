"""Make the results the new reference."""

from gridbend.study.jobs import run_job
from gridbend.study.reference import write_reference

run_job(write_reference, __file__)
