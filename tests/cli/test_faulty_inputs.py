"""The inputs in ../shared/faults, which the first release got wrong, give their right values from the command line."""

import shutil

import pytest
from support import SHARED, command, command_json, needs_shared

pytestmark = needs_shared
FAULTS = SHARED / "faults"
EENS_MWH = {
    "adequacy/events-and-hours-by-area/case.toml": 80,
    "adequacy/leap-and-gaps/leap.toml": 87_720,
    "adequacy/level-by-weather-year/case.toml": 17,
    "engine/demand-response-exceeds-load/case.toml": 38,
    "engine/hydro-cannot-charge-battery/river.toml": 0,
    "engine/inflow-lost-in-maintenance/case.toml": 0,
    "engine/time-zones/case.toml": 0,
    "imports/link-losses/case.m": 43_800,
    "imports/link-losses/pypsa": 20,
    "imports/pandapower-fixed-gen/net.json": 350_400,
    "imports/pandapower-small/net.json": 0,
    "imports/phase-shifter/harms.m": 371_072.5,
    "imports/phase-shifter/helps.m": 0,
    "imports/phase-shifter/pypsa-adjustable": 0,
    "imports/phase-shifter/pypsa-fixed": 0,
    "imports/pypsa-cyclic-reservoir/pypsa": 240,
    "imports/pypsa-energy-budget/pypsa": 200,
    "imports/pypsa-one-period/pypsa": 60,
    "imports/pypsa-p-set/generator": 50,
    "imports/pypsa-p-set/link": 50,
    "imports/pypsa-phase-shifter-silent/net": 0,
    "imports/pypsa-phase-shifter-silent/net.nc": 0,
    "imports/pypsa-piecewise/net": 160,
    "imports/pypsa-piecewise/net.nc": 160,
    "imports/pypsa-reservoir-unlimited/hydro": 240,
    "imports/pypsa-reservoir-unlimited/hydrogen": 300,
    "imports/pypsa-shedding-label/ens": 60,
    "imports/pypsa-shedding-label/voll": 0,
    "imports/pypsa-weights/pypsa": 8800,
    "imports/trafo3w-tap/net.json": 4937,
}
FOLDERS_BY_EENS_MWH_AND_HOURS = {
    (96, 23): "blank-row-in-spring-gap",
    (114, 24): "empty-hours-at-the-end matrix-without-header ten-thousand-kw-unit text-file-named-xls typical-year "
    "watts-read-as-mw",
    (114, 25): "dst-suffix",
    (117, 24): "every-other-row-blank half-hours-read-as-hours",
    (234, 48): "clock-column-other-header days-out-of-order",
    (235.5, 48): "settlement-period",
    (355.5, 71): "periods-46-in-spring",
    (360, 72): "day-rows-hour-columns",
    (750, 24): "comment-taken-as-header json-comment-line kw-per-kw-divided negative-night-output "
    "notes-below-the-table percent-inside-header",
    (87_600, 8760): "generator-id-not-a-name header-said-to-be-absent plant-and-generator-id",
    (0, 8760): "last-unit-taken-as-header",
}


@pytest.mark.parametrize(("source", "eens_mwh"), EENS_MWH.items())
def test_the_energy_not_supplied(source, eens_mwh):
    result = command_json("run", FAULTS / source, "--jobs", 1)
    assert result["indices"]["eens"]["value"] == pytest.approx(eens_mwh, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize(
    ("folder", "expected"),
    [(folder, values) for values, folders in FOLDERS_BY_EENS_MWH_AND_HOURS.items() for folder in folders.split()],
)
def test_a_published_form_is_read(folder, expected):
    result = command_json("run", FAULTS / "files" / folder / "case.toml")
    assert (result["indices"]["eens"]["value"], result["period_hours"]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("source", "exit_code", "words"),
    [
        ("adequacy/reservoir-start", 0, "end the period well below their start"),
        ("files/day-rows-after-advice", 0, "look like the hours of a day"),
        ("files/mttf-without-unit", 2, "Max Cap"),
        ("files/outage-columns-dropped", 0, "Nothing can fail"),
        ("files/reactance-x-dropped", 0, "looks like a reactance"),
    ],
)
def test_what_cannot_be_known_is_told(source, exit_code, words):
    done = command("run", FAULTS / source / "case.toml", "--jobs", 1)
    assert done.exit_code == exit_code
    assert words in " ".join((done.stdout + done.stderr).split())


@pytest.mark.parametrize(
    ("source", "advice", "eens_mwh"),
    [
        ("adequacy/leap-and-gaps/gap.toml", "consecutive_rows = true", 240),
        ("files/climate-years-in-rows/case.toml", 'where = { climatic_year = "1991" }', 114),
        ("files/short-gap/case.toml", 'fill = "linear"', 114),
        ("files/zones-in-rows/case.toml", 'where = { Name = "EAST" }', 114),
    ],
)
def test_the_advice_of_a_refusal_gives_the_right_value(tmp_path, source, advice, eens_mwh):
    original = FAULTS / source
    assert advice in " ".join(command("run", original).stderr.split())
    shutil.copyfile(original.with_name("load.csv"), tmp_path / "load.csv")
    (tmp_path / "case.toml").write_text(original.read_text().replace('"load.csv"', f'"load.csv"\n{advice}'))
    assert command_json("run", tmp_path / "case.toml")["indices"]["eens"]["value"] == pytest.approx(eens_mwh)
