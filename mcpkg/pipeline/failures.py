"""An exercise that fails is noted, and its job goes on to the next."""

import multiprocessing
import os
import traceback
from collections.abc import Callable
from errno import EDQUOT, EFBIG, ENOSPC

from mcpkg.errors import ExerciseError
from mcpkg.pipeline import layout
from mcpkg.pipeline.checks import Checked, ended, explain
from mcpkg.results.atomic import PARTIAL_SUFFIX, write_text

SIMULATING = ("shard", "simulate")


def attempt(rule: str, exercise: str, checked: Checked, work: Callable[[], None]) -> None:
    def note(error: ExerciseError) -> None:
        write_text(layout.FAILURES / rule / exercise, str(error))

    def guarded() -> None:
        try:
            work()
        except (Exception, SystemExit) as error:
            if isinstance(error, OSError) and error.errno in (ENOSPC, EDQUOT, EFBIG):
                raise  # The next exercise would fare no better.
            traceback.print_exc()
            note(explain(error, checked.source))

    if not checked.runs_code:
        guarded()
    elif status := _in_child(guarded):
        note(ended(status, checked.source))


def _in_child(work: Callable[[], None]) -> int | None:
    """A model can take its process down, so it gets one of its own. A fork needs no imports."""
    context = multiprocessing.get_context("fork")
    listener, speaker = context.Pipe(duplex=False)

    def relay() -> None:
        try:
            work()
        except (OSError, KeyboardInterrupt) as error:
            speaker.send_bytes(str(getattr(error, "errno", 0)).encode())

    child = context.Process(target=relay)
    child.start()
    try:
        child.join()
    finally:
        child.terminate()
    # A full disk and an interruption end the whole job.
    if listener.poll():
        number = int(listener.recv_bytes())
        raise OSError(number, os.strerror(number)) if number else KeyboardInterrupt
    return child.exitcode


def has_no_result(exercise: str) -> bool:
    return any((layout.FAILURES / rule / exercise).exists() for rule in SIMULATING)


def noted() -> dict[str, str]:
    """The message of each exercise that has failed in this run."""
    return {
        path.name: path.read_text("utf-8")
        for path in sorted(layout.FAILURES.glob("*/*"))
        if path.suffix != PARTIAL_SUFFIX
    }


def message() -> str:
    """For the end of a run; empty if nothing failed."""
    if not (failed := noted()):
        return ""
    names = ", ".join(f"`{exercise}`" for exercise in failed)
    return "\n".join([*failed.values(), f"Failed: {names}. All other results are kept."])
