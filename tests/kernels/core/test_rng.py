import numpy as np
import pytest
from scipy import stats

from mcrel.jit.compiler import kernel
from mcrel.kernels.core import rng as streams


@kernel
def draw_all(key, samples):
    for draw in range(samples.shape[1]):
        word = streams.random_word(key, draw)
        samples[0, draw] = streams.uniform(key, draw)
        samples[1, draw] = streams.exponential(key, draw)
        samples[2, draw] = streams.short_exponential(word)
        samples[3, draw] = streams.short_exponential(word >> np.uint64(32))
        samples[4, draw] = streams.gamma(word, 1.4)
        samples[5, draw] = streams.uniform(streams.stream_key(streams.year_key(key, draw), np.uint64(1)), 0)
        samples[6, draw] = streams.uniform(streams.stream_key(streams.year_key(key, draw), np.uint64(2)), 0)


@pytest.fixture(scope="module")
def samples():
    drawn = np.zeros((7, 400_000))
    draw_all(np.uint64(7), drawn)
    return drawn


def test_splitmix64_gives_its_published_vector():
    published = [
        6457827717110365317,
        3203168211198807973,
        9817491932198370423,
        4593380528125082431,
        16408922859458223821,
    ]
    assert [streams.random_word(np.uint64(1234567), draw) for draw in range(5)] == published


def test_the_inlined_logarithm_matches_numpy(samples):
    np.testing.assert_allclose(samples[1], -np.log(samples[0]), rtol=1e-11)


@pytest.mark.parametrize("bits", [0, 1, 77, 2**16, 2**31, 3_037_000_499, 3_037_000_600, 2**32 - 5000, 2**32 - 1])
def test_the_short_exponential_keeps_its_digits_in_both_tails(bits):
    assert streams.short_exponential(np.uint64(bits)) == pytest.approx(-np.log((bits + 0.5) / 2**32), rel=3e-7, abs=0)


def test_draws_follow_their_distributions(samples):
    laws = [stats.uniform, stats.expon, stats.expon, stats.expon, stats.gamma(1.4), stats.uniform, stats.uniform]
    assert min(stats.kstest(row, law.cdf).pvalue for row, law in zip(samples, laws, strict=True)) > 1e-4


def test_halves_neighbours_years_and_names_are_uncorrelated(samples):
    pairs = [
        (samples[2], samples[3]),
        (samples[0, 1:], samples[0, :-1]),
        (samples[5], samples[6]),
        (samples[5, 1:], samples[5, :-1]),
    ]
    assert max(abs(np.corrcoef(a, b)[0, 1]) for a, b in pairs) < 4 / np.sqrt(samples.shape[1])
