"""Starting Python for a job."""

import os
import sys

from mcpkg.exercises.locations import shipped
from mcpkg.results.provenance import PACKAGE

# -P keeps a stray `random.py` in the working directory from hiding the real one.
PYTHON = (sys.executable, "-P", "-m")
THREAD_VARIABLES = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"),
    *("MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"),
)


def prepare_environment() -> None:
    """Gives child processes one BLAS thread, and the same copy of mcpkg as this one."""
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    if shipped() == PACKAGE.parent:
        # Snakemake imports the checkout beside the Snakefile, whichever one is installed.
        others = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
        os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys([str(shipped()), *others]))


def usable_cores(asked: int | None = None) -> int:
    present = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(asked or sys.maxsize, present or 1)


def divert_stdout() -> int:
    """Sends what a model prints to standard error, and returns the real standard output."""
    real = os.dup(1)
    os.dup2(2, 1)
    return real
