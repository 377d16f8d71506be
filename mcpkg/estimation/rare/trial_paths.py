"""Trial paths that find the rare paths of a process, such as a long run of losses or one big jump.

They are an importance sample from a mixture, on the scale of the draws' normal scores. A path is
rare because its draws all lean one way, or because a few of them are extreme. So some trial paths
give each draw a drift δ ~ N(0, τ²), whose density `processes.probes` derives, and the others take
each score from a much wider normal with a small probability.

A coin or another draw from a list has few outcomes, and a drift would spread the weights of paths
that are the same. It is instead set to its least or its greatest value with some probability.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import special

from mcpkg.arrays import Floats, Integers
from mcpkg.distributions.base import Distribution
from mcpkg.distributions.counts import Bernoulli, Geometric
from mcpkg.distributions.custom import Finite
from mcpkg.distributions.elementary import Exponential, LogNormal, Normal, Uniform
from mcpkg.distributions.vectors import Independent, MultivariateNormal
from mcpkg.errors import ExerciseError
from mcpkg.estimation.integrand import Integrand
from mcpkg.estimation.processes.paths import Paths
from mcpkg.estimation.processes.process import STEP, RunningPaths
from mcpkg.estimation.rare.search import outputs_at, roots_of
from mcpkg.estimation.variables import BELOW_ONE, Draws, Variable, from_scores
from mcpkg.rng.streams import Streams

# Judgements, traded against time: so many paths, each with at most so many steps and scores.
_PATHS, _MAX_STEPS, _MAX_SCORES = 2048, 256, 768
# The parts of the mixture: the values of τ, and the probabilities of a wide score.
_SPREADS, _WIDE_SHARES = np.array([0, 0.3, 1, 2.5]), np.array([0.01, 0.06, 0.3])
_WIDE_SCALE = 4.0
# For a draw from a list: the probabilities of setting it to its least, and its greatest, value.
_LEAST, _GREATEST = np.array(
    [(0, 0), (0, 0), (0.9, 0), (0, 0.9), (0.4, 0), (0, 0.4), (0.08, 0.08), (0.01, 0.01)]
).T
_ENDS = (1e-300, BELOW_ONE)
_NORMAL = (Normal, LogNormal, MultivariateNormal)
# With random parameters, the quantiles of any other family would take too long.
_QUICK = (*_NORMAL, Exponential, Uniform, Bernoulli, Geometric, Finite)


@dataclass(frozen=True)
class TrialPaths:
    """Weighted paths. Summing `masses` times a function of them estimates its mean."""

    final: Draws
    """How they end, with the log likelihood ratio of any proposal."""
    outputs: Floats
    masses: Floats


def _places(paths: RunningPaths) -> Integers | slice:
    """Until a path has finished none has changed its place, and a slice is quicker."""
    return slice(None) if len(paths.positions) == _PATHS else paths.positions


class _Mixture:
    """Makes the draws of the trial paths, and keeps what their weights need."""

    def __init__(self, strength: float) -> None:
        self._rng = Streams(0).generator("trial paths")
        self._spreads, self._scale = strength * _SPREADS, 1 + strength * (_WIDE_SCALE - 1)
        self._own_spread = np.resize(np.append(self._spreads, 0 * _WIDE_SHARES), _PATHS)
        self._own_share = np.resize(np.append(0 * _SPREADS, _WIDE_SHARES), _PATHS)
        self._tallies: dict[str, Floats] = {}
        """For each draw, every path's δ, and the number and sum of its scores."""
        self._log_wide = np.zeros((len(_WIDE_SHARES), _PATHS))
        self._listed: dict[str, tuple[Integers, Floats]] = {}
        """For each draw from a list, every path's part of the mixture, and all the log ratios."""

    def draw(self, variables: Sequence[Variable], paths: RunningPaths) -> Draws:
        values, count = dict(paths.values), len(paths.positions)
        log_ratio = np.zeros(count)
        for variable in variables:
            target = variable.distribution(values)
            x = self._one(variable, target, paths)
            if variable.proposal:
                log_ratio += target.log_density(x) - variable.proposal(values).log_density(x)
            values[variable.name] = x
        return Draws(count, values, log_ratio if any(v.proposal for v in variables) else None)

    def _one(self, variable: Variable, target: Distribution, paths: RunningPaths) -> Floats:
        if isinstance(target, Bernoulli | Finite):
            return self._from_list(variable.name, target, paths)
        single = target.component if isinstance(target, Independent) else target
        if getattr(variable.distribution, "inputs", ()) and not isinstance(single, _QUICK):
            return target.draw(self._rng, len(paths.positions))
        z = self._scores(variable.name, target.inputs, paths)
        if isinstance(single, _NORMAL):
            return from_scores(target, z)
        return target.from_uniform(special.ndtr(z).clip(*_ENDS))

    def _from_list(self, name: str, target: Distribution, paths: RunningPaths) -> Floats:
        if name not in self._listed:
            parts = self._rng.integers(len(_LEAST), size=_PATHS)
            self._listed[name] = parts, np.zeros((len(_LEAST), _PATHS))
        (parts, log_ratios), places = self._listed[name], _places(paths)
        toss, u = self._rng.random((2, len(paths.positions)))
        least, greatest = (target.from_uniform(np.full((1, len(u)), end)) for end in _ENDS)
        x = np.where(toss < _LEAST[parts[places]], least, target.from_uniform(u[None]))
        x = np.where(1 - toss < _GREATEST[parts[places]], greatest, x)
        forced = np.outer(_LEAST, x == least) + np.outer(_GREATEST, x == greatest)
        ratios = forced * np.exp(-target.log_density(x)) + (1 - _LEAST - _GREATEST)[:, None]
        log_ratios[:, places] += np.log(ratios)
        return x

    def _scores(self, name: str, inputs: int, paths: RunningPaths) -> Floats:
        if name not in self._tallies:
            self._tallies[name] = np.zeros((3, _PATHS))
            self._tallies[name][0] = self._own_spread * self._rng.standard_normal(_PATHS)
        drift, count, total = self._tallies[name]
        z = self._rng.standard_normal((inputs, len(paths.positions)))
        places = _places(paths)
        z[self._rng.random(z.shape) < self._own_share[places]] *= self._scale
        z += drift[places]
        count[places] += inputs
        total[places] += z.sum(axis=0)
        wide = np.exp(np.minimum((1 - self._scale**-2) / 2 * z * z, 700)) / self._scale
        shares = _WIDE_SHARES[:, None, None]
        self._log_wide[:, places] += np.log(1 - shares + shares * wide).sum(axis=1)
        return z

    def masses(self) -> Floats:
        squares, log_drift = self._spreads[:, None] ** 2, np.zeros((len(self._spreads), _PATHS))
        for _, count, total in self._tallies.values():
            variance = 1 + count * squares
            log_drift += (squares * total**2 / variance - np.log(variance)) / 2
        mixtures = [np.vstack([log_drift, self._log_wide]), *(x for _, x in self._listed.values())]
        log_ratio = sum(np.logaddexp.reduce(parts) - math.log(len(parts)) for parts in mixtures)
        return np.asarray(np.exp(-log_ratio) / _PATHS)


def trial_paths(source: Paths, integrand: Integrand) -> TrialPaths | None:
    """Trial paths for `source`, the same for any seed; None if its paths are too long."""
    process = source.process
    scores = _MAX_SCORES - source.before.dimension
    cut = min(_MAX_STEPS, scores // max(process.each_step.dimension, 1))
    if cut < 1 or (not process.stops_early and (process.steps or 0) > cut):
        return None
    for strength in (1, 0.4):
        # An extreme path may reach a state where a parameter is invalid.
        with suppress(ExerciseError), np.errstate(all="ignore"):
            return _follow(source, integrand, _Mixture(strength), cut)
    return None


def _follow(source: Paths, integrand: Integrand, mixture: _Mixture, cut: int) -> TrialPaths:
    process = source.process
    before = mixture.draw(source.before.variables, RunningPaths(0, np.arange(_PATHS), {}))
    final = process.run(before, lambda paths: mixture.draw(process.draws, paths), cut)
    ended = (final.values[STEP] < cut) | (process.steps == cut)
    outputs = outputs_at(integrand, roots_of(integrand), final.values, _PATHS)
    return TrialPaths(final, outputs, np.where(ended, mixture.masses(), 0.0))
