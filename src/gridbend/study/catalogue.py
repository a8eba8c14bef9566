"""Everything that the workflow can make at one scale, checked before any job runs."""

import json
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from gridbend._util.errors import InputError, unknown
from gridbend.driver.settings import Settings
from gridbend.inputs.tree.scenario_tree import is_tree_file
from gridbend.inputs.tree.spec import parse_spec
from gridbend.inputs.yaml_file import read_yaml
from gridbend.study.cases import find_case
from gridbend.study.layers import read_config, study_files
from gridbend.study.report import compare
from gridbend.study.report.outputs import Cell, Output, description_file
from gridbend.study.schema import Instance, Solve, Variant
from gridbend.study.validation import validated, within

COMPARED = ["monolith", "auto"]
T = TypeVar("T")


class Catalogue:
    """The rules' view of the config. Each `*_job` is the JSON that a script is called with.

    A job's JSON holds all that its result depends on and no more, as Snakemake reruns the job
    when it changes.
    """

    def __init__(
        self,
        folder: Path,
        files: Sequence[Path | str] = (),
        overrides: Mapping[str, Any] | None = None,
    ) -> None:
        self.config = read_config(folder, files, overrides)
        self.results = f"results/{self.config.scale}"
        for name in self.config.instances:
            with within(f"instances.{name}"):
                self._case_options(name)
        for name, variant in self.config.variants.items():
            with within(f"variants.{name}"):
                Settings(method=variant.method, options=variant.options)

        studies = {"compare": self._comparisons()}
        for name, options in self.config.studies.items():
            if name not in study_files(folder):
                raise InputError(unknown("study", name, study_files(folder)))
            if options is not None:
                study = import_module(f"gridbend.study.papers.{name}")
                with within(f"studies.{name}"):
                    studies[name] = study.outputs(validated(study.Options, options))
        self.outputs = {name: {each.name: each for each in made} for name, made in studies.items()}
        for name in self.outputs:
            with within("compare" if name == "compare" else f"studies.{name}"):
                for output in studies[name]:
                    self.output_job(name, output.name)
                for cell in self.cells(name):
                    self.settings(cell)

    def instance(self, name: str) -> Instance:
        return _entry("instance", name, self.config.instances)

    def variant(self, name: str) -> Variant:
        return _entry("variant", name, self.config.variants)

    def output(self, study: str, name: str) -> Output:
        return _entry("table or figure", name, _entry("study", study, self.outputs))

    def settings(self, cell: Cell) -> dict[str, Any]:
        """The arguments of `Settings` for a cell."""
        instance, variant = self.instance(cell.instance), self.variant(cell.variant)
        values = self.config.solve.model_dump()
        for layer in (instance.solve, variant):
            values |= layer.model_dump(include=set(Solve.model_fields), exclude_unset=True)
        options = dict(sorted(variant.options.items()))
        if cell.seed:
            options["seed"] = int(options.get("seed", 0)) + cell.seed
        values |= {"method": variant.method, "options": options}
        with within(cell.name):
            Settings(**values)
        return values

    def cells(self, target: str) -> list[Cell]:
        """The cells of a study, or of `all`."""
        return sorted({cell for output in self._outputs(target) for cell in output.cells})

    def instances(self, target: str) -> list[str]:
        names = (name for output in self._outputs(target) for name in output.all_instances)
        return list(dict.fromkeys(names))

    def target_files(self, target: str) -> list[str]:
        files = [
            f"{self.results}/{study}/{output.name}.{suffix}"
            for study in self._studies(target)
            for output in self.outputs[study].values()
            for suffix in output.suffixes
        ]
        return [*files, f"{self.results}/checks/{target}.csv"] if self.cells(target) else files

    def summaries(self, cells: Sequence[Cell]) -> list[str]:
        return [f"{self.results}/{cell.folder}/summary.json" for cell in cells]

    def network_inputs(self, name: str) -> list[str]:
        instance = self.instance(name)
        if instance.network:
            with within(f"instances.{name}"):
                return _source_files(instance.network.expanduser())
        case = find_case(str(instance.case))
        own = case.more_inputs(self._case_options(name)) if hasattr(case, "more_inputs") else ()
        return [
            *(f"resources/assumptions/{file}" for file in case.ASSUMPTIONS),
            *(f"resources/downloads/{file}" for file in case.DOWNLOADS),
            *map(str, own),
        ]

    def output_inputs(self, study: str, name: str) -> list[str]:
        output = self.output(study, name)
        return [
            *(
                f"{self.results}/{cell.folder}/{file}"
                for cell in output.cells
                for file in ("summary.json", "trace.csv", "plan.csv")
            ),
            *(f"{self.results}/{description_file(name)}" for name in output.all_instances),
            *(file.format(scale=self.config.scale) for file in output.files),
        ]

    def instance_job(self, name: str) -> str:
        instance, options = self.instance(name), self._case_options(name)
        if options is None:
            return json.dumps({"network": str(instance.network)})
        return json.dumps({"case": instance.case, "options": options.model_dump(mode="json")})

    def cell_job(self, cell: Cell) -> str:
        keep = self.instance(cell.instance).keep_solution
        return json.dumps({"settings": self.settings(cell), "keep_solution": keep})

    def output_job(self, study: str, name: str) -> str:
        output = self.output(study, name)
        variants = {cell.variant: self.variant(cell.variant) for cell in output.cells}
        job = {
            "make": f"{output.make.__module__}:{output.make.__qualname__}",
            "arguments": output.arguments,
            "results": {
                "scale": self.config.scale,
                "cells": output.cells,
                "labels": {name: self.instance(name).label for name in output.all_instances},
                "styles": {name: [each.label, each.colour] for name, each in variants.items()},
            },
        }
        return json.dumps(job)

    def _studies(self, target: str) -> list[str]:
        if target != "all":
            _entry("study", target, self.outputs)
        return [study for study in self.outputs if target in (study, "all")]

    def _outputs(self, target: str) -> list[Output]:
        return [each for study in self._studies(target) for each in self.outputs[study].values()]

    def _case_options(self, name: str) -> BaseModel | None:
        instance = self.instance(name)
        if instance.case is None:
            return None
        return validated(find_case(instance.case).Options, instance.options)

    def _comparisons(self) -> list[Output]:
        outputs = []
        for name, instance in self.config.instances.items():
            usual = COMPARED if instance.network else []
            if variants := usual if instance.compare is None else instance.compare:
                outputs += compare.outputs(name, variants)
        return outputs


def _source_files(source: Path) -> list[str]:
    """The files of a user's network, or of a tree and its network."""
    if not source.exists():
        raise InputError(f"there is no file or folder {source.resolve()}")
    if source.is_dir():
        return sorted(map(str, source.iterdir()))
    if is_tree_file(source) and (network := parse_spec(read_yaml(source)).network):
        base = source.parent / Path(network).expanduser()
        return [str(source), *([] if is_tree_file(base) else _source_files(base))]
    return [str(source)]


def _entry(kind: str, name: str, entries: Mapping[str, T]) -> T:
    if name not in entries:
        raise InputError(unknown(kind, name, entries))
    return entries[name]
