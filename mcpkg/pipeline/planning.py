"""From settings and the state of the cache to the jobs that are needed. It imports no NumPy."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version

from mcpkg.errors import ExerciseError
from mcpkg.exercises.counts import MAX_KEPT
from mcpkg.pipeline import layout
from mcpkg.pipeline.bundles import balanced, consecutive, job_count
from mcpkg.pipeline.checks import Checked, check_exercises
from mcpkg.pipeline.plan import Entry, Job, Piece, Plan
from mcpkg.pipeline.receipts import digest, is_fresh
from mcpkg.pipeline.settings import Settings
from mcpkg.results.provenance import source_digest

MAX_SHARDS = 1000
# About one chunk, below which shards would be empty.
SMALLEST_SHARD = 250_000
# Guesses that only balance the jobs.
SECONDS_PER_EVALUATION = 6e-8
SECONDS_PER_METHOD = 0.01
SECONDS_PER_GALLERY = 0.8
SECONDS_PER_REPEAT = 0.002
MERGING_SHARE = 0.02
# Shards take long enough to be worth more jobs than workers, which evens out the finish.
SHARD_JOBS_PER_WORKER = 4
BASE_MEGABYTES = 1000
BYTES_PER_KEPT_DRAW = 64


def outline(settings: Settings, cores: int) -> Plan:
    """The run without its jobs. Every mistake in an exercise that can be found early is raised."""
    checked = check_exercises(settings.exercises, cores)
    return Plan(
        entries={id_: _entry(one, settings) for id_, one in checked.items()},
        seeds=settings.seeds,
        settings=settings.words(),
        command=settings.command(),
        report_code=digest(source_digest(["review", "report", "pipeline"]), version("matplotlib")),
        calibration_runs=settings.calibration_runs,
        calibration_sizes=settings.calibration_sizes(),
        calibration_code=source_digest(["review/calibration.py", "pipeline/calibration.py"]),
    )


def _entry(checked: Checked, settings: Settings) -> Entry:
    samples = settings.samples_for(checked.samples)
    keep = samples if settings.keep_samples is None else settings.keep_samples
    if min(keep, samples) > MAX_KEPT:
        raise ExerciseError(
            f"`keep_samples` would cache {min(keep, samples):,} draws per method of "
            f"`{checked.source}`; the limit is {MAX_KEPT:,}.",
            "Lower `keep_samples`.",
            settings.places["keep_samples"],
        )
    shards = 1 if settings.tolerance else math.ceil(samples / settings.shard_samples)
    useful = max(2, math.ceil(samples / SMALLEST_SHARD))
    return Entry(checked, samples, keep, settings.tolerance, min(shards, useful, MAX_SHARDS))


def repeat_seconds(samples: int) -> float:
    """A guess at one run of one method in calibration."""
    return SECONDS_PER_REPEAT + samples * SECONDS_PER_EVALUATION


def with_jobs(
    plan: Plan, workers: int, forced: Iterable[str] = (), calibrating: bool = False
) -> Plan:
    """Adds the jobs for all that is not fresh, and for all work of the `forced` rules."""
    planner = _Planner(plan, workers, set(forced))
    planner.add_simulations()
    simulations = list(planner.jobs)
    planner.add_galleries()
    planner.add_final("summarise", plan.summary_key(), simulations)
    if calibrating:
        planner.add_calibration()
    # Last of all, since it also tidies up.
    planner.add_final("render", plan.report_key(), list(planner.jobs))
    return replace(plan, jobs=planner.jobs)


class _Planner:
    def __init__(self, plan: Plan, workers: int, forced: set[str]) -> None:
        self.plan = plan
        self.workers = workers
        self.forced = forced
        self.jobs: dict[str, Job] = {}
        self.makers: dict[tuple[str, str, int], list[str]] = {}
        """The tickets of each rule's jobs on an exercise and a seed."""

    def add_simulations(self) -> None:
        whole: list[Piece] = []
        shards: list[Piece] = []
        merges: list[Piece] = []
        for id_, entry in self.plan.entries.items():
            stale = [
                seed
                for seed in self.plan.seeds
                if "simulate" in self.forced
                or not is_fresh(layout.result_receipt(id_, seed), entry.key(seed))
            ]
            each = SECONDS_PER_METHOD + entry.samples * SECONDS_PER_EVALUATION
            each *= len(entry.checked.methods)
            if entry.shards > 1:
                shards += [piece for seed in stale for piece in self.shards(id_, seed, each)]
                merges += [Piece(id_, [seed], each * MERGING_SHARE) for seed in stale]
            elif stale:
                whole.append(Piece(id_, stale, entry.checked.seconds + each * len(stale)))
        count = max(job_count(shards, self.workers), SHARD_JOBS_PER_WORKER * self.workers)
        self.add("shard", consecutive(shards, count))
        self.add("simulate", consecutive(merges, math.ceil(count / SHARD_JOBS_PER_WORKER)), "shard")
        self.add("simulate", balanced(whole, job_count(whole, self.workers)))

    def shards(self, exercise: str, seed: int, seconds: float) -> list[Piece]:
        entry = self.plan.entries[exercise]
        return [
            Piece(exercise, [seed], seconds / entry.shards, shard)
            for shard in range(entry.shards)
            if "shard" in self.forced
            or not is_fresh(
                layout.shard_receipt(exercise, seed, shard, entry.shards), entry.key(seed)
            )
        ]

    def add_galleries(self) -> None:
        seed = self.plan.seeds[0]
        pieces = [
            Piece(id_, [seed], SECONDS_PER_GALLERY)
            for id_ in self.plan.entries
            if "draw" in self.forced
            or not is_fresh(layout.gallery_receipt(id_), self.plan.gallery_key(id_))
        ]
        pieces.sort(key=lambda piece: self.makers.get(("simulate", piece.exercise, seed), []))
        self.add("draw", consecutive(pieces, job_count(pieces, self.workers)), "simulate")

    def add_calibration(self) -> None:
        plan = self.plan
        seconds = plan.calibration_runs * sum(map(repeat_seconds, plan.calibration_sizes))
        pieces = [
            Piece(id_, [0], seconds, method)
            for id_, method in plan.methods()
            if "measure" in self.forced
            or not is_fresh(
                layout.calibration_receipt(id_, method), plan.calibration_key(id_, method)
            )
        ]
        self.add("measure", consecutive(pieces, job_count(pieces, self.workers)))
        measures = [ticket for ticket, job in self.jobs.items() if job.rule == "measure"]
        self.add_final("tabulate", plan.calibration_table_key(), measures)

    def add(self, rule: str, bundles: Iterable[Sequence[Piece]], after: str = "") -> None:
        for pieces in bundles:
            runs = [(piece.exercise, seed) for piece in pieces for seed in piece.seeds]
            needs = {ticket for run in runs for ticket in self.makers.get((after, *run), ())}
            # Named by content, so that a job left in a queue by an earlier run cannot pass for it.
            content = [self.plan.entries[id_].key(seed) for id_, seed in runs]
            ticket = f"{rule}-{digest(runs, content, pieces[0].shard)[:10]}"
            seconds = sum(piece.seconds for piece in pieces)
            entries = {id_: self.plan.entries[id_] for id_, _ in runs}
            self.jobs[ticket] = Job(rule, pieces, sorted(needs), seconds, _megabytes(entries))
            for run in runs:
                self.makers.setdefault((rule, *run), []).append(ticket)

    def add_final(self, rule: str, key: str, needs: Sequence[str]) -> None:
        if needs or rule in self.forced or not is_fresh(layout.receipt(rule), key):
            megabytes = _megabytes(self.plan.entries, len(self.plan.seeds))
            seconds = 1 + SECONDS_PER_METHOD * len(self.plan.entries) * len(self.plan.seeds)
            self.jobs[rule] = Job(rule, (), needs, seconds, megabytes)


def _megabytes(entries: Mapping[str, Entry], seeds: int = 1) -> int:
    kept = max(min(e.keep_samples, e.samples) * len(e.checked.methods) for e in entries.values())
    return BASE_MEGABYTES + kept * seeds * BYTES_PER_KEPT_DRAW // 10**6
