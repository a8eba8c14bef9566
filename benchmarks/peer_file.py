"""HiGHS on an MPS or LP file: peer_file.py FILE OUT OPTIONS, with the options as JSON."""

import json
import sys
from pathlib import Path
from typing import Any

import highspy


def summary_of(highs: highspy.Highs, status: str, seconds: float) -> dict[str, Any]:
    info = highs.getInfo()
    return {
        "status": status,
        "iterations": max(info.ipm_iteration_count, info.simplex_iteration_count),
        "times": {"solve": seconds},
        "max_violation": info.max_primal_infeasibility,
    }


def main() -> None:
    file, out, options = sys.argv[1], Path(sys.argv[2]), json.loads(sys.argv[3])
    out.mkdir(exist_ok=True)
    highs = highspy.Highs()
    highs.readModel(file)
    for name, value in options.items():
        highs.setOptionValue(name, value)
    before = highs.getRunTime()
    highs.run()
    is_stopped = highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit
    status = "time_limit" if is_stopped else highs.modelStatusToString(highs.getModelStatus())
    summary = summary_of(highs, status.lower(), highs.getRunTime() - before)
    if highs.getSolution().value_valid:
        summary["objective"] = highs.getInfo().objective_function_value
        highs.writeSolution(str(out / "solution.sol"), 0)
    (out / "summary.json").write_text(json.dumps(summary))


if __name__ == "__main__":
    main()
