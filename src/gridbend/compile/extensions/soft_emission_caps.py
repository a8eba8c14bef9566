"""A cap on each period's emissions that may be exceeded at a price."""

import pypsa
import xarray as xr

from gridbend._util.errors import InputError, unknown
from gridbend.compile.subperiods import cost_weights, or_zero, quiet_linopy, weights


@quiet_linopy()
def apply(n: pypsa.Network, caps: dict[str, float], price: float) -> None:
    """Cap tonnes a year by period, from the generators' column `emission_rate` (t/MWh).

    Each snapshot's emissions are either allowed or in excess. So a block's share of the cap lies
    between zero and the cap, and no share makes a block infeasible.
    """
    if "emission_rate" not in n.generators:
        raise InputError("soft emission caps need the generator column emission_rate")
    periods = [str(period) for period in n.periods]
    for period in caps.keys() - periods:
        raise InputError(unknown("investment period", period, periods))

    m = n.model
    rate = n.generators.query("emission_rate != 0 and active")["emission_rate"]
    if rate.empty:
        return
    hours = weights(n, "generators")
    allowed = m.add_variables(0, coords=hours.coords, name="allowed_emissions")
    excess = m.add_variables(0, coords=hours.coords, name="excess_emissions")
    output = or_zero(m["Generator-p"].sel(name=rate.index))
    emitted = (output * xr.DataArray(rate)).sum("name")
    m.add_constraints(emitted - allowed - excess, "<=", 0, name="emissions")
    for period, cap in caps.items():
        within = (hours["period"] == int(period)).to_numpy()
        total = (allowed * hours).isel(snapshot=within).sum()
        m.add_constraints(total, "<=", cap, name=f"emission_cap_{period}")
    m.objective += (excess * (price * cost_weights(n))).sum()
