"""Has PyPSA write a network's linopy model."""

import gc
from collections.abc import Callable
from typing import Any

import linopy
import pypsa

from gridbend._util.errors import InputError
from gridbend._util.process_wide import fewer_collections
from gridbend.compile.cycles import repeatable_cycles
from gridbend.compile.extensions import apply_extensions
from gridbend.inputs.any_pypsa import has_pypsa
from gridbend.inputs.compat import model_snapshots

ExtraFunctionality = Callable[[pypsa.Network, Any], Any]


def build_model(
    n: pypsa.Network,
    options: dict[str, Any],
    extra_functionality: ExtraFunctionality | None = None,
    source: str | None = None,
) -> linopy.Model:
    """Build `n.model`, with the network's extensions and the user's own constraints."""
    try:
        # As `n.optimize()` does, where `check_network` has not. `create_model` would only warn.
        if has_pypsa((1, 0)) and not has_pypsa() and options.get("consistency_check", True):
            n.consistency_check(strict=["unknown_buses"])
            options = options | {"consistency_check": False}
        with repeatable_cycles(), fewer_collections():
            model = n.optimize.create_model(**options)
    except (ValueError, KeyError, TypeError, NotImplementedError) as error:
        where = f"{source}: " if source else ""
        raise InputError(f"{where}PyPSA cannot build the model: {error}") from error
    apply_extensions(n)
    if extra_functionality is not None:
        extra_functionality(n, model_snapshots(n))
    return model


def free_model(n: pypsa.Network) -> None:
    del n.model
    gc.collect()  # a model and its parts refer to each other
