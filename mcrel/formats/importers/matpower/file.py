"""This module reads the fields of a MATPOWER case, from a `.m` or `.mat` file. No MATLAB code is run."""

import io
import re
import struct
import zlib
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

from mcrel.formats.files import optional_module, read_bytes, read_text
from mcrel.formats.limits import MAX_TABLE_BYTES, check_size
from mcrel.model.notices import Information
from mcrel.model.problems import CaseError, Problem, join_places

_MAT_HEADER_BYTES, _MAT_COMPRESSED = 128, 15
_RESAVE = "In MATPOWER, run savecase('plain.m', loadcase('this file')) and read plain.m"
_COMMENT = re.compile(r"""(?m)('[^'\n]*+')|[%#].*$""")
_FIELD = re.compile(
    r"(?m)^[ \t]*+mpc\.([\w.]++)\s*+=\s*+(\[[^\[\]]*+\]|\{(?:'[^'\n]*+'|[^{}])*+\}|[^;\n]*+)[ \t]*+(?:;|$)"
)
# MATPOWER's distribution cases list kW and ohms, and convert them in these statements.
_RESCALED = re.compile(r"mpc\.(bus|branch)\(:,\[?([A-Z_,]+)\]?\)=mpc\.\1\(:,\[?\2\]?\)/(\(Vbase\^2/Sbase\)|1e3|1000);?")


def read_m_file(path: Path, encoding: str | None, notices: list[str]) -> dict[str, Any]:
    source = str(path)
    parse_matrix = optional_module("matpowercaseframes.reader", source).parse_file
    text = read_text(path, source, MAX_TABLE_BYTES, encoding or "latin-1", notices)
    text = _COMMENT.sub(lambda match: match[1] or "", _without_block_comments(text))
    if (function := re.search(r"function\s+(\w+)\s*=", text)) and function[1] != "mpc":
        text = re.sub(rf"\b{function[1]}\.", "mpc.", text)
    fields: dict[str, Any] = {}
    for field, value in _FIELD.findall(text):
        if value.startswith("["):
            # The library takes one row to a line, and would read a comma as a decimal mark.
            rows = re.sub(r"\.\.\..*\n", " ", value[1:-1]).replace(";", "\n").replace(",", " ")
            rows = (
                re.sub(r"(?<=[\s-])\d+/\d+(?=\s)", lambda match: str(_scalar(match[0])), rows) if "/" in rows else rows
            )
            fields[field] = parse_matrix("matrix", f"mpc.matrix = [\n{rows}\n];")
        elif value.startswith("{"):
            fields[field] = _cell_array(value)
        else:
            fields[field] = _scalar(value)
    statements = _FIELD.sub(lambda match: "\n" * match[0].count("\n"), text).split("\n")
    for number, statement in enumerate(statements, 1):
        if re.search(r"^\s*(mpc\b|if\b|for\b|while\b)|;\s*mpc\b", statement):
            _apply(statement.strip(), fields, join_places(source, f"line {number}"), notices)
    return fields


def _without_block_comments(text: str) -> str:
    lines, depth = text.split("\n"), 0
    for number, line in enumerate(lines):
        depth += line.strip() == "%{"
        if depth:
            lines[number] = ""
            depth -= line.strip() == "%}"
    return "\n".join(lines)


def _cell_array(value: str) -> list[str]:
    """Return the first text of each row."""
    rows = [re.findall(r"'((?:[^']|'')*+)'", row) for row in re.findall(r"(?:'[^'\n]*+'|[^;\n])++", value)]
    rows = [row for row in rows if row]
    return [text.replace("''", "'") for text in (rows[0] if len(rows) == 1 else (row[0] for row in rows))]


def _scalar(value: str) -> Any:
    return float(Fraction(value.strip())) if re.fullmatch(r"\d{1,9}/[1-9]\d{0,9}\s*", value) else value.strip("'\" ")


def _apply(statement: str, fields: dict[str, Any], place: str, notices: list[str]) -> None:
    match = _RESCALED.fullmatch(re.sub(r"\s", "", re.sub(r"(?<=[A-Z]) +(?=[A-Z])", ",", statement[:500])))
    try:
        if match and (match[1], match[2]) == ("bus", "PD,QD") and not match[3].startswith("("):
            for row in fields["bus"]:
                row[2] /= 1000
            notices.append(Information(f"{place}: the loads are converted from kW, as this line says."))
            return
        if match and (match[1], match[2]) == ("branch", "BR_R,BR_X") and match[3].startswith("("):
            base_ohms = fields["bus"][0][9] ** 2 / float(fields["baseMVA"])
            for row in fields["branch"]:
                row[3] /= base_ohms
            return
    except (LookupError, TypeError, ValueError, ZeroDivisionError):
        pass
    raise CaseError(
        Problem("is MATLAB code that may change the case, and is not run", _RESAVE, place, "text", statement)
    )


def read_mat_file(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    data = read_bytes(path, str(path), MAX_TABLE_BYTES)
    check_size(_unpacked_bytes(data), MAX_TABLE_BYTES, str(path), "would expand to")
    try:
        variables = loadmat(io.BytesIO(data), simplify_cells=True)
    except Exception as error:  # a damaged file surfaces as almost any kind of error
        raise CaseError(Problem(f"is not a readable MAT file ({error})", _RESAVE, str(path))) from None
    return next((value for value in variables.values() if isinstance(value, dict) and "bus" in value), variables)


def _unpacked_bytes(data: bytes) -> int:
    """Each variable starts with its type and size; a compressed one has them again inside."""
    tag = struct.Struct(">II" if data[126:128] == b"MI" else "<II")
    total, at = 0, _MAT_HEADER_BYTES
    with suppress(struct.error, zlib.error):  # the end of the file, or damage that loading will report
        while (found := tag.unpack_from(data, at))[1]:
            at += tag.size
            if found[0] == _MAT_COMPRESSED:
                total += tag.unpack(zlib.decompressobj().decompress(data[at : at + 1000], tag.size))[1]
            at += found[1]
    return total
