import pytest

import mcrel
from mcrel.simulation.sequential.plan import Plan


@pytest.fixture(scope="session")
def awkward_names():
    """Each would be markup, a formula or a hidden entry somewhere."""
    return [
        '<img src=x onerror="document.title=1">',
        "=1+1",
        "$a_$ & $\\b{",
        "_spare",
        "北京 Süd",
        "@a;=b",
        "{{ 7*7 }}",
    ]


@pytest.fixture(scope="session")
def awkward_case(awkward_names):
    markup, formula, dollars, underscore, foreign, at, template = awkward_names
    outage = {"mttf_hours": 500, "mttr_hours": 20}
    return mcrel.Case(
        name=f"</title><script>document.title=1</script>{dollars}",
        generators=[{"name": markup, "bus": dollars, "capacity_mw": 120, **outage}],
        lines=[
            {"name": formula, "from_bus": dollars, "to_bus": foreign, "capacity_mw": 20, "count": 2, **outage},
            {"name": underscore, "from_bus": foreign, "to_bus": "-1", "capacity_mw": 30, **outage},
        ],
        loads=[
            {"name": name, "bus": bus, "peak_mw": 25, "profile": "ieee-rts"}
            for name, bus in ((dollars, dollars), (foreign, foreign), (at, "-1"), (template, dollars))
        ],
    )


@pytest.fixture(scope="session")
def awkward_folder(awkward_case, tmp_path_factory):
    """Of a run in blocks of 16 years, so that it has a convergence to draw."""
    folder = tmp_path_factory.mktemp("report")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Plan, "_block_years", lambda _: 16)
        mcrel.simulate(awkward_case, years=40, jobs=1, out=folder)
    return folder
