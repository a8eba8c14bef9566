"""What the scripts and rules of version 0.1's `gridbend init` folder import."""

from importlib import import_module

import pytest

import gridbend

IMPORTED = {
    "gridbend.errors": " InputError",
    "gridbend.exiting": " exit_now",
    "gridbend.output.folder": "CHECKPOINT SOLUTION",
    "gridbend.problem.model": " Problem",
    "gridbend.problem.tree": " load_problem",
    "gridbend.report": " adaptive regularised",
    "gridbend.report.adaptive.plans": " costed_file",
    "gridbend.report.bounds": " check_bounds",
    "gridbend.report.figure": " write_figure",
    "gridbend.report.outputs": "Cell FigureOutput TableOutput  description_file",
    "gridbend.report.regularised.plans": " PLANS",
    "gridbend.report.results": " Results",
    "gridbend.report.table": " Table",
    "gridbend.runner": " solve_saved",
    "gridbend.settings": " Settings",
    "gridbend.study.catalogue": " Catalogue",
    "gridbend.study.first_stage": " with_first_stage",
    "gridbend.study.fixed_plan": " with_plan",
    "gridbend.study.jobs": " plain_errors",
    "gridbend.study.manifest": " Download find read_manifest",
    "gridbend.study.networks": " build_instance compile_instance",
    "gridbend.study.page": " write_report",
    "gridbend.study.period_plans": " write_plans",
    "gridbend.study.provenance": " config_hash snakemake_arguments",
    "gridbend.study.retrieve": " retrieve",
    "gridbend.study.schema": " Config NAME",
}


@pytest.mark.parametrize("module", IMPORTED)
def test_an_old_name_still_imports(module):
    names = IMPORTED[module].split()
    found = __import__(module, fromlist=names)
    assert [name for name in names if not hasattr(found, name)] == []


def test_an_old_name_gives_the_same_object():
    assert import_module("gridbend.errors").InputError is gridbend.InputError


def test_a_name_that_never_existed_is_not_found():
    with pytest.raises(ModuleNotFoundError):
        import_module("gridbend.report.nothing")
