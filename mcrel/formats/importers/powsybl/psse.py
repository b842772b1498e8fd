"""This module holds checks on a PSS/E RAW file for what pypowsybl would pass over without a word."""

import re

from mcrel.formats.importers.common.remarks import Remarks
from mcrel.model.problems import CaseError, Problem, join_places

_END_OF_SECTION = re.compile(r"\s*0\s*(/.*)?")
_SECTIONS = (
    *("system-wide", "bus", "load", "fixed shunt", "generator", "branch", "switching device", "transformer", "area"),
    *("two-terminal DC", "VSC DC", "impedance correction", "multi-terminal DC", "multi-section line", "zone"),
    *("inter-area transfer", "owner", "FACTS", "switched shunt", "GNE", "induction machine"),
)
_SINCE_VERSION_34 = ("system-wide", "switching device")
_REFUSED = ("switching device", "multi-terminal DC", "induction machine")
_NOTED = {
    "impedance correction": "tables of impedance correction are not applied",
    "GNE": "GNE devices are left out",
    "two-terminal DC": "RAW gives HVDC lines no rating, so pypowsybl takes one a little above the scheduled flow",
    "VSC DC": "RAW gives HVDC lines no rating, so pypowsybl takes one a little above the scheduled flow",
}


def check_raw(text: str, remarks: Remarks) -> None:
    """Refuse a file that is cut short or has records that matter and would be dropped, and tell of lesser ones."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if not line.startswith("@!")]
    version = re.split(r"\s*,\s*|\s+", lines[0][1].partition("/")[0].strip())[2:3]
    sections = [name for name in _SECTIONS if version >= ["34"] or name not in _SINCE_VERSION_34]
    for number, line in lines[3:]:
        if not sections or line.strip().upper() == "Q":
            return
        if _END_OF_SECTION.fullmatch(line):
            del sections[0]
        elif line.strip():
            _check_record(sections[0], line, number, remarks)
    if "switched shunt" in sections:
        place = join_places(remarks.source, f"line {lines[-1][0]}")
        raise CaseError(Problem(f"ends in the {sections[0]} data", "Give the whole file, which ends with Q", place))


def _check_record(section: str, line: str, number: int, remarks: Remarks) -> None:
    is_in_series = section == "FACTS" and re.match(r"""\s*('[^']*'|"[^"]*"|[^\s,]++)[\s,]++\d++[\s,]++[1-9]""", line)
    if section in _REFUSED or is_in_series:
        reason = f"is a record of {'series ' if is_in_series else ''}{section} data, which pypowsybl does not read"
        place = join_places(remarks.source, f"line {number}")
        raise CaseError(Problem(reason, "Replace it by branches, loads or generators", place, "text", line.strip()))
    if section in _NOTED:
        remarks.note(_NOTED[section], f"line {number}")
