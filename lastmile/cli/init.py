"""`lastmile init`."""

from pathlib import Path
from typing import Annotated

import typer

from lastmile.cli.flags import flag
from lastmile.cli.terminal import shell_word
from planner_io.errors import InputError
from planner_io.folders import write_whole


def init(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write.")] = Path("scenario.toml"),
    gtfs: Annotated[
        list[Path] | None, flag("--gtfs", "FEED", "A GTFS zip or folder; may be repeated.")
    ] = None,
    roads: Annotated[Path | None, flag("--roads", "EXTRACT", "An OpenStreetMap extract of the city.")] = None,
    population: Annotated[
        Path | None, flag("--population", "FILE", "Districts, points or a GeoTIFF.")
    ] = None,
    date: Annotated[str | None, flag("--date", "DATE", "The day to plan; by default the busiest.")] = None,
) -> None:
    """Write a commented scenario to start from. With --gtfs and --roads, it runs as it is."""
    from lastmile.study.preflight.first_scenario import first_scenario, template, with_own_name

    path = path / "scenario.toml" if path.is_dir() else path
    if path.exists():
        raise InputError(f"{path} exists already; name another file, as in lastmile init other.toml")
    if population and not population.expanduser().exists():
        raise InputError(f"--population names {population}, which does not exist; correct it")
    if gtfs and roads:
        text, chosen = first_scenario(gtfs, roads, population, date, path.parent)
    elif gtfs or roads or population or date:
        raise InputError("give both --gtfs and --roads for a scenario that runs, or no flag for a template")
    else:
        text, chosen = template(), []
    text = with_own_name(text, path.name)
    write_whole(path, text.encode())
    command = f"lastmile plan {shell_word(str(path))}"
    first = (
        f"Look it over with: {command} --dry-run\nThen run it with:"
        if chosen
        else "Name your files in it, then run:"
    )
    typer.echo(
        "\n".join([f"Wrote {path}.", *(f"  {line}" for line in chosen), f"{first} {command} --out out"])
    )
