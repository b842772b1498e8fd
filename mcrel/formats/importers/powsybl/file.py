"""This module opens a file with pypowsybl, passes on its warnings, and finds the line at which it fails."""

import io
import logging
import re
import zipfile
import zlib
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.parsers import expat

from mcrel.formats.files import optional_module, read_bytes
from mcrel.formats.limits import MAX_GRID_MODEL_BYTES, check_size
from mcrel.model.notices import Information
from mcrel.model.problems import CaseError, Problem, join_places

SUFFIXES = (".raw", ".rawx", ".uct", ".dgs", ".xiidm", ".iidm", ".jiidm", ".biidm", ".xml", ".zip")
_HINT = "Correct it, or export the file again"
_FORMATS_HINT = "Give PSS/E RAW of version 32, 33 or 35, CGMES, UCTE, PowerFactory DGS or IIDM"
_LONGEST_RECORD_LINES = 5  # a three-winding transformer in a RAW file
_SHOWN_WARNINGS = 3
_DROPPED = re.compile(r"ignor|discard|unexpected|unsupported|not supported|not found|invalid|missing", re.IGNORECASE)
_ROUTINE = re.compile(r"Validation warnings|Data extension is empty|Location of boundaries|extra dependencies")
_UNKNOWN_BUS = re.compile(r"bus not found \w+: (\d+), \w+ record (\d+)")


def is_grid_model(path: Path) -> bool:
    """Return whether a file or folder is one for pypowsybl. JSON and folders are told by what they hold."""
    if path.is_dir():
        return any(b"iec.ch/TC57" in _opening(file) for file in _xml_files(path))
    suffix = path.suffix.lower()
    return suffix in SUFFIXES or (suffix == ".json" and b'"sourceFormat"' in _opening(path))


def load_network(path: Path, notices: list[str]) -> Any:
    source = str(path)
    with java_log() as log:
        library = optional_module("pypowsybl.network", source)
        members = _members(path)
        try:
            network = library.load_from_binary_buffer(_zipped(members)) if path.is_dir() else library.load(path)
        except optional_module("pypowsybl", source).PyPowsyblError as error:
            raise CaseError(_parse_problem(library, path, members, str(error), list(log))) from None
    _pass_on(log, path, members, notices)
    return network


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if not _ROUTINE.search(message := record.getMessage()):
            self.messages.append(message)


@contextmanager
def java_log() -> Iterator[list[str]]:
    """Collect the warnings of pypowsybl's Java core, which are the only sign of the records that it drops."""
    logger, collector = logging.getLogger("powsybl"), _Collector()
    level, propagate = logger.level, logger.propagate
    logger.setLevel(logging.WARNING)
    logger.addHandler(collector)
    logger.propagate = False
    try:
        yield collector.messages
    finally:
        logger.removeHandler(collector)
        logger.setLevel(level)
        logger.propagate = propagate


def _opening(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4000)


def _xml_files(folder: Path) -> list[Path]:
    return sorted(file for file in folder.iterdir() if file.suffix.lower() == ".xml" and file.is_file())


def _members(path: Path) -> dict[str, bytes]:
    """Return the content of a file, or of the files in a folder or archive, once its size is known to be safe."""
    source = str(path)
    if path.suffix.lower() != ".zip" or path.is_dir():
        files = _xml_files(path) if path.is_dir() else [path]
        check_size(sum(file.stat().st_size for file in files), MAX_GRID_MODEL_BYTES, source)
        return {file.name: read_bytes(file, str(file), MAX_GRID_MODEL_BYTES) for file in files}
    try:
        with zipfile.ZipFile(path) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            check_size(sum(entry.file_size for entry in entries), MAX_GRID_MODEL_BYTES, source, "would expand to")
            return {entry.filename: archive.read(entry) for entry in entries}
    except (zipfile.BadZipFile, RuntimeError, EOFError, zlib.error) as error:
        raise CaseError(Problem(f"is not a readable zip archive ({error})", "Pack it again", source)) from None


