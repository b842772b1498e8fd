"""Power-system reliability by sequential Monte Carlo simulation."""

from importlib import import_module
from typing import Any

from mcrel.version import __version__ as __version__

# Imported on first use, so that `mcrel --help` loads neither numba nor pandas.
_HOMES = {
    "CapacityModel": "exact.copt.series_parallel",
    "CapacityTable": "exact.copt.table",
    "Case": "model.case",
    "CaseError": "model.problems",
    "Estimate": "results.estimate",
    "Result": "results.result",
    "coherence": "studies.coherence.study",
    "compare": "studies.comparison.compare",
    "Unit": "exact.copt.table",
    "convert": "formats.writing",
    "fit_load_model": "studies.load_fitting",
    "check": "studies.check",
    "cut_sets": "exact.enumeration.cut_sets",
    "credit": "studies.capacity_credit.study",
    "list_cases": "formats.bundled",
    "maintenance": "studies.maintenance",
    "margins": "studies.margins.study",
    "new_case": "formats.starter",
    "load_case": "formats.loading",
    "load_result": "results.stored",
    "on_cluster": "simulation.runner.dask_context",
    "parallel_non_coherent": "studies.coherence.xie_ji",
    "parallel_threshold_mw": "studies.coherence.xie_ji",
    "replay": "simulation.replay",
    "reserve": "studies.operating_reserve.study",
    "simulate": "simulation.simulate",
    "solve": "exact.solve",
    "state_probabilities": "exact.solve",
    "standard": "studies.capacity_credit.study",
    "substation": "model.substations",
    "validate": "reproduce.validate",
    "survival": "studies.survival",
    "sweep": "studies.comparison.sweep",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mcrel' has no attribute {name!r}")
    return getattr(import_module(f"mcrel.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
