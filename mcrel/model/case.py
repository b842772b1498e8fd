"""The case: one validated, frozen description of a system."""

import dataclasses
import os
from collections.abc import Iterable, Mapping, Sized
from pathlib import Path
from typing import Any

from mcrel.model import variants
from mcrel.model.case_data import CaseData
from mcrel.model.checks import cross_problems
from mcrel.model.components import (
    TABLES,
)
from mcrel.model.problems import CaseError, Problem, join_places, suggest
from mcrel.model.profiles import chronologies, parse_profile
from mcrel.model.record import Record, as_name, parse
from mcrel.model.settings import Study, Weather
from mcrel.model.tables import Folder, parse_table
from mcrel.model.timeline import find_timeline
from mcrel.model.warnings import case_warnings

FORMAT = 1
SECTIONS = ("format", "name", *TABLES, "profiles", "weather", "study")


def _is_given(table: Any) -> bool:
    return len(table) > 0 if isinstance(table, Sized) else table is not None


def unknown_sections(keys: Iterable[str], source: str) -> list[Problem]:
    return [Problem("is not a known key", suggest(key, SECTIONS), source, key) for key in keys if key not in SECTIONS]


class Case(CaseData):
    """A power system with its loads and study settings.

    Takes the keys of a case file. A table is a list of rows, a DataFrame, or the path of a file relative to
    `folder`. `source` names the origin in messages, and `notices` carries what a reader has to report.
    Raises `CaseError` with every problem found.
    """

    def __init__(
        self,
        *,
        source: str = "",
        folder: str | os.PathLike[str] | Folder = ".",
        notices: Iterable[str] = (),
        **sections: Any,
    ) -> None:
        problems = unknown_sections(sections, source)
        if sections.get("format", FORMAT) != FORMAT:
            hint = f"Write format = {FORMAT}, or upgrade mcrel"
            raise CaseError(
                Problem("is not a format that this version reads", hint, source, "format", sections["format"])
            )
        remarks = list(notices)
        fields = vars(self)
        fields.update(source=source, name=str(sections.get("name") or ""))
        folder = folder if isinstance(folder, Folder) else Folder(Path(folder))
        rows, stand_ins, all_read = self._read_tables(sections, folder, problems, remarks)
        rejected = self._read_settings(sections, folder, problems, remarks)
        on_grid = {name: self.profile(name) for name in self.study.time_grid if self.has_profile(name)}
        timeline = find_timeline(on_grid | self.used_profiles, self.study, source, problems)
        has_chronology = any(map(chronologies, self.used_profiles.values()))
        fields["timeline"] = dataclasses.replace(timeline, has_chronology=has_chronology)
        problems.extend(cross_problems(self, rows, stand_ins, rejected, all_read))
        if problems:
            raise CaseError(problems, notices=remarks)
        remarks = list(dict.fromkeys(remarks))  # profiles that share a file share its notices
        fields["notices"] = (*remarks, *case_warnings(self))
        fields["_reader_notices"] = tuple(remarks)
        fields["_places"] = {(type(row), row.__dict__["name"]): place for row, place in rows}
        self._apply_study_variants()

    def _read_tables(
        self, sections: Mapping[str, Any], folder: Folder, problems: list[Problem], notices: list[str]
    ) -> tuple[list[tuple[Record, str]], list[tuple[Record, str]], bool]:
        """The valid rows, stand-ins for the others, and whether every table could be read."""
        rows: list[tuple[Record, str]] = []
        stand_ins: list[tuple[Record, str]] = []
        all_read = True
        has_branches = any(_is_given(sections.get(table)) for table in ("lines", "breakers"))
        needed = ("bus",) if has_branches else ()
        for table in TABLES:
            data = sections.get(table)
            data = () if data is None else data
            parsed, rejected = parse_table(table, data, self.source, folder, needed, problems, notices)
            vars(self)[table] = tuple(row for row, _ in parsed)
            rows += parsed
            stand_ins += rejected or []
            all_read &= rejected is not None
        return rows, stand_ins, all_read

    def _read_settings(
        self, sections: Mapping[str, Any], folder: Folder, problems: list[Problem], notices: list[str]
    ) -> set[str]:
        """Returns the names of the profiles that were rejected."""
        given = sections.get("profiles")
        given = {} if given is None else given
        if not hasattr(given, "items"):
            problems.append(Problem("is not a set of named profiles", "Write [profiles.NAME]", self.source, "profiles"))
            given = {}
        profiles = {
            str(name): parse_profile(data, join_places(self.source, f"profiles.{name}"), folder, problems, notices)
            for name, data in given.items()
        }
        weather, study = sections.get("weather"), sections.get("study")
        vars(self).update(
            profiles={name: profile for name, profile in profiles.items() if profile is not None},
            weather=None if weather is None else parse(Weather, weather, join_places(self.source, "weather"), problems),
            study=parse(Study, study or {}, join_places(self.source, "study"), problems) or Study.model_validate({}),
        )
        return {name for name, profile in profiles.items() if profile is None}

    def _apply_study_variants(self) -> None:
        study = self.study
        if study.without or study.peak_mw or study.profile:
            plain = self.replace(study=study.model_copy(update={"without": (), "peak_mw": None, "profile": None}))
            varied = plain.varied(without=study.without, peak_mw=study.peak_mw, profile=study.profile)
            vars(self).clear()
            vars(self).update(vars(varied))

    def __setattr__(self, key: str, value: object) -> None:
        raise AttributeError(f"A Case is frozen; use case.replace({key}=…)")

    def replace(self, *, notices: Iterable[str] = (), **sections: Any) -> "Case":
        """A copy with whole tables or sections replaced, checked anew. `notices` are added to its own."""
        kept = {key: getattr(self, key) for key in SECTIONS[1:]}
        return Case(source=self.source, notices=(*vars(self)["_reader_notices"], *notices), **(kept | sections))

    def with_study(self, **settings: Any) -> "Case":
        """A copy with keys of `[study]` changed."""
        return self.replace(study=self.study.overridden(**settings))

    def without(self, *names: str | Iterable[str]) -> "Case":
        """A copy without these components, and without the breakers that then lead only to an empty bus."""
        groups = (entry if isinstance(entry, Iterable) and not isinstance(entry, str) else [entry] for entry in names)
        flat = [str(as_name(name)) for group in groups for name in group]
        return self._variant(variants.without(self, flat))

    def with_peak(self, peak_mw: float) -> "Case":
        """A copy with all loads scaled to this system peak."""
        return self.replace(**variants.with_peak(self, peak_mw))

    def with_profile(self, name: str) -> "Case":
        """A copy in which all loads follow this profile, or none if it is "constant"."""
        changes = variants.with_profile(self, name)
        alone = self.replace(**changes, study=self.study.model_copy(update={"time_grid": ()}))
        return self._variant(changes) if alone.period_hours == self.period_hours else alone

    def _variant(self, changes: dict[str, Any]) -> "Case":
        """A copy that differs in nothing else: it keeps the network model, the time grid and the calendar."""
        variant = self.replace(**changes)
        if kept := variants.settings_to_keep(self, variant):
            return self.replace(**changes, study=self.study.overridden(**kept))
        return variant

    def varied(
        self,
        *,
        without: Iterable[str] = (),
        peak_mw: float | None = None,
        profile: str | None = None,
        network: str | None = None,
    ) -> "Case":
        """The options that every study takes, applied in a fixed order."""
        case = self.without(without) if without else self
        case = case if profile is None else case.with_profile(profile)
        case = case if peak_mw is None else case.with_peak(peak_mw)
        return case if network is None else case.with_study(network=network)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{table}: {len(getattr(self, table))}" for table in TABLES if getattr(self, table))
        return f"<Case {self.name!r}: {sizes}; {self.network}, peak {self.peak_mw:g} MW, {self.period_hours:g} h>"
