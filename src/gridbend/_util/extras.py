"""Names a missing extra, with the command that installs it."""

import re
from importlib.metadata import PackageNotFoundError, distribution, requires

from gridbend._util.errors import InputError, some


def require_extra(extra: str, purpose: str, only: str | None = None) -> None:
    """`only` names the one package of the extra that `purpose` needs."""
    names = [only] if only else _packages(extra)
    if missing := [name for name in names if not _installed(name)]:
        raise InputError(
            f"{purpose} needs the extra '{extra}' ({some(missing)} missing): "
            f"pip install 'gridbend[{extra}]'"
        )


def _packages(extra: str) -> list[str]:
    lines = [line for line in requires("gridbend") or () if re.search(f"== .{extra}.$", line)]
    return [re.split(r"[^\w.-]", line)[0] for line in lines]


def _installed(name: str) -> bool:
    try:
        distribution(name)
    except PackageNotFoundError:
        return False
    return True
