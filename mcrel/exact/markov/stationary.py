"""This finds the stationary state of sparse Markov chains, also where the weather drives their rates."""

from functools import lru_cache
from typing import Any

import numpy as np

from mcrel.exact.common.bounds import Floats, Ints
from mcrel.model.case import Case
from mcrel.model.problems import CaseError, Problem
from mcrel.packing.case import PackedCase
from mcrel.packing.outages.markov_chain import Chain

_LARGEST_DIRECT = 1024
_LARGEST_PAIRED = 64
_TOLERANCE = 1e-13
_MOST_ROUNDS, _SWEEPS = 30, 12


def depends_on_weather(packed: PackedCase) -> bool:
    return any(process.chain.in_weather for process in packed.processes)


def weather_rates(case: Case) -> Floats:
    """Return the generator matrix of (normal, adverse) weather, per hour."""
    assert case.weather is not None
    return np.array([[-1, 1], [1, -1]]) / np.array([[case.weather.normal_hours], [case.weather.adverse_hours]])


def exit_rates(chain: Chain, adverse: int) -> Floats:
    """Return the rate per hour out of each state."""
    rates = [move.rate_per_hour * move.weather_factors[adverse] for move in chain.moves]
    return np.bincount(np.array([move.source for move in chain.moves], int), rates, len(chain.states)).astype(float)


def _with_weather(by_weather: list[Any], weather: Floats) -> Any:
    from scipy import sparse

    normal, adverse = (sparse.kron(rates, np.diag(own)) for rates, own in zip(by_weather, np.eye(2), strict=True))
    return sparse.csr_array(normal + adverse + sparse.kron(sparse.eye_array(by_weather[0].shape[0]), weather))


def generator(case: Case, source: Ints, target: Ints, rates: Floats, exits: Floats) -> Any:
    """Return the sparse generator of moves with `rates` [move, weather], out of states with `exits` [state, weather].

    With two kinds of weather, state 2k + 1 is state k in the adverse one.
    """
    from scipy import sparse

    size, weathers = exits.shape
    ends = [(weathers * end[:, None] + np.arange(weathers)).ravel() for end in (source, target)]
    matrix = sparse.csr_array((rates.ravel(), tuple(ends)), shape=(exits.size,) * 2)
    if weathers > 1:
        matrix = matrix + sparse.kron(sparse.eye_array(size), weather_rates(case))
    return sparse.csr_array(matrix - sparse.diags_array(exits.ravel()))


def in_weather(case: Case, chain: Chain) -> Any:
    """Return the sparse generator of a chain together with the weather. State 2k + 1 is state k in adverse weather."""
    return _with_weather([chain.rates(False), chain.rates(True)], weather_rates(case))


def stationary(rates: Any) -> Floats:
    """Return the share of time in each state. The diagonal is ignored, and state 0 should be a likely one."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    inflow = sparse.csc_array((rates - sparse.diags_array(rates.diagonal())).T)
    balance = sparse.csc_array(sparse.diags_array(inflow.sum(axis=0)) - inflow)
    if balance.shape[0] > _LARGEST_DIRECT:
        return _iterate(balance)
    weights = np.r_[1.0, np.maximum(spsolve(balance[1:, 1:], inflow[1:, [0]].toarray().ravel()), 0.0)]
    return weights / weights.sum()


def _iterate(balance: Any) -> Floats:
    """Solve by Gauss-Seidel sweeps from the likely states to the rare ones, sped up by GMRES.

    The sweeps come last because they never subtract, so that rare states keep their digits.
    """
    from scipy import sparse
    from scipy.sparse.linalg import LinearOperator, gmres, splu

    size, entries = balance.shape[0], sparse.coo_array(balance)
    early = entries.row // 2 >= entries.col // 2  # both weathers of a contingency are solved together
    lower, upper = (
        sparse.csc_array((entries.data[part], (entries.row[part], entries.col[part])), shape=balance.shape)
        for part in (early, ~early)
    )
    diagonal = sparse.diags_array(1e-3 * balance.diagonal())  # keeps the last block regular, and breaks any cycle
    pairs = sparse.csc_array(_pair_inverse(lower + diagonal))
    forward = splu(sparse.csc_array(pairs @ (lower + diagonal)), permc_spec="NATURAL", diag_pivot_thresh=0, relax=1)
    back = sparse.csr_array(pairs @ (diagonal - upper))

    def sweep(shares: Floats) -> Floats:
        return forward.solve(back @ shares)

    shares = np.zeros(size)
    shares[0] = 1.0
    change = LinearOperator((size, size), lambda vector: vector - sweep(vector), dtype=float)
    for _ in range(_MOST_ROUNDS):
        for _ in range(_SWEEPS):
            shares = sweep(shares)
            shares /= shares.sum()
        residual = sweep(shares) - shares
        if np.abs(residual).sum() < _TOLERANCE:
            return shares
        shares = np.maximum(shares + gmres(change, residual, rtol=1e-9, atol=1e-16, restart=30, maxiter=1)[0], 0.0)
    raise CaseError(Problem("the Markov chain of this case is too stiff to solve", "Use `mcrel run`"))


def _pair_inverse(matrix: Any) -> Any:
    """Invert the 2 × 2 blocks on the diagonal."""
    from scipy import sparse

    diagonal, above, below = matrix.diagonal(), matrix.diagonal(1)[::2], matrix.diagonal(-1)[::2]
    first, second = diagonal[::2], diagonal[1::2]
    blocks = (np.array([[second, -above], [-below, first]]) / (first * second - above * below)).transpose(2, 0, 1)
    return sparse.bsr_array((blocks, np.arange(len(first)), np.arange(len(first) + 1)), shape=matrix.shape)


def coupling_hours(case: Case, chain: Chain) -> float:
    """Bound the mean time until two copies of a chain, one move apart, are both in state 0."""
    if len(chain.states) > _LARGEST_PAIRED:
        reason = f"has too many states in weather to bound, with a chain of {len(chain.states)} among them"
        raise CaseError(Problem(reason, 'Use `mcrel run`, or model = "individual"', case.source))
    return _coupling_hours(chain.states, chain.moves, tuple(weather_rates(case).ravel()))


@lru_cache(maxsize=1024)
def _coupling_hours(states: tuple[str, ...], moves: Any, weather: tuple[float, ...]) -> float:
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    both = [sparse.kronsum(rates, rates) for rates in map(Chain(states, moves).rates, (False, True))]
    apart = sparse.csc_array(_with_weather(both, np.reshape(weather, (2, 2)))[2:, 2:])
    hours = np.r_[0.0, 0.0, spsolve(-apart, np.ones(apart.shape[0]))].reshape(len(states), len(states), 2)
    return max(float(hours[move.source, move.target].max()) for move in moves)
