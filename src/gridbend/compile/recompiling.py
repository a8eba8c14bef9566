"""Compiles one network after another, and has PyPSA write again no more than has changed.

PyPSA ends a model with its global constraints and its objective, and no earlier step reads the
costs, the carriers' table or the global constraints. Where only those differ from the last
network, PyPSA repeats these last steps on the last model.
"""

from typing import Any

import pypsa

from gridbend.compile.building import ExtraFunctionality
from gridbend.compile.linopy_model import Compiled
from gridbend.compile.model_options import model_options
from gridbend.compile.network import compile_built, compile_network
from gridbend.compile.reading import CONSTANT
from gridbend.inputs import compat
from gridbend.inputs.any_pypsa import has_pypsa, series_of, static_of
from gridbend.inputs.checks import check_network
from gridbend.inputs.fingerprint import COSTS, LIMITS, Fingerprint, curves_of

_UNREAD = (1, 5)  # the first PyPSA for which nobody has checked which step reads what
_LAST_ROWS = ("GlobalConstraint-", "Bus-nom_", "Carrier-growth_limit", "CVaR-")


class Recompiler:
    def __init__(self, extra_functionality: ExtraFunctionality | None = None) -> None:
        self._extra = extra_functionality
        self._last: tuple[pypsa.Network, Fingerprint] | None = None

    def compile(
        self, n: pypsa.Network, mark: Fingerprint, options: dict[str, Any]
    ) -> tuple[pypsa.Network, Compiled]:
        """Give a network that equals `n` and holds the model, until the next call changes it.

        Networks that differ only in their costs and limits must come with the same `options`.
        """
        if (built := self._rewritten(n, mark, options)) is not None:
            self._last = built, mark
            return built, compile_built(built)
        compiled = compile_network(n, self._extra, **options)
        self._last = (n, mark) if self._ends_as_pypsas(n) else None
        return n, compiled

    def _rewritten(
        self, n: pypsa.Network, mark: Fingerprint, given: dict[str, Any]
    ) -> pypsa.Network | None:
        last, self._last = self._last, None  # so that one model is held at a time
        if last is None or last[1].rest != mark.rest or compat.stored_model(last[0]) is None:
            return None
        built, options = last[0], model_options(n, given)
        check_network(n, None, options.get("snapshots"))
        _take_costs_and_limits(built, n)
        try:
            _write_last_steps(built, last[1].costs != mark.costs, options)
        except (ValueError, KeyError, TypeError, NotImplementedError):
            return None  # a whole build names the cause
        return built

    def _ends_as_pypsas(self, n: pypsa.Network) -> bool:
        """A user's function or an extension may read anything, and curves add variables late."""
        return (
            has_pypsa()
            and not has_pypsa(_UNREAD)
            and self._extra is None
            and not n.meta.get("gridbend", {}).get("extensions")
            and not any(curves_of(n, kind) for kind in n.all_components)
        )


def _write_last_steps(n: pypsa.Network, has_new_costs: bool, options: dict[str, Any]) -> None:
    model = n.model
    model.remove_constraints([name for name in model.constraints if name.startswith(_LAST_ROWS)])
    compat.define_global_constraints(n)
    if has_new_costs or n.has_risk_preference:  # whose rows come with the objective
        if CONSTANT in model.variables:
            model.variables.remove(CONSTANT)
        compat.define_objective(n, options["include_objective_constant"])


def _take_costs_and_limits(built: pypsa.Network, n: pypsa.Network) -> None:
    for kind in n.all_components:
        static, series = static_of(n, kind), series_of(n, kind)
        if kind in LIMITS:
            built.c[kind].static = static
            continue
        for name in COSTS:
            if name in static and not static.empty:
                static_of(built, kind)[name] = static[name]
            if name in series:
                series_of(built, kind)[name] = series[name]
