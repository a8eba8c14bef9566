"""A model's solution, in the format that HiGHS writes and reads."""

from collections.abc import Iterator
from pathlib import Path

from gridbend.driver.linear_model import ModelResult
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
