"""A quick stand-in for a slow quantile function.

Against t = log(u / (1 − u)) a quantile function is smooth even in the tails, so short polynomials
in t reproduce it. Each is checked against the exact function when the table is made. A cell that
fails is split, a few times over. Where that does not help (at a gap in the support, say), and
beyond the table, the exact function answers.
"""

from typing import Protocol

import numpy as np
from numpy.polynomial import chebyshev, polynomial
from scipy import special

from mcpkg.arrays import Floats, Function
from mcpkg.distributions.location_scale import quietly, rescale

# The relative error allowed in the probability of the nearer tail.
ACCURACY = 1e-10
_REACH, _CELLS_PER_UNIT, _DEGREE = 18, 16, 5
_CELLS = 2 * _REACH * _CELLS_PER_UNIT
_MAX_LAYERS, _MAX_SPLITS, _PARTS = 4, 48, 16
_NODES = (chebyshev.chebpts2(_DEGREE + 1) + 1) / 2
_CHECKS = np.array([0.22, 0.5, 0.78])
_FIT = np.linalg.inv(polynomial.polyvander(_NODES, _DEGREE))


class Quantiles(Protocol):
    def quantile(self, u: Floats) -> Floats: ...

    def upper_quantile(self, q: Floats) -> Floats: ...


class ExactQuantiles:
    """A pair of functions in the place of a table, for parameters that vary."""

    def __init__(self, lower: Function, upper: Function) -> None:
        self._lower, self._upper = lower, upper

    def quantile(self, u: Floats) -> Floats:
        return self._lower(u)

    def upper_quantile(self, q: Floats) -> Floats:
        return self._upper(q)


class QuantileTable:
    def __init__(self, exact: Quantiles, low: float, high: float) -> None:
        self._exact, self._low, self._high = exact, low, high
        # A positive law may span hundreds of powers of ten, which its logarithm does gently.
        self._logarithmic = low == 0
        # Each layer holds its cells' polynomials, and where each cell's parts start in the next.
        self._layers: list[tuple[Floats, Floats]] = []
        width = 1 / _CELLS_PER_UNIT
        starts = np.arange(_CELLS) * width - _REACH
        while len(starts) and len(self._layers) < _MAX_LAYERS:
            powers = self._fit(starts, width)
            failed = np.flatnonzero(np.isnan(powers[0]))
            failed = failed[np.argsort(np.abs(starts[failed]), kind="stable")[:_MAX_SPLITS]]
            parts = np.full(len(starts), -float(_PARTS))
            parts[failed] = 1 + _PARTS * np.arange(len(failed))
            # A cell of NaN at each end catches the levels that the layer does not cover.
            powers = np.pad(powers, ((0, 0), (1, 1)), constant_values=np.nan)
            self._layers.append((powers, np.pad(parts, 1, constant_values=-np.inf)))
            width /= _PARTS
            starts = (starts[failed, None] + width * np.arange(_PARTS)).ravel()

    @quietly
    def _fit(self, starts: Floats, width: float) -> Floats:
        """Coefficients, (degree + 1, cells); the constant is NaN where the check fails."""
        t = starts[:, None] + width * np.append(_NODES, _CHECKS)
        y = np.empty_like(t)
        y[t < 0] = self._exact.quantile(special.expit(t[t < 0]))
        y[t >= 0] = self._exact.upper_quantile(special.expit(-t[t >= 0]))
        if self._logarithmic:
            y = np.log(y)
        rise = y - y[:, :1]
        powers: Floats = np.einsum("ij,cj->ic", _FIT, rise[:, : len(_NODES)])
        miss = np.abs(polynomial.polyval(_CHECKS, powers) - rise[:, len(_NODES) :]).max(axis=1)
        rounding = 2e-15 * (np.abs(y[:, 0]) + self._logarithmic)
        good = miss <= ACCURACY * rise[:, _DEGREE] / width + rounding
        powers[0] = np.where(good & np.isfinite(miss), y[:, 0], np.nan)
        return powers

    def quantile(self, u: Floats) -> Floats:
        return self._look_up(u, _CELLS_PER_UNIT, self._exact.quantile)

    def upper_quantile(self, q: Floats) -> Floats:
        return self._look_up(q, -_CELLS_PER_UNIT, self._exact.upper_quantile)

    @quietly
    def _look_up(self, levels: Floats, stride: int, exact: Function) -> Floats:
        p = np.ravel(levels)
        x = self._evaluate(rescale(np.log(p / (1 - p)), _CELLS / 2 + 1, stride), 0)
        if self._logarithmic:
            np.exp(x, out=x)
        if (missing := np.isnan(x)).any():
            x[missing] = exact(p[missing])
        if self._high < np.inf or (self._low > -np.inf and not self._logarithmic):
            np.clip(x, self._low, self._high, out=x)
        return x.reshape(np.shape(levels))

    def _evaluate(self, position: Floats, layer: int) -> Floats:
        """`position` counts the layer's cells, and is overwritten."""
        powers, parts = self._layers[layer]
        cell = position.astype(np.intp)
        position -= cell
        x: Floats = powers[_DEGREE].take(cell, mode="clip")
        for row in powers[-2::-1]:
            x *= position
            x += row.take(cell, mode="clip")
        if layer + 1 < len(self._layers) and len(failed := np.flatnonzero(np.isnan(x))):
            finer = parts.take(cell[failed], mode="clip") + _PARTS * position[failed]
            x[failed] = self._evaluate(np.fmax(finer, 0), layer + 1)
        return x
