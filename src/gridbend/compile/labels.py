"""Reads each column's and row's snapshot, scenario and asset from linopy's coordinates."""

from collections.abc import Callable, Iterable
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from gridbend.problem.labels import Labels
from gridbend.problem.program import Ints, Mask


def read_labels(
    groups: Iterable[tuple[str, xr.DataArray]],
    wanted: Ints,
    snapshots: pd.Index,
    scenarios: pd.Index,
) -> Labels:
    """Describe the linopy labels in `wanted`, given each group's name and array of labels."""
    size = int(wanted.max(initial=-1)) + 1
    group, item, step, scenario = (np.full(size, -1, np.int32) for _ in range(4))
    names: list[str] = []
    items: list[list[str]] = []
    for name, array in groups:
        used = (array.values >= 0) & (array.values < size)
        labels = array.values[used]
        if not len(labels):
            continue
        position = dict(zip(array.dims, np.nonzero(np.atleast_1d(used)), strict=False))
        for dim, index, target in (
            ("snapshot", snapshots, step),
            ("scenario", scenarios, scenario),
        ):
            if dim in position:
                target[labels] = index.get_indexer(array.get_index(dim))[position.pop(dim)]
        indexes = [array.get_index(dim) for dim in position]
        shape = [len(index) for index in indexes]
        item[labels] = np.ravel_multi_index([*position.values()], shape) if shape else 0
        group[labels] = len(names)
        names.append(name)
        items.append([", ".join(map(str, key)) for key in product(*indexes)])
    return Labels(names, items, group[wanted], item[wanted], step[wanted], scenario[wanted])


def in_groups(labels: Labels, wanted: Callable[[str], bool]) -> Mask:
    return np.isin(labels.group, [at for at, name in enumerate(labels.names) if wanted(name)])
