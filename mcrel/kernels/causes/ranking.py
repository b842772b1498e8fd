"""This adds up the energy that each cause loses in each year, and the powers of those sums that an interval needs."""

from mcrel.jit.bundle import Bundle, Floats, Floats2, Ints, Ints2, Keys
from mcrel.jit.compiler import inlined, kernel, signed, unsigned
from mcrel.kernels.causes.records import BINDING_BRANCH, JOINT_CAUSE, SOLE_CAUSE, CauseRecords
from mcrel.kernels.core.rng import mix
from mcrel.kernels.core.system import NONE
from mcrel.kernels.sequential import loss_log
from mcrel.kernels.sequential.loss_log import LossLog
from mcrel.kernels.sequential.shortage_causes import CAUSES
from mcrel.model.limits import LOSS_TOLERANCE_MW

MOST_NAMES = 6  # a combination of more outages goes by its largest
POWERS = 4  # the sums over the years of the energy, its square and its cube, and the years with any


class Ranking(Bundle):
    """An account is a kind of cause, a component (twice: what it causes, and what it adds), a line or a combination."""

    state_label: Ints  # [state] outages of one name share a label
    first_account: Ints  # [state + 1]
    accounts: Ints  # those of the components that each state takes out
    branch_account: Ints  # [branch]
    first_combination: int  # the account of combination 0

    sums: Floats2  # [account, power]
    year_mwh: Floats  # [account]
    last_entry: Ints  # [account] so that a loss is booked to it only once
    open_count: int
    open_accounts: Ints  # the first `open_count` have energy in this year

    combination_count: int
    slots: Ints  # a hash table of the combinations' numbers; a power of two of them
    keys: Keys  # [combination]
    labels: Ints2  # [combination, MOST_NAMES + 1] padded with NONE; the last is not NONE if it has more outages
    largest: Ints  # [MOST_NAMES + 1] scratch: members


@inlined
def _book(ranking: Ranking, account: int, energy_mwh: float) -> None:
    if energy_mwh > 0:
        if ranking.year_mwh[account] == 0:
            ranking.open_accounts[ranking.open_count] = account
            ranking.open_count += 1
        ranking.year_mwh[account] += energy_mwh


@inlined
def _book_once(ranking: Ranking, account: int, energy_mwh: float, entry: int) -> None:
    if ranking.last_entry[account] != entry:
        ranking.last_entry[account] = entry
        _book(ranking, account, energy_mwh)


@kernel
def _close_year(ranking: Ranking) -> None:
    for account in ranking.open_accounts[: ranking.open_count]:
        energy_mwh, sums = ranking.year_mwh[account], ranking.sums[account]
        sums[0] += energy_mwh
        sums[1] += energy_mwh * energy_mwh
        sums[2] += energy_mwh * energy_mwh * energy_mwh
        sums[3] += 1
        ranking.year_mwh[account] = 0.0
    ranking.open_count = 0


@kernel
def _book_combination(ranking: Ranking, records: CauseRecords, members: Ints, energy_mwh: float) -> None:
    """`members` are its largest outages, and one more if it has others."""
    key = unsigned(len(members) > MOST_NAMES)
    for member in members[:MOST_NAMES]:
        key += mix(unsigned(ranking.state_label[records.number[member]] + 2))
    mask = len(ranking.slots) - 1
    slot = signed(key & unsigned(mask))
    while ranking.slots[slot] != NONE and ranking.keys[ranking.slots[slot]] != key:
        slot = (slot + 1) & mask
    if ranking.slots[slot] == NONE:
        number = ranking.slots[slot] = ranking.combination_count
        ranking.keys[number], ranking.combination_count = key, number + 1
        for place in range(MOST_NAMES + 1):
            label = ranking.state_label[records.number[members[place]]] if place < len(members) else NONE
            ranking.labels[number, place] = label
    _book(ranking, ranking.first_combination + ranking.slots[slot], energy_mwh)


@inlined
def _is_larger(records: CauseRecords, member: int, other: int) -> bool:
    """Equal outages go by their numbers, so that a combination does not depend on the order in which they began."""
    if records.mw[member] == records.mw[other]:
        return records.number[member] < records.number[other]
    return records.mw[member] > records.mw[other]


@inlined
def _keep_if_large(ranking: Ranking, records: CauseRecords, member: int, count: int) -> int:
    """Inserts the member among the `count` largest so far, and returns their new count."""
    largest, place = ranking.largest, count
    while place > 0 and _is_larger(records, member, largest[place - 1]):
        if place <= MOST_NAMES:
            largest[place] = largest[place - 1]
        place -= 1
    if place <= MOST_NAMES:
        largest[place] = member
    return min(count + 1, MOST_NAMES + 1)


@inlined
def _book_components(ranking: Ranking, process_state: int, caused_mwh: float, added_mwh: float, entry: int) -> None:
    for account in ranking.accounts[ranking.first_account[process_state] : ranking.first_account[process_state + 1]]:
        _book_once(ranking, account, caused_mwh, entry)
        _book(ranking, account + 1, min(added_mwh, caused_mwh))


@kernel
def _book_loss(ranking: Ranking, records: CauseRecords, entry: Floats, number: int, weight: float) -> None:
    """The sole causes take their parts of the loss, and the joint causes together take the rest."""
    first, last = int(entry[loss_log.FIRST_MEMBER]), int(entry[loss_log.LAST_MEMBER])
    hours = weight * (entry[loss_log.END_HOUR] - entry[loss_log.START_HOUR])
    rest_mwh = lost_mwh = weight * entry[loss_log.ENERGY]
    for cause in range(len(CAUSES)):
        _book(ranking, cause, weight * entry[loss_log.GENERATION + cause])
    for member in range(first, last):
        if records.kind[member] == BINDING_BRANCH:
            _book_once(ranking, ranking.branch_account[records.number[member]], lost_mwh, number)
        elif records.kind[member] == SOLE_CAUSE:
            own_mwh, ranking.largest[0] = min(hours * records.mw[member], rest_mwh), member
            _book_components(ranking, records.number[member], own_mwh, own_mwh, number)
            _book_combination(ranking, records, ranking.largest[:1], own_mwh)
            rest_mwh -= own_mwh
    if rest_mwh < lost_mwh and rest_mwh <= 10 * LOSS_TOLERANCE_MW * hours:  # what is left is rounding
        return
    count = 0
    for member in range(first, last):
        if records.kind[member] == JOINT_CAUSE:
            _book_components(ranking, records.number[member], rest_mwh, hours * records.mw[member], number)
            count = _keep_if_large(ranking, records, member, count)
    _book_combination(ranking, records, ranking.largest[:count], rest_mwh)


@kernel
def rank_causes(ranking: Ranking, log: LossLog, year_weights: Floats) -> None:
    """Books all losses of the log, whose suspects must have been searched."""
    for number in range(log.count):
        entry, row = log.entries[number], int(log.entries[number, loss_log.ROW])
        _book_loss(ranking, log.causes, entry, number, entry[loss_log.WEIGHT] * year_weights[row])
        if number + 1 == log.count or log.entries[number + 1, loss_log.ROW] != row:
            _close_year(ranking)
