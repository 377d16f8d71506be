"""A mixture of normal distributions in the space of standard normal scores, and how to fit one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcpkg.arrays import Floats

_MAX_COMPONENTS = 10
_EM_STEPS = 4


@dataclass(frozen=True)
class Component:
    """Standard normal, but moved to `mean`, scaled along a few directions, and then by `spread`."""

    weight: float
    mean: Floats
    directions: Floats
    """Orthonormal rows, shape (r, d)."""
    scales: Floats
    spread: float = 1.0

    @classmethod
    def centred(cls, weight: float, dimension: int, spread: float = 1.0) -> "Component":
        return cls(weight, np.zeros(dimension), np.empty((0, dimension)), np.empty(0), spread)

    def place(self, z: Floats) -> Floats:
        along = np.einsum("rd,dn->rn", self.directions, z) * (self.scales[:, None] - 1)
        stretched = z + np.einsum("rd,rn->dn", self.directions, along)
        return np.asarray(self.mean[:, None] + self.spread * stretched)

    def log_density(self, z: Floats) -> Floats:
        """Times its weight, and without the constant that all normal densities share."""
        y = z - self.mean[:, None]
        along = np.einsum("rd,dn->rn", self.directions, y)
        square = np.einsum("dn,dn->n", y, y) + np.einsum("r,rn->n", self.scales**-2 - 1, along**2)
        constant = (
            math.log(self.weight) - np.log(self.scales).sum() - len(y) * math.log(self.spread)
        )
        return np.asarray(constant - square / (2 * self.spread**2))


@dataclass(frozen=True)
class Mixture:
    components: Sequence[Component]

    def place(self, z: Floats, choice: Floats) -> Floats:
        """Turns standard normal scores (d, n) and uniforms (n,) into draws."""
        edges = np.cumsum([component.weight for component in self.components])
        chosen = np.searchsorted(edges[:-1], choice)
        placed = np.empty_like(z)
        for index, component in enumerate(self.components):
            columns = np.flatnonzero(chosen == index)
            placed[:, columns] = component.place(z[:, columns])
        return placed

    def log_ratio(self, z: Floats) -> Floats:
        """The log of the standard normal density over the mixture's."""
        terms = np.array([component.log_density(z) for component in self.components])
        top = terms.max(axis=0)
        terms -= top
        total = np.exp(np.maximum(terms, -40.0, out=terms), out=terms).sum(axis=0)
        return np.asarray(-0.5 * np.einsum("dn,dn->n", z, z) - top - np.log(total))


def effective_size(weights: Floats) -> float:
    return float(weights.sum() ** 2 / np.square(weights).sum())


def fit(z: Floats, weights: Floats, rng: np.random.Generator) -> list[Component]:
    """Weighted expectation-maximisation, with as many components as the weights can support."""
    keep = weights > 1e-6 * weights.max()
    z, weights = z[:, keep], weights[keep] / weights[keep].sum()
    wanted = int(np.clip(effective_size(weights) / (6 * (len(z) + 4)), 1, _MAX_COMPONENTS))
    membership = _nearest_of_scattered_centres(z, weights, wanted, rng)
    for _ in range(_EM_STEPS):
        shares = membership * weights
        components = [_fit_one(z, share) for share in shares if share.sum() > 0.002]
        logs = np.array([component.log_density(z) for component in components])
        membership = np.exp(logs - logs.max(axis=0))
        membership /= membership.sum(axis=0)
    total = sum(component.weight for component in components)
    return [replace(component, weight=component.weight / total) for component in components]


def _nearest_of_scattered_centres(
    z: Floats, weights: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """The k-means++ start: each centre is likelier far from the others, so each mode gets one."""
    distances: list[Floats] = []
    odds = weights
    while len(distances) < count and odds.any():
        centre = z[:, rng.choice(len(odds), p=odds / odds.sum()), None]
        distances.append(np.square(z - centre).sum(axis=0))
        odds = weights * np.min(distances, axis=0)
    return np.asarray(np.argmin(distances, axis=0) == np.arange(len(distances))[:, None], float)


def _fit_one(z: Floats, weights: Floats) -> Component:
    dimension, total, size = len(z), float(weights.sum()), effective_size(weights)
    mean = np.einsum("dn,n->d", z, weights) / total
    if size < dimension + 3:
        return replace(Component.centred(total, dimension), mean=mean)
    y = z - mean[:, None]
    variances, axes = np.linalg.eigh(np.einsum("in,jn->ij", y * weights, y) / total)
    # Noise alone spreads eigenvalues over the Marchenko-Pastur range. Within it, keep the variance 1.
    usual = max(float(np.median(variances)), 1.0) if dimension > 3 else 1.0
    noise = min(1.2 * math.sqrt(dimension / size), 0.9)
    scales = np.sqrt(np.maximum(variances, 1e-16))
    real = np.abs(scales / math.sqrt(usual) - 1) > noise
    # A proposal that is too narrow costs far more than one that is too wide.
    return Component(total, mean, axes.T[real], scales[real] * (1 + noise / 2))
