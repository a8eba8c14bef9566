import numpy as np
import pytest

from gridbend._util.errors import InputError
from gridbend.study.cases.representative import representative_days


def test_finds_the_middle_and_the_size_of_each_group():
    days = np.array([[100.0], [0], [51], [1], [50], [2], [49], [101], [99], [50.5], [49.5]])
    chosen, sizes = representative_days(days, 3)
    assert days[chosen, 0].tolist() == [100, 1, 50]
    assert sizes.tolist() == [3, 3, 5]


def test_is_repeatable_and_accounts_for_every_day():
    days = np.random.default_rng(1).random((60, 5))
    chosen, sizes = representative_days(days, 7)
    assert np.array_equal(chosen, representative_days(days, 7)[0])
    assert sizes.sum() == 60


def test_like_days_share_one_representative():
    assert representative_days(np.ones((4, 2)), 3)[1].tolist() == [4]


@pytest.mark.parametrize("count", [0, 5])
def test_refuses_an_impossible_count(count):
    with pytest.raises(InputError, match=f"{count} representative days among 4"):
        representative_days(np.eye(4), count)
