"""The missing numbers of a file, which PyPSA's import replaces with its defaults."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gridbend.inputs.assets import OPTIMISED, Assets

if TYPE_CHECKING:
    import pypsa


def check_filled_gaps(
    n: pypsa.Network, gaps: dict[str, pd.DataFrame], source: str, spreadsheet: bool
) -> None:
    """Name each NaN whose default enters the model. `gaps` marks them, by table.

    PyPSA writes NaN into its binary files, so there it gets a warning. In a `spreadsheet`, where
    an empty cell asks for the default, `#N/A` is a failed formula and is refused.
    """
    for kind in (*OPTIMISED, "Bus", "GlobalConstraint"):
        missing = gaps.get(n.c[kind].list_name)
        if missing is None or not missing.any(axis=None):
            continue
        assets = Assets(n, kind, source)
        missing = missing.reindex(assets.static.index, fill_value=False)
        for attribute, users in _used(assets).items():
            if attribute not in missing:
                continue
            filled = assets.static_values(attribute)[0]
            used = users & assets.active.any(axis=0) & ~assets.varies(attribute)
            # A lifetime is infinite by default, which is what a missing one says too.
            faulty = missing[attribute].to_numpy(bool) & used & np.isfinite(filled)
            if not faulty.any():
                continue
            at = int(faulty.argmax())
            problem = f"{attribute} is missing (NaN), and PyPSA puts {filled[at]:g} in its place"
            if spreadsheet or attribute == "constant":  # where NaN meant no limit, not zero
                assets.refuse(at, f"{problem}; give a number")
            assets.warn(faulty, problem)


def _used(assets: Assets) -> dict[str, np.ndarray]:
    if assets.kind == "GlobalConstraint":
        return {"constant": (assets.static.type != "").to_numpy()}
    if assets.kind == "Bus":
        names = assets.static.index.get_level_values(-1)
        return {"v_nom": names.isin(assets.n.c.lines.static.bus0)}
    if assets.kind in ("Line", "Transformer"):
        return assets.needed | {"x": (assets.static.type == "").to_numpy()}
    return assets.needed
