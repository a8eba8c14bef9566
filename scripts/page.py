"""Write the study's page."""

from gridbend.study.jobs import run_job
from gridbend.study.page import write_page

run_job(write_page, __file__)
