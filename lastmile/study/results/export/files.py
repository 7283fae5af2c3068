"""The two files of an option that is exported."""

import datetime as dt
import os
from pathlib import Path

from lastmile.study.results.export.geopackage import write_geopackage
from lastmile.study.results.export.sheets import sheets
from lastmile.study.results.export.work import WorkPlan
from lastmile.study.results.export.workbook import write_workbook
from planner_io.folders import staged

WORKBOOK = "operator.xlsx"
GEOPACKAGE = "layers.gpkg"
EXPORT_FILES = (WORKBOOK, GEOPACKAGE)


def write_export(work: WorkPlan, folder: str | os.PathLike[str]) -> tuple[Path, Path]:
    """Write the workbook and the GeoPackage, both or neither, and return their paths."""
    date = dt.date.fromisoformat(work.summary["parameters"]["date"])
    heading = f"{work.title}: {work.summary['name']}"
    with staged(folder) as scratch:
        write_workbook(sheets(work), date, scratch / WORKBOOK, heading)
        write_geopackage(work, scratch / GEOPACKAGE)
    return Path(folder, WORKBOOK), Path(folder, GEOPACKAGE)
