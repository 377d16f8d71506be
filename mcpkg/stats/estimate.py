"""What every kind of exercise reports about one quantity, and what each of its flags means."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

CONFIDENCE = 0.95
# The level of the tests that raise flags: a tenth of the promised 1 false alarm in 10,000 rows,
# because p-values so far out in a tail are only approximate.
ALARM_LEVEL = 1e-5
UNTRUSTWORTHY = frozenset({"heavy_tail", "few_hits", "low_ess"})
MEANINGS = {
    "off_target": (
        "The estimate is further from the exact value than chance explains. "
        "Check the method's formula, and the exact value."
    ),
    "bad_fit": (
        "The draws do not follow the distribution that they should. "
        "Check the algorithm's formula and its parameters."
    ),
    "zero_variance": (
        "Every independent unit gave the same number, up to rounding, so there is no sampling "
        "error and no variance ratio. An exactly optimal proposal or control does this."
    ),
    "heavy_tail": (
        "A few huge contributions dominate, as if the variance were infinite: do not trust the "
        "interval. Try a proposal with heavier tails, or one that puts more draws where they arise."
    ),
    "few_hits": (
        "Too few draws carry the estimate: do not trust the interval. "
        "Try more samples, or a proposal that aims at the event, such as `proposal: adaptive`."
    ),
    "low_ess": (
        "The draws are worth only a few independent ones: do not trust the interval. "
        "For uneven weights, try a proposal closer to the target, such as `proposal: adaptive`. "
        "For a chain, try more samples or another step."
    ),
}


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """An estimate and its error bar. Variances are per evaluation; what does not apply is None."""

    quantity: str
    evaluations: int
    estimate: float | None = None
    std_error: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    exact: float | None = None
    variance: float | None = None
    variance_se: float | None = None
    exact_variance: float | None = None
    variance_ratio: float | None = None
    """The first method's variance over this one's. It is filled in when rows are made."""
    p_value: float | None = None
    flags: tuple[str, ...] = ()
    note: str = ""
    """A sentence for the reader, where the run did not go as asked."""
    details: Mapping[str, float] = field(default_factory=dict)
    """Further finite numbers, such as `degrees_of_freedom`; docs/results.md lists them."""

    def with_flags(self, flags: Iterable[str]) -> Self:
        """A copy that has these `flags` too, after its own."""
        return replace(self, flags=tuple(dict.fromkeys([*self.flags, *flags])))

    @property
    def trusted(self) -> bool:
        return not UNTRUSTWORTHY.intersection(self.flags)


def unexpected_flags(
    estimates: Iterable[Estimate], expect: Iterable[str]
) -> tuple[list[str], list[str]]:
    """The flags that were raised but not expected, and those that were expected but not raised.

    Args:
        estimates: One method's rows, for one seed.
        expect: The flags that the method lists under `expect`.
    """
    raised, expected = {flag for estimate in estimates for flag in estimate.flags}, set(expect)
    # A method that is meant to be untrustworthy may show it by any of the three flags.
    excused = expected | (UNTRUSTWORTHY if expected & UNTRUSTWORTHY else set())
    unexpected = [flag for flag in MEANINGS if flag in raised - excused]
    return unexpected, [flag for flag in MEANINGS if flag in expected - raised]
