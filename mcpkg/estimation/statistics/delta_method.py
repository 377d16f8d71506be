"""The delta method: to first order, any statistic is the mean of its influence function.

If a formula g of means θ is estimated by g(θ̂), its error is about ∇g · (θ̂ - θ), which is itself the
error of a mean. The same holds for a covariance, whose influence is (x - E x)(y - E y), and for a
quantile q, whose influence is (p - 1{x ≤ q}) / f(q) by Bahadur (1966). So every design, proposal
and control works on a statistic as it does on a mean, and so does every diagnostic.
"""

import math
from collections.abc import Mapping
from functools import cached_property, partial, reduce

import numpy as np

from mcpkg.arrays import Floats
from mcpkg.estimation.statistics.functionals import Functional, Statistic, Statistics
from mcpkg.estimation.statistics.plug_in import Fit
from mcpkg.formulas.graph import Node, Program, apply, constant


def evaluate(statistic: Statistic, points: Floats) -> Floats:
    """The formula of a `statistic` at `points`, which have a row for each of its functionals."""
    inputs = {one.name: row for one, row in zip(statistic.functionals, points, strict=True)}
    return np.array(Program([statistic.node])(inputs)[0])


def formula_gradient(statistic: Statistic, values: Floats, steps: Floats) -> Floats:
    """The gradient of the formula at its functionals' `values`, by central differences."""
    steps = np.maximum(steps, 1e4 * np.spacing(np.abs(values)))

    def slopes(steps: Floats) -> Floats:
        above, below = values[:, None] + np.diag(steps), values[:, None] - np.diag(steps)
        return (evaluate(statistic, above) - evaluate(statistic, below)) / np.diag(above - below)

    # Richardson extrapolation, so that terms which should cancel, as in Corr(X, 2 * X), do.
    short = slopes(steps)
    return short + (short - slopes(2 * steps)) / 3


def is_bare(statistic: Statistic) -> bool:
    """Whether the formula is just one functional."""
    return statistic.node.operation == "input"


def lone_quantile(statistic: Statistic) -> Functional | None:
    """The quantile, if the formula depends on the draws through that alone."""
    first = statistic.functionals[0]
    alone = len(statistic.functionals) == 1 and not first.inner
    return first if alone and first.kind == "quantile" else None


