"""This module places buses on the page, since a case has no coordinates."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

_ROUNDS = 200
_MOST_STARTS, _START_BUDGET = 30, 20_000  # the budget is in pairs of buses
_CLEARANCE = 0.15  # in branch lengths


def hops(buses: int, edges: NDArray[np.int64], sources: list[int] | None = None) -> NDArray[np.float64]:
    """Return the fewest branches between each [source, bus], which is infinite across islands."""
    first, second = edges.astype(np.int32).T
    graph = coo_array((np.ones(len(edges)), (first, second)), shape=(buses, buses)).tocsr()
    return shortest_path(graph, directed=False, unweighted=True, indices=sources)


def swerve(start: NDArray[np.float64], end: NDArray[np.float64], points: NDArray[np.float64]) -> float:
    """Return how far to the left, as a share of its length, a branch should bow to pass clear of other buses."""
    span = complex(*(end - start))
    relative = (points - start) @ (1, 1j) / span
    across = relative.imag[(abs(relative.real - 0.5) < 0.45) & (abs(relative.imag * span) < _CLEARANCE)]
    return -float(np.copysign(2 * _CLEARANCE / abs(span), across[0])) if len(across) else 0.0


def _clutter(points: NDArray[np.float64], edges: NDArray[np.int64]) -> int:
    """Count the crossings, and the buses that seem to lie on a branch that is not theirs."""
    places = points[:, 0] + 1j * points[:, 1]
    start, span = places[edges[:, 0]], places[edges[:, 1]] - places[edges[:, 0]]
    relative = (places[:, None] - start) / span  # [bus, branch]: along the branch and across it
    straddles = relative.imag[edges[:, 0]] * relative.imag[edges[:, 1]] < -1e-9
    gap = np.abs(relative - np.clip(relative.real, 0, 1)) * np.abs(span)
    return int((straddles & straddles.T).sum() // 2 + 2 * ((gap < _CLEARANCE).sum() - edges.size))


def positions(buses: int, edges: NDArray[np.int64]) -> NDArray[np.float64]:
    """Return [bus, x or y] from the best of several tries, with distances on the page near those in branches."""
    edges = np.unique(np.sort(edges, axis=1), axis=0)
    distance = hops(buses, edges)
    distance[np.isinf(distance)] = distance[np.isfinite(distance)].max() / 2 + 1.5
    centring = np.eye(buses) - 1 / buses
    values, vectors = np.linalg.eigh(-0.5 * centring @ distance**2 @ centring)
    classical = vectors[:, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 0))
    weight = np.divide(1, distance**2, out=np.zeros_like(distance), where=distance > 0)
    inverse = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, rcond=1e-10, hermitian=True)
    noise = np.random.default_rng(0)

    def majorised(shake: float) -> NDArray[np.float64]:
        """Place the buses by stress majorisation. Without a shake, twin buses would stay on one spot."""
        points = classical + noise.normal(0, shake, classical.shape)
        for _ in range(_ROUNDS):
            pull = weight * distance / np.maximum(np.linalg.norm(points[:, None] - points, axis=2), 1e-9)
            points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
        return points

    def badness(points: NDArray[np.float64]) -> float:
        stress = (weight * (np.linalg.norm(points[:, None] - points, axis=2) - distance) ** 2).sum()
        return (1 + _clutter(points, edges)) * stress**2

    shakes = np.linspace(0.05, 3, min(max(_START_BUDGET // buses**2, 1), _MOST_STARTS))
    best = min(map(majorised, shakes), key=badness)
    return best @ np.linalg.svd(best, full_matrices=False)[2].T  # the long side across the page
