"""Times gridbend and its peers, one process at a time, and writes a table.

Measurements are kept in the output folder, so a second call runs only what is missing.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from measure import ALGORITHMS, HERE, Terms, measure
from table import Results, is_finished, write_table


class Problem(NamedTuple):
    others: tuple[str, ...] = ALGORITHMS  # the contenders besides gridbend
    made: bool = False  # by problems.py
    patience: float = 30.0  # a peer's limit, in multiples of gridbend's time
    gap: float = 1e-3


PROBLEMS = {
    "ac-dc-meshed": Problem(),
    "storage-hvdc": Problem(),
    "stochastic-network": Problem(),
    "model-energy": Problem(),
    "rts-zonal-52w": Problem(("one worker", "floor", *ALGORITHMS)),
    "rts-nodal-13w": Problem(("one worker", *ALGORITHMS)),
    "two-stage-20": Problem(("mpi-sppy", *ALGORITHMS), made=True, patience=21),
    "zonal-tight": Problem(("hipo",), made=True, patience=10),
    "zonal-grown": Problem(("hipo",), made=True, patience=10),
    "nodal-varied": Problem(("hipo",), made=True, patience=2),
    "zonal-874h": Problem((), made=True),
    "two-stage-5": Problem((), made=True),
    "two-stage-50": Problem((), made=True),
    "nem-central": Problem((), gap=1e-2),
}
_OUR_LIMIT = 1800.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=[*PROBLEMS], help=", ".join(PROBLEMS))
    parser.add_argument("--networks", type=Path, required=True, help="the folder of given files")
    parser.add_argument("--out", type=Path, default=Path("results/bench"))
    parser.add_argument("--cores", type=int, default=os.cpu_count())
    parser.add_argument("--skip", nargs="*", default=[], help="contenders to leave out")
    given = parser.parse_args()
    if unknown := set(given.problems) - PROBLEMS.keys():
        parser.error(f"no such problem: {', '.join(sorted(unknown))}")

    store = given.out / "measurements.json"
    results: Results = json.loads(store.read_text()) if store.exists() else {}
    given.out.mkdir(parents=True, exist_ok=True)
    for name in given.problems:
        problem, found = PROBLEMS[name], results.setdefault(name, {})
        if (network := _network(name, given.networks, given.out)) is None:
            print(f"{name}: left out, as its network is not in {given.networks}")
            continue
        for contender in ("gridbend", *problem.others):
            if contender in found or contender in set(given.skip) - {"gridbend"}:
                continue
            known = found.get("gridbend", {}).get("objective")
            terms = Terms(problem.gap, given.cores, _limit(contender, problem, found), known)
            found[contender] = measure(contender, network, given.out / name / contender, terms)
            store.write_text(json.dumps(results, indent=1))
            print(f"{name}, {contender}: {found[contender]['seconds']:.1f} s", flush=True)
    print(write_table(results, given.out / "table.md"))


def _network(name: str, networks: Path, out: Path) -> Path | None:
    if not PROBLEMS[name].made:
        places = (networks / f"{name}.nc", Path(f"resources/networks/paper/{name}.nc"))
        return next((path for path in places if path.exists()), None)
    made = out / f"{name}.nc"
    if not made.exists() and any(networks.glob("rts-*.nc")):
        subprocess.run(
            [sys.executable, "-W", "ignore", HERE / "problems.py", networks, made], check=True
        )
    return made if made.exists() else None


def _limit(contender: str, problem: Problem, found: dict[str, dict]) -> float:
    """HiGHS's algorithms race: each stops once it has lost to an earlier one."""
    if contender not in (*ALGORITHMS, "mpi-sppy"):
        return _OUR_LIMIT
    rivals = [found[name] for name in ALGORITHMS if name in found and contender in ALGORITHMS]
    times = [run["times"]["solve"] for run in rivals if is_finished(run)]
    return min([problem.patience * found["gridbend"]["seconds"], *(max(t, 5.0) for t in times)])


if __name__ == "__main__":
    main()
