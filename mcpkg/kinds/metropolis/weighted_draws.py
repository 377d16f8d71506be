"""A short run of importance sampling, the same for every seed, which checks a chain from outside.

Chains that all start in one part of the target, and cannot leave it, agree with one another and
are all wrong. Independent draws have no start, so they show it wherever their weights are usable.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mcpkg.arrays import Floats
from mcpkg.estimation.integrand import Integrand
from mcpkg.estimation.variables import Variables
from mcpkg.kinds.metropolis.target import TargetDensity
from mcpkg.rng.streams import Streams
from mcpkg.stats.estimate import Estimate
from mcpkg.stats.inference import SampleProperties, estimate_mean
from mcpkg.stats.running_stats import RunningStats

DRAWS = 20_000  # Enough for the tail diagnostics to fit a shape, in a few milliseconds.
_PARTS = 10  # The formulas may be wide.
# Judgements that make a false alarm negligible: the draws that the weights must be worth, and the
# distance between the two estimates, in 95% half-widths. That is about six standard errors.
_MIN_EFFECTIVE_SIZE, _ALARM_WIDTHS = 200, 3


@dataclass(frozen=True)
class WeightedDraws:
    effective_size: float
    estimates: list[Estimate]
    """Of each quantity; none if no draw had any weight."""

    @classmethod
    def of(cls, target: TargetDensity, integrand: Integrand) -> "WeightedDraws":
        """Draws the `target`'s variables, from their proposals if they have any."""
        propose = Variables(list(target.variables.values())).sampler(Streams(0))
        rows, logs = [], []
        for _ in range(_PARTS):
            draws = propose(DRAWS // _PARTS)
            rows.append(integrand.explore(draws)[: len(integrand.quantities)])
            logs.append(target.log_weights(draws))
        log_weights = np.concatenate(logs)
        if not np.isfinite(top := log_weights.max()):
            return cls(0.0, [])
        weights = np.exp(log_weights - top)
        size = float(weights.sum() ** 2 / np.square(weights).sum())
        return cls(size, [_ratio(weights / weights.mean(), values) for values in np.hstack(rows)])

    def contradicts(self, index: int, mean: Estimate) -> Estimate | None:
        """Its own estimate of the quantity `index`, if that is too far from a chain's `mean`."""
        if self.effective_size < _MIN_EFFECTIVE_SIZE or not mean.trusted:
            return None
        own = self.estimates[index]
        if not (own.trusted and own.std_error) or own.estimate is None or mean.estimate is None:
            return None
        allowed = _ALARM_WIDTHS * math.hypot(_half_width(own), _half_width(mean))
        return own if abs(own.estimate - mean.estimate) > allowed else None


def disagreement(finding: str) -> dict[str, str]:
    """The flag and the note for chains that the draws contradict. The `finding` says how."""
    return {
        "low_ess": f"Independent weighted draws {finding}, so the chains may be unable to reach a "
        "part of the target. Try another `start`."
    }


def _ratio(weights: Floats, values: Floats) -> Estimate:
    """The weighted mean, whose error is to first order that of the mean of w (value - mean)."""
    mean = float((weights * values).mean())
    stats = RunningStats.of(weights * (values - mean))
    return replace(estimate_mean(stats, "", DRAWS, SampleProperties()), estimate=mean)


def _half_width(row: Estimate) -> float:
    return math.inf if row.ci_low is None or row.ci_high is None else (row.ci_high - row.ci_low) / 2
