"""This runs on a cluster's machines. It imports little, because the scheduler has to load it too."""

import functools
import hashlib
import pickle
import platform
import threading
from pathlib import Path
from typing import Any

from distributed import WorkerPlugin, get_worker

from mcrel.version import __version__

PREFIX = "mcrel-"


@functools.cache
def installation() -> str:
    """Describe the code that is installed. The version alone would not tell two checkouts apart."""
    sources = sorted(Path(__file__).parents[2].rglob("*.py"), key=lambda path: path.parts)
    digest = hashlib.sha256("".join(path.read_text(encoding="utf-8") for path in sources).encode()).hexdigest()
    return f"mcrel {__version__} (code {digest[:8]}) on Python {'.'.join(platform.python_version_tuple()[:2])}"


class OtherInstallation(Exception):
    """Its arguments are the worker's address and its installation."""


class Shipment(WorkerPlugin):
    """It holds the pickled blocks of a run. Dask hands a plugin to each worker once, even to one that joins later."""

    def __init__(self, content: bytes) -> None:
        self.content, self.sender = content, installation()

    def setup(self, worker: Any) -> None:
        self.lock, self.samplers = threading.Lock(), None


def sample_batch(name: str, batch: list[tuple[int, int]]) -> list[Any]:
    """A batch is never cut short, as the result of a worker that is shutting down may still be used."""
    worker = get_worker()
    shipment = worker.plugins[name]
    if shipment.sender != installation():  # This worker joined after the check at the start.
        raise OtherInstallation(worker.address, installation())
    with shipment.lock:
        if shipment.samplers is None:
            from mcrel.simulation.runner.job import Samplers

            shipment.samplers = Samplers(pickle.loads(shipment.content))
    return shipment.samplers(batch)


def abandoned_shipments(dask_scheduler: Any) -> list[str]:
    """List the shipments of runs that were killed."""
    names = [name for name in dask_scheduler.worker_plugins if name.startswith(PREFIX)]
    return [name for name in names if name.removeprefix(PREFIX).rpartition("/")[0] not in dask_scheduler.clients]
