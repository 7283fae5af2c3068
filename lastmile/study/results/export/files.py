"""The two files of an option that is exported."""

import datetime as dt
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from lastmile.study.appraisal.verdict import TITLES
from lastmile.study.results.export.geopackage import write_geopackage
from lastmile.study.results.export.sheets import sheets
from lastmile.study.results.export.work import Day
from lastmile.study.results.export.workbook import write_workbook
from planner_io.errors import InputError
from planner_io.folders import staged

WORKBOOK, GEOPACKAGE = EXPORT_FILES = "operator.xlsx", "layers.gpkg"


def chosen_option(option: str | None, summary: dict[str, Any]) -> str:
    """The option of this name, or the recommended one."""
    known: Collection[str] = summary["options"]
    if option is not None and option not in known:
        raise InputError(f"the study has no option {option!r}; choose one of {', '.join(known)}")
    return option or summary["recommended"]


def write_day(day: Day, folder: str | os.PathLike[str]) -> tuple[Path, Path]:
    """Write the workbook and the GeoPackage, both or neither, and return their paths."""
    date = dt.date.fromisoformat(day.summary["parameters"]["date"])
    heading = f"{TITLES[day.option.name]}: {day.summary['name']}"
    with staged(folder) as scratch:
        write_workbook(sheets(day), date, scratch / WORKBOOK, heading)
        write_geopackage(day, scratch / GEOPACKAGE)
    return Path(folder, WORKBOOK), Path(folder, GEOPACKAGE)
