"""`lastmile plan`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from lastmile.cli.outputs import REPORT, Out, check_out, write_result
from lastmile.cli.terminal import progress, show_notes
from planner_io.errors import Note

ScenarioFile = Annotated[
    Path, typer.Argument(metavar="SCENARIO", help="A TOML file, such as lastmile init writes.")
]


def plan(scenario: ScenarioFile, out: Out) -> None:
    """Site depots, route parcels to them, and compare with vans."""
    write_study(scenario, {}, out)


def write_study(scenario: Path, changes: dict[str, Any], out: Path) -> None:
    """Run a scenario with `changes`, write its folder, and say what came of it."""
    from lastmile.study.results import STUDY_FILES
    from lastmile.study.run import study_of
    from lastmile.study.scenario import input_files, load_scenario

    loaded = load_scenario(scenario, changes)
    check_out(out, STUDY_FILES, [scenario, *input_files(loaded)])
    with progress(f"planning: {loaded.name}") as say:
        study = study_of(loaded, say)
        say("writing the study and its report")
        write_result(study, out)
    show_notes(Note(**note) for note in study.summary["notes"])
    typer.echo(f"{_describe(study.summary)}\nReport: {out / REPORT}")


def _describe(summary: dict[str, Any]) -> str:
    demand, compared = summary["demand"], summary["comparison"]
    label = f"{demand['parcels']:,} {'generated ' * demand['generated']}parcels"
    lines = [f"{label:<28}{'with transit':>14}{'vans only':>14}"]
    for measure, words in (
        ("van_km", "van-km"),
        ("motor_km", "km of vans and car detours"),
        ("co2_kg", "CO2, kg"),
        ("cost", f"cost, {summary['currency']}"),
        ("median_minutes", "median minutes to the door"),
    ):
        lines.append(f"{words:<28}{compared['transit'][measure]:>14,.0f}{compared['vans'][measure]:>14,.0f}")
    # A console with a legacy code page has no subscripts.
    lines.append(summary["verdict"].replace("₂", "2"))
    if reasons := demand["van_reasons"]:
        lines.append(f"Left to vans: {'; '.join(f'{count:,} {why}' for why, count in reasons.items())}.")
    return "\n".join(lines)
