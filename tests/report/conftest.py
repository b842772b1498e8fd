import pytest

import mcrel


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
            {"name": formula, "from_bus": dollars, "to_bus": foreign, "capacity_mw": 40, **outage},
            {"name": underscore, "from_bus": foreign, "to_bus": "-1", "capacity_mw": 30, **outage},
        ],
        loads=[
            {"name": name, "bus": bus, "peak_mw": 25, "profile": "ieee-rts"}
            for name, bus in ((dollars, dollars), (foreign, foreign), (at, "-1"), (template, dollars))
        ],
    )


@pytest.fixture(scope="session")
def awkward_folder(awkward_case, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    mcrel.simulate(awkward_case, years=40, jobs=1, out=folder)
    return folder
