"""Ramp limits under which a sub-period's first snapshot follows its last."""

import pypsa
import xarray as xr

from gridbend.compile.extensions.tied_capacities import capacities
from gridbend.compile.subperiods import check_length, earlier, or_zero, quiet_linopy


@quiet_linopy()
def apply(n: pypsa.Network, length: int, limits: dict[str, float]) -> None:
    """Limit extendable generators' steps either way to these shares of their capacity."""
    check_length(n, length)
    if not limits:
        return
    share = xr.DataArray(list(limits.values()), {"name": list(limits)})
    output = n.model["Generator-p"].sel(name=list(limits))
    step = or_zero(output) - or_zero(earlier(output, 1, length))
    reach = share * capacities(n, "Generator", share.indexes["name"])
    n.model.add_constraints(step - reach <= 0, name="Generator-wrapped_ramp_up")
    n.model.add_constraints(step + reach >= 0, name="Generator-wrapped_ramp_down")