class Linearisation:
    """The statistics as means of formulas of one draw, around the plug-in estimates.

    Each functional has a `term`, whose mean over the draws is its `offset`. A quantile's term
    estimates the probability beyond it, and `scale` converts that to the quantile's own units.

    Args:
        statistics: The compiled formulas.
        fits: The plug-in estimates.
        weighted: Whether the exercise has a `weight`.
        proposed: Whether draws carry likelihood ratios.
    """

    def __init__(
        self, statistics: Statistics, fits: Mapping[str, Fit], weighted: bool, proposed: bool
    ) -> None:
        self.statistics, self.fits = statistics, fits
        self.weighted, self.proposed = weighted, proposed
        self.term: dict[str, Node] = {}
        self.offset: dict[str, float] = {}
        self.scale: dict[str, float] = {}
        self._values = {name: _finite(fit.value, 0.0) for name, fit in fits.items()}
        for one in statistics.functionals.values():
            self._add(one)
        self.value: dict[str, float] = {}
        self.gradient: dict[str, Floats] = {}
        """For each statistic, the derivatives of its formula."""
        self.sensitivity: dict[str, dict[str, float]] = {}
        """Its total derivative by each functional, including those inside others."""
        self.columns: dict[str, Node] = {}
        """What is averaged: for each quantile its term, and for other statistics their own."""
        for statistic in statistics.rows.values():
            self._differentiate(statistic)
            if not lone_quantile(statistic):
                self.columns[statistic.name] = self.combination(self.sensitivity[statistic.name])
        for one in statistics.functionals.values():
            if one.kind == "quantile":
                self.columns[one.name] = self.term[one.name]

    def _add(self, one: Functional) -> None:
        fit, nodes = self.fits[one.name], one.nodes(self._values)
        value, scale = self._values[one.name], 1.0
        if one.kind == "mean":
            term, mean = apply("-", nodes[0], constant(fit.origin)), value - fit.origin
        elif one.kind == "covariance":
            centres = map(constant, fit.centres or (0.0, 0.0))
            term = apply("*", *map(partial(apply, "-"), nodes[:2], centres))
            mean = value - fit.correction
        else:
            relation, mean, scale = ">" if one.upper else "<", 0.0, 0.0
            if found := fit.quantile:
                # At an atom, the event with or without it: whichever is nearer in probability.
                mean, including = (found.probability(found.index + k) for k in (-1, 0))
                if abs(including - one.tail) < abs(mean - one.tail):
                    relation, mean = f"{relation}=", including
                scale = found.slope if one.upper else -found.slope
            term = apply(relation, nodes[0], constant(value))
        if self.weighted or one.given:
            term, mean = apply("-", term, constant(mean)), 0.0
        if one.given:
            term = apply("/", apply("*", nodes[-1], term), constant(fit.mass or 1.0))
        self.term[one.name], self.offset[one.name], self.scale[one.name] = term, mean, scale

    def _differentiate(self, statistic: Statistic) -> None:
        fits = [self.fits[one.name] for one in statistic.functionals]
        values = np.array([fit.value for fit in fits])
        steps = np.array([(fit.high - fit.low) / 200 or 1e-6 for fit in fits])
        self.value[statistic.name] = float(evaluate(statistic, values[:, None])[0])
        gradient = np.ones(1) if is_bare(statistic) else formula_gradient(statistic, values, steps)
        self.gradient[statistic.name] = gradient
        names = [one.name for one in statistic.functionals]
        direct = dict(zip(names, gradient.tolist(), strict=True))
        self.sensitivity[statistic.name] = self.through_inner(direct)

    def through_inner(self, direct: Mapping[str, float]) -> dict[str, float]:
        """Total derivatives by each functional, from the `direct` ones, by the chain rule."""
        total = dict(direct)
        for name in (name for name in reversed(self.statistics.functionals) if name in total):
            for inner in self.statistics.functionals[name].inner:
                low, high = self.fits[name].changes.get(inner.name, (0.0, 0.0))
                span = self.fits[inner.name].high - self.fits[inner.name].low
                slope = (high - low) / span if span else 0.0
                total[inner.name] = total.get(inner.name, 0.0) + total[name] * slope
        return total

    def factors(self, sensitivity: Mapping[str, float]) -> dict[str, float]:
        """The multiple of each term in a statistic with this `sensitivity`; 1 if it is undefined.

        An undefined statistic gets no interval, but a pilot can still learn from its terms.
        """
        return {name: _finite(d * self.scale[name], 1.0) for name, d in sensitivity.items()}

    def combination(self, sensitivity: Mapping[str, float]) -> Node:
        """The influence function of a statistic with this `sensitivity`, plus `mean_of` that."""
        parts = []
        for name, factor in self.factors(sensitivity).items():
            term = self.term[name]
            if self._centres(sensitivity):
                term = apply("-", term, constant(self.offset[name]))
            parts.append(apply("*", term, constant(factor)))
        return reduce(partial(apply, "+"), parts)

    def mean_of(self, sensitivity: Mapping[str, float]) -> float:
        """The mean over the draws of the `combination` with this `sensitivity`."""
        if self._centres(sensitivity):
            return 0.0
        return sum(factor * self.offset[n] for n, factor in self.factors(sensitivity).items())

    @cached_property
    def _curved(self) -> list[Statistic]:
        """The statistics whose intervals must allow for the curvature of their formulas."""
        return [s for s in self.statistics.rows.values() if not (is_bare(s) or lone_quantile(s))]

    @cached_property
    def curved_parts(self) -> dict[str, Node]:
        """The influence function of each functional in a formula that may be curved."""
        names = (one.name for statistic in self._curved for one in statistic.functionals)
        return {name: self.combination(self.through_inner({name: 1.0})) for name in names}

    def covariances(self, matrix: Floats) -> dict[str, Floats]:
        """Each such formula's part of the covariance `matrix` of the means of `curved_parts`."""
        names = list(self.curved_parts)
        places = {s.name: [names.index(one.name) for one in s.functionals] for s in self._curved}
        return {name: matrix[np.ix_(at, at)] for name, at in places.items()}

    def _centres(self, sensitivity: Mapping[str, float]) -> bool:
        # A constant times a likelihood ratio is noise, and a bare event keeps its exact interval.
        return not self.proposed and list(sensitivity.values()) != [1.0]


def _finite(number: float, otherwise: float) -> float:
    return number if math.isfinite(number) else otherwise
