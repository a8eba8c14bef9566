"""Compile an instance's network: compile.py NETWORK PROBLEM."""

import sys
from pathlib import Path

from gridbend.study.jobs import plain_errors
from gridbend.study.networks import compile_instance

network, problem = sys.argv[1:]
with plain_errors():
    compile_instance(Path(network), Path(problem))
