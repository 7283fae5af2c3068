"""Telling lastmile's files from a user's in a folder with no list, such as the first two releases wrote.

The names here are those of these releases. A file that a result gains later needs no entry.
"""

import json
import re
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

from planner_io.folders.listing import LIST, SUMMARY, Listing, digest

EXPORTS = ("operator.xlsx", "layers.gpkg")

_PLAN = "parcels.csv legs.csv loads.csv storage.csv bottlenecks.csv trace.csv problem.zip"
_PLACEMENT = "assignment.csv trace.csv depots.geojson flows.geojson"
_OPTION = "deliveries.csv calls.csv containers.csv charges.csv tours.geojson depots.geojson"
_OF_KIND = {
    "route": _PLAN,
    "study": f"{_PLAN} deliveries.csv comparison.csv rounds.csv depots.geojson warehouses.geojson "
    "tours.geojson",
    "sweep": "sweep.csv",
    "replay": "parcels.csv rides.csv lines.csv changes.csv",
    "sites": "assignment.csv trace.csv sites.csv",
    "depots": _PLACEMENT,
    "relays": _PLACEMENT,
    "curve": f"{_PLACEMENT} curve.csv",
}
# A result's tables are written together. One that is further in time from the summary was saved by a user.
_TOGETHER_S = 120
# No file has this digest, so one that is listed with it counts as edited.
_EDITED = ""


def unlisted_result(folder: Path) -> Listing:
    """Return the list that the result in a folder would have had, going by its summary."""
    try:
        summary = _summary(folder)
        names = _names(folder, summary)
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return Listing()
    written = (folder / SUMMARY).stat().st_mtime
    files = {}
    for name in names:
        path = folder / name
        if path.is_file():
            is_edited = abs(path.stat().st_mtime - written) > _TOGETHER_S
            files[name] = _EDITED if is_edited else digest(path)
    return Listing(summary["kind"], files)


def recognised(path: Path) -> str | None:
    """Return the digest to list a report, workbook or GeoPackage under; None if lastmile did not make it."""
    if not path.is_file():
        return None
    read_marks = {".xlsx": _workbook_marks, ".gpkg": _geopackage_marks}.get(path.suffix, _report_marks)
    try:
        marks = read_marks(path)
    except (zipfile.BadZipFile, KeyError, sqlite3.Error):
        return None
    if not any(marks):
        return None
    return digest(path) if all(marks) else _EDITED


def _summary(folder: Path) -> dict[str, Any]:
    summary = json.loads((folder / SUMMARY).read_bytes())
    if "format_version" not in summary:
        raise ValueError("not a summary of lastmile")
    return summary


def _names(folder: Path, summary: dict[str, Any]) -> list[str]:
    kind = summary["kind"]
    names = [SUMMARY, *_OF_KIND[kind].split()]
    if kind in ("route", "study") and summary["format_version"] > 1:
        names.append("ends.csv")
    if kind == "replay" and "option" in summary:
        names.append("deliveries.csv")
    if kind in ("sites", "depots", "curve") and "tours" in summary:
        names.append("tours.csv" if kind == "sites" else "tours.geojson")
    if kind == "study" and "options" in summary:
        names += ["options.csv", "freight_lines.csv", "freight_stops.csv"]
        if summary["scenario"].get("zones"):
            names.append("closed_zones.geojson")
        for option in summary["options"]:
            own = [*_OPTION.split(), *unlisted_result(folder / "options" / option).result]
            names += [f"options/{option}/{name}" for name in own]
    if kind == "curve":
        for part in folder.iterdir():
            if re.fullmatch(r"depots-\d+", part.name) and not (part / LIST).exists():
                names += [f"{part.name}/{name}" for name in unlisted_result(part).result]
    return names


def _report_marks(path: Path) -> list[bool]:
    content = path.read_bytes()
    return [content.lstrip().startswith(b"<!DOCTYPE html>") and b"<footer>Made with lastmile " in content]


def _workbook_marks(path: Path) -> list[bool]:
    """A spreadsheet that saves the workbook keeps its author, and replaces its fixed date."""
    with zipfile.ZipFile(path) as book:
        properties = book.read("docProps/core.xml")
    if b">lastmile</dc:creator>" not in properties:
        return []
    return [True, b">1980-01-01T00:00:00Z</dcterms:modified>" in properties]


def _geopackage_marks(path: Path) -> list[bool]:
    """Our layers are dated at midnight, and a GIS dates those that it changes or adds by the clock."""
    # Opened in any other way, SQLite may write to the file.
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as database:
        layers = dict(database.execute("SELECT table_name, last_change FROM gpkg_contents"))
    if not {"warehouses", "doors"} <= layers.keys():
        return []
    return [str(changed).endswith("T00:00:00.000Z") for changed in layers.values()]
