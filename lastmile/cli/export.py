"""`lastmile export`."""

from pathlib import Path
from typing import Annotated

import typer

from lastmile.cli.flags import flag


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of lastmile plan.")],
    option: Annotated[
        str | None, flag("--option", "NAME", "Such as hubs; by default the recommended.")
    ] = None,
    out: Annotated[
        Path | None, flag("--out", "DIR", "By default the option's own folder in the study.")
    ] = None,
) -> None:
    """Write an option of a study as a workbook for the operator, and a GeoPackage for QGIS."""
    from lastmile.study.results.loading import export_option

    workbook, layers = export_option(folder, option=option, out=out)
    typer.echo(f"Workbook: {workbook}\nLayers: {layers}")
