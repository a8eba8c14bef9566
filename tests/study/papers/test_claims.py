import json
import random

import pytest

from gridbend.study.papers import adaptive as adaptive_study
from gridbend.study.papers import multifidelity as multifidelity_study
from gridbend.study.papers import nested as nested_study
from gridbend.study.papers.adaptive import claims as adaptive
from gridbend.study.papers.multifidelity import claims as multifidelity
from gridbend.study.papers.nested import claims as nested
from gridbend.study.report.judging import Span, Verdict, speed_up
from gridbend.study.report.results import Results


def results_of(root, cells, **description):
    for (instance, variant), (status, time, more) in cells.items():
        summary = {"status": status, "times": {"solve": time}, "settings": {"workers": 1}, **more}
        for name, content in (
            (f"cells/{instance}/{variant}/summary.json", summary),
            (f"instances/{instance}.json", description),
        ):
            file = root / "results/default" / name
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(json.dumps(content | {"format_version": 1}))
    return Results("default", cells, {"a": None}, {}, root)


@pytest.mark.parametrize(
    ("slow", "fast", "ours", "verdict"),
    [
        ((90, True), (10, True), "9.0 times", Verdict.HOLDS),
        ((30, True), (10, True), "3.0 times", Verdict.DIRECTION),
        ((10.5, True), (10, True), "1.05 times", Verdict.FAILS),
        ((90, False), (10, True), "at least 9.0 times", Verdict.HOLDS),
        ((30, False), (10, True), "at least 3.0 times", Verdict.DIRECTION),
        ((5, False), (10, True), "at least 0.50 times", Verdict.UNTESTED),
        ((5, True), (10, False), "at most 0.50 times", Verdict.FAILS),
        ((90, True), (10, False), "at most 9.0 times", Verdict.UNTESTED),
        ((90, False), (10, False), "unknown", Verdict.UNTESTED),
        ((0.9, True), (0.1, True), "9.0 times", Verdict.UNTESTED),
    ],
)
def test_a_speed_up_is_judged_by_what_is_known(slow, fast, ours, verdict):
    claim = speed_up("", "", Span.measured(*slow), Span.measured(*fast), 10)
    assert (claim.ours, claim.verdict) == (ours, verdict)


def test_a_time_limit_never_turns_a_verdict_round():
    draw = random.Random(0).uniform
    for _ in range(2000):
        times = [10 ** draw(0, 2) for _ in "ab"]
        true = speed_up("", "", *(Span(time, time) for time in times), 10).verdict
        limits = [10 ** draw(0, 2) for _ in "ab"]
        cut = (Span.measured(min(t, end), t <= end) for t, end in zip(times, limits, strict=True))
        seen = speed_up("", "", *cut, 10).verdict
        assert seen in (true, Verdict.UNTESTED) or (seen, true) == (
            Verdict.DIRECTION,
            Verdict.HOLDS,
        )


@pytest.mark.parametrize(("snapshots", "verdict"), [(8760, Verdict.HOLDS), (84, Verdict.UNTESTED)])
def test_multifidelity_is_judged_on_a_whole_year(tmp_path, snapshots, verdict):
    cells = {("a", "slow"): ("time_limit", 80, {}), ("a", "fast"): ("optimal", 10, {})}
    parts = {"classic": "slow", "adaptive": "fast", "monolith": "", "bifidelity": []}
    results = results_of(tmp_path, cells, buses=6, snapshots=snapshots)
    (claim,) = multifidelity.claims(results, multifidelity_study.Options(ieee=["a"], **parts))
    assert claim[1:4] == ("8.5 times (Tables 4 and 5)", "at least 8.0 times", verdict)


@pytest.mark.parametrize(
    ("status", "time", "gap", "verdicts"),
    [
        ("stalled", 1708, 0.0226, [Verdict.HOLDS] * 2),  # the paper's own figures
        ("stalled", 9000, 0.03, [Verdict.FAILS] * 2),
        ("time_limit", 1708, None, [Verdict.UNTESTED] * 2),
        ("time_limit", 9000, 0.02, [Verdict.FAILS, Verdict.HOLDS]),
    ],
)
def test_nested_growth_and_gap(tmp_path, status, time, gap, verdicts):
    cells = {
        ("a", "v"): ("stalled", 118, {"gap": 0.0075, "details": {"nodes": 15}}),
        ("b", "v"): (status, time, {"gap": gap, "details": {"nodes": 255}}),
    }
    options = nested_study.Options(trees=["a", "b"], shown="a", benders="", nested="v", monolith="")
    claims = nested.claims(results_of(tmp_path, cells), options)
    assert [claim.verdict for claim in claims] == verdicts


@pytest.mark.parametrize(
    ("solves", "last_gap", "verdict"),
    [
        (60, 0.001, Verdict.HOLDS),
        (300, 0.001, Verdict.FAILS),
        (60, 0.005, Verdict.UNTESTED),
        (300, 0.005, Verdict.FAILS),
    ],
)
def test_a_dynamic_gamma_is_judged_by_its_spread(tmp_path, solves, last_gap, verdict):
    work = {"f1": (0.1, 50), "f2": (0.5, 200), "d1": (0.1, 50), "d2": (0.5, solves)}
    cells = {
        ("a", name): ("", 9, {"settings": {"options": {"gamma": gamma}}, "details": {}})
        for name, (gamma, _) in work.items()
    }
    results = results_of(tmp_path, cells)
    for name, (_, count) in work.items():
        row = f"1,9,adaptive,{last_gap if name == 'd2' else 0.001},{count}"
        trace = results["a", name].folder / "trace.csv"
        trace.write_text(f"iteration,time,phase,gap,block_solves\n{row}\n")
    parts = {"wind": "", "monolith": "", "standard": "f1", "stabilised": "f1"}
    sweep = {"swept": ["a"], "fixed": ["f1", "f2"], "dynamic": ["d1", "d2"]}
    claims = adaptive.claims(results, adaptive_study.Options(cases=["a"], **parts, **sweep))
    assert [claim.verdict for claim in claims] == [Verdict.UNTESTED, Verdict.UNTESTED, verdict]
