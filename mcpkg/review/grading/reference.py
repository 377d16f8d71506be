"""Our own runs of an exercise, and from them the law of a correct student's answer."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from statistics import fmean

import numpy as np

from mcpkg.errors import ExerciseError
from mcpkg.estimation.diagnostics import MIN_HITS
from mcpkg.estimation.estimate import Estimate
from mcpkg.exercises.counts import DEFAULT_SAMPLES
from mcpkg.exercises.exercise import Exercise
from mcpkg.exercises.running import Run, run_method
from mcpkg.review.grading.laws import Binomial, Fixed, Law, Resampled
from mcpkg.review.grading.resampling import REPLICATES, Pool
from mcpkg.review.two_sample import units

_SEED = 2**80
_MOST_REPEATS = 8
_LARGEST_RUN = 16
"""As a multiple of the exercise's usual number of samples."""
_STUDENTS_REPLICATES = 10
_ADAPTIVE_LEEWAY = 9


class Reference:
    """Each run is made once, and only when an answer needs it."""

    def __init__(self, exercise: Exercise) -> None:
        self.exercise = exercise
        self.methods = exercise.problem.methods
        self._most = _LARGEST_RUN * (exercise.spec.samples or DEFAULT_SAMPLES)
        self._size = min(REPLICATES, self._most // 4)
        self._pools: dict[tuple[str, str], Pool] = {}
        self.rows = cache(self._first_run)
        self._run = cache(self._further_run)
        self.law = cache(self._law)

    def is_pitfall(self, method: str) -> bool:
        return bool(
            {"off_target", "bad_fit"}.intersection(self.exercise.spec.method(method).expect)
        )

    def _first_run(self, method: str) -> Mapping[str, Estimate]:
        outcome = run_method(self.exercise, method, Run(_SEED, self._size, self._size))
        for row in (row for row in outcome.estimates if units(row) and "hits" not in row.details):
            for name in outcome.comparable:
                # Whatever the kind, a cached array with this mean holds the units behind it.
                kept = outcome.samples[name].astype(float)
                if kept.size > MIN_HITS and math.isclose(
                    kept.mean(), row.estimate or 0.0, rel_tol=0, abs_tol=1e-6 * (row.std_error or 0)
                ):
                    self._pools[method, row.quantity] = Pool(kept)
        return {row.quantity: row for row in outcome.estimates}

    def _further_run(self, method: str, samples: int, repeat: int) -> Mapping[str, Estimate]:
        outcome = run_method(self.exercise, method, Run(_SEED + 1 + repeat, samples, 0))
        return {row.quantity: row for row in outcome.estimates}

    def _law(self, method: str, quantity: str, n: int) -> Law:
        row = self.rows(method)[quantity]
        if "off_target" in row.flags and not self.is_pitfall(method):
            cause = f"Our own run of `{method}` contradicts the exercise's exact value."
            raise ExerciseError(cause, "Correct the exercise file.")
        if row.estimate is None:
            cause = f"`{quantity}` is not an estimate that can be marked."
            raise ExerciseError(cause, "Ask for another quantity.")
        if "hits" in row.details:
            return self._binomial(method, row, n)
        if unit := units(row):
            return self._independent(method, row, max(n // unit, 1), unit)
        if "trials" in row.details and row.exact is not None and row.std_error:
            return _share(row, n)
        if row.std_error == 0 and not {"replicates", "strata"}.intersection(row.details):
            shorter = self._run(method, max(self._size // 8, 1), 0).get(quantity)
            if shorter and shorter.std_error == 0 and _equal(shorter, row):
                return _fixed(row)
        return self._at_size(method, row, n)

    def _centre(self, method: str, row: Estimate, n: int) -> tuple[float, float]:
        """The true value, and the standard error with which it is known."""
        if row.exact is not None and "off_target" not in row.flags:
            return row.exact, 0.0
        if not row.trusted and not self.is_pitfall(method):
            trusted = (m for m in self.siblings(row.quantity) if self.rows(m)[row.quantity].trusted)
            method = next(trusted, method)
        size = self._size * (8 if n <= self._size and row.trusted else 64)
        large = self._run(method, min(size, self._most), 0)[row.quantity]
        low, high = large.ci_low or 0.0, large.ci_high or 0.0
        if large.std_error is None:
            return (low + high) / 2, (high - low) / 2
        return large.estimate or 0.0, large.std_error or 1e-300

    def siblings(self, quantity: str, pitfalls: bool = False) -> list[str]:
        """The right methods that estimate a quantity, or the wrong ones."""
        chosen = (method for method in self.methods if self.is_pitfall(method) == pitfalls)
        return [method for method in chosen if quantity in self.rows(method)]

    def _binomial(self, method: str, row: Estimate, n: int) -> Law:
        centre, centre_error = self._centre(method, row, n)
        height = row.details["height"]
        variance = max(centre * (height - centre), 0.0)
        return Binomial(
            centre=centre,
            centre_error=centre_error,
            error=math.sqrt(variance / n),
            variance=variance,
            trials=n,
            height=height,
        )

    def _independent(self, method: str, row: Estimate, count: int, unit: int) -> Law:
        centre, centre_error = self._centre(method, row, count * unit)
        exact = None if self.is_pitfall(method) else row.exact_variance
        variance, seen = exact or row.variance or 0.0, row.evaluations / unit
        # The variance of a sample's variance, relative and per unit, is the kurtosis less 1.
        wobble = max(seen * _relative_error(row) ** 2, 0.5 if count > 200 else 2)
        law = Law(
            centre=centre,
            centre_error=centre_error,
            error=math.sqrt(variance / (count * unit)),
            skewness=row.details["skewness"] * math.sqrt(seen / count),
            variance=variance,
            variance_freedom=(2 * max(count - 1, 1) / wobble, 1e9 if exact else 2 * seen / wobble),
            unit=unit,
            sure=row.trusted,
        )
        if (pool := self._pools.get((method, row.quantity))) is None:
            return law
        sure = row.trusted or np.unique(pool.units).size > MIN_HITS
        return Resampled(**vars(replace(law, sure=sure)), pool=pool, count=count)

    def _repeats(self, method: str, quantity: str, n: int) -> list[Estimate]:
        repeats = range(min(max(self._size // n, 1), _MOST_REPEATS))
        runs = (self._run(method, n, repeat).get(quantity) for repeat in repeats)
        return [row for row in runs if row and row.estimate is not None]

    def _at_size(self, method: str, first: Estimate, n: int) -> Law:
        """For strata, replicates, pilots and all else whose behaviour changes with the size."""
        is_mean = "degrees_of_freedom" in first.details or bool(first.flags)
        size = min(n, self._most // 4)
        size = size - size % 10 ** max(len(str(size)) - 2, 0) if is_mean else size
        runs = self._repeats(method, first.quantity, size)
        if runs and all(row.std_error == 0 for row in runs) and (is_mean or size == n):
            return _fixed(runs[0])
        spread = [row for row in runs if row.std_error]
        sure = 2 * sum(row.trusted for row in spread) > len(runs) and (is_mean or size == n)
        if is_mean and not sure and (plain := self._plain(method, first.quantity, n)):
            return plain
        if not spread:
            cause = f"Runs of `{method}` with {n:,} samples give no error for `{first.quantity}`."
            raise ExerciseError(cause, "Mark this one by hand.")
        error = _typical_error(spread)
        centre, centre_error = fmean(r.estimate or 0.0 for r in spread), error / len(spread) ** 0.5
        if is_mean or first.exact is not None:
            centre, centre_error = self._centre(method, first, n)
        leeway = self._leeway(method, spread, size, n)
        freedom = sum(row.details.get("degrees_of_freedom", 100) for row in spread)
        wobble = max(*(_relative_error(row) ** 2 for row in spread), 2 * len(spread) / freedom)
        students = _STUDENTS_REPLICATES - 1 if "replicates" in first.details else math.inf
        return Law(
            centre=centre,
            centre_error=centre_error,
            error=error * math.sqrt(leeway * size / n),
            skewness=fmean(row.details.get("skewness", 0.0) for row in spread),
            freedom=freedom,
            variance=error**2 * size if is_mean else None,
            variance_freedom=(min(2 / wobble, students), 2 * len(spread) / wobble),
            leeway=leeway,
            unit=2 if "pair_variance" in first.details else 1,
            sure=sure,
        )

    def _plain(self, method: str, quantity: str, n: int) -> Law | None:
        """With too few draws to show its gain, a design is held to no more than plain draws are."""
        for other in [] if self.is_pitfall(method) else self.siblings(quantity):
            row = self.rows(other)[quantity]
            if units(row) == 1 or "hits" in row.details:
                law = self.law(other, quantity, n)
                skewness = row.details.get("skewness", 0.0) * math.sqrt(row.evaluations / n)
                error = law.error or 1e-300
                return Law(
                    centre=law.centre,
                    centre_error=law.centre_error,
                    error=error,
                    skewness=skewness,
                    sure=law.sure,
                )
        return None

    def _leeway(self, method: str, runs: Sequence[Estimate], size: int, n: int) -> float:
        """For the choices that a student makes otherwise: the pilot, the strata, the replicates."""
        row, leeway = runs[0], 1.0
        if pilot := row.details.get("pilot_evaluations"):
            leeway = 1 + 2 * pilot / row.evaluations + 10 / pilot
            leeway *= _ADAPTIVE_LEEWAY if "effective_size" in row.details else 1
        if {"replicates", "strata"}.intersection(row.details):
            quarter = max(size // 4, 1)
            if shorter := [r for r in self._repeats(method, row.quantity, quarter) if r.std_error]:
                gain = (_typical_error(shorter) / _typical_error(runs)) ** 2 * quarter / size
                leeway *= max(gain, 1.0) ** (1 + math.log(n / size, 4))
        return leeway


def _relative_error(row: Estimate) -> float:
    """Of its variance. Where the tail is too heavy to say, it is taken to be large."""
    return row.variance_se / row.variance if row.variance and row.variance_se else 0.5


def _typical_error(runs: Sequence[Estimate]) -> float:
    return math.hypot(*(row.std_error or 0.0 for row in runs)) / math.sqrt(len(runs))


def _equal(a: Estimate, b: Estimate) -> bool:
    return math.isclose(a.estimate or 0.0, b.estimate or 0.0, rel_tol=1e-9, abs_tol=1e-14)


def _fixed(row: Estimate) -> Law:
    known = "zero_variance" in row.flags and "off_target" not in row.flags and row.exact is not None
    return Fixed(centre=(row.exact if known else row.estimate) or 0.0)


def _share(row: Estimate, n: int) -> Law:
    """An acceptance rate, or a multiple of one. `n` may count draws or, at worst, proposals."""
    assert row.exact is not None
    assert row.std_error
    trials = row.details["trials"]
    rate = 1 / (1 + trials * (row.std_error / (row.estimate or 1.0)) ** 2)
    return Law(
        centre=row.exact,
        error=row.std_error * math.sqrt(trials / n),
        skewness=(1 - 2 * rate) / math.sqrt(n * rate * (1 - rate)),
    )
