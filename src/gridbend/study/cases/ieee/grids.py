"""pypower's grids as tables. Bus names are strings."""

from dataclasses import dataclass

import pandas as pd
from pypower import idx_brch, idx_bus, idx_gen
from pypower.case6ww import case6ww
from pypower.case14 import case14
from pypower.case24_ieee_rts import case24_ieee_rts

_CASES = {6: case6ww, 14: case14, 24: case24_ieee_rts}
_NO_RATING = 9900


@dataclass(frozen=True)
class Grid:
    load: pd.Series
    """MW at each bus."""
    circuits: pd.DataFrame
    """bus0, bus1, x_pu (on 1 MVA, with the tap ratio) and s_nom (MW; NaN where none is given)."""
    units: pd.DataFrame
    """bus and p_nom (MW) of each generating unit."""


def read_grid(size: int) -> Grid:
    case = _CASES[size]()
    bus, branch, gen = (pd.DataFrame(case[table]) for table in ("bus", "branch", "gen"))
    tap = branch[idx_brch.TAP].replace(0, 1)
    circuits = {
        "bus0": _names(branch[idx_brch.F_BUS]),
        "bus1": _names(branch[idx_brch.T_BUS]),
        "x_pu": branch[idx_brch.BR_X] * tap / case["baseMVA"],
        "s_nom": branch[idx_brch.RATE_A].mask(branch[idx_brch.RATE_A] == _NO_RATING),
    }
    units = pd.DataFrame({"bus": _names(gen[idx_gen.GEN_BUS]), "p_nom": gen[idx_gen.PMAX]})
    return Grid(
        load=bus[idx_bus.PD].set_axis(_names(bus[idx_bus.BUS_I])).rename_axis("name"),
        circuits=pd.DataFrame(circuits),
        units=units[units["p_nom"] > 0],
    )


def _names(numbers: pd.Series) -> pd.Series:
    return numbers.astype(int).astype(str)
