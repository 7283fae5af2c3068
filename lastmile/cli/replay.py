"""`lastmile replay`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from lastmile.cli.flags import flag, table_flags
from lastmile.cli.outputs import REPORT, Out, check_out, write_result
from lastmile.cli.terminal import progress, show_notes
from planner_io.errors import Note


def replay(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that holds a plan or a study.")],
    observed: Annotated[
        Path,
        flag(
            "--observed",
            "PATH",
            "A table of stop visits, a TIDES folder, or a folder of GTFS-Realtime trip updates.",
        ),
    ],
    out: Out,
    observed_date: Annotated[
        str | None,
        flag("--observed-date", "DATE", "The day to replay on, if not the plan's own."),
    ] = None,
    unseen_on_time: Annotated[
        bool,
        typer.Option("--unseen-on-time", help="A run with no record keeps its times, instead of not coming."),
    ] = False,
    option: Annotated[str | None, flag("--option", "NAME", "Of a study: the option to show in full.")] = None,
    encoding: table_flags.Encoding = None,
    date_order: table_flags.DateOrder = None,
    decimal: table_flags.Decimal = None,
    sheet: table_flags.Sheet = None,
    columns: table_flags.Columns = None,
) -> None:
    """Replay a plan or a study against the times at which the vehicles really ran."""
    from lastmile.replay.result import replay_files
    from lastmile.replay.run import replay_plan

    files = replay_files(of_study=(folder / "options").is_dir())
    check_out(out, "replay", files, [observed, folder / "summary.json"])
    options = table_flags.table_options(None, encoding, date_order, decimal, sheet, columns)
    with progress("replaying the plan") as say:
        result = replay_plan(
            folder,
            observed,
            date=observed_date,
            unseen_on_time=unseen_on_time,
            option=option,
            options=options,
        )
        say("writing the tables and the report")
        write_result(result, out)
    show_notes(Note(**note) for note in result.summary["notes"])
    typer.echo(f"{_describe(result.summary)}\nReport: {out / REPORT}")


def _describe(summary: dict[str, Any]) -> str:
    found = summary["observed"]
    left = "".join(
        f"; {summary[key]:,} {key.replace('_', ' ')}"
        for key in ("late", "stranded", "not_planned")
        if summary[key]
    )
    lines = [
        f"Matched {found['records_matched']:,} of {found['records']:,} records, "
        f"and {found['runs_matched']:,} of the day's {found['runs']:,} runs.",
        f"On time: {summary['on_time']:,} of {summary['parcels']:,} parcels{left}.",
        f"{summary['journeys_held_pct']:.1f}% of the journeys hold. They take {summary['mean_minutes']:,.1f} "
        f"minutes on average, against {summary['planned_minutes']:,.1f} by the timetable.",
    ]
    if "option" in summary:
        shares = ", ".join(f"{name} {each['on_time_pct']:.1f}%" for name, each in summary["options"].items())
        lines.append(f"That is the option {summary['option']}. On time in each option that rides: {shares}.")
    return "\n".join(lines)
