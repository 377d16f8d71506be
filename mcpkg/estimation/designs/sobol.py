"""Scrambled Sobol' points: 2^m points that fill the cube far more evenly than chance would.

Point i is the exclusive-or of one direction number for each binary digit of i. Once scrambled,
every point is uniform, so the estimate is unbiased, while the set stays even: for a smooth value
the error falls nearly as n^-3/2.

The direction numbers are SciPy's, but its scrambling is linear: the variance then comes from rare
scrambles that a few dozen replicates almost never include, and their spread understates it.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from mcpkg.arrays import Floats, Integers
from mcpkg.estimation.designs.replicated import Replicated
from mcpkg.estimation.designs.scrambling import Words, random_keys, reverse_bits, scrambled

MAX_DIGITS = 30


class Sobol(Replicated):
    doubles = True

    @classmethod
    def warm_up(cls) -> None:
        _directions(1, 16)

    def usual_replicates(self, budget: int) -> int:
        """As many as use up the budget, since each must have a power of two points."""
        least = 40 if budget < 4096 else 30  # The mean of a short replicate is more skewed.
        return budget // _power_of_two(max(budget // least, 1))

    def allocate(self, evaluations: int) -> Integers:
        return np.full(self.groups, _power_of_two(evaluations // self.groups))

    @cached_property
    def _keys(self) -> Words:
        return random_keys(self.streams.generator("scramble"), self.dimension, self.groups, 1)

    def lay_out(
        self, replicates: Integers, start: int, size: int, rng: np.random.Generator
    ) -> Iterator[Floats]:
        n = min(size, self.block)
        directions = _directions(self.dimension, max(16, (start + size - 1).bit_length()))
        keys = self._keys[:, :, replicates]
        for first in range(start, start + size, n):
            digits = [k for k in range(first.bit_length()) if first >> k & 1]
            offset = np.bitwise_xor.reduce(directions[:, digits], axis=1, keepdims=True)
            words = _first_points(self.dimension, n) ^ offset
            yield scrambled(words[:, None], keys)


def _power_of_two(limit: int) -> int:
    return 1 << min(limit.bit_length() - 1, MAX_DIGITS) if limit else 0


@lru_cache(maxsize=16)
def _directions(dimension: int, digits: int) -> Words:
    """Shape (dimension, digits), with the first binary digit in the lowest bit."""
    from scipy.stats import qmc

    engine = qmc.Sobol(dimension, scramble=False)
    directions = np.empty((dimension, digits), dtype=np.uint32)
    for k in range(digits):
        # SciPy counts in Gray code, which reaches the k-th direction alone at 2^(k+1) - 1.
        engine.fast_forward(2 ** (k + 1) - 1 - engine.num_generated)
        directions[:, k] = engine.random(1)[0] * 2.0**32
    return reverse_bits(directions, np.empty_like(directions))


@lru_cache(maxsize=16)
def _first_points(dimension: int, n: int) -> Words:
    points = np.zeros((dimension, 1), dtype=np.uint32)
    for direction in _directions(dimension, 16).T[: n.bit_length() - 1]:
        points = np.hstack([points, points ^ direction[:, None]])
    return points
