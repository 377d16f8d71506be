"""Passes over a method's draws, in bounded memory.

A statistic's error depends on its own estimate, so the draws are read at least twice. The first
chunks are stored. Later ones are drawn again from their streams, which gives the same numbers.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mcpkg.arrays import Floats, Integers
from mcpkg.estimation.designs.base import ChunkPlan
from mcpkg.estimation.estimator import Simulation, Totals
from mcpkg.estimation.integrand import LOG_RATIO, LOG_WEIGHT, WEIGHT_SIGN, Integrand
from mcpkg.estimation.statistics.delta_method import Linearisation
from mcpkg.estimation.statistics.plug_in import WeightedChunk
from mcpkg.formulas.graph import Program

MAX_STORED = 2**23  # A limit on memory: so many numbers are 64 MB.


def weighted_draws(
    rows: Floats, integrand: Integrand, proposed: bool, shares: Floats | float, top: float
) -> WeightedChunk:
    """Evaluated draws with their weights.

    Args:
        rows: The output of `integrand`, of shape (rows, n). Without a proposal the last is unused.
        integrand: Its quantities are the columns that the statistics need.
        proposed: Whether the draws carry likelihood ratios.
        shares: Each draw's part of the whole run.
        top: A logarithm to subtract from that of a `weight`, so that it cannot overflow.
    """
    count, weights = rows.shape[1], shares
    if integrand.weight:
        weights = np.exp(np.minimum(log_weights(rows, integrand, proposed) - top, 300.0))
        weights *= rows[integrand.rows + WEIGHT_SIGN] * shares
    elif proposed:
        weights = np.exp(rows[LOG_RATIO]) * shares
    columns = {term.name: row for term, row in zip(integrand.quantities, rows, strict=False)}
    share = shares * count if isinstance(shares, float) else float(shares.sum())
    return WeightedChunk(columns, weights, share, count)


def log_weights(rows: Floats, integrand: Integrand, proposed: bool) -> Floats:
    """The logarithm of the `weight` times any likelihood ratio, from `rows` of the `integrand`."""
    own: Floats = rows[integrand.rows + LOG_WEIGHT]
    return own + rows[LOG_RATIO] if proposed else own


class Passes:
    """The chunks of a run so far.

    Args:
        simulation: The method with its pilots done. Its quantities are the statistics' columns.
    """

    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self._estimator = simulation, simulation.estimator
        self._integrand = self._estimator.integrand
        self._rounds: list[Sequence[ChunkPlan]] = []
        self._stored: list[Floats] = []
        self._counts: Integers = np.zeros(0, dtype=np.int64)
        self._top = -1e300

    @property
    def plans(self) -> Iterator[ChunkPlan]:
        return (plan for plans in self._rounds for plan in plans)

    @property
    def _width(self) -> int:
        return self._integrand.rows - (not self._estimator.proposed)

    def room_for(self, plans: Sequence[ChunkPlan]) -> int:
        """How many of the further chunks `plans` can be stored. The very first always is."""
        if len(self._stored) < sum(map(len, self._rounds)):
            return 0
        size = sum(rows.size for rows in self._stored)
        for number, plan in enumerate(plans):
            size += int(plan.counts.sum()) * self._simulation.design.cost * self._width
            if size > MAX_STORED and (number or self._stored):
                return number
        return len(plans)

    def trimmed(self, rows: Floats) -> Floats:
        """A copy of the `rows` of a chunk, as they are stored."""
        return rows[: self._width].copy()

    def add(self, plans: Sequence[ChunkPlan], stored: Sequence[Floats]) -> None:
        """Adds the chunks `plans`, of which the first have been drawn and are to be `stored`."""
        self._rounds.append(plans)
        self._stored += stored
        for plan in plans:
            self._counts = np.pad(self._counts, (0, len(plan.counts) - len(self._counts)))
            self._counts += plan.counts
        for rows in stored if self._integrand.weight else ():
            logs = log_weights(rows, self._integrand, self._estimator.proposed)
            self._top = max(self._top, float(logs.max()))

    def _chunks(self) -> Iterator[tuple[ChunkPlan, Floats, WeightedChunk]]:
        design, groups = self._simulation.design, len(self._counts)
        chances = 1 / groups if design.probabilities is None else np.array(design.probabilities)
        each = chances / np.maximum(self._counts * design.cost, 1)
        for number, plan in enumerate(self.plans):
            if number < len(self._stored):
                rows = self._stored[number]
            else:
                rows = self._simulation.evaluate(plan)[0][: self._width]
            shares: Floats | float = float(each[0])
            if each.min() < each.max():
                shares = np.tile(np.repeat(each[: len(plan.counts)], plan.counts), design.cost)
            flat, proposed = rows.reshape(len(rows), -1), self._estimator.proposed
            yield plan, rows, weighted_draws(flat, self._integrand, proposed, shares, self._top)

    def draws(self) -> Iterator[WeightedChunk]:
        """One pass over all the chunks."""
        return (draws for _, _, draws in self._chunks())

    def influences(
        self, linear: Linearisation, final: Simulation, keep: int
    ) -> tuple[Totals, dict[str, Floats], Floats]:
        """The last pass, which averages the influence functions.

        Args:
            linear: The statistics, to first order.
            final: The same method, with the `columns` of `linear` for its quantities.
            keep: How many units of the first chunk to return.

        Returns:
            The totals; for each formula that may be curved, the covariance matrix of the estimates
            of its functionals; and the contributions of the kept units to each column.
        """
        statistics, design = linear.statistics, self._simulation.design
        parts = list(linear.curved_parts.values())
        program = Program(statistics.on_columns([*linear.columns.values(), *parts]))
        spread = CovarianceOfMeans(len(parts), len(self._counts), design.replicated)
        quantities, columns = len(linear.columns), len(self._integrand.quantities)
        totals, kept, weight = None, np.empty((quantities, 0)), 0.0
        for plan, rows, draws in self._chunks():
            found = [np.broadcast_to(row, draws.count) for row in program(draws.columns)]
            new = np.zeros((final.estimator.integrand.rows, *rows.shape[1:]))
            for target, row in zip(new[:quantities], found, strict=False):
                target[:] = row.reshape(target.shape)
            new[quantities : quantities + len(rows) - columns] = rows[columns:]
            if not math.isfinite(new[:quantities].sum()):  # Only where the weight is zero.
                np.nan_to_num(new[:quantities], copy=False, posinf=0.0, neginf=0.0)
            if parts:
                own = np.nan_to_num(np.array(found[quantities:]) * draws.weights, copy=False)
                spread.add(own.reshape(len(parts), design.cost, -1).sum(axis=1), plan.counts)
                weight += float(np.sum(np.broadcast_to(draws.weights, draws.count)))
            del found
            chunk = final.summarise(plan, new)
            if totals is None:
                kept = chunk.units[:quantities, design.pick(new.shape[2], keep)]
            totals = totals.merge(chunk.totals) if totals else chunk.totals
        assert totals
        matrix = spread.matrix() / (np.square(weight) if self._integrand.weight else 1.0)
        return totals, linear.covariances(matrix), kept


class CovarianceOfMeans:
    """The covariance matrix of several sums over the draws, under the design and before controls.

    Args:
        size: The number of sums.
        groups: The number of strata or replicates.
        replicated: Whether the groups are replicates.
    """

    def __init__(self, size: int, groups: int, replicated: bool) -> None:
        self._replicated = replicated
        self._sums, self._products = np.zeros((size, groups)), np.zeros((size, size))

    def add(self, terms: Floats, counts: Integers) -> None:
        filled = np.flatnonzero(counts)
        sizes = counts[filled]
        sums = np.add.reduceat(terms, np.cumsum(sizes) - sizes, axis=1)
        self._sums[:, filled] += sums
        if not self._replicated:
            terms -= sums / sizes if len(sizes) == 1 else np.repeat(sums / sizes, sizes, axis=1)
            self._products += np.einsum("in,jn->ij", terms, terms)

    def matrix(self) -> Floats:
        if not self._replicated:
            return self._products
        deviations = self._sums - self._sums.mean(axis=1, keepdims=True)
        return np.asarray(np.einsum("in,jn->ij", deviations, deviations))
