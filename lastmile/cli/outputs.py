"""Checks on an output folder, made before any long work starts."""

from collections.abc import Iterable
from pathlib import Path

from planner_io.errors import InputError
from planner_io.folders import check_writable

REPORT = "report.html"


def check_out(out: Path, writes: Iterable[str], inputs: Iterable[Path | None]) -> None:
    """Refuse a folder that cannot be written, or in which one of `writes` would replace an input."""
    check_writable(out)
    written = [out / name for name in (*writes, REPORT) if (out / name).exists()]
    for source in inputs:
        if source is not None and source.exists() and any(map(source.samefile, written)):
            raise InputError(f"the input {source} would be overwritten; name another folder with --out")
