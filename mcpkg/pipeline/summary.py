"""`summary.csv` and `timings.csv`, from the results that belong to this run."""

from collections.abc import Iterator
from typing import Any

from mcpkg.pipeline import failures, layout
from mcpkg.pipeline.plan import Plan
from mcpkg.pipeline.receipts import write_receipt
from mcpkg.pipeline.runs import stored_result
from mcpkg.results.atomic import write_text
from mcpkg.results.result import Result
from mcpkg.results.tables import csv_text, summary_text

TIMING_COLUMNS = ("exercise", "method", "seed", "stage", "seconds", "evaluations")


def summarise(plan: Plan) -> None:
    finished = [id_ for id_ in plan.entries if not failures.has_no_result(id_)]
    results = [stored_result(id_, seed, samples=False) for id_ in finished for seed in plan.seeds]
    write_text(layout.SUMMARY, summary_text(row for result in results for row in result.rows))
    timings = (row for result in results for row in _timings(result))
    write_text(layout.TIMINGS, csv_text(TIMING_COLUMNS, timings))
    key = plan.summary_key() if len(finished) == len(plan.entries) else "incomplete"
    write_receipt(layout.receipt("summarise"), key, [layout.SUMMARY, layout.TIMINGS])


def _timings(result: Result) -> Iterator[dict[str, Any]]:
    for method, stages in result.seconds.items():
        evaluations = max(
            (row.evaluations for row in result.rows if row.method == method), default=0
        )
        for stage, seconds in stages.items():
            cells = (
                result.exercise,
                method,
                result.run.seed,
                stage,
                round(seconds, 6),
                evaluations,
            )
            yield dict(zip(TIMING_COLUMNS, cells, strict=True))
