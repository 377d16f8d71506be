"""One run at a time in a working directory."""

import shutil
from contextlib import AbstractContextManager
from pathlib import Path

from mcpkg.errors import ExerciseError
from mcpkg.pipeline import layout

# Long enough for a run that was just killed to be gone.
LOCK_PATIENCE_SECONDS = 0.5


def claim() -> AbstractContextManager[object]:
    """Takes the folder. The system frees this lock when its process ends, however that happens."""
    from filelock import FileLock, Timeout

    layout.LOCK.parent.mkdir(exist_ok=True)
    lock = FileLock(layout.LOCK)
    try:
        held = lock.acquire(timeout=LOCK_PATIENCE_SECONDS)
    except Timeout:
        raise ExerciseError(
            "This folder is in use by another run.",
            "Wait for that run to finish, or give this one another `--directory`.",
            str(Path.cwd()),
        ) from None
    # Jobs that have outlived their run stop when its plan is gone.
    shutil.rmtree(layout.SCRATCH, ignore_errors=True)
    return held


def describe(error: OSError) -> str:
    """A fault of the machine, such as a full disk, as one message."""
    place = f"{error.filename}: " if error.filename else ""
    remedy = "Check the path, its permissions and the free space, then run the same command again."
    return f"{place}{error.strerror or error}.\n  {remedy}"
