"""This module reads the element tables of a pandapower network, from the object or its JSON file.

The file is read as plain data. pandapower's own loader imports the modules that a file names, and takes seconds.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mcrel.formats.files import read_text
from mcrel.formats.importers.common.rows import Row, frame_records
from mcrel.formats.limits import MAX_TABLE_BYTES
from mcrel.model.problems import CaseError, Problem, join_places
from mcrel.model.record import as_name

Tables = dict[str, dict[str, Row]]  # rows by table and index


def read_json_file(path: Path, encoding: str | None, notices: list[str]) -> tuple[Tables, str]:
    """Return the tables, and the name of the network."""
    source = str(path)
    text = read_text(path, source, MAX_TABLE_BYTES, encoding, notices)
    try:
        net = _unwrapped(json.loads(text))
        tables = {
            table: _rows(source, table, _records(_unwrapped(value)))
            for table, value in net.items()
            if isinstance(value, dict) and value.get("_class") == "DataFrame" and _holds_elements(table)
        }
    except RecursionError:
        raise CaseError(Problem("is nested too deeply", "Save it with pandapower.to_json", source)) from None
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise CaseError(
            Problem(f"is not a pandapower network ({error})", "Save it with pandapower.to_json", source)
        ) from None
    if "mcrel_version" in net:
        raise CaseError(Problem("is a result, not a case", "Name its case; mcrel.load_result opens a result", source))
    return tables, str(net.get("name") or path.stem)


def read_object(net: Mapping[str, Any], source: str) -> Tables:
    return {
        table: _rows(source, table, frame_records(frame))
        for table, frame in net.items()
        if hasattr(frame, "columns") and _holds_elements(table)
    }


def _holds_elements(table: str) -> bool:
    return not table.startswith(("res_", "_")) and not table.endswith("geodata")


def _unwrapped(value: Any) -> Any:
    inner = value.get("_object", value)
    return json.loads(inner) if isinstance(inner, str) else inner


def _records(frame: dict[str, Any]) -> list[tuple[Any, dict[str, Any]]]:
    """Return the rows of a table. One with several levels of index or header is saved column by column."""
    if frame.keys() >= {"columns", "index", "data"}:
        titles = [str(title) for title in frame["columns"]]
        return [
            (at, dict(zip(titles, row, strict=True))) for at, row in zip(frame["index"], frame["data"], strict=True)
        ]
    index: dict[str, Any] = next(iter(frame.values()), {})
    return [(at, {title: column[at] for title, column in frame.items()}) for at in index]


def _rows(source: str, table: str, records: list[tuple[Any, dict[str, Any]]]) -> dict[str, Row]:
    return {str(as_name(index)): Row(join_places(source, f"{table} {index}"), cells) for index, cells in records}
