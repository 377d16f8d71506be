"""Reading a stranger's folders and zip archives, within limits.

A name in an archive never becomes a path on disk: members are unpacked under numbers of our own,
so that none can land outside the temporary folder. Links in archives are never made.
"""

import io
import os
import re
import shutil
import stat
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory

from mcpkg.errors import ExerciseError

# The limits on one submission. docs/grading.md states them.
MAX_FILES = 50_000
MAX_BYTES = 4 * 10**9
MAX_NESTING = 3
MAX_DEPTH = 32
FREE_BYTES, MAX_RATIO = 10**8, 100
"""Archives may unpack to `FREE_BYTES`, plus `MAX_RATIO` times their own size."""
MAX_DOWNLOAD_FILES = 200_000
_BYTES_PER_LISTED_FILE = 400
_HEAD_BYTES = 4096
_CLUTTER = ("__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini")
_OTHER_ARCHIVES = (".7z", ".rar", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)


@dataclass
class Entry:
    """A file or folder, which is either at a `path` on disk or inside an `archive`."""

    name: str
    is_folder: bool = False
    path: Path | None = None
    root: Path | None = None
    """The folder that links below `path` must not leave."""
    archive: zipfile.ZipFile | None = None
    member: zipfile.ZipInfo | None = None
    members: dict[str, "Entry"] = field(default_factory=dict)
    refusal: str = ""
    """Why it must not be read, as the end of a sentence that starts with its name."""
    links_to_a_file: bool = False

    @property
    def is_zip(self) -> bool:
        return not self.is_folder and not self.refusal and self.name.lower().endswith(".zip")

    @property
    def packed_size(self) -> int:
        if self.member:
            return self.member.compress_size
        return self.path.stat().st_size if self.path else 0

    def children(self) -> list["Entry"]:
        """What a folder holds, in order, without hidden files and the clutter of file managers."""
        if self.path is None or self.root is None:
            return [self.members[name] for name in sorted(self.members)]
        paths = sorted(self.path.iterdir())
        return [_below(path, self.root) for path in paths if not _is_clutter(path.name)]

    def head(self) -> str:
        """The start of a file as text, or nothing if it cannot be read."""
        with suppress(OSError, *DAMAGE):
            if not self.refusal and self.archive and self.member:
                with self.archive.open(self.member) as member:
                    return _as_text(member.read(_HEAD_BYTES))
            if not self.refusal and self.path:
                with self.path.open("rb") as file:
                    return _as_text(file.read(_HEAD_BYTES))
        return ""


def _as_text(data: bytes) -> str:
    return data.replace(b"\0", b"").decode(errors="replace")  # The zeros are UTF-16's.


def _is_clutter(name: str) -> bool:
    """A student with only one name may be `. Name` in Moodle, which is no hidden file."""
    return (name.startswith(".") and not name.startswith(". ")) or name in _CLUTTER


def _composed(name: str) -> str:
    """macOS stores accents apart from their letters, and a name on Linux may be any bytes."""
    return unicodedata.normalize("NFC", name.encode(errors="replace").decode())


def entry_at(path: Path) -> Entry:
    """The file or folder that the user named. If that is a link, it is followed."""
    real = Path(os.path.realpath(path))
    entry = _below(real, real)
    entry.name = _composed(Path(os.path.normpath(path.absolute())).name)
    return entry


def _below(path: Path, root: Path) -> Entry:
    """A link to a folder inside `root` counts as empty: that is reached by its own name."""
    name = _composed(path.name)
    try:
        linked = path.is_symlink()
        if linked and not Path(os.path.realpath(path)).is_relative_to(root):
            refusal = "is not read. This link leads outside the folder"
            to_file = path.is_file() and not name.lower().endswith(".zip")
            return Entry(name, refusal=refusal, links_to_a_file=to_file)
        mode = path.stat().st_mode
    except FileNotFoundError:
        return Entry(name, refusal="is not there: there is no such folder or file")
    except OSError as error:
        return Entry(name, refusal=f"cannot be read: {error.strerror}")
    if stat.S_ISDIR(mode):
        return Entry(name, True) if linked else Entry(name, True, path, root)
    return Entry(name, path=path, refusal="" if stat.S_ISREG(mode) else "is not a plain file")


