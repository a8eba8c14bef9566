"""Write one table or figure in all its formats."""

from gridbend.study.jobs import run_job, write_output

run_job(write_output, __file__)
