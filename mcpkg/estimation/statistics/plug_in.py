"""Plug-in estimates: each functional of the empirical distribution of the weighted draws.

A draw's weight is its share under the design, times its likelihood ratio and any `weight`. With a
condition or a `weight` the weights are scaled to add up to 1. Otherwise they are not, as for
`value`, so that a proposal aimed at a tail loses nothing by its poor estimate of the rest. For the
same reason a quantile is counted from its nearer end (Glynn 1996).
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from mcpkg.arrays import Floats
from mcpkg.errors import ExerciseError
from mcpkg.estimation.statistics.functionals import Functional, Statistics
from mcpkg.formulas.graph import Program
from mcpkg.stats.quantile_sketch import QuantileSketch

_MAX_PASSES = 6  # Each further pass narrows the search for a quantile 500-fold.
_OFFSET = 10  # A judgement: a constant so many standard deviations from 0 is taken out of a mean.
_TIES = 3  # So many equal draws show an atom. Two may be an antithetic pair.


@dataclass(frozen=True)
class WeightedChunk:
    """One chunk of draws."""

    columns: Mapping[str, Floats]
    weights: Floats | float
    share: float
    """The chunk's part of the whole run, which the weights add up to on average."""
    count: int
    chained: bool = False
    """Whether the draws are the steps of Markov chains, in order."""


@dataclass(frozen=True)
class Quantile:
    """The draws around a quantile. For an upper one they are negated, so it is a lower one."""

    sketch: QuantileSketch
    index: int
    total: float
    """The weight that stands for probability 1."""
    tied: bool
    """Whether the distribution has an atom there, and so no density."""
    slope: float
    """The slope of the quantile function, which is one over the density; 0 if `tied`."""
    one_draw: float
    """The probability that one draw carries there."""

    def probability(self, index: int) -> float:
        return float(self.sketch.mass[index]) / self.total if index >= 0 else 0.0


