"""Fetch one file of the manifest."""

from gridbend.study.jobs import run_job
from gridbend.study.retrieve import retrieve_file

run_job(retrieve_file, __file__)
