"""Variants are paired on whole simulated years, in which components of the same name have the same histories.

This suits every case: stores, weather, rates that vary, timed switching and frequencies all need the chronology.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mcrel.exact.common.bounds import Floats, Ints
from mcrel.kernels.coherence.state_lists import list_outages_at
from mcrel.kernels.outages.spells import END, START, STATE
from mcrel.kernels.sequential.loss_log import END_HOUR, ENERGY, EVENTS, LEVEL, ROW, SEGMENTS, START_HOUR, WEIGHT
from mcrel.kernels.storage.interface import NoStores
from mcrel.packing.case import PackedCase
from mcrel.simulation.runner.job import Blocks
from mcrel.simulation.sequential.blocks import PlanBlocks, YearBlocks
from mcrel.simulation.sequential.outage_histories import Histories
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.worker import Block, Worker
from mcrel.studies.coherence.circuits import AS_BUILT, Variant
from mcrel.studies.coherence.load_levels import LoadLevels, load_shares, step_at
from mcrel.studies.coherence.sampling.evaluator import new_state_list, solve_microseconds
from mcrel.studies.coherence.sampling.loss_table import Entries, LossStates, LossTable, NewReducer, Rows, Sums

_MOST_BLOCK_VALUES = 2_000_000
_BLOCK_MICROSECONDS, _LONG_BLOCK_YEARS = 300_000, 64


def new_plan(packed: PackedCase, seed: int, log: int = SEGMENTS) -> Plan:
    plan = Plan(packed, seed, log=log)
    if len(packed.case.weather_years) > 1:  # Each loss must belong to a known weather year.
        plan.is_random = True
        plan.set_passes(None)
    return plan


def year_microseconds(plan: Plan, losses: float) -> float:
    """Estimate the time of one simulated year in which so many losses are logged, from the case alone."""
    events = plan.histories.spells_per_year + 1 + plan.packed.system.factors.shape[1] / 20
    solving = solve_microseconds(plan.packed)
    return 0.2 + len(plan.passes["level"]) * events * (0.05 + 0.02 * solving) + losses * (0.3 + 3 * solving)


def _block_years(plan: Plan) -> int:
    """A run's own blocks may be a single year, which is too little to be worth tabulating."""
    years = min(
        _BLOCK_MICROSECONDS / year_microseconds(plan, 0), _MOST_BLOCK_VALUES / (5 * plan.parts), _LONG_BLOCK_YEARS
    )
    return max(int(years), plan.block_years)


def _middle_hours(block: Block) -> Floats:
    return (block.losses[:, START_HOUR] + block.losses[:, END_HOUR]) / 2


def _new_days(plan: Plan, block: Block, follows: Floats) -> Floats:
    """Count the calendar days of each loss that the loss before it in the same year has not touched."""
    losses, case = block.losses, plan.packed.case
    first, last = np.zeros((2, len(losses)))
    weather_years = block.weather_years[losses[:, ROW].astype(np.int64)]
    for number, name in enumerate([year.name for year in case.weather_years] or [""]):
        calendar, own = case.timeline.calendar(name), weather_years == number
        first[own], last[own] = calendar.day_at(losses[own, START_HOUR]), calendar.day_at(losses[own, END_HOUR] - 1e-8)
    return np.maximum(last - first + 1 - follows * (first == np.roll(last, 1)), 0)


def _amounts(plan: Plan, block: Block, metric: str) -> Floats:
    """Give what each logged loss adds to the metric."""
    losses = block.losses
    if metric in ("eens", "lole"):
        return losses[:, ENERGY] if metric == "eens" else losses[:, END_HOUR] - losses[:, START_HOUR]
    follows = (np.diff(losses[:, [ROW, LEVEL]], axis=0, prepend=-1) == 0).all(axis=1)
    if metric == "loss_days":
        return _new_days(plan, block, follows)
    goes_on = follows & (losses[:, START_HOUR] == np.roll(losses[:, END_HOUR], 1))
    return (losses[:, START_HOUR] > 0) & ~goes_on


class _LossLevels:
    """This finds the load level of each logged loss."""

    def __init__(self, levels: LoadLevels, seed: int) -> None:
        self._levels, self._seed = levels, seed
        self._loads = [Histories(PackedCase(levels.packed.case, processes=(model,))) for model in levels.models]

    def __call__(self, block: Block) -> Ints:
        levels, losses = self._levels, block.losses
        rows, hours = losses[:, ROW].astype(np.int64), _middle_hours(block)
        stride_hours = 2 * levels.packed.horizon_hours
        state = np.zeros(len(losses), np.int64)
        for histories, model, shares in zip(self._loads, levels.models, levels.model_shares, strict=True):
            years, spells = histories.spells(self._seed, block.first_year, len(block.rows))
            share = np.ones(len(losses))  # A load at its highest peak has no spell.
            if len(spells):
                offsets = (years - block.first_year) * stride_hours
                order = np.argsort(offsets + spells[:, START])
                starts, ends = (offsets[order] + spells[order, end] for end in (START, END))
                times = rows * stride_hours + hours
                at = np.searchsorted(starts, times, side="right") - 1
                within = (at >= 0) & (times < ends[at])
                share[within] = load_shares(model)[spells[order[at[within]], STATE].astype(np.int64)]
            state = state * len(shares) + np.searchsorted(shares, share)
        passes = losses[:, LEVEL].astype(np.int64)
        return levels.level_of[block.weather_years[rows], passes, step_at(levels.packed, hours), state]


def _rows_of(block: Block, microseconds: float) -> Rows:
    years = len(block.rows)
    return Rows(block.first_year, years, years, np.ones(years, np.int64), microseconds, block.weather_years)


