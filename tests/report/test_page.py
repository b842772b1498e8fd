import os
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

import mcrel
from mcrel.report.tables import page_table
from mcrel.report.words import grouped, heading
from mcrel.results.views import Table

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.elements, self.texts = [], {}
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, text):
        if text.strip():
            self.texts.setdefault(self.elements[-1][0], []).append(text)


def assert_names_are_text(page, case, names):
    assert not {"script", "img", "iframe"} & {tag for tag, _ in page.elements}
    assert page.texts["title"] == [f"{case.name}: reliability report"]
    assert set(names) <= set(page.texts["td"]), "in the tables"
    assert set(names) <= set(page.texts["text"]), "in the figures"


def test_the_report_opens_with_the_answer_and_needs_no_network(awkward_folder, awkward_case, awkward_names):
    page = Page((awkward_folder / "report.html").read_text(encoding="utf-8"))
    eens = mcrel.load_result(awkward_folder).eens
    assert eens.digits(eens.value) in page.texts["p"][0] and eens.interval_text in page.texts["p"][0]
    figures = [attributes["id"].removeprefix("figure-") for tag, attributes in page.elements if tag == "section"]
    assert figures == [
        *("risk", "loads", "network", "cause_kinds", "causes", "combinations", "binding_lines"),
        *("events", "spread", "worst_year", "convergence"),
    ]
    links = [value for _, found in page.elements for key, value in found.items() if key.endswith(("href", "src"))]
    assert links and all(link.startswith(("#", "data:")) for link in links)
    assert awkward_case.fingerprint in page.texts["dd"]
    assert_names_are_text(page, awkward_case, awkward_names)


@pytest.mark.skipif(BROWSER is None, reason="no Chromium or Chrome on the PATH")
def test_a_browser_draws_it(awkward_folder, awkward_case, awkward_names, tmp_path):
    from matplotlib.image import imread

    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    flags += ["--dump-dom", f"--screenshot={tmp_path / 'page.png'}", "--window-size=1000,1400"]
    address = (awkward_folder / "report.html").as_uri()
    done = subprocess.run([BROWSER, *flags, address], capture_output=True, check=True, timeout=120)
    assert_names_are_text(Page(done.stdout.decode()), awkward_case, awkward_names)
    pixels = imread(tmp_path / "page.png")
    assert (abs(pixels[..., 0] - pixels[..., 2]) > 0.3).sum() > 2000, "the figures are in colour"


def test_a_table_too_wide_for_the_page_loses_no_cell():
    section, reason = "A heading that is long and repeats", "why " * 30
    rows = [(section, f"row {row}", *(row + column / 7 for column in range(30)), reason * row) for row in range(2)]
    table = page_table(Table("", ("section", "name", *(f"c{column}" for column in range(30)), "reason"), rows))
    assert (table.groups, table.remarks) == ([section, ""], ["", reason])
    assert len(table.parts) > 1 and all(part[0].texts == ["row 0", "row 1"] for part in table.parts)
    assert [float(column.texts[1]) for part in table.parts for column in part[1:]] == pytest.approx(rows[1][2:-1], 1e-5)


def test_keys_become_headings_and_names_do_not():
    keys = ("threshold_load_mw", "cost_per_mwh", "eens_out", "U400_B18")
    assert [heading(key) for key in keys] == ["Threshold load (MW)", "Cost per MWh", "EENS out", "U400_B18"]
    assert grouped("1234567.12345 ± 8736") == "1,234,567.12345 ± 8736"
