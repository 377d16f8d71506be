"""Fixed-width intervals (Chow and Robbins 1965): draw until the interval is narrow enough.

Stopping at the first narrow interval would favour samples whose variance happens to be low. So the
first round is large, rounds grow geometrically, the half-width must pass with the error of its own
estimate added, and a flagged interval, such as that of a run of zeros, never stops a run. An error
that comes from only a few replicates is too noisy even for that, so its interval is widened.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mcpkg.estimation.designs.base import ChunkPlan
from mcpkg.estimation.estimator import Simulation
from mcpkg.stats.estimate import Estimate

FIRST_ROUND = 4096  # A judgement: enough for the diagnostics to work, and still quick.
# Under a tolerance the size of the run is unknown, so pilots are sized for a run of this size.
TOLERANCE_BUDGET = 100_000
# From a simulation with normal replicates. Once stopped, intervals from 5 to 12 of them miss in 6%
# to 9% of runs, and in 4% to 6% when widened. Those from fewer miss in up to 15% even then.
_FEW_REPLICATES, _MIN_REPLICATES = 16, 5


def half_width(estimate: Estimate) -> float:
    """The longer side of the interval of `estimate`; infinite if it is absent or not trusted."""
    value, low, high = estimate.estimate, estimate.ci_low, estimate.ci_high
    if not estimate.trusted or value is None or low is None or high is None:
        return math.inf
    return max(high - value, value - low)


def cautious_half_width(estimate: Estimate) -> float:
    """The half-width if the variance of `estimate` were one standard error larger."""
    if not estimate.variance or "trials" in estimate.details:  # A binomial interval is exact.
        return half_width(estimate)
    margin = 1.0 if estimate.variance_se is None else estimate.variance_se / estimate.variance
    return half_width(estimate) * math.sqrt(1 + margin)


def run_to_tolerance(
    tolerance: float,
    ceiling: int,
    simulation: Simulation,
    add: Callable[[Sequence[ChunkPlan]], list[Estimate]],
) -> list[Estimate]:
    """Draws rounds until every quantity meets the tolerance, and returns the last estimates.

    Args:
        tolerance: The half-width that is wanted.
        ceiling: The most evaluations, pilots included.
        simulation: The method, with its pilots done.
        add: Draws further chunks, and returns the estimates from all chunks so far.
    """
    design = simulation.design
    room = ceiling - simulation.pilot_evaluations
    counts = design.allocate(min(room, max(FIRST_ROUND, 8 * design.strata * design.replicates)))
    done, number = np.zeros_like(counts), 0
    while True:
        plans = design.split(counts, done, number)
        estimates = add(plans)
        done, number = done + counts, number + len(plans)
        excess = max(map(cautious_half_width, estimates)) / tolerance
        if excess > 1:
            counts = design.grow(done, excess, room - int(done.sum()) * design.cost)
            done = np.pad(done, (0, len(counts) - len(done)))
        if excess <= 1 or not counts.any():
            judged = [with_verdict(estimate, tolerance, ceiling) for estimate in estimates]
            return [_allowing_for_stopping(one) for one in judged] if excess <= 1 else judged


def stopped_on_few_replicates(estimate: Estimate) -> bool:
    """Whether `estimate` is from a run to a tolerance, and its error rests on few replicates."""
    few = estimate.details.get("replicates", math.inf) < _FEW_REPLICATES
    return few and "tolerance_reached" in estimate.details and bool(estimate.variance)


def _allowing_for_stopping(estimate: Estimate) -> Estimate:
    """With few replicates, the cautious interval that let the run stop; with too few, a flag."""
    value, low, high = estimate.estimate, estimate.ci_low, estimate.ci_high
    if not stopped_on_few_replicates(estimate) or value is None or low is None or high is None:
        return estimate
    if estimate.details["replicates"] >= _MIN_REPLICATES:
        factor = cautious_half_width(estimate) / half_width(estimate)
        low, high = (value + factor * (end - value) for end in (low, high))
        return replace(estimate, ci_low=low, ci_high=high)
    note = f"Fewer than {_MIN_REPLICATES} `replicates` cannot show when a tolerance is reached."
    return replace(
        estimate.with_flags(["few_hits"]),
        note=f"{note} {estimate.note}".strip(),
        details={**estimate.details, "tolerance_reached": 0.0},
    )


def with_verdict(estimate: Estimate, tolerance: float, ceiling: int) -> Estimate:
    """Records in `estimate` whether it met the `tolerance` within the `ceiling` of samples."""
    reached = half_width(estimate) <= tolerance
    note = f"The tolerance {tolerance:g} was not reached within the ceiling of {ceiling:,} samples."
    return replace(
        estimate,
        note=estimate.note if reached else f"{note} {estimate.note}".strip(),
        details={**estimate.details, "tolerance_reached": float(reached)},
    )
