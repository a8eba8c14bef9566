"""Great Britain on a scenario tree: one node (Mazzi et al.) or five regions (Zhang et al.)."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import Field, model_validator

from gridbend.study.cases.multihorizon.options import SampledOptions, TreeOptions
from gridbend.study.cases.uk.inputs import ASSUMPTIONS, DOWNLOADS

if TYPE_CHECKING:
    import pypsa

__all__ = ["ASSUMPTIONS", "DOWNLOADS", "Options", "build"]


class Options(TreeOptions):
    regions: Literal[1, 5] = Field(5, description="One node has the published year, unsampled.")

    @model_validator(mode="after")
    def _one_node_is_not_sampled(self) -> "Options":
        fields = SampledOptions.model_fields.items()
        changed = [name for name, field in fields if getattr(self, name) != field.default]
        if self.regions == 1 and changed:
            raise ValueError(f"{changed[0]} is for five regions: one node has the published year")
        return self


def build(options: Options, resources: Path) -> "pypsa.Network":
    """Build the network and its tree from the downloads and assumptions under `resources`."""
    # Imported late, so that checking a config loads neither PyPSA nor pandas.
    from gridbend.study.cases.multihorizon.network import build_network
    from gridbend.study.cases.uk import five_regions, one_node

    source = one_node if options.regions == 1 else five_regions
    return build_network(source.read_system(options, resources))
