"""Freshness by content.

Each piece of finished work leaves a receipt: a key that digests all that decides it, and a checksum
of every file it wrote. The receipt is written last, so work that was cut short has none.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mcpkg.results.atomic import write_text


def digest(*data: Any) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:32]


def checksum(path: Path) -> str | None:
    """None for what is not a readable file."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def write_sealed(path: Path, content: dict[str, Any]) -> None:
    write_text(path, json.dumps({"content": content, "seal": digest(content)}))


def read_sealed(path: Path) -> dict[str, Any]:
    """What `write_sealed` wrote; empty if the file is missing, damaged or edited."""
    try:
        stored = json.loads(path.read_bytes())
        return dict(stored["content"]) if stored["seal"] == digest(stored["content"]) else {}
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return {}


def write_receipt(path: Path, key: str, files: Iterable[Path], **notes: Any) -> None:
    checksums = {file.as_posix(): checksum(file) for file in files}
    write_sealed(path, {"key": key, "files": checksums, **notes})


def is_fresh(path: Path, key: str) -> bool:
    receipt = read_sealed(path)
    return receipt.get("key") == key and all(
        checksum(Path(file)) == expected for file, expected in receipt["files"].items()
    )
