"""Whatever a user keeps in a network, the file that we write opens in PyPSA."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
import pytest
from feature_parts import town
from hypothesis import given, settings
from hypothesis import strategies as st

from gridbend import read_network, write_network
from gridbend.inputs.netcdf_export import _safe_titles

TITLES = [
    *("heat rate (GJ/MWh)", "heat rate (GJ_MWh)", "t_build", "t_p_max_pu", "pw_loss", "i", "name"),
    *("scenario", "generators_i", "snapshots", "", " padded ", "two\nlines", "é", "e\u0301"),
    *("東" * 200, "東" * 201, "p_nom/"),
]
VALUES = {
    "mixed": (["a", 1.5], ["a", "1.5"]),
    "gaps": (["a", None], ["a", ""]),
    "lists": ([[1, 2], {"a": 1}], ["[1, 2]", "{'a': 1}"]),
    "category": (pd.Categorical(["x", "y"]), ["x", "y"]),
    "nullable": (pd.array([1, None], "Int64"), [1, np.nan]),
    "flags": (pd.array([True, None], "boolean"), [1, np.nan]),
    "huge": ([10**30, 1], [str(10**30), "1"]),
    "days": ([date(2030, 1, 2), None], ["2030-01-02", ""]),
    "zoned": (pd.to_datetime(["2030-01-02", None], utc=True), ["2030-01-02 00:00:00+00:00", ""]),
    "zero bytes": (["a\0b", "\ud800"], ["a\ufffdb", "?"]),
}


@pytest.mark.parametrize("scenarios", [False, True])
def test_any_title_and_value_reaches_a_readable_file(tmp_path, scenarios):
    n = town(2)
    own = {title: [at, 0.5] for at, title in enumerate(TITLES)}
    for title, values in (own | {title: pair[0] for title, pair in VALUES.items()}).items():
        kind = object if title == "zero bytes" else None
        n.c.generators.static[title] = pd.Series(values, n.c.generators.static.index, dtype=kind)
    n.c.generators.static[2030] = 1.0
    n.c.generators.static["status"] = "planned"
    if scenarios:
        n.set_scenarios({"wet": 0.4, "dry": 0.6})
    n.c.generators.dynamic["price/t"] = n.c.generators.dynamic["p_max_pu"] * 2
    n.meta = {"seed": np.int64(3), "folder": Path("runs"), date(2030, 1, 1): {1.5}}
    n.reviewed = True
    before = n.c.generators.static.copy()
    write_network(n, tmp_path / "n.nc")
    assert n.c.generators.static.equals(before)

    theirs, ours = pypsa.Network(tmp_path / "n.nc"), read_network(tmp_path / "n.nc")
    assert len(theirs.c.generators.static.columns) == len(before.columns)
    assert theirs.c.generators.static.capital_cost.to_dict() == before.capital_cost.to_dict()
    static = ours.c.generators.static.loc[before.index].iloc[:2]
    for title, values in (own | {title: pair[1] for title, pair in VALUES.items()}).items():
        np.testing.assert_array_equal(list(static[title]), values, title)
    assert list(static["2030"]) == [1, 1]
    assert list(static["own_status_"]) == ["planned"] * 2
    series = n.c.generators.dynamic["price/t"]
    np.testing.assert_array_equal(ours.c.generators.dynamic["price/t"][series.columns], series)
    assert ours.meta == {"seed": 3, "folder": "runs", "2030-01-01": "{1.5}"}


def test_a_file_that_pypsa_writes_but_cannot_open_is_read(tmp_path):
    n = town(2)
    n.c.generators.static["t_build"] = [2.0, 3.0]
    n.export_to_netcdf(tmp_path / "n.nc")
    assert list(read_network(tmp_path / "n.nc").c.generators.static.t_build) == [2, 3]


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(st.text("a/_2 \n", max_size=4)))
def test_titles_stay_distinct_and_good_ones_unchanged(titles):
    safe = _safe_titles(titles)
    assert len(set(safe)) == len(titles)
    assert _safe_titles(safe) == safe
