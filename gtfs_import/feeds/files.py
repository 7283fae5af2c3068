"""A feed's files, in a zip or a folder, as blocks of string columns."""

import lzma
import os
import zipfile
import zlib
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import reduce
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from isal import isal_zlib

from gtfs_import.limits import Limits
from planner_io.errors import InputError, Note
from planner_io.formats.archives import open_member
from planner_io.formats.decoding import Decoder, wide_encoding
from planner_io.formats.delimited import CsvLayout, find_layout, split
from planner_io.headers import key

BLOCK_BYTES = 1 << 25
_BLOCKS_AHEAD = 2
_CALLS = "stop_times.txt"
_REQUIRED = ("agency.txt", "stops.txt", "routes.txt", "trips.txt", "stop_times.txt")
_CALENDARS = ("calendar.txt", "calendar_dates.txt")
_OPTIONAL = (
    "frequencies.txt",
    "transfers.txt",
    "pathways.txt",
    "shapes.txt",
    "feed_info.txt",
    "attributions.txt",
)
# What zipfile raises for damaged, encrypted or oddly compressed archives.
_DAMAGE: tuple[Any, ...] = (
    OSError,
    EOFError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
    isal_zlib.error,
    lzma.LZMAError,
    UnicodeError,
)


class FeedFiles:
    """Reads one feed's files, and collects the notes on them."""

    def __init__(self, path: str | os.PathLike[str], encoding: str | None, limits: Limits) -> None:
        self.path = Path(path).expanduser()
        self.label = self.path.absolute().name
        self.name = self.label if self.path.is_dir() else self.path.stem
        self.notes: list[Note] = []
        self._decoder = Decoder(encoding, self.notes)
        with self._plain_errors():
            sizes = self._sizes()
        self._members = self._find_members(list(sizes))
        gb = sum(sizes[member] for member in self._members.values()) / 1e9
        if gb > limits.max_unpacked_gb:
            raise InputError(
                f"{self.label} unpacks to {gb:.3g} GB, over the limit of {limits.max_unpacked_gb:g} GB; "
                "if that is right, raise --max-unpacked-gb"
            )
        # The largest file starts to unpack while the small ones are read.
        self._calls_blocks: Iterator[bytes] | None = _ahead(self._whole_lines(_CALLS))

    def has(self, file: str) -> bool:
        """Whether the feed has the file."""
        return file in self._members

    def note(self, file: str, message: str, count: int = 1, code: str = "") -> None:
        """Record a repair or a skip, unless `count` is 0. A note with a `code` also names its feed."""
        if count:
            data = {"feed": self.name} if code else {}
            self.notes.append(Note(f"{self.label}/{file}", message, int(count), code, data))

    def table(self, file: str, required: Sequence[str], optional: Sequence[str] = ()) -> pd.DataFrame:
        """A whole file as trimmed text, without blank or repeated rows. An absent column is all ""."""
        names = [*required, *optional]
        blocks = list(self.blocks(file, required, optional))
        if not blocks:
            return _no_rows(names)
        whole = pa.concat_tables(blocks)
        text = {name: pc.utf8_trim_whitespace(whole[name]) for name in whole.column_names}
        filled = pa.table(text).filter(reduce(pc.or_, (pc.not_equal(column, "") for column in text.values())))
        blank = pa.repeat("", filled.num_rows)
        columns = {name: filled[name] if name in text else blank for name in names}
        frame = pa.table(columns).to_pandas(use_threads=False)
        if len(pc.unique(filled[0])) == len(frame):
            return frame
        distinct = frame.drop_duplicates(list(text), ignore_index=True)
        if required:
            self.note(file, "repeated rows were read once", len(frame) - len(distinct))
        return distinct

    def dispensable(self, file: str, required: Sequence[str], optional: Sequence[str] = ()) -> pd.DataFrame:
        """As `table`, for a file that a plan can do without. A fault in it gives a note, and no rows."""
        try:
            return self.table(file, required, optional)
        except InputError as error:
            self.note_unread(file, error)
            return _no_rows([*required, *optional])

    def note_unread(self, file: str, error: InputError) -> None:
        """Record that a file was passed over for a fault."""
        self.note(file, f"was not used, since it has a fault: {error}")

    def keyed(self, file: str, required: Sequence[str], optional: Sequence[str] = ()) -> pd.DataFrame:
        """As `table`, with one row for each id in the first column."""
        frame, column = self.table(file, required, optional), required[0]
        unusable = (frame[column] == "") | frame[column].duplicated()
        self.note(file, f"rows with a blank or already used {column} were skipped", unusable.sum())
        return frame[~unusable].reset_index(drop=True) if unusable.any() else frame

    def blocks(self, file: str, required: Sequence[str], optional: Sequence[str] = ()) -> Iterator[pa.Table]:
        """A file in blocks of rows, with those of the named columns that it has, as untrimmed text."""
        name, layout, rows = f"{self.label}/{file}", None, 0
        pieces = self._whole_lines(file)
        if file == _CALLS and self._calls_blocks:
            pieces, self._calls_blocks = self._calls_blocks, None
        for raw in pieces:
            data = self._decoder.to_utf8(raw, name)
            if layout is None:
                if file not in _REQUIRED and not data.strip():
                    return
                layout = find_layout(data, name, {key(column) for column in (*required, *optional)})
                positions = _positions(layout, name, required, optional)
            if not positions:
                return
            block = pa.table(split(data, name, layout, list(positions.values()), rows), names=list(positions))
            rows = (rows or layout.header_row) + block.num_rows
            yield block

    def _whole_lines(self, file: str) -> Iterator[bytes]:
        if not self.has(file):
            return
        with self._plain_errors(), self._open(self._members[file]) as stream:
            data = _read_block(stream)
            if wide_encoding(data):
                yield data + stream.read()
                return
            while True:
                # An odd number of quotes means that the last line break may lie inside a value.
                if b'"' in data and data.count(b'"') % 2:
                    data += _up_to_next_quote(stream)
                following = _read_block(stream)
                if following and not data.endswith(b"\n"):
                    data, mark, rest = data.rpartition(b"\r")
                    if not mark:
                        raise InputError(f"{self.label}/{file} has a line of many megabytes; it is not GTFS")
                    following = rest + following
                yield data
                if not (data := following):
                    return

    @contextmanager
    def _open(self, member: str) -> Iterator[IO[bytes]]:
        if self.path.is_dir():
            with (self.path / member).open("rb") as stream:
                yield stream
        else:
            with zipfile.ZipFile(self.path) as archive, open_member(archive, member) as packed:
                yield packed

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            raise InputError(
                f"cannot read {self.path}: it is not a zip file, or is cut off or damaged ({error}); "
                "download it again, or give the folder that holds the feed's files"
            ) from error

    def _sizes(self) -> dict[str, int]:
        if not self.path.exists():
            remedy = "download it first" if self.path.parts[0] in ("http:", "https:") else "check the path"
            raise InputError(f"the feed {self.path} does not exist; {remedy}")
        if self.path.is_dir():
            found = [path for pattern in ("*", "*/*") for path in self.path.glob(pattern) if path.is_file()]
            return {path.relative_to(self.path).as_posix(): path.stat().st_size for path in found}
        with zipfile.ZipFile(self.path) as archive:
            return {member.filename: member.file_size for member in archive.infolist()}

    def _find_members(self, members: list[str]) -> dict[str, str]:
        """GTFS file name -> member, in the one folder that holds the feed."""
        folders: dict[str, dict[str, str]] = {}
        for member in sorted(members):
            path = PurePosixPath(member.replace("\\", "/"))
            file = path.name.lower().replace(".csv", ".txt")
            if file in (*_REQUIRED, *_CALENDARS, *_OPTIONAL) and "__MACOSX" not in path.parts:
                folders.setdefault(str(path.parent), {})[file] = member
        feeds = [folder for folder, files in folders.items() if "stop_times.txt" in files]
        if "." not in feeds and len(feeds) > 1:
            raise InputError(f"{self.label} holds several feeds ({', '.join(feeds)}); give each on its own")
        found = folders["."] if "." in feeds else max(folders.values(), key=len, default={})
        missing = [file for file in _REQUIRED if file not in found]
        if not any(file in found for file in _CALENDARS):
            missing.append(" or ".join(_CALENDARS))
        if missing:
            inner = [member for member in members if member.lower().endswith(".zip")]
            remedy = (
                f"give one of the zip files in it: {', '.join(inner[:5])}" if inner else "get a whole feed"
            )
            raise InputError(f"{self.label} has no {', '.join(missing)}, which GTFS requires; {remedy}")
        return found


