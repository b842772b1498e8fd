"""One thread's workspace, and the blocks of years that it simulates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcrel.jit.bundle import blank
from mcrel.kernels.sequential.event_loop import EventLoop
from mcrel.kernels.sequential.events import Events
from mcrel.kernels.sequential.indices import COLUMNS, EVENT_BITS, OCTAVES, SPREAD_BITS, SPREAD_COLUMNS, Tally
from mcrel.kernels.sequential.loss_log import LOG_COLUMNS, OFF, LossLog
from mcrel.kernels.sequential.years import Passes, simulate_years
from mcrel.packing.storage.devices import new_stores
from mcrel.simulation.sequential.plan import Plan


@dataclass(frozen=True)
class Block:
    """What consecutive years gave. Sums over load levels are weighted."""

    first_year: int
    rows: NDArray[np.float64]  # [year, part, column of tally.COLUMNS]
    weather_years: NDArray[np.int64]  # [year]
    by_step: NDArray[np.float64]
    event_counts: NDArray[np.float64]
    spread: NDArray[np.float64]
    losses: NDArray[np.float64]  # [entry, column of loss_log.LOG_COLUMNS]
    loss_members: NDArray[np.int64]


class Worker:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        packed = plan.packed
        self.solver, self.stores, self.screen = plan.model.new_solver(), new_stores(packed), plan.screen.new_screen()
        self._room = 1
        self._make_room()

    def double_room(self) -> None:
        self._room *= 2
        self._make_room()

    def _make_room(self) -> None:
        plan, packed = self.plan, self.plan.packed
        self.sampler = plan.histories.new_sampler(plan.seed, self._room)
        outages = plan.histories.new_outages(self._room)
        size = 2 * outages.spells.shape[1] + 2
        lists = ("hours", "codes", "chosen", "spare_hours", "spare_codes", "bucket_starts")
        self.loop = EventLoop(
            system=packed.system,
            state=packed.new_state(),
            outages=outages,
            lane=0,
            events=Events(count=0, spells=0, **blank(size, *lists)),
            tally=self.new_tally(0),
            log=self._new_log(1 if plan.log == OFF else 4096),
            skips_safe_steps=plan.screened,
            repeats=packed.stationary,
            wrap_changes=plan.wrap_changes(),
            defaulted_mw=0.0,
        )

    def new_tally(self, years: int) -> Tally:
        plan, packed = self.plan, self.plan.packed
        return Tally(
            load_cost=np.array([load.cost_per_mwh or 0.0 for load in packed.loads]),
            load_area_part=plan.load_area_part,
            first_load_part=plan.first_load_part,
            rows=np.zeros((years, plan.parts, len(COLUMNS))),
            by_step=np.zeros((packed.system.factors.shape[1], 2)),
            event_counts=np.zeros((OCTAVES << EVENT_BITS, OCTAVES << EVENT_BITS)),
            spread=np.zeros((len(SPREAD_COLUMNS), OCTAVES << SPREAD_BITS, 2)),
            row=0,
            weight=1.0,
            any_loss=False,
            loss_until_hour=np.full(plan.parts, -1.0),
            last_loss_day=np.full(plan.parts, -1),
            part_mw=np.zeros(plan.parts),
            outcome=np.zeros(len(SPREAD_COLUMNS)),
            event_mwh=0.0,
            event_hours=0.0,
            event_began_here=False,
        )

    def _new_log(self, entries: int) -> LossLog:
        packed = self.plan.packed
        return LossLog(
            detail=self.plan.log,
            count=0,
            entries=np.zeros((entries, len(LOG_COLUMNS))),
            member_count=0,
            members=np.zeros(8 * entries, np.int64),
            overflowed=False,
            last_key=0,
            binding=np.zeros(len(packed.system.branch_element), bool),
            island=np.zeros(packed.nodes, np.int64),
            island_mw=np.zeros(packed.nodes),
        )

    def simulate(self, first_year: int, years: int) -> Block:
        """Where a buffer proves too small the block is simulated again, so that nothing is ever cut."""
        plan = self.plan
        passes = Passes(
            **plan.passes,
            drawn_weather_years=np.zeros(years, np.int64),
            cancelled=plan.cancelled,
        )
        while True:
            loop, log = self.loop, self.loop.log
            loop.tally, log.count, log.member_count = self.new_tally(years), 0, 0
            simulate_years(self.solver, self.stores, loop, self.sampler, self.screen, passes, first_year, years)
            if loop.outages.overflowed:
                self.double_room()
            elif log.overflowed:
                loop.log = self._new_log(4 * len(log.entries))
            else:
                break
        tally = loop.tally
        losses, members = log.entries[: log.count].copy(), log.members[: log.member_count].copy()
        drawn = passes.drawn_weather_years
        return Block(first_year, tally.rows, drawn, tally.by_step, tally.event_counts, tally.spread, losses, members)
