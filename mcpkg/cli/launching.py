"""Running Snakemake behind a progress bar."""

import json
import signal
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import typer

from mcpkg.cli.progress import Bar, progress_bar
from mcpkg.exercises.locations import shipped
from mcpkg.pipeline import failures, folder, layout
from mcpkg.pipeline.checks import remember
from mcpkg.pipeline.plan import Plan, read_plan
from mcpkg.pipeline.planning import outline, with_jobs
from mcpkg.pipeline.processes import PYTHON, prepare_environment
from mcpkg.pipeline.progress import share_done
from mcpkg.pipeline.settings import read_settings

LOG = layout.LOGS / "snakemake.log"
POLL_SECONDS = 0.2
LINES_SHOWN = 8


def complete(overrides: Mapping[str, Any], cores: int) -> Plan:
    """Brings the current folder's results up to date. Snakemake starts only if there is work."""
    with progress_bar("Finished work is kept; the same command carries on.") as bar:
        settings = read_settings(overrides)
        with folder.claim():
            plan = with_jobs(outline(settings, cores), cores)
            remember({id_: entry.checked for id_, entry in plan.entries.items()})
        status = _snakemake(overrides, cores, bar) if plan.jobs else 0
    if status and not (status == 2 and failures.noted()):
        typer.echo(_post_mortem(status), err=True)
        raise typer.Exit(2 if status == 2 else 1)
    return plan


def _snakemake(overrides: Mapping[str, Any], cores: int, bar: Bar) -> int:
    pairs = [f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in overrides.items()]
    command = [
        *(*PYTHON, "snakemake", "--cores", str(cores), "--nocolor"),
        *("--snakefile", str(shipped() / "Snakefile")),
        *("--workflow-profile", str(shipped() / "profiles" / "default")),
        *(["--config", *pairs] if pairs else []),
    ]
    prepare_environment()
    LOG.parent.mkdir(parents=True, exist_ok=True)
    with (
        LOG.open("wb") as log,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log) as process,
    ):
        try:
            return _watch(process, bar)
        except KeyboardInterrupt:
            # The signal may have reached this process alone. Jobs stop when their plan is gone.
            layout.PLAN.unlink(missing_ok=True)
            process.send_signal(signal.SIGINT)
            process.wait()
            raise


def _watch(process: "subprocess.Popen[bytes]", bar: Bar) -> int:
    plan = None
    while True:
        bar.show("Running", share_done(plan) if plan else 0)
        with suppress(subprocess.TimeoutExpired):
            return process.wait(POLL_SECONDS)
        if plan is None or not plan.jobs:
            with suppress(FileNotFoundError):
                plan = read_plan()


def _post_mortem(status: int) -> str:
    """The last words of the jobs that did not finish, or else of Snakemake."""
    said = LOG.read_text("utf-8", "replace").splitlines()
    if status == 2:
        return "\n".join(line for line in said if not line.startswith("Using "))
    started = [path.name for path in sorted(layout.PROGRESS.glob("*"))]
    lines = []
    for ticket in (name for name in started if not (layout.TICKETS / name).exists()):
        with suppress(OSError):
            log = layout.LOGS / f"{ticket}.log"
            last = log.read_text("utf-8", "replace").splitlines()[-2:]
            lines += [f"The job with the log {log} stopped at:", *(f"  {line}" for line in last)]
    return "\n".join(
        [
            *(lines or said[-LINES_SHOWN:]),
            f"The run did not finish; see {LOG}. Finished work is kept.",
            "  Check free memory and disk space; the same command then carries on.",
        ]
    )
