import logging
import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"

for noisy in ("pypsa", "linopy"):
    logging.getLogger(noisy).setLevel(logging.ERROR)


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
