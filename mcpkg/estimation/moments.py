"""Central moments that merge without loss.

Sums of raw powers cancel: the variance of 1e9 + Z would be noise. So each batch is summed about its
own mean, and two batches are joined by the pairwise update formulas of Chan and Pébay.
"""

from dataclasses import dataclass

import numpy as np

from mcpkg.arrays import BLOCK, Floats, Integers, aligned


@dataclass(frozen=True)
class Moments:
    """Several columns of draws, each in the same groups (strata or replicates).

    `count` has shape (groups,) and the rest (columns, groups). m2, m3 and m4 are sums of powers of
    deviations; `cross` sums the products of a column's deviations with the last column's.
    """

    count: Floats
    mean: Floats
    m2: Floats
    m3: Floats
    m4: Floats
    cross: Floats

    @classmethod
    def of(cls, values: Floats, counts: Integers | None = None, cross: bool = False) -> "Moments":
        """`values` is (columns, n), ordered by group, with `counts` draws in each group."""
        counts = np.array([values.shape[1]]) if counts is None else counts
        sums = np.zeros((5, len(values), len(counts)))
        filled = np.flatnonzero(counts)
        if not cross and len(filled) <= 1 + values.shape[1] // BLOCK:
            for group, end in zip(filled, np.cumsum(counts[filled]), strict=True):
                for column, draws in enumerate(values[:, end - counts[group] : end]):
                    sums[:4, column, group] = _one_group(draws)
        else:
            sums[:, :, filled] = _many_groups(values, counts[filled], cross)
        return cls(counts.astype(float), *sums)

    def merge(self, other: "Moments") -> "Moments":
        count = self.count + other.count
        a, b = self.count / np.maximum(count, 1), other.count / np.maximum(count, 1)
        gap = other.mean - self.mean
        pairs = count * a * b
        m2 = self.m2 + other.m2 + gap**2 * pairs
        m3 = self.m3 + other.m3 + gap**3 * pairs * (a - b) + 3 * gap * (a * other.m2 - b * self.m2)
        m4 = (
            self.m4
            + other.m4
            + gap**4 * pairs * (a * a - a * b + b * b)
            + 6 * gap**2 * (a * a * other.m2 + b * b * self.m2)
            + 4 * gap * (a * other.m3 - b * self.m3)
        )
        cross = self.cross + other.cross + gap * gap[-1] * pairs
        return Moments(count, self.mean + gap * b, m2, m3, m4, cross)

    def scaled(self, exponent: Integers) -> "Moments":
        """With each column multiplied by 2^exponent."""
        e = exponent[:, None]
        powers = (self.mean, self.m2, self.m3, self.m4)
        moments = [np.ldexp(sums, e * order) for order, sums in enumerate(powers, 1)]
        return Moments(self.count, *moments, cross=np.ldexp(self.cross, e + e[-1]))  # type: ignore[misc]

    def column(self, index: int) -> "Moments":
        parts = (self.mean, self.m2, self.m3, self.m4, self.cross)
        return Moments(self.count, *(part[index][None] for part in parts))

    def pooled(self) -> "Moments":
        """All groups as one."""
        if len(self.count) == 1:
            return self
        mean = (self.mean * self.count).sum(axis=1, keepdims=True) / self.count.sum()
        gap = self.mean - mean
        parts = (
            self.m2 + self.count * gap**2,
            self.m3 + 3 * gap * self.m2 + self.count * gap**3,
            self.m4 + 4 * gap * self.m3 + 6 * gap**2 * self.m2 + self.count * gap**4,
            self.cross + self.count * gap * gap[-1],
        )
        sums = (part.sum(axis=1, keepdims=True) for part in parts)
        return Moments(self.count.sum(keepdims=True), mean, *sums)


def _one_group(draws: Floats) -> tuple[float, float, float, float]:
    mean = float(draws.sum()) / len(draws)
    deviations, squares = aligned((2, min(2 * BLOCK, len(draws))))
    m2 = m3 = m4 = 0.0
    for start in range(0, len(draws), 2 * BLOCK):
        part = draws[start : start + 2 * BLOCK]
        d = np.subtract(part, mean, out=deviations[: len(part)])
        d2 = np.square(d, out=squares[: len(part)])
        m2 += float(d2.sum())
        m3 += float(np.multiply(d, d2, out=d).sum())
        m4 += float(np.square(d2, out=d2).sum())
    return mean, m2, m3, m4


def _many_groups(values: Floats, counts: Integers, cross: bool) -> Floats:
    starts = np.cumsum(counts) - counts
    sums = np.zeros((5, len(values), len(counts)))
    sums[0] = np.add.reduceat(values, starts, axis=1) / counts
    last = values[-1] - np.repeat(sums[0, -1], counts) if cross else None
    for column, draws in enumerate(values):
        d = np.repeat(sums[0, column], counts)
        np.subtract(draws, d, out=d)
        if last is not None:
            sums[4, column] = np.add.reduceat(d * last, starts)
        d2 = np.square(d)
        sums[1, column] = np.add.reduceat(d2, starts)
        sums[2, column] = np.add.reduceat(np.multiply(d, d2, out=d), starts)
        sums[3, column] = np.add.reduceat(np.square(d2, out=d2), starts)
    return sums
