"""From the plan's plain data to the engine's objects."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from mcpkg.errors import ExerciseError
from mcpkg.exercises.exercise import Exercise
from mcpkg.exercises.loading import load
from mcpkg.exercises.running import Run
from mcpkg.pipeline import layout
from mcpkg.pipeline.plan import Entry
from mcpkg.pipeline.receipts import digest, read_sealed
from mcpkg.results.result import Result
from mcpkg.results.store import read_result

# Consecutive pieces of one exercise share its set-up.
_load = lru_cache(maxsize=1)(load)


def record_digest(exercise: Exercise) -> str:
    return digest(exercise.record())


def exercise_of(entry: Entry) -> Exercise:
    exercise = _load(Path(entry.checked.path))
    if record_digest(exercise) != entry.checked.record:
        raise ExerciseError("The exercise was edited during the run.", "Run it again.")
    return exercise


def run_of(entry: Entry, seed: int) -> Run:
    return Run(seed, entry.samples, entry.keep_samples, entry.tolerance)


def stored_result(exercise: str, seed: int, samples: bool = True) -> Result:
    """A result from the cache, with the times that it took."""
    result = read_result(layout.result_folder(exercise, seed), samples)
    receipt = read_sealed(layout.result_receipt(exercise, seed))
    return replace(result, seconds=receipt.get("seconds", {}))
