"""Filling an array of draws a cache-sized block at a time."""

from collections.abc import Callable

import numpy as np

from mcpkg.arrays import BLOCK, Floats
from mcpkg.errors import ExerciseError


def open_uniform(rng: np.random.Generator, n: int) -> Floats:
    """n uniforms that are never 0 or 1, so that a logarithm or a quantile of them is finite."""
    u = rng.random(n)
    return np.maximum(u, 2.0**-54, out=u)


def in_blocks(draw: Callable[[int], Floats], n: int) -> Floats:
    """n draws from `draw(size)`, which is asked for at most a block and may return fewer."""
    if n < 0:
        raise ExerciseError(f"The number of draws is {n}.", "Ask for zero draws or more.")
    draws = np.empty(n)
    filled = 0
    while filled < n:
        block = draw(min(BLOCK, n - filled))[: n - filled]
        draws[filled : filled + block.size] = block
        filled += block.size
    return draws
