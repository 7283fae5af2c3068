"""`lastmile times`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from lastmile.cli.flags import flag
from lastmile.cli.plan import ScenarioFile
from lastmile.cli.terminal import progress, show_notes
from planner_io.errors import Note
from planner_io.folders import check_folder, staged

_TRIPS = "trips.csv"


def times(
    scenario: ScenarioFile,
    trips: Annotated[
        Path, flag("--trips", "FILE", "A table of trips: their origin, destination and perhaps real seconds.")
    ],
    out: Annotated[Path, flag("--out", "DIR", "Folder for trips.csv and summary.json.")],
    vehicle: Annotated[
        str, flag("--vehicle", "NAME", "van, truck, bike, walk, courier, first_leg or car.")
    ] = "van",
) -> None:
    """Time a table of trips as a study would, and give the errors where it has real times."""
    from lastmile.study.preflight.trip_times import time_trips
    from lastmile.study.scenario.reading import input_files, load_scenario
    from planner_io.written import write_summary, write_table

    loaded = load_scenario(scenario, {})
    check_folder(out, "times", [_TRIPS, "summary.json"], [scenario, trips, *input_files(loaded)])
    with progress(f"timing the trips of {trips.name}"):
        table, summary = time_trips(loaded, trips, vehicle)
        with staged(out, "times", keep=True) as scratch:
            write_table(table, scratch / _TRIPS)
            write_summary(summary, scratch)
    show_notes(Note(**note) for note in summary["notes"])
    typer.echo("\n".join([*_describe(summary), f"Trips: {out / _TRIPS}"]))


def _describe(summary: dict[str, Any]) -> list[str]:
    lines = [
        *summary["traffic"]["statements"],
        f"Timed {summary['trips']:,} trips by {summary['vehicle']}: {summary['km']:,.1f} km "
        f"in {summary['hours']:,.1f} hours.",
    ]
    if errors := summary["errors"]:
        lines.append(f"{'against the real times':<24}{'trips':>8}{'median error':>14}{'bias of the sum':>17}")
        for name, row in {"all": errors, **errors["by_length"]}.items():
            lines.append(
                f"  {name:<22}{row['trips']:>8,}{row['median_error_pct']:>13.1f}%{row['bias_pct']:>+16.1f}%"
            )
    return lines
