"""This module defines the sizes past which a file is refused before it is read."""

from mcrel.model.problems import CaseError, Problem

MEGABYTE = 10**6
MAX_CASE_FILE_BYTES = 50 * MEGABYTE
MAX_TABLE_BYTES = 100 * MEGABYTE  # also MATPOWER and pandapower files
MAX_SERIES_BYTES = 500 * MEGABYTE
MAX_WORKBOOK_BYTES = 200 * MEGABYTE  # unpacked
MAX_HDF5_BYTES = 4000 * MEGABYTE  # unpacked
MAX_GRID_MODEL_BYTES = 2000 * MEGABYTE  # what pypowsybl reads, unpacked
MAX_CELLS = 100_000_000
MAX_NESTING = 32


def check_size(size_bytes: int, limit_bytes: int, source: str, verb: str = "has") -> None:
    if size_bytes > limit_bytes:
        reason = f"{verb} {size_bytes / MEGABYTE:,.0f} MB, more than the limit of {limit_bytes // MEGABYTE:,} MB"
        raise CaseError(Problem(reason, "Remove what the study does not need, or split the data", source))
