"""`lastmile feed`: what a GTFS feed holds."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from gtfs_import import Limits
from lastmile.cli.flags.limit_flags import MaxRuns, MaxTransferArcs, MaxTripRuns, MaxUnpackedGb
from lastmile.cli.flags.table_flags import Encoding
from planner_io.errors import Note

_BAR_WIDTH = 40
_AGENCIES_SHOWN = 10


def feed(
    path: Annotated[Path, typer.Argument(metavar="FEED", help="A GTFS zip or folder.")],
    date: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The service day. Default: the busiest.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
    encoding: Encoding = None,
    max_unpacked_gb: MaxUnpackedGb = Limits.max_unpacked_gb,
    max_runs: MaxRuns = Limits.max_runs,
    max_trip_runs: MaxTripRuns = Limits.max_trip_runs,
    max_transfer_arcs: MaxTransferArcs = Limits.max_transfer_arcs,
) -> None:
    """Show what a GTFS feed holds, and what had to be repaired or skipped."""
    from gtfs_import.summary import summarise

    limits = Limits(
        max_unpacked_gb=max_unpacked_gb,
        max_runs=max_runs,
        max_trip_runs=max_trip_runs,
        max_transfer_arcs=max_transfer_arcs,
    )
    summary = summarise(path, date, encoding=encoding, limits=limits)
    typer.echo(json.dumps(summary, indent=2) if as_json else "\n".join(_lines(summary)))


def _lines(summary: dict[str, Any]) -> list[str]:
    agencies, by_hour = summary["agencies"], summary["runs_by_hour"]
    more = f" and {len(agencies) - _AGENCIES_SHOWN:,} more" if len(agencies) > _AGENCIES_SHOWN else ""
    busiest, last = summary["busiest_date"], summary["last_busiest_date"]
    if last != busiest:
        busiest += f"; init takes {last}, which is as busy"
    facts = {
        "Feed": summary["feed"],
        "Agencies": ", ".join(agencies[:_AGENCIES_SHOWN]) + more,
        "Time zone": summary["timezone"],
        "Service": f"{summary['first_date']} to {summary['last_date']}",
        "Busiest day": busiest,
        "Day shown": summary["date"],
        **{name.title(): f"{summary[name]:,}" for name in ("routes", "stops", "trips", "runs", "calls")},
        "Runs by mode": ", ".join(f"{mode} {runs:,}" for mode, runs in summary["modes"].items()),
    }
    lines = [f"{label:<14}{value}" for label, value in facts.items()]
    lines += ["", "Runs by hour of departure"]
    for hour in range(min(map(int, by_hour)), max(map(int, by_hour)) + 1):
        runs = by_hour.get(f"{hour:02}", 0)
        bar = "#" * -(-_BAR_WIDTH * runs // max(by_hour.values()))
        lines.append(f"  {hour:02}:00 {runs:>7,} {bar}".rstrip())
    notes = [f"  {Note(**note)}" for note in summary["notes"]]
    return [*lines, "", "Repaired, skipped or assumed", *(notes or ["  nothing"])]
