"""Make the file of a study's extra step."""

from gridbend.study.jobs import run_job, run_step

run_job(run_step, __file__)
