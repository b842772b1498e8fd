"""This splits a network into feeders and a backbone, so that a fault needs only its own feeder to be evaluated.

Any split gives the same answers, and a good one gives them sooner. A feeder is a radial subtree behind a breaker,
recloser or fuse. Two feeders are neighbours if a tie joins them, or if their transfers could meet on one path.
"""

import numpy as np
from scipy.sparse import coo_array

from mcrel.jit.bundle import Flags, Ints
from mcrel.kernels.core.system import NONE
from mcrel.kernels.restoration.switchgear import BACKBONE, BREAKER, FUSE
from mcrel.packing.restoration.supply_tree import SupplyTree

# A subtree that passes both of these is taken for a substation, whose own feeders are the sectors.
_MOST_NODES = 300
_MOST_BREAKERS = 4


def find_sectors(tree: SupplyTree, end_protection: Ints) -> Ints:
    """Returns the sector of each node. `end_protection` is the highest kind of device at each end of each branch."""
    is_fed = tree.feeding_branch != NONE
    branch = tree.feeding_branch[is_fed]
    at_head, has_breaker = np.zeros(len(is_fed), np.int64), np.zeros(len(is_fed), bool)
    at_head[is_fed] = end_protection[2 * branch + (tree.branch_nodes[branch, 0] != tree.parent[is_fed])]
    has_breaker[is_fed] = (end_protection.reshape(-1, 2)[branch] == BREAKER).any(axis=1)
    is_shared = np.zeros(len(is_fed), bool)
    is_shared[tree.branch_nodes[tree.is_meshed | (tree.is_tie & tree.is_spare[tree.branch_nodes].any(axis=1))]] = True
    is_small = (tree.subtree_stop - tree.position <= _MOST_NODES) | (tree.subtree_sums(has_breaker) <= _MOST_BREAKERS)
    head = tree.highest_marked((at_head >= FUSE) & is_small & (tree.subtree_sums(is_shared) == 0))
    return np.unique(np.r_[NONE, head], return_inverse=True)[1][1:]


def find_neighbours(tree: SupplyTree, node_sector: Ints, node_is_limit: Flags) -> tuple[Ints, Ints]:
    """Returns where the neighbours of each sector start, and then all the neighbours in a row."""
    sectors, highest_limit = int(node_sector.max()) + 1, tree.highest_marked(node_is_limit)
    shares_limit = (highest_limit != NONE) & (node_sector[highest_limit] == BACKBONE)
    resource = np.where(shares_limit, sectors + highest_limit, node_sector)
    ends = tree.branch_nodes[tree.is_tie]
    users, used = node_sector[np.r_[ends, ends].T.ravel()], resource[np.r_[ends, ends[:, ::-1]].T.ravel()]
    users, used = np.r_[users, node_sector], np.r_[used, resource]
    counts = (users != BACKBONE) & (used != BACKBONE)
    uses = coo_array((np.ones(counts.sum()), (users[counts], used[counts])), shape=(sectors, sectors + len(resource)))
    meets = (uses.tocsr() @ uses.T).tocsr()
    meets.sort_indices()
    return meets.indptr.astype(np.int64), meets.indices.astype(np.int64)
