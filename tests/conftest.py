import gc
import logging
import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"

for noisy in ("pypsa", "linopy"):
    logging.getLogger(noisy).setLevel(logging.ERROR)


def pytest_collection_finish():
    # pandas and xarray make many short-lived objects; each full collection would scan all imports.
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)


def _folder(variable, default):
    folder = Path(os.environ.get(variable, default)).resolve()
    if not folder.is_dir():
        if os.environ.get("GRIDBEND_REQUIRE_DATA"):
            pytest.fail(f"{folder} is missing")
        pytest.skip(f"needs the folder that {variable} names")
    return folder


@pytest.fixture(scope="session")
def mirror():
    """The mirror of the regional data."""
    return _folder("GRIDBEND_MIRROR", SHARED / "data")


@pytest.fixture(scope="session")
def example_networks():
    """PyPSA networks with known optima."""
    return _folder("GRIDBEND_NETWORKS", SHARED / "networks")
