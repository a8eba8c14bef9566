"""The commands. Each imports what it needs, so that `--help` answers at once."""

import json
import textwrap
from pathlib import Path
from typing import Annotated, Literal, get_args, get_origin

import typer
from typer import Argument, Option

from gridbend._util.errors import InputError
from gridbend.cli.arguments import assigned, model_arguments, read_input

BAD_INPUT, NO_OPTIMUM, STOPPED_EARLY = 2, 3, 4
_EXIT_CODES = {"optimal": 0, "infeasible": NO_OPTIMUM, "unbounded": NO_OPTIMUM}

app = typer.Typer(
    help="Solve PyPSA expansion models by Benders decomposition.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.command()
def solve(
    network: Annotated[
        Path, Argument(help="A PyPSA netCDF file or CSV folder, or a scenario-tree YAML file.")
    ],
    out: Annotated[Path, Option(help="The folder for the results.")],
    method: Annotated[str, Option(help="See `gridbend methods`.")] = "auto",
    gap: Annotated[float, Option(help="The relative gap to prove.")] = 1e-3,
    time_limit: Annotated[float | None, Option(help="Seconds of solving.")] = None,
    iteration_limit: Annotated[int | None, Option(help="The most iterations.")] = None,
    workers: Annotated[int | None, Option(help="Threads; all cores by default.")] = None,
    block_length: Annotated[int | None, Option(help="Snapshots; a week by default.")] = None,
    assignments: Annotated[
        list[str] | None,
        Option("--set", metavar="OPTION=VALUE", help="An option of the method or of create_model."),
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the folder's checkpoint.")] = False,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Solve the blocks on this Dask cluster.")
    ] = None,
) -> None:
    """Solve a network or a scenario tree.

    Exit code: 0 optimal, 2 unusable input, 3 infeasible or unbounded, 4 stopped early.
    """
    from gridbend.driver.output.folder import open_folder
    from gridbend.driver.settings import Settings
    from gridbend.methods import load_method

    given = assigned(assignments)
    own = load_method(method).Options.model_fields
    settings = Settings(
        method=method,
        gap=gap,
        time_limit=time_limit,
        iteration_limit=iteration_limit,
        workers=workers,
        block_length=block_length,
        scheduler=scheduler,
        options={name: value for name, value in given.items() if name in own},
    )

    n, tree = read_input(network)
    arguments = model_arguments({name: given[name] for name in given.keys() - own}, [*own])

    from gridbend.api.network import solve_network
    from gridbend.compile.tree import compile_tree
    from gridbend.driver.output.page import write_page
    from gridbend.driver.runner import require_tree_method, solve_problem

    if tree is not None:
        require_tree_method(method)
    with open_folder(out, resume) as folder:
        if tree is None:
            result = solve_network(n, settings, arguments, folder=folder, source=str(network))
        else:
            problem = compile_tree(tree, source=str(network), **arguments)
            result = solve_problem(problem, settings, folder, log=True, source=str(network))
        write_page(folder.path, result, n, network.name)
    raise typer.Exit(_EXIT_CODES.get(result.status, STOPPED_EARLY))


@app.command()
def node(
    tree: Annotated[Path, Argument(help="The scenario tree that was solved.")],
    name: Annotated[str, Argument(help="One of its operated nodes.")],
    plan: Annotated[Path, Option(help="The plan.csv of that solve.")],
    out: Annotated[Path, Option(help="The netCDF file to write.")],
    assignments: Annotated[
        list[str] | None,
        Option("--set", metavar="OPTION=VALUE", help="An option of create_model."),
    ] = None,
) -> None:
    """Write one node's solved network, under a tree's plan."""
    if out.exists():
        raise InputError(f"{out}: it exists already; move it away or choose another name")
    found = read_input(tree)[1]
    if found is None:
        raise InputError(f"{tree}: this is a network, not a scenario tree")
    arguments = model_arguments(assigned(assignments), [])

    from gridbend.api.tree import solve_node
    from gridbend.inputs.network import write_network

    write_network(solve_node(found, plan, name, **arguments), out)


@app.command()
def init(folder: Annotated[Path, Argument(help="The folder to make or add to.")]) -> None:
    """Copy the study's workflow into a folder. Nothing is overwritten."""
    from gridbend.cli.init import copy_workflow

    copy_workflow(folder)
    print(f"The workflow is in {folder}. Run it there with: snakemake --cores 2 all")


@app.command()
def schema() -> None:
    """Print the JSON Schema of scenario-tree files."""
    from gridbend.inputs.tree.spec import TreeSpec

    print(json.dumps(TreeSpec.model_json_schema(), indent=1))


@app.command()
def methods() -> None:
    """List each method, its options and its conditions."""
    from gridbend.driver.runner import takes_trees
    from gridbend.methods import load_method, method_names

    def show(text: str, indent: int) -> None:
        print(textwrap.fill(text, 100, initial_indent=" " * indent, subsequent_indent=" " * 6))

    for name in method_names():
        module = load_method(name)
        print(name)
        show((module.__doc__ or "").splitlines()[0], 2)
        show(f"Needs: {module.CONDITIONS}", 2)
        show(f"Scenario trees: {'yes' if takes_trees(name) else 'no'}.", 2)
        for option, field in module.Options.model_fields.items():
            choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
            listed = f" ({', '.join(map(str, choices))})" if choices else ""
            default = json.dumps(field.default, separators=(",", ":")).replace('"', "")
            show(f"--set {option}={default}{listed}: {field.description}", 4)
        print()
