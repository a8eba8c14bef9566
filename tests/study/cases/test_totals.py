import numpy as np
import pandas as pd
import pypsa
import pytest

from gridbend._util.errors import InputError
from gridbend.study.cases.totals import add_checked, check_total, check_totals

SOURCE = {"zones": 2, "demand": 1500.0, "capacity": 90.0}


@pytest.fixture(scope="module")
def original():
    n = pypsa.Network(snapshots=range(2))
    n.snapshot_weightings["generators"] = 10.0
    n.add("Bus", ["a", "b", "no load"])
    n.add("Load", "a", bus="a", p_set=[40.0, 60.0])
    n.add("Load", "b", bus="b", p_set=25.0)
    n.add("Generator", "wind", bus="a", p_nom=80, p_max_pu=[0.2, 0.9])
    n.add("Generator", "shed", bus="a", p_nom=1e4, carrier="unserved")
    n.add("StorageUnit", "battery", bus="b", p_nom=10)
    return n


@pytest.fixture
def n(original):
    return original.copy()


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"zones": 3}, "zones is 2 in the network but 3"),
        ({"demand": 1600.0}, "demand .* is 1,500 in the network but 1,600"),
        ({"capacity": 80.0}, "capacity .* is 90 in the network but 80"),
    ],
)
def test_a_wrong_total_is_named_with_both_values(original, wrong, message):
    check_totals(original, **SOURCE)
    with pytest.raises(InputError, match=message):
        check_totals(original, **SOURCE | wrong)


def test_demand_is_checked_by_period_within_the_tolerance(n):
    n.investment_periods = [2030, 2040]
    source = SOURCE | {"demand": {2030: 1500.0, 2040: 1560.0}}
    check_totals(n, **source, demand_tolerance=0.05)
    with pytest.raises(InputError, match="demand in 2040"):
        check_totals(n, **source, demand_tolerance=0.03)


def test_a_nan_in_a_series_is_refused(n):
    n.generators_t.p_max_pu.loc[1, "wind"] = np.nan
    with pytest.raises(InputError, match="Generator p_max_pu is NaN for wind"):
        check_totals(n, **SOURCE)


def test_a_nan_in_a_static_attribute_is_refused(n):
    n.storage_units.loc["battery", "max_hours"] = np.nan
    with pytest.raises(InputError, match="StorageUnit max_hours is NaN for battery"):
        check_totals(n, **SOURCE)


def test_a_nan_total_never_matches():
    with pytest.raises(InputError, match="inflow is nan"):
        check_total("inflow", np.nan, 1.0)


def test_a_nan_is_refused_before_pypsa_swaps_it_for_a_default(n):
    plant = pd.DataFrame({"bus": "a", "marginal_cost": {"coal": 30.0, "gas": np.nan}})
    with pytest.raises(InputError, match="Generator marginal_cost is NaN for gas"):
        add_checked(n, "Generator", plant)
    add_checked(n, "Generator", plant.dropna())
    assert n.generators.loc["coal", "marginal_cost"] == 30
