"""How the files in v1/ were made: `python write_v1.py`, under gridbend at commit 0fce6c5.

They stand for what users have stored, so they are never written again.
"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import pypsa
import yaml

from gridbend import ScenarioTree
from gridbend.compile.extensions import request_extension
from gridbend.compile.network import compile_network
from gridbend.compile.tree import compile_tree
from gridbend.driver.runner import solve_saved
from gridbend.driver.settings import Settings
from gridbend.inputs.tree.scenario_tree import attach_tree

HERE = Path(__file__).with_name("v1")
TREE = """\
format_version: 1
network: town
discount_rate: 0.05
stages:
  - years: 5
  - years: 10
    branches:
      boom: {probability: 0.4, scale: {demand: 1.5}, add: {co2_price: 50}}
      calm: {probability: 0.6}
options:
  turbine: {component: Generator, assets: [gas], variable_cost: 60000}
  farm: {component: Generator, assets: [wind], lead_time: 1, variable_cost: 90000}
"""
RUNS = {  # the problem, and the iterations after which the run stops
    "level": ("network", 3),
    "barrier": ("network", 8),
    "single-tree": ("modular", 2),
    "nested": ("tree", 1),
    "adaptive": ("tree", 2),
}


def town(extendable=False, module=0):
    n = pypsa.Network()
    n.set_snapshots(range(8))
    n.snapshot_weightings[["objective", "generators"]] = 1095
    n.add("Carrier", ["AC", "gas", "wind", "shed", "battery"], co2_emissions=[0, 0.2, 0, 0, 0])
    n.add("Bus", "town", carrier="AC")
    n.add("Load", "homes", bus="town", p_set=[40, 80, 70, 50, 30, 90, 60, 45])
    wind = [0.9, 0.8, 0.9, 0.7, 0.1, 0.05, 0.3, 0.1]
    size = {"bus": "town", "p_nom_extendable": extendable, "p_nom_mod": module}
    n.add("Generator", "gas", carrier="gas", marginal_cost=60, capital_cost=6e4, **size)
    n.add("Generator", "wind", carrier="wind", p_max_pu=wind, capital_cost=9e4, **size)
    n.add("Generator", "shed", bus="town", carrier="shed", p_nom=500, marginal_cost=3000)
    n.add("StorageUnit", "battery", bus="town", carrier="battery", p_nom=20, max_hours=9)
    n.storage_units["cyclic_state_of_charge"] = True
    return n


(HERE / "tree.yaml").write_text(TREE)
n = town()
n.export_to_csv_folder(HERE / "town")
compile_tree(ScenarioTree(yaml.safe_load(TREE), n)).save(HERE / "tree.npz")
attach_tree(n, yaml.safe_load(TREE))
n.export_to_csv_folder(HERE / "town-with-tree")
compile_network(town(True, 25)).problem.save(HERE / "modular.npz")
n = town(True)
request_extension(n, "wrapped_storage", length=4, carriers=["battery"])
n.export_to_csv_folder(HERE / "town-with-extension")
compile_network(n).problem.save(HERE / "network.npz")

for method, (problem, limit) in RUNS.items():
    settings = Settings(method=method, gap=1e-8, iteration_limit=limit, workers=1, block_length=4)
    if problem == "tree":
        settings.block_length = None
    with TemporaryDirectory() as out:
        solve_saved(HERE / f"{problem}.npz", settings, out, keep_solution=method == "level")
        shutil.copytree(out, HERE / method, ignore=shutil.ignore_patterns(".lock"))
