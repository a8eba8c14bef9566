"""What each of the interior point's heuristics is worth: it is switched off, and the work counted.

    python benchmarks/heuristics.py NETWORK... [--only HEURISTIC]

A network is any file or folder that gridbend reads, or a compiled problem. The counts are the same
on a busy machine. They are given as geometric means of the ratio to the default, with the worst.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gridbend
from gridbend import ipm
from gridbend.compile.network import compile_network
from gridbend.problem.model import Problem

WITHOUT: dict[str, dict[str, Any]] = {
    "merging opposite variables": {"merges_parallel_columns": False},
    "substitution": {"substitutes": False},
    "shared sums": {"shares_sums": False},
    "deferring huge limits": {"defers_huge_limits": False},
    "choosing the leaf length": {"leaf_length": 24},
    "further starts": {"most_starts": 1},
    "clipped steps": {"crossing_share": 0.0},
    "clipped steps near the optimum": {"thorough_clipping_gap": 2e-3},
    "their gradual end": {"taper": 0.0},
    "centring after a short step": {"recentring": 0.0},
    "all correctors but one": {"most_correctors": 1},
    "the correctors' margin": {"margin": 0.0},
    "putting feasibility first": {"hurried_centring": 0.0},
    "primal regularisation": {"primal_reach": 1e8},
    "dual regularisation": {"dual_reach": 1e8},
    "the cap on weights": {"noise": 0.0},
    "the second refinement": {"refinements": 1},
}


class Work(NamedTuple):
    iterations: int
    solves: int
    flops: float
    has_failed: bool  # to prove the gap, or to clean the solution


class FlopCounter(ipm.Progress):
    flops = 0.0

    def factorised(self, flops: float, begins_step: bool) -> None:
        self.flops += flops


def work(problem: Problem, options: ipm.Options) -> Work:
    counter = FlopCounter()
    found = ipm.solve(problem.program, ipm.Structure.of(problem), options, progress=counter)
    figures = counter.figures
    has_failed = found.status != "optimal" or not figures.get("cleaned")
    return Work(figures["iterations"], figures["solves"], counter.flops, has_failed)


def row(name: str, found: dict[str, Work], usual: dict[str, Work]) -> str:
    ratios = np.array([np.divide(found[key][:3], usual[key][:3]) for key in usual])
    means = [f"{mean:.2f}" for mean in np.exp(np.log(ratios).mean(axis=0))]
    failed = ", ".join(key for key in usual if found[key].has_failed)
    return f"| {name} | {' | '.join(means)} | {ratios[:, 2].max():.2f} | {failed} |"


def read(path: Path) -> Problem:
    if path.suffix == ".npz":
        return Problem.load(path)
    return compile_network(gridbend.read_network(path)).problem


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="+", type=Path)
    parser.add_argument("--only", action="append", choices=WITHOUT)
    given = parser.parse_args()
    problems = {path.stem: read(path) for path in given.networks}
    usual = {name: work(problem, ipm.Options()) for name, problem in problems.items()}
    print("| without | iterations | solves | flops | flops at worst | not optimal and clean |")
    print("|---|---|---|---|---|---|")
    print(row("nothing", usual, usual), flush=True)
    for heuristic in given.only or WITHOUT:
        options = replace(ipm.Options(), **WITHOUT[heuristic])
        found = {name: work(problem, options) for name, problem in problems.items()}
        print(row(heuristic, found, usual), flush=True)


if __name__ == "__main__":
    main()
