"""One method's chains for one seed, and what they cache for the figures.

The arrays describe the first quantity in the first chunk of chains. If there are only `statistics`,
they describe the first formula that those take from a draw, and there is no `batches`.

| name | shape | content |
|---|---|---|
| `path` | (steps,) | the value along the start of the first chain, burn-in included |
| `autocorrelation` | (lags,) | of the value, after burn-in |
| `batches` | (2, m) | batch lengths, and the standard error that each gives |
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mcpkg.arrays import Array, Floats
from mcpkg.estimation import stopping
from mcpkg.estimation.statistics.passes import MAX_STORED
from mcpkg.exercises.exercise import ChunkSummary, Outcome
from mcpkg.kinds.expectation.statistics_task import quantile_samples
from mcpkg.kinds.metropolis import chains
from mcpkg.kinds.metropolis.chains import ChainEstimate, ChainStats
from mcpkg.kinds.metropolis.settings import MetropolisSettings
from mcpkg.kinds.metropolis.statistics import ChainStatistics
from mcpkg.kinds.metropolis.weighted_draws import disagreement
from mcpkg.kinds.studies.engine import evaluated
from mcpkg.kinds.studies.errors import size_dependent
from mcpkg.results.result import RunSettings
from mcpkg.stats.estimate import Estimate
from mcpkg.stats.running_stats import RunningStats

_MIN_CHAINS = 50  # So many chain means give the standard error to about 10%.
# Limits on memory: a chunk is as many whole chains as fit in 32 MB, and at most 1,024.
_CHUNK_VALUES = 2**22
_CHUNK_CHAINS = 1024
_SHOWN_STEPS = 500
_CACHED, _RATES, _COLUMNS = "kept:", "rates:", "columns"
# A judgement: each test of a tolerance reads all the statistics' draws, so the chains must grow by
# this factor between tests.
_GROWTH = 1.3


@dataclass
class _Totals:
    """All that is remembered of the chunks so far."""

    counts: list[int] = field(default_factory=list)
    """The chains in each chunk."""
    means: list[ChainStats] = field(default_factory=list)
    rates: RunningStats | None = None
    stored: list[Floats] = field(default_factory=list)
    """The statistics' columns in the first chunks."""
    samples: dict[str, Array] = field(default_factory=dict)

    def add(self, part: ChunkSummary, means: int) -> None:
        """Merges a chunk that has the statistics of so many `means`."""
        new = [ChainStats.from_arrays(part, str(index)) for index in range(means)]
        self.means = [a.merge(b) for a, b in zip(self.means, new, strict=False)] or new
        rates = RunningStats.from_arrays(part, _RATES)
        self.rates = self.rates.merge(rates) if self.rates else rates
        self.counts.append(rates.count)
        self.stored += [part[_COLUMNS]] if _COLUMNS in part else []
        self.samples |= {k.removeprefix(_CACHED): part[k] for k in part if k.startswith(_CACHED)}


