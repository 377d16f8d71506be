"""All that is remembered of the draws: their moments and their two tails, in constant memory."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np

from mcpkg.arrays import Array, Floats, Integers
from mcpkg.estimation.moments import Moments

TAIL = 1000
# Beyond 2^±150 a fourth power may leave the range of a float, so the column is rescaled.
_SAFE_EXPONENT = 150


@dataclass(frozen=True)
class Tally:
    """Statistics of columns of finite draws. The true values are these times 2^exponent."""

    moments: Moments
    lowest: Floats
    """(columns, up to TAIL), ascending."""
    highest: Floats
    """The same, descending."""
    magnitude: Floats
    """Each column's sum of absolute values."""
    exponent: Integers

    @classmethod
    def of(
        cls,
        values: Floats,
        counts: Integers | None = None,
        exponent: int | Integers = 0,
        cross: bool = False,
    ) -> "Tally":
        """`values` is (n,) or (columns, n); see `Moments.of` for `counts` and `cross`."""
        values = np.atleast_2d(values)
        ends = np.array([_extremes(column) for column in values])
        _, own = np.frexp(np.abs(ends[:, :, 0]).max(axis=1))
        own = np.where(np.abs(own) > _SAFE_EXPONENT, own, 0).astype(np.int64)
        if own.any():
            values, ends = np.ldexp(values, -own[:, None]), np.ldexp(ends, -own[:, None, None])
        moments = Moments.of(values, counts, cross)
        magnitude = np.abs((moments.mean * moments.count).sum(axis=1))
        for column in np.flatnonzero((ends[:, 0, 0] < 0) & (ends[:, 1, 0] > 0)):
            magnitude[column] = np.abs(values[column]).sum()
        return cls(moments, ends[:, 0], ends[:, 1], magnitude, own + exponent)

    @property
    def count(self) -> int:
        return int(self.moments.count.sum())

    def merge(self, other: "Tally") -> "Tally":
        # A column of zeros fits any scale.
        exponent = np.maximum(
            np.where(self.magnitude > 0, self.exponent, other.exponent),
            np.where(other.magnitude > 0, other.exponent, self.exponent),
        )
        a, b = self._at(exponent), other._at(exponent)
        return Tally(
            a.moments.merge(b.moments),
            _least(a.lowest, b.lowest),
            -_least(-a.highest, -b.highest),
            a.magnitude + b.magnitude,
            exponent,
        )

    def _at(self, exponent: Integers) -> "Tally":
        shift = np.clip(self.exponent - exponent, -5000, 5000)
        if not shift.any():
            return self
        lowest, highest = (np.ldexp(tail, shift[:, None]) for tail in (self.lowest, self.highest))
        magnitude = np.ldexp(self.magnitude, shift)
        return Tally(self.moments.scaled(shift), lowest, highest, magnitude, exponent)

    def column(self, index: int) -> "Tally":
        parts = (self.lowest, self.highest, self.magnitude, self.exponent)
        return Tally(self.moments.column(index), *(part[index][None] for part in parts))

    def to_arrays(self, prefix: str = "") -> dict[str, Array]:
        parts = vars(self.moments) | vars(self)
        return {prefix + name: part for name, part in parts.items() if name != "moments"}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array], prefix: str = "") -> "Tally":
        moments = Moments(*(arrays[prefix + field.name] for field in fields(Moments)))
        return cls(moments, *(arrays[prefix + field.name] for field in fields(cls)[1:]))


def _least(first: Floats, second: Floats) -> Floats:
    """The TAIL least of each pair of ascending rows. A stable sort merges sorted runs quickly."""
    return np.sort(np.hstack([first, second]), kind="stable")[:, :TAIL]


def _extremes(draws: Floats) -> tuple[Floats, Floats]:
    """Exactly the TAIL least and greatest draws, without sorting them all."""
    if len(draws) <= 32 * TAIL:
        ordered = np.sort(draws)
        return ordered[:TAIL], ordered[: -TAIL - 1 : -1]
    # A thin, even subsample tells which cuts leave about 1.5 TAIL draws outside.
    stride = 61
    rank = 3 * TAIL // (2 * stride) + 8
    probe = np.partition(draws[::stride], [rank, -rank - 1])
    low, high = probe[rank], probe[-rank - 1]
    outside = draws.take(np.flatnonzero((draws < low) | (draws > high)))
    return _beyond(draws, outside, low, np.less), _beyond(draws, outside, high, np.greater)


def _beyond(draws: Floats, candidates: Floats, cut: float, further: np.ufunc) -> Floats:
    outside = candidates.compress(further(candidates, cut))
    missing = TAIL - len(outside)
    if missing > 0:
        tied = np.count_nonzero(draws == cut) >= missing
        outside = np.append(outside, np.full(missing, cut)) if tied else draws
    ordered = np.sort(outside)
    return ordered[:TAIL] if further is np.less else ordered[: -TAIL - 1 : -1]
