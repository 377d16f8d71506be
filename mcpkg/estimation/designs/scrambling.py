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
    x *= keys[1] | 1
    x ^= x * 0x3D20ADEA
    x += keys[2]
    x *= keys[3] | 1
    x ^= x * 0x05526C56
    x ^= x * 0x53A22864
    x += keys[4]
    u = reverse_bits(x).astype(float)
    u += 0.5  # The middle of its cell: never 0 or 1.
    u *= 2.0**-32
    return u


def reverse_bits(x: Words) -> Words:
    """Overwrites x."""
    for shift, mask in ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F), (8, 0x00FF00FF)):
        upper = x >> shift
        upper &= mask
        x &= mask
        x <<= shift
        x |= upper
    upper = x >> 16
    x <<= 16
    x |= upper
    return x
