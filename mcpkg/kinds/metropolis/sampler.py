"""What every kind of chain provides, and the loop that repeats a step."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import ClassVar, TypeAlias

import numpy as np

from mcpkg.arrays import BLOCK, Array, Floats
from mcpkg.estimation.integrand import Integrand
from mcpkg.rng.streams import Streams

Blocks: TypeAlias = Iterator[tuple[Floats, Array]]
"""Chains in blocks: states (coordinates, steps, chains), and acceptances (steps, chains)."""
Starts: TypeAlias = Callable[[int, Streams], Floats]
"""Gives the first states of so many chains."""


class ChainSampler(ABC):
    remedy: ClassVar[str]
    """How to make it mix faster, to follow the word "or"."""
    rejects = True
    """Whether it has an acceptance rate."""

    @abstractmethod
    def run(self, start: Floats, length: int, streams: Streams) -> Blocks:
        """Takes `length` steps from each column of `start`."""

    def faults(self, start: Starts, integrand: Integrand) -> dict[str, str]:
        """The flags that it deserves whatever the seed, with a note for each.

        Args:
            start: Gives the first states of so many chains.
            integrand: The formulas whose means are wanted.
        """
        return {}


def repeat(step: Callable[[Floats], Array], start: Floats, length: int) -> Blocks:
    """Repeats a `step`, which changes the states in place and returns which chains accepted."""
    x, (dimension, chains) = start.copy(), start.shape
    block = max(BLOCK // chains, 1)
    for done in range(0, length, block):
        steps = min(block, length - done)
        states, moved = np.empty((dimension, steps, chains)), np.empty((steps, chains), bool)
        for t in range(steps):
            moved[t] = step(x)
            states[:, t] = x
        yield states, moved
