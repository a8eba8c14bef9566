import json
import shutil
from pathlib import Path

import pytest

import gridbend
from gridbend._util.errors import InputError
from gridbend.study.cases import ieee, rts
from gridbend.study.networks import describe
from gridbend.study.papers.multifidelity import cases
from gridbend.study.report.results import Results

RESOURCES = Path(__file__).resolve().parents[3] / "resources"
# Mitchell et al., Table 2: initial and candidate lines, generators, renewables and storage.
TABLE_2 = {
    6: [7, 3, 3, 4, 0, 4, 0, 3],
    14: [20, 7, 5, 6, 0, 6, 0, 4],
    24: [34, 6, 12, 6, 0, 10, 0, 6],
}
# Where pypower's grids have other initial assets than the paper's: see docs/study/cases/ieee.md.
OUR_LINES, OUR_GENERATORS = {6: 11}, {24: 13}


def built(resources=RESOURCES, **options):
    return ieee.build(ieee.Options(**options), resources)


@pytest.mark.parametrize("grid", TABLE_2)
def test_table_2_has_the_papers_counts(grid, tmp_path):
    file = tmp_path / "results/default/instances/case.json"
    file.parent.mkdir(parents=True)
    file.write_text(json.dumps(describe(built(grid=grid))))
    (row,) = cases.test_cases(Results("default", [], {"case": None}, {}, tmp_path)).rows
    lines, new_lines, generators, *others = TABLE_2[grid]
    lines, generators = OUR_LINES.get(grid, lines), OUR_GENERATORS.get(grid, generators)
    assert row == ["case", grid, lines, new_lines, generators, *others, "DC", 8760]


def test_a_shorter_horizon_stands_for_the_year():
    n = built(grid=24, days=14, step_hours=4)
    assert len(n.snapshots) == 14 * 6
    assert n.snapshot_weightings.sum().to_dict() == pytest.approx(
        {"objective": 8760, "generators": 8760, "stores": 14 * 24}
    )
    demand = rts.area_demand()["1"]
    energy = n.snapshot_weightings["generators"] @ n.loads_t.p_set.sum(axis="columns")
    assert energy == pytest.approx(4845 * demand.sum() / demand.max(), rel=0.03)


def test_transport_flow_agrees_with_pypsa_and_costs_less_than_dc_flow():
    cut = {"grid": 6, "days": 2, "step_hours": 6}
    n = built(flow="transport", **cut)
    transport = gridbend.solve(n.copy(), "multifidelity", gap=1e-6, workers=1)
    n.optimize(include_objective_constant=False, io_api="direct", mip_rel_gap=1e-7)
    assert transport.objective == pytest.approx(n.objective, rel=1e-6)
    assert (
        gridbend.solve(built(**cut), "multifidelity", gap=1e-6, workers=1).lower_bound > n.objective
    )


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("ieee_candidate_lines.csv", "6,1,4,", "6,1,3,", "unknown corridors: 1-3"),
        ("ieee_candidate_plant.csv", "6,ccgt,5,", "6,ccgt,7,", "unknown buses: 7"),
        ("ieee_parameters.csv", "wind,lifetime,25", "wind,lifetime,", "no lifetime for 'wind'"),
    ],
)
def test_a_wrong_assumption_is_named(tmp_path, file, old, new, message):
    table = shutil.copytree(RESOURCES / "assumptions", tmp_path / "assumptions") / file
    table.write_text(table.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        built(tmp_path, grid=6, days=1)
