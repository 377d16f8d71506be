"""The table of docs/performance.md: `make bench`."""

import tempfile
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mcpkg.pipeline.processes import prepare_environment

if TYPE_CHECKING:
    from benchmarks.races import Race


def line(race: "Race") -> str:
    times = (
        f"{seconds / race.draws * 1e9:.1f} ns" if race.draws else f"{seconds:.3g} s"
        for seconds in (race.ours, race.theirs)
    )
    ratio = f"{race.ratio:.2f}× {'the time' if race.at_most else 'as fast'}"
    target = f"{'≤' if race.at_most else '≥'} {race.target:g}×, {'met' if race.met else 'missed'}"
    return f"| {' | '.join((race.work, race.against, *times, ratio, target))} |"


def main(
    parts: Annotated[
        list[str] | None, typer.Argument(help="Some of: bridge, samplers, tolerance, pipeline.")
    ] = None,
    rounds: Annotated[int, typer.Option(min=1)] = 5,
) -> None:
    """Times mcpkg beside its peers, one thread each, and prints Markdown."""
    prepare_environment()  # Before NumPy is imported, which reads the number of threads once.
    from benchmarks import races

    with tempfile.TemporaryDirectory() as scratch:
        known = {
            "bridge": races.bridge,
            "samplers": races.samplers,
            "tolerance": races.tolerance,
            "pipeline": partial(races.pipeline, folder=Path(scratch) / "course"),
        }
        if not set(parts or ()) <= known.keys():
            raise typer.BadParameter(f"The parts are {', '.join(known)}.")
        print("| work | against | mcpkg | the other | ratio | target |", "|---" * 6 + "|", sep="\n")
        remarks = []
        for part in parts or known:
            for race in known[part](rounds):  # type: ignore[operator]
                print(line(race), flush=True)
                remarks += [f"\n{race.work}: {race.remark}"] * bool(race.remark)
    print(*remarks)


typer.run(main)
