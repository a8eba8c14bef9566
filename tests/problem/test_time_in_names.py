import numpy as np
import pandas as pd
import pytest

from gridbend.problem.time_in_names import steps_in_names

HOURS = pd.date_range("2030-12-30", periods=96, freq="h")


@pytest.mark.parametrize(
    "name",
    [
        lambda unit, at: f"flow(region{unit}__{HOURS[at]:%Y_%m_%d_%H_%M})",
        lambda unit, at: f"p[{HOURS[at]},{unit}]#{unit * 96 + at}",
        lambda unit, at: f"flow(bus_{'abc'[unit]}_0_{at})",
        lambda unit, at: f"p[t{at + 1:04},{unit}]",
        lambda unit, at: f"flow[{unit},2030,1,{at + 1}]",
    ],
)
def test_time_is_found_wherever_it_stands(name):
    order = np.random.default_rng(0).permutation(3 * 96)
    names = ["invest(0)", "invest(1)", *(name(at // 96, at % 96) for at in order)]
    step, snapshots = steps_in_names(names)
    assert step.tolist() == [-1, -1, *order % 96]
    assert len(snapshots) == 96


@pytest.mark.parametrize(
    "names",
    [
        [],
        ["x", "y"] * 50,
        [f"c{at}" for at in range(500)],
        [f"{kind}{row}0{place}" for kind in "xy" for row in range(1, 9) for place in range(8)],
    ],
)
def test_other_numbers_are_no_time(names):
    step, snapshots = steps_in_names(names)
    assert (step.tolist(), snapshots) == ([-1] * len(names), [])
