"""What Snakemake starts: `python -m mcpkg.pipeline.jobs TICKET` does that job of the plan."""

import gc
import os
import signal
import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module

from mcpkg.pipeline import failures, folder
from mcpkg.pipeline.plan import read_plan
from mcpkg.pipeline.processes import divert_stdout, prepare_environment
from mcpkg.pipeline.progress import Meter
from mcpkg.results.provenance import versions

# Each job imports only its own, so that simulating never waits for Matplotlib.
WORK = {
    "shard": "shards:draw",
    "simulate": "simulation:simulate_piece",
    "draw": "galleries:draw",
    "summarise": "summary:summarise",
    "render": "rendering:render",
    "measure": "calibration:measure",
    "tabulate": "calibration:tabulate",
}


def _work(rule: str) -> Callable[..., None]:
    module, name = WORK[rule].split(":")
    work: Callable[..., None] = getattr(import_module(f"mcpkg.pipeline.{module}"), name)
    return work


def run_job(ticket: str) -> None:
    meter = Meter(ticket, divert_stdout())
    versions()  # Taken now, so that an edit to the source during the job makes its results stale.
    plan = read_plan()
    job = plan.jobs.get(ticket)
    work = _work(job.rule if job else ticket)
    if not job or not job.pieces:
        work(plan)
        return
    done = 0.0
    for piece in job.pieces:
        weight = piece.seconds / job.seconds
        if not failures.has_no_result(piece.exercise):
            print(f"{job.rule} {piece.exercise}, seeds {piece.seeds}", flush=True)
            own = partial(work, plan, piece, meter.part(weight))
            failures.attempt(job.rule, piece.exercise, plan.entries[piece.exercise].checked, own)
        done += weight
        meter.advance(done - meter.share)


def main() -> None:
    prepare_environment()
    # Slurm ends a job with SIGTERM; unwinding removes the file that was being written.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    try:
        run_job(sys.argv[1])
    except KeyboardInterrupt:
        sys.exit("The job was interrupted.")
    except OSError as error:
        sys.exit(folder.describe(error))
    gc.freeze()  # Python would spend up to half a second collecting garbage on its way out.


if __name__ == "__main__":
    main()
