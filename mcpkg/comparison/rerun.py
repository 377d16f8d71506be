"""Running one handed-in result again. This is what a worker process does, within its limits."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from hashlib import sha256
from pathlib import Path
from posixpath import basename
from typing import Any

from mcpkg.comparison.damage import has_sorted_keys, is_damaged, is_whole_json
from mcpkg.comparison.differences import record_changes, row_differences, row_name
from mcpkg.comparison.inventory import StoredResult
from mcpkg.comparison.outcomes import Judgement, Reproducibility, judge, remarks, worst
from mcpkg.comparison.summaries import Key, Line, as_summarised, find_key, read_summary
from mcpkg.comparison.version_changes import (
    MethodSpec,
    known_changes,
    other_versions,
    untried_versions,
)
from mcpkg.distributions.corrections import corrected_families
from mcpkg.errors import ExerciseError
from mcpkg.estimation.stopping import stopped_on_few_replicates
from mcpkg.exercises.exercise import Exercise
from mcpkg.exercises.locations import exercise_files, shipped
from mcpkg.kinds.loading import from_record, load
from mcpkg.kinds.running import simulate
from mcpkg.results.provenance import versions
from mcpkg.results.result import Result
from mcpkg.results.store import (
    RESULT_FILE,
    SAMPLES_FILE,
    UnknownFormatError,
    read_arrays,
    read_result_files,
)

NEEDS_CODE = "It has a `model` or `functions`. Read that code in result.json, then use --run-code."
_DAMAGED = Judgement("not checked", f"`{SAMPLES_FILE}` is cut short or damaged. Ask for it again.")
_ORDER_LOST = Judgement(
    "not checked",
    f"The keys of {RESULT_FILE} were sorted, so the order of its variables is lost. "
    "Give the exercise's file with --exercises.",
)
_CACHED_EXERCISES = 128
_summary = lru_cache(4)(read_summary)


@dataclass(frozen=True)
class RerunSettings:
    """What the grader allows a handed-in result, and the course to hold it against."""

    course: Mapping[str, Path]
    """The file of each exercise id."""
    max_samples: int
    seconds: float
    gigabytes: float
    run_code: bool = False


@dataclass(frozen=True)
class Finding:
    """The outcome of one result, or of something else in a submission."""

    path: str
    """Within the submission."""
    outcome: Reproducibility
    reason: str = ""
    notes: Sequence[str] = ()
    altered: str = ""
    """How its exercise differs from the course's of the same id."""
    stored: Result | None = None
    """Only its `outline`. None if it could not be read."""
    fingerprint: str = ""
    """The same for two results with the same numbers."""
    summaries: Mapping[str, Judgement] = field(default_factory=dict)
    """How it agrees with each summary, by name. Its `outcome` does not yet count these."""


def outline(record: Mapping[str, Any]) -> dict[str, Any]:
    """A `record` with digests for its files, which is small enough to keep for a whole class."""
    digests = {
        name[:200]: sha256(text.encode()).hexdigest() for name, text in record["files"].items()
    }
    return {"spec": record["spec"], "files": digests}


def check(files: StoredResult, settings: RerunSettings) -> Finding:
    """Runs a result again, and checks its lines in each summary."""
    finding = Finding(files.name, "not reproduced")
    try:
        stored = read_result_files(files.result, None)
        numbers = [(stored.exercise, row.seed, row.estimate, row.std_error) for row in stored.rows]
        recorded = {name: stored.versions.get(name, "")[:40] for name in versions()}
        empty = outline({"spec": {}, "files": {}})
        light = Result(stored.exercise[:200], stored.run, empty, recorded, [], {}, [])
        finding = replace(
            finding,
            stored=light,
            fingerprint=sha256(repr(numbers).encode()).hexdigest(),
        )
        order_lost = has_sorted_keys(files.result)
        if order_lost and (own := _loaded(settings.course.get(stored.exercise))):
            order_lost = own.record() != stored.record
            stored = stored if order_lost else replace(stored, record=own.record())
        exercise, notes = _exercise(stored)
        finding = replace(
            finding,
            stored=replace(light, record=outline(exercise.record())),
            altered=_difference_from_course(exercise, settings.course),
        )
        if refusal := _refusal(stored, exercise, settings):
            judgement = Judgement("not checked", refusal)
        else:
            damaged = is_damaged(files.samples)
            if files.samples and not damaged:
                stored = replace(stored, samples=read_arrays(files.samples))
            fresh = simulate(exercise, stored.run)
            judgement = _judged(stored, fresh, exercise)
            if order_lost and judgement.outcome == "not reproduced":
                judgement = _ORDER_LOST
            judgement = worst(judgement, _DAMAGED) if damaged else judgement
            notes += () if damaged else remarks(stored, fresh)
            stored = _completed(stored, fresh)
        summaries = {
            name: _against_summary(stored, basename(name), path, notes)
            for name, path in files.summaries.items()
        }
        return replace(finding, **vars(judgement), notes=notes, summaries=summaries)
    except ExerciseError as error:
        if isinstance(error.__context__, MemoryError):  # In a model; the limit is ours.
            raise MemoryError from None
        return replace(finding, **vars(_failure(error, finding.stored, files)))


