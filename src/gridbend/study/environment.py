"""The conda environment of the workflow's jobs, made from envs/environment.yaml.

Snakemake copies that file elsewhere before conda reads it, which breaks its relative paths, and a
folder from `gridbend init` has no source for pip to install. So the jobs' copy lists the pinned
packages itself, and links the gridbend that Snakemake has imported.
"""

import shlex
from importlib.metadata import version
from pathlib import Path

import yaml

from gridbend._util.errors import InputError
from gridbend._util.files import atomic
from gridbend.inputs.yaml_file import read_yaml

_LINK = """\
#!/usr/bin/env bash
set -euo pipefail
cd "$("$CONDA_PREFIX/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')"
ln -s {package} gridbend
mkdir gridbend-{version}.dist-info
printf '%s\\n' 'Metadata-Version: 2.1' 'Name: gridbend' 'Version: {version}' \\
    > gridbend-{version}.dist-info/METADATA
"""


def job_environment(source: Path, folder: Path) -> Path:
    """Write the jobs' copy of an environment file into the folder, and return its path."""
    environment = read_yaml(source)
    if not isinstance(environment, dict) or not isinstance(environment.get("dependencies"), list):
        raise InputError(f"{source}: an environment file needs the list `dependencies`")
    for entry in environment["dependencies"]:
        if isinstance(entry, dict) and "pip" in entry:
            entry["pip"] = [pin for line in entry["pip"] for pin in _packages(line, source.parent)]
    package = shlex.quote(str(Path(__file__).resolve().parents[1]))
    link = _LINK.format(package=package, version=version("gridbend"))
    _update(folder / f"{source.stem}.post-deploy.sh", link)
    _update(folder / source.name, yaml.safe_dump(environment))
    return (folder / source.name).resolve()


def _packages(line: str, folder: Path) -> list[str]:
    option, _, value = line.partition(" ")
    if option in ("-r", "--requirement"):
        try:
            lines = (folder / value.strip()).read_text(encoding="utf-8").splitlines()
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be read ({error.strerror})") from error
        return [each for each in map(str.strip, lines) if each and not each.startswith("#")]
    return [] if option in ("-e", "--editable") and value.strip() == ".." else [line]


def _update(file: Path, text: str) -> None:
    """Write only what has changed, as every job on a cluster reads the Snakefile again."""
    if not file.exists() or file.read_text(encoding="utf-8") != text:
        with atomic(file) as scratch:
            scratch.write_text(text, encoding="utf-8")
