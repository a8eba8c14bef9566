"""Reads the four published systems, and mends them as tep_corrections.csv says."""

from pathlib import Path

import pandas as pd

from gridbend._util.errors import InputError
from gridbend.study.cases.tep.network import TransmissionSystem
from gridbend.study.cases.totals import check_total

_CORRIDOR = ["bus0", "bus1", "existing", "x", "rating", "cost"]
# Each workbook's file, and the first and last row of its buses and of its corridors.
_WORKBOOKS = {
    "garver": ("Sistema_006", (7, 12), (17, 31)),
    "ieee24": ("Sistema_24_barras", (7, 30), (35, 75)),
    "colombia93": ("Sistema_Colombia", (7, 99), (104, 258)),
}
_GARVER_LIMITS = (66, 71)
_AC_MARGIN = 1.1  # by which the Brazilian files raise every rating
# Each system's title, and its published demand in MW and number of corridors.
_PUBLISHED = {
    "garver": ("Garver 6-bus", 760, 15),
    "ieee24": ("IEEE 24-bus", 8550, 41),
    "brazil46": ("Southern Brazil 46-bus", 6880, 79),
    "colombia93": ("Colombia 93-bus", 14559, 155),
}


def read_system(name: str, fixed: bool, resources: Path) -> TransmissionSystem:
    downloads = resources / "downloads"
    if name == "brazil46":
        buses, corridors = _read_brazil(downloads / "tep-brazil-46/Data46")
    else:
        buses, corridors = _read_workbook(name, downloads / "tep-classic")
    corridors.index = _names(corridors["bus0"], corridors["bus1"])
    corrections = pd.read_csv(resources / "assumptions/tep_corrections.csv", dtype={"item": str})
    for row in corrections[corrections["system"] == name].itertuples():
        table, item = (buses, int(row.item)) if row.item.isdigit() else (corridors, row.item)
        if item not in table.index or row.quantity not in table:
            raise InputError(f"tep_corrections.csv: {name} has no {row.quantity} of {row.item}")
        table.loc[item, row.quantity] = row.value
    if fixed:
        buses["generation"] = buses["schedule"]

    title, demand, corridor_count = _PUBLISHED[name]
    check_total("demand (MW)", buses["demand"].sum(), demand, tolerance=1e-4)
    check_total("number of corridors", len(corridors), corridor_count, tolerance=0)
    return TransmissionSystem(title, buses, corridors.reset_index(drop=True))


def _read_workbook(name: str, folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    file, bus_rows, corridor_rows = _WORKBOOKS[name]
    sheet = pd.read_excel(folder / f"{file}.xlsx", "Dados_sistema", header=None)

    def cells(rows: tuple[int, int], columns: list[str]) -> pd.DataFrame:
        part = sheet.iloc[rows[0] - 1 : rows[1], : len(columns)]
        return part.astype(float).set_axis(columns, axis="columns")

    buses = cells(bus_rows, ["bus", "type", "generation", "demand"]).astype({"bus": int})
    if name == "garver":
        limits = cells(_GARVER_LIMITS, ["bus", "limit"])["limit"].to_numpy()
        buses = buses.assign(schedule=buses["generation"], generation=limits)
    return buses.set_index("bus"), cells(corridor_rows, _CORRIDOR)


def _read_brazil(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    demand = pd.read_csv(folder / "Busdata.csv", index_col="bus_i")["Pd"]
    limits = pd.read_csv(folder / "Gendata.csv", index_col="bus")["Pmax"]
    buses = pd.DataFrame({"demand": demand, "generation": limits, "schedule": 0.0}).fillna(0.0)

    columns = ["bus0", "bus1", "r", "x", "rating", "cost"]
    corridors = pd.read_csv(folder / "Linedata_candidate.csv", header=0, names=columns)
    corridors["rating"] = (corridors["rating"] / _AC_MARGIN).round()
    # Parallel circuits are merged in the file, and their reactance gives their number.
    branches = pd.read_csv(folder / "Branchdata.csv")
    merged = branches["x"].set_axis(_names(branches["fbus"], branches["tbus"]))
    in_place = _names(corridors["bus0"], corridors["bus1"]).map(merged)
    corridors["existing"] = (corridors["x"] / in_place).round().clip(lower=1).fillna(0)
    check_total("number of existing circuits", corridors["existing"].sum(), 62, tolerance=0)
    return buses, corridors[_CORRIDOR]


def _names(start: pd.Series, end: pd.Series) -> pd.Series:
    return start.astype(int).astype(str) + "-" + end.astype(int).astype(str)
