"""Array types. Draws run along the last axis: (n,) for a number, (d, n) for a vector."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Array: TypeAlias = NDArray[Any]
Function: TypeAlias = Callable[[Floats], Floats]

# Draws handled at once: twenty rows of this length stay in the processor's nearer caches.
BLOCK = 8192
# Draws taken from one stream. Jobs are split between chunks, so a split changes no number.
CHUNK = 32 * BLOCK

# glibc hands freed memory back to the system once it exceeds twice the largest array freed so far,
# and each chunk would then fault its pages in again. This array is never touched, so it is free.
np.empty(8 * CHUNK)


def aligned(shape: tuple[int, ...]) -> Floats:
    """An empty array that starts on a cache line, which vector instructions fill much faster."""
    size = math.prod(shape)
    spare = np.empty(size + 8)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + size].reshape(shape)
