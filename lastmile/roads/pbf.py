"""Handing a PBF file to osmium, under any path and on any system."""

import gzip
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from osmium.io import File, FileBuffer


def pbf_source(path: Path) -> "File | FileBuffer":
    """Return what an `osmium.FileProcessor` reads the file from, as often as need be.

    On Windows libosmium takes a path in the system's code page, and so misses one such as "São Paulo.pbf".
    Python reads those, on every system alike.
    """
    import osmium

    if str(path).isascii():
        return osmium.io.File(str(path), "pbf")
    # libosmium takes quadratic time over a bare buffer, but streams one in a gzip wrapper, here uncompressed.
    return osmium.io.FileBuffer(gzip.compress(path.read_bytes(), compresslevel=0), "pbf.gz")
