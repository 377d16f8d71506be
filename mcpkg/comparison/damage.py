"""What may happen to an honest result's files on the way to the grader."""

import json
import os
import re
import zipfile
from pathlib import Path

from mcpkg.comparison.archives import DAMAGE, Entry
from mcpkg.parsing.text_files import read_text
from mcpkg.results.store import MAX_RESULT_BYTES, unpacks_too_far

_END_BYTES = 22  # The length of the record that ends a zip archive.


def is_whole_json(result: Path) -> bool:
    """False for a `result.json` that is cut short, or cannot be read at all."""
    try:
        json.loads(read_text(result, MAX_RESULT_BYTES))
    except (ValueError, RecursionError):
        return False
    return True


def is_damaged(samples: Path | None) -> bool:
    """Whether a `samples.npz` is cut short, or contradicts its own checksums or index.

    A program that edits the draws writes a sound archive, so this shows an accident.
    """
    if samples is None:
        return False
    try:
        with samples.open("rb") as file, zipfile.ZipFile(file) as archive:
            # The index has no checksum, but the last bytes say how many arrays it should list.
            file.seek(-_END_BYTES - len(archive.comment), os.SEEK_END)
            listed = int.from_bytes(file.read(_END_BYTES)[10:12], "little")
            if listed != min(len(archive.infolist()), 0xFFFF) or unpacks_too_far(archive, samples):
                return True
            return archive.testzip() is not None
    except (OSError, *DAMAGE):
        return True


def has_sorted_keys(result: Path) -> bool:
    """Whether a tool has sorted a `result.json`, and so changed the order of the draws."""
    return bool(re.match(r'\W*"comparable"', Entry(result.name, path=result).head()))
