"""Bee-Benders: bees search near good plans while a tree proves the bound (MacRae et al.)."""

from functools import partial

import numpy as np
from pydantic import Field

from gridbend.core.run import Run
from gridbend.integer.assessor import Assessor
from gridbend.integer.crew import crew_size, failure_keeps_incumbent, in_background
from gridbend.integer.hive import Hive
from gridbend.integer.ledger import open_ledger
from gridbend.integer.options import (
    INTEGER_PLANS,
    BeeOptions,
    BranchAndCutOptions,
    require_integer_plans,
)
from gridbend.integer.tree import BranchAndCut

CONDITIONS = INTEGER_PLANS
check = require_integer_plans

_REST = 2e-4  # seconds, for each unit of the hive's rest


class Options(BeeOptions, BranchAndCutOptions):
    candidates: int = Field(
        200, ge=1, le=10_000, description="Moves that a worker ranks by the cuts, to solve one."
    )


def solve(run: Run, options: Options) -> None:
    with open_ledger(run, options.sizing) as ledger:
        scout = BranchAndCut(ledger, options)
        hive = Hive(ledger, options, options.candidates)
        streams = np.random.default_rng(options.seed).spawn(crew_size(ledger, run.workers - 1))
        workers = [(Assessor(ledger, "bees"), random) for random in streams]

        if run.workers == 1:
            due = 0.0

            def take_turn() -> None:
                """After each flight the tree gets at least as much effort as the flight took."""
                nonlocal due
                if (before := scout.effort) >= due:
                    with failure_keeps_incumbent():
                        hive.work(*workers[0])
                    due = scout.effort + (scout.effort - before + 1) * hive.rest

            scout.search(take_turn)
        else:

            def fly(assessor: Assessor, random: np.random.Generator) -> float:
                hive.work(assessor, random)
                return _REST * (hive.rest - 1)

            with in_background(ledger, [partial(fly, *worker) for worker in workers]):
                scout.search(lambda: None)
