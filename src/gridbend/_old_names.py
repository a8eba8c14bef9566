"""The module names of version 0.1, which users' workflow folders and cases still import."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

_PAPERS = ("adaptive", "bees", "multifidelity", "nested", "regularised")
# A package brings its modules along. The longest old name that fits applies.
_MOVED = {
    **{name: f"_util.{name}" for name in ("errors", "exiting", "files", "text")},
    **{name: f"driver.{name}" for name in ("output", "result", "runner", "settings")},
    **{f"report.{paper}": f"study.papers.{paper}" for paper in _PAPERS},
    **{f"report.claims.{paper}": f"study.papers.{paper}.claims" for paper in _PAPERS},
    "cases": "study.cases",
    "report": "study.report",
    "report.claims": "study.papers",
    "report.claims.judging": "study.report.judging",
    "study.first_stage": "study.papers.adaptive.steps",
    "study.fixed_plan": "study.papers.regularised.steps",
    "study.layers": "study.config",
    "study.manifest": "study.retrieve",
    "study.period_plans": "study.papers.regularised.period_plans",
    "study.schema": "study.config",
    "tree": "inputs.tree",
    "tree.solving": "api.tree",
}
_RENAMED = {"gridbend.report.results": {"Run": "SavedRun"}}


def _new_name(name: str) -> str | None:
    for old in sorted(_MOVED, key=len, reverse=True):
        if f"{name}.".startswith(f"gridbend.{old}."):
            return name.replace(f"gridbend.{old}", f"gridbend.{_MOVED[old]}", 1)
    return None


class _OldNames:
    """Imports an old name as a module whose attributes are those of the new one."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if (new := _new_name(name)) is None or find_spec(new) is None:
            return None
        return ModuleSpec(name, self, loader_state=new, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        new = import_module(module.__spec__.loader_state)
        renamed = _RENAMED.get(module.__name__, {})
        vars(module)["__getattr__"] = lambda name: getattr(new, renamed.get(name) or name)


def install() -> None:
    # First, as a checkout can keep an empty folder of an old name, which would import too.
    sys.meta_path.insert(0, _OldNames())
