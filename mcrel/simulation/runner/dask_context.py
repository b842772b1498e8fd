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
    """Let the studies within a `with` block simulate on a Dask cluster. They give the same bits as on this machine.

    Parameters
    ----------
    scheduler : str or None
        The address of the cluster's scheduler, such as "tcp://10.0.0.5:8786". With None, nothing changes.

    Yields
    ------
    None

    Examples
    --------
    >>> address = None  # Put the address of your scheduler here.
    >>> with mcrel.on_cluster(address):
    ...     mcrel.simulate(mcrel.load_case("rts79"), years=100).years
    100
    """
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
