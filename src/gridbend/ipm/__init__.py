"""The structured interior point method. Start reading at `method.solve`.

Importing this package does not import Numba, which takes a moment.
"""

from gridbend._util.memory import limit_needed
from gridbend.core.clock import Stop


class Suspected(Stop):
    """The steps or presolve suggest this status. `diagnosis.py` proves it or rules it out."""


class TooLarge(Stop):
    """The solve would not fit into the free memory, even with every block on disk."""

    def __init__(self, needed: int, free: int, where: str = "") -> None:
        super().__init__(
            "stalled",
            f"the interior point method needs at least {needed / 1e9:,.2f} GB more memory{where}, "
            f"but {free / 1e9:,.2f} GB is free{'' if where else limit_needed(needed)}",
        )
