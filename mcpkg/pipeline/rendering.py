"""`report.html`, from cached results and figures."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from mcpkg.arrays import Array
from mcpkg.exercises.loading import load
from mcpkg.pipeline import failures, layout
from mcpkg.pipeline.plan import Plan
from mcpkg.pipeline.receipts import write_receipt
from mcpkg.pipeline.runs import stored_result
from mcpkg.report.page import RunInfo, Section, render_report
from mcpkg.results.archives import read_arrays
from mcpkg.results.atomic import PARTIAL_SUFFIX, write_text
from mcpkg.results.store import SAMPLES_FILE


@dataclass(frozen=True, eq=False)
class _OnDisk(Mapping[str, Array]):
    """Samples that are read when used, since a whole course's may not fit in memory."""

    path: Path
    read: Callable[[Path], Mapping[str, Array]]

    def __getitem__(self, key: str) -> Array:
        return self.read(self.path)[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.read(self.path))

    def __len__(self) -> int:
        return len(self.read(self.path))


def render(plan: Plan) -> None:
    failed = failures.noted()
    read = lru_cache(maxsize=len(plan.seeds))(read_arrays)
    sections = []
    for id_, entry in plan.entries.items():
        if id_ not in failed:
            results = [
                replace(
                    stored_result(id_, seed, samples=False),
                    samples=_OnDisk(layout.result_folder(id_, seed) / SAMPLES_FILE, read),
                )
                for seed in plan.seeds
            ]
            exercise = load(Path(entry.checked.path))
            sections.append(Section(exercise, results, layout.gallery(id_), entry.checked.source))
    write_text(layout.REPORT, render_report(sections, RunInfo(plan.settings, plan.command, failed)))
    _tidy(plan)
    key = "incomplete" if failed else plan.report_key()
    write_receipt(layout.receipt("render"), key, [layout.REPORT])


def _tidy(plan: Plan) -> None:
    """Removes earlier runs' logs, and drafts left by processes that were killed."""
    drafts = layout.RESULTS.rglob(f".*{PARTIAL_SUFFIX}")
    logs = (log for log in layout.LOGS.glob("*-*.log") if log.stem not in plan.jobs)
    for path in (*drafts, *logs):
        path.unlink(missing_ok=True)
