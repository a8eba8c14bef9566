"""HiGHS, held directly."""

from typing import Any, Literal

import highspy
import numpy as np
from highspy import HighsBasisStatus, HighsModelStatus

from gridbend.core.clock import Clock
from gridbend.problem.program import Floats, Mask, Program

Verdict = Literal["optimal", "infeasible", "unbounded", "infeasible or unbounded", "failed"]

_VERDICTS: dict[HighsModelStatus, Verdict] = {
    HighsModelStatus.kOptimal: "optimal",
    HighsModelStatus.kModelEmpty: "optimal",
    HighsModelStatus.kInfeasible: "infeasible",
    HighsModelStatus.kUnbounded: "unbounded",
    HighsModelStatus.kUnboundedOrInfeasible: "infeasible or unbounded",
}
# Below this many entries a simplex solve ends within moments, and a callback per pivot is a cost.
_WATCH_PIVOTS_FROM = 100_000
# What to try, from scratch, after a solve fails.
RETRIES: tuple[dict[str, Any], ...] = (
    {"solver": "simplex", "presolve": "off", "simplex_scale_strategy": 2},
    {"solver": "ipx", "run_crossover": "on"},
)


class _Silent(highspy.Highs):
    def enableCallbacks(self) -> None:
        # highspy calls this while it constructs, and HiGHS then prints its banner.
        self.setOptionValue("output_flag", False)
        super().enableCallbacks()


class Highs:
    """One live instance. It keeps its basis between solves."""

    def __init__(self, program: Program, clock: Clock, **options: Any) -> None:
        self.clock = clock
        self.core: Any = _Silent()  # highspy's type stubs lack methods that it has
        self.set(**{"threads": 1, "small_matrix_value": 1e-12} | options)
        matrix = program.matrix
        status = self.core.passModel(
            matrix.shape[1],
            matrix.shape[0],
            matrix.nnz,
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            program.cost,
            program.lower,
            program.upper,
            program.row_lower,
            program.row_upper,
            matrix.indptr.astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
            program.integer.astype(np.int32),
        )
        self.accepted = status != highspy.HighsStatus.kError

        def watch(event: Any) -> None:  # holds the clock alone: a cycle would keep HiGHS alive
            if clock.interrupted:
                event.interrupt()

        self.core.cbIpmInterrupt.subscribe(watch)
        self.core.cbMipInterrupt.subscribe(watch)
        if matrix.nnz >= _WATCH_PIVOTS_FROM:
            self.core.cbSimplexInterrupt.subscribe(watch)
        self._is_mip = bool(program.integer.any())

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            if self.core.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS refuses the option {name}={value}")

    def run(self) -> Verdict:
        """Solve once. Raises `Stop` when time is up or the user interrupts."""
        self.clock.check()
        # For an LP, HiGHS holds its limit against the time of all runs so far.
        spent = 0.0 if self._is_mip else self.core.getRunTime()
        self.set(time_limit=spent + self.clock.remaining)
        if self.core.run() == highspy.HighsStatus.kError and not self._has_status():
            # HiGHS keeps one pool for each calling thread, and refuses to run on another size.
            self.core.resetGlobalScheduler(True)
            self.core.run()
        status = self.core.getModelStatus()
        if status in (HighsModelStatus.kTimeLimit, HighsModelStatus.kInterrupt):
            raise self.clock.reason()
        return _VERDICTS.get(status, "failed") if self.accepted else "failed"

    def _has_status(self) -> bool:
        return self.core.getModelStatus() != HighsModelStatus.kNotset

    def run_cold(self, options: dict[str, Any]) -> Verdict:
        """Solve from scratch under other options, and put the usual ones back."""
        usual = {name: self.core.getOptionValue(name)[1] for name in options}
        self.core.clearSolver()
        self.set(**options)
        try:
            return self.run()
        finally:
            self.set(**usual)

    def solve(self) -> Verdict:
        """Solve, and try again where HiGHS gives no clear answer."""
        verdict = self.run()
        for options in RETRIES:
            if verdict in ("failed", "infeasible or unbounded"):
                verdict = self.run_cold(options)
        return verdict

    def solve_warm(self) -> Verdict:
        """As `solve`, from a basis, which can make a feasible program look infeasible."""
        verdict = self.solve()
        return self.run_cold({"presolve": "on"}) if verdict == "infeasible" else verdict

    def has_solution(self) -> bool:
        return bool(self.core.getSolution().value_valid)

    def primal(self) -> Floats:
        return floats(self.core.getSolution().col_value)

    def duals(self) -> Floats:
        return floats(self.core.getSolution().row_dual)

    def basis(self) -> tuple[Mask, Mask] | None:
        """Which columns and which rows are basic."""
        if not self.core.getInfo().basis_validity:
            return None
        basic = self.core.getBasicVariables()[1]
        columns, rows = np.zeros(self.core.getNumCol(), bool), np.zeros(len(basic), bool)
        columns[basic[basic >= 0]] = rows[-1 - basic[basic < 0]] = True
        return columns, rows

    def suggest_basis(self, columns: Mask, rows: Mask) -> None:
        """It need not be a basis: HiGHS drops and adds members until it is one."""
        kinds = np.array([HighsBasisStatus.kNonbasic, HighsBasisStatus.kBasic], object)
        basis = highspy.HighsBasis()
        basis.col_status = kinds[columns.astype(int)].tolist()
        basis.row_status = kinds[rows.astype(int)].tolist()
        basis.alien = True
        self.core.setBasis(basis)

    def dual_bound(self) -> float:
        """What an integer search has proved."""
        info = self.core.getInfo()
        return info.mip_dual_bound if info.valid and info.mip_node_count >= 0 else -np.inf


def floats(values: list[float]) -> Floats:
    return np.fromiter(values, float, len(values))
