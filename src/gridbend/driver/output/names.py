"""The files that a run may write to its folder."""

SUMMARY, TRACE, PLAN, NETWORK = "summary.json", "trace.csv", "plan.csv", "network.nc"
CHECKPOINT, SOLUTION, FAILED_BLOCK = "checkpoint.npz", "solution.npz", "failed-block.lp"
NODES, PAGE, VALUES = "nodes.csv", "report.html", "solution.sol"
OUTPUTS = (SUMMARY, TRACE, PLAN, NODES, PAGE, NETWORK, CHECKPOINT, SOLUTION, VALUES, FAILED_BLOCK)
