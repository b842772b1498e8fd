"""Places buses on the page, since a case has no coordinates."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

_ROUNDS = 300


def hops(buses: int, edges: NDArray[np.int64], sources: list[int] | None = None) -> NDArray[np.float64]:
    """[source, bus]: the fewest branches between them, infinite across islands."""
    first, second = edges.astype(np.int32).T
    graph = coo_array((np.ones(len(edges)), (first, second)), shape=(buses, buses)).tocsr()
    return shortest_path(graph, directed=False, unweighted=True, indices=sources)


def positions(buses: int, edges: NDArray[np.int64]) -> NDArray[np.float64]:
    """[bus, x or y], with distances on the page near those in branches: stress majorisation from classical scaling."""
    distance = hops(buses, edges)
    distance[np.isinf(distance)] = distance[np.isfinite(distance)].max() / 2 + 1.5
    centring = np.eye(buses) - 1 / buses
    values, vectors = np.linalg.eigh(-0.5 * centring @ distance**2 @ centring)
    points = vectors[:, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 0))
    points += np.random.default_rng(0).normal(0, 0.05, points.shape)  # twins would stay on one spot
    weight = np.divide(1, distance**2, out=np.zeros_like(distance), where=distance > 0)
    inverse = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, rcond=1e-10, hermitian=True)
    for _ in range(_ROUNDS):
        pull = weight * distance / np.maximum(np.linalg.norm(points[:, None] - points, axis=2), 1e-9)
        points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    return points @ np.linalg.svd(points, full_matrices=False)[2].T  # the long side across the page
