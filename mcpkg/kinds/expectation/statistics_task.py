"""One method's run of the `statistics`, and what it caches for the figures."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mcpkg.arrays import BLOCK, Array, Floats
from mcpkg.estimation.designs.base import ChunkPlan, DesignOptions
from mcpkg.estimation.designs.random import Random
from mcpkg.estimation.estimates import compute_estimates
from mcpkg.estimation.estimator import Estimator, Simulation
from mcpkg.estimation.integrand import Coefficients
from mcpkg.estimation.rare.unseen import flag_unseen_regions
from mcpkg.estimation.statistics.delta_method import Linearisation, lone_quantile
from mcpkg.estimation.statistics.functionals import Functional, Statistic
from mcpkg.estimation.statistics.passes import Passes, log_weights, weighted_draws
from mcpkg.estimation.statistics.plug_in import Fit, plug_in
from mcpkg.estimation.statistics.rows import StatisticRows
from mcpkg.estimation.stopping import FIRST_ROUND, TOLERANCE_BUDGET, run_to_tolerance
from mcpkg.estimation.variables import Source
from mcpkg.exercises.exercise import ChunkSummary, Outcome
from mcpkg.kinds.expectation.estimators import build_estimator
from mcpkg.kinds.expectation.formulation import Formulation
from mcpkg.kinds.expectation.task import variable_samples
from mcpkg.results.result import RunSettings
from mcpkg.stats.diagnostics import MIN_HITS
from mcpkg.stats.estimate import Estimate

_MAX_ROUGH = 50_000  # A judgement: a pilot gains nothing from better rough estimates.
# An adaptive proposal steps out towards a far quantile, by a factor of 10⁴ or more in each round.
_MAX_ROUNDS = 4
_CURVE_POINTS = 200


def influence_estimator(
    formulation: Formulation, linear: Linearisation, checked: bool = True
) -> Estimator:
    """The method, with the influence functions for its quantities; see `build_estimator`."""
    statistics = linear.statistics
    owners: dict[str, Statistic | Functional] = {**statistics.rows, **statistics.functionals}
    terms = {n: (node, owners[n].formula, owners[n].where) for n, node in linear.columns.items()}
    return build_estimator(formulation.estimating(terms), checked)


class StatisticsTask:
    """Draws the columns that the statistics need, and makes their rows.

    Only the chunks that can be stored are offered to shards. `finish` draws any others itself.

    Args:
        formulation: The method's formulas.
        estimator: The method, with the statistics' columns for its quantities.
        run: The sizes and the random streams.
        compare: Adds the exact values to each estimate.
        extra_samples: Further arrays to cache.
    """

    def __init__(
        self,
        formulation: Formulation,
        estimator: Estimator,
        run: RunSettings,
        compare: Callable[[Estimate], Estimate] = lambda estimate: estimate,
        extra_samples: Mapping[str, Array] | None = None,
    ) -> None:
        assert formulation.statistics
        self._formulation, self._statistics = formulation, formulation.statistics
        self._estimator, self._run, self._compare = estimator, run, compare
        self._extra_samples = extra_samples or {}
        self._weighted = bool(estimator.integrand.weight)
        controls = estimator.integrand.controls
        fitted = any(c.coefficient is None or self._weighted for c in controls)
        self._tuned = fitted or estimator.adaptive or estimator.options.optimal
        """Whether a pilot must see the influence functions."""
        estimator.design.warm_up()

    def _linearised(self, fits: Mapping[str, Fit]) -> Linearisation:
        return Linearisation(self._statistics, fits, self._weighted, self._estimator.proposed)

    def _rough_fits(self, source: Source, size: int, number: int) -> dict[str, Fit]:
        """Estimates from a few independent draws, around which a pilot can linearise."""
        integrand, proposed = self._estimator.integrand, self._estimator.proposed
        draw = source.sampler(self._run.streams.child("rough", number))
        block = min(max(256 * BLOCK // (integrand.width + source.dimension + 1), 64), BLOCK)
        rows = np.zeros((integrand.rows, size))
        for start in range(0, size, block):
            integrand.evaluate(draw(min(block, size - start)), rows[:, start : start + block])
        top = log_weights(rows, integrand, proposed).max(initial=-1e300) if self._weighted else 0
        draws = [weighted_draws(rows, integrand, proposed, 1 / size, top)] if size else []
        return plug_in(self._statistics, lambda: draws, self._weighted, independent=False)

    @cached_property
    def _simulation(self) -> Simulation:
        run, estimator = self._run, self._estimator
        budget, spent = max(run.samples, estimator.design.cost), 0
        first_round = None if run.tolerance is None else FIRST_ROUND
        budget = min(budget, TOLERANCE_BUDGET) if first_round else budget
        if not self._tuned:
            return Simulation(estimator, budget, run.streams, first_round)
        size = min(
            budget // (20 if estimator.adaptive else 10), 20 * math.isqrt(budget), _MAX_ROUGH
        )
        source = estimator.source
        for number in range(1, _MAX_ROUNDS + 1):
            with np.errstate(all="ignore"):
                fits, spent = self._rough_fits(source, size, number), spent + size
                tuning = influence_estimator(
                    self._formulation, self._linearised(fits), estimator.adaptive
                )
            reached = all(fit.hits >= MIN_HITS for fit in fits.values())
            if reached or not estimator.adaptive or number == _MAX_ROUNDS or size < 2 * MIN_HITS:
                break
            plain = replace(tuning, design=Random, options=DesignOptions())
            step = Simulation(plain, budget // 6, run.streams.child("towards", number))
            source, spent = step.source, spent + step.pilot_evaluations
        simulation = Simulation(tuning, budget - spent, run.streams, first_round)
        simulation.pilot_evaluations += spent
        return simulation.sharing_draws(estimator, simulation.coefficients)

    @cached_property
    def _plans(self) -> Sequence[ChunkPlan]:
        return self._simulation.plans(self._run.samples)

    @cached_property
    def chunks(self) -> int:
        return Passes(self._simulation).room_for(self._plans) if self._run.tolerance is None else 0

    def draw(self, chunk: int) -> ChunkSummary:
        return self._draw(self._plans[chunk])

    def _draw(self, plan: ChunkPlan) -> ChunkSummary:
        keep = self._run.keep * (plan.number == 0)
        rows, draws = self._simulation.evaluate(plan, keep)
        kept = variable_samples(draws) if keep else {}
        return {"rows": Passes(self._simulation).trimmed(rows), **kept}

    def finish(self, partials: Iterator[ChunkSummary]) -> Outcome:
        simulation, run = self._simulation, self._run
        passes, samples = Passes(simulation), dict(self._extra_samples)

        def add(
            plans: Sequence[ChunkPlan], parts: Iterable[ChunkSummary] | None = None
        ) -> list[Estimate]:
            if parts is None:
                parts = (self._draw(plans[i]) for i in range(passes.room_for(plans)))
            stored = []
            for part in parts:
                stored.append(part["rows"])
                samples.update({k: part[k] for k in part if k not in ("rows", "(seconds)")})
            passes.add(plans, stored)
            with np.errstate(all="ignore"):
                return self._estimates(passes, samples)

        if run.tolerance is None:
            estimates = add(self._plans, partials)
        else:
            ceiling = max(run.samples, simulation.design.cost)
            estimates = run_to_tolerance(run.tolerance, ceiling, simulation, add)
        return Outcome([self._compare(estimate) for estimate in estimates], samples)

    def _estimates(self, passes: Passes, samples: dict[str, Array]) -> list[Estimate]:
        """The rows from all the `passes`' chunks. Arrays to cache are added to `samples`."""
        simulation, statistics, design = self._simulation, self._statistics, self._simulation.design
        plain = not (self._weighted or self._estimator.proposed)
        independent = plain and design.independent_units and not design.paired
        linear = self._linearised(plug_in(statistics, passes.draws, self._weighted, independent))
        estimator = influence_estimator(self._formulation, linear)
        final = simulation.sharing_draws(estimator, self._coefficients(linear, estimator))
        totals, covariances, kept = passes.influences(linear, final, self._run.keep)
        means = compute_estimates(final, totals, design.bias(passes.plans))
        at_risk = [mean for mean in means if self._may_hide_a_region(linear, mean.quantity)]
        means += flag_unseen_regions(final, totals, at_risk) if at_risk else []
        controlled = bool(final.coefficients.betas.any())
        rows = StatisticRows(linear, {m.quantity: m for m in means}, covariances, controlled)
        if self._run.keep:
            samples |= _influence_samples(linear, dict(zip(linear.columns, kept, strict=True)))
            samples |= quantile_samples(linear)
        return [rows.row(statistic) for statistic in statistics.rows.values()]

    def _may_hide_a_region(self, linear: Linearisation, column: str) -> bool:
        """Whether a rare region could move a statistic. None moves a quantile, however costly."""
        parts = [self._statistics.functionals[name] for name in linear.sensitivity.get(column, ())]
        inputs = self._statistics.on_columns(
            [n for p in parts if p.kind != "quantile" for n in p.arguments]
        )
        used = {name for node in inputs for name in node.inputs}
        if used and self._formulation.process:
            return True
        return any(
            node.piecewise for name, (node, _) in self._statistics.columns.items() if name in used
        )

    def _coefficients(self, linear: Linearisation, estimator: Estimator) -> Coefficients:
        integrand = estimator.integrand
        found = Coefficients.untuned(integrand, estimator.proposed)
        if self._tuned:
            pilot = self._simulation.coefficients
            found = replace(found, betas=pilot.betas.copy(), exponent=pilot.exponent)
        # A stated coefficient is in a quantile's units, but its column is a probability.
        stated = [i for i, c in enumerate(integrand.controls) if c.coefficient is not None]
        for row, name in enumerate(linear.columns):
            if (scale := linear.scale.get(name)) is not None:
                found.betas[row, stated] *= 1 / scale if scale else 0.0
        return found


def _influence_samples(linear: Linearisation, kept: Mapping[str, Floats]) -> dict[str, Array]:
    """What each of the `kept` draws contributes to the statistics that are not quantiles."""
    samples: dict[str, Array] = {}
    for name, statistic in linear.statistics.rows.items():
        if not (lone_quantile(statistic) or linear.weighted):
            centre = linear.value[name] - linear.mean_of(linear.sensitivity[name])
            samples |= {f"influence/{name}": kept[name] + centre} if math.isfinite(centre) else {}
    return samples


def quantile_samples(linear: Linearisation) -> dict[str, Array]:
    """For the figure of each quantile: values, and the probability beyond each."""
    samples: dict[str, Array] = {}
    for name, statistic in linear.statistics.rows.items():
        if (one := lone_quantile(statistic)) and (found := linear.fits[one.name].quantile):
            sketch = found.sketch
            ranks = np.geomspace(1, sketch.count[-1], _CURVE_POINTS) * (1 - 1e-12)
            at = np.union1d(sketch.count.searchsorted(ranks), [found.index])
            values = sketch.points[at] * (-1 if one.upper else 1)
            samples[f"distribution/{name}"] = np.stack([values, sketch.mass[at] / found.total])
    return samples
