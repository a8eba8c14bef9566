"""Compile an instance's network."""

from gridbend.study.jobs import run_job
from gridbend.study.networks import compile_instance

run_job(compile_instance, __file__)
