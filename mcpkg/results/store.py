"""A result on disk: a folder with `result.json` and `samples.npz`.

Both have the same bytes every time, and are safe to read from an untrusted source.
"""

import json
import math
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from tokenize import TokenError
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from mcpkg.arrays import Array
from mcpkg.errors import ExerciseError
from mcpkg.parsing.text_files import read_text
from mcpkg.results.atomic import replacing, write_text
from mcpkg.results.provenance import checksum
from mcpkg.results.result import Result, RunSettings
from mcpkg.results.row import COLUMNS, Row

FORMAT = 1
RESULT_FILE = "result.json"
SAMPLES_FILE = "samples.npz"
MAX_RESULT_BYTES = 20_000_000
MAX_ARCHIVE_BYTES = 4 * 10**9


class UnknownFormatError(ExerciseError):
    """The file is whole, but from a later release or from another program."""


class _Settings(BaseModel):
    samples: Annotated[int, Field(ge=1)]
    keep_samples: Annotated[int, Field(ge=0)]
    tolerance: Annotated[float, Field(gt=0)] | None


class _Stored(BaseModel):
    """The schema of `result.json`."""

    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)

    exercise: str
    seed: Annotated[int, Field(ge=0)]
    settings: _Settings
    versions: dict[str, str]
    spec: dict[str, Any]
    files: dict[str, str]
    rows: list[Row]
    comparable: list[str]
    samples_sha256: str


def write_result(folder: Path, result: Result) -> None:
    """Stores a result.

    `result.json` is written last and holds the checksum of `samples.npz`, so that two files from
    different runs are noticed.

    Args:
        folder: Where the two files go. It is made if it is missing.
        result: The result to store.
    """
    write_arrays(folder / SAMPLES_FILE, result.samples.items())
    stored = {
        "format": FORMAT,
        "exercise": result.exercise,
        "seed": result.run.seed,
        "settings": {name: getattr(result.run, name) for name in _Settings.model_fields},
        "versions": result.versions,
        **result.record,
        "rows": [{k: getattr(row, k) for k in (*COLUMNS, "details")} for row in result.rows],
        "comparable": result.comparable,
        "samples_sha256": checksum(folder / SAMPLES_FILE),
    }
    # One value a line, so that plain diff and git show what changed.
    text = json.dumps(stored, indent=1, ensure_ascii=False, allow_nan=False)
    write_text(folder / RESULT_FILE, text + "\n")


def _read_stored(path: Path) -> tuple[_Stored, frozenset[str]]:
    """The file's contents, and the columns that none of its rows has."""
    text = read_text(path, MAX_RESULT_BYTES)
    unknown = False
    try:
        data = json.loads(text)
        version = data.get("format") if isinstance(data, dict) else None
        if version == FORMAT:
            stored = _Stored.model_validate(data)
            absent = frozenset(COLUMNS).difference(["estimate"], *data["rows"] or [COLUMNS])
            return stored, absent
        cause = (
            f"The result has format {json.dumps(version)[:20]}; this release reads format {FORMAT}."
        )
        remedy = "If a later mcpkg wrote it, upgrade."
        if version is None:
            cause, remedy = "It names no format, so it was not written by mcpkg.", "Remove it."
        unknown = True
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"The result is damaged at `{'.'.join(map(str, first['loc']))}`: {first['msg']}."
        remedy = "Run the exercise again."
    except (ValueError, RecursionError) as error:
        cause, remedy = f"The result is not whole JSON: {error}.", "Run the exercise again."
    raise (UnknownFormatError if unknown else ExerciseError)(cause, remedy, str(path))


def read_result(folder: Path, samples: bool = True) -> Result:
    """Reads a result, without running any of it. `samples_match` tests the checksum.

    Args:
        folder: A result's folder, which need not be trusted. Damage raises `ExerciseError`.
        samples: Whether to read `samples.npz` too.
    """
    return read_result_files(folder / RESULT_FILE, folder / SAMPLES_FILE if samples else None)


def read_result_files(result: Path, samples: Path | None) -> Result:
    """Reads a `result` and any `samples`, under whatever names the two files have been given."""
    stored, absent_columns = _read_stored(result)
    return Result(
        exercise=stored.exercise,
        run=RunSettings(seed=stored.seed, **stored.settings.model_dump()),
        record={"spec": stored.spec, "files": stored.files},
        versions=stored.versions,
        rows=stored.rows,
        samples=read_arrays(samples) if samples else {},
        comparable=stored.comparable,
        absent_columns=absent_columns,
    )


def samples_match(folder: Path) -> bool:
    """Whether `samples.npz` is the file that `result.json` was written with."""
    path = folder / SAMPLES_FILE
    return checksum(path) == _read_stored(folder / RESULT_FILE)[0].samples_sha256


def write_arrays(path: Path, arrays: Iterable[tuple[str, Array]]) -> None:
    """Writes what `numpy.savez` would, but holds only one array in memory at a time.

    A shard needs that. With 16,384 strata, 8 quantities and 2e7 samples, the process peaks at
    113 MB, against 514 MB with `numpy.savez`, which takes all its arrays at once.

    Args:
        path: The file, which is replaced only once all is written.
        arrays: Pairs of a name and an array.
    """
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays:
            entry = zipfile.ZipInfo(f"{name}.npy")  # A bare ZipInfo carries a fixed date.
            entry.create_system = 3  # Unix, even on Windows: the bytes are to be the same.
            with archive.open(entry, "w", force_zip64=True) as member:
                np.save(member, np.asarray(array, order="C"), allow_pickle=False)


def read_arrays(path: Path) -> dict[str, Array]:
    """An archive's arrays by name. Pickles, and sizes that could exhaust memory, are refused."""
    try:
        if path.exists() and not path.is_file():  # Opening a named pipe would wait for ever.
            raise ValueError("it is not a file")
        with zipfile.ZipFile(path) as archive:
            if unpacked := unpacks_too_far(archive, path):
                raise ValueError(f"it unpacks to {unpacked:,} bytes")
            return {m.filename.removesuffix(".npy"): _read(archive, m) for m in archive.infolist()}
    except (
        *(OSError, ValueError, EOFError, RuntimeError, SyntaxError, TypeError),
        *(zipfile.BadZipFile, zlib.error, TokenError),
    ) as error:
        cause = f"The samples cannot be read: {getattr(error, 'strerror', None) or error}."
        raise ExerciseError(cause, "Run the exercise again.", str(path)) from None


def unpacks_too_far(archive: zipfile.ZipFile, path: Path) -> int:
    """The bytes that the `archive` at `path` unpacks to, if no draws take so many; otherwise 0."""
    unpacked = sum(member.file_size for member in archive.infolist())
    return unpacked * (unpacked > min(MAX_ARCHIVE_BYTES, 10**8 + 20 * path.stat().st_size))


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Array:
    with archive.open(member) as file:
        np.lib.format.read_magic(file)
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        if dtype.kind not in "biuf" or math.prod(shape) * dtype.itemsize > member.file_size:
            raise ValueError(f"`{member.filename[:80]}` is not a plain array of numbers")
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)
