"""The Metropolis random walk: dependent draws from a density p that is known up to a constant.

From x, propose y = x + step · Z and move there with probability min(1, p(y)/p(x)); otherwise stay,
and count x again. As much probability then flows from x to y as back, so a walker that has the law
p keeps it, and one that starts elsewhere forgets its start in time. Short steps are nearly always
accepted but go nowhere; long ones are nearly always refused.

A step depends on the one before, so the work is vectorised across chains: states have shape
(dimension, chains).
"""

from collections.abc import Iterator

import numpy as np

from mcpkg.arrays import BLOCK, Array, Floats, Function


def walk(
    log_density: Function, start: Floats, step: Floats, length: int, rng: np.random.Generator
) -> Iterator[tuple[Floats, Array]]:
    """Stretches of the chains: states (dimension, steps, chains), and moves made (steps, chains).

    `step` has shape (dimension, 1), and `log_density` is -inf where there is no mass.
    """
    x, height = start, log_density(start)
    dimension, chains = start.shape
    stretch = max(BLOCK // chains, 1)
    for done in range(0, length, stretch):
        steps = min(stretch, length - done)
        jumps = step * rng.standard_normal((steps, dimension, chains))
        # U < p(y)/p(x) in logarithms: -log U is exponential.
        slack = rng.standard_exponential((steps, chains))
        states, moved = np.empty((dimension, steps, chains)), np.empty((steps, chains), bool)
        for t in range(steps):
            y = x + jumps[t]
            proposed = log_density(y)
            moved[t] = proposed + slack[t] > height
            x, height = np.where(moved[t], y, x), np.where(moved[t], proposed, height)
            states[:, t] = x
        yield states, moved
