"""How two results differ: in their numbers, up to rounding or beyond, and in what was set."""

import json
import math
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcpkg.arrays import CHUNK, Array
from mcpkg.comparison.version_changes import MethodSpec, same_code
from mcpkg.results.result import Result, sample_key
from mcpkg.results.row import COLUMNS, Row
from mcpkg.stats.estimate import MEANINGS

# Both are heuristics: well above a float's precision, and far below any sampling error.
ROUNDING = 1e-10
"""The relative change that another processor's arithmetic may make to a number."""
DRAW_ROUNDING = 1e-7
"""The same for draws that come through numerical inversion or differentiation."""
_LOCATION_COLUMNS = ("estimate", "ci_low", "ci_high", "exact")
_FLAG_DETAIL = "tolerance_reached"
"""A row that is flagged has not reached its tolerance, so this detail goes with the flags."""
_OF_CONTRIBUTIONS = ("values", "trace", "tail", "groups")
"""The cached arrays that are made from the draws' contributions to one quantity."""
_MAX_DEPTH = 6


@dataclass(frozen=True)
class Difference:
    """`what` has the values `a` and `b`; `rounding` says whether rounding could explain that."""

    what: str
    a: str
    b: str
    rounding: bool = False


def first_difference(a: Result, b: Result) -> Difference | None:
    """The first difference of `a` and `b` beyond rounding, or else the first of any size."""
    first = None
    for difference in _differences(a, b):
        if not difference.rounding:
            return difference
        first = first or difference
    return first


def row_name(row: Row) -> str:
    return f"{row.method}/{row.quantity}"


def rows_by_key(result: Result) -> dict[tuple[str, str], Row]:
    """The `result`'s rows by their method and quantity."""
    return {(row.method, row.quantity): row for row in result.rows}


def only_rows(result: Result, keep: Callable[[Row], bool]) -> Result:
    """The `result` with the rows to `keep`, and the cached arrays of their methods."""
    rows = list(filter(keep, result.rows))
    prefixes = tuple({sample_key(row.method, "") for row in rows})
    samples = {name: array for name, array in result.samples.items() if name.startswith(prefixes)}
    comparable = [name for name in result.comparable if name.startswith(prefixes)]
    return replace(result, rows=rows, samples=samples, comparable=comparable)


def _differences(a: Result, b: Result) -> Iterator[Difference]:
    """Another release may flag a row differently, and cache other arrays for its figures."""
    rows_a, rows_b = ({row_name(row): row for row in side.rows} for side in (a, b))
    yield from _one_sided("row", rows_a, rows_b)
    if len(a.rows) != len(b.rows):
        yield Difference("the number of rows", str(len(a.rows)), str(len(b.rows)))
    strict, absent = same_code(a.versions, b.versions), a.absent_columns | b.absent_columns
    draws = {*a.comparable, *b.comparable}
    names = [name for name in a.samples if name in b.samples and (strict or name in draws)]
    cancelled = {name: _cancelled_size(b, row) for name, row in rows_b.items()}
    floors = {
        sample_key(row.method, f"{array}/{row.quantity}"): cancelled[name]
        for name, row in rows_b.items()
        for array in _OF_CONTRIBUTIONS
    }
    changes = {n: _relative_change(a.samples[n], b.samples[n], floors.get(n, 0.0)) for n in names}
    for name, row in ((name, row) for name, row in rows_a.items() if name in rows_b):
        if row != rows_b[name]:
            rounding = _row_rounding(a, row.method, changes)
            noise = ROUNDING * cancelled[name]
            yield from row_differences(row, rows_b[name], rounding, strict, absent, noise)
    if strict and a.samples and b.samples:  # A student may leave out all the draws.
        yield from _one_sided("cached array", dict(a.samples), dict(b.samples))
    for name, (change, index) in changes.items():
        x, y = a.samples[name], b.samples[name]
        if index is not None:
            what = f"entry {index} of cached array `{name}`"
            yield Difference(what, str(x.flat[index]), str(y.flat[index]), change <= DRAW_ROUNDING)
        elif change:
            here, there = (f"{side.dtype} of shape {side.shape}" for side in (x, y))
            yield Difference(f"cached array `{name}`", here, there)
    if strict:
        yield from _one_sided("`comparable`", *(dict.fromkeys(side.comparable) for side in (a, b)))


def _cancelled_size(result: Result, row: Row) -> float:
    """If pairs or a control leave a `row` with no variance, the typical size of what they cancel.

    Its contributions may then be nothing but the rounding error of numbers of that size.
    """
    if row.std_error:
        return 0.0
    factors = {f"pairs/{row.quantity}": 1.0, "control": row.details.get("coefficient_1", 0.0)}
    terms = ((result.samples.get(sample_key(row.method, n)), f) for n, f in factors.items())
    return max((abs(f) * _typical_size(x) for x, f in terms if x is not None), default=0.0)


def _typical_size(numbers: Array) -> float:
    sizes = np.abs(numbers[np.isfinite(numbers)])
    return float(np.quantile(sizes, 0.9)) if sizes.size else 0.0


def _row_rounding(
    result: Result, method: str, changes: Mapping[str, tuple[float, int | None]]
) -> float:
    """A row may change in proportion to the rounding that its method's cached draws show.

    Those come from the first chunk, and say nothing of shards that other processors drew.
    """
    prefix = sample_key(method, "")
    own = [change for name, (change, _) in changes.items() if name.startswith(prefix)]
    unseen = not own or not result.run.keep or result.run.samples > CHUNK
    if unseen and MethodSpec(result.record, method).draws_numerically:
        return 10 * DRAW_ROUNDING
    return max(ROUNDING, 10 * max((d for d in own if d <= DRAW_ROUNDING), default=0))


