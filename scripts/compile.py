"""Compile an instance's network: compile.py JOB NETWORK PROBLEM."""

import json
import sys
from pathlib import Path

from gridbend.study.jobs import plain_errors
from gridbend.study.networks import compile_instance

job, network, problem = sys.argv[1:]
with plain_errors():
    compile_instance(json.loads(job), Path(network), Path(problem))
