"""Write the study's page: page.py JOB FILE."""

import json
import sys
from pathlib import Path

from gridbend.study.catalogue import Catalogue
from gridbend.study.jobs import plain_errors
from gridbend.study.page import write_report
from gridbend.study.provenance import snakemake_arguments

job = json.loads(sys.argv[1])
base, given = Path(job["base"]), (job["files"], job["overrides"])
with plain_errors():
    catalogue = Catalogue(base / "config", *given)
    write_report(catalogue, snakemake_arguments(base, *given), Path(sys.argv[2]))
