import pytest

from mcrel.reproduce.source import Reference
from mcrel.results.estimate import Estimate

NEAR, FAR = Estimate.normal(103, 1), Estimate.normal(105, 1)


@pytest.mark.parametrize(
    ("keys", "computed", "verdict"),
    [
        ({}, {"exact": 100.4, "simulated": NEAR}, "agrees"),
        ({}, {"exact": 100.6, "simulated": NEAR}, "MISS"),
        ({"relative_tolerance": 0.01}, {"exact": 101.4}, "agrees"),
        ({}, {"simulated": NEAR}, "agrees"),
        ({}, {"simulated": FAR}, "MISS"),
        ({"stderr": 1}, {"simulated": FAR}, "agrees"),
        ({}, {"exact": 104.0, "approximated": 100.1, "simulated": FAR}, "agrees as approximated"),
        ({}, {"exact": 104.0, "approximated": 101.0}, "MISS"),
        ({"reason": "A misprint."}, {"exact": 104.0, "simulated": FAR}, "not reproduced"),
        ({"reason": "A misprint."}, {"exact": 100.0, "simulated": FAR}, "MISS"),
        ({}, {"exact": Estimate(90, 0, 90, 200), "simulated": NEAR}, "agrees"),
        ({}, {"exact": Estimate(90, 0, 90, 200), "simulated": FAR}, "MISS"),
        ({}, {"simulated": Estimate(None, None, None, None)}, "MISS"),
        ({}, {}, "MISS"),
    ],
)
def test_verdicts(keys, computed, verdict):
    reference = Reference("Source", {"title": "Table", "quantity": "EENS", "value": 100, "tolerance": 0.5} | keys)
    assert reference.row(**computed).verdict == verdict
