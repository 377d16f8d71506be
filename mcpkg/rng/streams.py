"""Random streams that belong to a name, not to a position.

A stream is keyed by the seed and a path of names, such as (exercise, method, chunk number). Adding
an exercise, reordering methods or splitting a run over several jobs therefore moves no number.
"""

import hashlib
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Streams:
    """A family of independent generators."""

    seed: int
    path: tuple[str | int, ...] = ()

    def child(self, *names: str | int) -> "Streams":
        return Streams(self.seed, (*self.path, *names))

    def generator(self, *names: str | int) -> np.random.Generator:
        """The generator with this name, at its start."""
        digest = hashlib.sha256()
        for part in (self.seed, *self.path, *names):
            # Hashing each part first gives it a fixed width: ("ab", "c") is not ("a", "bc").
            tagged = f"s{part}" if isinstance(part, str) else f"i{part:x}"
            digest.update(hashlib.sha256(tagged.encode()).digest())
        entropy = np.frombuffer(digest.digest(), dtype="<u4")
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(entropy)))
