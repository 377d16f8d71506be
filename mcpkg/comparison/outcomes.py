"""The outcome of one handed-in result, from the new run of its own record."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

from mcpkg.comparison.comparison import ComparedRow, compare
from mcpkg.comparison.differences import (
    ROUNDING,
    Difference,
    first_difference,
    only_rows,
    row_name,
)
from mcpkg.comparison.version_changes import (
    MethodSpec,
    VersionChange,
    describe,
    known_changes,
    other_versions,
    same_code,
    untried_versions,
)
from mcpkg.estimation.stopping import stopped_on_few_replicates
from mcpkg.results.result import Result
from mcpkg.results.row import Row
from mcpkg.results.store import SAMPLES_FILE

Reproducibility = Literal[
    "reproduced", "reproduced up to rounding", "consistent", "not checked", "not reproduced"
]
OUTCOMES: tuple[Reproducibility, ...] = get_args(Reproducibility)
"""From the best to the worst."""
DOUBT_LEVEL = 1e-4
"""The chance that honest draws from another version are `not checked` instead of `consistent`."""
ACCUSATION_LEVEL = 1e-9
"""The same for `not reproduced`."""
_WIDEST_ERROR = 10
"""A result may claim this many times the new run's standard error. A judgement: without a limit,
any estimate would be within chance."""
_LIBRARY_SAMPLERS = r"(negative_)?bin|po\b|pois|gamma|beta|student|t\(|chi|scipy\.|def "
"""Mentions of samplers that reject draws. A change to one may first show after the cached draws."""


@dataclass(frozen=True)
class Judgement:
    outcome: Reproducibility
    reason: str = ""
    """The first difference, or why there was no run."""


def worst(*judgements: Judgement) -> Judgement:
    """The first with the worst outcome."""
    return max(judgements, key=lambda judgement: OUTCOMES.index(judgement.outcome))


def judge(stored: Result, fresh: Result, corrected: bool = False) -> Judgement:
    """Holds a `stored` result against a `fresh` run of its record.

    A known change between the versions excuses only the methods that it affects, and only from
    being equal: their numbers must still be within chance.

    Args:
        stored: The handed-in result.
        fresh: The new run.
        corrected: Whether that run uses any of `corrected_families`.
    """
    difference = first_difference(stored, fresh)
    if difference is None:
        return Judgement("reproduced")
    if difference.rounding:
        return Judgement("reproduced up to rounding", _sentence(difference))
    methods = list(dict.fromkeys(row.method for row in (*fresh.rows, *stored.rows)))
    excuses = {
        method: _excuses(_of_method(stored, method), _of_method(fresh, method), corrected)
        for method in {row.method for row in fresh.rows}
    }
    # Variance ratios are against the first method, and move with it.
    ignored = ["variance_ratio"] if excuses.get(methods[0]) else []
    judgements = []
    for method in methods:
        own, new = (_of_method(side, method) for side in (stored, fresh))
        found = _beyond_rounding(own, new, ignored)
        if found:
            excused = excuses.get(method)
            judgements.append(
                _by_chance(own, new, excused) if excused else _unexcused(own, new, method, found)
            )
    if ignored and (wrong := _wrong_ratio(stored.rows)):
        judgements.append(Judgement("not reproduced", wrong))
    if ignored and not judgements:  # Only ratios differ, and each fits its own variances.
        return Judgement("reproduced up to rounding", _sentence(difference))
    return worst(*judgements) if judgements else _unexcused(stored, fresh, "", difference)


def _beyond_rounding(stored: Result, fresh: Result, ignored: Iterable[str]) -> Difference | None:
    """The first such difference outside the `ignored` columns."""
    skipping = replace(stored, absent_columns=stored.absent_columns.union(ignored))
    found = first_difference(skipping, fresh)
    return found if found and not found.rounding else None


def _excuses(stored: Result, fresh: Result, corrected: bool) -> list[VersionChange]:
    """The known changes that can explain a difference between two runs of one method."""
    method = MethodSpec(
        fresh.record,
        fresh.rows[0].method,
        corrected,
        constant=any("zero_variance" in row.flags for row in fresh.rows),
        few_replicates=any(map(stopped_on_few_replicates, fresh.rows)),
        only_exact_variance=bool(_beyond_rounding(stored, fresh, ()))
        and not _beyond_rounding(stored, fresh, ["exact_variance"]),
    )
    return known_changes(method, stored.versions, fresh.versions)


def _of_method(result: Result, method: str) -> Result:
    return only_rows(result, lambda row: row.method == method)


def _sentence(difference: Difference) -> str:
    return f"{difference.what} is {difference.a}, but a new run gives {difference.b}."


def _unexcused(stored: Result, fresh: Result, method: str, found: Difference) -> Judgement:
    """A version newer than any that was tried may draw differently, so it accuses no one."""
    if untried := dict(untried_versions(stored.versions)):
        drawn = first_difference(replace(stored, rows=[]), replace(fresh, rows=[]))
        same_draws = stored.samples and (drawn is None or drawn.rounding)
        rejects = MethodSpec(fresh.record, method).mentions(_LIBRARY_SAMPLERS)
        if "mcpkg" in untried or not same_draws or rejects:
            cause = next(iter(untried.values()))
            remedy = "Verify it with the recorded version."
            return Judgement("not checked", f"{_sentence(found)[:-1]}, and {cause}. {remedy}")
    other = other_versions(stored.versions)
    known = f" It records another version ({other}), but none known to change these numbers."
    return Judgement("not reproduced", _sentence(found) + known * bool(other))


def _by_chance(stored: Result, fresh: Result, excuses: Sequence[VersionChange]) -> Judgement:
    """Tests one method whose draws cannot be repeated here."""
    cause = describe(excuses[0], stored.versions)
    new = {row_name(row): row for row in fresh.rows}
    doubts = [doubt for row in stored.rows for doubt in _doubts(row, new.get(row_name(row)))]
    # Flags and details are the student's to edit, so they must not switch a test off or blunt it.
    rows_as_tested = [replace(row, details=_details(row, new)) for row in stored.rows]
    stored = replace(stored, rows=rows_as_tested)
    unflagged = [
        replace(side, rows=[replace(row, flags=_trusted_flags(row)) for row in side.rows])
        for side in (stored, fresh)
    ]
    rows = compare(unflagged[:1], unflagged[1:], DOUBT_LEVEL).rows
    failed = [row for row in rows if row.status == "different"]
    untested = [r for r in rows if r.compared == "estimate" and r.p_value is None and r.a != r.b]
    if failed and all(change.same_distribution for change in excuses):
        for row in compare([stored], [fresh], ACCUSATION_LEVEL).rows:
            if row.status == "different" and row.p_value is not None:
                reason = f"Although {cause}, chance does not explain this: {_gap(row)}."
                return Judgement("not reproduced", reason)
    doubts += [f"{_gap(row)}, which chance hardly explains" for row in failed]
    doubts += [f"{_gap(row)}, and they cannot be tested: {row.note}" for row in untested]
    if doubts:
        remedy = "Verify it with the recorded version."
        return Judgement("not checked", f"{cause}; {doubts[0]}. {remedy}")
    return Judgement("consistent", f"{cause}. The numbers are within chance of a new run.")


def _details(row: Row, new: Mapping[str, Row]) -> dict[str, float]:
    """The new run's, apart from the number of trials behind a stored proportion."""
    details = dict(new.get(row_name(row), row).details)
    return details | {k: v for k, v in row.details.items() if k == "trials" and k in details}


