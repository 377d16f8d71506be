"""Scrambled Sobol' points (Sobol' 1967): 2^m points that fill the cube very evenly.

Point i is the exclusive-or of one direction number for each binary digit of i. Once scrambled,
every point is uniform, so the estimate is unbiased, while the set stays even: for a smooth value
the error falls nearly as n^-3/2 (Owen 1997b).

The direction numbers are those of Joe and Kuo (2008), from SciPy. All replicates share one nested
scramble, and each adds a linear scramble of its own; `scrambling` says why both are needed.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np

from mcpkg.arrays import BLOCK, Array, Floats, Integers, aligned, short_buffers
from mcpkg.estimation.designs import scrambling
from mcpkg.estimation.designs.base import MAX_REPLICATES, ChunkPlan, Replicated, replicate_chunks
from mcpkg.estimation.designs.scrambling import Flips, Words

MAX_DIGITS = 30  # As many as SciPy's direction numbers have.
# Chosen for speed: a replicate's flips are tabulated for runs of so many consecutive points.
_RUN = 512
# Limits on memory, in coordinates: for the shared net, and for those tables.
_MAX_NET = 2**21
_MAX_TABLES = 2**18
_MAX_DOUBLINGS = 4  # In one round. A judgement, which trades extra rounds against overshooting.


class Sobol(Replicated):
    summary = "Scrambled Sobol’ points, which fill the space evenly."
    space_filling = faster_than_root_n = True
    copies = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        self._max_replicates = self.replicates if self.options.replicates else MAX_REPLICATES
        self._keys = np.empty((0, self.dimension, 2), dtype=np.uint64)
        self._cached_net: tuple[range, list[Floats]] = (range(0), [])

    @classmethod
    def warm_up(cls) -> None:
        _directions(1, 16)

    def default_replicates(self, budget: int) -> int:
        """Enough to use up the budget, given that each has a power of two points."""
        least = 40 if budget < 4096 else 30  # A judgement: short replicates are more skewed.
        return budget // _power_of_two(max(budget // least, 1))

    def allocate(self, evaluations: int) -> Integers:
        return np.full(self.replicates, _power_of_two(evaluations // self.replicates))

    def grow(self, done: Integers, excess: float, room: int) -> Integers:
        """Doubles the points, or adds replicates if under 80% more will do, which is cheaper."""
        size, factor = int(done[0]), 1.04 * min(excess, 1e9) ** 2
        wanted = max(math.ceil((factor - 1) * self.replicates), self.replicates // 8)
        added = min(wanted, room // size, self._max_replicates - self.replicates)
        if factor < 1.8 and added:
            self.replicates += added
            return np.append(0 * done, np.full(added, size))
        # Skip the rounds that would fall short even at the best rate, n^-1.5.
        doublings = math.ceil(math.log2(excess) / 1.5) if excess < math.inf else 1
        longer = size << min(max(doublings, 1), _MAX_DOUBLINGS)
        longest = _power_of_two(size + room // self.replicates)
        return np.full(self.replicates, min(longer, longest) - size)

    def split(self, counts: Integers, done: Integers, number: int) -> Sequence[ChunkPlan]:
        """A chunk has the same points of many replicates, so the nested scramble is done once."""
        which = range(int(counts.argmax()), self.replicates)
        room = max(_MAX_NET // self.dimension, self.block)
        part = _power_of_two(min(max(self.options.longest // len(which), BLOCK), room))
        start, size = int(done[-1]), int(counts[-1])

        def cut(k: int) -> int:
            return start + min(k * part, size)

        return replicate_chunks(which, -(-size // part), cut, number, self.options.longest)

    def batch(self, size: int) -> int:
        rows = max(min(size, _RUN), size // 32)
        return max(_MAX_TABLES // (self.dimension * rows), self.block // size, 1)

    def lay_out(
        self, replicates: Integers, start: int, size: int, rng: np.random.Generator
    ) -> Iterator[Floats]:
        run = math.gcd(start, size, self.block, _RUN)
        firsts = range(start, start + size, run)
        digits = (firsts.stop - 1).bit_length()
        directions = _directions(self.dimension, max(digits, 16))[:, :digits]
        keys, shifts = self._keys_of(replicates)
        own = scrambling.linear_flips(directions, keys)
        within, between = _first_points(own, run), _points_at(own, firsts) ^ shifts[..., None]
        together, runs = max(self.block // size, 1), self.block // run
        buffer = aligned((self.dimension * min(self.block, len(replicates) * size),))
        for some in (slice(k, k + together) for k in range(0, len(replicates), together)):
            for k, net in enumerate(self._net(directions, firsts, runs)):
                starts = between[:, some, k * runs : (k + 1) * runs, None]
                u = scrambling.flipped(net[:, None], starts, within[:, some, None], buffer)
                yield u.reshape(*u.shape[:2], -1)

    def _keys_of(self, replicates: Integers) -> Flips:
        if len(self._keys) < self.replicates:
            rng = self.streams.generator("replicates")
            self._keys = scrambling.linear_keys(rng, self.replicates, self.dimension)
        return self._keys[replicates].T

    @cached_property
    def _nested_keys(self) -> Words:
        return scrambling.random_keys(self.streams.generator("scramble"), self.dimension, 1, 1)

    def _net(self, directions: Words, firsts: range, runs: int) -> Iterable[Floats]:
        """Blocks of the shared net, plus 1: shape (dimension, runs, points in a run)."""
        wanted = range(firsts.start, firsts.stop)
        if self._cached_net[0] == wanted:
            return self._cached_net[1]
        within, between = _first_points(directions, firsts.step), _points_at(directions, firsts)
        starts = (between[:, k : k + runs, None] for k in range(0, len(firsts), runs))
        words: Iterator[Words] = (np.bitwise_xor(some, within[:, None]) for some in starts)
        blocks = (1 + scrambling.scrambled(block, self._nested_keys) for block in words)
        if self.dimension * len(wanted) > _MAX_NET:
            return blocks
        self._cached_net = wanted, list(blocks)
        return self._cached_net[1]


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
    return scrambling.reverse_bits(directions, np.empty_like(directions))


def _points_at(directions: Array, indices: range) -> Array:
    """The points with these indices, along the last axis."""
    chosen = np.array(indices) >> np.arange(directions.shape[-1])[:, None] & 1 == 1
    return np.asarray(np.bitwise_xor.reduce(directions[..., None] * chosen, axis=-2))


def _first_points(directions: Array, n: int) -> Array:
    """The first n points, for n a power of two: each direction doubles the points before it."""
    points = np.empty((*directions.shape[:-1], n), dtype=directions.dtype)
    points[..., 0] = 0
    with short_buffers():
        for k in range(n.bit_length() - 1):
            later = points[..., 2**k : 2 << k]
            np.bitwise_xor(points[..., : 2**k], directions[..., k, None], out=later)
    return points
