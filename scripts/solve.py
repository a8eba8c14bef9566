"""Solve one cell: solve.py JOB THREADS ATTEMPT PROBLEM SUMMARY."""

import json
import sys
from pathlib import Path

from gridbend._util.exiting import exit_now
from gridbend.driver.output.folder import CHECKPOINT, SOLUTION
from gridbend.driver.runner import solve_saved
from gridbend.driver.settings import Settings
from gridbend.study.jobs import plain_errors

text, threads, attempt, problem, summary = sys.argv[1:]
job, folder = json.loads(text), Path(summary).parent
(folder / SOLUTION).unlink(missing_ok=True)  # Snakemake clears only the outputs it knows
# A retry goes on from the checkpoint, unless that was left by a run with other settings.
started, stamp = folder / ".started", f"{text} {Path(problem).stat().st_mtime_ns}"
resume = int(attempt) > 1 and started.exists() and started.read_text() == stamp
if not resume:
    (folder / CHECKPOINT).unlink(missing_ok=True)
    started.write_text(stamp)
with plain_errors():
    settings = Settings(**job["settings"] | {"workers": int(threads)})
    result = solve_saved(Path(problem), settings, folder, resume, job["keep_solution"])
# A limit gives a result, but a cell that was interrupted must run again.
exit_now(1 if result.status == "interrupted" else 0)
