"""Where a run keeps what, relative to its working directory."""

from pathlib import Path

RESULTS = Path("results")
SUMMARY = RESULTS / "summary.csv"
TIMINGS = RESULTS / "timings.csv"
REPORT = RESULTS / "report.html"
CALIBRATION = RESULTS / "calibration.csv"
CALIBRATION_FIGURE = RESULTS / "calibration.png"
LOGS = RESULTS / "logs"

# What later runs rely on. It travels with the results.
CACHE = RESULTS / "cache"
CHECKS = CACHE / "checks.json"

# What only the run in progress needs.
LOCK = Path(".snakemake/mcpkg.lock")
SCRATCH = Path(".snakemake/mcpkg")
PLAN = SCRATCH / "plan.json"
PROGRESS = SCRATCH / "progress"
FAILURES = SCRATCH / "failures"
TICKETS = SCRATCH / "done"


def result_folder(exercise: str, seed: int) -> Path:
    return RESULTS / f"seed-{seed}" / exercise


def shard_folder(exercise: str, seed: int) -> Path:
    return CACHE / "shards" / f"{exercise}.{seed}"


def gallery(exercise: str) -> Path:
    return CACHE / "figures" / f"{exercise}.gallery"


def result_receipt(exercise: str, seed: int) -> Path:
    return CACHE / "receipts" / f"seed-{seed}" / f"{exercise}.json"


def shard_receipt(exercise: str, seed: int, shard: int, shards: int) -> Path:
    return shard_folder(exercise, seed) / f"{shard}-of-{shards}.json"


def gallery_receipt(exercise: str) -> Path:
    return CACHE / "receipts" / "figures" / f"{exercise}.json"


def calibration_receipt(exercise: str, method: int) -> Path:
    """It holds the measurements too."""
    return CACHE / "receipts" / "calibration" / f"{exercise}.{method}.json"


def receipt(rule: str) -> Path:
    """For the rules that run once."""
    return CACHE / "receipts" / f"{rule}.json"
