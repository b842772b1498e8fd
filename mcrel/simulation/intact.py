"""This finds what a system loses with nothing out of service, which is a sign of bad data more often than of risk.

The ordinary simulation follows one year without any outage through every weather year and load level, so that stores
and the network act exactly as they do in a run.
"""

import copy

import numpy as np

from mcrel.kernels.sequential.indices import EENS, LOLE
from mcrel.kernels.sequential.shortage_causes import CAUSES
from mcrel.model.case import Case
from mcrel.model.limits import LOSS_TOLERANCE_MW
from mcrel.packing.case import PackedCase
from mcrel.packing.networks.margin_bounds import scenarios, step_margins_mw
from mcrel.results.wording import per_period
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.tally_layout import BY_CAUSE
from mcrel.simulation.sequential.worker import Block, Worker

_NAMED_LOADS = 3
_REASONS = {
    "generation": "there is too little generation",
    "congestion": "limits of the network bind (`run --causes` names them)",
    "disconnection": "a part of the network is not connected to enough generation",
}


def rounded(number: float) -> str:
    """Writes a number with about five digits and without an exponent."""
    return f"{number:,.0f}" if number >= 1000 else np.format_float_positional(number, 5, fractional=False, trim="-")


def intact_loss_notice(case: Case, plan: Plan | None = None) -> str | None:
    """Says how much is lost, where and why. A `plan` of the same case saves packing the network again."""
    packed = copy.copy(plan.packed) if plan else PackedCase(case, processes=())
    packed.processes = ()
    if packed.is_one_node and all(
        step_margins_mw(packed, *scenario).min() >= -LOSS_TOLERANCE_MW for scenario in scenarios(packed)
    ):
        return None  # This spares the exact methods from compiling the simulation.
    intact = Plan(packed, 0, model=plan.model if plan else None)
    intact.set_passes(packed.series.weather_weights)
    block = Worker(intact).simulate(0, 1)
    eens_mwh, lole_hours = block.rows[0, 0, [EENS, LOLE]]
    if not lole_hours:
        return None
    amount = f"up to {rounded(block.peak_loss_mw)} MW"
    # A load that moves at random is held at its peak here, and a level that is carried over is drawn only once.
    if not packed.elements.load_models and not intact.is_random:
        amount += f", and {rounded(eens_mwh)} MWh in {rounded(lole_hours)} h {per_period(case.period_hours)}"
    return f"The system loses load with nothing out of service: {amount}. {_where(intact, block)}{_why(block)}"


def _where(plan: Plan, block: Block) -> str:
    loads, energy_mwh = plan.packed.loads, block.rows[0, plan.first_load_part :, EENS]
    short = np.argsort(-energy_mwh, kind="stable")[: np.count_nonzero(energy_mwh)]
    areas, places = plan.packed.case.load_areas, []
    for number in short[:_NAMED_LOADS]:
        load = loads[number]
        details = [f"bus {load.bus}"] if load.bus else []
        details += [f"area {areas[load.name]}"] if load.name in areas else []
        details += [f"{100 * energy_mwh[number] / energy_mwh.sum():.3g} %"] if len(short) > 1 else []
        places.append(f"{load.name!r} ({', '.join(details)})" if details else repr(load.name))
    more = f" and {len(short) - _NAMED_LOADS:,} more" if len(short) > _NAMED_LOADS else ""
    return f"It is lost at {', '.join(places) or 'many loads'}{more}"


def _why(block: Block) -> str:
    if BY_CAUSE not in block.extras:
        return "."
    energy_mwh = block.extras[BY_CAUSE][0, :, EENS]
    mostly = "mostly " if np.count_nonzero(energy_mwh) > 1 else ""
    return f", {mostly}because {_REASONS[CAUSES[int(np.argmax(energy_mwh))]]}."


def nothing_fails_notice(case: Case) -> str | None:
    branches = {row.name for row in (*case.lines, *case.breakers)}
    failing = {row.name for row in case.fallible if row.can_fail}
    if failing and (case.network_model.has_branches or failing - branches):
        return None
    reason = "only branches have outage data, and this network model has none" if failing else "there is no outage data"
    return f"Nothing can fail: {reason}. The result holds no risk from forced outages."
