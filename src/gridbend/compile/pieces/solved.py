"""A stand-in for a solved `n.model`, from which PyPSA's own code fills the network's tables.

It has no equations, and spreads out one variable's or constraint's values at a time.
"""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import xarray as xr

from gridbend.compile.pieces.layout import Group, Groups, Layout
from gridbend.problem.program import Floats, Ints


@dataclass(frozen=True)
class SolvedValues:
    keys: Ints
    values: Floats
    others: float  # the value of the model's entries that are not among the keys


@dataclass(frozen=True)
class _Solved:
    """A variable with its `solution`, or a constraint with its `dual`."""

    group: Group
    given: SolvedValues

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.group.indexes)

    @property
    def solution(self) -> xr.DataArray:
        group, given = self.group, self.given
        values = np.where(group.present, given.others, np.nan)
        inside = (given.keys >= group.start) & (given.keys < group.start + values.size)
        flat, at = values.reshape(-1), given.keys[inside] - group.start
        flat[at] = 0
        np.add.at(flat, at, given.values[inside])  # an equation that became two bounds comes twice
        return group.labelled(values)

    dual = solution

    def __contains__(self, field: str) -> bool:
        return field == "dual"


class _Model(SimpleNamespace):
    def __getitem__(self, name: str) -> _Solved:
        variable: _Solved = self.variables[name]
        return variable


def solved_model(
    layout: Layout, primal: SolvedValues, dual: SolvedValues, objective: float
) -> _Model:
    def solved(groups: Groups, given: SolvedValues) -> dict[str, _Solved]:
        return {name: _Solved(groups.by_name[name], given) for name in groups.order}

    return _Model(
        variables=solved(layout.variables, primal),
        constraints=solved(layout.constraints, dual),
        objective=SimpleNamespace(value=objective),
    )
