"""Owen's nested scrambling in base 2: flip each digit at random, depending on those before it.

That makes every point uniform, keeps one point in every cell that had one, and moves points in
different cells independently, so that a replicate's error is close to normal.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcpkg.arrays import Floats

Words: TypeAlias = NDArray[np.uint32]
"""Binary fractions, with the first digit in the lowest bit."""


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
