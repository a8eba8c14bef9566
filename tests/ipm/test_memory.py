"""The interior point where memory is short: blocks on disk, a full disk, and a refusal."""

import errno
import io
import tempfile
import weakref

import numpy as np
import pytest
from random_problems import random_problem, scipy_optimum, solve

from gridbend._util.memory import has_memory_limit
from gridbend.core import spill
from gridbend.core.run import Run
from gridbend.driver.output.folder import open_folder
from gridbend.driver.runner import solve_problem
from gridbend.driver.settings import Settings
from gridbend.ipm import warm_up
from gridbend.ipm.incumbent import Incumbent
from gridbend.ipm.runtime import block_group, blocks, memory
from gridbend.methods import barrier

PROBLEM = random_problem(0, steps=96)


@pytest.fixture
def free_memory(monkeypatch, tmp_path, tune):
    warm_up.load_kernels()
    tune(block_vertices=4)
    monkeypatch.setattr(spill, "spill_folder", lambda: str(tmp_path))
    return lambda free: monkeypatch.setattr(block_group, "free_for", lambda _: free)


def in_blocks(name="barrier", folder=None, **settings):
    return solve(PROBLEM, name, folder, block_length=4, workers=1, **settings)


def least_memory(monkeypatch):
    fits, allocate = [], block_group.BlockGroup.allocate

    def watched(*given):
        fits.extend(found := allocate(*given))
        return found

    monkeypatch.setattr(block_group.BlockGroup, "allocate", watched)
    return in_blocks(), fits[0].needed


@pytest.mark.parametrize("own_file", [2000, spill.OWN_FILE])
def test_blocks_on_disk_give_the_same_iterations(free_memory, monkeypatch, tmp_path, own_file):
    monkeypatch.setattr(spill, "OWN_FILE", own_file)
    usual, needed = least_memory(monkeypatch)
    on_disk = []
    for free in (needed, int(1.5 * needed)):
        free_memory(free)
        result = in_blocks()
        assert result.trace.estimate.equals(usual.trace.estimate)
        on_disk.append(result.summary["details"]["barrier"]["bytes_on_disk"])
    assert on_disk[0] > on_disk[1] > usual.summary["details"]["barrier"]["bytes_on_disk"] == 0
    assert not any(tmp_path.iterdir())


def test_the_border_goes_to_disk_last(free_memory, monkeypatch):
    _, needed = least_memory(monkeypatch)
    on_disk, release = [], blocks.Blocks.release

    def watched(held):
        on_disk.append(spill._map_of(held.border.point.x) is not None)
        release(held)

    monkeypatch.setattr(blocks.Blocks, "release", watched)
    for free in (needed, 2 * needed):
        free_memory(free)
        assert in_blocks().summary["details"]["barrier"]["bytes_on_disk"] > 0
    assert on_disk == [True, False]


@pytest.mark.parametrize("iteration_limit", [3, 600])
def test_a_result_is_written_within_the_limit_and_without_the_blocks(
    free_memory, monkeypatch, iteration_limit
):
    made, seen, allocate = [], [], block_group.BlockGroup.allocate

    def watched(group, reserve):
        made.append(weakref.ref(group))
        return allocate(group, reserve)

    monkeypatch.setattr(block_group.BlockGroup, "allocate", watched)
    settings = Settings(method="barrier", iteration_limit=iteration_limit, memory_limit=1e6)
    solve_problem(
        PROBLEM, settings, deliver=lambda *_: seen.append((has_memory_limit(), made[0]()))
    )
    assert seen == [(True, None)]


def test_a_checkpoint_on_disk_resumes_to_the_same_iterations(free_memory, monkeypatch, tmp_path):
    traces = []
    for place in (spill.in_memory, spill.on_disk):
        monkeypatch.setattr(memory, "spill_for", lambda *_, chosen=place: chosen)
        for resume, limit in ((False, 6), (True, 600)):
            with open_folder(tmp_path / place.__name__, resume) as folder:
                result = in_blocks(folder=folder, iteration_limit=limit)
        assert (result.status, result.summary["details"]["barrier"]["starts"]) == ("optimal", 0)
        traces.append(result.trace.estimate)
    assert traces[0].equals(traces[1])