@dataclass(frozen=True)
class Fit:
    """A functional's plug-in estimate. The `value` is NaN if no draw met its condition."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    """Values a few standard errors away, between which a derivative is taken."""
    hits: float = 0.0
    """How many draws carry it."""
    effective_size: float = math.inf
    mass: float = 1.0
    """The probability of its condition."""
    centres: tuple[float, ...] = ()
    """The means of its arguments."""
    origin: float = 0.0
    """Of a mean: the part that is not multiplied by the likelihood ratio."""
    correction: float = 0.0
    """The part of a covariance that comes from dividing by n - 1."""
    quantile: Quantile | None = None
    changes: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """How the value changes if an inner functional takes its `low` or its `high`."""

    @property
    def reach(self) -> float:
        """About how many draws lie between `low` and `high`."""
        return 2 * _bandwidth(self.hits)


def _bandwidth(hits: float) -> float:
    """Half the draws over which a slope is taken, for a quantile with so many `hits` beyond it.

    It is two standard errors of the rank, growing as n^(2/3) as Hall and Sheather (1988) advise.
    """
    return max(min(2 * math.sqrt(hits) * max(hits / 10, 1) ** (1 / 6), hits / 2), 1.0)


class _Solver:
    """Collects one functional over a pass, for given values of those inside it."""

    def __init__(
        self, statistics: Statistics, of: Functional, values: Mapping[str, float], weighted: bool
    ) -> None:
        self._of, self._weighted = of, weighted
        self._normalised = weighted or bool(of.given)
        self._program = Program(statistics.on_columns(of.nodes(values)))
        self._sketch = QuantileSketch() if of.kind == "quantile" else None
        self._origins: list[float] = []
        self.begin()

    def begin(self) -> None:
        self._share = self._all = self._weight = self._squares = 0.0
        self._count, self._differing, self._sums = 0, np.zeros(3), np.zeros(5)

    def add(self, draws: WeightedChunk) -> None:
        rows = [np.broadcast_to(row, draws.count) for row in self._program(draws.columns)]
        weights, of = draws.weights, self._of
        self._share += draws.share
        self._all += _total(weights, draws.count)
        active = rows.pop() != 0 if of.given else None
        if not isinstance(weights, float) and not weights.all():
            active = (weights != 0) if active is None else active & (weights != 0)
        if active is not None:
            rows = [row[active] for row in rows]
            weights = weights if isinstance(weights, float) else weights[active]
        if not (count := len(rows[0])):
            return
        if not all(np.isfinite(row).all() for row in rows):
            cause = f"An argument in `{of.formula[:80]}` is not a finite number at some draws."
            raise ExerciseError(cause, "Leave them out with `given=`, or use `where`.", of.where)
        if self._sketch and draws.chained:
            # A chain repeats its value when it rejects a move. That must not look like an atom.
            firsts = np.append(0, np.flatnonzero(np.diff(rows[0])) + 1)
            rows, weights = [rows[0][firsts]], weights * np.diff(firsts, append=count)
            count = len(firsts)
        self._count += count
        self._weight += _total(weights, count)
        self._squares += _total(weights * weights, count)
        if not self._sketch:
            self._add_moments(rows, weights)
            return
        if np.min(weights) < 0:
            cause = "A quantile has no meaning where the `weight` is negative."
            raise ExerciseError(cause, "Use a weight that is never below 0.", of.where)
        self._sketch.add(-rows[0] if of.upper else rows[0], weights)
        self._sketch.thin(of.tail * (self._weight if self._normalised else self._share))

    def _add_moments(self, rows: list[Floats], weights: Floats | float) -> None:
        # Sums are taken about a typical draw, so that those of 1e9 + Z do not cancel.
        if not self._origins:
            some = [np.sort(row[:: len(row) // 500 | 1]) for row in rows]
            self._origins = [float(row[len(row) // 2]) for row in some]
        x = rows[0] - self._origins[0]
        same = self._of.arguments[0].key == self._of.arguments[-1].key
        y = x if same else rows[-1] - self._origins[-1]
        self._differing += [np.count_nonzero(one) for one in (x != 0, y != 0, rows[0] != 0)]
        u = weights * x
        products = u * y
        self._sums[:3] += u.sum(), (u if same else weights * y).sum(), products.sum()
        terms = u if self._of.kind == "mean" else products
        self._sums[3] += np.square(terms, out=terms).sum()

    def settled(self) -> bool:
        """Whether this pass was enough. If not, the solver is ready for another."""
        if not self._sketch or not self._count:
            return True
        return self._sketch.resolves(self._index())

    def again(self) -> None:
        assert self._sketch
        self._sketch.restart(self._index())
        self.begin()

    @property
    def _one(self) -> float:
        return self._weight if self._normalised else 1.0

    def _index(self) -> int:
        assert self._sketch
        return self._sketch.index(self._of.tail * self._one, beyond=self._of.upper)

    def fit(self, independent: bool) -> Fit:
        if not self._count or not self._weight:
            return Fit()
        fit = self._quantile() if self._sketch else self._moment(independent)
        if not self._normalised:
            return fit
        mass = self._weight / self._all if self._weighted and self._all else self._weight
        size = self._weight**2 / self._squares if self._squares else math.inf
        return replace(fit, mass=mass, effective_size=size)

    def _moment(self, independent: bool) -> Fit:
        x, y, product, squares, _ = self._sums.tolist()
        centres = self._origins[0] + x / self._weight, self._origins[-1] + y / self._weight
        hits, origin, correction = float(self._differing[:2].min()), 0.0, 0.0
        if self._of.kind == "covariance":
            value = (product - x * y / self._weight) / self._one
            if independent and self._count > 1:
                value += (correction := value / (self._count - 1))
        elif self._normalised or math.isclose(self._weight, 1, rel_tol=1e-13):
            value = centres[0]
        elif self._is_offset(squares):
            value = (origin := self._origins[0]) + x
        else:
            value, hits = centres[0] * self._weight, float(self._differing[2])
        step = 2 * math.sqrt(squares) / abs(self._one) * max(hits / 10, 1) ** (1 / 6)
        step = step or 1e-3 * abs(value) or 1e-3
        fit = Fit(value, value - step, value + step, hits)
        return replace(fit, centres=centres, origin=origin, correction=correction)

    def _is_offset(self, squares: float) -> bool:
        """Whether the draws are a large constant plus a little, as 1e9 + Z is.

        A likelihood ratio would turn the constant into noise. It can be taken out if the ratios
        average 1, as they do unless the proposal leaves part of the distribution out.
        """
        complete = abs(self._weight - 1) < min(5 * math.sqrt(self._squares), 0.5)
        return complete and 0 < _OFFSET * math.sqrt(squares) < abs(self._origins[0]) * math.sqrt(
            self._squares
        )

    def _quantile(self) -> Fit:
        assert self._sketch
        sketch, index, of = self._sketch, self._index(), self._of
        mass, count = (np.append(0.0, sums) for sums in (sketch.mass, sketch.count))
        rank = float(np.interp(of.tail * self._one, mass, count))
        hits = min(rank, self._count - rank)
        near = slice(max(index - 1, 0), index + 3)
        tied = bool(np.diff(count[near]).max() >= _TIES)
        # At an atom the ends must span any value that the quantile could take by chance.
        half = max(_bandwidth(hits), 5 * math.sqrt(hits) * tied)
        ends = np.minimum(sketch.count.searchsorted([rank - half, rank + half]), len(mass) - 2)
        low, high = sketch.points[ends].tolist()
        between = float(np.diff(sketch.mass[ends])[0]) / self._one
        slope = (high - low) / between if between and not tied else 0.0
        one_draw = float(np.ptp(mass[near]) / np.ptp(count[near])) / self._one
        quantile = Quantile(sketch, index, self._one, tied, slope, one_draw)
        value = float(sketch.points[index])
        value, low, high = (-value + 0.0, -high, -low) if of.upper else (value, low, high)
        return Fit(value, low, high, hits, quantile=quantile)


def _total(weights: Floats | float, count: int) -> float:
    return weights * count if isinstance(weights, float) else float(weights.sum())


def plug_in(
    statistics: Statistics,
    draws: Callable[[], Iterable[WeightedChunk]],
    weighted: bool,
    independent: bool,
) -> dict[str, Fit]:
    """The estimate of each functional, by its name. Each level of nesting takes one pass.

    Args:
        statistics: The compiled formulas.
        draws: Gives the same chunks each time that it is called.
        weighted: Whether the exercise has a `weight`.
        independent: Whether the draws are independent and of equal weight. Only then does dividing
            a covariance by n - 1 remove its bias.
    """
    fits: dict[str, Fit] = {}
    for depth in sorted({one.depth for one in statistics.functionals.values()}):
        values = {name: fit.value for name, fit in fits.items()}
        solvers: dict[tuple[str, str, int], _Solver] = {}
        for one in (one for one in statistics.functionals.values() if one.depth == depth):
            if any(math.isnan(values[inner.name]) for inner in one.inner):
                fits[one.name] = Fit()
                continue
            solvers[one.name, "", 0] = _Solver(statistics, one, values, weighted)
            for inner in one.inner:
                for side, end in enumerate((fits[inner.name].low, fits[inner.name].high)):
                    moved = {**values, inner.name: end}
                    solvers[one.name, inner.name, side] = _Solver(statistics, one, moved, weighted)
        _run(list(solvers.values()), draws)
        found = {key: solver.fit(independent) for key, solver in solvers.items()}
        for name in (name for name, inner_name, _ in found if not inner_name):
            own, changes = found[name, "", 0], {}
            for inner in statistics.functionals[name].inner:
                low, high = (found[name, inner.name, side].value - own.value for side in (0, 1))
                changes[inner.name] = low, high
            fits[name] = replace(own, changes=changes)
    return fits


def _run(solvers: list[_Solver], draws: Callable[[], Iterable[WeightedChunk]]) -> None:
    for done in range(1, _MAX_PASSES + 1):
        for chunk in draws() if solvers else ():
            for solver in solvers:
                solver.add(chunk)
        solvers = [solver for solver in solvers if not solver.settled() and done < _MAX_PASSES]
        for solver in solvers:
            solver.again()
