"""The random numbers are counter-based. They are SplitMix64 (Steele, Lea and Flood, 2014), with Stafford's mixer.

Draw n of a stream is a pure function of its key and n, so that nothing depends on what else was drawn.
"""

import hashlib
import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mcrel.jit.compiler import inlined, kernel

Word = Any  # a uint64

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_ONE_BITS = np.uint64(0x3FF0000000000000)
_ROOT_HALF_BITS = np.uint64(0x3FE6A09E667F3BCD)
_SINGLE_ROOT_HALF_BITS = 0x3F3504F3
_MANTISSA = np.uint64(2**52 - 1)
_TWO_52_BITS = np.uint64(0x4330000000000000)
_LN_2 = math.log(2)


def name_key(*parts: object) -> int:
    """Returns a stable hash of a component's name and the stream's purpose."""
    return int.from_bytes(hashlib.blake2b("\0".join(map(str, parts)).encode(), digest_size=8).digest(), "little")


@intrinsic
def float_of_bits(_: Any, bits: Any) -> Any:
    return types.float64(types.uint64), lambda _, builder, __, values: builder.bitcast(values[0], ir.DoubleType())


@intrinsic
def bits_of_float(_: Any, number: Any) -> Any:
    return types.uint64(types.float64), lambda _, builder, __, values: builder.bitcast(values[0], ir.IntType(64))


@intrinsic
def _fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Returns a × b + c, rounded once. Unlike fast-math, this gives the same bits on every processor."""
    return a(a, a, a), lambda _, builder, __, values: builder.fma(*values)


@intrinsic
def _single_of_bits(_: Any, bits: Any) -> Any:
    return types.float32(types.int32), lambda _, builder, __, values: builder.bitcast(values[0], ir.FloatType())


@intrinsic
def _bits_of_single(_: Any, number: Any) -> Any:
    return types.int32(types.float32), lambda _, builder, __, values: builder.bitcast(values[0], ir.IntType(32))


@inlined
def mix(word: Word) -> Word:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def random_word(key: Word, draw: int) -> Word:
    return mix(key + np.uint64(draw + 1) * _GAMMA)


@inlined
def year_key(seed: Word, year: int) -> Word:
    return random_word(mix(seed), year)


@inlined
def stream_key(of_year: Word, of_name: Word) -> Word:
    return mix(of_year ^ of_name)


@inlined
def uniform(key: Word, draw: int) -> float:
    """Returns a number that is strictly between 0 and 1."""
    return float_of_bits((random_word(key, draw) >> np.uint64(12)) | _ONE_BITS) - (1 - 2.0**-53)


@inlined
def minus_log(number: float) -> float:
    """Returns −ln of a number in (0, 1), to a relative 1e-11, by operations that vectorise."""
    bits = bits_of_float(number) + (_ONE_BITS - _ROOT_HALF_BITS)
    halvings = (2.0**52 + 1023) - float_of_bits((bits >> np.uint64(52)) | _TWO_52_BITS)
    mantissa = float_of_bits((bits & _MANTISSA) + _ROOT_HALF_BITS)  # in [√½, √2)
    s = (1 - mantissa) / (1 + mantissa)
    z = s * s
    series = _fused(_fused(_fused(2 / 13, z, 2 / 11), z, 2 / 9), z, 2 / 7)
    series = _fused(_fused(_fused(series, z, 2 / 5), z, 2 / 3), z, 2.0)
    return _fused(series, s, halvings * _LN_2)


@inlined
def exponential(key: Word, draw: int) -> float:
    return minus_log(uniform(key, draw))


@inlined
def short_exponential(bits: Word) -> float:
    """Makes an exponential of single precision from the low 32 bits of a word, so that one word gives two.

    It is within 3e-7 of the true quantile, relatively, from 1e-10 up to 22.9, past which 1e-10 of the mass lies.
    """
    single, whole = np.float32, np.int32
    number = _fused(single(np.uint32(bits)), single(2.0**-32), single(2.0**-33))
    rest = _fused(single(np.uint32(~bits)), single(2.0**-32), single(2.0**-33))  # 1 − number, with all its digits
    shifted = whole(_bits_of_single(number) - whole(_SINGLE_ROOT_HALF_BITS))
    exponent = whole(shifted >> whole(23))
    mantissa = _single_of_bits(whole((shifted & whole(2**23 - 1)) + whole(_SINGLE_ROOT_HALF_BITS)))
    s = (rest if exponent == 0 else single(1) - mantissa) / (single(1) + mantissa)
    z = s * s
    series = _fused(
        _fused(_fused(_fused(single(2 / 9), z, single(2 / 7)), z, single(2 / 5)), z, single(2 / 3)), z, single(2)
    )
    return np.float64(_fused(series, s, single(exponent) * single(-_LN_2)))


@kernel
def normal(key: Word, draw: int) -> float:
    """Returns a standard normal number by the method of Box and Muller, which takes two draws."""
    return math.sqrt(2 * exponential(key, draw)) * math.cos(2 * math.pi * uniform(key, draw + 1))


@kernel
def gamma(key: Word, shape: float) -> float:
    """Draws from a gamma distribution of shape 1 or more by Marsaglia and Tsang's method, using the whole stream."""
    d = shape - 1 / 3
    draw = 0
    while True:
        x = normal(key, draw)
        root = 1 + x / math.sqrt(9 * d)
        v = root * root * root
        if v > 0 and -exponential(key, draw + 2) < x * x / 2 + d * (1 - v + math.log(v)):
            return d * v
        draw += 3


@kernel
def choose(cumulative: Any, first: int, last: int, pick: float) -> int:
    """Returns the first position in [first, last) whose cumulative probability is above `pick`."""
    last -= 1
    while first < last:
        middle = (first + last) // 2
        if cumulative[middle] > pick:
            last = middle
        else:
            first = middle + 1
    return first
