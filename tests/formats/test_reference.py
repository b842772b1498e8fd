import re
from pathlib import Path

from mcrel.model.components import TABLES
from mcrel.model.settings import Weather

DOCS = Path(__file__).parents[2] / "docs"


def test_the_reference_names_every_key_of_every_table():
    named = set(re.findall(r"`(\w+)`", (DOCS / "case-format.md").read_text("utf-8")))
    assert {key for kind in (*TABLES.values(), Weather) for key in kind.keys_allowed()} - named == set()
