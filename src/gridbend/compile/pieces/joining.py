"""Joins pieces into the program that one model over the whole horizon gives."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pypsa
from scipy import sparse

from gridbend._util.matrices import vstack
from gridbend.compile.bounds import PlainLimits, absorb_limits
from gridbend.compile.building import ExtraFunctionality
from gridbend.compile.pieces.additions import with_additions
from gridbend.compile.pieces.layout import Groups, Layout
from gridbend.compile.pieces.piece import (
    DECLARED,
    LABELS,
    Arrays,
    Piece,
    agree,
    cut_piece,
    extract,
    read_window,
)
from gridbend.compile.pieces.windows import Indivisible, Window
from gridbend.compile.reading import Reading
from gridbend.core.spill import Spill, in_memory
from gridbend.problem.labels import Labels
from gridbend.problem.program import Floats, Ints, Program
from gridbend.problem.singleton_rows import Side

_NO_SNAPSHOT = range(-1, 0)
Sides = tuple[list[Side], list[Side]]  # of each piece: rows that became lower bounds, and upper


def read_in_pieces(
    n: pypsa.Network,
    options: dict[str, Any],
    snapshots: pd.Index,
    windows: list[Window],
    extra_functionality: ExtraFunctionality | None = None,
    spill: Spill = in_memory,
) -> tuple[Reading, PlainLimits, Layout]:
    """Read the program, its plain limits as bounds. The layout's keys stand for labels."""
    layout = Layout(Groups(snapshots), Groups(snapshots))
    pieces: list[Piece] = []
    expected: dict[range, list[np.ndarray]] = {}
    for window in windows:
        reading = read_window(n, options, window, layout)
        for steps, parts in expected.items():
            if not agree(parts, extract(reading, steps)):
                what = f"snapshot {snapshots[steps.start]}" if steps.start >= 0 else "planning"
                raise Indivisible(f"pieces disagree on the variables or constraints of {what}")
        ahead = range(window.home.stop, window.home.stop + window.overlap)
        expected = {steps: extract(reading, steps) for steps in (_NO_SNAPSHOT, ahead)}
        pieces.append(spill(cut_piece(reading, window.home, extra_functionality is not None)))
        constant = reading.constant
        del reading  # before the next model is built
    reading, declared, sides = _join(pieces, layout, constant, spill)
    if extra_functionality is not None:
        reading = spill(with_additions(n, options, extra_functionality, reading, declared, layout))
    program, late = spill(absorb_limits(reading.program))
    reading = spill(replace(reading, program=program, rows=reading.rows.take(late.kept)))
    row_keys, limits = spill(_all_limits(reading.row_labels, late, sides))
    return replace(reading, row_labels=row_keys), limits, layout


def _join(
    pieces: list[Piece], layout: Layout, constant: float, spill: Spill
) -> tuple[Reading, list[Floats], Sides]:
    """Join the pieces, emptying each on the way, so that no array is held twice for long.

    Also give the variables' declared bounds if the pieces have them, and the rows that are bounds.
    """
    column_keys, columns, column_values = spill(
        _merge([p.columns for p in pieces], layout.variables)[:3]
    )
    declared = [column_values.pop(name) for name in DECLARED if name in column_values]
    row_keys, rows, row_values, order = spill(_merge([p.rows for p in pieces], layout.constraints))
    ranks = layout.variables.ranks(column_keys)

    def positions(keys: Ints) -> Ints:
        found = np.searchsorted(ranks, layout.variables.ranks(keys)).clip(max=len(ranks) - 1)
        if (column_keys[found] != keys).any():
            raise Indivisible("a piece has a variable that is missing where it is at home")
        return found.astype(np.int32)

    def widened(matrix: sparse.csr_array, position: Ints) -> sparse.csr_array:
        parts = matrix.data, position[matrix.indices], matrix.indptr
        return sparse.csr_array(parts, shape=(matrix.shape[0], len(ranks)))

    matrices, terms = [], []
    sides: Sides = [], []
    while pieces:
        piece = pieces.pop(0)
        position = positions(piece.read)
        matrices.append(widened(piece.matrix, position))
        terms.append(widened(piece.shared, position))
        for found, side in zip(sides, piece.sides, strict=True):
            found.append(spill(replace(side, columns=positions(side.columns))))
    matrices.insert(1, sum(terms[1:], terms[0]))  # where the first piece has these rows
    matrix = spill(vstack(matrices))
    del matrices, terms, piece
    matrix = matrix[order]
    matrix.sort_indices()
    program = Program(matrix=spill(matrix), **column_values, **row_values)
    return Reading(program, columns, rows, column_keys, row_keys, constant), declared, sides


def _merge(parts: list[Arrays], groups: Groups) -> tuple[Ints, Labels, dict[str, Any], Ints]:
    """Sort keys, labels and the other arrays as one model has them, and give that order."""
    order = np.argsort(np.concatenate([groups.ranks(part["key"]) for part in parts]), kind="stable")
    merged = {
        name: np.concatenate([part.pop(name) for part in parts])[order] for name in list(parts[0])
    }
    labels = groups.named(Labels([], [], *(merged.pop(name) for name in LABELS)))
    return merged.pop("key"), labels, merged, order


def _all_limits(row_keys: Ints, late: PlainLimits, early: Sides) -> tuple[Ints, PlainLimits]:
    """Append the rows that became bounds within pieces, unless a later row is as tight."""
    keys, sides = [row_keys], []
    for last, found in zip((late.lower, late.upper), early, strict=True):
        parts = [last]
        while found:
            side = found.pop()
            tight = ~np.isin(side.columns, last.columns)
            start = sum(map(len, keys))
            keys.append(side.rows[tight])
            rows = np.arange(start, start + tight.sum(), dtype=np.uint32)
            parts.append(Side(rows, side.columns[tight], side.coefficients[tight]))
        sides.append(
            Side(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))
        )
    all_keys = np.concatenate(keys)
    return all_keys, PlainLimits(np.pad(late.kept, (0, len(all_keys) - len(row_keys))), *sides)
