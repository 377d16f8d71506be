"""The standard error of a mean over Markov chains; see Geyer (1992).

Successive values are correlated, so the mean of n has the variance τσ²/n, where the autocorrelation
time is τ = 1 + 2 Σ ρ(lag). They are worth n/τ independent draws, and the naive σ/√n is too small by
the factor √τ. Batch means mend that: batches much longer than τ are nearly independent. Here the
batches are whole chains, which are exactly independent, however slowly they mix.

More chains do nothing against the bias of a bad start. Only burn-in does, so unless the chains
start in their target, the estimate is flagged if burn-in was short beside τ or the chains still
drift. Drift is the mean of the last half less that of the first quarter, after Geweke (1992).
Values have shape (steps, chains).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcpkg.arrays import Array, Floats
from mcpkg.estimation.integrand import Term
from mcpkg.kinds.studies.errors import from_variance
from mcpkg.stats.estimate import Estimate
from mcpkg.stats.inference import SampleProperties, estimate_mean, two_sided_p_value
from mcpkg.stats.running_stats import RunningStats

ACCEPTANCE, TIME = "acceptance", "autocorrelation_time"
MAX_LAG = 1000  # Of the figure only.
_DRIFT_LEVEL = 1e-3  # The false-alarm rate that is accepted for the test of drift.
_BURN_IN_TAUS = 3  # A heuristic: so many times τ shrink the start's bias by exp(-6), or 1/400.
_DEPENDENT = SampleProperties(independent=False)


@dataclass(frozen=True)
class ChainStats:
    """The running statistics of one quantity after burn-in."""

    chains: RunningStats
    """Of each chain's mean, and of its drift."""
    values: RunningStats
    """Of all the values, as if they were independent."""

    @classmethod
    def of(cls, values: Floats) -> "ChainStats":
        part = max(len(values) // 4, 1)
        drift = values[-2 * part :].mean(axis=0) - values[:part].mean(axis=0)
        each = np.stack([values.mean(axis=0), drift])
        return cls(RunningStats.of(each), RunningStats.of(values.ravel()))

    def merge(self, other: "ChainStats") -> "ChainStats":
        return ChainStats(self.chains.merge(other.chains), self.values.merge(other.values))

    def to_arrays(self, name: str) -> dict[str, Array]:
        return self.chains.to_arrays(f"chains{name}:") | self.values.to_arrays(f"values{name}:")

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array], name: str) -> "ChainStats":
        parts = (f"chains{name}:", f"values{name}:")
        return cls(*(RunningStats.from_arrays(arrays, prefix) for prefix in parts))


@dataclass(frozen=True)
class ChainRun:
    """What the rows need to know about the way that the chains were run."""

    length: int
    """The steps in each chain, with burn-in."""
    burn_in: int
    starts_in_target: bool
    """If so, no burn-in is too short."""
    remedy: str
    """How to make the chains mix faster."""
    several: bool
    """Whether the exercise has several quantities, so that each τ must name its own."""


@dataclass(frozen=True)
class ChainEstimate:
    """An estimate from chains, with its autocorrelation time."""

    mean: Estimate
    time: Estimate
    error_ratio: float | None
    """The standard error divided by the naive one, which is √τ."""
    warning: str
    """Why the burn-in cannot be trusted, if it cannot."""

    def rows(self, run: ChainRun) -> tuple[Estimate, Estimate]:
        """The row for the quantity, with its notes, and the row for its τ."""
        row, notes = self.mean, [self.mean.note]
        if (ratio := self.error_ratio) and row.std_error:
            naive = row.details.get("naive_std_error") or row.std_error / ratio
            notes.append(f"The true error is {ratio:,.1f} times the naive one, {naive:.2g}.")
        if self.warning:
            notes += self.warning, f"Raise `burn_in`, `length` or `samples`, or {run.remedy}."
        time = replace(self.time, quantity=time_row(row.quantity, run.several))
        return replace(row, note=" ".join(notes).strip()), time


def time_row(quantity: str, several: bool) -> str:
    """The name of the row for the τ of a `quantity`, which may be one of `several`."""
    return f"{TIME} of {quantity}" if several else TIME


