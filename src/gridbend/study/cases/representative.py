"""Choose days that stand for the others."""

import numpy as np
from scipy.cluster.vq import kmeans, vq

from gridbend._util.errors import InputError

RESTARTS = 20


def representative_days(
    days: np.ndarray, count: int, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Cluster the rows by k-means, and take the row nearest to each centre.

    Return those rows' positions in order, and how many rows each stands for. There are fewer than
    `count` if a cluster comes out empty. A real day keeps the variability that a mean would lose.
    """
    if not 1 <= count <= len(days):
        raise InputError(f"cannot choose {count} representative days among {len(days)}")
    centres, _ = kmeans(days, count, iter=RESTARTS, seed=seed)
    cluster, distance = vq(days, centres)
    members = [np.flatnonzero(cluster == label) for label in np.unique(cluster)]
    chosen = np.array([rows[distance[rows].argmin()] for rows in members])
    order = chosen.argsort()
    return chosen[order], np.array([len(rows) for rows in members])[order]
