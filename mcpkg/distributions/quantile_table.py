"""A quick stand-in for a slow quantile function.

Against t = log(u / (1 − u)) a quantile function is smooth even in the tails, so short polynomials
in t reproduce it. Each is checked against the exact function when the table is made. Where one
fails (at a gap in the support, say), and beyond the table, the exact function answers.
"""

from typing import Protocol

import numpy as np
from numpy.polynomial import chebyshev, polynomial
from scipy import special

from mcpkg.arrays import Floats, Function
from mcpkg.distributions.location_scale import quietly

# The relative error allowed in the probability of the nearer tail.
ACCURACY = 1e-10
_REACH, _CELLS_PER_UNIT, _DEGREE = 18, 16, 5
_CELLS = 2 * _REACH * _CELLS_PER_UNIT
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
    @quietly
    def __init__(self, exact: Quantiles, low: float, high: float) -> None:
        self._exact, self._low, self._high = exact, low, high
        # A positive law may span hundreds of powers of ten, which its logarithm does gently.
        self._logarithmic = low == 0
        t = (np.arange(_CELLS)[:, None] + np.append(_NODES, _CHECKS)) / _CELLS_PER_UNIT - _REACH
        y = np.empty_like(t)
        y[t < 0] = exact.quantile(special.expit(t[t < 0]))
        y[t >= 0] = exact.upper_quantile(special.expit(-t[t >= 0]))
        if self._logarithmic:
            y = np.log(y)
        rise = y - y[:, :1]
        powers = np.einsum("ij,cj->ic", _FIT, rise[:, : len(_NODES)])
        miss = np.abs(polynomial.polyval(_CHECKS, powers) - rise[:, len(_NODES) :]).max(axis=1)
        rounding = 2e-15 * (np.abs(y[:, 0]) + self._logarithmic)
        good = miss <= ACCURACY * _CELLS_PER_UNIT * rise[:, _DEGREE] + rounding
        powers[0] = np.where(good & np.isfinite(miss), y[:, 0], np.nan)
        # NaN marks what the exact function must answer: failed cells, and one more at each end.
        self._powers = np.pad(powers, ((0, 0), (1, 1)), constant_values=np.nan)

    def quantile(self, u: Floats) -> Floats:
        return self._look_up(u, _CELLS_PER_UNIT, self._exact.quantile)

    def upper_quantile(self, q: Floats) -> Floats:
        return self._look_up(q, -_CELLS_PER_UNIT, self._exact.upper_quantile)

    @quietly
    def _look_up(self, levels: Floats, stride: int, exact: Function) -> Floats:
        p = np.ravel(levels)
        t = np.log(p / (1 - p))
        t *= stride
        t += _CELLS / 2 + 1
        cell = t.astype(np.intp)
        t -= cell
        x = self._powers[_DEGREE].take(cell, mode="clip")
        for row in self._powers[-2::-1]:
            x *= t
            x += row.take(cell, mode="clip")
        if self._logarithmic:
            np.exp(x, out=x)
        if (missing := np.isnan(x)).any():
            x[missing] = exact(p[missing])
        if self._high < np.inf or (self._low > -np.inf and not self._logarithmic):
            np.clip(x, self._low, self._high, out=x)
        return x.reshape(np.shape(levels))
