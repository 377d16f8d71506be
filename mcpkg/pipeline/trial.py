"""The process that `checks.py` asks about exercise files: a line of JSON in, a line out."""

import gc
import json
import os
import signal
import sys
import time
from dataclasses import asdict
from pathlib import Path

from mcpkg.exercises.loading import load
from mcpkg.exercises.running import try_out
from mcpkg.pipeline.checks import Checked, explain, fingerprint
from mcpkg.pipeline.processes import divert_stdout
from mcpkg.pipeline.runs import record_digest


def check(path: Path, earlier: Checked | None) -> Checked:
    exercise = load(path)
    attachments, record = list(exercise.files), record_digest(exercise)
    mark = fingerprint(path, attachments)
    start = time.process_time()
    methods = exercise.problem.methods
    if earlier and (earlier.record, earlier.samples) == (record, exercise.spec.samples):
        seconds = earlier.seconds  # Only the wording has changed.
    else:
        try_out(exercise)
        seconds = time.process_time() - start
    return Checked(
        fingerprint=mark,
        attachments=attachments,
        record=record,
        methods={name: exercise.spec.method(name).expect for name in methods},
        samples=exercise.spec.samples,
        order=exercise.spec.order,
        runs_code=exercise.spec.runs_code(),
        seconds=seconds,
    )


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    answers = os.fdopen(divert_stdout(), "w")
    questions = os.fdopen(os.dup(0))
    # A model that asks for input must find none, rather than wait for ever.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sys.stdout = Path(os.devnull).open("w")  # noqa: SIM115
    for line in questions:
        path, earlier = json.loads(line)
        try:
            answer: object = asdict(check(Path(path), earlier and Checked(**earlier)))
        except (Exception, SystemExit) as error:
            answer = explain(error, path).args
        print(json.dumps(answer), file=answers, flush=True)
    gc.freeze()  # For a quick exit: the run is waiting.


if __name__ == "__main__":
    main()
