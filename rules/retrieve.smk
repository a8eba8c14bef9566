import sys
from pathlib import Path

from gridbend.study.manifest import find, read_manifest

MANIFEST = read_manifest(Path(workflow.basedir, "resources/manifest.csv"))
RETRIEVE = [sys.executable, Path(workflow.basedir, "scripts/retrieve.py")]


# A `script:` job would import Snakemake once for each of dozens of files.
# The rule is local because a cluster's compute nodes often have no network.
rule retrieve:
    """Download a file of the manifest, or copy it from GRIDBEND_MIRROR."""
    output:
        "resources/downloads/{path}",
    localrule: True
    params:
        entry=lambda wildcards: list(find(MANIFEST, wildcards.path)),
    shell:
        "{RETRIEVE:q} {params.entry:q} {output:q}"
