import json
import os
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

from gridbend._util.errors import InputError
from gridbend.study.report.outputs import Cell, FigureOutput, TableOutput
from gridbend.study.catalogue import Catalogue
from gridbend.study.schema import NAME

BASE = Path(workflow.basedir)
try:
    CATALOGUE = Catalogue(
        BASE / "config",
        workflow.config_settings.configfiles,
        workflow.config_settings.config,
    )
except InputError as error:
    raise WorkflowError(f"The config cannot be used: {error}") from None
config.update(CATALOGUE.config.model_dump(mode="json"))

SCALE = CATALOGUE.config.scale
RESULTS = CATALOGUE.results
NETWORK = f"resources/networks/{SCALE}/{{instance}}.nc"
PROBLEM = f"resources/problems/{SCALE}/{{instance}}.npz"
CELL = f"{RESULTS}/cells/{{instance}}/{{variant}}{{seed}}"
ENVIRONMENT = next(map(str, BASE.glob("envs/*.yaml")), None)

# Jobs use Snakemake's own Python, also where its environment was not activated.
os.environ.update(
    PATH=os.pathsep.join([str(Path(sys.executable).parent), os.getenv("PATH", "")])
)


onstart:
    # Under its limit on jobs a second, Snakemake starts one more endless poll with each job
    # that ends. A few hundred jobs take a whole core from the cells that are being timed.
    if workflow.local_exec:
        workflow.scheduler.job_rate_limiter = None


wildcard_constraints:
    instance=NAME,
    variant=NAME,
    seed=r"(/seed-[1-9]\d*)?",
    study=NAME,
    name=NAME,


def script(name):
    return str(BASE / "scripts" / f"{name}.py")


def python(arguments):
    """The command that runs `input.script`. A `script:` job would import Snakemake first."""
    failed = "(tail -n 20 {log:q} >&2; exit 1)"
    return f"python {{input.script:q}} {arguments} > {{log:q}} 2>&1 || {failed}"


def cell(wildcards):
    seed = int(wildcards.seed.rpartition("-")[2] or 0)
    return Cell(wildcards.instance, wildcards.variant, seed)


def memory(base_mb, per_input_mb):
    """The instance's `memory_mb`, or else an estimate that grows with each retry."""

    def estimate(wildcards, input, attempt):
        given = CATALOGUE.instance(wildcards.instance).memory_mb
        return given or int(attempt * (base_mb + per_input_mb * input.size_mb))

    return estimate


def minutes(wildcards):
    """What a cluster should allow a cell: its limit and time to load and write, or else a day."""
    limit = CATALOGUE.settings(cell(wildcards))["time_limit"]
    return 10 + int(1.25 * limit / 60) if limit else 24 * 60
