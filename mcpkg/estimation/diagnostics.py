"""Signs, in the draws alone, that an interval cannot be trusted.

The central limit theorem needs a finite variance, and enough draws that carry it. The largest draws
of almost any distribution follow a generalised Pareto law, whose shape ξ says how many moments
exist: those below 1/ξ. So ξ > ½ means an infinite variance, or one that this sample cannot see.
"""

import math
from dataclasses import dataclass

import numpy as np

from mcpkg.arrays import Floats
from mcpkg.estimation.tally import Tally

MIN_HITS = 25
MIN_EFFECTIVE_SIZE = 50
_MIN_EXCESSES = 12


@dataclass(frozen=True)
class TailFit:
    shape: float
    error: float


def pareto_fit(largest: Floats, count: int) -> TailFit | None:
    """Fits the `count` greatest of some descending values. None where ties leave too few."""
    excess = largest[:count] - largest[count]
    excess = excess[excess > 0]
    n = len(excess)
    if n < _MIN_EXCESSES or np.count_nonzero(np.diff(excess)) < 4:
        return None
    # Zhang and Stephens's estimator: average θ = ξ/σ over a grid, weighted by profile likelihood.
    excess = excess / excess[0]
    points = 20 + math.isqrt(n)
    quartile = max(float(excess[3 * n // 4]), 1e-290)
    theta = -1 + (np.sqrt(points / (np.arange(points) + 0.5)) - 1) / (3 * quartile)
    theta = theta[theta != 0]
    shapes = np.log1p(theta[:, None] * excess).mean(axis=1)
    likelihood = n * (np.log(theta / shapes) - shapes)
    weights = np.exp(likelihood - likelihood.max())
    shape = float(np.log1p((theta * weights).sum() / weights.sum() * excess).mean())
    return TailFit(shape, 1.5 / math.sqrt(n))


@dataclass(frozen=True)
class Tail:
    """One side of a sample, fitted far out and at its very end."""

    wide: TailFit
    narrow: TailFit | None

    def heavier_than(self, shape: float) -> bool:
        """Beyond the fit's own noise, and not contradicted by the most extreme draws.

        A bounded value that is mostly near 0 looks heavy until one gets to its very end.
        """
        ends_light = self.narrow and self.narrow.shape < shape - self.narrow.error
        return self.wide.shape > shape + self.wide.error and not ends_light


def tails(tally: Tally) -> list[Tail]:
    """The fitted sides of a tally's first column."""
    count = min(tally.count // 5, 3 * math.isqrt(tally.count), tally.highest.shape[1] - 1)
    return [
        Tail(wide, pareto_fit(side, count // 4))
        for side in (tally.highest[0], -tally.lowest[0])
        if (wide := pareto_fit(side, count))
    ]


def too_few_hits(tally: Tally) -> bool:
    """Whether all but a few draws of the first column are one and the same value."""
    if tally.count < 2 * MIN_HITS:
        return tally.count < MIN_HITS or len(np.unique(tally.lowest[0])) < MIN_HITS
    low, high = tally.lowest[0, :MIN_HITS], tally.highest[0, :MIN_HITS]
    others = np.count_nonzero(low != low[-1]) + np.count_nonzero(high != high[-1])
    return bool(low[-1] == high[-1] and others < MIN_HITS)


def effective_size(tally: Tally) -> float:
    """(Σ|w|)² / Σw² of the first column: how many equal weights would say as much."""
    moments = tally.moments
    squares = float((moments.m2[0] + moments.count * moments.mean[0] ** 2).sum())
    return float(tally.magnitude[0]) ** 2 / squares if squares else 0.0
