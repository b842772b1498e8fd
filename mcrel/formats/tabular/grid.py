"""This module holds the cells of one CSV file, sheet or DataFrame, before anything is known about their meaning."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, islice, pairwise, zip_longest
from typing import Any

from mcrel.formats.limits import MAX_CELLS
from mcrel.model.limits import SHOWN_STEPS
from mcrel.model.notices import Information
from mcrel.model.problems import CaseError, Problem, join_places

HEAD_ROWS = 100  # a header is looked for in these
_BLOCK_CELLS = 200_000


class Percent(float):
    """This share comes from a cell that is shown as a percentage."""


class Uncalculated(str):
    """This formula was saved without its result."""


class Grid:
    """A grid holds the rows that are not blank, by column. An empty cell is "".

    `decimal` is the mark that the user stated, and `usual_decimal` the one to assume where the numbers do not tell.
    """

    def __init__(
        self,
        source: str,
        rows: Iterable[tuple[int, Sequence[Any]]],
        *,
        is_text: bool = False,
        decimal: str | None = None,
        usual_decimal: str | None = ".",
    ) -> None:
        self.source, self.is_text, self.decimal, self.usual_decimal = source, is_text, decimal, usual_decimal
        self.row_numbers: list[int] = []
        self.widths: list[int] = []
        self.width = 0
        self.comments: list[str] = []  # the lines of a text file that were passed over as such
        self._split: tuple[int, list[Any]] = (-1, [])  # the block that `row` last turned into rows
        self.memo: dict[Any, Any] = {}  # what readers have worked out, for the next profile in the same file
        self._blocks: list[tuple[int, list[Any]]] = []
        filled = self._counted(rows)
        self.head = block = list(islice(filled, HEAD_ROWS))
        while block:
            # Joined text takes a tenth of the memory of separate strings, which matters for wide hourly files.
            columns = zip_longest(*block, fillvalue="")
            self._blocks.append((len(block), ["\0".join(cells) if is_text else cells for cells in columns]))
            block = list(islice(filled, _BLOCK_CELLS // self.width + 1))

    def _counted(self, rows: Iterable[tuple[int, Sequence[Any]]]) -> Iterator[Sequence[Any]]:
        for number, row in rows:
            if not "".join(row).strip() if self.is_text else all(map(is_empty, row)):
                continue
            self.row_numbers.append(number)
            self.widths.append(len(row))
            if len(row) > self.width:
                self.width = len(row)
            if self.width * len(self.widths) > MAX_CELLS:
                reason = f"has more than the limit of {MAX_CELLS:,} cells"
                raise CaseError(Problem(reason, "Split it, or delete stray cells", self.source))
            yield row

    def __len__(self) -> int:
        return len(self.row_numbers)

    def column(self, index: int) -> list[Any]:
        cells: list[Any] = []
        for count, columns in self._blocks:
            if index >= len(columns):
                cells += [""] * count
            else:
                cells += columns[index].split("\0") if self.is_text else columns[index]
        return cells

    def row(self, row: int) -> list[Any]:
        if row < len(self.head):
            return list(self.head[row])
        starts = [0, *accumulate(count for count, _ in self._blocks)]
        block = bisect_right(starts, row) - 1
        if self._split[0] != block:
            self._split = block, [cells.split("\0") if self.is_text else cells for cells in self._blocks[block][1]]
        return [cells[row - starts[block]] for cells in self._split[1][: self.widths[row]]]

    def follows_blank(self, row: int) -> bool:
        return row > 0 and self.row_numbers[row] > self.row_numbers[row - 1] + 1

    def blank_lines(self, first_number: int, last_number: int) -> list[int]:
        """Return the numbers of the blank rows from one row number up to another."""
        numbers = [first_number - 1, *(number for number in self.row_numbers if first_number <= number <= last_number)]
        return [blank for before, after in pairwise(numbers) for blank in range(before + 1, after)]

    def place(self, row: int) -> str:
        return join_places(self.source, f"row {self.row_numbers[row]}")

    def check_widths(self, header: int, notices: list[str], rows: range | None = None) -> None:
        """A separator too many or too few moves values into the wrong columns. `rows` are those of the data."""
        expected, rows = self.widths[header], range(header + 1, len(self)) if rows is None else rows
        uneven = [row for row in rows if self.widths[row] != expected]
        if not self.is_text or not uneven:
            return
        for index in range(expected, self.width):
            cells = self.column(index)
            if spilt := [row for row in uneven if not is_empty(cells[row])]:
                hint = "Put quotes around values that hold the separator, such as a decimal or thousands comma"
                raise CaseError(
                    Problem(f"has {self.widths[row]} cells, but the header has {expected}", hint, self.place(row))
                    for row in spilt[:SHOWN_STEPS]
                )
        if len({self.widths[row] for row in rows}) > 1 or self.widths[rows[-1]] < expected:
            notices.append(
                f"{self.place(uneven[0])}: has {self.widths[uneven[0]]} cells and the header {expected} "
                f"({len(uneven)} such rows); check that no value is in the wrong column."
            )

    def note_title(self, header: int, notices: list[str]) -> None:
        if header:
            title = f"{self.source}: the rows above row {self.row_numbers[header]} are taken as a title."
            notices.append(Information(title))


def is_empty(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip()


def frame_grid(frame: Any, source: str) -> Grid:
    """Return a DataFrame's cells under its column names. Rows count from 1."""
    present = frame.notna().to_numpy()
    rows = (
        (number, [_plain(cell) if given else "" for cell, given in zip(row, present[number - 1], strict=True)])
        for number, row in enumerate(frame.itertuples(index=False, name=None), 1)
    )
    return Grid(source, [(0, [str(name) for name in frame.columns]), *rows])


def _plain(cell: Any) -> Any:
    return cell.tolist() if hasattr(cell, "tolist") else cell
