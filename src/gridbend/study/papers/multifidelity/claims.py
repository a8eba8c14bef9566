"""Mitchell et al.: the speed-up over classic Benders on the IEEE cases."""

from gridbend.study.papers.multifidelity import Options
from gridbend.study.report.judging import Claim, Verdict, speed_up, time_to_gap
from gridbend.study.report.results import Results

PAPER = (
    "Mitchell, Liebman, Ernst, Le Bodic and Dunstall: Multi-Fidelity Benders Decomposition for "
    "Generation, Storage, and Transmission Expansion Planning"
)
DIFFERENCES = (
    "The IEEE cases are reconstructions with the paper's numbers of candidates. Their sites, "
    "costs and demand growth are our assumptions, and their series are RTS-GMLC's "
    "(docs/study/cases/ieee.md).",
    "The paper plans every hour of a year. A case with fewer snapshots keeps some days only.",
    "The Australian cases, which the default scale leaves out, come from the 2024 Integrated "
    "System Plan and traces of 2010, where the paper has the 2020 plan (docs/study/cases/nem.md).",
    "Storage ends the horizon at its first level, and the solver is HiGHS in place of Gurobi.",
)
_SECONDS = {6: (595, 70), 14: (9539, 890), 24: (1513, 78)}  # by buses: its Tables 4 and 5
_YEAR = 8760


def claims(results: Results, options: Options) -> list[Claim]:
    made = []
    for instance in options.ieee:
        network = results.description(instance)
        if network["buses"] not in _SECONDS:
            continue
        classic, adaptive = _SECONDS[network["buses"]]
        claim = speed_up(
            f"Multi-fidelity is faster than classic Benders on {network['buses']} buses",
            f"{classic / adaptive:.1f} times (Tables 4 and 5)",
            time_to_gap(results[instance, options.classic]),
            time_to_gap(results[instance, options.adaptive]),
            classic / adaptive,
        )
        # The saving is in the solves of a long horizon, so a short one is no evidence either way.
        if network["snapshots"] < _YEAR:
            reason = f"The claim is about {_YEAR:,} snapshots; ours has {network['snapshots']:,}."
            claim = claim._replace(verdict=Verdict.UNTESTED, remark=f"{claim.remark} {reason}")
        made.append(claim)
    return made
