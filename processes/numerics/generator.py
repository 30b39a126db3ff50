"""NumPy's SFC64, its seeding and its ziggurats, compiled inline: the same bits, in a fifth of the time.

A process draws from `Rngs`, a generator for each path of a block: either compiled states, or one NumPy `Generator`.
`uniform`, `normal` and `exponential` take either kind inside a kernel; `uniforms` and its like fill whole rows.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import int64, types, uint32, uint64
from numba.extending import overload
from numpy.random import SFC64, Generator, SeedSequence
from numpy.typing import NDArray

from sigmalab.conf.jit import inlined, kernel

Array = NDArray[Any]
Rng = np.void | Generator
Rngs = NDArray[np.void] | tuple[Generator]
_STATE = np.dtype([(name, np.uint64) for name in ("a", "b", "c", "counter")], align=True)


def _widths(method: Callable[[Generator], float], shift: int, one: int) -> Array:
    """The width of each layer of a ziggurat, read back from NumPy by making its next word pick 1 in that layer."""
    rng, widths = Generator(SFC64(0)), np.empty(256)
    state: Any = rng.bit_generator.state
    for layer in range(256):
        state["state"]["state"][:] = one | layer << shift, 0, 0, 0
        rng.bit_generator.state = state
        widths[layer] = method(rng)
    return widths


def _layers(edges: Array, heights: Array, scale: int) -> tuple[Array, Array]:
    """For each layer: the draws below which no test is needed, and the density at its outer edge.

    Both are NumPy's to the last bit or two, which could decide about one draw in 10¹⁵.
    """
    inner = np.concatenate([edges[-1:], [0], edges[1:-1]])
    return (inner / edges * scale).astype(np.int64), np.append(1, heights[1:])


_NORMAL_WIDTHS = _widths(Generator.standard_normal, 0, 1 << 9)
_NORMAL_EDGES = _NORMAL_WIDTHS * 2**52
_NORMAL_SAFE, _NORMAL_HEIGHTS = _layers(_NORMAL_EDGES, np.exp(-(_NORMAL_EDGES**2) / 2), 2**52)
_SIGNED_WIDTHS = np.append(_NORMAL_WIDTHS, -_NORMAL_WIDTHS)  # a branch on the sign would be mispredicted
_NORMAL_TAIL, _NORMAL_TAIL_RATE = 3.6541528853610088, 0.27366123732975828
_EXPONENTIAL_WIDTHS = _widths(Generator.standard_exponential, 3, 1 << 11)
_EXPONENTIAL_EDGES = _EXPONENTIAL_WIDTHS * 2**53
_EXPONENTIAL_SAFE, _EXPONENTIAL_HEIGHTS = _layers(_EXPONENTIAL_EDGES, np.exp(-_EXPONENTIAL_EDGES), 2**53)
_EXPONENTIAL_TAIL = 7.6971174701310497


@inlined
def _word(rng: Any) -> Any:
    a, b, c, counter = rng.a, rng.b, rng.c, rng.counter
    word = a + b + counter
    rng.a, rng.b = b ^ (b >> uint64(11)), c + (c << uint64(3))
    rng.c, rng.counter = ((c << uint64(24)) | (c >> uint64(40))) + word, counter + uint64(1)
    return word


@inlined
def _uniform(rng: Any) -> float:
    return int64(_word(rng) >> uint64(11)) * 2.0**-53


@inlined
def _height(rng: Any, heights: Array, layer: int) -> float:
    return (heights[layer - uint64(1)] - heights[layer]) * _uniform(rng) + heights[layer]


@inlined
def _normal(rng: Any) -> float:
    while True:
        word = _word(rng)
        layer, size = word & uint64(255), int64((word >> uint64(9)) & uint64(2**52 - 1))
        x = size * _SIGNED_WIDTHS[word & uint64(511)]
        if size < _NORMAL_SAFE[layer]:
            return x
        while layer == 0:
            excess = -_NORMAL_TAIL_RATE * math.log1p(-_uniform(rng))
            if -2 * math.log1p(-_uniform(rng)) > excess * excess:
                return -(_NORMAL_TAIL + excess) if size & 256 else _NORMAL_TAIL + excess
        if _height(rng, _NORMAL_HEIGHTS, layer) < math.exp(-0.5 * x * x):
            return x


@inlined
def _exponential(rng: Any) -> float:
    while True:
        word = _word(rng)
        layer, size = (word >> uint64(3)) & uint64(255), int64(word >> uint64(11))
        x = size * _EXPONENTIAL_WIDTHS[layer]
        if size < _EXPONENTIAL_SAFE[layer]:
            return x
        if layer == 0:
            return _EXPONENTIAL_TAIL - math.log1p(-_uniform(rng))
        if _height(rng, _EXPONENTIAL_HEIGHTS, layer) < math.exp(-x):
            return x


def _for_either(compiled: Callable[..., float], numpys: Callable[..., float]) -> Callable[..., float]:
    """A function that kernels can call with a compiled state or with a `Generator`."""
    overload(numpys, jit_options={"forceinline": True})(
        lambda rng: (lambda rng: compiled(rng)) if isinstance(rng, types.Record) else numpys
    )
    return numpys


uniform = _for_either(_uniform, lambda rng: rng.random())
normal = _for_either(_normal, lambda rng: rng.standard_normal())
exponential = _for_either(_exponential, lambda rng: rng.standard_exponential())
_UNIFORM, _NORMAL, _EXPONENTIAL = range(3)


@kernel
def _fill(out: Array, rngs: Array, law: int) -> Array:
    for row in range(len(out)):
        path, rng = out[row], rngs[row]
        if law == _NORMAL:
            for i in range(path.size):
                path[i] = _normal(rng)
        else:
            for i in range(path.size):
                path[i] = _uniform(rng) if law == _UNIFORM else _exponential(rng)
    return out


def uniforms(out: Array, rngs: Rngs) -> Array:
    return rngs[0].random(out=out) if isinstance(rngs, tuple) else _fill(out, rngs, _UNIFORM)


def normals(out: Array, rngs: Rngs) -> Array:
    return rngs[0].standard_normal(out=out) if isinstance(rngs, tuple) else _fill(out, rngs, _NORMAL)


def exponentials(out: Array, rngs: Rngs) -> Array:
    return rngs[0].standard_exponential(out=out) if isinstance(rngs, tuple) else _fill(out, rngs, _EXPONENTIAL)


@inlined
def _hashed(word: Any, key: Any, step: int) -> tuple[Any, Any]:
    following = uint32(key * step)
    word = uint32((word ^ key) * following)
    return uint32(word ^ (word >> 16)), following


@inlined
def _mixed(into: Any, word: Any, key: Any) -> tuple[Any, Any]:
    word, key = _hashed(word, key, 0x931E8875)
    word = uint32(0xCA01F9DD * into - 0x4973F715 * word)
    return word ^ (word >> 16), key


@kernel
def _seed(rngs: Array, words: Array, first: int) -> Array:
    """SeedSequence's hash of the words and each index from `first` on, and SFC64's start from it."""
    pool, state = np.empty(4, np.uint32), np.empty(6, np.uint32)
    for row in range(len(rngs)):
        key, rng = uint32(0x43B0D7E5), rngs[row]
        for i in range(4):
            pool[i], key = _hashed(words[i], key, 0x931E8875)
        for source in range(words.size + 1):
            word = pool[source] if source < 4 else words[source] if source < words.size else uint32(first + row)
            for i in range(4):
                if i != source:
                    pool[i], key = _mixed(pool[i], word, key)
        key = uint32(0x8B51F9DD)
        for i in range(6):
            state[i], key = _hashed(pool[i % 4], key, 0x58F38DED)
        rng.a = uint64(state[0]) | uint64(state[1]) << uint64(32)
        rng.b = uint64(state[2]) | uint64(state[3]) << uint64(32)
        rng.c, rng.counter = uint64(state[4]) | uint64(state[5]) << uint64(32), 1
        for _ in range(12):
            _word(rng)
    return rngs


def seeded(words: Array, indices: range) -> Rngs:
    """For each index, the state of SFC64(SeedSequence([*words, index])), given at least four 32-bit words."""
    return _seed(np.empty(len(indices), _STATE), np.array(words, np.uint32), indices.start)


@functools.cache
def matches_numpy() -> bool:
    """Whether the installed NumPy still draws what we do, in enough draws to reach each tail several times."""
    ours, theirs = seeded(np.arange(8), range(8, 9)), (Generator(SFC64(SeedSequence(range(9)))),)
    return all(
        np.array_equal(draw(np.empty((1, 30_000)), ours), draw(np.empty((1, 30_000)), theirs))
        for draw in (normals, exponentials, uniforms)
    )