def _zipped(members: dict[str, bytes]) -> io.BytesIO:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer


def _pass_on(log: list[str], path: Path, members: dict[str, bytes], notices: list[str]) -> None:
    messages = list(dict.fromkeys(message.split("\n")[0] for message in log))
    for message in messages:
        if unknown := _UNKNOWN_BUS.search(message):  # a load that is dropped would hide a loss
            bus, first = (number.encode() for number in unknown.groups())
            record = re.compile(rb"\s*%b\b" % first + (b"" if bus == first else rb".*\b%b\b" % bus))
            lines = next(iter(members.values())).split(b"\n")
            number = next((at for at, line in enumerate(lines[3:], 4) if record.match(line)), 0)
            place = join_places(str(path), f"line {number}" if number else "")
            raise CaseError(Problem("is not in the bus data", "Add the bus, or correct it", place, "bus", int(bus)))
    for kind, is_dropped in ((str, True), (Information, False)):
        if chosen := [message for message in messages if bool(_DROPPED.search(message)) == is_dropped]:
            shown = "; ".join(message[:200] for message in chosen[:_SHOWN_WARNINGS])
            words = "could not use everything in the file" if is_dropped else "remarks on the file"
            notices.append(kind(f"{path}: pypowsybl {words} ({len(chosen)}): {shown}."))


def _parse_problem(library: Any, path: Path, members: dict[str, bytes], message: str, log: list[str]) -> Problem:
    is_unknown = message.startswith("Unsupported file format")
    causes = [cause for entry in log for cause in re.findall(r"(?m)^Caused by: [\w.$]+: (.*)", entry)]
    detail = log[0].split("\n")[0] if is_unknown and log else causes[-1] if causes else message
    reason = f"cannot be read by pypowsybl ({' '.join(detail.split())[:300].rstrip('.')})"
    for name, data in members.items():
        place = join_places(str(path), "" if name == path.name else name)
        lines = data.split(b"\n")
        number = _malformed_xml_line(data)
        if not number and len(members) == 1 and not name.endswith(".biidm"):
            number = _line_with_value(lines, _first_failing_line(library, name, lines, message), detail)
        if number:
            text = lines[min(number, len(lines)) - 1].decode(errors="replace").strip()
            hint = _FORMATS_HINT if is_unknown else _HINT
            return Problem(reason, hint, join_places(place, f"line {number}"), "text", text)
    return Problem(reason, _FORMATS_HINT if is_unknown else _HINT, str(path))


def _malformed_xml_line(data: bytes) -> int:
    try:
        if data.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<"):
            expat.ParserCreate().Parse(data, True)
    except expat.ExpatError as error:
        return error.lineno
    return 0


def _line_with_value(lines: list[bytes], first: int, detail: str) -> int:
    """Return the line, of the record that starts at `first`, that has the value which the error quotes."""
    if not first or not (quoted := re.search(r'input string: "(.+)"', detail)):
        return first
    field = re.compile(rb"(^|[\s,])%b($|[\s,])" % re.escape(quoted[1].encode()))
    record = enumerate(lines[first - 1 : first - 1 + _LONGEST_RECORD_LINES], first)
    return next((number for number, line in record if field.search(line)), first)


def _first_failing_line(library: Any, name: str, lines: list[bytes], message: str) -> int:
    """Return the first line with which the file fails in this way, by bisection, since pypowsybl seldom says."""

    def fails(count: int) -> bool:
        try:
            library.load_from_string(name, b"\n".join(lines[:count]).decode(errors="replace") + "\n")
        except Exception as error:
            return str(error) == message
        return False

    def keeps_failing(count: int) -> bool:  # a cut in the middle of a sound record can give the same error
        return all(fails(count + more) for more in range(_LONGEST_RECORD_LINES))

    number = bisect_left(range(len(lines) + 1), True, lo=1, key=keeps_failing)
    return number if number <= len(lines) else 0
