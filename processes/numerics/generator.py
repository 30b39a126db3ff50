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
#: A compiled generator's state, which kernels read by field, and one of its unsigned words. Only Numba has their types.
State = Any
Word = Any
_STATE = np.dtype([(name, np.uint64) for name in ("a", "b", "c", "counter")], align=True)
# Every constant below is NumPy's own, and none may change.
_LAYERS = 256
#: A normal takes its layer from a word's low 8 bits, its sign from the next, and its size from the 52 after that.
_NORMAL_SIZE_SHIFT, _NORMAL_SIZE_BITS = 9, 52
#: An exponential skips 3 bits, takes its layer from the next 8, and its size from the top 53, as a uniform does.
_EXPONENTIAL_LAYER_SHIFT, _TOP_SHIFT, _TOP_BITS = 3, 11, 53
#: These are the first keys and the multipliers of SeedSequence's two hashes, and the multipliers with which it mixes.
_POOL_KEY, _POOL_MULTIPLIER = 0x43B0D7E5, 0x931E8875
_STATE_KEY, _STATE_MULTIPLIER = 0x8B51F9DD, 0x58F38DED
_MIX_LEFT, _MIX_RIGHT = 0xCA01F9DD, 0x4973F715
#: SeedSequence's pool has four 32-bit words. SFC64 takes six from it, and then discards its first twelve outputs.
_POOL_WORDS, _STATE_WORDS, _DISCARDED = 4, 6, 12


def _widths(method: Callable[[Generator], float], layer_shift: int, size_shift: int) -> Array:
    """Read back the width of each layer of NumPy's ziggurat, by making its next word pick the size 1 in that layer."""
    rng, widths = Generator(SFC64(0)), np.empty(_LAYERS)
    state = dict(rng.bit_generator.state)
    for layer in range(_LAYERS):
        word = 1 << size_shift | layer << layer_shift
        state["state"]["state"][:] = word, 0, 0, 0
        rng.bit_generator.state = state
        widths[layer] = method(rng)
    return widths


def _layers(edges: Array, heights: Array, scale: int) -> tuple[Array, Array]:
    """Return, for each layer, the size below which no test is needed, and the density at its outer edge.

    Both are NumPy's to the last bit or two, which could decide about one draw in 10¹⁵.
    """
    inner = np.concatenate([edges[-1:], [0], edges[1:-1]])
    return (inner / edges * scale).astype(np.int64), np.append(1, heights[1:])


_NORMAL_WIDTHS = _widths(Generator.standard_normal, 0, _NORMAL_SIZE_SHIFT)
_NORMAL_EDGES = _NORMAL_WIDTHS * 2**_NORMAL_SIZE_BITS
_NORMAL_SAFE, _NORMAL_HEIGHTS = _layers(_NORMAL_EDGES, np.exp(-(_NORMAL_EDGES**2) / 2), 2**_NORMAL_SIZE_BITS)
_SIGNED_WIDTHS = np.append(_NORMAL_WIDTHS, -_NORMAL_WIDTHS)  # a branch on the sign would be mispredicted
#: Where the normal's tail begins, and the reciprocal of that.
_NORMAL_TAIL, _NORMAL_TAIL_RATE = 3.6541528853610088, 0.27366123732975828
_EXPONENTIAL_WIDTHS = _widths(Generator.standard_exponential, _EXPONENTIAL_LAYER_SHIFT, _TOP_SHIFT)
_EXPONENTIAL_EDGES = _EXPONENTIAL_WIDTHS * 2**_TOP_BITS
_EXPONENTIAL_SAFE, _EXPONENTIAL_HEIGHTS = _layers(_EXPONENTIAL_EDGES, np.exp(-_EXPONENTIAL_EDGES), 2**_TOP_BITS)
_EXPONENTIAL_TAIL = 7.6971174701310497


@inlined
def _word(rng: State) -> Word:
    """Take one step of SFC64."""
    a, b, c, counter = rng.a, rng.b, rng.c, rng.counter
    word = a + b + counter
    rng.a = b ^ (b >> uint64(11))
    rng.b = c + (c << uint64(3))
    rng.c = ((c << uint64(24)) | (c >> uint64(40))) + word
    rng.counter = counter + uint64(1)
    return word


@inlined
def _uniform(rng: State) -> float:
    return int64(_word(rng) >> uint64(_TOP_SHIFT)) * 2.0**-_TOP_BITS


@inlined
def _height(rng: State, heights: Array, layer: int) -> float:
    """Draw a height within a layer, to test against the density."""
    return (heights[layer - uint64(1)] - heights[layer]) * _uniform(rng) + heights[layer]


