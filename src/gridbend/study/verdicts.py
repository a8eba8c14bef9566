"""A study's results as a whole, and its verdicts on its paper's claims."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from gridbend.study.catalogue import Catalogue
from gridbend.study.own import find_study
from gridbend.study.report.results import Results


def results_of(catalogue: Catalogue, target: str) -> Results:
    labels = {name: catalogue.instance(name).label for name in catalogue.instances(target)}
    styles = {name: [each.label, each.colour] for name, each in catalogue.config.variants.items()}
    return Results(catalogue.config.scale, catalogue.cells(target), labels, styles)


def judge(catalogue: Catalogue, name: str) -> dict[str, Any]:
    """Give a study's paper, its differences from that, and its claims with their verdicts."""
    if name != "compare":
        paper = module = find_study(name)
        if hasattr(module, "__path__") and find_spec(f"{module.__name__}.claims"):
            paper = import_module(f"{module.__name__}.claims")
        if hasattr(paper, "claims"):
            options = module.Options(**catalogue.config.studies[name] or {})
            return {
                "claims": paper.claims(results_of(catalogue, name), options),
                "paper": getattr(paper, "PAPER", name),
                "differences": getattr(paper, "DIFFERENCES", ()),
            }
    return {"claims": [], "paper": None, "differences": ()}
