"""The table of docs/calibration.md: `python -m benchmarks.calibration FOLDER`.

Each finished trial is kept in FOLDER, so a run can be stopped and taken up again.
"""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean, median

import typer

from mcpkg.estimation.stopping import half_width
from mcpkg.exercises.locations import shipped
from mcpkg.pipeline.processes import prepare_environment, usable_cores
from mcpkg.results.atomic import write_text
from mcpkg.review.calibration import Calibration, Trial, calibrate, repeat, trials

SIZES = (1000, 10_000, 100_000)
COLUMNS = (*map(str, SIZES), "tolerance")
SELDOM = 0.01
COLLECTIONS = {
    "The course": shipped() / "config/exercises",
    "Hard cases": Path(__file__).parent / "hard_cases",
}


def honest_trials(home: Path) -> Iterator[Trial]:
    for trial in trials(sorted(home.glob("*.yaml")), SIZES[:1]):
        if not next(calibrate([trial], 1)).deliberately_wrong:
            yield trial


def with_tolerance(trial: Trial) -> Trial | None:
    """To the half-width that the middle size usually gives, so that stopping really decides."""
    usual = []
    for seed in range(-5, 0):
        estimates = repeat(replace(trial, samples=SIZES[1]), [2**32 + seed])
        widths = [width for width in map(half_width, estimates) if 0 < width < math.inf]
        usual += [max(widths)] if widths else []
    if not usual:  # It is always flagged, or exact.
        return None
    return replace(trial, samples=SIZES[2], tolerance=float(f"{median(usual):.2g}"))


def measured(trial: Trial, column: str, runs: int, folder: Path) -> list[Calibration]:
    kept = folder / f"{trial.path.stem}.{trial.method}.{column}.{runs}.json"
    if not kept.exists():
        work = (
            with_tolerance(trial) if column == "tolerance" else replace(trial, samples=int(column))
        )
        rows = calibrate([work] if work else [], runs)
        write_text(kept, json.dumps([asdict(row) for row in rows]))
    return uncertain([Calibration(**row) for row in json.loads(kept.read_text())])


def uncertain(rows: Sequence[Calibration]) -> list[Calibration]:
    """Without the rows that are always exact, such as a generator's period."""
    return [row for row in rows if row.claimed_error or row.flag_rate or row.coverage < 1]


def cell(rows: Sequence[Calibration]) -> str:
    """The greatest share of silent misses among the quantities, and that of flagged runs."""
    if not rows:
        return ""
    silent = f"{100 * max(row.silent_miss_rate for row in rows):.1f}"
    flagged = max(row.flag_rate for row in rows)
    silent = f"**{silent}**" if any(row.misleads for row in rows) else silent
    return f"{silent} ({100 * flagged:.3g})" if flagged else silent


def coverages(rows: Sequence[Calibration]) -> list[float]:
    return [100 * row.coverage for row in rows if row.flag_rate <= SELDOM]


def span(percentages: Sequence[float]) -> str:
    return f"{min(percentages):.1f}–{max(percentages):.1f}" if percentages else ""


SUMMARY: dict[str, Callable[[Sequence[Calibration]], object]] = {
    "rows": len,
    "silent misses, mean": lambda rows: f"{100 * fmean(r.silent_miss_rate for r in rows):.1f}",
    "silent misses, worst": lambda rows: f"{100 * max(r.silent_miss_rate for r in rows):.1f}",
    "rows beyond 7% by more than chance": lambda rows: sum(row.misleads for row in rows),
    "rows flagged in over 1% of runs": lambda rows: sum(row.flag_rate > SELDOM for row in rows),
    "coverage of the other rows, mean": lambda rows: f"{fmean(coverages(rows)):.1f}",
    "coverage of the other rows, range": lambda rows: span(coverages(rows)),
    "`off_target` in 100,000 runs": lambda rows: (
        f"{1e5 * fmean(r.off_target_rate for r in rows):.1f}"
    ),
}


def markdown(heading: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    table = (heading, ["---"] * len(heading), *lines)
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in table)


def tables(work: Sequence[Trial], found: Mapping[tuple[Trial, str], list[Calibration]]) -> str:
    sizes = [*(f"{size:,}" for size in SIZES), "tolerance"]
    columns = [[row for trial in work for row in found[trial, column]] for column in COLUMNS]
    summary = [(name, *map(figure, columns)) for name, figure in SUMMARY.items()]
    lines = []
    for trial in work:
        own = [found[trial, column] for column in COLUMNS]
        if rows := [row for some in own for row in some]:
            lines.append((trial.path.stem, trial.method, *map(cell, own), span(coverages(rows))))
    by_method = markdown(["exercise", "method", *sizes, "coverage"], lines)
    return f"{markdown(['', *sizes], summary)}\n{by_method}"


def main(folder: Path, runs: int = 1000, cores: int | None = None) -> None:
    """Repeats every method of the course and of the hard cases, and prints Markdown."""
    prepare_environment()
    folder.mkdir(parents=True, exist_ok=True)
    work = {title: list(honest_trials(home)) for title, home in COLLECTIONS.items()}
    jobs = [(trial, column) for column in COLUMNS for some in work.values() for trial in some]
    with ProcessPoolExecutor(usable_cores(cores), get_context("spawn")) as pool:
        done = pool.map(partial(measured, runs=runs, folder=folder), *zip(*jobs, strict=True))
        with typer.progressbar(done, len(jobs), file=sys.stderr) as bar:
            found = dict(zip(jobs, bar, strict=True))
    for title, some in work.items():
        print(f"## {title}\n", tables(some, found), sep="\n")


if __name__ == "__main__":
    typer.run(main)
