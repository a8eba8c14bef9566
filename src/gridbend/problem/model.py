"""The compiled problem: one program, with the labels by which it is cut into blocks."""

import hashlib
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from gridbend._util.errors import InputError
from gridbend.problem.archive import read_archive, write_archive
from gridbend.problem.labels import Labels
from gridbend.problem.program import Floats, Ints, Mask, Program, Size
from gridbend.problem.variable_bounds import VariableBounds, find_variable_bounds

KIND, FORMAT_VERSION = "compiled problem", 1


class Asset(TypedDict):
    """An extendable asset, and the column of its capacity."""

    column: int
    component: str
    name: str
    attribute: str
    carrier: str
    bus: str
    existing: float


@dataclass(frozen=True)
class Problem:
    program: Program
    columns: Labels
    rows: Labels
    balance: Mask  # the rows that match supply with demand
    snapshots: list[str]
    hours: Floats  # that pass in each snapshot
    period: Ints  # of each snapshot, counted from zero
    scenarios: list[str]
    assets: list[Asset]

    @cached_property
    def operating(self) -> Mask:
        """The columns that belong to one snapshot of one scenario. The others are planning."""
        return self.is_placed(self.columns)

    @cached_property
    def variable_bounds(self) -> VariableBounds:
        return find_variable_bounds(self.program, self.operating)

    @cached_property
    def digest(self) -> str:
        """A hash of the program: equal for equal input, however the file was saved."""
        return hash_program(self.program)

    @property
    def size(self) -> Size:
        return self.program.size

    def is_placed(self, labels: Labels) -> Mask:
        return (labels.step >= 0) & ((labels.scenario >= 0) | (not self.scenarios))

    def investment_cost(self, x: Floats) -> float:
        return float(self.program.cost[~self.operating] @ x[~self.operating])

    def relaxed(self) -> "Problem":
        return replace(self, program=self.program.relaxed())

    def content(self) -> dict[str, Any]:
        content = {field.name: getattr(self, field.name) for field in fields(self)}
        return content | {name: vars(content[name]) for name in ("program", "columns", "rows")}

    @classmethod
    def from_content(cls, content: dict[str, Any]) -> "Problem":
        content["program"] = Program(**content["program"])
        content |= {name: Labels(**content[name]) for name in ("columns", "rows")}
        return cls(**content)

    def save(self, path: Path | str) -> None:
        write_archive(Path(path), KIND, FORMAT_VERSION, self.content())

    @classmethod
    def load(cls, path: Path | str) -> "Problem":
        content = read_archive(Path(path), KIND, FORMAT_VERSION)
        if "nodes" in content:
            raise InputError(f"{path}: this is a scenario tree, not a network's problem")
        return cls.from_content(content)


def hash_program(program: Program) -> str:
    parts = [program.cost, program.row_lower, program.row_upper, program.lower, program.upper]
    for matrix in (program.matrix, program.hessian):
        if matrix is not None:
            parts += [matrix.data, matrix.indices.astype(int), matrix.indptr.astype(int)]
    digest = hashlib.sha256(program.integer.tobytes())
    for part in parts:
        digest.update(np.ascontiguousarray(part).data)
    return digest.hexdigest()
