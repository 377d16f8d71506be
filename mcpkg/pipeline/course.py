"""What the rules know of the run: the only module that speaks to Snakemake's `workflow`."""

import math
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from mcpkg.errors import ExerciseError
from mcpkg.pipeline import failures, folder, layout
from mcpkg.pipeline.checks import remember
from mcpkg.pipeline.plan import Job, Plan, read_plan, write_plan
from mcpkg.pipeline.planning import BASE_MEGABYTES, outline, with_jobs
from mcpkg.pipeline.processes import PYTHON, prepare_environment, usable_cores
from mcpkg.pipeline.settings import read_settings

RULES = ("shard", "simulate", "draw", "summarise", "render", "measure", "tabulate")
CALIBRATION_TARGETS = {
    *("calibrate", "measure", "tabulate"),
    *(layout.CALIBRATION.name, layout.CALIBRATION_FIGURE.name),
}
MAX_CLUSTER_JOBS = 200
# The time asked of a cluster. A guess can be far out, and a job that is cut off costs more.
LEAST_MINUTES = 15
TIME_MARGIN = 30


class Course:
    """Made while the Snakefile is read, so that a mistake stops the run before any job."""

    def __init__(self, workflow: Any) -> None:
        self.workflow = workflow
        prepare_environment()
        # A job on a cluster reads the Snakefile again, and must only look up its work.
        if not workflow.is_main_process:
            return
        given = workflow.config_settings
        overrides = as_typed(given.config, given.config_args or ())
        try:
            self.settings = read_settings(overrides, given.configfiles)
            self._lock = folder.claim()
            self.cores = usable_cores(workflow.resource_settings.cores)
            self.outline = outline(self.settings, self.cores)
            write_plan(self.outline)  # So that a folder which cannot be written is reported here.
        except ExerciseError as error:
            print(error, file=sys.stderr)
            sys.exit(2)
        except OSError as error:
            sys.exit(folder.describe(error))

    @cached_property
    def plan(self) -> Plan:
        """Made on first use: only then are the executor and `--forceall` known."""
        workflow = self.workflow
        if not workflow.is_main_process:
            return read_plan()
        asked = workflow.dag_settings
        nodes = min(workflow.resource_settings.nodes or 1, MAX_CLUSTER_JOBS)
        workers = self.cores if workflow.local_exec else nodes
        targets = {Path(target).name for target in (*asked.targets, *asked.forcerun)}
        forced = RULES if asked.forceall else asked.forcerun
        plan = with_jobs(self.outline, workers, forced, bool(targets & CALIBRATION_TARGETS))
        write_plan(plan)
        if workflow.executor_plugin and not workflow.dryrun:
            remember({id_: entry.checked for id_, entry in plan.entries.items()})
        return plan

    @staticmethod
    def python(wildcards: Any) -> list[str]:
        """The command that runs a module in this environment, activated or not."""
        return list(PYTHON)

    def pending(self, rule: str) -> Callable[[Any], list[str]]:
        """The ticket of a target's last rule, if it has work. That job waits for all others."""
        return lambda wildcards: [str(layout.TICKETS / rule)] if rule in self.plan.jobs else []

    def needs(self, rule: str) -> Callable[[Any], list[str]]:
        def inputs(wildcards: Any) -> list[str]:
            if (job := self._job(rule, wildcards)) is None:
                return []
            # The plan is newer than any output, which makes a stale file named as a target run.
            return [str(layout.PLAN), *(str(layout.TICKETS / ticket) for ticket in job.needs)]

        return inputs

    def work(self, rule: str) -> Callable[[Any], str]:
        """The exercises of a job, for Snakemake's log."""

        def names(wildcards: Any) -> str:
            job = self._job(rule, wildcards)
            return ", ".join(dict.fromkeys(piece.exercise for piece in job.pieces)) if job else ""

        return names

    def megabytes(self, rule: str) -> Callable[..., int]:
        def ask(wildcards: Any, attempt: int) -> int:
            job = self._job(rule, wildcards)
            return attempt * (job.megabytes if job else BASE_MEGABYTES)

        return ask

    def minutes(self, rule: str) -> Callable[..., int]:
        def ask(wildcards: Any, attempt: int) -> int:
            job = self._job(rule, wildcards)
            guess = math.ceil(TIME_MARGIN * job.seconds / 60) if job else 0
            return attempt * (LEAST_MINUTES + guess)

        return ask

    def _job(self, rule: str, wildcards: Any) -> Job | None:
        bundle = wildcards.get("bundle")
        return self.plan.jobs.get(f"{rule}-{bundle}" if bundle else rule)

    def conclude(self) -> None:
        """Jobs outlast an exercise that fails, so that the others finish. The run still fails."""
        if message := failures.message():
            print(message, file=sys.stderr)
            sys.exit(2)


def as_typed(config: Mapping[str, Any], pairs: Iterable[str]) -> dict[str, Any]:
    """`--config` as text again: Snakemake turns `1.000` into 1, and drops `samples=$UNSET`."""
    typed = dict(pair.split("=", 1) for pair in pairs)
    guessed = (key for key in typed if isinstance(config.get(key), float | int | None))
    return {**config, **{key: typed[key].strip("'\"") for key in guessed}}
