"""A tree's first-stage decisions."""

import numpy as np

from gridbend.problem.tree import TreeProblem


def root_builds(tree: TreeProblem) -> dict[tuple[str, str], list[int]]:
    """List the columns of what the root can build, by component and name: one per option."""
    labels, builds = tree.columns, dict[tuple[str, str], list[int]]()
    for column in np.flatnonzero(labels.scenario == 0).tolist():
        if labels.names[labels.group[column]] == "build":
            asset = tree.assets[tree.column_asset[column]]
            builds.setdefault((asset["component"], asset["name"]), []).append(column)
    return builds
