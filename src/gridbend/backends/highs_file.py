"""Has HiGHS read the text of an MPS or LP file."""

import re
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from gridbend._util.errors import InputError, some
from gridbend.backends.highs import Highs
from gridbend.core.clock import Clock
from gridbend.problem.program import Program

# After these warnings HiGHS goes on with another model than the file's.
# Those on a |value| are of coefficients up to 1e-12, which every solve drops.
_FAULT = re.compile(
    r"(?m)ERROR:(.*)|WARNING:(?!.*\|value)(.*(?:: ignored$|same name|with spaces).*)"
)


class Parsed(NamedTuple):
    program: Program
    columns: list[str]
    rows: list[str]
    constant: float


def parse(pieces: Iterable[str], suffix: str) -> Parsed:
    none = np.zeros(0)
    empty = Program(none, sparse.csr_array((0, 0)), none, none, none, none, none > 0)
    with TemporaryDirectory(prefix="gridbend-") as folder:
        file, log = Path(folder, f"model{suffix}"), Path(folder, "log")
        with file.open("w", encoding="utf-8", newline="\n") as stream:
            stream.writelines(pieces)
        options = {"log_to_console": False, "output_flag": True, "log_file": str(log)}
        solver = Highs(empty, Clock(), **options, large_matrix_value=np.inf)
        has_failed = solver.core.readModel(str(file)) == highspy.HighsStatus.kError
        solver.set(log_file="")  # which closes it
        fault = _FAULT.search(log.read_text("utf-8", "replace").replace(str(file), "the file"))
    if fault or has_failed:
        reason = (fault[1] or fault[2]).removesuffix(": ignored") if fault else "no reason given"
        raise InputError(f"HiGHS cannot read it as it stands: {' '.join(reason.split())}")
    model = solver.core.getModel()
    lp = model.lp_
    columns = lp.col_names_
    kinds = np.array([*map(int, lp.integrality_)] or np.zeros(lp.num_col_))
    if len(semi := np.flatnonzero(kinds > int(highspy.HighsVarType.kInteger))):
        names = some(repr(columns[at]) for at in semi)
        raise InputError(
            f"semi-continuous variables are not supported ({names}): write them with binaries"
        )
    # These give arrays, where the model's own fields give lists. An empty one has a spare value.
    core, height, width = solver.core, lp.num_row_, lp.num_col_
    *by_column, count = core.getCols(width, every := np.arange(width, dtype=np.int32))[2:]
    cost, lower, upper = (each[:width] for each in by_column)
    by_row = core.getRows(height, np.arange(height, dtype=np.int32))[2:4]
    row_lower, row_upper = (each[:height] for each in by_row)
    start, index, values = core.getColsEntries(width, every)[1:]
    matrix = _matrix(np.append(start[:width], count), index[:count], values[:count], height)
    hessian, squares = None, model.hessian_
    if any(squares.value_):
        triangle = _matrix(squares.start_, squares.index_, squares.value_, width)
        hessian = sparse.csr_array(triangle + sparse.tril(triangle, -1).T)
    program = Program(cost, matrix, row_lower, row_upper, lower, upper, kinds > 0, hessian)
    return Parsed(program, columns, lp.row_names_, lp.offset_)


def _matrix(start: Any, index: Any, values: Any, height: int) -> sparse.csr_array:
    by_column = np.asarray(values, float), np.asarray(index, np.int32), np.asarray(start, np.int32)
    matrix = sparse.csc_array(by_column, shape=(height, len(start) - 1)).tocsr()
    matrix.eliminate_zeros()
    return matrix
