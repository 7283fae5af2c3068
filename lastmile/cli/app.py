"""The list of commands, and the one place where bad input becomes exit status 2."""

import sys
from typing import Annotated

import typer

from lastmile import __version__
from lastmile.cli.check import check
from lastmile.cli.demo import demo
from lastmile.cli.export import export
from lastmile.cli.feed import feed
from lastmile.cli.init import init
from lastmile.cli.plan import plan
from lastmile.cli.replay import replay
from lastmile.cli.route import route
from lastmile.cli.site import site
from lastmile.cli.sweep import sweep
from lastmile.cli.terminal import spell_out_missing_letters
from lastmile.cli.times import times
from planner_io.errors import InputError

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
app.command()(demo)
app.command()(init)
app.command()(plan)
app.command()(export)
app.command()(sweep)
app.command()(times)
app.command()(feed)
app.command()(route)
app.command()(replay)
app.command()(site)
app.command()(check)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(__version__)
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Plan parcel delivery on a city's buses, trains and shared cars."""


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit."""
    spell_out_missing_letters()
    try:
        app(arguments, prog_name="lastmile")
    except InputError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(2)
    except OSError as error:
        # A closed folder or a full disk can stop any step, and is no fault of the program.
        typer.echo(f"error: {error}; check the path, your rights to it, and the free space", err=True)
        sys.exit(2)
