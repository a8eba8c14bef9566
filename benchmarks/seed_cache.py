"""The generator's seeds as compiled problems, each with the optimum of PyPSA's simplex."""

import json
import logging
from pathlib import Path
from typing import Any

from habit_networks import draft

from gridbend.compile.network import compile_network

SIMPLEX = {"solver": "simplex", "threads": 1, "time_limit": 600.0}

for noisy in ("pypsa", "linopy"):
    logging.getLogger(noisy).setLevel(logging.ERROR)


def reference(seed: int, cache: Path) -> dict[str, Any]:
    """What SEED.json says. It and SEED.npz are written first if they are missing or stale."""
    drafted = draft(seed)
    path = cache / f"{seed}.json"
    if path.exists() and (known := json.loads(path.read_text()))["digest"] == drafted.digest():
        return known

    n = drafted.network()
    problem = compile_network(n, include_objective_constant=False).problem
    # The second half of `n.optimize()`. The first, building the model, takes as long again.
    _, status = n.model.solve("highs", io_api="direct", log_to_console=False, **SIMPLEX)
    known = {
        "optimum": float(n.model.objective.value) if status == "optimal" else None,
        "status": status,
        "variables": len(problem.program.cost),
        "nodes": len(drafted.peaks),
        "snapshots": drafted.steps,
        "size_mw": drafted.size,
        "habits": drafted.habits,
        "digest": drafted.digest(),
    }
    cache.mkdir(parents=True, exist_ok=True)
    problem.save(path.with_suffix(".npz"))
    path.with_suffix(".part").write_text(json.dumps(known))
    path.with_suffix(".part").replace(path)
    return known