def _trusted_flags(row: Row) -> tuple[str, ...]:
    return tuple(flag for flag in row.flags if replace(row, flags=(flag,)).trusted)


def _gap(row: ComparedRow) -> str:
    name = f"`{row.method}/{row.quantity}`"
    if row.compared == "presence":
        return f"{name} is in only one of the result and a new run"
    what = "median draw" if row.compared == "samples" else row.compared
    a, b = ("empty" if value is None else f"{value:.7g}" for value in (row.a, row.b))
    return f"the {what} of {name} is {a}, but a new run gives {b}"


def _doubts(row: Row, new: Row | None) -> Iterator[str]:
    """What no other draws would explain, although the two-sample tests do not look at it."""
    if new is None:
        return
    name, error, new_error = f"`{row_name(row)}`", row.std_error or 0.0, new.std_error or 0.0
    for column in ("exact", "exact_variance"):
        a, b = getattr(row, column), getattr(new, column)
        if a is not None and b is not None and not math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-12):
            yield f"`{column}` of {name} is {a:.9g}, but a new run gives {b:.9g}"
    rounding = ROUNDING * abs(new.estimate or 0.0)
    if error > _WIDEST_ERROR * new_error + rounding or (new_error > rounding and not error):
        yield f"`std_error` of {name} is {error:.3g}, but a new run gives {new_error:.3g}"
    elif _width(row) > _WIDEST_ERROR * _width(new) + rounding:
        yield f"the interval of {name} is far wider than a new run's"
    if row.evaluations * _WIDEST_ERROR**2 < new.evaluations:
        yield f"{name} has {row.evaluations:,} evaluations, but a new run {new.evaluations:,}"
    if _fits_together(new) and not _fits_together(row):
        yield f"the estimate, interval, error and variance of {name} do not fit one another"


def _width(row: Row) -> float:
    return (row.ci_high or 0.0) - (row.ci_low or 0.0)


def _fits_together(row: Row) -> bool:
    low, value, high, error = row.ci_low, row.estimate, row.ci_high, row.std_error
    if low is None or value is None or high is None or not low <= value <= high:
        return False
    if not error or not row.variance:
        return True
    agree = math.isclose(error * error * row.evaluations, row.variance, rel_tol=1e-6)
    # A 95% interval is about four standard errors wide, and wider where the draws are skewed.
    return agree and (not row.trusted or 3 * error < high - low < 20 * error)


def _wrong_ratio(rows: Sequence[Row]) -> str:
    first = {row.quantity: row.variance for row in rows if row.method == rows[0].method}
    for row in rows:
        if row.variance_ratio is not None:
            implied = row.variance_ratio * (row.variance or 0.0)
            if not math.isclose(implied, first.get(row.quantity) or math.nan, rel_tol=1e-9):
                return f"`variance_ratio` of `{row_name(row)}` is not the ratio of its variances."
    return ""


def remarks(stored: Result, fresh: Result) -> Iterator[str]:
    """What could not be compared, or is reported differently today, with no number in doubt."""
    if fresh.samples and not stored.samples:
        yield f"The draws (`{SAMPLES_FILE}`) were left out, so only the numbers were checked."
    if stored.absent_columns:
        yield f"It was stored without the column `{min(stored.absent_columns)}`."
    if not same_code(stored.versions, fresh.versions):
        flags = {row_name(row): row.flags for row in stored.rows}
        for row in fresh.rows:
            for flag in (flag for flag in row.flags if flag not in flags.get(row_name(row), ())):
                yield f"A new run flags `{row_name(row)}` of `{fresh.exercise}` as `{flag}`."
                return
