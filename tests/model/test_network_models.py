import re

import pytest
from support import ROOT

import mcrel
from mcrel.model.network_models import NETWORK_MODELS


def test_no_code_compares_the_name_of_a_network_model():
    names = "|".join(NETWORK_MODELS)
    comparison = re.compile(rf'network(?:_model\.name)? (?:[=!]=|in|not in) [(\[{{]?"(?:{names})"')
    assert [path.name for path in (ROOT / "mcrel").rglob("*.py") if comparison.search(path.read_text("utf-8"))] == []


@pytest.mark.parametrize("model", NETWORK_MODELS.values(), ids=NETWORK_MODELS)
def test_a_model_has_the_properties_that_it_states(model):
    """A weak line beside a strong one limits both wherever flows follow the reactances."""
    ends = {"from_bus": "A", "to_bus": "B", "reactance_pu": 0.1}
    case = mcrel.Case(
        generators=[{"name": "unit", "bus": "A", "capacity_mw": 100}],
        loads=[{"name": "town", "bus": "B", "peak_mw": 100}],
        lines=[{"name": "strong", "capacity_mw": 80, **ends}, {"name": "weak", "capacity_mw": 10, **ends}],
        study={"network": model.name, "period_hours": 1},
    )
    both, one = (mcrel.solve(each).eens.value for each in (case, case.without("weak")))
    assert both == pytest.approx(80 if model.follows_reactances else 10 if model.has_branches else 0)
    assert (one >= both) == model.is_monotone