def _judged(stored: Result, fresh: Result, exercise: Exercise) -> Judgement:
    """Only compiling and running afresh shows whether an exercise uses a corrected distribution."""
    judgement = judge(stored, fresh)
    if judgement.outcome.startswith("not") and stored.versions.get("mcpkg") != versions()["mcpkg"]:
        with corrected_families() as families:
            simulate(replace(exercise), stored.run)
        return judge(stored, fresh, corrected=True) if families else judgement
    return judgement


def _failure(error: ExerciseError, stored: Result | None, files: StoredResult) -> Judgement:
    """Only a whole file that mcpkg cannot have written is `not reproduced`."""
    if isinstance(error, UnknownFormatError) or not (stored or is_whole_json(files.result)):
        return Judgement("not checked", f"{error.cause} {error.remedy}")
    in_draws = error.where == str(files.samples)
    if stored and not in_draws and (theirs := other_versions(stored.versions)):
        return Judgement("not checked", f"It was made by {theirs}, and fails here: {error.cause}")
    if stored and not in_draws and any(name.endswith(".py") for name in stored.record["files"]):
        # The student's machine may have a package or a file that this one lacks.
        return Judgement("not checked", f"Its code fails here: {error.cause}")
    return Judgement("not reproduced", error.cause)


def _exercise(stored: Result) -> tuple[Exercise, list[str]]:
    """The exercise of a record, and any note on it. A shipped one is run from our own copy."""
    exercise = _from_record(stored.exercise, json.dumps(stored.record))
    if (own := _shipped_twin(exercise)) is None:
        return exercise, []
    note = "A model that ships with mcpkg was run from that copy, which needs no --run-code."
    return own, [note] * own.spec.runs_code()


@lru_cache(_CACHED_EXERCISES)
def _from_record(exercise: str, record: str) -> Exercise:
    """Compiled once for all seeds and students."""
    return from_record(exercise, json.loads(record), RESULT_FILE)


@lru_cache(_CACHED_EXERCISES)
def _shipped_twin(exercise: Exercise) -> Exercise | None:
    """The shipped exercise with the same record, down to the order of its variables."""
    path = exercise_files(shipped() / "config" / "exercises").get(exercise.id)
    own = _loaded(path)
    return own if own and repr(own.record()) == repr(exercise.record()) else None


@lru_cache(_CACHED_EXERCISES)
def _loaded(path: Path | None) -> Exercise | None:
    try:
        return load(path) if path else None
    except ExerciseError:
        return None


def _refusal(stored: Result, exercise: Exercise, settings: RerunSettings) -> str:
    if exercise.spec.runs_code() and not settings.run_code and not _shipped_twin(exercise):
        return NEEDS_CODE
    if (asked := _samples_needed(stored)) > settings.max_samples:
        limit = f"the limit is {settings.max_samples:,}. Raise it with --max-samples"
        return f"It asks for {str(f'{asked:,}')[:40]} samples per method; {limit}."
    return ""


def _samples_needed(stored: Result) -> int:
    """Under a tolerance `samples` is only a ceiling, and the rows say how far the run went."""
    ceiling, tolerance = stored.run.samples, stored.run.tolerance
    if tolerance is None or not stored.rows:
        return ceiling
    needed = 0
    for row in stored.rows:
        shortfall = min(max((row.std_error or 0.0) / tolerance, 1.0), 1e9)
        needed = max(needed, row.evaluations * round(shortfall**2))
    return min(ceiling, needed)


