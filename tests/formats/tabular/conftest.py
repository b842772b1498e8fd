import pytest

import mcrel


@pytest.fixture
def series_case(tmp_path):
    """The case whose load follows the profile "p" from a file with this text."""

    def case(text, name="load.csv", **keys):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        profiles = {"p": {"file": name, **keys}}
        return mcrel.Case(loads=[{"name": "Demand", "profile": "p"}], profiles=profiles, folder=tmp_path)

    return case
