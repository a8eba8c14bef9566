"""What the rules' scripts share."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from gridbend._util.errors import InputError


@contextmanager
def plain_errors() -> Iterator[None]:
    """End the job with the message of an `InputError`, in place of a traceback."""
    try:
        yield
    except InputError as error:
        sys.exit(f"error: {error}")
