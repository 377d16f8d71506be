"""How far the jobs are: each keeps its share in a small file, which `mcpkg run` adds up."""

import os
import time
from collections.abc import Callable
from contextlib import suppress

from mcpkg.pipeline import layout
from mcpkg.pipeline.plan import Plan

SECONDS_BETWEEN_NOTES = 0.25
SECONDS_BETWEEN_LINES = 10.0


class Meter:
    """One job's progress. It also stops a job whose run has been cancelled or replaced."""

    def __init__(self, ticket: str, terminal: int) -> None:
        self.ticket = ticket
        self.terminal = terminal
        self.plan_written = layout.PLAN.stat().st_mtime_ns
        self.share = 0.0
        self.noted = self.printed = time.monotonic()
        layout.PROGRESS.mkdir(exist_ok=True)
        (layout.PROGRESS / ticket).write_text("0")

    def advance(self, share: float) -> None:
        self.share += share
        if (now := time.monotonic()) - self.noted < SECONDS_BETWEEN_NOTES:
            return
        self.noted = now
        self._confirm()
        # Progress is a courtesy, and never a reason to fail.
        with suppress(OSError):
            (layout.PROGRESS / self.ticket).write_text(f"{self.share:.4f}")
            if now - self.printed > SECONDS_BETWEEN_LINES:
                self.printed = now
                os.write(self.terminal, f"{self.ticket}: {self.share:.0%}\n".encode())

    def part(self, weight: float) -> Callable[[float], None]:
        """Takes the progress of a piece that is this share of the job."""
        return lambda share: self.advance(weight * share)

    def _confirm(self) -> None:
        with suppress(FileNotFoundError):
            if layout.PLAN.stat().st_mtime_ns == self.plan_written:
                return
        raise KeyboardInterrupt


def share_done(plan: Plan) -> float:
    done = 0.0
    for ticket, job in plan.jobs.items():
        # A file may be absent, or caught in the middle of a write.
        with suppress(OSError, ValueError):
            finished = (layout.TICKETS / ticket).exists()
            done += job.seconds * (1 if finished else float((layout.PROGRESS / ticket).read_text()))
    return done / (sum(job.seconds for job in plan.jobs.values()) or 1)
