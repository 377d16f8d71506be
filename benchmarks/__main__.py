"""The table of docs/performance.md: `make bench`."""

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
        list[str] | None, typer.Argument(help="bridge, samplers, tolerance, pipeline or scale")
    ] = None,
    rounds: Annotated[int, typer.Option(min=1)] = 5,
) -> None:
    """Times mcpkg beside its peers, one thread each, and prints Markdown."""
    prepare_environment()  # Before NumPy is imported, which reads the number of threads once.
    from benchmarks import races, workflow

    everything = (races.bridge, races.samplers, races.tolerance, workflow.pipeline, workflow.scale)
    known = {part.__name__: part for part in everything}
    if not set(parts or ()) <= known.keys():
        raise typer.BadParameter(f"The parts are {', '.join(known)}.")
    print("| work | against | mcpkg | the other | ratio | target |", "|---" * 6 + "|", sep="\n")
    remarks = []
    for part in parts or known:
        for race in known[part](rounds):
            print(line(race), flush=True)
            remarks += [f"- {race.work}: {race.remark}"] * bool(race.remark)
    print("", *remarks, sep="\n")


typer.run(main)
