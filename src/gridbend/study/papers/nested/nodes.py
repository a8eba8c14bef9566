"""A solved tree, read from a cell's files."""

from dataclasses import dataclass, field

from gridbend._util.text import read_csv
from gridbend.study.report.results import Run


@dataclass(eq=False)
class Node:
    parent: "Node | None"
    stage: int
    probability: float
    investment_cost: float
    operating_cost: float
    assets: dict[str, list[str]] = field(default_factory=dict)  # of each option that is taken
    children: list["Node"] = field(default_factory=list)

    @property
    def path(self) -> list["Node"]:
        return [*(self.parent.path if self.parent else []), self]

    @property
    def leaves(self) -> list["Node"]:
        return [leaf for child in self.children for leaf in child.leaves] or [self]

    @property
    def decisions(self) -> str:
        """As in `A(6, 7) store`."""
        return " ".join(
            option if assets == [option] else f"{option}({', '.join(assets)})"
            for option, assets in self.assets.items()
        )


def read_nodes(run: Run) -> dict[str, Node]:
    """By name, the root first. Empty if no plan was feasible."""
    nodes: dict[str, Node] = {}
    if run.summary["objective"] is None:
        return nodes
    for row in read_csv(run.folder / "nodes.csv"):
        node = nodes[row["node"]] = Node(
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
