"""Runs gridbend, HiGHS and SCIP on integer models, one at a time, and compares their bounds.

Each gets the same matrix, and its time counts from the start of its solve.
"""

import argparse
import csv
import math
import os
import sys
from pathlib import Path
from typing import NamedTuple

from measure import HERE, MODEL_FILES, Terms, measure, run_gridbend
from run import find_network

from gridbend.backends import Backend
from gridbend.compile.network import compile_network
from gridbend.core.clock import Clock
from gridbend.core.trace import relative_gap
from gridbend.inputs.network import read_network

PEERS = ("highs", "scip")
SHARES = (0.1, 0.3, 1.0)  # of gridbend's time, at which the solutions are compared
_SHORTEST = 10.0  # seconds that a peer gets
_GRACE = 20.0  # seconds beyond a peer's limit, for reading and for a late end


class Model(NamedTuple):
    gap: float
    limit: float  # seconds for gridbend
    is_quick: bool = True


MODELS = {
    "etrago-market": Model(1e-3, 120),
    "commitment-36": Model(1e-3, 120),
    "italy-5-modular": Model(1e-3, 120),
    "tulipa-eu-investment-168-integer": Model(1e-3, 120),
    "genx-three-zones-integer": Model(1e-3, 120),
    "rts-commitment-1w": Model(1e-2, 120),
    "rts-commitment-52w": Model(1e-2, 900, is_quick=False),
    "nem-central": Model(1e-3, 600, is_quick=False),
}
_QUICK_LIMIT = 25.0  # seconds for anyone


class Bounds(NamedTuple):
    time: float
    lower: float
    upper: float


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("models", nargs="*", help=f"{', '.join(MODELS)}; or another name in --networks")
    add("--networks", type=Path, action="append", default=[], help="a folder with given models")
    add("--out", type=Path, default=Path("results/bench-integers"))
    add("--cores", type=int, default=os.cpu_count())
    add("--patience", type=float, default=5.0, help="a peer's limit, in multiples of our time")
    add("--quick", action="store_true", help=f"the smaller models, for {_QUICK_LIMIT:g} s at most")
    add("--no-peers", action="store_true", help="run only gridbend")
    return parser.parse_args()


def main() -> None:
    given, lines = _arguments(), []
    names = given.models or [n for n, model in MODELS.items() if model.is_quick or not given.quick]
    most = _QUICK_LIMIT if given.quick else math.inf
    for name in names:
        if (path := find_network(name, given.networks, given.out)) is None:
            print(f"{name} is left out: give its folder with --networks")
            continue
        model, out = MODELS.get(name, Model(1e-3, 600)), given.out / name
        terms = Terms(model.gap, given.cores, min(model.limit, most))
        if not (ours := _run_ours(path, out / "gridbend", terms)):
            print(f"{name} failed: see {out / 'gridbend.log'}")
            continue
        runs, limit = {"gridbend": ours}, min(max(given.patience * ours[-1].time, _SHORTEST), most)
        for peer in () if given.no_peers else PEERS:
            runs[peer] = _run_peer(
                peer, _as_mps(path, out), out / peer, terms._replace(limit=limit)
            )
        lines += (new := [line(name, who, runs[who], model.gap, ours) for who in runs])
        print("\n".join(new), flush=True)
    costs = " | ".join(f"cost at {share:.0%}" for share in SHARES)
    head = f"| model | solver | first solution (s) | 1% (s) | target (s) | last gap | {costs} |"
    table = "\n".join([head, "|---" * (6 + len(SHARES)) + "|", *lines])
    print(f"\n{table}\n\nCosts are above gridbend's last bound, at shares of gridbend's time.")
    if not lines:
        sys.exit(1)
    (given.out / "table.md").write_text(table + "\n")


def line(name: str, who: str, run: list[Bounds], gap: float, ours: list[Bounds]) -> str:
    def first(wanted: float) -> str:
        times = [at.time for at in run if relative_gap(at.upper, at.lower) <= wanted]
        return f"{times[0]:.1f}" if times else f"over {run[-1].time:.0f}"

    def percent(share: float) -> str:
        return f"{share:.3%}" if math.isfinite(share) else "-"

    if not run:
        return f"| {name} | {who} | no answer |"
    found = next((f"{at.time:.1f}" for at in run if at.upper < math.inf), "none")
    cells = [name, who, found, first(1e-2), first(gap)]
    cells.append(percent(relative_gap(run[-1].upper, run[-1].lower)))
    for share in SHARES:
        cost = min((at.upper for at in run if at.time <= share * ours[-1].time), default=math.inf)
        cells.append(percent(relative_gap(cost, ours[-1].lower, over="lower")))
    return f"| {' | '.join(cells)} |"


def _run_ours(path: Path, out: Path, terms: Terms) -> list[Bounds]:
    if run_gridbend("gridbend", path, out, terms)["status"] == "failed":
        return []
    with (out / "trace.csv").open(encoding="utf-8") as file:
        return [
            Bounds(
                float(r["time"]),
                float(r["lower_bound"] or "-inf"),
                float(r["upper_bound"] or "inf"),
            )
            for r in csv.DictReader(file)
        ]


def _as_mps(path: Path, out: Path) -> Path:
    if path.name.endswith(MODEL_FILES):
        return path
    if (
        not (written := out / "model.mps").exists()
        or written.stat().st_mtime < path.stat().st_mtime
    ):
        Backend(Clock()).load(compile_network(read_network(path)).problem.program).write(written)
    return written


def _run_peer(peer: str, model: Path, out: Path, terms: Terms) -> list[Bounds]:
    command = [sys.executable, HERE / "peer_integer.py", peer, model, out]
    command += [terms.gap, terms.limit, terms.cores]
    run = measure(command, out, 1.5 * terms.limit + _GRACE)
    return [Bounds(*row) for row in run.get("bounds", [])]


if __name__ == "__main__":
    main()
