"""Metropolis chains in the report."""

from collections.abc import Iterator

from mcpkg.kinds.metropolis.chains import TIME, time_row
from mcpkg.report.exercise_results import ExerciseResults, KindReport
from mcpkg.report.lessons import estimator_algorithms
from mcpkg.report.prose import listed
from mcpkg.report.rounding import significant


def _autocorrelation_times(results: ExerciseResults) -> Iterator[str]:
    """The τ of the first quantity, for each chain. A table has too many for a sentence."""
    name = next((name for name in results.by_quantity if name.startswith(TIME)), TIME)
    in_table = getattr(results.exercise.spec, "table", None)
    if not in_table and (rows := results.reliable_rows(name)):
        times = listed(f"{significant(row.estimate, 2)} for `{row.method}`" for row in rows)
        subject = f" of `{name.removeprefix(time_row('', True))}`" * (name != TIME)
        yield f"The number of steps worth one independent draw{subject} is {times}."


def _algorithms(results: ExerciseResults, method: str) -> Iterator[str]:
    spec = results.exercise.spec
    if not spec.method(method).in_place_of_design:
        yield from estimator_algorithms(results, method)
        return
    chain = getattr(spec.method(method), "chain", None)
    if chain in ("gibbs", "independence"):
        yield f"kinds.metropolis.{chain}"
    else:
        yield from ("sampling.metropolis", "kinds.metropolis.random_walk")
    yield "kinds.metropolis.chains"
    if any(getattr(part, "statistics", None) for part in (spec, spec.method(method))):
        yield "kinds.metropolis.statistics"


REPORT = KindReport(algorithms=_algorithms, findings=_autocorrelation_times)
