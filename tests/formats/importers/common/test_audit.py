"""Each reader's lists, held against its tool's own schema, so that an attribute which a new version adds fails here."""

import csv
import importlib
import pkgutil
from importlib.util import find_spec
from pathlib import Path

import pytest

import mcrel
from mcrel.formats.importers.common.audit import Columns, Unrepresented
from mcrel.formats.importers.common.remarks import Remarks
from mcrel.formats.importers.common.rows import Row
from mcrel.formats.importers.matpower import columns as matpower_columns
from mcrel.formats.importers.pandapower import columns as pandapower_columns
from mcrel.formats.importers.powsybl import columns as powsybl_columns
from mcrel.formats.importers.pras import columns as pras_columns
from mcrel.formats.importers.pypsa import columns as pypsa_columns
from mcrel.formats.importers.rts_gmlc import columns as gmlc_columns

pytestmark = pytest.mark.filterwarnings("ignore")


def unlisted(columns, names):
    assert len(names)
    return [name for name in names if columns.listed_as(name) is None]


def unlisted_by_table(lists, schema):
    return {table: missing for table in lists if (missing := unlisted(lists[table], schema[table]))}


def test_a_column_is_reported_unless_it_is_listed_or_at_its_default():
    ramps = Unrepresented("ramps are not applied", {"ramp": 1})
    columns = Columns(represented="size", harmless="colour", reported=(ramps,))
    remarks = Remarks("file")
    for name, cells in {
        "quiet": {"size": 5, "colour": "red", "ramp": "1.0", "novel": None, "other": False},
        "slow": {"ramp": 0.2},
        "odd": {"novel": 3},
        "slower": {"ramp": 0},
    }.items():
        columns.audit(remarks, "units", name, Row("", cells))
    assert remarks.all_notices() == [
        "file: ramps are not applied [ramp] (2): slow, slower.",
        "file: mcrel does not know these columns of units, and does not use them [novel] (1): odd.",
    ]


def test_a_column_that_would_hide_a_loss_is_refused(refusal):
    columns = Columns(reported=(Unrepresented("fuel has no limit", {"fuel": None}, "Use a budget"),))
    message = refusal(columns.audit, Remarks("file"), "units", "A", Row("row 2", {"fuel": 9}))
    assert message == "row 2: fuel = 9: cannot be represented: fuel has no limit. Use a budget."


def test_pypsa_has_no_attribute_that_is_not_listed():
    if (spec := find_spec("pypsa")) is None:
        pytest.skip("pypsa is not installed")
    schema = {
        path.stem: [row["attribute"] for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines())]
        for path in (Path(spec.origin).parent / "data" / "component_attrs").glob("*.csv")
    }
    assert unlisted(pypsa_columns.TABLES, schema.keys() - {"networks"}) == []
    assert unlisted_by_table(pypsa_columns.COLUMNS, schema) == {}


def test_pandapower_has_no_column_that_is_not_listed():
    net = pytest.importorskip("pandapower").create_empty_network()
    schema = {
        table: set(frame.columns)
        for table, frame in net.items()
        if hasattr(frame, "columns") and not table.startswith(("res_", "_"))
    }
    schemas = importlib.import_module("pandapower.network_schema")  # these have the optional columns too
    for table in schema.keys() & {module.name for module in pkgutil.iter_modules(schemas.__path__)}:
        module = importlib.import_module(f"{schemas.__name__}.{table}")
        schema[table] |= (
            set(getattr(module, f"{table}_schema").columns) if table in pandapower_columns.COLUMNS else set()
        )
    assert "max_loading_percent" in schema["line"]
    assert unlisted(pandapower_columns.TABLES, schema) == []
    assert unlisted_by_table(pandapower_columns.COLUMNS, schema) == {}


def test_matpower_has_no_column_that_is_not_listed():
    constants = pytest.importorskip("matpowercaseframes.constants")
    schema = constants.COLUMNS | {f"if.{key}": names for key, names in constants.COLUMNS["if"].items()}
    assert unlisted(matpower_columns.FIELDS, constants.ATTRIBUTES) == []
    assert unlisted_by_table(matpower_columns.COLUMNS, schema) == {}


def test_pypowsybl_has_no_table_column_or_extension_that_is_not_listed():
    library = pytest.importorskip("pypowsybl.network")
    network = library.create_four_substations_node_breaker_network()
    getters = {name.removeprefix("get_") for name in dir(network) if name.startswith("get_")}
    not_tables = ("topology", "diagram", "profile", "extension", "elements", "variant", "validation", "sub_network")
    tables = [name for name in getters if not any(word in name for word in not_tables)]
    assert unlisted(powsybl_columns.TABLES, tables) == []
    assert unlisted(powsybl_columns.EXTENSIONS, library.get_extensions_names()) == []
    schema = {table: getattr(network, f"get_{table}")(all_attributes=True).columns for table in powsybl_columns.COLUMNS}
    assert unlisted_by_table(powsybl_columns.COLUMNS, schema) == {}


def test_the_published_rts_gmlc_has_no_column_that_is_not_listed(shared_data):
    folder = shared_data / "rts-gmlc" / "RTS_Data" / "SourceData"
    schema = {name: (folder / name).read_text().splitlines()[0].split(",") for name in gmlc_columns.COLUMNS}
    assert unlisted_by_table(gmlc_columns.COLUMNS, schema) == {}


@pytest.mark.parametrize("name", ["rts", "toymodel"])
def test_the_files_that_pras_ships_have_no_dataset_that_is_not_listed(shared_data, name):
    with pytest.importorskip("h5py").File(path := shared_data / "pras" / f"{name}.pras") as file:
        for group, datasets in file.items():
            assert set(datasets) - {"_core"} == set(pras_columns.DATASETS[group])
            assert unlisted(pras_columns.RECORDS[group], datasets["_core"].dtype.names) == []
    assert "does not know" not in " ".join(mcrel.load_case(path).notices)
