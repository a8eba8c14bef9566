"""Running a function as a rule's job, and the jobs that call a study's own functions."""

import inspect
import json
import pkgutil
import sys
from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gridbend._util.errors import InputError
from gridbend.study.own import use_folder
from gridbend.study.report.figure import write_figure
from gridbend.study.report.results import Results
from gridbend.study.report.table import Table


def run_job(function: Callable[..., None], script: str) -> None:
    """Call the function with a command-line option for each of its parameters.

    An option is read as JSON unless its parameter is a path or text. `script` is the calling file,
    in the workflow's folder `scripts`.
    """
    parser = ArgumentParser(description=function.__doc__, allow_abbrev=False)
    for name, parameter in inspect.signature(function, eval_str=True).parameters.items():
        kind = parameter.annotation if parameter.annotation in (Path, str) else json.loads
        parser.add_argument(f"--{name}", type=kind, required=True)
    arguments = vars(parser.parse_args())
    use_folder(Path(script).parents[1])
    try:
        function(**arguments)
    except InputError as error:  # a message, in place of a traceback
        sys.exit(f"error: {error}")


def write_output(job: dict[str, Any], file: Path) -> None:
    """Write one table or figure in all its formats, beside `file`."""
    made = pkgutil.resolve_name(job["make"])(Results(**job["results"]), **job["arguments"])
    if isinstance(made, Table):
        made.write(file.with_suffix(""))
    elif hasattr(made, "savefig"):
        write_figure(made, file.with_suffix(""))
    else:
        name = job["make"].partition(":")[2]
        raise InputError(f"{name} must return a table or a figure, not {type(made).__name__}")


def run_step(job: dict[str, Any], file: Path) -> None:
    """Make the file of a study's extra step."""
    inputs = {
        name: Path(given) if isinstance(given, str) else [*map(Path, given)]
        for name, given in job["inputs"].items()
    }
    pkgutil.resolve_name(job["make"])(file, **inputs)
