"""Runs one contender as a process of its own, and measures it from outside."""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any, NamedTuple

HERE = Path(__file__).parent
ALGORITHMS = ("hipo", "ipx", "simplex")
_GRACE = 45.0  # seconds beyond a limit, for reading, building and writing
_LOOPBACK = {"FI_TCP_IFACE": "lo", "FI_SOCKETS_IFACE": "lo", "UCX_TLS": "self"}  # for MPI
_OURS = {
    "gridbend": [],
    "one worker": ["--workers", 1],
    "floor": ["--method", "multicut", "--iteration-limit", 1],
}


class Terms(NamedTuple):
    gap: float
    cores: int
    limit: float  # seconds
    known_cost: float | None


def measure(contender: str, network: Path, out: Path, terms: Terms) -> dict[str, Any]:
    out.mkdir(parents=True, exist_ok=True)
    summary = out / "summary.json"
    summary.unlink(missing_ok=True)
    command = [str(part) for part in _command(contender, network, out, terms)]
    start = time.monotonic()
    with (out / "log").open("w") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log, env=os.environ | _LOOPBACK)
    watchdog = threading.Timer(terms.limit + _GRACE, process.kill)
    watchdog.start()
    try:
        _, _, usage = os.wait4(process.pid, 0)
    finally:
        watchdog.cancel()
    seconds = time.monotonic() - start
    if not summary.exists() and seconds < terms.limit:
        raise SystemExit(f"{contender} failed on {network.name}: see {out / 'log'}")
    found = json.loads(summary.read_text()) if summary.exists() else {"status": "time_limit"}
    return found | {
        "seconds": seconds,
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "memory_mb": usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
        "cores": terms.cores,
    }


def _command(contender: str, network: Path, out: Path, terms: Terms) -> list[object]:
    gap, cores, limit, known_cost = terms
    if contender in ALGORITHMS:
        return [sys.executable, HERE / "peer_pypsa.py", network, out, contender, gap, cores, limit]
    if contender == "mpi-sppy":
        return [sys.executable, HERE / "peer_mpi_sppy.py", network, out, gap, limit, known_cost]
    program = Path(sys.executable).with_name("gridbend")
    limits = ["--gap", gap, "--time-limit", limit, "--workers", cores]
    return [program, "solve", network, "--out", out, *limits, *_OURS[contender]]
