"""Path constructions: rotations of normal scores that put most variance in the first coordinates.

Independent standard normals stay so under any rotation, so no distribution changes. But Sobol'
points and strata are most even in their first coordinates, and gain far more once those decide the
rough shape of a path and the rest only add detail (Leobacher 2012).

- The Brownian bridge takes the end of the path from the first coordinate, its midpoint from the
  second, and goes on halving.
- Principal components (`pca`) give each coordinate the greatest share of the variance that is left.
"""

import math
from collections import deque
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Literal, TypeAlias

import numpy as np

from mcpkg.arrays import Floats, Function, aligned
from mcpkg.distributions.base import Distribution
from mcpkg.distributions.elementary import Normal
from mcpkg.distributions.vectors import Independent, MultivariateNormal

Construction: TypeAlias = Literal["bridge", "pca"]

# A judgement: variances closer than this share of the largest count as equal.
_EQUAL_WITHIN = 1e-9
# Up to so many steps a matrix product is quicker than a fast cosine transform.
_MAX_MATRIX_STEPS = 400
# OpenBLAS may share a product of more multiplications among threads, which changes its last bits.
_MAX_PRODUCT = 2**18


def is_normal(distribution: Distribution) -> bool:
    """Whether it is a normal number, a vector of independent normals or a multivariate normal."""
    single = distribution.component if isinstance(distribution, Independent) else distribution
    return isinstance(single, Normal | MultivariateNormal)


def _halvings(length: int) -> Iterator[tuple[int, int, int]]:
    """The start, middle and end of each interval of the bridge, from the longest down."""
    intervals = deque([(0, length)])
    while intervals:
        start, end = intervals.popleft()
        if end - start > 1:
            middle = (start + end) // 2
            yield start, middle, end
            intervals += (start, middle), (middle, end)


def bridge(scores: Floats) -> Floats:
    """A random walk's standard normal increments, along axis 0, built by the Brownian bridge."""
    # Each interval's total increment is held in its first row, until the interval is halved.
    increments = np.empty_like(scores)
    increments[0] = math.sqrt(len(scores)) * scores[0]
    for score, (start, middle, end) in zip(scores[1:], _halvings(len(scores)), strict=True):
        share = (end - middle) / (end - start)
        later = np.multiply(score, -math.sqrt(share * (middle - start)), out=increments[middle])
        later += share * increments[start]
        increments[start] -= later
    return increments


def pca(scores: Floats) -> Floats:
    """A random walk's standard normal increments, along axis 0, built from principal components.

    The components of a walk of n steps are sine waves (Glasserman 2004). So increment j
    is the sum over k of score k times cos(π (2j + 1)(2k + 1) / (4n + 2)), times 2 / √(2n + 1).
    """
    steps = len(scores)
    if steps <= _MAX_MATRIX_STEPS:
        return _product(_cosines(steps), scores.reshape(steps, -1)).reshape(scores.shape)
    from scipy import fft

    return np.asarray(fft.dct(scores, 2, 2 * steps + 1, axis=0)[1::2] / math.sqrt(2 * steps + 1))


def _product(matrix: Floats, columns: Floats) -> Floats:
    """`matrix @ columns`, in tiles that are each too small for more than one thread."""
    # Rows that lie a power of two apart would compete for the same places in the cache.
    result = aligned((len(matrix), columns.shape[1] + 8))[:, :-8]
    height = min(math.isqrt(_MAX_PRODUCT // len(columns)) // 8 * 8, len(matrix))  # About square.
    width = _MAX_PRODUCT // (height * len(columns)) // 8 * 8
    whole = columns.shape[1] // width * width

    def tiles(array: Floats) -> Floats:
        return array[:, :whole].reshape(len(array), -1, width).swapaxes(0, 1)

    for rows in (slice(top, top + height) for top in range(0, len(matrix), height)):
        np.matmul(matrix[rows], tiles(columns), out=tiles(result[rows]))
        np.matmul(matrix[rows], columns[:, whole:], out=result[rows, whole:])
    return result


@lru_cache(maxsize=4)
def _cosines(steps: int) -> Floats:
    odd, period = 2 * np.arange(steps) + 1, 2 * steps + 1
    angles = np.outer(odd, odd) % (4 * period) * (np.pi / (2 * period))
    return np.asarray(2 / math.sqrt(period) * np.cos(angles))


OVER_STEPS: dict[Construction, Function] = {"bridge": bridge, "pca": pca}


def rotation(construction: Construction, distribution: Distribution) -> Function | None:
    """The rotation for the scores of a normal vector, or None for any other `distribution`.

    Independent normals are taken as the increments of a path, and a multivariate normal as the
    path itself.
    """
    if not (is_normal(distribution) and (distribution.size or 1) > 1):
        return None
    if isinstance(distribution, MultivariateNormal):
        factor = distribution.factor
    else:
        assert isinstance(distribution, Independent)
        sd = np.sqrt(np.asarray(distribution.variance))
        if sd.shape[1] > 1 or (sd == sd[0]).all():
            return OVER_STEPS[construction]
        factor = np.tri(len(sd)) * sd.T
    matrix = _bridge_axes(factor) if construction == "bridge" else _principal_axes(factor)
    return partial(np.einsum, "ij,j...->i...", matrix)


def _bridge_axes(factor: Floats) -> Floats:
    """The orthogonal Q for which `factor` Q is triangular, with its rows in the bridge's order."""
    order = [len(factor) - 1, *(middle - 1 for _, middle, _ in _halvings(len(factor)))]
    lengths = np.linalg.norm(factor, axis=1, keepdims=True)
    directions = factor / np.where(lengths > 0, lengths, 1)
    return _orthonormal(np.vstack([directions[order], np.eye(len(factor))]))


def _principal_axes(factor: Floats) -> Floats:
    """The orthogonal Q for which the columns of `factor` Q are the principal components."""
    scaled = factor / (np.abs(factor).max() or 1)
    variances, axes = np.linalg.eigh(scaled.T @ scaled)
    variances, axes = variances[::-1], axes[:, ::-1]
    # Signs, and the axes among equal variances, depend on the processor unless they are fixed.
    cuts = np.flatnonzero(-np.diff(variances) > _EQUAL_WITHIN * variances[0]) + 1
    return np.hstack([equal @ _orthonormal(equal) for equal in np.split(axes, cuts, axis=1)])


def _orthonormal(rows: Floats) -> Floats:
    """Gram-Schmidt: a basis, as columns, from those `rows` that add a new direction."""
    basis = np.zeros((rows.shape[1], rows.shape[1]))
    found = 0
    for row in rows:
        rest = row - basis[:found].T @ (basis[:found] @ row)
        if (length := np.linalg.norm(rest)) > 1e-4:
            rest -= basis[:found].T @ (basis[:found] @ rest)  # A second pass removes rounding.
            basis[found] = rest / length
            found += 1
        if found == len(basis):
            break
    return basis.T
