"""This module defines the groups of options that commands share."""

from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import mcrel
from mcrel.cli.messages import give_notices, hold_notices, say
from mcrel.cli.values import names_in, share, whole_number
from mcrel.model.notices import assumptions_among
from mcrel.results.terminal import wrapped

if TYPE_CHECKING:
    from mcrel.model.case import Case
    from mcrel.results.base import StudyResult

CASE_HELP = "A case file, a file or folder in a known format, or a name from `mcrel cases`."
CaseArgument = Annotated[str, Argument(metavar="CASE", help=CASE_HELP)]
MethodOption = Annotated[str | None, Option(metavar="plain|accelerated", help="Accelerated suits rare losses.")]
SeedOption = Annotated[int | None, Option(help="The same seed gives the same result. [default: 1]")]
JobsOption = Annotated[int | None, Option(help="Threads. They do not change the result. [default: all cores]")]


def share_option(text: str) -> Any:
    return Option(parser=share, metavar="SHARE", help=text)


def _years_option(text: str) -> Any:
    return Option(parser=whole_number, metavar="N", help=text)


def component_names(texts: list[str] | None, case: "Case") -> list[str]:
    return names_in(texts, {row.name for table in (case.fallible, case.loads, case.interfaces) for row in table})


AnswerMetricOption = Annotated[
    str | None, Option("--metric", metavar="eens|lole|loss_days|…", help="The index to open with. [default: eens]")
]


@dataclass(frozen=True)
class CaseOptions:
    without: Annotated[list[str] | None, Option(metavar="A,B", help="Take these components out.")] = None
    peak_mw: Annotated[float | None, Option(help="Scale all loads to this system peak.")] = None
    profile: Annotated[str | None, Option(help='Give all loads this profile, or "constant".')] = None
    network: Annotated[str | None, Option(metavar="copper-plate|transport|dc", help="The network model.")] = None
    clock: Annotated[str | None, Option(metavar="continuous|stepped", help="When states may change.")] = None
    load_uncertainty: Annotated[float | None, share_option("Relative standard deviation of the forecast.")] = None
    area_loads: Annotated[Path | None, Option(metavar="FILE", help="A load series for each area, in MW.")] = None
    rating: Annotated[str | None, Option(metavar="normal|emergency", help="Which branch rating to read.")] = None
    maintenance: Annotated[bool, Option("--maintenance", help="Schedule RTS-GMLC's weeks of maintenance.")] = False
    switching: Annotated[bool, Option("--switching", help="Read ties and disconnectors as operated.")] = False
    add_load_mw: Annotated[float | None, Option(help="Add this constant load to each area.")] = None
    ignore_radial: Annotated[
        bool, Option("--ignore-radial", help="Branches whose outage alone cuts off load do not fail.")
    ] = False
    outages: Annotated[Path | None, Option(metavar="FILE", help="A table of outage data by name or kind.")] = None
    encoding: Annotated[str | None, Option(help="The code page of files that are not Unicode.")] = None
    decimal: Annotated[str | None, Option(metavar=".|,", help="The decimal mark, where files leave it open.")] = None
    day_first: Annotated[bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")] = None

    def load(self, source: str, said: Container[str] = ()) -> "Case":
        """The notices of the case, except those already `said`, are given once the study has started."""
        case = mcrel.load_case(
            source,
            outages=self.outages,
            network=self.network,
            rating=self.rating or "normal",
            maintenance=self.maintenance,
            switching=self.switching,
            area_loads=self.area_loads,
            add_load_mw=self.add_load_mw,
            encoding=self.encoding,
            decimal=self.decimal,
            day_first=self.day_first,
        )
        without = component_names(self.without, case)
        varied = case.varied(without=without, peak_mw=self.peak_mw, profile=self.profile, network=self.network)
        if self.clock is not None or self.load_uncertainty is not None:
            varied = varied.with_study(clock=self.clock, load_uncertainty=self.load_uncertainty)
        notices = varied.notices
        if without or self.profile:  # these leave buses and profiles unused, which is no sign of a mistake
            from mcrel.model.warnings import scale_warnings

            notices = tuple(dict.fromkeys((*case.notices, *scale_warnings(varied))))
        hold_notices(notices, said)
        return self.with_radial_choice(varied)

    def with_radial_choice(self, case: "Case") -> "Case":
        if not self.ignore_radial:
            return case
        varied = case.without_radial_outages()
        hold_notices(assumptions_among(varied.notices))
        return varied


@dataclass(frozen=True)
class Sampling:
    years: Annotated[int | None, _years_option("Simulate exactly this many years.")] = None
    precision: Annotated[float | None, share_option("Stop at this relative standard error. [default: 0.01]")] = None
    max_years: Annotated[int | None, _years_option("Stop here even if the precision is not reached.")] = None
    seed: SeedOption = None
    jobs: JobsOption = None
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Simulate on this Dask cluster.")] = None

    def keywords(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None and key != "scheduler"}

    @contextmanager
    def around_command(self) -> Iterator[None]:
        if self.scheduler is None:
            yield
            return
        from mcrel.simulation.runner.dask_context import active_cluster, on_cluster

        with on_cluster(self.scheduler):
            yield
            if (cluster := active_cluster.get()) and not cluster.was_used:
                give_notices(["this study had nothing to send to the cluster, and ran on this machine."])


@dataclass(frozen=True)
class Output:
    json: Annotated[bool, Option("--json", help="Print JSON instead of tables.")] = False
    out: Annotated[Path | None, Option(metavar="DIR", help="Also write JSON, CSV tables and a report here.")] = None

    @contextmanager
    def around_command(self) -> Iterator[None]:
        self.check_folder()
        yield

    def check_folder(self) -> None:
        """Check the folder before the study, so that nobody waits for a result that cannot be kept."""
        if self.out is not None:
            from mcrel.results.out_folder import require_unused, require_writable

            require_writable(self.out)
            require_unused(self.out)

    def print(self, result: "StudyResult") -> None:
        give_notices(result.notices)
        print(result.to_json() if self.json else wrapped(result.to_text()), flush=True)

    def show(self, result: "StudyResult", case: "Case | None" = None) -> None:
        self.print(result)
        if self.out is not None:
            result.save(self.out, case=case)
        self.announce_report()

    def announce_report(self) -> None:
        if self.out is not None:
            say(f"Wrote {self.out / 'report.html'}")
