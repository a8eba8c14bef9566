"""Chooses blocks that make an iteration cheap. Unlike a cut, a Newton step is the same for all."""

import math

import numpy as np

from gridbend.problem.blocks import BlockProblem
from gridbend.problem.blocks.partition import by_length, default_partition
from gridbend.problem.blocks.split import split
from gridbend.problem.model import Problem

_LEAST_COLUMNS = 10_000  # in a block: below that, calling its loops takes longer than they do
_SPARSE_WORK = 20_000  # a row's sparse loops take as long as this many dense multiplications
_CORES = 2  # not the machine's, so that the number of threads changes no result


def cheapest_blocks(problem: Problem, block_length: int | None) -> BlockProblem:
    if block_length is not None:
        return split(problem, by_length(problem, block_length))
    usual = np.bincount(default_partition(problem, None)).min()
    per_snapshot = problem.operating.sum() / len(problem.snapshots) / max(len(problem.scenarios), 1)
    length = usual * math.ceil(_LEAST_COLUMNS / max(usual * per_snapshot, 1))
    blocks = split(problem, by_length(problem, length))
    # Ramps and minimum up times can make a boundary cost more than a long block does.
    if len(blocks.master.states) > len(blocks.blocks) * len(blocks.master.columns) / 8:
        return min(blocks, split(problem, problem.period), key=_iteration_time)
    return blocks


def dense_bytes(blocks: BlockProblem, workers: int) -> float:
    """The memory for each worker's solved border, and for the models that the master gets."""
    rows, links = _sizes(blocks)
    return float(8 * workers * (rows * links).max() + 60 * (links**2).sum())


def _iteration_time(blocks: BlockProblem) -> float:
    """In dense multiplications. The master's are sparse, so slower."""
    rows, links = _sizes(blocks)
    in_blocks = (rows * (_SPARSE_WORK + links**2)).sum() / min(len(rows), _CORES)
    return float(in_blocks + 10 * (links**3).sum())


def _sizes(blocks: BlockProblem) -> np.ndarray:
    return np.array([block.coupling.shape for block in blocks.blocks], float).T
