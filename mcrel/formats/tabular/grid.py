"""The cells of one CSV file, sheet or DataFrame, before anything is known about their meaning."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, zip_longest
from typing import Any

from mcrel.formats.limits import MAX_CELLS
from mcrel.model.limits import SHOWN_STEPS
from mcrel.model.problems import CaseError, Problem, join_places

HEAD_ROWS = 60  # a header is looked for in these
_BLOCK_CELLS = 200_000


class Percent(float):
    """A share from a cell that a spreadsheet shows as a percentage."""


class Uncalculated(str):
    """A formula that was saved without its result."""


class Grid:
    """Rows that are not blank, kept by column. An empty cell is "".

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
            if all(map(is_empty, row)):
                continue
            self.row_numbers.append(number)
            self.widths.append(len(row))
            self.width = max(self.width, len(row))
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

    def place(self, row: int) -> str:
        return join_places(self.source, f"row {self.row_numbers[row]}")

    def check_widths(self, header: int, notices: list[str]) -> None:
        """A separator too many or too few moves values into the wrong columns."""
        expected = self.widths[header]
        uneven = [row for row in range(header + 1, len(self)) if self.widths[row] != expected]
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
        if len(set(self.widths[header + 1 :])) > 1 or self.widths[-1] < expected:
            notices.append(
                f"{self.place(uneven[0])}: has {self.widths[uneven[0]]} cells and the header {expected} "
                f"({len(uneven)} such rows); check that no value is in the wrong column."
            )

    def note_title(self, header: int, notices: list[str]) -> None:
        if header:
            notices.append(f"{self.source}: the rows above row {self.row_numbers[header]} are taken as a title.")


def is_empty(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip()


def frame_grid(frame: Any, source: str) -> Grid:
    """A DataFrame's cells under its column names. Rows count from 1."""
    present = frame.notna().to_numpy()
    rows = (
        (number, [_plain(cell) if given else "" for cell, given in zip(row, present[number - 1], strict=True)])
        for number, row in enumerate(frame.itertuples(index=False, name=None), 1)
    )
    return Grid(source, [(0, [str(name) for name in frame.columns]), *rows])


def _plain(cell: Any) -> Any:
    return cell.tolist() if hasattr(cell, "tolist") else cell
