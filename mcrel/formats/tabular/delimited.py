"""This module reads CSV files, whatever their separator."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from mcrel.formats.limits import MAX_CELLS
from mcrel.formats.tabular.grid import HEAD_ROWS, Grid
from mcrel.formats.tabular.numerals import is_number
from mcrel.formats.tabular.stamps import is_clock, is_date
from mcrel.model.limits import MAX_STEPS
from mcrel.model.problems import CaseError, Problem, join_places

_SEPARATORS = "\t;|,"  # on a tie the comma loses, because it may be a decimal mark
_ONE_NUMBER = re.compile(r"[-+]?\d[\d.,' ]*%?")
_COMMENT = re.compile(r'"?#+(\s|[{"]|$)')
_NO_SEPARATOR = "\x1f"


def text_grid(text: str, source: str, decimal: str | None) -> Grid:
    if text.count("\n") > MAX_STEPS + HEAD_ROWS:
        raise CaseError(Problem(f"has more than the limit of {MAX_STEPS:,} rows", "Shorten it", source))
    lines = text.split("\n")
    if stated := re.fullmatch(r'"?sep=(.)"?', lines[0].rstrip(" "), re.IGNORECASE):
        separator, lines[0] = stated[1], ""
    else:
        opening = [line[:100_000] for line in lines[: 4 * HEAD_ROWS] if line.strip() and not line.startswith("# ")]
        separator = _find_separator(opening, decimal)
        if separator == _NO_SEPARATOR and _is_spaced_matrix(opening):
            separator, lines = "\t", [line if line.startswith("# ") else "\t".join(line.split()) for line in lines]
    if text.count(separator) > MAX_CELLS:
        raise CaseError(Problem(f"has more than the limit of {MAX_CELLS:,} cells", "Split it", source))
    # Spreadsheets separate with commas only where the decimal mark is a point.
    has_bare_commas = separator == _NO_SEPARATOR and re.search(r"(?m)^[\d. ]+,\d", text)
    usual = "." if separator in ("," + _NO_SEPARATOR) and not has_bare_commas else None
    comments = _take_comments(lines, separator)
    grid = Grid(source, _rows(lines, separator, source), is_text=True, decimal=decimal, usual_decimal=usual)
    grid.comments = comments
    return grid


def _take_comments(lines: list[str], separator: str) -> list[str]:
    """Blank the lines that open the file with "# ", which need not be valid CSV, and return them.

    The last of them stays if it is the header, as it is in "# time,load" above rows of numbers.
    """
    count = next((at for at, line in enumerate(lines) if line.strip() and not _COMMENT.match(line)), len(lines))
    below = lines[count].split(separator) if count < len(lines) else []
    if count and len(below) > 1 and lines[count - 1].count(separator) == len(below) - 1:
        has_numbers = any(_ONE_NUMBER.fullmatch(cell.strip('" ')) for cell in below)
        count -= has_numbers and bool(lines[count - 1].partition(separator)[2].strip(f"{separator} "))
    comments, lines[:count] = lines[:count], [""] * count
    return [comment for comment in comments if comment.strip()]


def _is_spaced_matrix(lines: list[str]) -> bool:
    """Return whether spaces separate columns of numbers and times. In "1 234" they only group the digits."""
    rows = [line.split() for line in lines[-HEAD_ROWS:][1:]]
    if not rows or len({len(row) for row in rows}) > 1 or len(rows[0]) < 2:
        return False
    are_data = all(is_number(cell) or is_date(cell) or is_clock(cell) for row in rows for cell in row)
    return are_data and not all(is_number(" ".join(row)) for row in rows)


def _rows(lines: list[str], separator: str, source: str) -> Iterator[tuple[int, list[str]]]:
    number = 1
    try:
        reader = csv.reader(
            (line.rstrip(" ") + "\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True
        )
        for row in reader:
            if not (row and row[0].startswith("# ") and not "".join(row[1:]).strip()):
                yield number, row
            number = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        hint = "Close every quote just before the separator, and double the quotes inside a value"
        raise CaseError(Problem(f"is not valid CSV ({error})", hint, join_places(source, f"row {number}"))) from None


def _find_separator(lines: list[str], decimal: str | None) -> str:
    """Return the separator that gives most lines the same number of cells."""
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]
    if _is_one_column(bare, decimal):
        return _NO_SEPARATOR

    def agreement(separator: str) -> int:
        counts = Counter(line.count(separator) for line in bare if separator in line)
        return max(counts.values(), default=0)

    best = max(_SEPARATORS, key=agreement)
    return best if agreement(best) else _NO_SEPARATOR


def _is_one_column(lines: list[str], decimal: str | None) -> bool:
    """Under a header of one word, "12,5" is a number and not two cells."""
    numeric = [bool(_ONE_NUMBER.fullmatch(line.strip())) for line in lines]
    if not any(numeric):
        return False
    first = numeric.index(True)
    if any(
        mark in line for line, fits in zip(lines[first:], numeric[first:], strict=True) if not fits for mark in ",;\t"
    ):
        return False
    if first == 0:
        return decimal == "," or not all("," in line for line in lines)
    return not any(mark in lines[first - 1] for mark in _SEPARATORS)
