"""Power-system reliability by sequential Monte Carlo simulation."""

from importlib import import_module
from typing import Any

from mcrel.version import __version__ as __version__

# Imported on first use, so that `mcrel --help` loads neither numba nor pandas.
_HOMES = {
    "CapacityModel": "exact.capacity_model",
    "CapacityTable": "exact.capacity_table",
    "Case": "model.case",
    "CaseError": "model.faults",
    "Estimate": "results.estimate",
    "Result": "results.result",
    "coherence": "studies.coherence.study",
    "compare": "studies.comparing",
    "Unit": "exact.capacity_table",
    "convert": "formats.writing",
    "fit_load_model": "studies.load_fitting",
    "check": "studies.cross_check",
    "cut_sets": "exact.cut_sets",
    "credit": "studies.crediting",
    "list_cases": "formats.bundled",
    "margins": "studies.margin_study",
    "new_case": "formats.starter",
    "load_case": "formats.loading",
    "load_result": "results.stored",
    "on_cluster": "simulation.scheduler",
    "parallel_non_coherent": "studies.coherence.parallel_lines",
    "parallel_threshold_mw": "studies.coherence.parallel_lines",
    "replay": "simulation.one_year",
    "reserve": "studies.operating_reserve",
    "simulate": "simulation.run",
    "solve": "exact.solve",
    "state_probabilities": "exact.solve",
    "standard": "studies.crediting",
    "substation": "model.substations",
    "validate": "reproduce.validate",
    "survival": "studies.surviving",
    "sweep": "studies.sweeping",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mcrel' has no attribute {name!r}")
    return getattr(import_module(f"mcrel.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
