"""Build an instance's network."""

from gridbend.study.jobs import run_job
from gridbend.study.networks import build_instance

run_job(build_instance, __file__)