@inlined
def _normal(rng: State) -> float:
    while True:
        word = _word(rng)
        layer = word & uint64(_LAYERS - 1)
        size = int64((word >> uint64(_NORMAL_SIZE_SHIFT)) & uint64(2**_NORMAL_SIZE_BITS - 1))
        x = size * _SIGNED_WIDTHS[word & uint64(2 * _LAYERS - 1)]
        if size < _NORMAL_SAFE[layer]:
            return x
        while layer == 0:
            excess = -_NORMAL_TAIL_RATE * math.log1p(-_uniform(rng))
            if -2 * math.log1p(-_uniform(rng)) > excess * excess:
                # In the tail, NumPy takes the sign from the ninth bit of the size.
                return -(_NORMAL_TAIL + excess) if size & (1 << 8) else _NORMAL_TAIL + excess
        if _height(rng, _NORMAL_HEIGHTS, layer) < math.exp(-0.5 * x * x):
            return x


@inlined
def _exponential(rng: State) -> float:
    while True:
        word = _word(rng)
        layer = (word >> uint64(_EXPONENTIAL_LAYER_SHIFT)) & uint64(_LAYERS - 1)
        size = int64(word >> uint64(_TOP_SHIFT))
        x = size * _EXPONENTIAL_WIDTHS[layer]
        if size < _EXPONENTIAL_SAFE[layer]:
            return x
        if layer == 0:
            return _EXPONENTIAL_TAIL - math.log1p(-_uniform(rng))
        if _height(rng, _EXPONENTIAL_HEIGHTS, layer) < math.exp(-x):
            return x


def _for_either(compiled: Callable[..., float], numpys: Callable[..., float]) -> Callable[..., float]:
    """Return a function that kernels can call with a compiled state or with a `Generator`."""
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
    """Fill each row with uniforms on [0, 1) from its own generator."""
    return rngs[0].random(out=out) if isinstance(rngs, tuple) else _fill(out, rngs, _UNIFORM)


def normals(out: Array, rngs: Rngs) -> Array:
    """Fill each row with standard normals from its own generator."""
    return rngs[0].standard_normal(out=out) if isinstance(rngs, tuple) else _fill(out, rngs, _NORMAL)


def exponentials(out: Array, rngs: Rngs) -> Array:
    """Fill each row with exponentials of mean 1 from its own generator."""
    return rngs[0].standard_exponential(out=out) if isinstance(rngs, tuple) else _fill(out, rngs, _EXPONENTIAL)


@inlined
def _hashed(word: Word, key: Word, multiplier: int) -> tuple[Word, Word]:
    """Return the hash of a word, and the next key."""
    following = uint32(key * multiplier)
    word = uint32((word ^ key) * following)
    return uint32(word ^ (word >> 16)), following


@inlined
def _mixed(into: Word, word: Word, key: Word) -> tuple[Word, Word]:
    """Return a word of the pool with the hash of another mixed into it, and the next key."""
    word, key = _hashed(word, key, _POOL_MULTIPLIER)
    word = uint32(_MIX_LEFT * into - _MIX_RIGHT * word)
    return word ^ (word >> 16), key


@kernel
def _seed(rngs: Array, words: Array, first: int) -> Array:
    """Start each generator as SFC64 does, from SeedSequence's hash of the words and of its index from `first` on."""
    pool, state = np.empty(_POOL_WORDS, np.uint32), np.empty(_STATE_WORDS, np.uint32)
    for row in range(len(rngs)):
        key, rng = uint32(_POOL_KEY), rngs[row]
        for i in range(_POOL_WORDS):
            pool[i], key = _hashed(words[i], key, _POOL_MULTIPLIER)
        for source in range(words.size + 1):
            if source < _POOL_WORDS:
                word = pool[source]
            elif source < words.size:
                word = words[source]
            else:
                word = uint32(first + row)
            for i in range(_POOL_WORDS):
                if i != source:
                    pool[i], key = _mixed(pool[i], word, key)
        key = uint32(_STATE_KEY)
        for i in range(_STATE_WORDS):
            state[i], key = _hashed(pool[i % _POOL_WORDS], key, _STATE_MULTIPLIER)
        rng.a = uint64(state[0]) | uint64(state[1]) << uint64(32)
        rng.b = uint64(state[2]) | uint64(state[3]) << uint64(32)
        rng.c = uint64(state[4]) | uint64(state[5]) << uint64(32)
        rng.counter = 1
        for _ in range(_DISCARDED):
            _word(rng)
    return rngs


def seeded(words: Array, indices: range) -> Rngs:
    """Return the state of SFC64(SeedSequence([*words, index])) for each index, given at least four 32-bit words."""
    return _seed(np.empty(len(indices), _STATE), np.array(words, np.uint32), indices.start)


@functools.cache
def matches_numpy() -> bool:
    """Check that the installed NumPy still draws what we do."""
    shape = (1, 30_000)  # enough draws to reach the tail of each ziggurat several times
    ours = seeded(np.arange(8), range(8, 9))
    theirs = (Generator(SFC64(SeedSequence(range(9)))),)
    return all(
        np.array_equal(draw(np.empty(shape), ours), draw(np.empty(shape), theirs))
        for draw in (normals, exponentials, uniforms)
    )
