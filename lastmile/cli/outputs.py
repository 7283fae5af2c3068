"""The output folder, and the checks on it that are made before any long work starts."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Annotated

import typer

from planner_io.errors import InputError
from planner_io.folders import check_writable

REPORT = "report.html"
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the results and their report.")]


def check_out(out: Path, writes: Collection[str], inputs: Iterable[Path | None]) -> None:
    """Refuse a folder that cannot be written, or in which one of `writes` would replace an input."""
    check_writable(out)
    if (out / "problem.zip").exists() and "problem.zip" not in writes:
        raise InputError(
            f"{out} holds a plan, whose summary would be overwritten; name another folder with --out"
        )
    written = [out / name for name in (*writes, REPORT) if (out / name).exists()]
    for source in inputs:
        if source is not None and source.exists() and any(map(source.samefile, written)):
            raise InputError(f"the input {source} would be overwritten; name another folder with --out")