def _completed(stored: Result, fresh: Result) -> Result:
    """With the new run's values in the columns that it lacks, since a summary may have them."""
    new = {row_name(row): row for row in fresh.rows}
    rows = [
        replace(row, **{c: getattr(new.get(row_name(row), row), c) for c in stored.absent_columns})
        for row in stored.rows
    ]
    return replace(stored, rows=rows)


def _against_summary(stored: Result, name: str, path: Path, notes: list[str]) -> Judgement:
    """A result that the summary does not list is left over from an earlier run."""
    try:
        summary = _summary(path)
    except ExerciseError as error:
        return Judgement("not checked", f"{name}: {error.cause} {error.remedy}")
    if not (key := find_key(summary, stored.exercise, stored.run.seed)):
        return Judgement("reproduced")
    lines = summary[key]
    if len(lines) < len(stored.rows) and key == list(summary)[-1]:
        first = replace(stored, rows=stored.rows[: len(lines)])
        if _against_lines(first, lines, name, []).outcome != "not reproduced":
            return Judgement("not checked", f"{name} lacks its last rows. Ask for it again.")
    return _against_lines(stored, lines, name, notes)


def _against_lines(
    stored: Result, lines: Sequence[Line], name: str, notes: list[str], source: str = RESULT_FILE
) -> Judgement:
    try:
        rows, rounded = as_summarised(stored.rows, lines)
    except ValueError as error:
        return Judgement("not reproduced", f"{name} does not fit {source}: {str(error)[:250]}.")
    by_name = {row_name(row): row for row in stored.rows}
    flags = source == RESULT_FILE
    found = [d for row in rows for d in row_differences(row, by_name[row_name(row)], flags=flags)]
    if rounded:
        notes.append(f"The numbers of {name} are rounded, as by a spreadsheet.")
    if not found:
        return Judgement("reproduced")
    first = min(found, key=lambda difference: difference.rounding)
    reason = f"{first.what} is {first.a} in {name}, but {first.b} in {source}."
    return Judgement("reproduced up to rounding" if first.rounding else "not reproduced", reason)


def unbacked_keys(summary: Path, results: Sequence[tuple[str, int]]) -> list[Key]:
    """The exercises and seeds that a summary lists beyond these `results`."""
    try:
        keys = _summary(summary)
    except ExerciseError:
        return []  # Its results have said so.
    backed = {find_key(keys, *result) for result in results}
    return [key for key in keys if key not in backed]


def check_lines(
    name: str, path: Path, key: Key, files: StoredResult, settings: RerunSettings
) -> Finding:
    """Checks summary lines whose result was left out, by running its record for their seed.

    Args:
        name: The summary's name.
        path: Its file.
        key: The lines' exercise and seed.
        files: A result of that exercise with another seed.
        settings: The limits.
    """
    like = read_result_files(files.result, None)
    said = f"It has rows for `{like.exercise}` with seed {key[1]}, but no such result."
    exercise, _ = _exercise(like)
    if refusal := _refusal(like, exercise, settings):
        return Finding(name, "not checked", f"{said} {refusal}")
    with corrected_families() as corrected:
        fresh = simulate(replace(exercise), replace(like.run, seed=int(key[1])))
    lines, notes = _summary(path)[key], ["Some results that the summary lists were left out."]
    found = _against_lines(fresh, lines, basename(name), notes, "a new run")
    specs = (
        MethodSpec(
            like.record,
            row.method,
            bool(corrected),
            "zero_variance" in row.flags,
            stopped_on_few_replicates(row),
        )
        for row in fresh.rows
    )
    unrepeatable = has_sorted_keys(files.result) or any(untried_versions(like.versions))
    unrepeatable = unrepeatable or any(
        known_changes(spec, like.versions, fresh.versions) or spec.draws_numerically
        for spec in specs
    )
    if found.outcome != "not reproduced":
        return Finding(name, found.outcome, found.reason, notes)
    return Finding(name, "not checked" if unrepeatable else found.outcome, f"{said} {found.reason}")


def _difference_from_course(exercise: Exercise, files: Mapping[str, Path]) -> str:
    """A warning if the exercise is not the course's, since an altered one reproduces too."""
    course = _loaded(files.get(exercise.id))
    if course is None:
        return f"The course has no exercise `{exercise.id[:80]}`; --exercises adds one."
    found = list(record_changes(exercise.record(), course.record(), ("the record", "the course")))
    more = f" (and {len(found) - 1} more)" if len(found) > 1 else ""
    return f"`{course.id}` is not as in the course: {found[0]}{more}." if found else ""
