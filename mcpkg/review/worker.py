"""A process with limits on time and memory, in which strangers' records are run.

No reading of a record could bound the work of every kind of exercise; the operating system can.
Orders and findings cross the pipe as lines of JSON.
"""

import json
import math
import os
import resource
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, suppress
from dataclasses import asdict

from mcpkg.review.rerun import Finding, Order, check

_START_SECONDS = 60


class Worker(ExitStack):
    """Starts when it is first needed, and again after `close`."""

    def __init__(self, gigabytes: float) -> None:
        super().__init__()
        self._gigabytes = gigabytes
        self._process: subprocess.Popen[str] | None = None

    def check(self, order: Order, seconds: float) -> Finding:
        if self._process is None:
            self._start()
        expired = threading.Event()
        line = self._exchange(json.dumps([asdict(order), seconds]), seconds, expired)
        if line.endswith("\n") and not expired.is_set():
            return Finding(**json.loads(line))
        self.close()
        if expired.is_set():
            why = f"It was stopped at the limit of {seconds:g} s. Raise that with --max-seconds."
        else:
            why = "Its run ended abruptly. If it lacked memory, raise the limit with --max-memory."
        return Finding(order.folder, "not checked", why)

    def _start(self) -> None:
        # -P and an empty working folder: nothing handed in is imported, or written to.
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(self._gigabytes)],
            cwd=self.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)),
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,
        )
        self.enter_context(suppress(BrokenPipeError))
        self._process = self.enter_context(process)
        self.callback(setattr, self, "_process", None)
        self.callback(self._kill)
        self._exchange("", _START_SECONDS, threading.Event())

    def _exchange(self, request: str, seconds: float, expired: threading.Event) -> str:
        assert self._process and self._process.stdin and self._process.stdout  # noqa: PT018

        def expire() -> None:
            expired.set()
            self._kill()

        timer = threading.Timer(seconds, expire)
        timer.start()
        try:
            print(request, file=self._process.stdin, flush=True)
            return self._process.stdout.readline()
        except BrokenPipeError:
            return ""
        finally:
            timer.cancel()

    def _kill(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            if self._process:
                os.killpg(self._process.pid, signal.SIGKILL)


def _serve(gigabytes: float) -> None:
    # A model may print, or read its input.
    orders, findings = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    with suppress(ValueError):  # A lower limit is in force already.
        resource.setrlimit(resource.RLIMIT_AS, (int(gigabytes * 2**30),) * 2)
    print(orders.readline(), end="", file=findings, flush=True)
    for line in orders:
        given, seconds = json.loads(line)
        order = Order(**given)
        signal.alarm(math.ceil(seconds) + 5)  # In case whoever keeps the time has been killed.
        try:
            finding = check(order)
        except MemoryError:
            why = f"It needs over {gigabytes:g} GB of memory. Raise the limit with --max-memory."
            finding = Finding(order.folder, "not checked", why)
        except Exception as error:
            why = f"Its record cannot be run: {type(error).__name__}: {str(error)[:200]}"
            finding = Finding(order.folder, "not reproduced", why)
        signal.alarm(0)
        print(json.dumps(asdict(finding)), file=findings, flush=True)


if __name__ == "__main__":
    _serve(float(sys.argv[1]))
