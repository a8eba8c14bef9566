"""RTS-GMLC on a scenario tree: a small stand-in for the UK case, with no download."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from gridbend.study.cases.multihorizon import UNCERTAINTY, TreeOptions

if TYPE_CHECKING:
    import pypsa

ASSUMPTIONS = ("rts_tree.csv", "rts_tree_technologies.csv", "rts_periods.csv", UNCERTAINTY)
DOWNLOADS: tuple[str, ...] = ()


class Options(TreeOptions):
    illustration: Literal["A", "B", "C"] | None = Field(
        None, description="In place of the three areas, a case of Zhang et al.'s Table 1."
    )
    built: list[str] | None = Field(
        None, min_length=1, description="The only carriers that can be built; all if unset."
    )


def build(options: Options, resources: Path) -> "pypsa.Network":
    """Build the network and its tree from the data package and the tables of assumptions."""
    # Imported late, so that checking a config loads neither PyPSA nor pandas.
    from gridbend.study.cases.multihorizon.network import build_network
    from gridbend.study.cases.multihorizon.rts import three_areas, two_plants

    if options.illustration:
        return build_network(two_plants(options.illustration, options, resources), options.built)
    return build_network(three_areas(options, resources), options.built)
