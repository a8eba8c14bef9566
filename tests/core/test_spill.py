"""Arrays on disk keep their values, are written once, and give their memory back."""

import time
import weakref

import numpy as np
import psutil
import pytest
from scipy import sparse

from gridbend import InputError
from gridbend._util.memory import memory_limited
from gridbend.core import spill


@pytest.fixture(autouse=True)
def folder(monkeypatch, tmp_path):
    monkeypatch.setattr(spill, "spill_folder", lambda: str(tmp_path))


def test_a_copy_has_the_values_and_can_be_changed():
    matrix = sparse.random_array((9, 7), density=0.4, format="csr", rng=0)
    given = {"matrix": matrix, "none": np.zeros(0), "strided": np.arange(9)[::2], "name": "a"}
    copy = spill.on_disk(given)
    assert (copy.pop("matrix") != given.pop("matrix")).nnz == 0
    np.testing.assert_equal(copy, given)
    values = spill.on_disk(np.ones(5000))
    values[17] = 3
    spill.give_back_memory()
    assert values.sum() == 5002


def test_what_is_on_disk_is_not_written_again():
    large = spill.on_disk(np.ones(100_000))
    second = spill.Spilled([large[10:], np.ones(10)])
    assert second.size < 1000
    assert np.shares_memory(second.value[0], large)


def test_a_large_array_leaves_the_disk_without_its_neighbours(monkeypatch):
    monkeypatch.setattr(spill, "OWN_FILE", 1000)
    large, kept, small = spill.on_disk((np.ones(500), np.arange(500), np.arange(5)))
    file = weakref.ref(spill._map_of(large))
    del large
    assert file() is None
    assert (kept.sum(), small.sum()) == (124_750, 10)


@pytest.mark.parametrize("free", [0, 1e9])
def test_an_array_is_overwritten_wherever_it_lies(monkeypatch, free):
    monkeypatch.setattr(spill, "OWN_FILE", 1000)
    monkeypatch.setattr(spill, "available_memory", lambda: free)
    alone, *together = spill.on_disk((np.zeros(500), np.zeros(9), np.zeros(9)))
    for array in (alone, *together, np.zeros(9)):
        with spill.overwriting(array[2:-1]) as place:
            place[:] = np.arange(len(place))
            is_apart = not np.shares_memory(place, array)
        assert is_apart == (array is alone and free > 0 and psutil.LINUX)
        assert array.tolist() == [0, 0, *range(len(array) - 3), 0]


@pytest.mark.skipif(not psutil.LINUX, reason="other systems count mapped files differently")
def test_reading_ahead_fetches_a_whole_array():
    values = spill.on_disk(np.full(5_000_000, np.nan))
    before = psutil.Process().memory_info().shared
    spill.read_ahead(values[:0], np.ones(3), values)
    assert psutil.Process().memory_info().shared > before + 0.9 * values.nbytes


@pytest.mark.skipif(not psutil.LINUX, reason="other systems count mapped files differently")
def test_what_was_read_is_released_near_the_limit():
    def mapped():
        return psutil.Process().memory_info().shared

    values = spill.on_disk(np.ones(5_000_000))
    assert values.sum() == 5_000_000
    before, end = mapped(), time.monotonic() + 30
    with memory_limited(1e-3):
        while mapped() > before - values.nbytes / 2 and time.monotonic() < end:
            time.sleep(0.01)
    assert mapped() < before - values.nbytes / 2


@pytest.mark.parametrize(
    ("free", "disk", "place"),
    [(9, 9, "in_memory"), (5, 9, "on_disk"), (5, 1, "in_memory"), (3, 1, "on_disk")],
)
def test_a_short_disk_is_used_only_where_nothing_else_fits(monkeypatch, free, disk, place):
    monkeypatch.setattr(spill, "available_memory", lambda: free * 1e9)
    monkeypatch.setattr(spill, "free_disk", lambda: disk * 1e9)
    assert spill.spill_for(4e9, 6e9) is getattr(spill, place)


def test_a_missing_folder_is_an_input_error_before_a_run(monkeypatch, tmp_path):
    monkeypatch.setattr(spill, "spill_folder", lambda: str(tmp_path / "gone"))
    with pytest.raises(InputError, match=r"gone: No such .* TMPDIR$"), spill.refusing_a_full_disk():
        spill.on_disk(np.ones(3))
