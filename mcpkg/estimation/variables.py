"""Random variables, drawn directly or from points of the unit cube.

Importance sampling (Kahn and Marshall 1953) draws a variable from a proposal q in place of its own
distribution p. As E_p[f] = E_q[f p/q], each draw carries the likelihood ratio p/q, as a logarithm.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from scipy import special

from mcpkg.arrays import Array, Floats, Function
from mcpkg.distributions import corrections
from mcpkg.distributions.base import Distribution, Univariate, rescale
from mcpkg.distributions.elementary import LogNormal, Normal
from mcpkg.distributions.vectors import Independent, MultivariateNormal
from mcpkg.estimation.normal_scores import normal_scores
from mcpkg.numerics import poles
from mcpkg.rng.streams import Streams
from mcpkg.sampling.multivariate_normal import transform

Values: TypeAlias = Mapping[str, Floats]
Conditional: TypeAlias = Callable[[Values], Distribution]
"""A distribution as a function of the values of earlier variables."""

BELOW_ONE = 1 - 2.0**-53


@dataclass(frozen=True)
class Draws:
    count: int
    values: Values
    log_ratio: Floats | None = None

    def at(self, columns: Array) -> "Draws":
        """The draws at the positions `columns`."""
        values = {name: value[..., columns] for name, value in self.values.items()}
        log_ratio = None if self.log_ratio is None else self.log_ratio[columns]
        return Draws(len(columns), values, log_ratio)

    def describe(self, index: int) -> str:
        """The variables' values in the draw `index`, as text for an error message."""
        shown = [f"{name} = {_abbreviated(x[..., index])}" for name, x in self.values.items()]
        return ", ".join(shown[:8]) or "every draw"


def _abbreviated(value: Floats) -> str:
    if not value.ndim:
        return f"{value:.10g}"
    return f"[{', '.join(f'{x:.6g}' for x in value[:6])}{', ...' * (len(value) > 6)}]"


class Source(Protocol):
    """Where a method's draws come from."""

    @property
    def dimension(self) -> int:
        """How many uniforms make one draw."""

    def sampler(self, streams: Streams) -> Callable[[int], Draws]:
        """A function that gives the next n independent draws from `streams`."""

    def at(self, points: Floats, overwrite: bool = False) -> Draws:
        """The draws for `points` (dimension, n) in the open unit cube, which it may `overwrite`."""


class ScoredSource(Source, Protocol):
    """A source that can also be written as a function of standard normal scores."""

    def at_scores(self, scores: Floats) -> Draws:
        """The draws for `scores` (dimension, n), which resolve far tails better than uniforms."""


@dataclass(frozen=True)
class Variable:
    name: str
    distribution: Conditional
    inputs: int
    """How many uniforms it takes, from its proposal if it has one."""
    proposal: Conditional | None = None
    rotation: Function | None = None
    """For a `construction`: turns the normal scores of a design's coordinates into its own."""


class Variables:
    """Variables in order: a later one may depend on earlier ones."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.variables = variables
        self.names = [variable.name for variable in variables]
        self._rotations = {v.name: v.rotation for v in variables if v.rotation}
        self.rows: dict[str, slice] = {}
        self.dimension = 0
        for variable in variables:
            self.rows[variable.name] = slice(self.dimension, self.dimension + variable.inputs)
            self.dimension += variable.inputs

    def sampler(self, streams: Streams) -> Callable[[int], Draws]:
        # A stream for each variable keeps common random numbers in step between methods.
        rngs = {name: streams.generator(name) for name in self.rows}
        return lambda n: self.in_order(n, lambda name, each: each.draw(rngs[name], n))

    def at(self, points: Floats, overwrite: bool = False) -> Draws:
        def invert(name: str, each: Distribution) -> Floats:
            u = points[self.rows[name]]
            if name in self._rotations:
                return from_scores(each, self._rotations[name](normal_scores(u, overwrite)))
            return each.from_uniform_in_place(u) if overwrite else each.from_uniform(u)

        return self.in_order(points.shape[1], invert)

    def at_scores(self, scores: Floats) -> Draws:
        """The draws for standard normal `scores`, which resolve far tails better than uniforms."""

        def place(name: str, each: Distribution) -> Floats:
            z = scores[self.rows[name]]
            return from_scores(each, self._rotations[name](z) if name in self._rotations else z)

        return self.in_order(scores.shape[1], place)

    def in_order(
        self, n: int, draw: Callable[[str, Distribution], Floats], given: Values | None = None
    ) -> Draws:
        """Draws each variable in turn, with the likelihood ratio of any proposals.

        Args:
            n: The number of draws.
            draw: Gives a variable's draws from its name and the distribution to draw from.
            given: Other values that the distributions may depend on. The result has them too.
        """
        values = dict(given or {})
        log_ratio = None
        for variable in self.variables:
            target = variable.distribution(values)
            if variable.proposal is None:
                values[variable.name] = draw(variable.name, target)
                continue
            proposal = variable.proposal(values)
            x = draw(variable.name, proposal)
            own = target.log_density(x)
            step = own - proposal.log_density(x)
            if not np.isfinite(step.sum()):
                if not (own < np.inf).all():
                    step = _log_ratio_on_poles(target, proposal, x)
                # A draw outside the support, or on an unshared pole, gets weight zero. The median
                # takes its place, so that later formulas are still defined.
                invalid = ~np.isfinite(step)
                step[invalid] = -np.inf
                x = np.where(invalid, target.from_uniform(np.full((target.inputs, n), 0.5)), x)
            values[variable.name] = x
            log_ratio = step if log_ratio is None else log_ratio + step
        return Draws(n, values, log_ratio)


def _log_ratio_on_poles(target: Distribution, proposal: Distribution, x: Floats) -> Floats:
    """The log likelihood ratio, where some draws x were rounded on to a pole of the target."""
    corrections.record("a proposal")
    if isinstance(target, Independent) and isinstance(proposal, Independent):
        each = poles.log_ratio(target.component.log_density, proposal.component.log_density, x)
        return np.asarray(each.sum(axis=0))
    if isinstance(target, Univariate):
        return poles.log_ratio(target.log_density, proposal.log_density, x)
    return target.log_density(x) - proposal.log_density(x)


def from_scores(target: Distribution, scores: Floats, overwrite: bool = False) -> Floats:
    """The draws of `target` for standard normal `scores` (inputs, n), which it may `overwrite`."""
    if isinstance(target, MultivariateNormal):
        return transform(target.mean, target.factor, scores)
    single = target.component if isinstance(target, Independent) else target
    z = scores[0] if single is target else scores
    if isinstance(single, Normal):
        return rescale(z if overwrite else z.copy(), single.mean, single.sd)
    if isinstance(single, LogNormal):
        return np.exp(single.logarithm.mean + single.logarithm.sd * z)
    if isinstance(single, Univariate) and single.inputs == 1:
        tail = np.maximum(special.ndtr(-np.abs(z)), 1e-300)
        x = np.where(z < 0, single.quantile(tail), single.upper_quantile(tail))
        if single.discrete:
            return x
        # Rounding must not put a draw on an end, where a formula may have a pole.
        low, high = single.support
        return np.clip(x, np.nextafter(low, high), np.nextafter(high, low))
    return target.from_uniform(np.clip(special.ndtr(scores), 1e-300, BELOW_ONE))
