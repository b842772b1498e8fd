"""Local generators and stores can form islands in the parts of the network that no supply reaches.

A local source stops when its bus loses every supply, and starts again `islanding_hours` later, if the bus is then in no
zone. That makes an island of all that closed branches join to it. A source whose time is infinite runs only in an
island that another has formed. The network model decides how much of the island's load is served.
"""

import numpy as np

from mcrel.jit.compiler import inlined, kernel
from mcrel.kernels.core.system import NONE, State, System
from mcrel.kernels.restoration.supply import spread_condition
from mcrel.kernels.restoration.switchgear import (
    CUT_OFF,
    ISLANDED,
    SUPPLIED,
    Switching,
    far_node,
    has_come,
    is_passable,
    switch_element,
)


@inlined
def _has_restarted(switching: Switching, source: int) -> bool:
    hours = switching.gear.source_islanding_hours[source]
    return np.isnan(hours) or has_come(switching, switching.source_lost_hour[source] + hours)


@inlined
def _lost_hour(switching: Switching, node: int) -> float:
    """At hour 0 the supply was lost when its cause began."""
    outage = switching.node_outage[node]
    return switching.outage_began_hour[outage] if switching.hour == 0 and outage != NONE else switching.hour


@kernel
def form_islands(switching: Switching, system: System, state: State) -> None:
    gear, orphans = switching.gear, switching.orphans[: switching.orphan_count]
    for node in orphans:
        if switching.condition[node] == SUPPLIED:
            continue
        for source in range(gear.first_source[node], gear.first_source[node + 1]):
            if switching.source_cut_off_in[source] != switching.evaluation:
                switching.source_lost_hour[source] = _lost_hour(switching, node)
            is_available = state.share[gear.source_element[source]] > 0
            if switching.condition[node] == CUT_OFF and is_available and _has_restarted(switching, source):
                spread_condition(switching, system, node, ISLANDED)
    for node in orphans:
        if switching.condition[node] != ISLANDED:
            continue
        for source in range(gear.first_source[node], gear.first_source[node + 1]):
            if gear.source_islanding_hours[source] != np.inf and not _has_restarted(switching, source):
                switch_element(switching, system, state, gear.source_element[source], 1, gear.node_sector[node])
        for branch in system.link_branch[system.first_link[node] : system.first_link[node + 1]]:
            # This is where a limited tie left off, so that the switch here is open.
            if switching.condition[far_node(system, branch, node)] == SUPPLIED and is_passable(
                switching, system, branch
            ):
                switch_element(switching, system, state, system.branch_element[branch], 1, gear.node_sector[node])
