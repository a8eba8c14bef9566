"""PyPSA's own solve on HiGHS: peer_pypsa.py NETWORK OUT OPTIONS, with the options as JSON."""

import json
import sys
from pathlib import Path

import numpy as np
import pypsa

network, out, options = Path(sys.argv[1]), Path(sys.argv[2]), json.loads(sys.argv[3])
out.mkdir(exist_ok=True)

n = pypsa.Network(network)
_, condition = n.optimize(
    solver_name="highs", io_api="direct", include_objective_constant=False, solver_options=options
)
n.export_to_netcdf(out / "network.nc")

highs = n.model.solver_model
info, solution = highs.getInfo(), highs.getSolution()
summary = {
    "status": str(condition),
    "iterations": max(info.ipm_iteration_count, info.simplex_iteration_count),
    "times": {"solve": highs.getRunTime()},
}
if solution.value_valid:
    x = np.array(solution.col_value)
    costs = highs.getCols(len(x), np.arange(len(x)))[2]
    summary |= {"objective": float(costs @ x), "max_violation": info.max_primal_infeasibility}
(out / "summary.json").write_text(json.dumps(summary))
