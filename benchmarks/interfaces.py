"""Times each way to call gridbend, as a whole process, on a small and a large real model."""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest.mock import patch

from measure import Run, Terms, measure, run_gridbend, run_highs
from problems import ROOT

_NETWORKS = "poland-mini", "etrago-de", "italy-5.nc"
_FILES = "25fv47.mps.gz", "genx-three-zones.mps.gz", "calliope-national-8760.lp.gz"
MODELS = {
    "function": _NETWORKS,
    "accessor": _NETWORKS,
    "command": _NETWORKS,
    "file": _FILES,
    "crossover": ("etrago-de", "europe-37.nc", "italy-5.nc"),
    "ranges": ("poland-mini", "italy-5-sector-351.nc"),
    "evaluate": ("poland-mini", "italy-5.nc"),
    "tree": ("poland-mini", "italy-5-sector-351.nc"),
}
WITH_PEER = {*_NETWORKS[:2], _FILES[0]}  # on the others, HiGHS takes minutes
_GROWTH = {"high": {"scale": {"demand": 1.1}}, "low": {}}
_TREE = {"format_version": 1, "stages": [{"years": 5}, {"years": 5, "branches": _GROWTH}]}
_LIMIT = 600.0


def call(interface: str, model: str, plan: str) -> dict[str, float]:
    """Do what a user's script does. Gives the seconds of the solver, and of the whole call."""
    import pypsa

    import gridbend

    n = pypsa.Network(model)
    began = time.monotonic()
    if interface == "optimize":
        status, solver = n.optimize()[1], n.model.solver_model.getRunTime()
    elif interface == "ranges":
        status, solver = _ranges(n)
    else:
        result = {
            "function": lambda: gridbend.solve(n),
            "accessor": lambda: n.gridbend() and n.gridbend.result,
            "crossover": lambda: gridbend.solve(n, crossover=True),
            "evaluate": lambda: gridbend.evaluate(n, plan).result,
            "tree": lambda: gridbend.solve_tree(gridbend.ScenarioTree(_TREE, n)),
        }[interface]()
        times, status = result.summary["times"], result.summary["details"].get("crossover")
        status, solver = status or result.status, times["solve"]
    figures = {"solve": solver, "call": time.monotonic() - began}
    figures |= {"crossover": times.get("crossover")} if interface == "crossover" else {}
    return {"status": str(status), "times": figures}


def _ranges(n: Any) -> tuple[str, float]:
    """The solves overlap, so their time runs from the first one's start to the last one's end."""
    from gridbend.api import near_optimal

    solve, spans = near_optimal.solve_problem, []

    def timed(*given: Any, **keywords: Any) -> Any:
        result = solve(*given, **keywords)
        spans.extend(time.monotonic() - back for back in (0, result.summary["times"]["solve"]))
        return result

    with patch.object(near_optimal, "solve_problem", timed):
        statuses = near_optimal.ranges(n, by="component").table["status"]
    return min(set(statuses) - {"optimal", "unbounded"}, default="optimal"), max(spans) - min(spans)


def run(interface: str, model: Path, folder: Path, cores: int) -> Run:
    out, terms = folder / interface / model.name, Terms(1e-6, cores, _LIMIT)
    plan = folder / "command" / model.name / "plan.csv"
    if interface == "evaluate" and not plan.exists():
        run("command", model, folder, cores)
    if interface in ("command", "file"):
        return run_gridbend("gridbend", model, out, terms)
    if interface == "highs":
        return run_highs({}, model, out, terms)
    out.mkdir(parents=True, exist_ok=True)
    return measure([sys.executable, __file__, "--call", interface, model, plan, out], out, _LIMIT)


def row(interface: str, model: Path, folder: Path, cores: int) -> dict[str, Any]:
    ours = run(interface, model, folder, cores)
    times, peer = ours.get("times", {}), {}
    if model.name in WITH_PEER and interface in ("function", "command", "file"):
        peer = run("optimize" if interface == "function" else "highs", model, folder, cores)
    return {
        "interface": interface,
        "model": model.name.partition(".")[0],
        "status": ours["status"],
        "solver": times.get("solve"),
        "of it crossover": times.get("crossover"),
        "call": times.get("call"),
        "process": ours["seconds"],
        "CPU": ours["cpu_seconds"],
        "peer's call": peer.get("times", {}).get("call"),
        "peer's process": peer.get("seconds"),
        "peer's CPU": peer.get("cpu_seconds"),
    }


def main() -> None:
    from tabulate import tabulate

    from gridbend._util.memory import available_cores
    from gridbend.ipm.warm_up import load_kernels

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("interfaces", nargs="*", help=f"of {', '.join(MODELS)}; all by default")
    parser.add_argument("--networks", type=Path, default=ROOT.parent / "shared", help="a folder")
    parser.add_argument("--model", action="append", help="another file's name, below that folder")
    given = parser.parse_args()
    if unknown := set(given.interfaces) - set(MODELS):
        parser.error(f"there is no interface {min(unknown)!r}")
    jobs = [(at, name) for at in given.interfaces or MODELS for name in given.model or MODELS[at]]
    files = {name: min(given.networks.rglob(name), default=None) for _, name in jobs}
    if missing := [name for name, file in files.items() if file is None]:
        parser.error(f"{given.networks} lacks {', '.join(missing)}")
    load_kernels()  # so that no run compiles them
    with tempfile.TemporaryDirectory() as folder:
        rows = [row(at, files[name], Path(folder), available_cores()) for at, name in jobs]
    print(tabulate(rows, "keys", "github", floatfmt=".2f"))
    sys.exit(any(each["status"] not in ("optimal", "vertex") for each in rows))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--call"]:
        Path(sys.argv[5], "summary.json").write_text(json.dumps(call(*sys.argv[2:5])))
    else:
        main()