class ChainTask:
    """Few `samples` shorten the chains and their burn-in alike. Many add chains.

    Statistics read the draws more than once. The first chunks are stored for that, and later ones
    are drawn again from their streams.

    Args:
        settings: The method.
        run: The sizes and the random streams.
        compare: Adds the exact values to each estimate.
        unknown: The quantities that have no exact value.
    """

    def __init__(
        self,
        settings: MetropolisSettings,
        run: RunSettings,
        compare: Callable[[Estimate], Estimate],
        unknown: Collection[str],
    ) -> None:
        self._settings, self._run, self._compare, self._unknown = settings, run, compare, unknown
        self._faults, self._reference = settings.checks_of_means
        self._terms = list(settings.formulation.quantities.values())
        self._width = len(settings.recorded.integrand.quantities)
        self._length = length = max(min(settings.length, run.samples // _MIN_CHAINS), 1)
        self._burn_in = settings.burn_in * length // settings.length
        self._chains = run.samples // length
        self._per_chunk = max(min(_CHUNK_VALUES // (length * self._width), _CHUNK_CHAINS), 1)
        self._stored_chunks = MAX_STORED // (length * self._width * self._per_chunk)
        self._design = chains.ChainRun(
            length,
            self._burn_in,
            settings.starts_in_target,
            settings.sampler.remedy,
            settings.several,
        )

    @property
    def chunks(self) -> int:
        return -(-self._chains // self._per_chunk) if self._run.tolerance is None else 0

    def draw(self, chunk: int) -> ChunkSummary:
        return self._summary(chunk, min(self._per_chunk, self._chains - chunk * self._per_chunk))

    def _sample(self, chunk: int, count: int) -> tuple[Floats, Floats]:
        """The recorded values of `count` chains, as (values, steps, chains), and their moves."""
        settings, target = self._settings, self._settings.target
        streams = self._run.streams.child(chunk)
        values, moves, done = np.empty((self._width, self._length, count)), np.zeros(count), 0
        start = settings.starts(count, streams.child("start"))
        for states, moved in settings.sampler.run(start, self._length, streams):
            draws = target.draws(states.reshape(target.dimension, -1))
            rows = evaluated(settings.recorded, draws)[: len(values)]
            values[:, done : done + len(moved)] = rows.reshape(-1, *moved.shape)
            moves += moved[max(self._burn_in - done, 0) :].sum(axis=0)
            done += len(moved)
        return values, moves

    def _columns(self, values: Floats) -> Floats:
        """The statistics' columns after burn-in, with the shape (columns, chains, steps)."""
        return values[len(self._terms) :, self._burn_in :].swapaxes(1, 2).copy()

    def _summary(self, chunk: int, count: int) -> ChunkSummary:
        with np.errstate(all="ignore"):
            values, moves = self._sample(chunk, count)
            arrays = self._figure_arrays(values[0]) if not chunk else {}
            arrays |= RunningStats.of(moves / (self._length - self._burn_in)).to_arrays(_RATES)
            for index, kept in enumerate(values[: len(self._terms), self._burn_in :]):
                arrays |= ChainStats.of(kept).to_arrays(str(index))
        if self._width > len(self._terms) and chunk < self._stored_chunks:
            arrays[_COLUMNS] = self._columns(values)
        return arrays

    def _figure_arrays(self, values: Floats) -> dict[str, Array]:
        kept = values[self._burn_in :]
        arrays = {
            "path": values[:_SHOWN_STEPS, 0].copy(),
            "autocorrelation": chains.autocorrelation(kept[:, : 1 + 2**17 // len(kept)]),
        }
        arrays |= {"batches": chains.batch_errors(kept, 1)} if self._terms else {}
        return {_CACHED + name: array for name, array in arrays.items()}

    def finish(self, partials: Iterator[ChunkSummary]) -> Outcome:
        totals = _Totals()
        if (tolerance := self._run.tolerance) is None:
            for part in partials:
                totals.add(part, len(self._terms))
            found, statistics = self._estimates(totals)
        else:
            found, statistics = self._to_tolerance(totals, tolerance)
        quantities, times = zip(*(each.rows(self._design) for each in found), strict=True)
        others, samples = list(times), totals.samples
        if self._settings.sampler.rejects:
            assert totals.rates
            rate = chains.acceptance(totals.rates, quantities[0].evaluations)
            shared = (flag for time in times for flag in time.flags if flag != "few_hits")
            others.insert(0, rate.with_flags(shared))
        faults = self._faults or self._disagreement(quantities[: len(self._terms)])
        if self._terms:
            samples["batches"] = samples["batches"] / [[1], [totals.means[0].values.count ** 0.5]]
        if statistics:
            faults = faults or statistics.faults(self._settings, self._unknown)
            samples |= quantile_samples(statistics.linear) if self._run.keep else {}
        rows = [self._judged(row, faults) for row in quantities]
        return Outcome(
            [*rows, *(size_dependent(row.with_flags(faults)) for row in others)], samples
        )

    def _to_tolerance(
        self, totals: _Totals, tolerance: float
    ) -> tuple[list[ChainEstimate], ChainStatistics | None]:
        """Adds chunks that double the chains, as far as memory allows, until `tolerance` is met."""
        tested, growth = 0, _GROWTH if self._width > len(self._terms) else 1
        while True:
            done = sum(totals.counts)
            count = min(max(done, 2 * _MIN_CHAINS), self._per_chunk, self._chains - done)
            totals.add(self._summary(len(totals.counts), count), len(self._terms))
            if (last := done + count == self._chains) or done + count >= growth * tested:
                tested, (found, statistics) = done + count, self._estimates(totals)
                widest = max(stopping.cautious_half_width(each.mean) for each in found)
                if last or widest <= tolerance:
                    return found, statistics

    def _estimates(self, totals: _Totals) -> tuple[list[ChainEstimate], ChainStatistics | None]:
        """The estimates of the means, and then of any statistics."""

        def chunks() -> Iterator[Floats]:
            yield from totals.stored
            for chunk in range(len(totals.stored), len(totals.counts)):
                yield self._columns(self._sample(chunk, totals.counts[chunk])[0])

        formulation, own = self._settings.formulation, len(self._terms)
        with np.errstate(all="ignore"):
            if not formulation.statistics:
                return chains.estimates(totals.means, self._terms, self._design), None
            statistics = ChainStatistics(formulation, chunks, sum(totals.counts))
            terms = [*self._terms, *statistics.terms]
            found = chains.estimates([*totals.means, *statistics.stats], terms, self._design)
            return [*found[:own], *statistics.estimates(found[own:])], statistics

    def _disagreement(self, means: Sequence[Estimate]) -> dict[str, str]:
        """A flag and its note, if independent draws contradict a mean that would go unchecked."""
        for index, mean in enumerate(means):
            unchecked = mean.quantity in self._unknown
            if unchecked and (other := self._reference.contradicts(index, mean)):
                return disagreement(f"put `{mean.quantity}` near {other.estimate:.3g}")
        return {}

    def _judged(self, row: Estimate, faults: dict[str, str]) -> Estimate:
        row = replace(row.with_flags(faults), note=" ".join([*faults.values(), row.note]).strip())
        if tolerance := self._run.tolerance:
            row = stopping.with_verdict(row, tolerance, self._run.samples)
        return self._compare(row)
