"""`lastmile check`."""

from pathlib import Path
from typing import Annotated

import typer


def check(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that holds a plan.")]) -> None:
    """Audit a stored plan against its inputs. Exit status 1 means that it has faults."""
    from lastmile.routing.checking import changed_inputs, check_plan
    from lastmile.routing.plan import load_plan

    plan = load_plan(folder)
    for path in changed_inputs(plan.summary):
        typer.echo(f"note: {path} has changed; the plan is checked against the copy in its folder", err=True)
    if faults := check_plan(plan):
        typer.echo("\n".join([f"{folder} does not hold a valid plan:", *faults]), err=True)
        raise typer.Exit(1)
    typer.echo(f"{folder} holds a valid plan: its {len(plan.parcels):,} parcels keep every rule.")
