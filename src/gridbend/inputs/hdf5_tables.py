"""A program that hands back the tables of an HDF5 file, and runs no code that the file holds.

PyTables unpickles a node's attributes as it opens the node, and has no switch against that. An
audit hook stops a pickle from calling anything. It cannot be removed, so this is its own process.
"""

import pickle
import pickletools
import sys
from typing import Any

import pandas as pd
import tables

from gridbend._util.errors import InputError
from gridbend._util.memory import require_memory

# For a column of times in UTC. All else that pandas pickles for PyPSA is lists, text and numbers.
_HARMLESS = (("datetime", "timezone"), ("datetime", "timedelta"))


def _read_tables(path: str) -> dict[str, Any]:
    try:
        store = pd.HDFStore(path, "r")
    except RuntimeError:  # its message is a trace through the HDF5 library
        raise InputError("not an HDF5 file, or one that is cut short") from None
    with store:
        if "/buses" not in store:
            raise InputError("holds no buses, so it is not a PyPSA network in HDF5")
        leaves = store.root._f_walknodes("Leaf")  # public in PyTables, despite its name
        require_memory(3 * sum(int(leaf.size_in_memory) for leaf in leaves), "reading it")
        return {
            key: _json_text(store, key) if key in ("/meta", "/crs") else store[key] for key in store
        }


def _json_text(store: pd.HDFStore, key: str) -> list[str]:
    """PyPSA saves these as a pickled array of one text, which is picked out of the raw bytes."""
    values = store.get_node(f"{key}/values")
    values.atom = tables.VLStringAtom()
    texts = [word for _, word, _ in pickletools.genops(values[0]) if isinstance(word, str)]
    return [text for text in texts if text.startswith("{")]


def _stop_at_code(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "pickle.find_class" and arguments not in _HARMLESS:
        # An exit, as PyTables would swallow an exception.
        sys.exit(
            f"reading it would run Python code that it holds ({'.'.join(arguments)!r}); "
            "if you trust it, open it with PyPSA and save it as netCDF"
        )


if __name__ == "__main__":
    sys.addaudithook(_stop_at_code)
    try:
        pickle.dump(_read_tables(sys.argv[1]), sys.stdout.buffer)
    except InputError as error:
        sys.exit(str(error))