class _BoundedFile(io.BufferedReader):
    """`zipfile` loads an archive's whole index before anyone can count it. This counts it first."""

    most_files: int | None = None

    def read(self, size: int | None = -1, /) -> bytes:
        if self.most_files is None:
            return super().read(size)
        too_long = (size or 0) > self.most_files * _BYTES_PER_LISTED_FILE
        if too_long or (data := super().read(size)).count(b"PK\x01\x02") > self.most_files:
            raise ExerciseError(f"holds over {self.most_files:,} files")
        return data


def open_zip(path: Path, name: str, stack: ExitStack, most_files: int = MAX_FILES) -> Entry:
    """A zip archive as a folder, or as an entry with a `refusal`. Nothing is unpacked.

    Args:
        path: The archive.
        name: The name to give it.
        stack: Closes the archive.
        most_files: The most members that it may have.
    """
    try:
        file = stack.enter_context(_BoundedFile(io.FileIO(path)))
        file.most_files = most_files
        archive = stack.enter_context(zipfile.ZipFile(file))
        file.most_files = None
    except ExerciseError as error:
        return Entry(name, refusal=error.cause)
    except OSError as error:
        return Entry(name, refusal=f"cannot be read: {error.strerror}")
    except DAMAGE:
        return Entry(name, refusal="is damaged, or is not a zip archive")
    top = Entry(name, True)
    for member in archive.infolist():
        _add_member(top, archive, member)
    return top


