"""The least and the most solar among the solutions within the gap: Figure 4's error bars."""

import math
from pathlib import Path

import numpy as np

from gridbend._util.errors import InputError
from gridbend.problem.edits import with_cost_cap, with_objective
from gridbend.problem.model import Problem
from gridbend.study.papers.regularised.plans import LABELS, SOLAR
from gridbend.study.report.judging import Span
from gridbend.study.report.outputs import Cell, FileStep, SolveStep, network_file, problem_file
from gridbend.study.report.results import SUMMARY_VERSION, Results, SavedRun, read_json
from gridbend.study.report.table import Column, Table

_ROLES, _ENDS = ("full", "representative"), ("least", "most")
_NAMES = [f"{role}-{end}-solar" for role in _ROLES for end in _ENDS]
FILES = [f"results/{{scale}}/steps/regularised/{name}/summary.json" for name in _NAMES]


def steps(cells: dict[str, Cell], variant: str) -> list[FileStep | SolveStep]:
    made: list[FileStep | SolveStep] = []
    for role in _ROLES:
        instance = cells[role].instance
        inputs = {"network": network_file(instance), "problem": problem_file(instance)}
        inputs["summary"] = cells[role].file("summary.json")
        for end, make in zip(_ENDS, (seek_least, seek_most), strict=True):
            name = f"regularised/{role}-{end}-solar"
            made.append(FileStep(problem_file(name), make, inputs))
            made.append(SolveStep(f"steps/{name}", problem_file(name), Cell(instance, variant)))
    return made


def seek_least(file: Path, **inputs: Path) -> None:
    _seeking(1, **inputs).save(file)


def seek_most(file: Path, **inputs: Path) -> None:
    _seeking(-1, **inputs).save(file)


def _seeking(sign: int, network: Path, problem: Path, summary: Path) -> Problem:
    """Minimise the last period's solar capacity times `sign`, within the gap of the cost."""
    import xarray as xr  # PyPSA's own reader takes seconds to import

    solved, whole = read_json(summary, SUMMARY_VERSION), Problem.load(problem)
    if (cost := solved["objective"]) is None:
        raise InputError(f"{summary} holds no feasible solution to be near: raise its limits")
    with xr.open_dataset(network) as n:
        plant = n[["generators_carrier", "generators_build_year", "generators_p_nom"]].to_pandas()
    carrier, year, existing = (plant[name] for name in plant.columns)
    sizes = existing[carrier.isin(SOLAR) & (year == year.max())].to_dict()
    weights = np.zeros(len(whole.program.cost))
    for asset in whole.assets:
        if asset["component"] == "Generator" and sizes.pop(asset["name"], None) is not None:
            weights[asset["column"]] = sign
    capped = with_cost_cap(whole, cost + solved["settings"]["gap"] * abs(cost))
    return with_objective(capped, weights, sign * sum(sizes.values()))


def runs(results: Results) -> list[SavedRun]:
    return [
        SavedRun(Cell("regularised", name), results.path(file).parent, name)
        for name, file in zip(_NAMES, FILES, strict=True)
    ]


def read(results: Results) -> dict[str, Span]:
    """Give each role's range in MW. Its ends are proved bounds, so a limit can only widen it."""
    found = (run.summary["lower_bound"] for run in runs(results))
    bounds = [-math.inf if bound is None else bound for bound in found]
    return {
        role: Span(max(least, 0.0), -most)
        for role, least, most in zip(_ROLES, bounds[::2], bounds[1::2], strict=True)
    }


def table(results: Results) -> Table:
    columns = [Column("Model"), Column("At least (GW)", ",.2f"), Column("At most (GW)", ",.2f")]
    rows = [[LABELS[role], low / 1e3, high / 1e3] for role, (low, high) in read(results).items()]
    note = "Among all solutions that cost at most the gap more than the one that was found."
    return Table("Solar in the last period, near the optimum", columns, rows, [note])
