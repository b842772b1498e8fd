import pytest
from small_feeders import faults_per_year, tied_feeder
from support import assert_agrees

import mcrel


def test_a_tie_is_valued_on_common_histories():
    case = tied_feeder()
    result = mcrel.compare(case.without("C-H"), case, metric="saidi", years=100_000, jobs=1)
    (gap,) = result.differences
    assert_agrees(gap.indices["saidi"], -faults_per_year() * 4 / 2)
    assert (gap.verdict, gap.indices["saifi"].value, gap.loads["A"]["saidi"].value) == ("better", 0, 0)
    exact = mcrel.compare(case.without("C-H"), case, metric="saidi", exact=True)
    assert exact.differences[0].indices["saidi"].value == pytest.approx(-4)


def test_a_customer_metric_is_refused_where_it_has_no_meaning():
    rbts = mcrel.load_case("rbts")
    with pytest.raises(mcrel.CaseError, match="needs customers"):
        mcrel.compare(rbts, rbts.with_peak(200), metric="saidi")
    with pytest.raises(mcrel.CaseError, match="only to compare and sweep"):
        mcrel.coherence(tied_feeder(), metric="saidi")
