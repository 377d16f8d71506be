"""The table of docs/calibration.md: `python -m benchmarks.calibration FOLDER`.

Each finished trial is kept in FOLDER, so a run can be stopped and taken up again.
"""

import json
import math
import statistics
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, replace
from multiprocessing import get_context
from pathlib import Path

import typer

from mcpkg.estimation.stopping import half_width
from mcpkg.exercises.locations import shipped
from mcpkg.pipeline.processes import prepare_environment, usable_cores
from mcpkg.results.atomic import write_text
from mcpkg.review.calibration import Calibration, Trial, calibrate, repeat, trials

SIZES = (1000, 10_000, 100_000)
COLUMNS = ("1000", "10000", "tolerance", "100000")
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
    return replace(trial, samples=SIZES[2], tolerance=float(f"{statistics.median(usual):.2g}"))


def measured(trial: Trial, column: str, runs: int, folder: Path) -> list[Calibration]:
    kept = folder / f"{trial.path.stem}.{trial.method}.{column}.{runs}.json"
    if not kept.exists():
        work = (
            with_tolerance(trial) if column == "tolerance" else replace(trial, samples=int(column))
        )
        rows = calibrate([work] if work else [], runs)
        write_text(kept, json.dumps([asdict(row) for row in rows]))
    return [Calibration(**row) for row in json.loads(kept.read_text())]


def cell(rows: Sequence[Calibration]) -> str:
    """The worst quantity's silent misses, and the share of runs in which one is flagged."""
    if not rows:
        return ""
    silent = f"{100 * max(row.silent_miss_rate for row in rows):.1f}"
    flagged = max(row.flag_rate for row in rows)
    silent = f"**{silent}**" if any(row.misleads for row in rows) else silent
    return f"{silent} ({100 * flagged:.3g})" if flagged else silent


def table(methods: dict[str, dict[str, list[Calibration]]]) -> Iterator[str]:
    yield "| exercise, method | 1,000 | 10,000 | 100,000 | tolerance | coverage |"
    yield "|---|---|---|---|---|---|"
    for name, columns in methods.items():
        rows = [row for some in columns.values() for row in some]
        if rows:
            calm = [100 * row.coverage for row in rows if row.flag_rate <= 0.01]
            coverage = f"{min(calm):.1f}–{max(calm):.1f}" if calm else ""
            yield f"| {name} | {' | '.join(map(cell, columns.values()))} | {coverage} |"


def main(folder: Path, runs: int = 1000, cores: int | None = None) -> None:
    """Repeats every method of the course and of the hard cases, and prints Markdown."""
    prepare_environment()
    folder.mkdir(parents=True, exist_ok=True)
    work = {title: list(honest_trials(home)) for title, home in COLLECTIONS.items()}
    jobs = [(trial, column) for column in COLUMNS for some in work.values() for trial in some]
    with ProcessPoolExecutor(usable_cores(cores), get_context("spawn")) as pool:
        pending = [pool.submit(measured, *job, runs, folder) for job in jobs]
        with typer.progressbar(pending, file=sys.stderr) as bar:
            found = {job: future.result() for job, future in zip(jobs, bar, strict=True)}
    for title, some in work.items():
        methods = {
            f"{trial.path.stem}, {trial.method}": {
                column: found[trial, column] for column in COLUMNS
            }
            for trial in some
        }
        print(f"## {title}\n", *table(methods), "", sep="\n")


if __name__ == "__main__":
    typer.run(main)
