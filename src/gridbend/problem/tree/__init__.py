"""The compiled scenario tree: one planning program, and operating models that nodes share."""

import hashlib
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from gridbend.problem.archive import read_archive, write_archive
from gridbend.problem.labels import Labels
from gridbend.problem.model import FORMAT_VERSION, KIND, Problem, hash_program
from gridbend.problem.program import Floats, Ints, Program, Size


@dataclass(frozen=True)
class OperatingModel:
    """A year of operation. Its planning columns are its inputs: they cost nothing here, no row
    reads them alone, and their bounds span the values at all of its nodes."""

    problem: Problem
    cost_names: list[str]
    cost_slopes: sparse.csr_array  # a row per cost parameter, a column per column of the problem

    @cached_property
    def inputs(self) -> Ints:
        return np.flatnonzero(~self.problem.operating)

    def cost(self, parameters: Floats) -> Floats:
        return self.problem.program.cost + parameters @ self.cost_slopes


@dataclass(frozen=True)
class Node:
    name: str
    parent: int  # -1 at the root; parents come first
    stage: int
    probability: float  # of reaching it
    weight: float  # of a year's cost: the probability times the stage's discounted years
    model: int  # -1 where nothing is operated
    inputs: Ints  # the tree's column for each of the model's inputs
    costs: Floats  # the model's cost parameters


@dataclass(frozen=True)
class TreeProblem:
    """The program's last columns are the nodes' yearly operating costs, which no row reads.

    So a solution is a plan with its costs, and holds no dispatch.
    """

    program: Program
    columns: Labels  # `scenario` is the node that a column or row belongs to
    rows: Labels
    nodes: list[Node]
    models: list[OperatingModel]
    assets: list[dict[str, Any]]  # component, name, attribute, carrier and bus
    existing: Floats  # a row per node, a column per asset
    capacity: Ints  # likewise: the capacity's column, or -1 where nothing is operated
    column_asset: Ints  # the asset that a column builds or sizes, or -1

    @property
    def width(self) -> int:
        """The number of planning columns."""
        return len(self.program.cost) - len(self.nodes)

    @cached_property
    def operated(self) -> list[int]:
        return [at for at, node in enumerate(self.nodes) if node.model >= 0]

    @cached_property
    def size(self) -> Size:
        """Of the deterministic equivalent."""
        total = np.subtract(self.program.size, Size(0, len(self.nodes), 0, 0))
        for at, model in enumerate(self.models):
            copies = sum(node.model == at for node in self.nodes)
            total += copies * np.subtract(model.problem.size, Size(0, len(model.inputs), 0, 0))
        return Size(*total.tolist())

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(hash_program(self.program).encode())
        for model in self.models:
            digest.update(model.problem.digest.encode())
            digest.update(model.cost_slopes.data.tobytes())
        for node in self.nodes:
            digest.update(np.append(node.costs, [node.parent, node.model]).tobytes())
        return digest.hexdigest()

    def investment_cost(self, x: Floats) -> float:
        return float(self.program.cost[: self.width] @ x[: self.width])

    def relaxed(self) -> "TreeProblem":
        models = [replace(model, problem=model.problem.relaxed()) for model in self.models]
        return replace(self, program=self.program.relaxed(), models=models)

    def save(self, path: Path | str) -> None:
        content = {field.name: getattr(self, field.name) for field in fields(self)}
        content |= {name: vars(content[name]) for name in ("program", "columns", "rows")}
        content["nodes"] = [
            vars(node) | {"inputs": node.inputs.tolist(), "costs": node.costs.tolist()}
            for node in self.nodes
        ]
        content["models"] = {
            str(at): {
                "problem": model.problem.content(),
                "cost_names": model.cost_names,
                "cost_slopes": model.cost_slopes,
            }
            for at, model in enumerate(self.models)
        }
        write_archive(Path(path), KIND, FORMAT_VERSION, content)

    @classmethod
    def from_content(cls, content: dict[str, Any]) -> "TreeProblem":
        content["program"] = Program(**content["program"])
        content |= {name: Labels(**content[name]) for name in ("columns", "rows")}
        content["nodes"] = [
            Node(
                **node | {"inputs": np.array(node["inputs"], int), "costs": np.array(node["costs"])}
            )
            for node in content["nodes"]
        ]
        content["models"] = [
            OperatingModel(**model | {"problem": Problem.from_content(model["problem"])})
            for model in content["models"].values()
        ]
        return cls(**content)


def load_problem(path: Path | str) -> Problem | TreeProblem:
    """A saved problem of either kind."""
    content = read_archive(Path(path), KIND, FORMAT_VERSION)
    return (TreeProblem if "nodes" in content else Problem).from_content(content)
