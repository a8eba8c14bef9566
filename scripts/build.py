"""Build an instance's network: build.py JOB NETWORK DESCRIPTION."""

import json
import sys
from pathlib import Path

from gridbend.study.jobs import plain_errors
from gridbend.study.networks import build_instance

job, network, description = sys.argv[1:]
with plain_errors():
    build_instance(json.loads(job), Path(network), Path(description))
