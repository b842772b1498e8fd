"""Each thread has a workspace in which it finds and ranks the outages that cause its losses."""

import numpy as np
from numpy.typing import NDArray

from mcrel.jit.bundle import blank
from mcrel.kernels.causes.ranking import MOST_NAMES, POWERS, Ranking, rank_causes
from mcrel.kernels.causes.records import DEVICE, LOAD_MODEL, NETWORK, SOLE_CAUSE, SUSPECT, UNIT, CauseRecords
from mcrel.kernels.causes.search import Search, search_causes
from mcrel.kernels.core.system import NONE
from mcrel.kernels.networks.interface import Solver
from mcrel.kernels.sequential.loss_log import FIRST_MEMBER, LAST_MEMBER, LossLog
from mcrel.model.components import Branch, Bus
from mcrel.packing.case import PackedCase
from mcrel.simulation.sequential.causes import CauseNames, CauseTotals, Combinations
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.tally_layout import new_islands


def new_cause_records(packed: PackedCase, members: int, spells: int) -> CauseRecords:
    """`spells` is the most that a year can have. Records without room for members stand in where causes are off."""
    elements = packed.elements.perfect + 1 if members else 0
    role, device_mw = np.full(elements, LOAD_MODEL), np.zeros(elements)
    for element in packed.elements.components if members else ():
        if isinstance(element.row, Branch | Bus):
            role[element.number] = NETWORK
        elif packed.system.element_group[element.number] != NONE:
            role[element.number] = UNIT
        else:
            role[element.number], device_mw[element.number] = DEVICE, element.row.full_capacity_mw or 0.0
    return CauseRecords(
        element_role=role,
        device_mw=device_mw,
        has_devices=bool(packed.case.energy_limited),
        can_replay=not packed.case.has_timed_switching,
        **blank(members, "kind", "number", "mw", "fault_key"),
        **blank(packed.nodes, "supply_mw", "island_cause"),
        active_spells=np.zeros(spells if members else 0),
        binding=np.zeros(len(packed.system.branch_element), bool),
    )


class CauseFinder:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._names = plan, CauseNames.of(plan.packed)
        self._solver: Solver | None = None
        self.trials = 0  # how many states the searches have evaluated

    def totals(self, log: LossLog, year_weights: NDArray[np.float64]) -> CauseTotals:
        """Settles the suspects of the log, and adds up its losses by cause."""
        kinds = log.causes.kind[: log.causes.count]
        if (kinds == SUSPECT).any():
            self._search(log)
        names, most = self._names, log.count + int(np.count_nonzero(kinds == SOLE_CAUSE))
        accounts = names.accounts + most
        ranking = Ranking(
            state_label=names.state_label,
            first_account=names.first_account,
            accounts=names.state_accounts,
            branch_account=names.branch_account,
            first_combination=names.accounts,
            sums=np.zeros((accounts, POWERS)),
            year_mwh=np.zeros(accounts),
            last_entry=np.full(names.accounts, NONE),
            open_accounts=np.empty(accounts, np.int64),
            slots=np.full(2 << most.bit_length(), NONE),
            keys=np.empty(most, np.uint64),
            labels=np.empty((most, MOST_NAMES + 1), np.int64),
            largest=np.zeros(MOST_NAMES + 1, np.int64),
        )
        rank_causes(ranking, log, year_weights)
        count, (named, combined) = ranking.combination_count, np.split(ranking.sums, [names.accounts])
        found = Combinations(ranking.keys[:count], ranking.labels[:count].astype(np.int32), combined[:count])
        return CauseTotals(len(year_weights), named.copy(), (found,))

    def _search(self, log: LossLog) -> None:
        packed, entries = self._plan.packed, log.entries[: log.count]
        self._solver = self._solver or self._plan.model.new_solver()
        search = Search(
            system=packed.system,
            state=packed.new_state(),
            islands=new_islands(packed.nodes),
            all_loads=np.arange(len(packed.loads)),
            last_year_as_cause=np.full(len(packed.system.state_keys), NONE),
            **blank(int((entries[:, LAST_MEMBER] - entries[:, FIRST_MEMBER]).max()), "suspects", "is_back"),
        )
        search_causes(self._solver, search, log)
        self.trials += search.trials
