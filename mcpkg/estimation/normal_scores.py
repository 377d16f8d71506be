"""Standard normal scores in bulk, on which a path of normal steps spends most of its time.

Both routes use only operations on whole arrays, and take about half as long as SciPy's `ndtri` and
NumPy's `standard_normal`, which work on one number at a time.
"""

from functools import cache

import numpy as np
from scipy import special

from mcpkg.arrays import BLOCK, Floats, aligned

# With these the table fits in a processor's cache. A score is within 4e-9 of the true one, and is
# the exact score of a uniform within 1e-10 of the given one.
_CELLS, _TAIL_CELLS = 16_384, 96
# Floats near this one are 1 / _CELLS apart. So adding it rounds a uniform to the middle of its
# cell, and leaves that cell's number in the lowest bits.
_ROUNDER = 2.0**52 / _CELLS
_FEW = 4096  # Chosen for speed: NumPy is quicker for fewer draws than this.


@cache
def _quadratics() -> Floats:
    """Shape (3, cells): the coefficients, from the highest power down, or NaN in the tails."""
    # Interpolating at Chebyshev's nodes gives nearly the least maximum error.
    nodes = np.polynomial.chebyshev.chebpts1(3) / 2
    scores = special.ndtri((np.arange(_CELLS) + nodes[:, None]) / _CELLS)
    table = np.einsum("pn,nc->pc", np.linalg.inv(np.vander(nodes)), scores)
    table[:, : _TAIL_CELLS + 1] = table[:, -_TAIL_CELLS:] = np.nan
    return np.asarray(table * np.vander([float(_CELLS)], 3).T)


def normal_scores(u: Floats, overwrite: bool = False) -> Floats:
    """Φ⁻¹(u) for uniforms `u` strictly inside (0, 1), which it may `overwrite`.

    The interval is cut into equal cells, each with a quadratic in the distance from its middle.
    The outermost cells, where that fits badly, are left to `ndtri`.
    """
    quadratic, linear, constant = _quadratics()
    uniforms = u.reshape(-1)
    scores = uniforms if overwrite else aligned((u.size,))
    buffers = aligned((3, min(u.size, 2 * BLOCK)))
    for first in range(0, u.size, 2 * BLOCK):
        some, z = uniforms[first : first + 2 * BLOCK], scores[first : first + 2 * BLOCK]
        term, offset, numbers = buffers[:, : len(z)]
        middle = np.add(some, _ROUNDER, out=offset)
        cells = np.bitwise_and(middle.view(np.int64), _CELLS - 1, out=numbers.view(np.int64))
        middle -= _ROUNDER
        np.subtract(some, middle, out=offset)
        tails = np.isnan(quadratic.take(cells, out=term, mode="wrap")).nonzero()[0]
        in_tails = special.ndtri(some[tails])
        np.multiply(term, offset, out=z)
        z += linear.take(cells, out=term, mode="wrap")
        z *= offset
        z += constant.take(cells, out=term, mode="wrap")
        z[tails] = in_tails
    return scores.reshape(u.shape)


def standard_normals(rng: np.random.Generator, n: int) -> Floats:
    """n independent standard normals, by the polar method that `sampling.polar` explains."""
    if n < _FEW:
        return rng.standard_normal(n)
    scores = np.empty(n)
    for first in range(0, n, 4 * BLOCK):
        block = scores[first : first + 4 * BLOCK]
        point = rng.random((2, len(block) * 5 // 8))  # These yield 98% of the block, on average.
        point -= 0.5
        s = np.square(point[0])
        s += np.square(point[1])
        inside = ((s < 0.25) & (s > 0)).nonzero()[0][: len(block) // 2]
        s = s.take(inside)
        radius = 4 * s  # The points fill a disc of radius ½.
        np.log(radius, out=radius)
        radius /= s
        radius *= -2
        pairs = block[: 2 * len(inside)].reshape(2, -1)
        point.take(inside, axis=1, out=pairs, mode="clip")
        pairs *= np.sqrt(radius, out=radius)
        rng.standard_normal(out=block[pairs.size :])
    return scores
