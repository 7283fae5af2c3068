"""GTFS-Realtime messages as they are archived: binary, JSON or text, compressed, and in zip or tar files."""

import bz2
import gzip
import io
import json
import lzma
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pyarrow as pa
from google.protobuf import json_format, text_format
from google.protobuf.message import DecodeError
from google.transit.gtfs_realtime_pb2 import FeedMessage
from isal import isal_zlib

from lastmile.delays.observations.records import in_seconds
from planner_io.formats.archives import open_member

# No agency's message comes near this many bytes, and a file that unpacks to more could fill the memory.
_LARGEST_MESSAGE = 1 << 28
# Enough for a day's zip of hourly .tar.gz files of gzipped messages.
_MOST_WRAPPERS = 5
_HEAD_BYTES = 512
_UNPACKERS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
}
DAMAGE: tuple[Any, ...] = (
    *(OSError, EOFError, NotImplementedError, RuntimeError),
    *(zlib.error, isal_zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError),
)
_MESSAGE_START = re.compile(
    rb'(?s)\n.\n\x03\d\.\d|\s*header\s*\{|(\xef\xbb\xbf)?[\s\[]*\{.*"(header|entity)"'
)
_SUFFIXES = {".pb", ".pbf", ".bin", ".protobuf", ".gtfsrt"}


def holds_messages(path: Path) -> bool:
    """Whether a file is named as a message, or it or a file in it or in a folder starts as one does."""
    if path.is_file() and _SUFFIXES & {suffix.lower() for suffix in path.suffixes}:
        return True
    return any(_MESSAGE_START.match(head) for _, head, _ in unpacked_files(path, Counter()))


def newest_first(path: Path, problems: Counter[str]) -> Iterator[tuple[float, Any]]:
    """Each message in a file or folder, with the Unix time at which it was sent, or 0.

    An archive can be read only in its own order, and a day does not fit in memory, so the messages wait in a
    temporary file. What is skipped is counted in `problems`.
    """
    index = []
    with tempfile.TemporaryFile() as store:
        for name, head, rest in unpacked_files(path, problems):
            try:
                messages = _parsed(head + rest.read(_LARGEST_MESSAGE))
            except DAMAGE:
                messages = []
            problems["files that are no GTFS-Realtime message were skipped"] += not messages
            for message in messages:
                packed = isal_zlib.compress(message.SerializePartialToString(), 1)
                index.append((_sent(message), name, store.tell(), len(packed)))
                store.write(packed)
        for sent, _, offset, size in sorted(index, reverse=True):
            store.seek(offset)
            yield sent, FeedMessage.FromString(isal_zlib.decompress(store.read(size)))


def unpacked_files(path: Path, problems: Counter[str]) -> Iterator[tuple[str, bytes, IO[bytes]]]:
    """The name, first bytes and rest of each file in `path`, whatever wraps it. Hidden files are left out."""
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        if file.is_file() and (file == path or not _is_hidden(file.name)):
            try:
                with file.open("rb") as stream:
                    yield from _unwrapped(file.as_posix(), stream, _MOST_WRAPPERS)
            except DAMAGE:
                problems["files are damaged or cut off, and were read only as far as that"] += 1


def _unwrapped(name: str, stream: Any, depth: int) -> Iterator[tuple[str, bytes, IO[bytes]]]:
    head = stream.read(_HEAD_BYTES)
    unpack = next((unpack for start, unpack in _UNPACKERS.items() if head.startswith(start)), None)
    if depth and unpack:
        yield from _unwrapped(name, unpack(_Rejoined(head, stream)), depth - 1)
    elif depth and head.startswith(b"PK\x03\x04"):
        # A zip has its index at the end, so one within another file must be held whole.
        whole = stream if depth == _MOST_WRAPPERS else io.BytesIO(head + stream.read(_LARGEST_MESSAGE))
        with zipfile.ZipFile(whole) as archive:
            for inner in archive.namelist():
                if not inner.endswith("/") and not _is_hidden(inner):
                    yield from _unwrapped(f"{name}/{inner}", open_member(archive, inner), depth - 1)
    elif depth and head[257:262] == b"ustar":
        with tarfile.open(fileobj=_Rejoined(head, stream), mode="r|") as tar:
            for member in tar:
                if member.isfile() and not _is_hidden(member.name):
                    yield from _unwrapped(f"{name}/{member.name}", tar.extractfile(member), depth - 1)
    else:
        yield name, head, stream


def _is_hidden(name: str) -> bool:
    return PurePosixPath(name).name.startswith(".")


class _Rejoined(io.BytesIO):
    """A stream that cannot seek, with the bytes that were read from its start put back."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        super().__init__(head)
        self._rest = rest

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        return data + self._rest.read(-1 if size is None or size < 0 else size - len(data))


def _parsed(data: bytes) -> list[Any]:
    """The messages in a file. JSON may hold several, as a list or one on each line."""
    for parse in (_from_binary, _from_json, _from_text):
        try:
            messages = parse(data)
        except (DecodeError, json_format.Error, text_format.Error, ValueError, TypeError, RecursionError):
            continue
        if messages := [message for message in messages if message.HasField("header") or message.entity]:
            return messages
    return []


def _from_binary(data: bytes) -> list[Any]:
    return [FeedMessage.FromString(data)]


def _from_json(data: bytes) -> list[Any]:
    try:
        found = json.loads(data)
    except json.JSONDecodeError:
        found = [json.loads(line) for line in data.splitlines() if line.strip()]
    return [
        json_format.ParseDict(each, FeedMessage(), ignore_unknown_fields=True)
        for each in (found if isinstance(found, list) else [found])
        if isinstance(each, dict)
    ]


def _from_text(data: bytes) -> list[Any]:
    return [text_format.Parse(data.decode(), FeedMessage(), allow_unknown_extension=True)]


def _sent(message: Any) -> float:
    stamps = (entity.trip_update.timestamp for entity in message.entity)
    return in_seconds(message.header.timestamp or max(stamps, default=0))
