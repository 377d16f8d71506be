"""Adaptive Clenshaw–Curtis quadrature on many panels at once.

The rule is closed: it samples both ends of a panel, so a jump always lies between two nodes and
shows in the highest Chebyshev coefficients, which serve as the error. The worst panels are split
until the errors are small beside the integral of |f|.
"""

import numpy as np
from numpy.polynomial import chebyshev

from mcpkg.arrays import Floats, Function

TARGET = 1e-11
MAX_PANELS = 30_000
# Columns of the table of panels.
LEFT, RIGHT, VALUE, MASS, ERROR = range(5)

_ORDER = 20
_POINTS = chebyshev.chebpts2(_ORDER + 1)
_FRACTIONS = (_POINTS + 1) / 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, _ORDER))
_WEIGHTS = chebyshev.chebval(1.0, chebyshev.chebint(_TO_SERIES, lbnd=-1)) / 2
_TO_SLOPES = 2 * chebyshev.chebval(_POINTS, chebyshev.chebder(_TO_SERIES)).T


def subdivide(left: Floats, right: Floats, parts: int) -> Floats:
    """The edges of equal parts of each interval, shape (intervals, parts + 1)."""
    edges = left[:, None] + (right - left)[:, None] * (np.arange(parts + 1) / parts)
    edges[:, -1] = right
    return edges


def refine(f: Function, left: Floats, right: Floats) -> Floats:
    """A table with a row per panel, which holds NaN or infinity if f did."""
    table = _measure(f, left, right)
    limit = len(table) + MAX_PANELS
    while len(table) < limit:
        allowed = TARGET * table[:, MASS].sum()
        errors = np.where(_floats_across(table[:, LEFT], table[:, RIGHT]) > 8, table[:, ERROR], 0)
        if not errors.sum() > allowed or not np.isfinite(allowed):
            break
        worst = errors >= max(allowed / len(table), errors.max() / 1000)
        # A round has a fixed cost, so a few jumps are closed in on by longer strides.
        edges = subdivide(table[worst, LEFT], table[worst, RIGHT], 8 if worst.sum() < 32 else 2)
        parts = _measure(f, edges[:, :-1].ravel(), edges[:, 1:].ravel())
        table = np.concatenate([table[~worst], parts])
    return table


def _floats_across(left: Floats, right: Floats) -> Floats:
    return np.asarray((right - left) / np.spacing(np.maximum(np.abs(left), np.abs(right))))


def _measure(f: Function, left: Floats, right: Floats) -> Floats:
    width = right - left
    x = left[:, None] + width[:, None] * _FRACTIONS
    x[:, -1] = right
    y = f(x.ravel()).reshape(x.shape)
    # In a narrow panel far from 0 the nodes are visibly rounded: move the values back along the
    # slope, or that noise would pass for detail that needs refining.
    across = _floats_across(left, right)
    if (coarse := (across > 1e4) & (across < 1e13)).any():
        slip = (x[coarse] - left[coarse, None]) / width[coarse, None] - _FRACTIONS
        y[coarse] -= slip * np.einsum("ij,pj->pi", _TO_SLOPES, y[coarse])
    value = np.einsum("pj,j->p", y, _WEIGHTS)
    mass = np.einsum("pj,j->p", np.abs(y), _WEIGHTS)
    error = np.abs(np.einsum("ij,pj->pi", _TO_SERIES[-4:], y)).sum(axis=1)
    return np.stack([left, right, width * value, width * mass, width * error], axis=1)
