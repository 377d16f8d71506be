"""The whole workflow: what it costs to start, and how it grows."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.races import Race, least_seconds
from mcpkg.exercises.locations import shipped

SNAKEMAKE = (sys.executable, "-m", "snakemake")
SQUARE = "variables: {U: uniform()}\nvalue: U^2\nmethods: {crude: {}}\n"
# A child's peak counts its parent's, so a small process stands between.
PEAK_KILOBYTES = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def output(*command: object) -> bytes:
    return subprocess.check_output(
        list(map(str, command)), cwd=shipped(), stderr=subprocess.DEVNULL
    )


def from_nothing(folder: str, *settings: str) -> int:
    """Returns the megabytes of its largest process."""
    for made in ("results", ".snakemake"):
        shutil.rmtree(Path(folder, made), ignore_errors=True)
    command = (*SNAKEMAKE, "--cores", 2, "--directory", folder, "--config", *settings)
    return int(output(sys.executable, "-c", PEAK_KILOBYTES, *command)) // 1024


def pipeline(rounds: int) -> Iterator[Race]:
    with tempfile.TemporaryDirectory() as folder:
        (cold,) = least_seconds(min(rounds, 2), partial(from_nothing, folder))
        again = partial(output, *SNAKEMAKE, "--cores", 2, "--directory", folder)
        idle, start = least_seconds(rounds, again, partial(output, *SNAKEMAKE, "--version"))
    yield Race("the whole course, cold, 2 cores", "`snakemake --version`", cold, start, 30, True)
    yield Race("nothing to do", "`snakemake --version`", idle, start, 1.5, True)


def _squares(exercises: int, seeds: int, samples: str) -> tuple[float, int]:
    """The seconds and megabytes of a course of simple exercises."""
    peak: list[int] = []
    with tempfile.TemporaryDirectory() as folder:
        (home := Path(folder, "config/exercises")).mkdir(parents=True)
        for number in range(exercises):
            (home / f"square_{number}.yaml").write_text(SQUARE)
        settings = (f"seeds={list(range(seeds))}", f"samples={samples}")
        (seconds,) = least_seconds(1, lambda: peak.append(from_nothing(folder, *settings)))
    return seconds, peak[0]


def scale(rounds: int) -> Iterator[Race]:
    """Ten times the work may take ten times as long. Each is run once, whatever the `rounds`."""
    pairs = {
        ("1e10 samples", "1e9"): ((1, 1, "1e10"), (1, 1, "1e9")),
        ("30 seeds", "3"): ((10, 30, "1e6"), (10, 3, "1e6")),
        ("400 exercises", "40"): ((400, 1, "1e6"), (40, 1, "1e6")),
    }
    for (work, against), (large, small) in pairs.items():
        (ours, peak), (theirs, _) = _squares(*large), _squares(*small)
        yield Race(work, against, ours, theirs, 10, True, remark=f"No process took over {peak} MB.")