def _one_sided(noun: str, a: dict[str, Any], b: dict[str, Any]) -> Iterator[Difference]:
    for name in a | b:
        if (name in a) != (name in b):
            here, there = ("present" if name in side else "absent" for side in (a, b))
            yield Difference(f"{noun} `{name}`", here, there)


def _pairs_of_values(a: Row, b: Row, flags: bool) -> Iterator[tuple[str, Any, Any]]:
    """Notes get reworded, and details and flags get added, with no change to any number."""
    for name in (name for name in COLUMNS if name not in ("flags", "note")):
        x, y = getattr(a, name), getattr(b, name)
        # A flag decides whether there is a variance ratio at all.
        if flags or name != "variance_ratio" or None not in (x, y) or a.flags == b.flags:
            yield name, x, y
    if flags:
        known_a, known_b = (tuple(f for f in row.flags if f in MEANINGS) for row in (a, b))
        yield "flags", known_a, known_b
    for key in (key for key in a.details if key in b.details and (flags or key != _FLAG_DETAIL)):
        yield f"details.{key}", a.details[key], b.details[key]


def row_differences(
    a: Row,
    b: Row,
    rounding: float = ROUNDING,
    flags: bool = True,
    skip: Container[str] = (),
    noise: float = 0.0,
) -> Iterator[Difference]:
    """The fields in which two rows differ.

    Args:
        a: One row.
        b: The other.
        rounding: The relative change to excuse.
        flags: Whether their flags must agree.
        skip: Columns to leave out.
        noise: An absolute change to excuse in the estimate and its interval.
    """
    for name, x, y in _pairs_of_values(a, b, flags):
        if x != y and name not in skip:
            close = False
            if isinstance(x, float) and isinstance(y, float):
                tolerance = min(_tolerance(a, name, x, rounding), _tolerance(b, name, y, rounding))
                close = abs(x - y) <= tolerance + noise * (name in _LOCATION_COLUMNS)
            yield Difference(f"`{name}` of `{row_name(a)}`", _shown(x), _shown(y), close)


def _tolerance(row: Row, name: str, value: float, rounding: float) -> float:
    """How far rounding may move the `value` of the field `name`."""
    size, error = abs(value), row.std_error or 0.0
    if name in _LOCATION_COLUMNS:
        noise = (row.ci_high or 0.0) - (row.ci_low or 0.0) if row.std_error == 0 else 0.0
        return float(rounding * size + 1e-7 * error + noise + 1e-15 * (row.exact == 0))
    # A spread is a small difference of large numbers, and loses digits accordingly.
    relative = 100 * rounding + (min(1e-14 * abs(row.estimate or 0.0) / error, 0.1) if error else 0)
    if name.startswith("details."):
        return float(100 * relative * max(size, 1))
    if name == "p_value" and size:
        # A test's bins are cut at computed quantiles, and a far tail magnifies every change.
        return 1e-6 * size * (1 + math.log(size) ** 2)
    if name == "exact_variance" and "zero_variance" in row.flags:
        return rounding * (row.estimate or 0.0) * (row.estimate or 0.0)
    return float(relative * size)


def _shown(value: object) -> str:
    text = " ".join(value) if isinstance(value, tuple) else "" if value is None else str(value)
    return text[:80] or "empty"


def _relative_change(a: Array, b: Array, floor: float) -> tuple[float, int | None]:
    """The greatest relative change, and where: the first that is beyond rounding, if any is.

    A change is measured against the typical size of the entries, or a `floor` if that is more.
    """
    if a.shape != b.shape or a.dtype.kind != b.dtype.kind:
        return math.inf, None
    a, b = a.ravel(), b.ravel()
    unequal = np.flatnonzero((a != b) & ((a == a) | (b == b)))
    if not unequal.size:
        return 0.0, None
    if a.dtype.kind != "f":
        return math.inf, int(unequal[0])
    scale = max(_typical_size(b), floor)
    with np.errstate(all="ignore"):
        changes = np.abs(a[unequal] - b[unequal]) / (np.abs(b[unequal]) + scale)
    changes[np.isnan(changes)] = np.inf
    return float(changes.max()), int(unequal[np.argmax(changes > DRAW_ROUNDING)])


def changes(a: Mapping[str, Any], b: Mapping[str, Any], sides: tuple[str, str]) -> Iterator[str]:
    """A phrase for each key that differs between `a` and `b`, which it calls by `sides`."""

    def walk(x: Any, y: Any, path: tuple[str, ...]) -> Iterator[str]:
        if x == y:
            return
        if isinstance(x, Mapping) and isinstance(y, Mapping) and len(path) < _MAX_DEPTH:
            for key in {**x, **y}:
                yield from walk(x.get(key), y.get(key), (*path, key))
        else:
            yield f"`{'.'.join(path)}` is {_quoted(x)} in {sides[0]} and {_quoted(y)} in {sides[1]}"

    return walk(a, b, ())


def record_changes(
    a: Mapping[str, Any], b: Mapping[str, Any], sides: tuple[str, str]
) -> Iterator[str]:
    """The `changes` between two stored exercises, and between their attached files."""
    yield from changes(a["spec"], b["spec"], sides)
    for name in {**a["files"], **b["files"]}:
        if a["files"].get(name) != b["files"].get(name):
            yield f"the text of `{name}` is not the same in {sides[0]} and {sides[1]}"


def _quoted(value: object) -> str:
    if value is None:
        return "not set"
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return f"`{text[:120]}{'...' if len(text) > 120 else ''}`"
