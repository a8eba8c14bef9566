"""The networks that the benchmark builds."""

import build
import numpy as np
import pypsa
import pytest
import rts_networks
from eur_family import Grid, averaged, hourly, with_nodes
from problems import EXAMPLES, FAMILY, ON_REQUEST, PROBLEMS, REAL, ROOT, SCALING
from scipy.sparse.csgraph import connected_components
from sectors import couple_sectors

from gridbend._util.errors import InputError
from gridbend.study.retrieve import read_manifest


@pytest.fixture(scope="module")
def italy(mirror):
    return Grid.read(pypsa.Network(mirror / "real-networks/italy-5.nc"))


def test_every_problem_has_a_source():
    manifest = read_manifest(ROOT / "resources/manifest.csv")
    assert {f"real-networks/{name}.nc" for name in REAL} <= manifest.keys()
    assert all(hasattr(pypsa.examples, name.replace("-", "_")) for name in EXAMPLES)
    others = (PROBLEMS | ON_REQUEST).keys() - {*REAL, *EXAMPLES, *build._RECIPES}
    assert {name for name in others if not FAMILY.fullmatch(name)} == {
        *("zonal-874h", "two-stage-5", "two-stage-20", "two-stage-50"),
        *("conus-1w", "conus-12w", "conus-52w", "uk1-case1", "uk1-case2", "uk1-case3"),
        "model-energy-products",
    }
    assert {name for _, *pair in SCALING for name in pair} <= PROBLEMS.keys()


@pytest.mark.parametrize(
    ("name", "message"),
    [("france-0-24", "nodes"), ("italy-5-9000", "snapshots"), ("atlantis", "no recipe")],
)
def test_an_impossible_name_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        build.build(name)


def test_a_real_network_comes_from_the_mirror_unchanged(mirror, tmp_path, monkeypatch):
    monkeypatch.setenv("GRIDBEND_MIRROR", str(mirror))
    monkeypatch.setattr(build, "DOWNLOADS", tmp_path / "downloads")
    build.write("europe-37", tmp_path / "n.nc")
    assert (tmp_path / "n.nc").read_bytes() == (mirror / "real-networks/europe-37.nc").read_bytes()


@pytest.mark.parametrize(
    ("name", "make"), [("rts-zonal-52w", rts_networks.zonal), ("rts-nodal-13w", rts_networks.nodal)]
)
def test_the_yardsticks_equal_the_files_with_known_optima(example_networks, name, make):
    known, built = Grid.read(pypsa.Network(example_networks / f"{name}.nc")), Grid.read(make())
    for kind, table in known.static.items():
        assert set(built.static[kind].index) == set(table.index)
        numbers = table.select_dtypes(["number", "bool"])
        own = built.static[kind].loc[numbers.index, numbers.columns]
        np.testing.assert_allclose(own.astype(float), numbers.astype(float), rtol=1e-9)
    for kind, table in known.series.items():
        np.testing.assert_allclose(built.series[kind][table.columns], table, rtol=1e-9)


def test_hourly_france_keeps_the_real_daily_means(mirror, italy):
    daily = Grid.read(pypsa.Network(mirror / "real-networks/france-50.nc"))
    year = hourly(daily, italy)
    for kind, means in daily.series.items():
        days = year.series[kind].to_numpy().reshape(365, 24, -1)
        np.testing.assert_allclose(days.mean(axis=1), means, atol=1e-4)
    weather = year.series["Generator"]
    assert 0 <= weather.min(axis=None) <= weather.max(axis=None) <= 1
    assert not weather.filter(like="solar").at_time("00:00").any(axis=None)


@pytest.mark.parametrize("count", [1, 3, 12])
def test_any_number_of_nodes_keeps_the_totals_and_stays_connected(italy, count):
    def totals(grid):
        plants, dams = grid.static["Generator"], grid.static["StorageUnit"]
        potential = (grid.series["Generator"].sum() * plants.p_nom_max).replace(np.inf, 0).sum()
        series = [grid.series[kind].sum().sum() for kind in ("Load", "StorageUnit")]
        return np.array([plants.p_nom.sum(), dams.p_nom @ dams.max_hours, potential, *series])

    grid = with_nodes(italy, count)
    assert len(grid.nodes) == count == len(grid.static["Store"]) / 2
    np.testing.assert_allclose(totals(grid), totals(italy) * np.ceil(count / 5), rtol=1e-6)
    joined = np.zeros((len(grid.static["Bus"]),) * 2)
    for kind in ("Line", "Link"):
        ends = [grid.static["Bus"].index.get_indexer(grid.static[kind][f"bus{i}"]) for i in (0, 1)]
        assert np.min(ends, initial=0) >= 0
        joined[*ends] = 1
    assert connected_components(joined, directed=False)[0] == 1


def test_a_sector_coupled_network_keeps_its_energy_and_meets_a_binding_cap(italy):
    n = couple_sectors(with_nodes(italy, 2).network())
    energy = n.loads_t.p_set.sum()
    averaged(n, 7)
    assert n.snapshot_weightings.sum().tolist() == [8760] * 3
    np.testing.assert_allclose(n.snapshot_weightings.generators @ n.loads_t.p_set, energy)
    _, condition = n.optimize(include_objective_constant=False, log_to_console=False)
    assert condition == "optimal"
    emitted = n.stores_t.e["co2 atmosphere"].iloc[-1]
    assert emitted == pytest.approx(n.global_constraints.constant["CO2Limit"])
