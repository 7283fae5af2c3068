"""`lastmile check`."""

from pathlib import Path
from typing import Annotated

import typer

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder that holds a plan or a study.")]


def check(folder: Folder) -> None:
    """Audit a stored plan, or a whole study. Exit status 1 means that it has faults."""
    from lastmile.routing.checking import changed_inputs
    from lastmile.study.checking.audit import check_plan, holds_study
    from lastmile.study.results.storage import read_summary

    kind = "study" if holds_study(folder) else "plan"
    if faults := check_plan(folder):
        typer.echo("\n".join([f"{folder} does not hold a valid {kind}:", *faults]), err=True)
        raise typer.Exit(1)
    summary = read_summary(folder)
    for path in changed_inputs(summary):
        typer.echo(
            f"note: {path} has changed; the {kind} is checked against the copy in its folder", err=True
        )
    if kind == "plan":
        if summary.get("kind") == "study":
            typer.echo("note: the plan comes from a study, whose other files are not here", err=True)
        typer.echo(f"{folder} holds a valid plan: its {summary['parcels']:,} parcels keep every rule.")
    else:
        count = len(summary.get("options", ()))
        ways = {0: "both arms", 1: "its one option", 2: "both options"}.get(count, f"all {count} options")
        parcels = summary["demand"]["parcels"]
        typer.echo(f"{folder} holds a valid study: its {parcels:,} parcels are accounted for in {ways}.")
