"""PyPSA's own solve on HiGHS: peer_pypsa.py NETWORK OUT ALGORITHM GAP THREADS SECONDS."""

import json
import sys
from pathlib import Path

import pypsa

network, out, algorithm, gap, threads, seconds = sys.argv[1:]
options = {"solver": algorithm, "threads": int(threads), "time_limit": float(seconds)}
if algorithm != "simplex":
    # With ipm_optimality_tolerance alone, HiPO runs on past the gap and stalls.
    options |= {"run_crossover": "off", "kkt_tolerance": float(gap)}

n = pypsa.Network(network)
_, condition = n.optimize(
    solver_name="highs", io_api="direct", include_objective_constant=False, solver_options=options
)
n.export_to_netcdf(Path(out, "network.nc"))

highs = n.model.solver_model
info, solved = highs.getInfo(), highs.getSolution().value_valid
summary = {
    "status": str(condition),
    "objective": info.objective_function_value if solved else None,
    # HiGHS divides the difference by the sum of both objectives.
    "gap": 2 * info.primal_dual_objective_error if solved else None,
    "max_violation": info.max_primal_infeasibility if solved else None,
    "iterations": max(info.ipm_iteration_count, info.simplex_iteration_count),
    "times": {"solve": highs.getRunTime()},
}
Path(out, "summary.json").write_text(json.dumps(summary))
