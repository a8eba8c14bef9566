"""Puts the cases' records together, and writes the tables."""

from functools import partial
from typing import Any

import pandas as pd

from gridbend._util.own_files import OwnFiles
from gridbend._util.text import write_csv
from gridbend.api.sweeps.cases import Case
from gridbend.api.sweeps.lane import Record
from gridbend.api.sweeps.store import Networks, Store
from gridbend.driver.sweep_result import Sweep

FILES = {
    "cases.csv": "table",
    "capacities.csv": "capacities",
    "prices.csv": "prices",
    "shadow_prices.csv": "shadow_prices",
}
_NOT_BEGUN = {"row": {"status": "interrupted", "message": "the sweep was stopped before this case"}}


def collect(cases: list[Case], records: dict[str, Record], store: Store, costs: list[str]) -> Sweep:
    index = pd.Index([case.name for case in cases], name="case")
    found: list[Record] = [records.get(name, _NOT_BEGUN) for name in index]
    numbers = ["cost", *costs, "emissions", "gap", "iterations", "seconds"]
    figures = pd.DataFrame([each["row"] for each in found], index, ["status", *numbers, "message"])
    figures = figures.astype(dict.fromkeys(numbers, float) | {"iterations": "Int64"})
    parameters = pd.DataFrame([case.parameters for case in cases], index)

    def wide(rows: list[dict[Any, float]]) -> pd.DataFrame:
        return pd.DataFrame(rows, index, dtype=float)

    sizes = wide([{(*key,): size for *key, size in each.get("capacities", ())} for each in found])
    sizes.columns = pd.MultiIndex.from_tuples(sizes.columns, names=["component", "carrier"])
    is_solved = figures["cost"].notna()
    sizes[is_solved] = sizes[is_solved].fillna(0)  # of a carrier that only other cases have
    networks = zip(index, map(store.network, found), strict=True)
    return Sweep(
        table=parameters.rename(columns={name: f"{name}_parameter" for name in figures}).join(
            figures
        ),
        parameters=parameters,
        capacities=sizes.sort_index(axis=1),
        prices=wide([each.get("prices", {}) for each in found]),
        shadow_prices=wide([each.get("shadow_prices", {}) for each in found]),
        networks=Networks({name: kept for name, kept in networks if kept is not None}),
    )


def write_tables(files: OwnFiles, sweep: Sweep) -> None:
    for name, attribute in FILES.items():
        table = getattr(sweep, attribute)
        titles = [" ".join(key) if isinstance(key, tuple) else key for key in table.columns]
        rows = table.itertuples(name=None)
        files.write(name, partial(write_csv, header=["case", *titles], rows=rows))
