"""The native TOML case."""

import tomllib
from pathlib import Path

from mcrel.model.case import FORMAT, SECTIONS, Case
from mcrel.model.faults import CaseError, Fault, suggest


def read_case_file(path: Path, source: str) -> Case:
    try:
        sections = tomllib.loads(path.read_text("utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise CaseError(Fault(f"is not valid TOML: {error}", "Correct that line", source)) from None
    faults = [
        Fault("is not a known key", suggest(key, SECTIONS), source, key) for key in sections if key not in SECTIONS
    ]
    if "format" not in sections:
        faults.append(Fault("is missing", f"Start the file with format = {FORMAT}", source, "format"))
    try:
        case = Case(source=source, folder=path.parent, **{key: sections[key] for key in SECTIONS if key in sections})
    except CaseError as error:
        raise CaseError([*faults, *error.faults]) from None
    if faults:
        raise CaseError(faults)
    return case
