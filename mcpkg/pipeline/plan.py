"""The plan of one run. It is stored, so that a job on any node can look up its own work."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from mcpkg.pipeline import layout
from mcpkg.pipeline.checks import Checked
from mcpkg.pipeline.receipts import digest
from mcpkg.results.atomic import write_text
from mcpkg.results.provenance import versions


@dataclass(frozen=True)
class Entry:
    """One exercise under this run's settings."""

    checked: Checked
    samples: int
    keep_samples: int
    tolerance: float | None
    shards: int
    """1 where it is not split."""

    def key(self, seed: int) -> str:
        """Of the result for this seed, as the code on disk would make it."""
        run = (seed, self.samples, self.keep_samples, self.tolerance)
        return digest(self.checked.record, run, versions())


@dataclass(frozen=True)
class Piece:
    """The work on one exercise that one process does."""

    exercise: str
    seeds: Sequence[int]
    seconds: float
    """A guess, for balancing jobs and for the progress bar."""
    shard: int = 0
    """In calibration, the number of the method."""


@dataclass(frozen=True)
class Job:
    rule: str
    pieces: Sequence[Piece] = ()
    needs: Sequence[str] = ()
    """The tickets of the jobs that come first."""
    seconds: float = 1.0
    megabytes: int = 0


@dataclass(frozen=True)
class Plan:
    entries: Mapping[str, Entry]
    seeds: Sequence[int]
    settings: Mapping[str, str]
    command: str
    report_code: str
    """A digest of the code that draws and renders."""
    calibration_runs: int = 0
    calibration_sizes: Sequence[int] = ()
    calibration_code: str = ""
    jobs: Mapping[str, Job] = field(default_factory=dict)
    """Only the work that is not fresh, by ticket: the name of the file that says it is done."""

    def gallery_key(self, exercise: str) -> str:
        entry = self.entries[exercise]
        return digest(entry.key(self.seeds[0]), entry.checked.fingerprint, self.report_code)

    def summary_key(self) -> str:
        keys = [(id_, e.key(0)) for id_, e in self.entries.items()]
        return digest(keys, self.seeds, self.report_code)

    def report_key(self) -> str:
        sections = [(self.gallery_key(id_), e.checked.source) for id_, e in self.entries.items()]
        return digest(self.summary_key(), sections, self.settings, self.command)

    def methods(self) -> list[tuple[str, int]]:
        """Every exercise with the number of each of its methods."""
        return [(id_, i) for id_, e in self.entries.items() for i in range(len(e.checked.methods))]

    def calibration_key(self, exercise: str, method: int) -> str:
        entry = self.entries[exercise]
        expects = list(entry.checked.methods.items())[method]
        runs = (self.calibration_runs, self.calibration_sizes, entry.tolerance)
        return digest(entry.checked.record, expects, runs, versions(), self.calibration_code)

    def calibration_table_key(self) -> str:
        keys = [(id_, self.calibration_key(id_, method)) for id_, method in self.methods()]
        return digest(keys, self.report_code)


def write_plan(plan: Plan) -> None:
    write_text(layout.PLAN, json.dumps(asdict(plan)))


def read_plan() -> Plan:
    data: dict[str, Any] = json.loads(layout.PLAN.read_bytes())
    data["entries"] = {
        id_: Entry(**entry | {"checked": Checked(**entry["checked"])})
        for id_, entry in data["entries"].items()
    }
    data["jobs"] = {
        ticket: Job(**job | {"pieces": [Piece(**piece) for piece in job["pieces"]]})
        for ticket, job in data["jobs"].items()
    }
    return Plan(**data)
