"""A workflow's own solve script, with its default config and our recipe, gives HiGHS's results.

GRIDBEND_WORKFLOW names the workflow whose pins are installed. Its files are not in this repository.
"""

import os
import sys
from importlib.util import find_spec
from types import SimpleNamespace
from unittest import mock

import pandas as pd
import pypsa
import pytest
import yaml
from any_version import assert_same_results, cap_emissions, grid, sampled

NAME = os.environ.get("GRIDBEND_WORKFLOW", "")
pytestmark = pytest.mark.skipif(not NAME, reason="needs the pins that GRIDBEND_WORKFLOW names")
# What the scripts' helpers import for other steps than the solve.
UNUSED = (
    *("atlite", "constants", "country_converter", "currency_converter", "dask.distributed", "eia"),
    *("fake_useragent", "fiona", "pytz", "requests", "snakemake", "snakemake.utils"),
    "scripts.lib.validation.config.data",
)
READS_NETWORK = "n = pypsa.Network(snakemake.input.network)"


class Named(dict):
    """Like Snakemake's lists, whose items have names and positions."""

    def __getitem__(self, key):
        return list(self.values())[key] if isinstance(key, int) else super().__getitem__(key)

    def __getattr__(self, name):
        if name not in self:
            raise AttributeError(name)
        return self[name]


def by_name(script, solver):
    solver["name"] = "gridbend"
    return script.replace(
        "\nimport pypsa\n", "\nimport pypsa, gridbend\ngridbend.register_solver()\n"
    )


def by_name_with_highs_options(script, solver):
    solver["options"] = "highs-default"
    return by_name(script, solver)


def by_accessor(script, solver):
    return script.replace(
        READS_NETWORK, f"{READS_NETWORK}; import gridbend; n.optimize = n.gridbend"
    )


def by_highs(script, solver):
    solver |= {"name": "highs", "options": None}
    return script


def default_config(workflows, name):
    return yaml.safe_load(next((workflows / name).rglob("config.default.yaml")).read_text())


def network_and_config(workflows, mirror, folder):
    config = default_config(workflows, NAME)
    if NAME == "pypsa-usa":  # three periods, and regional caps on CO2
        n = grid(12, config["scenario"]["planning_horizons"])
        n.generators["land_region"] = n.generators.bus
        n.generators["p_nom_max"] = 400.0
        for column in ("country", "reeds_zone", "reeds_state", "interconnect", "nerc_reg"):
            n.buses[column] = n.buses.index
        caps = {"regions": "north, east", "planning_horizon": 2040, "limit": [60.0]}
        pd.DataFrame(caps, ["cap"]).to_csv(folder / "caps.csv")
        config["electricity"]["regional_Co2_limits"] = str(folder / "caps.csv")
    elif NAME == "pypsa-earth":  # its presets are in a file that we do not have
        n = sampled(mirror / "real-networks" / "morocco-14.nc")
        presets = default_config(workflows, "pypsa-eur")["solving"]["solver_options"]
        options = {"load_shedding": 100, "noisy_costs": True, "skip_iterations": True}
        config["solving"] |= {"options": options, "solver_options": presets}
    else:
        n = sampled(mirror / "real-networks" / "italy-5.nc")
    return n, config


@pytest.fixture(scope="module")
def run(workflows, mirror, tmp_path_factory):
    path = next((workflows / NAME).rglob("solve_network.py"))

    def run_script(recipe, change=None):
        folder = tmp_path_factory.mktemp(recipe.__name__)
        n, config = network_and_config(workflows, mirror, folder)
        if change:
            change(n)
        n.export_to_netcdf(folder / "given.nc")
        script = recipe(path.read_text(), config["solving"]["solver"])
        own = {"co2_sequestration_potential": 200, "custom_extra_functionality": None}
        snakemake = SimpleNamespace(
            rule="solve_network",
            config=config,
            params=Named(config | own),
            wildcards=Named(opts="REM" * (NAME == "pypsa-usa"), sector="E", planning_horizons=None),
            input=Named(network=str(folder / "given.nc")),
            output=Named(network=str(folder / "solved.nc"), config=folder / "config.yaml"),
            log=Named(
                {name: str(folder / f"{name}.log") for name in ("python", "solver", "memory")}
            ),
        )
        exec(compile(script, path, "exec"), {"__name__": "__main__", "snakemake": snakemake})
        return pypsa.Network(snakemake.output.network), (folder / "solver.log").read_text()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "dont_write_bytecode", True)
        patch.setattr(sys, "excepthook", sys.excepthook)
        patch.syspath_prepend(path.parent)
        patch.syspath_prepend(path.parents[1])
        for name in UNUSED:
            if "." in name or not find_spec(name):
                patch.setitem(sys.modules, name, mock.MagicMock())
        yield run_script


@pytest.fixture(scope="module")
def reference(run):
    return run(by_highs)[0]


@pytest.mark.parametrize("recipe", [by_name, by_name_with_highs_options, by_accessor])
def test_the_script_gives_the_results_of_highs(run, reference, recipe):
    n, log = run(recipe)
    assert "time phase" in log  # the head of our iteration log
    assert_same_results(n, reference, 1e-4 if recipe is by_name_with_highs_options else 1e-5)


@pytest.mark.parametrize("recipe", [by_name, by_accessor])
def test_an_infeasible_run_ends_with_the_cause(run, recipe, capsys):
    with pytest.raises(RuntimeError, match="Solving status 'infeasible'"):
        run(recipe, lambda n: cap_emissions(n, "impossible", -1e3))
    assert "GlobalConstraint-impossible fails by" in "".join(capsys.readouterr())
