"""This module shows each table of a case as a DataFrame, and the whole case in a few lines."""

from typing import TYPE_CHECKING, Any

from mcrel.model.case_data import CaseData
from mcrel.model.components import TABLES
from mcrel.model.problems import CaseError, Problem, suggest
from mcrel.model.ratings import NO_KIND, rating_mw, rows_by_kind

if TYPE_CHECKING:
    import pandas as pd

_MOST_KINDS = 12


def table_frame(case: CaseData, table: str) -> "pd.DataFrame":
    """Return a table with a column for each key that some row gives, and the default in the other rows."""
    import pandas as pd

    if table not in TABLES:
        raise CaseError(Problem("is not a table", suggest(table, TABLES), case.source, "table", table))
    kind, rows = TABLES[table], getattr(case, table)
    given = [row.given() for row in rows]
    used = {key for row in given for key in row} | {"name"}
    own_keys = vars(kind).get("__annotations__", {})
    fields = sorted(kind.model_fields.items(), key=lambda field: (field[0] != "name", field[0] not in own_keys))
    defaults = {name: None if field.default == () else field.default for name, field in fields if name in used}
    return pd.DataFrame([defaults | row for row in given], columns=list(defaults))


def _megawatts(value: float) -> str:
    return f"{value:,.0f} MW" if value >= 100 else f"{value:.3g} MW"


def _rating_lines(case: CaseData, rows: Any) -> list[str]:
    by_kind = {kind: rating_mw(case, members) for kind, members in rows_by_kind(case, rows).items()}
    lines = [f", {_megawatts(sum(by_kind.values()))}"]
    if list(by_kind) != [NO_KIND]:
        lines += [f"\n    {kind}: {_megawatts(mw)}" for kind, mw in list(by_kind.items())[:_MOST_KINDS]]
        lines += [f"\n    and {len(by_kind) - _MOST_KINDS} more kinds"] if len(by_kind) > _MOST_KINDS else []
    return lines


def summary_text(case: CaseData) -> str:
    steps = f" in steps of {case.step_hours:g} h" if case.timeline.has_chronology else ""
    parts = [case.name or "A case", f"\n  {case.network} network, {case.period_hours:g} h{steps}"]
    for table in TABLES:
        if rows := getattr(case, table):
            parts.append(f"\n  {table}: {sum(getattr(row, 'count', 1) for row in rows):,}")
            if table in ("generators", "storage", "demand_response", "emergency_steps"):
                parts += _rating_lines(case, rows)
            elif table == "loads":
                parts.append(f", peak {_megawatts(case.peak_mw)}")
    return "".join(parts)
