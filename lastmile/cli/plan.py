"""`lastmile plan`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lastmile.cli.flags import flag
from lastmile.cli.outputs import REPORT, check_out, write_result
from lastmile.cli.terminal import progress, show_notes
from planner_io.errors import InputError, Note
from planner_io.folders import staged

if TYPE_CHECKING:
    from lastmile.study.scenario.schema import Scenario

ScenarioFile = Annotated[
    Path, typer.Argument(metavar="SCENARIO", help="A TOML file, such as lastmile init writes.")
]
TimeLimit = Annotated[
    str | None,
    typer.Option(
        metavar="TIME", help="Stop searching after this long, such as 5min. Ctrl-C does so at once."
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Search the districts of tours on this Dask cluster.")
]


def plan(
    scenario: ScenarioFile,
    out: Annotated[Path | None, flag("--out", "DIR", "Folder for the results and their report.")] = None,
    time_limit: TimeLimit = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only read the files, and say what a study would find in them.")
    ] = False,
    scheduler: Scheduler = None,
) -> None:
    """Plan each way to bring the parcels, and say which is best and what transit adds."""
    if dry_run:
        _show_dry_run(scenario, out)
    elif out is None:
        raise InputError("name a folder for the results with --out, or look the scenario over with --dry-run")
    else:
        write_study(scenario, {}, out, time_limit, scheduler)


def _loaded(scenario: Path, changes: dict[str, Any], out: Path | None) -> "Scenario":
    """The scenario, once it is known that a study of it can be written to `out`."""
    from lastmile.study.results.export.files import EXPORT_FILES
    from lastmile.study.results.study import study_files
    from lastmile.study.scenario.reading import input_files, load_scenario

    loaded = load_scenario(scenario, changes)
    if out is not None:
        check_out(out, "study", [*study_files(loaded), *EXPORT_FILES], [scenario, *input_files(loaded)])
    return loaded


def _show_dry_run(scenario: Path, out: Path | None) -> None:
    from lastmile.study.preflight.dry_run import dry_run

    loaded = _loaded(scenario, {}, out)
    with progress(f"reading: {loaded.name}"):
        found = dry_run(loaded)
    show_notes(found.notes)
    for heading, lines in found.sections.items():
        typer.echo("\n  ".join([heading, *lines]))
    for warning in found.warnings:
        typer.echo(f"warning: {warning}", err=True)


def write_study(
    scenario: Path,
    changes: dict[str, Any],
    out: Path,
    time_limit: str | None = None,
    scheduler: str | None = None,
) -> None:
    """Run a scenario with `changes`, write its folder, and say what came of it."""
    from lastmile.annealing.monitor import Monitor
    from lastmile.study.results.export.files import GEOPACKAGE, WORKBOOK
    from lastmile.study.run import study_of

    loaded = _loaded(scenario, changes, out)
    with progress(f"planning: {loaded.name}") as say:
        study = study_of(loaded, say, time_limit, scheduler=scheduler)
        say("writing the study and its report")
        # A first Ctrl-C that comes this late must not throw the study away.
        with Monitor(), staged(out, "study", keep=True) as scratch:
            write_result(study, scratch)
            study.export(scratch)
    show_notes(Note(**note) for note in study.summary["notes"])
    typer.echo(_describe(study.summary))
    typer.echo(f"Workbook: {out / WORKBOOK}\nLayers: {out / GEOPACKAGE}\nReport: {out / REPORT}")


def _describe(summary: dict[str, Any]) -> str:
    demand = summary["demand"]
    headings = {
        "objective": "objective",
        "cost": f"cost, {summary['currency']}",
        "van_km": "van-km",
        "co2_kg": "CO2, kg",
        "by_transit": "by transit",
        "depots": "depots",
    }
    if any(figures["unserved"] for figures in summary["options"].values()):
        headings["unserved"] = "unserved"
    if not any(each["transit"] for each in summary["definitions"].values()):
        del headings["by_transit"]
    label = f"{demand['parcels']:,} {'generated parcels' if demand['generated'] else 'parcels'}"
    lines = [f"{label:<26}" + "".join(f"{heading:>11}" for heading in headings.values())]
    for name, figures in summary["options"].items():
        lines.append(f"{name:<26}" + "".join(f"{figures[key]:>11,.0f}" for key in headings))
    return "\n".join([*lines, summary["verdict"]])
