"""The native TOML case."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mcrel.formats.files import read_text
from mcrel.formats.limits import MAX_CASE_FILE_BYTES, MAX_NESTING
from mcrel.model.case import FORMAT, SECTIONS, Case, unknown_sections
from mcrel.model.faults import CaseError, Fault, join_places
from mcrel.model.limits import MAX_STEPS
from mcrel.model.tables import Folder

_LONG_DOTTED_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}""")


def read_case_file(path: Path, source: str, folder: Folder) -> Case:
    notices: list[str] = []
    sections = _parse(read_text(path, source, MAX_CASE_FILE_BYTES, folder.encoding, notices), source)
    faults = []
    if "format" not in sections:
        faults.append(Fault("is missing", f"Start the file with format = {FORMAT}", source, "format"))
    return build_case(sections, source, folder, notices, faults)


def build_case(
    sections: Mapping[str, Any], source: str, folder: Folder, notices: list[str], faults: Iterable[Fault]
) -> Case:
    """The case, or its faults together with those that the reader found."""
    faults = [*faults, *unknown_sections(sections, source)]
    try:
        case = Case(
            source=source, folder=folder, notices=notices, **{key: sections[key] for key in SECTIONS if key in sections}
        )
    except CaseError as error:
        raise CaseError([*faults, *error.faults], notices=error.notices) from None
    if faults:
        raise CaseError(faults, notices=notices)
    return case


def _parse(text: str, source: str) -> dict[str, Any]:
    too_deep = CaseError(Fault(f"is nested deeper than the limit of {MAX_NESTING} levels", "Flatten it", source))
    if text.count(",") > MAX_STEPS:  # parsing so many would take a minute
        raise CaseError(Fault(f"has more than the limit of {MAX_STEPS:,} values", "Move series into CSV files", source))
    if _LONG_DOTTED_KEY.search(text):  # tomllib takes quadratic time over these
        raise too_deep
    try:
        sections = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise CaseError(_syntax_fault(str(error), text, source)) from None
    level: list[Any] = [sections]
    for _ in range(MAX_NESTING):
        inner = (value for outer in level for value in (outer.values() if isinstance(outer, dict) else outer))
        level = [value for value in inner if isinstance(value, dict | list)]
    if level:
        raise too_deep
    return sections


def _syntax_fault(message: str, text: str, source: str) -> Fault:
    where = re.search(r"at line (\d+)", message)
    if not where:
        return Fault(f"is not valid TOML: {message}", "Close every bracket and quote", source)
    line = text.split("\n")[int(where[1]) - 1].strip()
    mend = "Correct that line"
    if re.search("[“”‘’]", line):
        mend = "Use straight quotes"
    elif "\\" in line:
        mend = "Write paths with / in place of \\"
    elif re.search(r"=\s*\d+,\d", line):
        mend = "Write numbers with a decimal point and no thousands separator"
    elif re.search(r"=\s*[\d.]+\s*(%|[kMG]W|h\b)", line):
        mend = "Write numbers without a unit, and 2 % as 0.02"
    elif re.search(r"=\s*(?!true|false)[^\W\d]", line):
        mend = "Put text in quotes"
    return Fault(f"is not valid TOML: {message}", mend, join_places(source, f"line {where[1]}"), "text", line)
