"""This finds which ratings and supplies can ever be too small, judged by the sum of the peaks of the loads.

No branch carries more than all the load that can be connected to it, and a radial one carries only its own subtree
until a tie closes. A tie that is a line takes no more than fits on the radial branches. So if each radial branch and
supply is large enough for its subtree, and each meshed one for everything, only disconnection can lose load.
"""

import numpy as np

from mcrel.jit.bundle import Floats
from mcrel.kernels.core.system import DERATED, NONE, WHOLE
from mcrel.model.components import Generator
from mcrel.model.limits import LOSS_TOLERANCE_MW
from mcrel.packing.networks.spanning_forest import components
from mcrel.packing.restoration.packed_data import PackedData
from mcrel.packing.restoration.supply_tree import SupplyTree


def _unit(packed: PackedData, element: int) -> Generator:
    row = packed.elements.components[element].row
    assert isinstance(row, Generator)
    return row


class Adequacy:
    def __init__(self, packed: PackedData, tree: SupplyTree, supplies: list[int]) -> None:
        """`supplies` holds the numbers of the elements that are supplies."""
        self._packed, system = packed, packed.system
        peak_mw = system.load_mw * system.factors.max(axis=(0, 1))[system.load_series]
        peak_mw *= system.level_factors.max(axis=0)[system.load_shape]
        node_mw = np.bincount(system.load_node, peak_mw, packed.nodes)
        start, network = system.branch_nodes[:, 0], components(system.branch_nodes, packed.nodes)
        connected_mw = np.bincount(network, node_mw)[network] - LOSS_TOLERANCE_MW / 2
        self._least_share = self._least_shares()
        rating_mw, supply_mw = self._least_ratings_mw(), self._least_supplies_mw(supplies)
        budgeted = [number for number in supplies if _unit(packed, number).has_budget]
        is_supply = (tree.parent == NONE) & ~tree.is_spare

        branch_is_small, supply_is_small = rating_mw < connected_mw[start], is_supply & (supply_mw < connected_mw)
        self.branch_is_limiting = branch_is_small & ~tree.is_meshed
        self.node_is_limit = supply_is_small & ~tree.is_feed_meshed
        # Only the dispatch knows what a generator with a budget can give.
        self.node_is_limit[system.element_nodes[budgeted, 0]] = False
        self.node_is_limit[tree.child[self.branch_is_limiting & (tree.child != NONE)]] = True

        takes_any_load = np.isin(network, network[start[tree.is_tie & system.branch_is_breaker]])
        carried_mw = tree.subtree_sums(node_mw) - LOSS_TOLERANCE_MW / 2
        carried_mw = np.where(takes_any_load | tree.is_feed_meshed, connected_mw, carried_mw)
        needed_mw = np.where(tree.child != NONE, carried_mw[tree.child], connected_mw[start])
        needed_mw[tree.is_tie & ~takes_any_load[start]] = 0.0
        self.is_adequate = bool(
            (rating_mw >= needed_mw).all()
            and (supply_mw >= carried_mw)[is_supply].all()
            and not node_mw[tree.is_spare].any()
            and not self._has_other_limits(bool(np.isfinite(rating_mw[tree.is_meshed]).any()))
        )
        has_ties, has_line_ties = tree.is_tie.any(), (tree.is_tie & ~system.branch_is_breaker).any()
        is_mesh_small = (branch_is_small & tree.is_meshed).any() or (supply_is_small & ~self.node_is_limit).any()
        self.has_meshed_limits = bool(
            has_line_ties and not self.is_adequate and (is_mesh_small or packed.case.interfaces)
        )
        has_radial_limits = self.branch_is_limiting.any() or self.node_is_limit.any()
        self.has_limits = bool(has_ties and has_radial_limits) or self.has_meshed_limits

    def _least_shares(self) -> Floats:
        """Returns the least share of its capacity that each element has while it is in service."""
        least, effects = np.ones(self._packed.elements.perfect + 1), self._packed.system.effects
        element, _, lost = effects[effects[:, 1] == DERATED].T
        np.minimum.at(least, element, 1 - lost / WHOLE)
        return least

    def _least_ratings_mw(self) -> Floats:
        system = self._packed.system
        least_mw = (system.branch_mw * system.factors.min(axis=(0, 1))[system.branch_series]).min(axis=1)
        return least_mw * self._least_share[system.branch_element]

    def _least_supplies_mw(self, supplies: list[int]) -> Floats:
        """Returns each node's capacity that never fails, or else its smallest unit, which may be all that is left."""
        packed, case = self._packed, self._packed.case
        can_be_out = set(packed.system.effects[:, 0].tolist())
        firm_mw, smallest_mw = np.zeros(packed.nodes), np.full(packed.nodes, np.inf)
        has_firm_unit = np.zeros(packed.nodes, bool)
        for number in supplies:
            unit = _unit(packed, number)
            least_factor = min(np.min(case.profile_values(unit.profile, year)) for year in case.weather_year_names)
            node = packed.system.element_nodes[number, 0]
            least_mw = 0.0 if unit.has_budget else unit.capacity_mw * least_factor * self._least_share[number]
            if number in can_be_out:
                smallest_mw[node] = min(smallest_mw[node], least_mw)
            else:
                firm_mw[node], has_firm_unit[node] = firm_mw[node] + least_mw, True
        return np.where(has_firm_unit, firm_mw, smallest_mw)

    def _has_other_limits(self, has_rated_loops: bool) -> bool:
        """A phase shift or a series capacitor can drive more round a loop than all the load."""
        case, system = self._packed.case, self._packed.system
        circulates = bool(case.phase_shifters) or bool((system.branch_reactance_pu < 0).any())
        return (
            bool(case.interfaces)
            or bool(system.standing_mw.any() or system.held_reserves)
            or (has_rated_loops and circulates)
        )
