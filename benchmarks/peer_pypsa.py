"""PyPSA's own solve on HiGHS: peer_pypsa.py NETWORK OUT OPTIONS, with the options as JSON."""

import json
import sys
from pathlib import Path

import numpy as np
import pypsa
from peer_file import summary_of

network, out, options = Path(sys.argv[1]), Path(sys.argv[2]), json.loads(sys.argv[3])
out.mkdir(exist_ok=True)

n = pypsa.Network(network)
_, condition = n.optimize(
    solver_name="highs", io_api="direct", include_objective_constant=False, solver_options=options
)
n.export_to_netcdf(out / "network.nc")

highs = n.model.solver_model
summary, solution = summary_of(highs, str(condition), highs.getRunTime()), highs.getSolution()
if solution.value_valid:
    x = np.array(solution.col_value)
    summary["objective"] = float(highs.getCols(len(x), np.arange(len(x)))[2] @ x)
(out / "summary.json").write_text(json.dumps(summary))
