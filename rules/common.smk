import json
import os
import re
import sys
from itertools import product
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.settings.types import DeploymentMethod

from gridbend import InputError
from gridbend.study.catalogue import CELL_FOLDER, Catalogue
from gridbend.study.config import NAME, job_count
from gridbend.study.environment import job_environment
from gridbend.study.report.outputs import (
    FigureOutput,
    TableOutput,
    network_file,
    problem_file,
)

BASE = Path(workflow.basedir)
ENVIRONMENT = str(BASE / "envs" / "environment.yaml")
USES_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
try:
    CATALOGUE = Catalogue(
        BASE / "config",
        workflow.config_settings.configfiles,
        workflow.config_settings.config,
    )
    if USES_CONDA:
        ENVIRONMENT = str(job_environment(Path(ENVIRONMENT), Path(".snakemake/envs")))
except InputError as error:
    raise WorkflowError(f"The config cannot be used: {error}") from None
config.update(CATALOGUE.config.model_dump(mode="json"))

SCALE = CATALOGUE.config.scale
RESULTS = CATALOGUE.results
NETWORK = CATALOGUE.path(network_file("{instance}"))
PROBLEM = CATALOGUE.path(problem_file("{instance}"))

# Under conda, an active virtual environment can come before the job's own on the PATH.
PYTHON = '"$CONDA_PREFIX/bin/python"' if USES_CONDA else "python"
# Otherwise jobs use Snakemake's own Python, also where its environment was not activated.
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
    study=NAME,
    name=NAME,


def script(name):
    return str(BASE / "scripts" / f"{name}.py")


def python(arguments):
    """Give the command that runs `input.script`. A `script:` job would import Snakemake first."""
    failed = "(tail -n 20 {log:q} >&2; exit 1)"
    return f"{PYTHON} {{input.script:q}} {arguments} > {{log:q}} 2>&1 || {failed}"


def memory(base_mb, per_input_mb, instance=lambda wildcards: wildcards.instance):
    """Ask for the instance's `memory_mb`, or else an estimate that grows with each retry."""

    def estimate(wildcards, input, attempt):
        given = instance and CATALOGUE.instance(instance(wildcards)).memory_mb
        return given or int(min(attempt, 3) * (base_mb + per_input_mb * input.size_mb))

    return estimate


def solved_cell(wildcards):
    return CATALOGUE.solve_step(wildcards.folder).cell


def minutes(wildcards):
    """Ask a cluster for a job's time limit and time to load and write, or else for a day."""
    limit = CATALOGUE.settings(solved_cell(wildcards))["time_limit"]
    return 10 + int(1.25 * limit / job_count(limit) / 60) if limit else 24 * 60


def solve_retries():
    """Allow for the further jobs of the longest cell that can be asked for, and two that fail."""
    given = CATALOGUE.config
    layers = [given.solve, *given.variants.values()]
    layers += [instance.solve for instance in given.instances.values()]
    further = max(job_count(layer.time_limit) for layer in layers) - 1
    return further + 2 if further else None


def reported(suffix):
    file = f"{RESULTS}/{{study}}/{{name}}.{suffix}"
    return report(file, caption="captions/output.rst", category="{study}")


def one_of(names):
    """Give the pattern that matches these names and no other."""
    return "|".join(map(re.escape, names)) or "(?!)"
