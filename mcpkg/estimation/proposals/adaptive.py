"""An adaptive proposal, learned by population Monte Carlo.

The variables are written as functions of standard normal scores z, whatever their laws. The best
proposal is proportional to φ(z) |value(z)|. Each round draws from a mixture of normals, weighs the
draws by that target over the mixture's density, and fits the next mixture to them.

- Until a draw hits, the scores are spread ever wider, which makes a rare event common.
- While a few weights dominate they are tempered, w -> w^β, so that the fit moves in safe steps.
- Half of each round goes to clusters that climb on their own, so that no mode is crowded out.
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
from mcpkg.estimation.proposals.gaussian_mixture import (
    Component,
    Mixture,
    effective_size,
    fit,
    fit_locally,
    tempered,
    tempering,
)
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
    best = None
    while len(history) < min(_MAX_ROUNDS, budget // (2 * size)) and len(settled) < _SETTLED_ROUNDS:
        z = mixture.place(rng.standard_normal((d, size)), rng.random(size))
        log_ratio = mixture.log_ratio(z)
        log_weights = _log_target(variables, integrand, z, log_ratio) + log_ratio
        hit = log_weights > -np.inf
        history.append(effective_size(tempered(log_weights, 1)) / size if hit.any() else 0.0)
        if not best and hit.sum() < min(d + 4, size // 10) and (len(history) < 3 or not hit.any()):
            mixture = Mixture([Component.centred(1.0, d, min(2.0 + 1.5 * len(history), 10))])
        elif hit.any():
            z, log_weights = z[:, hit], log_weights[hit]
            climbers = fit_locally(z, log_weights, rng)
            power = tempering(log_weights, min(hit.sum() / 2, max(size / 8, 6 * (d + 4))))
            if power == 1:
                settled.append((z, log_weights, log_ratio[hit]))
                z, log_weights = (np.hstack([past[i] for past in settled]) for i in (0, 1))
            best = _defended(fit(z, tempered(log_weights, power), rng, power == 1), d)
            mixture = Mixture(
                [replace(c, weight=c.weight / 2) for c in (*best.components, *climbers)]
            )
    note = "" if best else "The adaptive proposal found nothing to learn from, so none was used."
    if not best or (settled and not _improves(best, *settled[-1])):
        best = plain
    return Adapted(variables, best, size * len(history), history, note)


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
    weights = tempered(rows[-3] + log_ratio, 1)
    means = np.einsum("qn,n->q", values, weights) / weights.sum()
    departures = _normalised_sum(np.log(np.abs(values - means[:, None])) + rows[-3], log_ratio)
    return _normalised_sum(np.array([rows[-3], departures]), log_ratio)


def _normalised_sum(logs: Floats, log_ratio: Floats) -> Floats:
    totals = np.logaddexp.reduce(logs + log_ratio, axis=1, keepdims=True) - math.log(len(log_ratio))
    return np.asarray(np.logaddexp.reduce(logs - np.where(np.isfinite(totals), totals, 0), axis=0))


def _defended(fitted: Sequence[Component], dimension: int) -> Mixture:
    """Adds a wider copy of each component, φ itself, and a scout for modes not yet found."""
    share = 1 - DEFENSIVE_SHARE - _SCOUT_SHARE
    components = [
        Component.centred(DEFENSIVE_SHARE, dimension),
        Component.centred(_SCOUT_SHARE, dimension, 2.5),
    ]
    for one in fitted:
        wider = np.maximum(one.scales, np.minimum(3 * one.scales, 1.0))
        # Evening the shares out keeps a mode alive that one round happened to slight.
        weight = share * (0.8 * one.weight + 0.2 / len(fitted))
        if np.array_equal(wider, one.scales):
            components.append(replace(one, weight=weight))
        else:
            components.append(replace(one, weight=0.75 * weight))
            components.append(replace(one, weight=0.25 * weight, scales=wider))
    return Mixture(components)


def _improves(mixture: Mixture, z: Floats, log_weights: Floats, log_ratio: Floats) -> bool:
    """Whether, by one round's draws, it gives a smaller second moment than φ alone would."""
    squares = 2 * log_weights - log_ratio
    return bool(np.logaddexp.reduce(squares + mixture.log_ratio(z)) < np.logaddexp.reduce(squares))
