"""Which code made a result."""

import hashlib
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
SIMULATING = (
    *("arrays.py", "rng", "numerics", "sampling", "distributions"),
    *("estimation", "exercises", "results"),
)
"""The parts of the package that can change a stored result."""


def source_digest(parts: Iterable[str]) -> str:
    """A digest of the content of these files and folders of the package."""
    digest = hashlib.sha256()
    for part in parts:
        root = PACKAGE / part
        for path in [root] if root.is_file() else sorted(root.rglob("*")):
            if path.suffix in (".py", ".j2", ".css", ".js") and not path.name.startswith("."):
                digest.update(path.relative_to(PACKAGE).as_posix().encode() + b"\0")
                digest.update(hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).digest())
    return digest.hexdigest()[:16]


@cache
def versions() -> dict[str, str]:
    found = {name: version(name) for name in ("mcpkg", "numpy", "scipy")}
    return found | {"source": source_digest(SIMULATING)}
