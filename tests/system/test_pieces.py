"""Every feature that can be compiled in pieces gives what one piece gives. Takes minutes."""

from pathlib import Path

import pytest
from both_compiles import assert_same_both_ways
from feature_networks import LINEAR

from gridbend.study.cases import rts_periods

RESOURCES = Path(__file__).parents[2] / "resources"
ALWAYS_WHOLE = ("one_snapshot", "secant_losses", "delayed_links")


@pytest.mark.parametrize("name", [name for name in LINEAR if not name.startswith(ALWAYS_WHOLE)])
def test_each_feature_is_the_same_in_pieces(name):
    example = LINEAR[name]()
    assert_same_both_ways(example.n, 2, **example.arguments)


def test_periods_of_wrapped_weeks_are_the_same_in_pieces():
    options = rts_periods.Options(weeks=3, days=1, step=6, clusters=1, discrete=True)
    assert_same_both_ways(rts_periods.build(options, RESOURCES), 4)
