"""Public files, fetched from addresses that are pinned to a commit and checked against a checksum."""

import csv
import hashlib
import io
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import pooch

_TEXT = (".csv", ".dat", ".plc", ".txt")


class Source(NamedTuple):
    """A public file. If `address` is an archive and `file` is not, it is the member with that checksum."""

    file: str
    address: str
    sha256: str
    """Of text, with LF for each CR LF: copies of the classic instances differ in that alone."""


def sources() -> list[Source]:
    """Those of sources.csv."""
    with Path(__file__).with_name("sources.csv").open(newline="") as table:
        return [
            Source(
                row["file"],
                f"https://raw.githubusercontent.com/{row['repository']}/{row['commit']}/{quote(row['path'])}",
                row["sha256"],
            )
            for row in csv.DictReader(table)
        ]


def fetch(wanted: Iterable[Source], folder: Path, mirror: str | None = None) -> Iterator[tuple[str, str]]:
    """Bring each file into `folder`, unless it is there. Yields its name, and what went wrong if anything.

    `mirror` is a folder or address with the files under their own names. A file gets its name only once it is
    whole and has the right checksum.
    """
    read = cache(_read)  # an archive serves several files
    for source in wanted:
        target = folder / source.file
        address = f"{mirror.rstrip('/')}/{source.file}" if mirror else source.address
        try:
            if not (target.is_file() and _matches(source, target.read_bytes())):
                download = partial(_download, source, read)
                pooch.retrieve(address, source.sha256, target.name, target.parent, downloader=download)
        except (OSError, ValueError, zipfile.BadZipFile) as error:
            yield source.file, f"{address}: {error}"
        else:
            yield source.file, ""


def _read(address: str) -> bytes:
    if not address.startswith(("http://", "https://")):
        return Path(address).read_bytes()
    content = io.BytesIO()
    pooch.HTTPDownloader(chunk_size=2**16)(address, content, None)
    return content.getvalue()


def _download(source: Source, read: Callable[[str], bytes], address: str, temporary: str, _: object) -> None:
    copies: Iterable[bytes] = [read(address)]
    if address.endswith(".zip") and not source.file.endswith(".zip"):
        archive = zipfile.ZipFile(io.BytesIO(read(address)))
        copies = map(archive.read, archive.infolist())
    content = next((copy for copy in copies if _matches(source, copy)), None)
    if content is None:
        raise ValueError(f"nothing there has the SHA-256 {source.sha256}")
    Path(temporary).write_bytes(_plain(source, content))


def _plain(source: Source, content: bytes) -> bytes:
    return content.replace(b"\r\n", b"\n") if source.file.endswith(_TEXT) else content


def _matches(source: Source, content: bytes) -> bool:
    return hashlib.sha256(_plain(source, content)).hexdigest() == source.sha256
