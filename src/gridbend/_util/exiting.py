"""Ends a process whose results are written."""

import os
import sys
import threading
from typing import NoReturn

SOLVING_THREAD = "gridbend method"


def exit_now(code: int) -> NoReturn:
    """Exit even if a solver call has outlasted its run. Python would wait for its thread."""
    if any(thread.name == SOLVING_THREAD for thread in threading.enumerate()):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    sys.exit(code)
