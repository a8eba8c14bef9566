"""A solved tree, read from a cell's files."""

from dataclasses import dataclass, field

from gridbend._util.text import read_csv
from gridbend.study.report.results import SavedRun


@dataclass(eq=False)
class SolvedNode:
    parent: "SolvedNode | None"
    stage: int
    probability: float
    investment_cost: float
    operating_cost: float
    assets: dict[str, list[str]] = field(default_factory=dict)  # of each option that is taken
    children: list["SolvedNode"] = field(default_factory=list)

    @property
    def path(self) -> list["SolvedNode"]:
        return [*(self.parent.path if self.parent else []), self]

    @property
    def leaves(self) -> list["SolvedNode"]:
        return [leaf for child in self.children for leaf in child.leaves] or [self]

    @property
    def decisions(self) -> str:
        """As in `A(6, 7) store`."""
        return " ".join(
            option if assets == [option] else f"{option}({', '.join(assets)})"
            for option, assets in self.assets.items()
        )


def read_nodes(run: SavedRun) -> dict[str, SolvedNode]:
    """Read the nodes by name, the root first. There are none without a feasible solution."""
    nodes: dict[str, SolvedNode] = {}
    if run.summary["objective"] is None:
        return nodes
    for row in read_csv(run.folder / "nodes.csv"):
        node = nodes[row["node"]] = SolvedNode(
            nodes.get(row["parent"]),
            int(row["stage"]),
            float(row["probability"]),
            float(row["investment_cost"]),
            float(row["operating_cost"]),
        )
        if node.parent:
            node.parent.children.append(node)
    for row in run.plan:
        if row["options"]:
            nodes[row["node"]].assets.setdefault(row["options"], []).append(row["name"])
    return nodes
