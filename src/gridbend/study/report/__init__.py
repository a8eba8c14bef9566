"""The tables, figures and verdicts that studies share. These names are for a user's study too."""

from gridbend.study.report.figure import add_legend, panels
from gridbend.study.report.judging import Claim, Verdict
from gridbend.study.report.outputs import (
    Cell,
    FigureOutput,
    FileStep,
    SolveStep,
    TableOutput,
    grid,
    network_file,
    problem_file,
)
from gridbend.study.report.table import Column, Table

__all__ = [
    "Cell",
    "Claim",
    "Column",
    "FigureOutput",
    "FileStep",
    "SolveStep",
    "Table",
    "TableOutput",
    "Verdict",
    "add_legend",
    "grid",
    "network_file",
    "panels",
    "problem_file",
]
