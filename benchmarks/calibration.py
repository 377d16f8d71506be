"""The figures of docs/calibration.md, and its CSV file: `python -m benchmarks.calibration`."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Annotated

import pandas as pd
import typer

from mcpkg.calibration import Trial, calibrate, repeat, trials
from mcpkg.estimation.stopping import half_width
from mcpkg.exercises.locations import shipped
from mcpkg.workers import Workers, usable_cores

HERE = Path(__file__).parent
SIZES = ("1000", "10000", "100000", "tolerance")
SELDOM = 1.0  # Per cent of runs.
# Each collection's folder, and whether any diagnostic or proposal was tuned on it.
COLLECTIONS = {
    "course": (shipped() / "config/exercises", "tuned"),
    "hard_cases": (HERE / "hard_cases", "tuned"),
    "rare": (HERE / "rare/tuned", "tuned"),
    "held_out": (HERE / "rare/held_out", "held out"),
    "reliability": (HERE / "rare/reliability", "held out"),
    "textbook": (HERE / "textbook", "held out"),
}


def honest_trials(home: Path) -> Iterator[Trial]:
    for trial in trials(sorted(home.glob("*.yaml")), [1000]):
        if not next(calibrate([trial], 1)).deliberately_wrong:
            yield trial


def with_tolerance(trial: Trial) -> Trial | None:
    """To the half-width that 10,000 samples usually give, so that stopping really decides."""
    usual = []
    for seed in range(-5, 0):
        estimates = repeat(replace(trial, samples=10_000), [2**32 + seed])
        widths = [width for width in map(half_width, estimates) if 0 < width < math.inf]
        usual += [max(widths)] if widths else []
    if not usual:  # It is always flagged, or exact.
        return None
    return replace(trial, samples=100_000, tolerance=float(f"{median(usual):.2g}"))


def measured(trial: Trial, size: str, runs: int, workers: Workers) -> Iterator[dict[str, object]]:
    """A row for each quantity, unless it is always exact, as a generator's period is."""
    work = with_tolerance(trial) if size == "tolerance" else replace(trial, samples=int(size))
    exact = {found.quantity: found.exact for found in repeat(trial, [1])}
    for row in calibrate([work] if work else [], runs, workers):
        if not (row.claimed_error or row.flag_rate or row.coverage < 1):
            continue
        truth = abs(exact.get(row.quantity) or math.nan)
        percentages = {
            "silent_misses": row.silent_miss_rate,
            "flagged": row.flag_rate,
            "coverage": row.coverage,
            "off_target": row.off_target_rate,
            "relative_error": math.nan if row.true_error is None else row.true_error / truth,
        }
        yield {
            "exercise": row.exercise,
            "method": row.method,
            "quantity": row.quantity,
            "size": size,
            "runs": row.runs,
            "misleads": int(row.misleads),
            **{name: float(f"{100 * share:.3g}") for name, share in percentages.items()},
        }


def _span(values: "pd.Series[float]") -> str:
    return f"{values.min():.1f}–{values.max():.1f}" if len(values) else ""


def _errors(rows: pd.DataFrame) -> str:
    errors = rows[rows.method == "adaptive"].relative_error
    return f"{errors.median():.2f}, {errors.max():.2f}" if len(errors) else ""


def _flagged(rows: pd.DataFrame) -> str:
    flagged = rows[rows.method == "adaptive"].flagged
    return f"{flagged.mean():.1f}" if len(flagged) else ""


SUMMARY: dict[str, Callable[[pd.DataFrame], object]] = {
    "rows, and runs of each": lambda rows: f"{len(rows)} × {rows.runs.max():,}",
    "silent misses, mean": lambda rows: f"{rows.silent_misses.mean():.1f}",
    "silent misses, worst": lambda rows: f"{rows.silent_misses.max():.1f}",
    "rows beyond 7% by more than chance": lambda rows: rows.misleads.sum(),
    "rows flagged in over 1% of runs": lambda rows: (rows.flagged > SELDOM).sum(),
    "coverage of the other rows": lambda rows: _span(rows[rows.flagged <= SELDOM].coverage),
    "`off_target` in 100,000 runs": lambda rows: f"{1000 * rows.off_target.mean():.0f}",
    "`adaptive`: median and worst relative error": _errors,
    "`adaptive`: flagged": _flagged,
}


def markdown(heading: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    table = (heading, ["---"] * len(heading), *lines)
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in table)


def summary(rows: pd.DataFrame) -> str:
    """A table with a column for each size of one collection's `rows`."""
    columns = {size: rows[rows["size"] == size] for size in SIZES if size in set(rows["size"])}
    heading = [f"{int(size):,}" if size.isdigit() else size for size in columns]
    lines = [(name, *map(figure, columns.values())) for name, figure in SUMMARY.items()]
    return markdown(["", *heading], (line for line in lines if any(x != "" for x in line[1:])))


def main(
    collections: Annotated[
        list[str] | None, typer.Argument(help=f"Any of {', '.join(COLLECTIONS)}; by default all.")
    ] = None,
    runs: Annotated[int, typer.Option(min=2, help="The number of seeds.")] = 1000,
    size: Annotated[
        list[str] | None, typer.Option(help=f"Any of {', '.join(SIZES)}; by default all.")
    ] = None,
    cores: Annotated[int | None, typer.Option(min=1)] = None,
    out: Annotated[
        Path, typer.Option(help="The rows. Those of other collections and sizes are kept.")
    ] = HERE.parent / "docs/calibration.csv",
) -> None:
    """Repeats every method over many seeds, writes the rows, and prints their summary."""
    collections, sizes = collections or list(COLLECTIONS), size or SIZES
    if not (set(collections) <= set(COLLECTIONS) and set(sizes) <= set(SIZES)):
        known = f"{', '.join(COLLECTIONS)}, and the sizes are {', '.join(SIZES)}"
        raise typer.BadParameter(f"The collections are {known}.")
    with Workers(usable_cores(cores)) as workers:
        for name in collections:
            work = list(honest_trials(COLLECTIONS[name][0]))
            for one in sizes:
                with typer.progressbar(work, label=f"{name}, {one}", file=sys.stderr) as bar:
                    found = [row for trial in bar for row in measured(trial, one, runs, workers)]
                store(out, name, one, found)
    rows = pd.read_csv(out, dtype={"size": str})
    for name, (_, role) in COLLECTIONS.items():
        if len(own := rows[rows.collection == name]):
            print(f"### `{name}`, {role}\n", summary(own), sep="\n")


def store(out: Path, collection: str, size: str, found: list[dict[str, object]]) -> None:
    """Replaces the rows of one collection and size in the file `out`."""
    rows = pd.DataFrame([{"collection": collection, **row} for row in found])
    if out.exists():
        old = pd.read_csv(out, dtype={"size": str})
        rows = pd.concat([old[(old.collection != collection) | (old["size"] != size)], rows])
    if len(rows):
        rows = rows.sort_values(["collection", "exercise", "method", "quantity", "size"])
        rows.to_csv(out, index=False, lineterminator="\n")


if __name__ == "__main__":
    typer.run(main)