def _no_rows(names: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(dict.fromkeys(names, pd.array([], dtype=str)))


def _ahead(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The same blocks, fetched on a thread from now on. The thread ends with the iterator."""
    thread = ThreadPoolExecutor(1)
    coming = deque(thread.submit(next, blocks, None) for _ in range(_BLOCKS_AHEAD))

    def each() -> Iterator[bytes]:
        while (block := coming.popleft().result()) is not None:
            coming.append(thread.submit(next, blocks, None))
            yield block

    return each()


def _read_block(stream: IO[bytes]) -> bytes:
    return stream.read(BLOCK_BYTES) + stream.readline(BLOCK_BYTES)


def _up_to_next_quote(stream: IO[bytes]) -> bytes:
    lines = []
    for _ in range(1000):  # a lone quote, as in 5", has no partner
        lines.append(stream.readline(BLOCK_BYTES))
        if lines[-1].count(b'"') % 2 or not lines[-1].endswith(b"\n"):
            break
    return b"".join(lines)


def _positions(
    layout: CsvLayout, name: str, required: Sequence[str], optional: Sequence[str]
) -> dict[str, int]:
    keys = [key(header) for header in layout.headers]
    if missing := [column for column in required if key(column) not in keys]:
        raise InputError(
            f"{name} has no column {', '.join(missing)}, which GTFS requires; add it. "
            f"Its headers are: {', '.join(layout.headers)[:300]}"
        )
    return {column: keys.index(key(column)) for column in (*required, *optional) if key(column) in keys}
