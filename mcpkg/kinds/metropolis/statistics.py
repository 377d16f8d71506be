"""Variances, quantiles and other statistics of the draws of Markov chains.

A statistic is estimated from all the draws after burn-in. To first order its error is the error of
a mean, that of its influence function. So that mean is judged like any other from a chain: by its
spread over the independent chains, and with the same checks of the burn-in.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from mcpkg.arrays import Floats
from mcpkg.estimation.integrand import Term
from mcpkg.estimation.statistics.delta_method import Linearisation, lone_quantile
from mcpkg.estimation.statistics.functionals import Statistic
from mcpkg.estimation.statistics.passes import CovarianceOfMeans
from mcpkg.estimation.statistics.plug_in import WeightedChunk, plug_in
from mcpkg.estimation.statistics.rows import StatisticRows
from mcpkg.formulas.graph import Node, Program, apply, constant
from mcpkg.kinds.expectation.formulation import Formulation
from mcpkg.kinds.expectation.statistics_task import influence_estimator
from mcpkg.kinds.metropolis.chains import ChainEstimate, ChainStats
from mcpkg.kinds.metropolis.settings import MetropolisSettings
from mcpkg.kinds.metropolis.weighted_draws import disagreement
from mcpkg.stats.estimate import UNTRUSTWORTHY, Estimate
from mcpkg.stats.inference import SampleProperties

_AT = "at "  # With a quantile's name, this names the event that a draw equals it.


class ChainStatistics:
    """The plug-in estimates, and what the chains say about their influence functions.

    Args:
        formulation: The method's formulas.
        chunks: Gives the same arrays whenever it is called. They hold the statistics' columns
            after burn-in, with the shape (columns, chains, steps).
        chains: The number of chains in all.
    """

    def __init__(
        self, formulation: Formulation, chunks: Callable[[], Iterable[Floats]], chains: int
    ) -> None:
        assert formulation.statistics
        self._statistics, self._chunks, self._chains = formulation.statistics, chunks, chains
        fits = plug_in(self._statistics, self._draws, weighted=False, independent=False)
        self.linear = Linearisation(self._statistics, fits, weighted=False, proposed=False)
        self.integrand = influence_estimator(formulation, self.linear).integrand
        """The influence functions, as formulas of the variables."""
        self._nodes = self.linear.columns | dict(self._atoms())
        self.terms = [Term(n, "", "", node, SampleProperties()) for n, node in self._nodes.items()]
        """What is averaged along the chains: the influence functions, and then any `_atoms`."""
        self._found: dict[str, ChainEstimate] = {}
        self.stats, self._covariances = self._influences()

    def _atoms(self) -> Iterator[tuple[str, Node]]:
        """For each discrete quantile, the event that a draw equals it.

        That shows how the chains mix even if no draw lies beyond the quantile.
        """
        values = {name: fit.value for name, fit in self.linear.fits.items()}
        for name, one in self._statistics.functionals.items():
            if (found := self.linear.fits[name].quantile) and found.tied:
                yield _AT + name, apply("==", one.nodes(values)[0], constant(values[name]))

    def _columns(self, chunk: Floats) -> dict[str, Floats]:
        return dict(zip(self._statistics.columns, chunk.reshape(len(chunk), -1), strict=True))

    def _draws(self) -> Iterator[WeightedChunk]:
        for chunk in self._chunks():
            share, count = chunk.shape[1] / self._chains, chunk[0].size
            yield WeightedChunk(self._columns(chunk), share / count, share, count, chained=True)

    def _influences(self) -> tuple[list[ChainStats], dict[str, Floats]]:
        """The last pass: the totals of each influence function, and the parts' covariances."""
        linear, totals = self.linear, list[ChainStats]()
        columns, parts = (
            [Program([node]) for node in self._statistics.on_columns(list(nodes.values()))]
            for nodes in (self._nodes, linear.curved_parts)
        )
        spread = CovarianceOfMeans(len(parts), 1, replicated=False)
        for chunk in self._chunks():
            new = [ChainStats.of(self._evaluated(column, chunk).T) for column in columns]
            totals = [a.merge(b) for a, b in zip(totals, new, strict=True)] if totals else new
            if parts:
                means = np.array([self._evaluated(part, chunk).mean(axis=1) for part in parts])
                spread.add(means / self._chains, np.array([chunk.shape[1]]))
        return totals, linear.covariances(spread.matrix())

    def _evaluated(self, program: Program, chunk: Floats) -> Floats:
        """Shape (chains, steps). A formula may be undefined where its condition does not hold."""
        values = np.broadcast_to(program(self._columns(chunk))[0], chunk[0].size)
        return np.nan_to_num(values, posinf=0.0, neginf=0.0).reshape(chunk.shape[1:])

    def estimates(self, influences: Sequence[ChainEstimate]) -> list[ChainEstimate]:
        """Each statistic and its τ, from the estimates for the `terms`."""
        self._found = dict(zip(self._nodes, influences, strict=True))
        means = {name: found.mean for name, found in self._found.items()}
        rows = StatisticRows(self.linear, means, self._covariances, controlled=False)
        return [self._estimate(one, rows.row(one)) for one in self._statistics.rows.values()]

    def faults(self, settings: MetropolisSettings, unknown: Collection[str]) -> dict[str, str]:
        """The flags, with their notes, from checks that use independent draws.

        Args:
            settings: The method.
            unknown: The statistics that have no exact value to be compared with.
        """
        faults, reference = settings.checks(self.integrand)
        for name in (name for name in self._statistics.rows if name in unknown and not faults):
            for index, column in enumerate(self.linear.columns):
                used = column == name or column in self.linear.sensitivity[name]
                if used and reference.contradicts(index, self._found[column].mean):
                    return disagreement(f"give another value for `{name}`")
        return faults

    def _estimate(self, statistic: Statistic, row: Estimate) -> ChainEstimate:
        names, influences = self.linear.sensitivity[statistic.name], self._found
        quantiles = [influences.get(_AT + n, influences[n]) for n in names if n in influences]
        # A formula of discrete quantiles has no slope, so only they can show how the chains mix.
        atom = "atom" in row.details
        own = quantiles[0] if atom or lone_quantile(statistic) else influences[statistic.name]
        passed_on = {"low_ess"} if atom else UNTRUSTWORTHY
        flags = [f for found in (own, *quantiles) for f in found.mean.flags if f in passed_on]
        details = {**row.details, **{key: own.mean.details[key] for key in ("chains", "burn_in")}}
        ratio = None if atom else own.error_ratio
        warning = next((found.warning for found in (own, *quantiles) if found.warning), "")
        return ChainEstimate(
            replace(row, details=details).with_flags(flags), own.time, ratio, warning
        )
