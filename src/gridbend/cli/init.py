"""Copying the workflow out of the package, for `gridbend init`."""

from pathlib import Path

from gridbend._util.errors import InputError, some
from gridbend._util.extras import require_extra
from gridbend._util.files import atomic

# pyproject.toml puts the same paths into the wheel.
PARTS = (
    *("Snakefile", "config", "docs", "envs", "rules", "scripts"),
    *("resources/assumptions", "resources/manifest.csv", "resources/sources.csv"),
)


def copy_workflow(folder: Path) -> None:
    """Write nothing if any file is in the way. A file with the same content is not in the way."""
    require_extra("study", "the workflow")
    try:
        contents = {folder / name: file.read_bytes() for name, file in _workflow_files().items()}
        blocked = {way for file in contents for way in _in_the_way(file, contents[file])}
        if blocked:
            raise InputError(
                f"init overwrites nothing, and these exist: {some(sorted(blocked))}; "
                "choose another folder"
            )
        for file, content in contents.items():
            if not file.exists():
                with atomic(file) as scratch:
                    scratch.write_bytes(content)
    except OSError as error:
        raise InputError(f"{folder}: cannot copy the workflow here ({error.strerror})") from error


def _workflow_files() -> dict[Path, Path]:
    package = Path(__file__).parents[1]
    # An editable install runs from the checkout, which has the workflow at its top.
    root = package / "workflow" if (package / "workflow").is_dir() else package.parents[1]
    return {
        file.relative_to(root): file
        for part in PARTS
        for file in (root / part, *sorted((root / part).rglob("*")))
        if not file.is_dir() and "__pycache__" not in file.parts
    }


def _in_the_way(file: Path, content: bytes) -> list[Path]:
    def taken(path: Path) -> bool:
        return path.is_symlink() or path.exists()

    found = [parent for parent in file.parents if taken(parent) and not parent.is_dir()]
    if taken(file) and not (file.is_file() and file.read_bytes() == content):
        found.append(file)
    return found
