"""Columns of the user's own whose titles resemble PyPSA's attributes."""

from __future__ import annotations

import logging
import re
from difflib import get_close_matches

import pandas as pd

from gridbend._util.errors import InputError
from gridbend.inputs.assets import OPTIMISED, Assets, place

logger = logging.getLogger(__name__)

_UNIT_WORD = re.compile(
    r"[kmgt]?(wh?|var?|v)(e|el|th)?|[km]?(eur|euro|usd|gbp|chf|aud|cad)(20\d\d)?|currency"
    r"|[kmg]?t(co2)?|tonnes?|co2|kg|gj|mmbtu|km|miles|ohms?|h|hours?|a|yr|years?|el|th"
    r"|p|u|pu|unit|per|in|percent|pct|k|m|mio|million|bn"
)


def check_titles(assets: Assets) -> None:
    """Name each column or series that resembles an attribute which was given no value.

    A title that adds only a unit is refused if the model needs the attribute.
    """
    component = assets.component
    defaults = component.defaults
    series = [title for title, frame in component.dynamic.items() if len(frame.columns)]
    known = set(defaults.index)
    if "online_minimum" in component.static:  # gridbend's clustered commitment reads both
        known.add("start_cost")
    if assets.kind in OPTIMISED:
        known.update(assets.static.columns)  # with those of further ports
    for title in (*component.static.columns, *series):
        if title in known or not isinstance(title, str):
            continue
        attribute, is_certain = _resembled(title, defaults)
        if not attribute or _is_given(assets, attribute):
            continue
        is_series = title not in component.static
        if not is_series and _is_blank(component.static[title], defaults.default[attribute]):
            continue
        table = component.list_name + (f"-{title}" if is_series else "")
        what = f"{place(assets.source, table)}{assets.kind} {'series' if is_series else 'column'}"
        unit = defaults.unit[attribute]
        fix = f"title it '{attribute}'" + (f" and give it in {unit}" if pd.notna(unit) else "")
        problem = f"{what} '{title}' has no effect, and {attribute} has no value"
        needed = assets.needed.get(attribute) if assets.kind in OPTIMISED else None
        if is_certain and needed is not None and (needed & assets.active).any():
            raise InputError(f"{problem}; {fix}, or name it unlike any attribute")
        logger.warning("%s; if that is what it means, %s", problem, fix)


def own_title(title: str) -> str:
    return f"own_{title}_"


def set_apart(table: pd.DataFrame, defaults: pd.DataFrame) -> pd.DataFrame:
    """Retitle a column such as `status`, which PyPSA's import would take for a result's series."""
    taken = defaults.index[~defaults.static].intersection(table.columns)
    return table.rename(columns={title: own_title(title) for title in taken})


def _resembled(title: str, defaults: pd.DataFrame) -> tuple[str, bool]:
    """The numeric input that a title stands for, and whether it differs only in form or unit."""
    words = re.findall(r"[^\W_]+", title[:200].casefold())
    spelt = {name.replace("_", ""): name for name in defaults.index}
    inputs = defaults.index[defaults.status.str.startswith("Input") & (defaults.type != "string")]
    for count in range(len(words), 0, -1):
        if name := spelt.get("".join(words[:count])):
            if name in inputs:
                return name, all(map(_UNIT_WORD.fullmatch, words[count:]))
            if len(name) > 2:  # a result of the user's, such as p_nom_opt_2030
                return "", False
    return next(iter(get_close_matches("_".join(words), inputs, 1, 0.85)), ""), False


def _is_given(assets: Assets, attribute: str) -> bool:
    component = assets.component
    curves = component.piecewise.get(attribute)
    if assets.series(attribute) is not None or (curves is not None and not curves.empty):
        return True
    column = component.static.get(attribute)
    return column is not None and not _is_blank(column, component.defaults.default[attribute])


def _is_blank(column: pd.Series, default: object) -> bool:
    return bool((column.isna() | column.astype(object).isin([default, ""])).all(axis=None))
