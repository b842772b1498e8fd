"""Every study on random combinations of features: it refuses the case by name, or satisfies its relation.

To explore further, set MCREL_COMBINATION_ROUNDS. Each round draws new cases for every relation.
"""

import os
import zlib

import pytest
from combined_cases import ENERGY_FEATURES, STEADY_FEATURES, WITHOUT_ENERGY, WITHOUT_SWITCHING, combined_keys

import mcrel

pytest.register_assert_rewrite("combined_relations")
import combined_relations as relations  # noqa: E402

ROUNDS = int(os.environ.get("MCREL_COMBINATION_ROUNDS", "1"))
QUICK = [name for name in WITHOUT_SWITCHING if name != "carry_over"]  # That one simulates many years before each.
FROM_THE_PRESENT = [name for name in QUICK if name != "unequal_years"]
MEMORYLESS = [name for name in WITHOUT_ENERGY if name not in ("unequal_years", "rate_profile", "outage_curve")]


def kind(network, clock, among, *always):
    return {"network": network, "clock": clock, "among": among, "always": always}


# These are few, and are those of other tests too, since each kind of network, store and switching is compiled apart.
FEEDER = kind(
    "transport", "continuous", [*QUICK, "tie", "temporary_faults", "islanding"], "battery", "switches", "customers"
)
PLATE, STEPPED_PLATE = (kind("copper-plate", clock, QUICK, "battery") for clock in ("continuous", "stepped"))
TRANSPORT, DC = kind("transport", "stepped", QUICK, "budget"), kind("dc", "continuous", QUICK, "emergency_steps")
EVERY_MODEL = [
    kind("copper-plate", "continuous", ENERGY_FEATURES, "carry_over", "unequal_years"),
    TRANSPORT,
    DC,
    FEEDER,
]
PRESENT_STATE = [
    kind("copper-plate", "continuous", FROM_THE_PRESENT, "demand_response"),
    kind("transport", "stepped", FROM_THE_PRESENT, "emergency_steps"),
    kind("dc", "continuous", FROM_THE_PRESENT, "budget"),
]
SOLVABLE = [kind("copper-plate", clock, MEMORYLESS) for clock in ("continuous", "stepped")]
STEADY = [kind("transport", "continuous", STEADY_FEATURES), kind("dc", "continuous", STEADY_FEATURES)]
KINDS_BY_RELATION = {
    relations.parts_add_up: [*EVERY_MODEL, kind("dc", "stepped", WITHOUT_ENERGY)],
    relations.replay_is_that_year: EVERY_MODEL,
    relations.nothing_changes_nothing: [STEPPED_PLATE, TRANSPORT, DC, FEEDER],
    relations.nothing_earns_no_credit: [PLATE, TRANSPORT],
    relations.scaling_scales_only_energy: EVERY_MODEL,
    relations.endless_store_is_a_generator: [PLATE, TRANSPORT, DC, FEEDER],
    relations.conversion_keeps_the_bits: EVERY_MODEL,
    relations.conversion_keeps_what_a_variant_inherits: [PLATE, TRANSPORT],
    relations.jobs_and_resuming_keep_the_bits: [TRANSPORT],
    relations.sweep_is_the_runs: [PLATE, DC, FEEDER],
    relations.sweep_of_a_rating_is_its_update: [PLATE, TRANSPORT],
    relations.standard_of_the_present_risk_is_the_present_load: [PLATE, TRANSPORT],
    relations.firm_capacity_is_accredited_in_full: [STEPPED_PLATE],
    relations.margin_of_zero_is_the_loss: [*SOLVABLE, kind("transport", "continuous", MEMORYLESS), PLATE],
    relations.reserve_ignores_the_lead_time: [*PRESENT_STATE, FEEDER],
    relations.survival_ignores_other_times: [*PRESENT_STATE, FEEDER],
    relations.accelerated_agrees_with_plain: [*SOLVABLE, PLATE],
    relations.simulation_agrees_with_exact: [*SOLVABLE, STEADY[0], PLATE],
    relations.exact_scales_and_ignores_nothing: [*SOLVABLE, FEEDER],
    relations.cut_sets_are_minimal_and_bound_the_risk: [*STEADY, TRANSPORT],
    relations.coherence_compares_the_case_with_its_variant: [STEADY[1], STEADY[0], PLATE],
    relations.schedule_is_what_the_run_keeps: [PLATE, TRANSPORT, FEEDER],
    relations.ignoring_radial_lines_removes_only_their_failures: [
        kind("transport", "continuous", QUICK, "radial_load", "budget"),
        FEEDER,
        PLATE,
    ],
}


@pytest.mark.parametrize("relation", KINDS_BY_RELATION, ids=lambda relation: relation.__name__)
def test_a_study_refuses_or_satisfies(relation, tmp_path):
    kinds, refusals = KINDS_BY_RELATION[relation] * ROUNDS, []
    for number, each in enumerate(kinds):
        keys = combined_keys(zlib.crc32(relation.__name__.encode()) + number, **each)
        print(keys["name"])  # Pytest shows the last one with a failure.
        mcrel.Case(**keys)  # The case itself must be valid.
        try:
            relation(keys, tmp_path / str(number))
        except mcrel.CaseError as refusal:
            assert all(problem.reason and problem.hint for problem in refusal.problems)
            refusals.append(str(refusal))
    assert 3 * len(refusals) <= len(kinds), refusals
