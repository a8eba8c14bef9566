"""Writes a solution into the network, through the steps of PyPSA's own solve."""

import numpy as np
import pypsa

from gridbend.compile.linopy_model import Compiled, write_to_model
from gridbend.compile.pieces.solved import SolvedValues, solved_model
from gridbend.inputs.any_pypsa import series_of, static_of
from gridbend.inputs.compat import network_snapshots, nominal_attrs, standing_in
from gridbend.problem.program import Floats

_DISPATCH = {"p", "p0", "p1", "p2", "p3", "p4", "e", "p_dispatch", "p_store", "state_of_charge"}


def write_solution(
    n: pypsa.Network,
    compiled: Compiled,
    x: Floats,
    duals: Floats | None,
    proved: bool,
    assign_all_duals: bool = False,
) -> None:
    """Fill the network's tables, and `n.model` unless the network was compiled in pieces."""
    if compiled.layout is None:
        write_to_model(n.model, compiled, x, duals, proved)
        return _fill_tables(n, assign_all_duals, priced=duals is not None)
    primal = SolvedValues(compiled.column_labels, x, np.nan)
    dual = SolvedValues(compiled.row_labels, compiled.all_duals(x, duals), 0.0)
    objective = compiled.problem.program.objective(x) + compiled.constant
    model = solved_model(compiled.layout, primal, dual, objective)
    with standing_in(n, model, compiled.layout.variables.snapshots):
        _fill_tables(n, assign_all_duals, priced=duals is not None)


def _fill_tables(n: pypsa.Network, assign_all_duals: bool, priced: bool) -> None:
    if network_snapshots(n).equals(n.snapshots):
        for kind in nominal_attrs:  # PyPSA would merge with an earlier dispatch column by column
            series = series_of(n, kind)
            for name in _DISPATCH & series.keys():
                series[name] = series[name].iloc[:, :0]
    n.optimize.assign_solution()
    n.optimize.assign_duals(assign_all_duals=assign_all_duals)
    for kind in ("Line", "Transformer"):  # PyPSA inverts the susceptances, and hangs on infinity
        static = static_of(n, kind)
        for column in ("x_pu_eff", "r_pu_eff"):
            static[column] = static[column].mask(static[column].fillna(0) == 0, 1e-10)
    n.optimize.post_processing()
    if not priced:  # PyPSA puts an earlier solve's price, or zero, in the place of NaN
        for kind in n.all_components:
            for name, table in series_of(n, kind).items():
                if (name == "marginal_price" or name.startswith("mu_")) and not table.empty:
                    table.loc[network_snapshots(n)] = np.nan
