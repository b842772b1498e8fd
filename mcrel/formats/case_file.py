"""This module reads the native TOML case."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mcrel.formats.files import read_text
from mcrel.formats.limits import MAX_CASE_FILE_BYTES, MAX_NESTING
from mcrel.model.case import FORMAT, SECTIONS, Case, unknown_sections
from mcrel.model.limits import MAX_STEPS
from mcrel.model.problems import CaseError, Problem, join_places
from mcrel.model.tables import Folder

_LONG_DOTTED_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}""")


def read_case_file(path: Path, source: str, folder: Folder) -> Case:
    notices: list[str] = []
    sections = _parse(read_text(path, source, MAX_CASE_FILE_BYTES, folder.encoding, notices), source)
    problems = []
    if "format" not in sections:
        problems.append(Problem("is missing", f"Start the file with format = {FORMAT}", source, "format"))
    return build_case(sections, source, folder, notices, problems)


def build_case(
    sections: Mapping[str, Any], source: str, folder: Folder, notices: list[str], problems: Iterable[Problem]
) -> Case:
    """Return the case, or raise its problems together with those that the reader found."""
    problems = [*problems, *unknown_sections(sections, source)]
    try:
        case = Case(
            source=source, folder=folder, notices=notices, **{key: sections[key] for key in SECTIONS if key in sections}
        )
    except CaseError as error:
        raise CaseError([*problems, *error.problems], notices=error.notices) from None
    if problems:
        raise CaseError(problems, notices=notices)
    return case


def _parse(text: str, source: str) -> dict[str, Any]:
    too_deep = CaseError(Problem(f"is nested deeper than the limit of {MAX_NESTING} levels", "Flatten it", source))
    if text.count(",") > MAX_STEPS:  # parsing so many would take a minute
        raise CaseError(
            Problem(f"has more than the limit of {MAX_STEPS:,} values", "Move series into CSV files", source)
        )
    if _LONG_DOTTED_KEY.search(text):  # tomllib takes quadratic time over these
        raise too_deep
    try:
        sections = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise CaseError(_syntax_problem(str(error), text, source)) from None
    level: list[Any] = [sections]
    for _ in range(MAX_NESTING):
        inner = (value for outer in level for value in (outer.values() if isinstance(outer, dict) else outer))
        level = [value for value in inner if isinstance(value, dict | list)]
    if level:
        raise too_deep
    return sections


def _syntax_problem(message: str, text: str, source: str) -> Problem:
    where = re.search(r"at line (\d+)", message)
    if not where:
        return Problem(f"is not valid TOML: {message}", "Close every bracket and quote", source)
    line = text.split("\n")[int(where[1]) - 1].strip()
    hint = "Correct that line"
    if re.search("[“”‘’]", line):
        hint = "Use straight quotes"
    elif "\\" in line:
        hint = "Write paths with / in place of \\"
    elif re.search(r"=\s*\d+,\d", line):
        hint = "Write numbers with a decimal point and no thousands separator"
    elif re.search(r"=\s*[\d.]+\s*(%|[kMG]W|h\b)", line):
        hint = "Write numbers without a unit, and 2 % as 0.02"
    elif re.search(r"=\s*(?!true|false)[^\W\d]", line):
        hint = "Put text in quotes"
    return Problem(f"is not valid TOML: {message}", hint, join_places(source, f"line {where[1]}"), "text", line)
