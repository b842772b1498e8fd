"""This is the result of `validate`."""

from collections import Counter
from dataclasses import dataclass
from typing import ClassVar

from mcrel.results.base import StudyResult
from mcrel.results.estimate import Estimate
from mcrel.results.views import Cell, Table, cell_text

AGREES, APPROXIMATED, EXPLAINED, MISS = "agrees", "agrees as approximated", "not reproduced", "MISS"
_COLUMNS = ("quantity", "reference", "kind", "approximated", "exact", "simulated", "tolerance", "verdict", "reason")


@dataclass(frozen=True, kw_only=True)
class ValidationRow:
    source: str
    section: str
    quantity: str
    reference: float
    reference_stderr: float
    kind: str  # "published", or "computed" by an independent calculation
    approximated: float | None  # by the source's own shortcut, where it took one
    exact: Estimate | None
    simulated: Estimate | None
    tolerance: float  # in the unit of the reference
    verdict: str
    reason: str


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Validation(StudyResult):
    """This sets reference values beside those computed in this run."""

    study: ClassVar[str] = "validate"

    seed: int
    passed: bool  # no row is an unexplained miss
    citations: dict[str, str]  # by source
    rows: list[ValidationRow]

    def headline(self) -> str:
        count = Counter(row.verdict for row in self.rows)
        return (
            f"Of {len(self.rows)} reference values, {count[AGREES]} agree, {count[APPROXIMATED]} agree under their "
            f"source's approximation, {count[EXPLAINED]} are not reproduced for a stated reason, "
            f"and {count[MISS]} miss without one."
        )

    def tables(self) -> dict[str, Table]:
        rows = [(row.source, row.section, *(getattr(row, column) for column in _COLUMNS)) for row in self.rows]
        return {
            "rows": Table("Reference values", ("source", "section", *_COLUMNS), rows, len(rows), has_all_digits=True)
        }

    def _sections(self) -> list[tuple[str, Table, list[str]]]:
        """Return each section's source, its table without the empty columns, and its reasons as numbered notes."""
        groups: dict[tuple[str, str], list[ValidationRow]] = {}
        for row in self.rows:
            groups.setdefault((row.source, row.section), []).append(row)
        sections = []
        for (source, section), rows in groups.items():
            reasons = list(dict.fromkeys(row.reason for row in rows if row.reason))
            cells = [_printed(row, f" [{reasons.index(row.reason) + 1}]" if row.reason else "") for row in rows]
            columns = [column for column in cells[0] if any(each[column] is not None for each in cells)]
            grid = [[each[column] for column in columns] for each in cells]
            table = Table(section, columns, grid, len(rows), has_all_digits=True)
            sections.append((source, table, [f"[{number}] {text}" for number, text in enumerate(reasons, 1)]))
        return sections

    def to_text(self) -> str:
        parts = ["\n".join([f"{source}: {table.to_text()}", *notes]) for source, table, notes in self._sections()]
        return "\n\n".join([*parts, self.headline()])

    def to_markdown(self) -> str:
        parts, named = [self.headline()], set()
        for source, table, notes in self._sections():
            if source not in named:
                named.add(source)
                parts += [f"### {source}", self.citations[source]]
            grid = [table.columns, ["---"] * len(table.columns), *([*map(cell_text, row)] for row in table.rows)]
            parts += [f"**{table.title}**", "\n".join(f"| {' | '.join(row)} |" for row in grid), *notes]
        return "\n\n".join(parts)


def _printed(row: ValidationRow, note: str) -> dict[str, Cell]:
    reference = f"{row.reference:.10g}" + (f" ± {row.reference_stderr:g}" if row.reference_stderr else "")
    return {
        "quantity": row.quantity,
        "published": reference if row.kind == "published" else None,
        "computed": reference if row.kind == "computed" else None,
        "approximated": None if row.approximated is None else f"{row.approximated:.7g}",
        "exact": row.exact,
        "simulated": row.simulated,
        "tolerance": f"{row.tolerance:.2g}",
        "verdict": row.verdict + note,
    }
