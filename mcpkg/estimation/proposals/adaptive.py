"""An adaptive proposal, learned by population Monte Carlo.

The variables are written as functions of standard normal scores z, whatever their laws. The best
proposal is proportional to φ(z) |value(z)|. Each round draws from a mixture of normals, weighs the
draws by that target over the mixture's density, and fits the next mixture to them.

- Until a draw hits, the scores are spread ever wider, which makes a rare event common.
- While a few weights dominate they are tempered, w -> w^β, so that the fit moves in safe steps.
- A tenth of the final mixture is φ itself, so no likelihood ratio exceeds 10.

The learning draws are then set aside: the estimate uses fresh ones and is not biased by the fit.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from mcpkg.arrays import Floats
from mcpkg.errors import ExerciseError
from mcpkg.estimation.integrand import Integrand
from mcpkg.estimation.proposals.gaussian_mixture import Component, Mixture, effective_size, fit
from mcpkg.estimation.variables import Draws, Variables
from mcpkg.rng.streams import Streams

MAX_DIMENSION = 100
DEFENSIVE_SHARE = 0.1
_SCOUT_SHARE = 0.05
_MAX_ROUNDS = 24
_SETTLED_ROUNDS = 3


@dataclass(frozen=True)
class Adapted:
    """Variables drawn through a mixture. The last coordinate of a point chooses the component."""

    variables: Variables
    mixture: Mixture
    evaluations: int = 0
    history: Sequence[float] = ()
    """Each round's effective sample size, as a share of its draws."""
    note: str = ""

    @property
    def dimension(self) -> int:
        return self.variables.dimension + 1

    def sampler(self, streams: Streams) -> Callable[[int], Draws]:
        rng = streams.generator()
        return lambda n: self._draws(rng.standard_normal((self.dimension - 1, n)), rng.random(n))

    def at(self, points: Floats) -> Draws:
        return self._draws(special.ndtri(points[:-1]), points[-1])

    def _draws(self, normal: Floats, choice: Floats) -> Draws:
        z = self.mixture.place(normal, choice)
        return replace(self.variables.at_scores(z), log_ratio=self.mixture.log_ratio(z))


def learn(
    variables: Variables, integrand: Integrand, budget: int, rng: np.random.Generator
) -> Adapted:
    """Spends at most half of `budget`, and much less if it settles soon."""
    d = variables.dimension
    size = min(max(budget // 16, 60), 5 * math.isqrt(budget) + 20 * d, 10_000)
    plain = Mixture([Component.centred(1.0, d)])
    mixture = Mixture([Component.centred(0.5, d), Component.centred(0.5, d, 2.5)])
    settled: list[tuple[Floats, Floats, Floats]] = []
    history: list[float] = []
    found = False
    while len(history) < min(_MAX_ROUNDS, budget // (2 * size)) and len(settled) < _SETTLED_ROUNDS:
        z = mixture.place(rng.standard_normal((d, size)), rng.random(size))
        log_ratio = mixture.log_ratio(z)
        log_weights = _log_target(variables, integrand, z, log_ratio) + log_ratio
        hit = log_weights > -np.inf
        history.append(effective_size(_tempered(log_weights, 1)) / size if hit.any() else 0.0)
        if not found and hit.sum() < min(d + 4, size // 10) and (len(history) < 3 or not hit.any()):
            mixture = Mixture([Component.centred(1.0, d, min(2.0 + 1.5 * len(history), 10))])
        elif hit.any():
            found = True
            z, log_weights = z[:, hit], log_weights[hit]
            power = _tempering(log_weights, min(hit.sum() / 2, max(size / 8, 6 * (d + 4))))
            if power == 1:
                settled.append((z, log_weights, log_ratio[hit]))
                z, log_weights = (np.hstack([past[i] for past in settled]) for i in (0, 1))
            mixture = _defended(fit(z, _tempered(log_weights, power), rng), d)
    note = "" if found else "The adaptive proposal found nothing to learn from, so none was used."
    useful = found and (not settled or _improves(*settled[-1][1:]))
    return Adapted(variables, mixture if useful else plain, size * len(history), history, note)


def _log_target(variables: Variables, integrand: Integrand, z: Floats, log_ratio: Floats) -> Floats:
    """How much each point matters, with every quantity given the same say."""
    rows = np.zeros((integrand.rows, z.shape[1]))
    try:
        # Scouts go where the real draws never will, so what is undefined there is no mistake.
        integrand.evaluate(variables.at_scores(z), rows, strict=False)
    except ExerciseError:
        return np.full(z.shape[1], -np.inf)
    values = rows[: len(integrand.quantities)]
    if not integrand.weight:
        return _normalised_sum(np.log(np.abs(values)), log_ratio)
    if rows[-3].max() == -np.inf:
        return np.asarray(rows[-3])
    # A ratio needs its denominator, and the values' departures from their means.
    weights = _tempered(rows[-3] + log_ratio, 1)
    means = np.einsum("qn,n->q", values, weights) / weights.sum()
    departures = _normalised_sum(np.log(np.abs(values - means[:, None])) + rows[-3], log_ratio)
    return _normalised_sum(np.array([rows[-3], departures]), log_ratio)


def _normalised_sum(logs: Floats, log_ratio: Floats) -> Floats:
    totals = special.logsumexp(logs + log_ratio, axis=1, keepdims=True) - math.log(len(log_ratio))
    return np.asarray(np.logaddexp.reduce(logs - np.where(np.isfinite(totals), totals, 0), axis=0))


def _tempered(log_weights: Floats, power: float) -> Floats:
    return np.asarray(np.exp(power * (log_weights - log_weights.max())))


def _tempering(log_weights: Floats, least_size: float) -> float:
    """About the largest power that leaves the weights this effective size."""
    power = 1.0
    while effective_size(_tempered(log_weights, power)) < least_size and power > 1e-30:
        power *= 0.7
    return power


def _defended(fitted: Sequence[Component], dimension: int) -> Mixture:
    """Adds a wider copy of each component, φ itself, and a scout for modes not yet found."""
    share = 1 - DEFENSIVE_SHARE - _SCOUT_SHARE
    components = [
        Component.centred(DEFENSIVE_SHARE, dimension),
        Component.centred(_SCOUT_SHARE, dimension, 2.5),
    ]
    for one in fitted:
        wider = np.maximum(one.scales, np.minimum(3 * one.scales, 1.0))
        components.append(replace(one, weight=0.75 * share * one.weight))
        components.append(replace(one, weight=0.25 * share * one.weight, scales=wider))
    return Mixture(components)


def _improves(log_weights: Floats, log_ratio: Floats) -> bool:
    """Whether a round's mixture gave a smaller second moment than φ alone would have."""
    return bool(special.logsumexp(2 * log_weights) < special.logsumexp(2 * log_weights - log_ratio))
