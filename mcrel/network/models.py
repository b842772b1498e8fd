"""The network models: each packs its fixed data once, and gives every thread a solver of its own."""

from collections import Counter
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.bundle import Ints, blank
from mcrel.kernels.copper_plate import CopperPlate
from mcrel.kernels.corridors import Corridors
from mcrel.kernels.flows import Flows
from mcrel.kernels.margins import Margins
from mcrel.kernels.one_state import curtail_everywhere
from mcrel.kernels.sharing import Sharing
from mcrel.kernels.solver import LOST_UNIT_MW, SAFE_MW, Solver
from mcrel.kernels.system import NONE
from mcrel.kernels.transport import Transport
from mcrel.kernels.transport_proofs import Proofs
from mcrel.kernels.witness import Witness
from mcrel.model.case import Case
from mcrel.network.dc import DcModel
from mcrel.network.margins import pack_margins, scenarios, step_margins_mw
from mcrel.network.packed import PackedCase, grouped

_FEW_PROCESSES = 200
_CACHED_VERDICTS = 2**14


class NetworkModel(Protocol):
    margins: Margins | None  # None where the model has no screen of whole windows
    microseconds_per_solve: float  # a rough guide, from the case alone, to how many years make a block

    def new_solver(self) -> Solver: ...


def allowed_loss(margin_mw: NDArray[np.float64]) -> NDArray[np.int64]:
    """Margins in the units of the screen, rounded down."""
    return np.floor(np.clip((margin_mw + SAFE_MW) / LOST_UNIT_MW, -1, 2.0**62)).astype(np.int64)


class CopperPlateModel:
    def __init__(self, packed: PackedCase) -> None:
        self.margins: Margins | None = pack_margins(packed)
        self.microseconds_per_solve = 0.01
        self.step_margin_mw = np.array([step_margins_mw(packed, *each)[0] for each in scenarios(packed)])

    def new_solver(self) -> Solver:
        assert self.margins is not None
        allowed = allowed_loss(self.margins.least_mw[:, :, 0])
        return CopperPlate(margins=self.margins, step_margin_mw=self.step_margin_mw, allowed_loss=allowed)


def _spanning_arcs(first_arc: Ints, arcs: Ints, arc_head: Ints) -> Ints:
    """A breadth-first forest, as arcs towards its roots, from the leaves inward."""
    is_reached, inward = np.zeros(len(first_arc) - 1, bool), []
    for root in range(len(is_reached)):
        queue, is_reached[root] = [] if is_reached[root] else [root], True
        for node in queue:  # which grows
            for arc in arcs[first_arc[node] : first_arc[node + 1]].tolist():
                if not is_reached[arc_head[arc]]:
                    is_reached[arc_head[arc]] = True
                    queue.append(arc_head[arc])
                    inward.append(arc ^ 1)
    return np.array(inward[::-1], np.int64)


