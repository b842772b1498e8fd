"""The few services that a lower layer offers to users but a higher layer carries out.

`Case(generators="units.csv")` reads a file and `result.plot()` draws, yet the model and the results must not
import readers or matplotlib. They ask for the service here, and it is imported on first use.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

_SERVICES = {
    "read_table": "mcrel.formats.table_file",
    "read_rows": "mcrel.formats.table_file",
    "read_profile": "mcrel.formats.profile_file",
    "figure_names": "mcrel.report.plots",
    "plot_result": "mcrel.report.plots",
    "save_result": "mcrel.report.folder",
    "run_study": "mcrel.simulation.opening",
    "radial_changes": "mcrel.simulation.radial",
}

# Called whenever a kernel has to be compiled, so that the command line can say why it is slow.
on_compile: list[Callable[[], None]] = []
# Called with the opening notices of a study, so that the command line can give them before a long run.
on_study_start: list[Callable[[tuple[str, ...]], None]] = []


def service(name: str) -> Callable[..., Any]:
    return getattr(import_module(_SERVICES[name]), name)
