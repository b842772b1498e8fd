"""This module lays out sentences and tables within the 80 columns of a terminal."""

import re
import textwrap
from collections.abc import Sequence

TERMINAL_COLUMNS = 80
_GAP = "  "
_LEAST_WRAPPED_WIDTH = 24
_WIDEST_WHOLE_WORD = 39  # Two such columns fit side by side.
_UNIT_AFTER_NUMBER = re.compile(r"(?<=\d) (?=(%|h|MW|MWh)(?!\w))")
_KEPT_SPACE = "\0"

Column = Sequence[str]  # The heading comes first.


def wrapped(text: str, indent: str = "") -> str:
    """Break each long line at a space, but never between a number and its unit, nor within a path or a name."""

    def fill(line: str) -> str:
        if len(line) <= TERMINAL_COLUMNS:
            return line
        margin = line[: len(line) - len(line.lstrip())] + indent
        return textwrap.fill(
            _UNIT_AFTER_NUMBER.sub(_KEPT_SPACE, line), TERMINAL_COLUMNS, subsequent_indent=margin,
            break_long_words=False, break_on_hyphens=False,
        ).replace(_KEPT_SPACE, " ")  # fmt: skip

    return "\n".join(map(fill, text.split("\n")))


def _longest(column: Column) -> int:
    return max(map(len, column))


def width_of(columns: Sequence[Column]) -> int:
    return sum(_longest(column) + len(_GAP) for column in columns) - len(_GAP)


def _widths(columns: Sequence[Column]) -> list[int]:
    """Long text gives way until the columns fit, or until it is as narrow as can be read."""
    widths = [_longest(column) for column in columns]
    longest_words = (max(len(word) for text in column for word in text.split(" ")) for column in columns)
    least = [min(max(letters + len(_GAP), _LEAST_WRAPPED_WIDTH), _WIDEST_WHOLE_WORD) for letters in longest_words]
    for _ in range(width_of(columns) - TERMINAL_COLUMNS):
        if givers := [number for number, width in enumerate(widths) if width > least[number]]:
            widths[max(givers, key=widths.__getitem__)] -= 1
    return widths


def _fits(columns: Sequence[Column]) -> bool:
    return sum(_widths(columns)) + len(_GAP) * (len(columns) - 1) <= TERMINAL_COLUMNS


def _cell_lines(text: str, width: int) -> list[str]:
    return [text] if len(text) <= width else textwrap.wrap(text, width, subsequent_indent=_GAP, break_on_hyphens=False)


def _block(columns: Sequence[Column]) -> str:
    cells = [
        [_cell_lines(text, width) for text in column] for column, width in zip(columns, _widths(columns), strict=True)
    ]
    widths = [max(len(line) for cell in column for line in cell) for column in cells]
    rows = list(zip(*cells, strict=True))
    rows.insert(1, tuple(["-" * width] for width in widths))
    return "\n".join(
        _GAP.join("".join(cell[line : line + 1]).ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in rows
        for line in range(max(map(len, row)))
    )


def grid_text(columns: Sequence[Column], key_columns: int = 1) -> str:
    """A table that is too wide goes on in blocks below, each of which begins with the `key_columns` again."""
    keys = list(columns[:key_columns])
    blocks = [list(keys)]
    for column in columns[key_columns:]:
        if len(blocks[-1]) > len(keys) and not _fits([*blocks[-1], column]):
            blocks.append(list(keys))
        blocks[-1].append(column)
    return "\n\n".join(map(_block, blocks))
