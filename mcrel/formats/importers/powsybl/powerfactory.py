"""This module reads what pypowsybl leaves behind in a PowerFactory DGS file: ratings, scaling factors and parallel
copies.
"""

from collections import Counter
from collections.abc import Iterator

from mcrel.formats.importers.common.remarks import Remarks
from mcrel.formats.importers.common.rows import Row
from mcrel.model.problems import join_places

Supplement = dict[str, dict[str, float]]  # by element: any of `rating_mw`, `rating_ka`, `count` and `scale`
_COPIES = {"ElmLne": "nlnum", "ElmTr2": "ntnum", "ElmSym": "ngnum", "ElmGenstat": "ngnum", "ElmAsm": "ngnum"}


def read_supplement(text: str, remarks: Remarks) -> Supplement:
    objects = list(_objects(text, remarks.source))
    by_id = {next(iter(row.cells.values())): row for _, row in objects}
    elements = [(kind, row) for kind, row in objects if kind.startswith("Elm") and kind not in ("ElmTerm", "ElmNet")]
    uses = Counter(row.text("loc_name", "") for _, row in elements)
    supplement = {}
    for kind, row in elements:
        name, keys = row.text("loc_name", ""), _keys(kind, row, by_id.get(row.cells.get("typ_id")))
        if keys and uses[name] > 1:
            remarks.note("these names are not unique, so their ratings, scaling and copies cannot be read", name)
        elif keys:
            supplement[name] = keys
    return supplement


def _objects(text: str, source: str) -> Iterator[tuple[str, Row]]:
    kind, titles = "", [""]
    for number, line in enumerate(text.split("\n"), 1):
        cells = [cell.strip().strip('"') for cell in line.split(";")]
        if line.startswith("$$"):
            kind, *titles = (cell.removeprefix("$$").partition("(")[0] for cell in cells)
        elif len(cells) > 1 and not line.startswith("*"):
            place = join_places(source, f"line {number}")
            yield (
                kind,
                Row(place, dict(zip(titles, cells, strict=False)), lambda cell: float(str(cell).replace(",", "."))),
            )


def _keys(kind: str, row: Row, standard: Row | None) -> dict[str, float]:
    keys = {"count": row.number(_COPIES.get(kind, ""), 1), "scale": row.number("scale0", 1)}
    keys = {key: value for key, value in keys.items() if value != 1}
    if standard is not None and kind == "ElmLne":
        keys["rating_ka"] = standard.number("sline", 0) * row.number("fline", 1)
    elif standard is not None and kind == "ElmTr2":
        keys["rating_mw"] = standard.number("strn", 0) * row.number("ratfac", 1)
    return keys
