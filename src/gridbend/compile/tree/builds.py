"""The investment decisions of a tree (Falugi et al., equations 2 and 4 to 7, with lifetimes)."""

import math

from gridbend.compile.tree.writer import Writer
from gridbend.inputs.tree.assets import AssetKey, Offer, is_a_choice
from gridbend.inputs.tree.scenario_tree import ScenarioTree


class Builds:
    """Writes each node's decisions. A node comes after its parent."""

    def __init__(
        self, tree: ScenarioTree, writer: Writer, implied_costs: dict[AssetKey, float]
    ) -> None:
        self._tree, self._writer, self._implied_costs = tree, writer, implied_costs
        self._asset_numbers = {asset: at for at, asset in enumerate(tree.assets)}
        self._groups = _exclusive_groups(tree)
        self._choices = {at for members in self._groups.values() for at in members}
        self._offers_of: dict[AssetKey, list[int]] = {asset: [] for asset in tree.assets}
        for at, offer in enumerate(tree.offers):
            self._offers_of[offer.asset].append(at)
        stages = range(len(tree.spec.stages))
        self._service = [
            [tree.horizon.in_service(offer.option, stage) for stage in stages]
            for offer in tree.offers
        ]
        self._paths: list[list[int]] = []
        self._built: list[dict[int, int]] = []  # per node, each offer's column
        self._chosen: list[dict[int, int]] = []

    def write(self, node: int) -> None:
        tree, place = self._tree, self._tree.places[node]
        self._paths.append([*(self._paths[place.parent] if place.parent >= 0 else []), node])
        self._built.append({})
        self._chosen.append({})
        for at, offer in enumerate(tree.offers):
            if tree.horizon.is_on_offer(offer.option, place.stage):
                self._write_offer(node, at, offer)
        for name, members in self._groups.items():
            if any(at in self._chosen[node] for at in members):
                terms = [(c, 1.0) for at in members for c in self._on_path(self._chosen, node, at)]
                self._writer.row((node, "exclusive", name), terms, -math.inf, 1.0)

    def in_service(self, node: int, asset: AssetKey) -> tuple[list[int], float]:
        """Give the columns of the builds that serve at a node, and their largest sum."""
        columns, most, path = [], 0.0, self._paths[node]
        for at in self._offers_of[asset]:
            serving = [
                self._built[earlier][at]
                for stage, earlier in enumerate(path)
                if at in self._built[earlier] and len(path) - 1 in self._service[at][stage]
            ]
            columns += serving
            most += (self._tree.offers[at].option.max_capacity or math.inf) if serving else 0.0
        return columns, most

    def _write_offer(self, node: int, at: int, offer: Offer) -> None:
        tree, writer, option = self._tree, self._writer, offer.option
        place, item, asset = tree.places[node], _item(offer), self._asset_numbers[offer.asset]
        worth = place.probability * tree.horizon.payments(option, place.stage)
        worth *= offer.cost_factor * tree.values.at(node, "build_cost", at)
        cost = self._implied_costs[offer.asset] if offer.is_implied else option.variable_cost
        most = option.max_capacity or math.inf
        build = writer.column((node, "build", item), worth * cost, 0.0, most, asset=asset)
        self._built[node][at] = build
        if size := option.unit_size:
            most_units = most if math.isinf(most) else math.floor(most / size + 1e-9)
            units = writer.column((node, "units", item), 0.0, 0.0, most_units, True, asset)
            writer.row((node, "unit_size", item), [(build, 1.0), (units, -size)], 0.0, 0.0)

        terms = [(column, 1.0) for column in self._on_path(self._built, node, at)]
        if at in self._choices:
            fixed = worth * option.fixed_cost
            self._chosen[node][at] = writer.column((node, "choose", item), fixed, 0, 1, True, asset)
            terms += [(column, -most) for column in self._on_path(self._chosen, node, at)]
            writer.row((node, "max_capacity", item), terms, -math.inf, 0.0)
        elif len(terms) > 1 and math.isfinite(most):
            writer.row((node, "max_capacity", item), terms, -math.inf, most)

    def _on_path(self, columns: list[dict[int, int]], node: int, at: int) -> list[int]:
        return [columns[earlier][at] for earlier in self._paths[node] if at in columns[earlier]]


def _item(offer: Offer) -> str:
    return offer.name if offer.is_implied else f"{offer.name}, {offer.asset[1]}"


def _exclusive_groups(tree: ScenarioTree) -> dict[str, list[int]]:
    """Group the offers of which a path takes one at most. A lone choice is taken once."""
    groups: dict[str, list[int]] = {}
    for at, offer in enumerate(tree.offers):
        if offer.is_implied or not is_a_choice(offer.name, tree.spec):
            continue
        names = [
            " or ".join(group.options) + (f", {' '.join(offer.asset)}" if group.per_asset else "")
            for group in tree.spec.exclusive
            if offer.name in group.options
        ]
        for name in dict.fromkeys(names or [_item(offer)]):
            groups.setdefault(name, []).append(at)
    return groups
