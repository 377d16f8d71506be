"""Checking exercise files before anything is simulated, and remembering those that passed.

The checks run in processes of their own (`trial.py`): side by side, and so that neither NumPy nor
a user's model enters the process that plans the run.
"""

import json
import math
import subprocess
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from mcpkg.errors import ExerciseError
from mcpkg.pipeline import layout
from mcpkg.pipeline.processes import PYTHON, prepare_environment
from mcpkg.pipeline.receipts import checksum, digest, read_sealed, write_sealed
from mcpkg.results.provenance import source_digest, versions

FILES_PER_PROCESS = 4


@dataclass(frozen=True)
class Checked:
    """What planning needs to know of an exercise, so that it need not parse the file again."""

    fingerprint: str
    attachments: Sequence[str]
    record: str
    """A digest of all in it that decides results."""
    methods: Mapping[str, Sequence[str]]
    """Each with the flags that it expects."""
    samples: int | None
    order: int | None
    runs_code: bool
    seconds: float
    """Processor time of setting it up and trying it out."""
    path: str = ""
    source: str = ""
    """The id or relative path that names it on a command line."""


def fingerprint(path: Path, attachments: Iterable[str]) -> str:
    files = [path, *(path.parent / name for name in attachments)]
    return digest([checksum(file) for file in files])


def check_exercises(files: Mapping[str, Path], cores: int) -> dict[str, Checked]:
    """By id, in the order of the course. Raises the first mistake."""
    known = _remembered()
    changed = [
        (path, known.get(path.stem))
        for path in files.values()
        if path.stem not in known
        or known[path.stem].fingerprint != fingerprint(path, known[path.stem].attachments)
    ]
    for path, outcome in try_files(changed, cores, stop_early=True).items():
        if isinstance(outcome, ExerciseError):
            raise outcome
        known[path.stem] = outcome
    checked = {
        path.stem: replace(known[path.stem], path=str(path), source=source)
        for source, path in files.items()
    }
    return {id_: checked[id_] for id_ in sorted(checked, key=lambda i: rank(i, checked[i].order))}


def rank(exercise: str, order: int | None) -> tuple[float, str]:
    return math.inf if order is None else order, exercise


def remember(checked: Mapping[str, Checked]) -> None:
    known = _remembered()
    now = known | {id_: replace(entry, path="", source="") for id_, entry in checked.items()}
    if now != known:
        entries = {id_: asdict(entry) for id_, entry in now.items()}
        write_sealed(layout.CHECKS, {"code": _code(), "exercises": entries})


def _code() -> str:
    return digest(versions(), source_digest(["pipeline/checks.py", "pipeline/trial.py"]))


def _remembered() -> dict[str, Checked]:
    stored = read_sealed(layout.CHECKS)
    if stored.get("code") != _code():
        return {}
    return {id_: Checked(**entry) for id_, entry in stored["exercises"].items()}


def try_files(
    files: Sequence[tuple[Path, Checked | None]], cores: int, stop_early: bool = False
) -> dict[Path, Checked | ExerciseError]:
    """Tries each file, given with its last check that passed. Outcomes keep the files' order."""
    waiting = deque(files)
    outcomes: dict[Path, Checked | ExerciseError] = {}

    def serve() -> None:
        with _start_trials() as process:
            while process.poll() is None:
                try:
                    path, earlier = waiting.popleft()
                except IndexError:
                    return
                outcomes[path] = _ask(process, path, earlier)
                if stop_early and isinstance(outcomes[path], ExerciseError):
                    waiting.clear()

    prepare_environment()
    with ThreadPoolExecutor(cores) as pool:
        try:
            while waiting:  # Again only if models have ended every process.
                count = min(cores, math.ceil(len(waiting) / FILES_PER_PROCESS))
                for served in [pool.submit(serve) for _ in range(count)]:
                    served.result()
        finally:
            waiting.clear()
    return {path: outcomes[path] for path, _ in files if path in outcomes}


def _start_trials() -> "subprocess.Popen[bytes]":
    command = [*PYTHON, "mcpkg.pipeline.trial"]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def _ask(
    process: "subprocess.Popen[bytes]", path: Path, earlier: Checked | None
) -> Checked | ExerciseError:
    assert process.stdin
    assert process.stdout
    process.stdin.write(json.dumps([str(path), earlier and asdict(earlier)]).encode() + b"\n")
    process.stdin.flush()
    if not (line := process.stdout.readline()):
        return ended(process.wait(), str(path))
    answer = json.loads(line)
    return ExerciseError(*answer) if isinstance(answer, list) else Checked(**answer)


def ended(status: int, where: str) -> ExerciseError:
    how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
    remedy = "Check that it has enough memory, and that its model neither exits nor crashes."
    return ExerciseError(f"The process that ran this exercise {how}.", remedy, where)


def explain(error: BaseException, where: str) -> ExerciseError:
    """Any failure of an exercise, as one message with a place."""
    if isinstance(error, ExerciseError):
        return ExerciseError(error.cause, error.remedy, error.where or where)
    remedy = "Run it with `mcpkg.run` in Python to see where."
    if isinstance(error, MemoryError):
        remedy = "Lower `keep_samples`, or the size of its vectors."
    return ExerciseError(f"The exercise failed with `{error!r:.300}`.", remedy, where)
