"""Latin hypercube sampling: every coordinate is stratified at once, and they are paired at random.

Each of a coordinate's m slices holds exactly one of the m points. That removes the part of the
variance that is a sum of one-variable effects, and is never much worse than independent draws.
"""

from collections.abc import Iterator

import numpy as np

from mcpkg.arrays import Floats, Integers
from mcpkg.estimation.designs.replicated import Replicated
from mcpkg.estimation.variables import BELOW_ONE
from mcpkg.sampling.blocks import open_uniform

# A hypercube is shuffled whole, so a replicate with more coordinates than this is made of several.
_MAX_ENTRIES = 2**22


class LatinHypercube(Replicated):
    def lay_out(
        self, replicates: Integers, start: int, size: int, rng: np.random.Generator
    ) -> Iterator[Floats]:
        longest = max(self.block, _MAX_ENTRIES // max(self.dimension, 1))
        for begin in range(0, size, longest):
            m = min(longest, size - begin)
            slices = np.tile(np.arange(m, dtype=float), (self.dimension, len(replicates), 1))
            rng.permuted(slices, axis=2, out=slices)
            for first in range(0, m, self.block):
                cells = slices[:, :, first : first + self.block]
                u = open_uniform(rng, cells.size).reshape(cells.shape)
                u += cells
                u /= m
                yield np.minimum(u, BELOW_ONE, out=u)
