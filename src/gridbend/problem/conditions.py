"""What a problem must be like for its blocks to give valid cuts."""

import numpy as np

from gridbend._util.errors import InputError, some
from gridbend.problem.model import Problem
from gridbend.problem.program import Mask
from gridbend.problem.tree import TreeProblem

LINEAR_BLOCKS = "Linear costs and continuous operation. Investments may be integer."
_USE_MONOLITH = "solve it whole with --method monolith (method='monolith' in Python)"


def require_linear_blocks(problem: Problem | TreeProblem, options: object = None) -> None:
    for year in problem.years:
        require_linear_costs(year)
        if (discrete := year.program.integer & year.operating).any():
            relax = "unit commitment with linearized_unit_commitment=True"
            raise InputError(
                "integer operating decisions cannot be decomposed: "
                f"{column_names(year, discrete)}. "
                f"Relax {relax if year.is_network else 'them'}, or {_USE_MONOLITH}"
            )


def require_linear_costs(problem: Problem) -> None:
    if (hessian := problem.program.hessian) is not None:
        if (concave := hessian.diagonal() < 0).any():  # which no other method would take
            raise InputError(f"quadratic costs must be convex: {column_names(problem, concave)}")
        names = column_names(problem, np.diff(hessian.indptr) > 0)
        raise InputError(
            f"quadratic costs cannot be decomposed: {names}. Make them linear, or {_USE_MONOLITH}"
        )


def column_names(problem: Problem, chosen: Mask) -> str:
    """Name each asset once, by the first of its chosen columns."""
    labels, columns = problem.columns, np.flatnonzero(chosen)
    _, first = np.unique([labels.group[columns], labels.item[columns]], axis=1, return_index=True)
    names: dict[tuple[str, str], str] = {}
    for column in columns[first]:
        group = labels.group[column]
        component = labels.names[group].split("-")[0]
        names.setdefault((component, labels.items[group][labels.item[column]]), labels.name(column))
    return some(names.values(), most=10)
