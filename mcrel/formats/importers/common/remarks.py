"""A reader's remarks are gathered here, so that each is made once, with all its components."""

from dataclasses import dataclass, field

from mcrel.model.notices import Information
from mcrel.model.problems import listed


@dataclass
class _Remark:
    is_information: bool
    names: dict[str, None] = field(default_factory=dict)  # dictionaries keep their order, which sets do not
    columns: dict[str, None] = field(default_factory=dict)


class Remarks:
    def __init__(self, source: str) -> None:
        self.source = source
        self.notices: list[str] = []  # whole sentences that concern no single component
        self._remarks: dict[str, _Remark] = {}

    def note(self, remark: str, name: str, column: str = "") -> None:
        """Record something about a component that bears on the answer."""
        entry = self._remarks.setdefault(remark, _Remark(is_information=False))
        entry.names[name] = None
        if column:
            entry.columns[str(column)] = None

    def inform(self, remark: str, name: str) -> None:
        """Record how a component was read, where that casts no doubt on the answer."""
        self._remarks.setdefault(remark, _Remark(is_information=True)).names[name] = None

    def all_notices(self) -> list[str]:
        notices = list(self.notices)
        for remark, entry in self._remarks.items():
            columns = f" [{', '.join(entry.columns)}]" if entry.columns else ""
            text = f"{self.source}: {remark}{columns} ({len(entry.names)}): {listed(list(entry.names))}."
            notices.append(Information(text) if entry.is_information else text)
        return notices