class TransportModel:
    def __init__(self, packed: PackedCase) -> None:
        system = packed.system
        self.margins: Margins | None = pack_margins(packed)
        self.microseconds_per_solve = 0.005 * (packed.nodes + len(system.branch_nodes))
        self._nodes, self._serves_itself_first = packed.nodes, not packed.has_hub
        interfaces = () if packed.has_hub else sorted(packed.case.interfaces, key=lambda row: row.name)
        owner = {line: row.name for row in interfaces for line in (*row.lines, *row.reversed_lines)}
        names = [element.row.name for element in packed.branches] or [""] * len(system.branch_nodes)
        edges: dict[tuple[int, int, str | None], int] = {}
        self._branch_arc = np.zeros(len(names), np.int64)
        for branch, (start, end) in enumerate(system.branch_nodes.tolist()):
            edge = edges.setdefault((min(start, end), max(start, end), owner.get(names[branch])), len(edges))
            self._branch_arc[branch] = 2 * edge + (start > end)
        tails = np.array([key[:2] for key in edges], np.int64).reshape(-1, 2)
        self._first_arc, self._arcs = grouped(tails.ravel(), packed.nodes)
        self._arc_head = tails[:, ::-1].ravel()
        self._tree_arcs = _spanning_arcs(self._first_arc, self._arcs, self._arc_head)
        limits = []
        for row in interfaces:
            arc = self._branch_arc[names.index((*row.lines, *row.reversed_lines)[0])] ^ (not row.lines)
            limit_mw, series = packed.rating(row)
            limits += [(arc ^ side, series[side], limit_mw[side]) for side in range(2)]
        self._limits = np.array(limits).reshape(-1, 3)
        self._ratings_vary = bool(system.branch_series.any() or self._limits[:, 1].any())
        self._loads_follow_steps, self._groups = not packed.elements.load_models, len(system.group_node)
        self._states_recur = len(packed.processes) <= _FEW_PROCESSES
        fails = np.isin(system.branch_element, system.effects[:, 0])
        self.branch_row = np.where(fails, packed.nodes + np.cumsum(fails), NONE)
        self.screen_rows = packed.nodes + 1 + int(fails.sum())

    def new_solver(self) -> Solver:
        assert self.margins is not None
        nodes, arcs = self._nodes, len(self._arc_head)

        def new_flows() -> Flows:
            scratch = blank(nodes, "closed", "seen_in", "reached_by") | blank(nodes + 1, "queue", "queued_by")
            scratch |= blank(arcs, "residual_mw")
            return Flows(first_arc=self._first_arc, arcs=self._arcs, arc_head=self._arc_head, **scratch)

        def new_witness() -> Witness:
            return Witness(
                ratings_vary=self._ratings_vary,
                tree_arcs=self._tree_arcs,
                flows=new_flows(),
                **blank(nodes, "margin_mw", "spare_mw"),
            )

        by_node = ("pool_mw", "own_mw", "tier_mw", "claim_mw", "unserved_mw", "tight", "saved_pool_mw")
        sharing = Sharing(
            serves_itself_first=self._serves_itself_first,
            saved_residual_mw=np.zeros(arcs),
            **blank(nodes, *by_node),
        )
        corridors = Corridors(
            branch_arc=self._branch_arc,
            limited_arcs=self._limits[:, :2],
            limit_mw=self._limits[:, 2],
            flows=new_flows(),
            shares=np.zeros(len(self._branch_arc)),
            **blank(nodes, "spare_mw", "short_mw"),
        )
        proofs = Proofs(
            corridors=corridors,
            margins=self.margins,
            branch_row=self.branch_row,
            screen_rows=self.screen_rows,
            states_recur=self._states_recur,
            verdicts=np.zeros(_CACHED_VERDICTS, np.uint64),
            witness=new_witness(),
            loads_follow_steps=self._loads_follow_steps,
            proved_quanta=np.zeros(self._groups),
        )
        return Transport(
            corridors=corridors,
            sharing=sharing,
            proofs=proofs,
            storage_witness=new_witness(),
            sharing_witness=new_witness(),
            margin_mw=np.zeros(nodes),
        )


def needs_linear_program(case: Case) -> bool:
    """DC flow does, and so does an interface that is more than a limit on parallel lines."""
    if case.network != "transport":
        return case.network == "dc"
    ends = {line.name: (line.from_bus, line.to_bus) for line in case.lines}
    uses = Counter(line for row in case.interfaces for line in (*row.lines, *row.reversed_lines))
    return any(count > 1 for count in uses.values()) or any(
        len({*(ends[line] for line in row.lines), *(ends[line][::-1] for line in row.reversed_lines)}) > 1
        for row in case.interfaces
    )


def network_model(packed: PackedCase) -> NetworkModel:
    if needs_linear_program(packed.case):
        return DcModel(packed)
    return CopperPlateModel(packed) if packed.is_one_node else TransportModel(packed)


class StateEvaluator:
    """The curtailment of single states, without storage."""

    def __init__(self, packed: PackedCase) -> None:
        self.packed = packed
        self.solver = network_model(packed).new_solver()
        self.state = packed.new_state()

    def curtailed_mw(self, active: Sequence[int], weather_year: int = 0) -> NDArray[np.float64]:
        """[level, step, load of `packed.loads`] with these states of the processes active."""
        system = self.packed.system
        curtailed_mw = np.zeros((len(system.level_factors), system.factors.shape[1], len(system.load_mw)))
        self.state.weather_year = weather_year
        curtail_everywhere(self.solver, system, self.state, np.array(active, np.int64), curtailed_mw)
        return curtailed_mw
