"""Relaxed commitment of clusters of like units, whose number may be a planning decision.

A cluster has `online` MW running, of which `started` MW have just come on. It reads these columns
of `n.generators`, and commits the generators whose `online_minimum` is positive:

| column | meaning |
|---|---|
| online_minimum | least output per MW online |
| online_ramp | greatest change in output per MW online, from one snapshot to the next |
| start_cost | cost per MW started |
| up_snapshots, down_snapshots | least time on, and off |

Rows that cannot bind are left out.
"""

import pandas as pd
import pypsa
import xarray as xr
from linopy import LinearExpression, Variable

from gridbend._util.errors import InputError, some
from gridbend.compile.subperiods import (
    check_length,
    cost_weights,
    earlier,
    or_zero,
    quiet_linopy,
    recent,
    weights,
)

COLUMNS = ["online_minimum", "online_ramp", "start_cost", "up_snapshots", "down_snapshots"]


@quiet_linopy()
def apply(n: pypsa.Network, length: int) -> None:
    """Commit the clusters, wrapping within sub-periods of `length` snapshots."""
    check_length(n, length)
    clusters = _clusters(n)
    if clusters.empty:
        return
    m = n.model
    output = m["Generator-p"].sel(name=clusters.index)
    capacity = m["Generator-p_nom"].sel(name=clusters.index)
    active = output.labels >= 0
    online = m.add_variables(0, coords=active.coords, mask=active, name="Generator-online")
    started = m.add_variables(0, coords=active.coords, mask=active, name="Generator-started")
    minimum = xr.DataArray(clusters["online_minimum"])

    def add(name: str, excess: LinearExpression) -> None:
        rows = active.sel(name=excess.indexes["name"])
        m.add_constraints(excess, "<=", 0, name=f"Generator-cluster_{name}", mask=rows)

    made, running, starting = map(or_zero, (output, online, started))
    add("size", running - capacity)
    add("maximum", made - running)
    add("minimum", minimum * running - made)
    add("start", running - or_zero(earlier(online, 1, length)) - starting)

    for steps, names in _by_duration(clusters["up_snapshots"], length).items():
        add(f"up_{steps}", recent(started.sel(name=names), steps, length) - running.sel(name=names))
    for steps, names in _by_duration(clusters["down_snapshots"], length).items():
        # What was online then cannot have started since: it would have been off too briefly.
        was_online = or_zero(earlier(online.sel(name=names), steps, length))
        since = recent(started.sel(name=names), steps, length)
        add(f"down_{steps}", was_online + since - capacity.sel(name=names))

    slow = clusters[clusters["online_ramp"] < 1]
    if not slow.empty:
        variables = (v.sel(name=slow.index) for v in (output, online, started))
        too_fast_up, too_fast_down = _ramp_excess(slow, length, *variables)
        add("ramp_up", too_fast_up)
        add("ramp_down", too_fast_down)

    # A start is an event: it recurs as often as its snapshot does, however long that lasts.
    recurrences = cost_weights(n) / weights(n, "stores")
    m.objective += (starting * recurrences * xr.DataArray(clusters["start_cost"])).sum()


def _clusters(n: pypsa.Network) -> pd.DataFrame:
    missing = [column for column in COLUMNS if column not in n.generators]
    if missing:
        raise InputError(f"clustered commitment needs the generator columns {some(missing)}")
    clusters = n.generators.query("online_minimum > 0 and active")
    unfit = clusters.index[~clusters["p_nom_extendable"] | clusters[COLUMNS].isna().any(axis=1)]
    if len(unfit):
        raise InputError(
            f"a committed cluster must be extendable and have {some(COLUMNS)}: see {some(unfit)}"
        )
    return clusters


def _by_duration(snapshots: pd.Series, length: int) -> dict[int, pd.Index]:
    """Group the clusters by a least duration. A single snapshot restricts nothing."""
    steps = snapshots.clip(upper=length).astype(int)
    return {int(step): steps.index[steps == step] for step in steps.unique() if step > 1}


def _ramp_excess(
    clusters: pd.DataFrame, length: int, output: Variable, online: Variable, started: Variable
) -> tuple[LinearExpression, LinearExpression]:
    """Express the rise and the fall of output beyond what running, starts and stops allow."""
    ramp, minimum = xr.DataArray(clusters["online_ramp"]), xr.DataArray(clusters["online_minimum"])
    jump = ramp.clip(min=minimum)
    rise = or_zero(output) - or_zero(earlier(output, 1, length))
    on, starting = or_zero(online), or_zero(started)
    stopped = or_zero(earlier(online, 1, length)) + starting - on
    running = ramp * (on - starting)
    return (
        rise - running - jump * starting + minimum * stopped,
        -rise - running + minimum * starting - jump * stopped,
    )
