"""A solver's own search: peer_integer.py SOLVER MODEL OUT GAP LIMIT CORES, for an MPS file."""

import json
import math
import sys
import time
from pathlib import Path


def highs(model: str, gap: float, limit: float, cores: int) -> list:
    import highspy

    solver, rows = highspy.Highs(), []
    solver.readModel(model)
    for name, value in {"mip_rel_gap": gap, "time_limit": limit, "threads": cores}.items():
        solver.setOptionValue(name, value)

    def note(event) -> None:
        data = event.data_out
        bounds = [data.mip_dual_bound, data.mip_primal_bound]
        if not rows or rows[-1][1:] != bounds:
            rows.append([time.monotonic() - start, *bounds])

    solver.cbMipInterrupt.subscribe(note)
    solver.cbMipImprovingSolution.subscribe(note)
    start = time.monotonic()
    solver.run()
    info = solver.getInfo()
    cost = info.objective_function_value if solver.getSolution().value_valid else math.inf
    return [*rows, [time.monotonic() - start, info.mip_dual_bound, cost]]


def scip(model: str, gap: float, limit: float, cores: int) -> list:
    """Its search runs on one core."""
    from pyscipopt import SCIP_EVENTTYPE, Model

    solver, rows = Model(), []
    solver.readProblem(model)
    solver.setParams({"limits/gap": gap, "limits/time": limit})

    def note(*_) -> None:
        cost = solver.getSolObjVal(solver.getBestSol()) if solver.getNSols() else math.inf
        rows.append([time.monotonic() - start, solver.getDualbound(), cost])

    events = [SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.DUALBOUNDIMPROVED]
    solver.attachEventHandlerCallback(note, events)
    start = time.monotonic()
    solver.optimize()
    note()
    return rows


if __name__ == "__main__":
    name, model, out, gap, limit, cores = sys.argv[1:]
    Path(out).mkdir(exist_ok=True)
    bounds = {"highs": highs, "scip": scip}[name](model, float(gap), float(limit), int(cores))
    Path(out, "summary.json").write_text(json.dumps({"status": "ended", "bounds": bounds}))