class _TableBlocks(Blocks[Sums]):
    """Without `loss_levels`, the passes over each year are equally likely constant loads."""

    def __init__(
        self,
        plans: Sequence[Plan],
        metric: str,
        loss_levels: _LossLevels | None,
        levels: int,
        reduce: Callable[[LossTable], Sums],
    ) -> None:
        self._metric, self._loss_levels, self._levels, self._reduce = metric, loss_levels, levels, reduce
        self._variants = [YearBlocks(plan, self._entries) for plan in plans]
        most_years = _MOST_BLOCK_VALUES // (len(plans) * len(plans[0].passes["level"]))
        self.block_size = max(min(most_years, *(_block_years(plan) for plan in plans)), 1)

    def _entries(self, plan: Plan, block: Block) -> tuple[Entries, Rows]:
        losses, years = block.losses, len(block.rows)
        if self._loss_levels is None:
            level, weight = losses[:, LEVEL].astype(np.int64), np.ones(len(losses))
        else:
            level, weight = self._loss_levels(block), losses[:, WEIGHT]
        amounts = {metric: weight * _amounts(plan, block, metric) for metric in ("eens", self._metric)}
        solved = len(losses) if plan.log == SEGMENTS else _events_in_losses(plan, block)
        rows = _rows_of(block, years * year_microseconds(plan, solved / max(years, 1)))
        return Entries(losses[:, ROW].astype(np.int64), level, amounts), rows

    def new_sampler(self) -> Callable[[int, int], Sums]:
        samplers = [variant.new_sampler() for variant in self._variants]

        def sample(first_year: int, years: int) -> Sums:
            entries, rows = zip(*(each(first_year, years) for each in samplers), strict=True)
            all_rows = replace(rows[0], microseconds=sum(each.microseconds for each in rows))
            return self._reduce(LossTable(all_rows, entries, self._levels))

        return sample

    def cancel(self, cancelled: bool) -> None:
        for variant in self._variants:
            variant.cancel(cancelled)


def _events_in_losses(plan: Plan, block: Block) -> float:
    """Estimate how many states were solved within losses that are logged whole."""
    periods = float((block.losses[:, END_HOUR] - block.losses[:, START_HOUR]).sum()) / plan.packed.horizon_hours
    return len(block.losses) + periods * (2 * plan.histories.spells_per_year + plan.packed.system.factors.shape[1])


class _LossStateBlocks(PlanBlocks[Sums]):
    """The years are those of the screened run. With the stores left idle, every shortage is a loss."""

    def __init__(self, plan: Plan, new_reducer: NewReducer, idles_stores: bool) -> None:
        self._idles_stores = idles_stores
        self.plan, self._new_reducer, self.block_size = plan, new_reducer, _block_years(plan)

    def new_sampler(self) -> Callable[[int, int], Sums]:
        worker, reduce = Worker(self.plan), self._new_reducer()
        if self._idles_stores:
            worker.stores, worker.carry_over = NoStores(at_rest=True), None
        worker.simulate(0, 0)
        return lambda first_year, years: reduce(self._loss_states(worker, worker.simulate(first_year, years)))

    def _loss_states(self, worker: Worker, block: Block) -> LossStates:
        packed, losses, years = self.plan.packed, block.losses, len(block.rows)
        row, middle_hours = losses[:, ROW].astype(np.int64), _middle_hours(block)
        arguments = worker.sampler, worker.loop.outages, packed.system, block.first_year + row, middle_hours
        room = len(losses) * (8 + len(packed.processes) // 16)
        states = new_state_list(len(losses), room, lambda states: list_outages_at(*arguments, states))
        states.conditions = np.column_stack([block.weather_years[row], losses[:, LEVEL], step_at(packed, middle_hours)])
        hours = losses[:, END_HOUR] - losses[:, START_HOUR]
        rows = _rows_of(block, years * year_microseconds(self.plan, len(losses) / years))
        return LossStates(rows, states, np.arange(len(row)), row, hours * losses[:, WEIGHT], losses[:, ENERGY] / hours)


class PairedYears:
    method = "paired simulation"

    def __init__(self, plan: Plan, levels: LoadLevels, metric: str) -> None:
        self._plans, self._seed, self._levels, self._metric = {AS_BUILT: plan}, plan.seed, levels, metric
        self._loss_levels = _LossLevels(levels, plan.seed)

    def _plan(self, variant: Variant) -> Plan:
        if variant not in self._plans:
            self._plans[variant] = new_plan(
                PackedCase(self._levels.packed.case.without(variant, may_cut_off_loads=True)), self._seed
            )
        return self._plans[variant]

    def is_random(self, variant: Variant) -> bool:
        return self._plan(variant).is_random

    def blocks(
        self, variants: Sequence[Variant], reduce: Callable[[LossTable], Sums], loads_mw: Sequence[float] = ()
    ) -> Blocks[Sums]:
        plans = [self._plan(variant) for variant in variants]
        if not loads_mw:
            return _TableBlocks(plans, self._metric, self._loss_levels, self._levels.count, reduce)
        cases = (self._levels.at_constant_loads(plan.packed.case, loads_mw) for plan in plans)
        plans = [new_plan(PackedCase(case), self._seed, EVENTS) for case in cases]
        return _TableBlocks(plans, self._metric, None, len(loads_mw), reduce)

    def loss_blocks(self, new_reducer: NewReducer, idles_stores: bool) -> Blocks[Sums]:
        return _LossStateBlocks(self._plans[AS_BUILT], new_reducer, idles_stores)
