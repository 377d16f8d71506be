"""Designs whose points depend on one another, so that the error must come from whole replicates."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mcpkg.arrays import CHUNK, Floats, Integers
from mcpkg.estimation.designs.base import Design, Options, Piece
from mcpkg.rng.streams import Streams

MAX_REPLICATES = 10_000
REPLICATES = 40


class Replicated(Design):
    replicated = True

    def __init__(self, dimension: int, budget: int, options: Options, streams: Streams) -> None:
        super().__init__(dimension, budget, options, streams)
        self.groups = max(1, min(options.replicates or self.usual_replicates(budget), budget))
        if options.replicates and self.groups < options.replicates:
            self.note = f"There were too few samples for {options.replicates:,} replicates."

    def usual_replicates(self, budget: int) -> int:
        return REPLICATES

    def allocate(self, evaluations: int) -> Integers:
        return np.full(self.groups, evaluations // self.groups)

    def split(self, counts: Integers, done: Integers, number: int) -> Sequence[Piece]:
        return _ReplicatePieces(self.groups, int(counts[0]), int(done[0]), number)

    def points(self, piece: Piece) -> Iterator[Floats]:
        rng = self.streams.generator(piece.number)
        replicates = np.flatnonzero(piece.counts)
        size = int(piece.counts[replicates[0]])
        together = max(1, self.block // size)
        for first in range(0, len(replicates), together):
            some = replicates[first : first + together]
            for points in self.lay_out(some, piece.start, size, rng):
                yield points.reshape(self.dimension, points.shape[1] * points.shape[2])

    @abstractmethod
    def lay_out(
        self, replicates: Integers, start: int, size: int, rng: np.random.Generator
    ) -> Iterator[Floats]:
        """`size` points for each replicate, in blocks of shape (dimension, replicates, n).

        Several replicates are asked for at once only if they fit in one block.
        """


@dataclass(frozen=True)
class _ReplicatePieces(Sequence[Piece]):
    """A chunk holds several short replicates, or one part of a long one."""

    groups: int
    size: int
    start: int
    first: int

    @property
    def parts(self) -> int:
        return -(-self.size // CHUNK)

    @property
    def together(self) -> int:
        return max(1, CHUNK // max(self.size, 1))

    def __len__(self) -> int:
        return -(-self.groups // self.together) * self.parts

    def __getitem__(self, index: int) -> Piece:  # type: ignore[override]
        if not 0 <= index < len(self):
            raise IndexError(index)
        batch, part = divmod(index, self.parts)
        begin, end = (self.size * p // self.parts for p in (part, part + 1))
        counts = np.zeros(self.groups, dtype=np.int64)
        counts[batch * self.together : (batch + 1) * self.together] = end - begin
        return Piece(self.first + index, counts, self.start + begin)
