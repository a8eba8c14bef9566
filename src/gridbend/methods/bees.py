"""Bee-Benders: bees search near good plans while a tree proves the bound (MacRae et al.)."""

from functools import partial

import numpy as np
from pydantic import Field

from gridbend.core.run import Run
from gridbend.integer.evaluator import PlanEvaluator
from gridbend.integer.hive import Hive
from gridbend.integer.options import (
    INTEGER_PLANS,
    BeeOptions,
    BranchAndCutOptions,
    require_integer_plans,
)
from gridbend.integer.state import open_search
from gridbend.integer.threads import failure_keeps_incumbent, in_background, searcher_count
from gridbend.integer.tree import BranchAndCut

CONDITIONS = INTEGER_PLANS
check = require_integer_plans

_REST = 2e-4  # seconds, for each unit of the hive's rest


class Options(BeeOptions, BranchAndCutOptions):
    candidates: int = Field(
        200, ge=1, le=10_000, description="Moves that a worker ranks by the cuts, to solve one."
    )


def solve(run: Run, options: Options) -> None:
    with open_search(run, options.sizing) as state:
        scout = BranchAndCut(state, options)
        hive = Hive(state, options, options.candidates)
        streams = np.random.default_rng(options.seed).spawn(searcher_count(state, run.workers - 1))
        workers = [(PlanEvaluator(state, "bees"), random) for random in streams]

        if run.workers == 1 or run.clock.deterministic:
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

            def fly(evaluator: PlanEvaluator, random: np.random.Generator) -> float:
                hive.work(evaluator, random)
                return _REST * (hive.rest - 1)

            with in_background(state, [partial(fly, *worker) for worker in workers]):
                scout.search(lambda: None)
