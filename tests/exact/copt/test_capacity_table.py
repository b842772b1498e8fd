from itertools import product

import numpy as np
import pytest

from mcrel import CapacityTable, Unit
from mcrel.packing.outages.markov_chain import Chain, Move

# Its states follow each other in a ring, so that it is not reversible.
RING = Chain(("full", "down", "half"), (Move(0, 1, 0.01), Move(1, 2, 0.05), Move(2, 0, 0.1), Move(0, 2, 0.004)))


def units(capacities_mw=(10, 25, 25, 40)):
    plain = [Unit.two_state(mw, 0.002 * number, 0.03) for number, mw in enumerate(capacities_mw, 1)]
    return [*plain, Unit.of_chain(RING, (30, 0, 15))]


def brute_force(fleet, load_mw):
    """The probability of loss, its frequency, and the expected shortfall."""
    totals = np.zeros(3)
    for states in product(*(range(len(unit.probability)) for unit in fleet)):
        chance = np.prod([unit.probability[own] for unit, own in zip(fleet, states, strict=True)])
        short_mw = load_mw - sum(
            unit.capacity_mw - unit.outage_mw[own] for unit, own in zip(fleet, states, strict=True)
        )
        if short_mw > 1e-6:
            totals += chance * np.array([1, 0, short_mw])
            continue
        for unit, own in zip(fleet, states, strict=True):
            for source, target, flow in unit.flows:
                if source == own and short_mw + unit.outage_mw[target] - unit.outage_mw[own] > 1e-6:
                    totals[1] += chance / unit.probability[own] * flow
    return totals


def readings(table, load_mw):
    return [table.loss_probability(load_mw), table.loss_frequency_per_hour(load_mw), table.shortfall_mw(load_mw)]


@pytest.mark.parametrize("load_mw", [0, 4, 60, 75, 75.001, 130, 131])
@pytest.mark.parametrize("capacities_mw", [(10, 25, 25, 40), (10.25, 24.75, 24.9, 40.1)])
def test_table_matches_brute_force(capacities_mw, load_mw):
    table = CapacityTable.of(units(capacities_mw))
    assert table.rounding_mw == 0
    assert readings(table, load_mw) == pytest.approx(brute_force(table.units, load_mw), rel=1e-10, abs=1e-16)


def test_cumulative_columns_are_read_at_each_outage():
    table = CapacityTable.of(units())
    assert table.step_mw == 5
    truths = np.array([brute_force(table.units, table.installed_mw - mw + 1) for mw in table.outage_mw])
    assert table.cumulative_probability == pytest.approx(truths[:, 0])
    assert table.cumulative_frequency_per_hour == pytest.approx(truths[:, 1])


@pytest.mark.parametrize("position", range(7))
def test_removal_undoes_addition(position):
    fleet = [*units(), Unit.two_state(20, 0.09, 0.01), Unit.firm(15)]  # one is mostly down, where recursion is unstable
    smaller = CapacityTable.of(fleet).removed(fleet[position])
    del fleet[position]
    for load_mw in (20, 60, 100):
        assert readings(smaller, load_mw) == pytest.approx(brute_force(fleet, load_mw), rel=1e-7, abs=1e-15)


def test_a_unit_that_was_never_added_cannot_be_removed():
    with pytest.raises(ValueError, match="not in the table"):
        CapacityTable.of(units()).removed(Unit.firm(1))


@pytest.mark.parametrize("load_mw", np.arange(5.0, 130, 7.3))
def test_rounding_is_bounded(load_mw):
    table = CapacityTable.of(units((10.3, 24.2, 26.9, 41.1)), step_mw=4)
    doubt_mw, (probability, frequency, shortfall_mw) = table.rounding_mw, brute_force(table.units, load_mw)
    assert 0 < doubt_mw <= 5 * 2
    assert table.loss_probability(load_mw - doubt_mw) <= probability * (1 + 1e-12)
    assert table.loss_probability(load_mw + doubt_mw) >= probability * (1 - 1e-12)
    assert table.shortfall_mw(load_mw - doubt_mw) <= shortfall_mw <= table.shortfall_mw(load_mw + doubt_mw)
    assert table.loss_frequency_per_hour(load_mw, -doubt_mw) <= frequency * (1 + 1e-12)
    assert table.loss_frequency_per_hour(load_mw, doubt_mw) >= frequency * (1 - 1e-12)