@pytest.mark.parametrize(("place", "checks"), [(spill.in_memory, 1), (spill.on_disk, 0)])
def test_an_interrupt_leaves_short_memory_to_the_checkpoint(
    free_memory, monkeypatch, place, checks
):
    monkeypatch.setattr(memory, "spill_for", lambda *_: place)
    made = []
    monkeypatch.setattr(Incumbent, "check", lambda *_: made.append(1))
    monkeypatch.setattr(
        Run, "record", lambda run, *_, **__: setattr(run.clock, "interrupted", True)
    )
    assert (in_blocks().status, len(made)) == ("interrupted", checks)


def test_a_set_up_on_disk_gives_the_same_iterations(free_memory, monkeypatch, tmp_path):
    usual = in_blocks()
    monkeypatch.setattr(memory, "spill_for", lambda *_: spill.on_disk)
    files, make = [], tempfile.TemporaryFile
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **how: files.append(1) or make(**how))
    assert in_blocks().trace.estimate.equals(usual.trace.estimate)
    assert len(files) > 3 * usual.summary["details"]["barrier"]["blocks"]


def test_factors_that_the_disk_cannot_take_are_recomputed(free_memory, monkeypatch):
    usual, needed = least_memory(monkeypatch)
    free_memory(needed)
    figures = in_blocks().summary["details"]["barrier"]
    assert figures["blocks_without_factor"] == 0
    for share in np.linspace(1.25, 0.5, 40):
        monkeypatch.setattr(block_group, "free_disk", lambda s=share: s * figures["bytes_on_disk"])
        if in_blocks(iteration_limit=1).summary["details"]["barrier"]["blocks_without_factor"]:
            break
    result = in_blocks()
    assert 0 < result.summary["details"]["barrier"]["blocks_without_factor"] < figures["blocks"]
    assert result.trace.estimate.equals(usual.trace.estimate)

    monkeypatch.setattr(block_group, "free_disk", lambda: 0)
    assert "GB more; make room or set TMPDIR" in in_blocks().message


def test_a_full_disk_is_named_and_the_checkpoint_survives(free_memory, monkeypatch, tmp_path):
    class FullDisk(io.BytesIO):
        def flush(self):
            raise OSError(errno.ENOSPC, "No space left on device")

    usual, needed = least_memory(monkeypatch)
    with open_folder(tmp_path / "out", False) as folder:
        in_blocks(folder=folder, iteration_limit=6)
    with monkeypatch.context() as patch, open_folder(tmp_path / "out", True) as folder:
        patch.setattr(tempfile, "TemporaryFile", lambda **_: FullDisk())
        patch.setattr(block_group, "free_for", lambda _: needed)
        stopped = in_blocks(folder=folder)
    assert stopped.status == "interrupted"
    assert f"{tmp_path}: No space left on device" in stopped.message
    with open_folder(tmp_path / "out", True) as folder:
        resumed = in_blocks(folder=folder)
    assert (resumed.status, resumed.summary["details"]["barrier"]["starts"]) == ("optimal", 0)
    assert resumed.objective == pytest.approx(usual.objective, rel=1e-5)


def test_what_fits_no_method_is_refused_before_presolve(monkeypatch):
    monkeypatch.setattr(memory, "TRIFLE", 0)
    monkeypatch.setattr(barrier, "solve_continuous", None)
    result = solve(PROBLEM, "auto", block_length=4, memory_limit=1e-3)
    assert (result.status, result.summary["details"]["chosen"]) == ("stalled", ["barrier"])
    assert "GB more memory, but 0.00 GB is free (this step takes a memory limit" in result.message


def test_a_factor_too_large_is_refused_or_left_to_the_cuts(free_memory):
    free_memory(0)
    assert "GB more memory" in in_blocks().message
    assert "GB more memory" in in_blocks("auto", memory_limit=1e6).message
    result = in_blocks("auto")
    assert (result.status, result.summary["details"]["chosen"][-1]) == ("optimal", "level")
    assert result.objective == pytest.approx(scipy_optimum(PROBLEM.program), rel=2e-5)
