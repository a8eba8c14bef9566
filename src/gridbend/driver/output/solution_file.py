"""A model's solution, in the format that HiGHS writes and reads."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gridbend._util.errors import InputError
from gridbend.driver.linear_model import ModelResult
from gridbend.driver.start import Point, Table
from gridbend.problem.program import Floats

_STATUSES = {
    "optimal": "Optimal",
    "infeasible": "Infeasible",
    "unbounded": "Unbounded",
    "time_limit": "Time limit reached",
    "iteration_limit": "Iteration limit reached",
    "interrupted": "Interrupted by user",
    "stalled": "Unknown",
}


def write_solution_file(path: Path, result: ModelResult) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f"Model status\n{_STATUSES[result.status]}\n\n# Primal solution values\n")
        heading = f"Objective {result.objective!r}\n"
        file.writelines(_part(result, result.x, result.activities, heading))
        file.write("\n# Dual solution values\n")
        file.writelines(_part(result, result.reduced_costs, result.duals))


def read_solution_file(path: Path) -> Point:
    """Its lists are the values, the rows' activities, the reduced costs and the rows' duals."""
    lists = []
    try:
        with path.open(encoding="utf-8") as file:
            for line in file:
                if line.startswith(("# Columns ", "# Rows ")):
                    rows = [next(file).rsplit(maxsplit=1) for _ in range(int(line.split()[2]))]
                    values = np.array([[value for _, value in rows]], np.float32)
                    lists.append({"": {"": Table([name for name, _ in rows], values)}})
                elif line.startswith("# Basis"):
                    break
    except (OSError, ValueError, IndexError, StopIteration) as error:
        raise InputError(f"{path}: cannot be read as a solution file: {error}") from None
    if not lists:
        raise InputError(f"{path} holds no solution")
    return Point(lists[0], lists[3] if len(lists) > 3 else {}, [], np.zeros(0))


def _part(
    result: ModelResult, columns: Floats | None, rows: Floats | None, heading: str = ""
) -> Iterator[str]:
    if columns is None or rows is None:
        yield "None\n"
        return
    yield f"Feasible\n{heading}"
    model = result.model
    for kind, labels, values in (("Columns", model.columns, columns), ("Rows", model.rows, rows)):
        yield f"# {kind} {len(values)}\n"
        for name, value in zip(labels.items[0], values.tolist(), strict=True):
            yield f"{name} {value!r}\n"
