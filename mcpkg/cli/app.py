"""The `mcpkg` command. Each subcommand imports what it needs when it runs, so help is instant."""

import sys

import typer

from mcpkg.errors import ExerciseError

app = typer.Typer(
    help="A Monte Carlo course as one reproducible run.",
    epilog="Exit status: 0 fine, 1 a finding, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@app.callback()
def _group() -> None:
    pass


def main() -> None:
    try:
        app()
    except ExerciseError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