def _add_member(top: Entry, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    name, refusal = member.filename, _refusal(member)
    if not member.flag_bits & 0x800:  # macOS and Linux write UTF-8 without saying so.
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    name = _composed(name).replace("\\", "/")
    parts = [part for part in name.split("/") if part not in ("", ".")]
    absolute = re.match(r"/|[A-Za-z]:/", name)
    if parts and (absolute or ".." in parts or len(parts) > MAX_DEPTH):
        refusal = "leads outside the archive" if absolute or ".." in parts else "is nested too deep"
        kept = 0 if absolute else parts.index("..") if ".." in parts else 1
        parts = [*parts[:kept][:1], name[:200]]  # It is reported with the student who sent it.
    elif not parts or any(map(_is_clutter, parts)):
        # The folders above it stay, since one may be all that shows a student.
        parts, name, refusal = list(takewhile(lambda part: not _is_clutter(part), parts)), "/", ""
    is_folder = name.endswith("/") and not refusal
    for part in parts if is_folder else parts[:-1]:
        top = top.members.setdefault(part, Entry(part, True))
        if not top.is_folder:
            top.refusal = "is in the archive twice"
    if not is_folder:
        refusal = "is in the archive twice" if parts[-1] in top.members else refusal
        top.members[parts[-1]] = Entry(parts[-1], archive=archive, member=member, refusal=refusal)


def _refusal(member: zipfile.ZipInfo) -> str:
    if stat.S_ISLNK(member.external_attr >> 16):
        return "is a link"
    if member.flag_bits & 1:
        return "needs a password"
    # Only for these does `zipfile` unpack a little at a time, and so within bounded memory.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return "is compressed by a method other than zip's usual one, Deflate"
    return ""


@dataclass
class Contents:
    """The files of one submission. They are only to be read: some are the originals."""

    files: dict[str, Path] = field(default_factory=dict)
    """Where each file is now, by the name that the student gave it, with `/` between folders.
    An archive counts as a folder, as in `results.zip/seed-1/pi_darts/result.json`."""
    others: list[str] = field(default_factory=list)
    """The names of the files that were not wanted."""
    problems: list[str] = field(default_factory=list)
    """A sentence for each thing that could not be read."""


class Unpacker:
    """Unpacks entries into a temporary folder, and counts them against the limits."""

    def __init__(self, stack: ExitStack, most_bytes: int = MAX_BYTES) -> None:
        self.contents = Contents()
        self._folder = Path(stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True)))
        self._most_bytes = most_bytes
        self._seen = self._written = self._packed_bytes = self._unpacked_bytes = 0

    def add(
        self, entries: Iterable[Entry], wanted: Callable[[str], bool], nesting: int = 0
    ) -> None:
        """Adds the wanted files to `contents`. Passing a limit raises `ExerciseError`."""
        found = []
        for name, entry in self._walk(entries, ""):
            if entry.refusal:
                if wanted(name) or not entry.links_to_a_file:
                    self.contents.problems.append(f"`{name[-200:]}` {entry.refusal}.")
            elif entry.is_zip or wanted(name):
                found.append((name, entry))
            else:
                self.contents.others.append(name)
        self.reserve([entry for _, entry in found], outermost=not nesting)
        for name, entry in found:
            if entry.is_zip and nesting == MAX_NESTING:
                raise ExerciseError(f"It has archives nested more than {MAX_NESTING} deep.")
            if (path := self.on_disk(name, entry)) is None:
                continue
            if entry.is_zip:
                with ExitStack() as stack:
                    self.add([open_zip(path, name, stack)], wanted, nesting + 1)
            else:
                self.contents.files[name] = path

    def _walk(self, entries: Iterable[Entry], prefix: str) -> Iterator[tuple[str, Entry]]:
        for entry in entries:
            name, refusal = prefix + entry.name, entry.refusal
            self._seen += 1
            if self._seen > MAX_FILES:
                raise ExerciseError(f"It has over {MAX_FILES:,} files.")
            if name.count("/") > MAX_DEPTH:
                refusal = "is nested too deep"
            try:
                inside = entry.children() if entry.is_folder and not refusal else []
            except OSError as error:
                refusal = f"cannot be read: {error.strerror}"
            if refusal:
                yield name, replace(entry, refusal=refusal)
            elif entry.is_folder:
                yield from self._walk(inside, f"{name}/")
            else:
                yield name, entry

    def reserve(self, entries: list[Entry], outermost: bool = True) -> None:
        """Checks the sizes that these declare, before any is unpacked. None can exceed its own."""
        if outermost:
            self._packed_bytes += sum(e.packed_size for e in entries if e.member or e.is_zip)
        self._unpacked_bytes += sum(entry.member.file_size for entry in entries if entry.member)
        allowed = min(self._most_bytes, FREE_BYTES + MAX_RATIO * self._packed_bytes)
        if self._unpacked_bytes > allowed:
            sizes = f"{self._unpacked_bytes / 1e6:,.0f} MB; its limit is {allowed / 1e6:,.0f} MB"
            raise ExerciseError(f"It would unpack to {sizes}.")

    def on_disk(self, name: str, entry: Entry) -> Path | None:
        """Where a file can be read, or None if it is damaged, which is added to the problems."""
        if entry.archive is None or entry.member is None:
            return entry.path
        self._written += 1
        suffix = re.search(r"\.[A-Za-z0-9]{1,10}\Z", name)
        path = self._folder / f"{self._written}{suffix[0] if suffix else ''}"
        try:
            with entry.archive.open(entry.member) as source, path.open("wb") as target:
                shutil.copyfileobj(source, target)
        except DAMAGE:
            self.contents.problems.append(f"`{name[-200:]}` is damaged in its archive.")
        except OSError as error:
            self.contents.problems.append(f"`{name[-200:]}` cannot be unpacked: {error.strerror}.")
        else:
            return path
        return None


@contextmanager
def unpacked(entries: Iterable[Entry], wanted: Callable[[str], bool]) -> Iterator[Contents]:
    """The wanted files below `entries`. Past a limit there are none, and a problem says why."""
    with ExitStack() as stack:
        unpacker = Unpacker(stack)
        try:
            unpacker.add(entries, wanted)
        except ExerciseError as error:
            unpacker.contents = Contents(problems=[error.cause])
        contents = unpacker.contents
        names = [*contents.files, *contents.others]
        closed = [name for name in names if name.lower().endswith(_OTHER_ARCHIVES)]
        if set(contents.files) <= set(closed):  # Beside the work itself, they are only data.
            contents.problems += [
                f"`{name[-200:]}` is not opened: only zips are." for name in closed
            ]
        yield contents