def estimates(
    stats: Sequence[ChainStats], terms: Sequence[Term], run: ChainRun
) -> list[ChainEstimate]:
    """The mean of each of the `terms`, from its `stats`."""
    found = [_estimate(*each, run) for each in zip(stats, terms, strict=True)]
    # Chains that are slow for one quantity have not forgotten their start for the others either.
    shared = next((each.warning for each in found if each.warning and each.time.estimate), "")
    for index, (each, term) in enumerate(zip(found, terms, strict=True)):
        if warning := each.warning or shared * (not term.properties.constant):
            mean, time = (row.with_flags(["low_ess"]) for row in (each.mean, each.time))
            found[index] = ChainEstimate(mean, time, each.error_ratio, warning)
    return found


def acceptance(rates: RunningStats, evaluations: int) -> Estimate:
    """The row for the acceptance rate, from the statistics of each chain's rate."""
    rate = estimate_mean(rates, ACCEPTANCE, evaluations, _DEPENDENT)
    return replace(rate, variance=None, variance_se=None)


def _estimate(stats: ChainStats, term: Term, run: ChainRun) -> ChainEstimate:
    chains, values = stats.chains, stats.values
    evaluations = chains.count * run.length
    traits = replace(_DEPENDENT, constant=term.properties.constant)
    mean = estimate_mean(chains.column(0), term.name, evaluations, traits)
    naive = estimate_mean(values, term.name, values.count, traits)
    tau, ratio = Estimate(quantity=TIME, evaluations=evaluations), None
    if mean.std_error and naive.std_error:
        tau = from_variance(TIME, mean, 1 / evaluations / naive.std_error**2)
        ratio = mean.std_error / naive.std_error
        details = {"naive_std_error": naive.std_error, "effective_size": values.count / ratio**2}
        mean = replace(mean, details={**mean.details, **details})
    mean = replace(mean, details={**mean.details, "chains": chains.count, "burn_in": run.burn_in})
    unbiased = run.starts_in_target or term.properties.constant
    warning = "" if unbiased else _burn_in_warning(chains, tau, run.burn_in)
    heavy = [flag for flag in naive.flags if flag == "heavy_tail"]
    return ChainEstimate(mean.with_flags(heavy), tau.with_flags(heavy), ratio, warning)


def _burn_in_warning(chains: RunningStats, tau: Estimate, burn_in: int) -> str:
    drift = estimate_mean(chains.column(1), "drift", chains.count, _DEPENDENT)
    if two_sided_p_value(drift, 0.0) < _DRIFT_LEVEL:
        return "The chains were still drifting after burn-in."
    # The bias fades like exp(-2 burn_in / τ), and must beat an error that more chains shrink.
    taus_needed = _BURN_IN_TAUS + math.log(chains.count) / 4
    if tau.estimate is None or burn_in < tau.estimate * taus_needed:
        return f"A burn-in of {burn_in:,} steps is too short for the chains to forget their start."
    return ""


def autocorrelation(values: Floats) -> Floats:
    """The autocorrelation of `values` from lag 0, about their grand mean; empty if constant."""
    steps = len(values)
    deviations = values - values.mean()
    if not (unit := np.abs(deviations).max()):
        return np.empty(0)
    padded = 1 << (2 * steps - 1).bit_length()
    power = np.square(np.abs(np.fft.rfft(deviations.T / unit, padded))).sum(axis=0)
    lags = np.arange(min(steps // 2, MAX_LAG) + 1)
    covariance = np.fft.irfft(power)[lags] / (steps - lags)
    return np.asarray(covariance / covariance[0])


def batch_errors(values: Floats, total: int) -> Floats:
    """Batch lengths, and the batch-means standard error of `total` values for each; (2, m)."""
    points, length, batches = [], 1, values
    with np.errstate(all="ignore"):
        while batches.size > 1:
            points.append((length, batches.std(ddof=1) * math.sqrt(length / total)))
            pairs = len(batches) // 2
            batches = (batches[: 2 * pairs : 2] + batches[1 : 2 * pairs : 2]) / 2
            length *= 2
    return np.array(points).reshape(-1, 2).T
