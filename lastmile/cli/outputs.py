"""The output folder: checked before any long work starts, and written whole."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from lastmile.earlier_results import earlier_files
from planner_io.errors import InputError
from planner_io.folders import check_writable, staged

REPORT = "report.html"
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the results and their report.")]


def check_out(
    out: Path, writes: Collection[str], inputs: Iterable[Path | None], replaces: Collection[str] = ()
) -> None:
    """Refuse a folder that cannot be written, or in which an input would be replaced.

    `writes` are names of files, and `replaces` the kinds of result whose files all go.
    """
    check_writable(out)
    if (out / "problem.zip").exists() and "problem.zip" not in writes:
        raise InputError(
            f"{out} holds a plan, whose summary would be overwritten; name another folder with --out"
        )
    written = [out / name for name in (*writes, REPORT) if (out / name).exists()] + earlier_files(
        out, replaces
    )
    for source in inputs:
        if source is not None and source.exists() and any(map(source.samefile, written)):
            raise InputError(f"the input {source} would be overwritten; name another folder with --out")


def write_result(result: Any, out: Path, replaces: Collection[str] = ()) -> None:
    """Write a result's files and its report, which replace earlier ones together or not at all."""
    with staged(out, earlier_files(out, replaces)) as scratch:
        result.save(scratch)
        result.write_report(scratch / REPORT)
