"""The Bees Algorithm, which gives good plans and no bound (MacRae et al., Algorithm 2.1)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from pydantic import Field

from gridbend.core.clock import Stop
from gridbend.core.executor import Threads
from gridbend.core.run import Run
from gridbend.integer.assessor import Assessor, Visit
from gridbend.integer.crew import crew_size, failure_keeps_incumbent
from gridbend.integer.ledger import Ledger, open_ledger
from gridbend.integer.moves import Moves
from gridbend.integer.options import INTEGER_PLANS, BeeOptions, require_integer_plans
from gridbend.problem.program import Floats

CONDITIONS = INTEGER_PLANS
check = require_integer_plans

_SWAP = 2  # the least neighbourhood in which one unit can replace another
Flight = tuple[Floats, float]  # a plan, and the cost that it has to beat


class Options(BeeOptions):
    scouts: int = Field(1, ge=1, le=1000, description="Random plans in each round: ns less nb.")
    stlim: int = Field(50, ge=1, description="Rounds without gain after which a site is left.")
    patience: int = Field(
        100,
        ge=1,
        description="With no limit set, stop after this many rounds without a better plan.",
    )


@dataclass
class _Site:
    visit: Visit
    ngh: int
    stale: int = 0


def solve(run: Run, options: Options) -> None:
    with open_ledger(run, options.sizing) as ledger, failure_keeps_incumbent():
        crew = [Assessor(ledger, "bees", False) for _ in range(crew_size(ledger, run.workers))]
        with Threads(len(crew)) as threads:
            _search(ledger, options, partial(_fly, threads, crew))


def _search(ledger: Ledger, options: Options, fly: Callable[[list[Flight]], list[Visit]]) -> None:
    run, moves, random = ledger.run, Moves(ledger), np.random.default_rng(options.seed)
    sites: list[_Site] = []
    if ledger.best is not None:
        sites.append(_Site(Visit(ledger.best, run.upper_bound, True, -math.inf), options.ngh))
    is_limited = run.iteration_limit is not None or math.isfinite(run.clock.limit)
    idle, scouts = 0, options.nre + options.nrb
    while is_limited or idle < options.patience:
        run.check_limits()
        before = run.upper_bound
        worst = sites[-1].visit.to_beat if len(sites) == options.nb else math.inf
        found = fly([(moves.random_plan(random), worst) for _ in range(scouts)])
        sites += [_Site(visit, options.ngh) for visit in found]
        sites = sorted(sites, key=lambda site: site.visit.rank)[: options.nb]
        for rank, site in enumerate(sites):
            point, rival = site.visit.point, site.visit.to_beat
            steps = moves.steps(point, site.ngh, options.recruits(rank), random)
            plans = (moves.with_integers(point, point[ledger.plans.integers] + s) for s in steps)
            visits = [site.visit, *fly([(plan, rival) for plan in plans])]
            best = min(visits, key=lambda visit: visit.rank)
            if best is site.visit:
                site.ngh, site.stale = max(site.ngh - 1, min(options.ngh, _SWAP)), site.stale + 1
            else:
                site.visit, site.stale = best, 0
        sites = [site for site in sites if site.stale < options.stlim]
        idle = 0 if run.upper_bound < before else idle + 1
        scouts = options.scouts + options.nb - len(sites)
        ledger.record("bees")
    raise Stop("stalled", f"no better plan in {idle} rounds, and this method proves no bound")


def _fly(threads: Threads, crew: list[Assessor], flights: list[Flight]) -> list[Visit]:
    """Cost the plans, each assessor taking its share."""

    def share(number: int) -> list[Visit]:
        return [crew[number].visit(*flight) for flight in flights[number :: len(crew)]]

    return [visit for visits in threads.each(share, range(len(crew))) for visit in visits]
