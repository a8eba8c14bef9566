"""Writing a self-contained HTML page. Every value is escaped, so names stay text."""

import math
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from gridbend._util.files import atomic


def write_html(template: str, file: Path, **values: Any) -> None:
    environment = Environment(
        loader=PackageLoader("gridbend"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = number
    text = environment.get_template(template).render(values)
    with atomic(file) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace")


def number(value: float | None, form: str = "") -> str:
    if value is None or not math.isfinite(value):
        return "-"
    return format(value + 0, form or (",.0f" if abs(value) >= 100 else ".3g"))
