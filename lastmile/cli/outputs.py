"""The output folder: checked before any long work starts, and written whole."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from planner_io.folders import check_folder, staged

REPORT = "report.html"
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the results and their report.")]


def check_out(out: Path, kind: str, writes: Collection[str], inputs: Iterable[Path | None]) -> None:
    """Refuse a folder that cannot take a result and its report, or in which an input would be lost."""
    check_folder(out, kind, [*writes, REPORT], filter(None, inputs))


def write_result(result: Any, out: Path) -> None:
    """Write a result's files and its report, which replace earlier ones together or not at all."""
    with staged(out, result.summary["kind"], keep=True) as scratch:
        result.save(scratch)
        result.write_report(scratch / REPORT)
