"""Runs a workflow's real commands in one process, as each job would otherwise import PyPSA anew.

Snakemake itself plans the jobs, in a dry run. As a script, this module runs the planned commands.
"""

import os
import re
import runpy
import shlex
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import yaml


def snakemake(folder, *words, config=None, fails=False):
    """Call Snakemake in the folder, and return all that it printed."""
    command = [sys.executable, "-m", "snakemake", *words, "--cores", "1", "--nocolor"]
    if config:
        (folder / "mine.yaml").write_text(yaml.safe_dump(config))
        command += ["--configfile", "mine.yaml"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (done.returncode != 0) == fails, done.stdout + done.stderr
    return done.stdout + done.stderr


def make(folder, *targets, config=None):
    """Make the targets of the folder's workflow, and return the names of the scripts that ran."""
    plan = snakemake(folder, *targets, "--dry-run", "--printshellcmds", config=config)
    command = [sys.executable, __file__]
    done = subprocess.run(command, cwd=folder, input=plan, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    return {Path(words[0]).stem for _, _, words in _jobs(plan)}


def _jobs(plan):
    """Yield the inputs, the outputs and the script's words of each job that has a script."""
    for job in re.split(r"^(?:local)?rule \w+:$", plan, flags=re.MULTILINE):
        if command := re.search(r"^Shell command: python (.*)", job, re.MULTILINE):
            words = shlex.split(command[1])
            files = (
                re.search(f"^    {kind}put: (.*)", job, re.MULTILINE) for kind in ("in", "out")
            )
            yield *(found[1].split(", ") for found in files), words[: words.index(">")]


def _run(plan):
    jobs = list(_jobs(plan))
    makers = {file: at for at, (_, outputs, _) in enumerate(jobs) for file in outputs}
    needs = {at: {makers[f] for f in job[0] if f in makers} for at, job in enumerate(jobs)}
    os._exit = sys.exit  # a cell whose solver outlasts its limit must not end the other jobs
    for at in TopologicalSorter(needs).static_order():
        _, outputs, sys.argv = jobs[at]
        for file in outputs:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
        try:
            runpy.run_path(sys.argv[0], run_name="__main__")
        except SystemExit as end:
            if end.code:
                raise


if __name__ == "__main__":
    _run(sys.stdin.read())
