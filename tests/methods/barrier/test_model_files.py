"""The interior point on other people's linear programs, against their known optima."""

import csv

import pytest

import gridbend

ENERGY_MODELS = {
    "genx-three-zones.mps.gz": 9_146.4657,
    "tulipa-eu-investment-672.mps.gz": 1_199_953_979,
    "oemof-storage-invest-8760.lp.gz": 148_062_862,  # CBC's
}


def solved(path, method="barrier"):
    return gridbend.solve(path, method=method, workers=1, log_to_console=False)


@pytest.mark.parametrize(
    ("kind", "method"), [("feasible", "barrier"), ("infeasible", "barrier"), ("infeasible", "auto")]
)
def test_every_netlib_problem_gets_its_optimum_or_is_proved_infeasible(model_files, kind, method):
    with (model_files / "netlib/optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["set"] == kind]
    found, expected = {}, {}
    for name, optimum in ((row["name"], row["optimum"]) for row in rows):
        result = solved(model_files / "netlib" / kind / f"{name}.mps.gz", method)
        found[name] = result.objective if result.status == "optimal" else result.status
        expected[name] = pytest.approx(float(optimum), rel=1e-6) if optimum else "infeasible"
    assert len(found) > 10
    assert found == expected


@pytest.mark.parametrize(("name", "optimum"), ENERGY_MODELS.items())
def test_an_energy_model_gets_its_optimum(model_files, name, optimum):
    result = solved(model_files / name)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6))
