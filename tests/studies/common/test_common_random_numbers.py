import numpy as np
import pytest
from support import assert_agrees

import mcrel
from mcrel.kernels.sequential.indices import EENS, LOLE
from mcrel.studies.common.common_random_numbers import simulate_paired


def units(count, failure_rate_per_year=10):
    unit = {"name": "G", "capacity_mw": 100, "failure_rate_per_year": failure_rate_per_year, "mttr_hours": 87.6}
    return mcrel.Case(generators=[unit | {"count": count}], loads=[{"name": "Town", "peak_mw": 80}])


def run(cases, progress=None, **options):
    return simulate_paired(cases, cases[0].study.overridden(**{"jobs": 1} | options), progress=progress)


def test_difference_matches_the_closed_form():
    paired = run([units(1), units(2)], years=20_000)
    assert_agrees(paired.difference(0, LOLE), 8760 * (1 / 11**2 - 1 / 11))
    assert_agrees(paired.value(0, EENS), 80 * 8760 / 11)


def test_each_case_has_the_years_of_its_own_run():
    cases = [units(1), units(2)]
    paired = run(cases, years=500)
    alone = [np.array(mcrel.simulate(case, years=500, jobs=1, per_year=True).per_year["eens"]) for case in cases]
    gaps = alone[1] - alone[0]
    assert paired.difference(0, EENS).value == pytest.approx(gaps.mean(), rel=1e-12)
    assert paired.difference(0, EENS).stderr == pytest.approx(gaps.std(ddof=1) / 500**0.5, rel=1e-9)


def test_same_bits_for_any_jobs_with_unequal_blocks():
    cases = [units(1), units(2, 400)]
    one, three = (run(cases, precision=0.001, jobs=jobs) for jobs in (1, 3))
    assert one.plans[0].block_years != one.plans[1].block_years < one.years
    assert one.converged
    assert (one.years, one.difference(0, EENS)) == (three.years, three.difference(0, EENS))


def test_a_difference_of_nothing_is_given_up_and_reported():
    paired = run([units(2), units(2)])
    assert paired.years < 1_000_000 and not paired.converged
    assert "too small" in paired.notices[0]


def test_ctrl_c_keeps_what_was_reached():
    def interrupt(reached, share_done):
        raise KeyboardInterrupt

    paired = run([units(1), units(2)], interrupt, years=10**7)
    assert paired.interrupted and 0 < paired.years < 10**7
