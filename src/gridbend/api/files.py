"""Solves an MPS or LP file."""

from pathlib import Path

from gridbend.driver.linear_model import ModelResult, solve_linear_model
from gridbend.driver.output.folder import open_folder
from gridbend.driver.output.names import PAGE, VALUES
from gridbend.driver.output.page import write_page
from gridbend.driver.output.solution_file import write_solution_file
from gridbend.driver.runner import out_of_the_way
from gridbend.driver.settings import Settings
from gridbend.inputs.model_file import read_model_file


def solve_file(
    path: Path, settings: Settings, log: bool, out: Path | str | None = None, resume: bool = False
) -> ModelResult:
    model = read_model_file(path)
    model = out_of_the_way(model, model.program.size, settings)
    if out is None:
        return solve_linear_model(model, settings, log, source=str(path))

    def deliver(result: ModelResult) -> None:
        folder.files.write(VALUES, lambda file: write_solution_file(file, result))
        write_page(folder.path, result, None, path.name)

    with open_folder(out, resume, [path], [VALUES, PAGE]) as folder:
        return solve_linear_model(model, settings, log, folder, deliver, str(path))
