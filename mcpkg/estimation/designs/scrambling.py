"""Owen's nested scrambling in base 2: flip each digit at random, depending on those before it.

That makes every point uniform, keeps one point in every cell that had one, and moves points in
different cells independently, so that a replicate's error is close to normal.

Flips that are linear in the earlier digits cost a seventh as much, and give the same variance.
But alone they leave it to rare scrambles, which a few dozen replicates almost never
include. Laid over one shared nested scramble they have the merits of both. Each replicate is then a
nested scramble itself; and whatever the shared one is, the replicates are independent and unbiased,
with exactly Owen's variance, since the flips after any two different beginnings are independent.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcpkg.arrays import Floats, short_buffers

Words: TypeAlias = NDArray[np.uint32]
"""Binary fractions, with the first digit in the lowest bit."""
Flips: TypeAlias = NDArray[np.uint64]
"""Digits to flip, placed as the 52 digits of a float between 1 and 2 are."""


def random_keys(rng: np.random.Generator, *shape: int) -> Words:
    return rng.integers(2**32, size=(5, *shape), dtype=np.uint32)


def scrambled(words: Words, keys: Words) -> Floats:
    """Laine and Karras's trick: sums and products carry only upwards, from earlier digits."""
    x: Words = words + keys[0]
    spare = np.empty_like(x)
    x *= keys[1] | 1
    x ^= np.multiply(x, 0x3D20ADEA, out=spare)
    x += keys[2]
    x *= keys[3] | 1
    x ^= np.multiply(x, 0x05526C56, out=spare)
    x ^= np.multiply(x, 0x53A22864, out=spare)
    x += keys[4]
    # Signed words convert faster, and only flip the first digit of every point once more.
    u = reverse_bits(x, spare).view(np.int32).astype(float)
    u *= 2.0**-32
    u += 0.5 + 2.0**-33  # The middle of its cell: never 0 or 1.
    return u


def linear_keys(rng: np.random.Generator, *shape: int) -> Flips:
    """Pairs of a key and a shift. The shift alone sets the last digit, so no point is 0."""
    keys = rng.integers(2**52, size=(*shape, 2), dtype=np.uint64)
    keys[..., 1] |= 1
    return keys


def linear_flips(words: Words, keys: Flips) -> Flips:
    """Each 1 of a word flips the later digits as a key says: (d, k) and (d, r) give (d, r, k)."""
    places = np.arange(words.shape[1], dtype=np.uint64)[:, None]
    ones = words[:, None, None] >> places & 1
    return np.asarray(np.bitwise_xor.reduce(ones * (keys[..., None, None] >> places + 2 << 1), 2))


def flipped(points: Floats, first: Flips, second: Flips, buffer: Floats) -> Floats:
    """Points between 1 and 2, with both sets of digits flipped, less 1. They go in the buffer."""
    shape = (*first.shape[:-1], second.shape[-1])
    u = buffer[: math.prod(shape)].reshape(shape)
    words = u.view(np.uint64)
    with short_buffers():
        np.bitwise_xor(first, second, out=words)
        words ^= points.view(np.uint64)
    u -= 1
    return u


def reverse_bits(x: Words, spare: Words) -> Words:
    """Overwrites x, and returns `spare`."""
    for shift, mask in ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F)):
        lower = np.bitwise_and(x, mask, out=spare)
        x ^= lower
        x >>= shift
        lower <<= shift
        x |= lower
    spare[...] = x.view(x.dtype.newbyteorder())
    return spare
