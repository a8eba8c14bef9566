"""All five studies, cut down, from their data to the page with their verdicts."""

import json
import re

from quick_workflow import make

from gridbend._util.text import read_csv
from gridbend.cli.init import copy_workflow

COUNTED = {"solve": {"time_limit": None, "iteration_limit": 6}}
SHORT = {"options": {"scenarios": 1, "periods": 2}, "solve": {"time_limit": None}}
CONFIG = {
    "solve": {"time_limit": None},
    "instances": {
        "ieee6": {"options": {"days": 2, "step_hours": 6}, "compare": ["barrier", "on-scip"]},
        "tree7": {"solve": {"time_limit": None}},
        "tep24-winter": COUNTED,
        "rts-periods": {"options": {"weeks": 2, "days": 1}, "solve": {"block_length": 4}},
        "rts-periods-discrete": {"options": {"weeks": 1, "days": 1}, "solve": {"gap": 0.05}},
        "rts-case0": SHORT,
        "rts-case1": SHORT,
    },
    "variants": {"on-scip": {"method": "monolith", "solver_name": "scip"}},
    "studies": {
        "multifidelity": {"ieee": ["ieee6"], "timed": None, "bifidelity": []},
        "nested": {"trees": ["tree7"], "shown": "tree7"} | {"whole": [], "tightened": []},
        "bees": {"instances": ["tep24-winter"], "seeds": 1, "solves": 5, "monolith": "barrier"}
        | {"tuning": None, "bands": [["tep24-winter", "bees-paper"]]},
        "regularised": {
            "methods": [
                "ddp",
                "benders-full",
                "benders-base",
                "level-interior-0.5",
                "level-l2-0.5",
            ],
            "two_stage": ["level-interior-0.5"],
            "planner": "monolith",
            "representative": "rts-periods",
        },
        "adaptive": {"cases": ["rts-case0", "rts-case1"], "undecomposed": [], "illustrations": []},
    },
}


def test_every_study_ends_in_its_tables_and_verdicts(tmp_path):
    copy_workflow(tmp_path)
    make(tmp_path, "all", config=CONFIG)

    results = tmp_path / "results/default"
    page = (results / "report.html").read_text(encoding="utf-8")
    for paper in page.partition('<h2 id="study-')[0].split("<h3>")[1:]:
        assert re.search("verdict (HOLDS|DIRECTION|FAILS)", paper), paper
    assert page.count('<table class="claims">') == 5

    for table, column, labels in (
        ("bees/table-3", "Method", {"Hybrid", "Hybrid (ours)"}),
        ("nested/table-2", "Method", {"Multi-cut", "Nested Benders", "Nested Benders (ours)"}),
        ("adaptive/table-4", "Version", {"as published", "ours (accuracy 0.25)"}),
        ("adaptive/table-5", "Version", {"as published", "ours (accuracy 0.25)"}),
    ):
        assert {row[column] for row in read_csv(results / f"{table}.csv")} == labels
    summary = json.loads((results / "cells/ieee6/on-scip/summary.json").read_text())
    assert (summary["status"], summary["settings"]["solver_name"]) == ("optimal", "scip")
