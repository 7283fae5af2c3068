"""`lastmile sweep`."""

import tomllib
from typing import Annotated, Any

import typer

from lastmile.cli.outputs import REPORT, Out, check_out, write_result
from lastmile.cli.plan import ScenarioFile
from lastmile.cli.terminal import progress, show_notes
from planner_io.errors import InputError, Note

Vary = Annotated[
    list[str],
    typer.Option(
        "--vary",
        metavar="KEY=V1,V2,...",
        help="A dotted key, or capacity, depots, date, demand, van_km_price or co2_price, and its values. "
        "Repeatable.",
    ),
]
Workers = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", help="Local processes: by default half the cores, up to 4."),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
]


def sweep(
    scenario: ScenarioFile, vary: Vary, out: Out, workers: Workers = None, scheduler: Scheduler = None
) -> None:
    """Run a scenario for each combination of values. Repeat the command to resume it."""
    from lastmile.study.results.study import SWEEP_FILES
    from lastmile.study.sweeps.sweep import run_sweep

    varied = dict(map(_parse, vary))
    if len(varied) < len(vary):
        raise InputError("--vary names a key twice; list all its values once, as in depots=10,20")
    check_out(out, "sweep", SWEEP_FILES, [scenario])
    with progress("reading the scenario") as say:
        result = run_sweep(
            scenario, varied, resume_in=out / "scenarios", workers=workers, scheduler=scheduler, progress=say
        )
        failed = result.table[result.table["status"] == "failed"]
        faults = [f"scenario {row.scenario} failed: {row.error}" for row in failed.itertuples()]
        if len(failed) == len(result.table):
            raise InputError("\n".join(["no scenario could be planned", *faults]))
        write_result(result, out)
    show_notes(Note(**note) for note in result.summary["notes"])
    for fault in faults:
        typer.echo(fault, err=True)
    typer.echo(_describe(result.table, result.varied))
    if resumed := result.summary["resumed"]:
        typer.echo(f"{resumed} of {len(result.table)} scenarios were kept from an earlier run.")
    typer.echo(f"Report: {out / REPORT}")


def _describe(table: Any, varied: list[str]) -> str:
    """The recommended option of each scenario with its figures, and what transit adds."""
    shown = table[["scenario", *varied, "status", "recommended"]].copy()
    for figure in ("objective", "cost", "van_km", "by_transit"):
        shown[figure] = [
            f"{table[f'{option}_{figure}'][row]:,.0f}" if option else ""
            for row, option in table["recommended"].items()
        ]
    if "adds_share" in table:
        shown["transit_adds"] = table["adds_share"].map("{:z.1%}".format, na_action="ignore")
    return shown.to_string(index=False, na_rep="")


def _parse(text: str) -> tuple[str, list[Any]]:
    """Values are written as in TOML, but text needs no quotes."""
    key, _, listed = (part.strip() for part in text.partition("="))
    words = [word.strip() for word in listed.split(",")]
    if not key or not all(words):
        raise InputError(f"--vary is {text!r}; give KEY=V1,V2,..., such as depots=10,20,30")
    whole = _toml(f"[{listed}]")
    return key, whole if isinstance(whole, list) else [_toml(word) for word in words]


def _toml(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
