"""A context variable holds the cluster, if any, that the simulations of the present study go to."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from mcrel.model.problems import CaseError, Problem

if TYPE_CHECKING:
    from mcrel.simulation.runner.dask_client import Cluster

active_cluster: ContextVar["Cluster | None"] = ContextVar("active_cluster", default=None)


@contextmanager
def on_cluster(scheduler: str | None) -> Iterator[None]:
    """Within this `with`, studies simulate on the Dask cluster at this address, with the same bits as here."""
    if scheduler is None:
        yield
        return
    try:
        from mcrel.simulation.runner.dask_client import Cluster
    except ImportError as error:
        problem = Problem(f"needs Dask ({error})", 'Install it: pip install "dask[distributed]"', key="scheduler")
        raise CaseError(problem) from None
    cluster = Cluster(scheduler)
    token = active_cluster.set(cluster)
    try:
        yield
    finally:
        active_cluster.reset(token)
        cluster.close()
