"""What a page is made of. `templates/solve.html` lays it out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

_MULTIPLES = {
    "MW": ("GW", "TW"),
    "MVA": ("GVA", "TVA"),
    "t/h": ("kt/h",),
    "MWh": ("GWh", "TWh"),
    "t": ("kt", "Mt", "Gt"),
}
_WORDS = ("thousand", "million", "billion")


@dataclass(frozen=True)
class Chart:
    title: str
    svg: str
    legend: dict[str, str] = field(default_factory=dict)  # colours by name
    is_wide: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    is_folded: bool = False

    @classmethod
    def of(cls, title: str, frame: Any, is_folded: bool = False) -> "Table":
        """Show a DataFrame with its index."""
        frame = frame.reset_index(allow_duplicates=True)
        return cls(
            title, [*map(str, frame.columns)], frame.astype(object).to_numpy().tolist(), is_folded
        )


@dataclass(frozen=True)
class Section:
    note: str
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()


def scaled(size: float, unit: str) -> tuple[float, str]:
    """Give the factor and the name of a unit in which this size has few digits."""
    names = [unit, *_MULTIPLES.get(unit, (f"{word} {unit}" for word in _WORDS))]
    power = sum(1 for at in range(1, len(names)) if abs(size) >= 2 * 1000.0**at)
    return 1000.0**power, names[power]
