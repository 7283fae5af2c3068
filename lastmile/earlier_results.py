"""The files that an earlier result left in a folder, so that a new one can take their place."""

import json
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

SITINGS = ("sites", "depots", "relays", "curve")
_PLAN = "parcels.csv legs.csv loads.csv storage.csv bottlenecks.csv ends.csv trace.csv problem.zip"
_PLACEMENT = "assignment.csv trace.csv depots.geojson flows.geojson"
_OPTION = (
    f"{_PLAN} summary.json deliveries.csv calls.csv containers.csv charges.csv tours.geojson "
    "depots.geojson operator.xlsx layers.gpkg"
)
_OF_KIND = {
    "study": f"{_PLAN} deliveries.csv comparison.csv rounds.csv depots.geojson warehouses.geojson "
    "tours.geojson",
    "replay": "parcels.csv rides.csv lines.csv changes.csv",
    "sites": "assignment.csv trace.csv sites.csv",
    "depots": _PLACEMENT,
    "relays": _PLACEMENT,
    "curve": f"{_PLACEMENT} curve.csv",
}


def earlier_files(folder: str | os.PathLike[str], kinds: Collection[str]) -> list[Path]:
    """What `save` wrote there for a result of one of `kinds`. A result of another kind is left alone.

    Its summary tells which files those are, since a user's own may have one of our names.
    """
    folder = Path(folder)
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8-sig"))
        names = _saved(summary) if "format_version" in summary and summary["kind"] in kinds else []
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        summary, names = {}, []
    paths = [folder / name for name in names]
    if names and summary["kind"] == "curve":
        for each in folder.glob("depots-[0-9]*"):
            paths += earlier_files(each, SITINGS)
    if "study" in kinds:  # whatever has become of the summary
        for charges in folder.glob("options/*/charges.csv"):
            paths += [charges.with_name(name) for name in _OPTION.split()]
    return [path for path in paths if path.is_file()]


def _saved(summary: dict[str, Any]) -> list[str]:
    kind = summary["kind"]
    names = ["summary.json", *_OF_KIND[kind].split()]
    if kind == "study" and "options" in summary:
        names += ["options.csv", "freight_lines.csv", "freight_stops.csv"]
        names += ["closed_zones.geojson"] * bool(summary["scenario"].get("zones"))
    if kind == "replay" and "option" in summary:
        names.append("deliveries.csv")
    if kind in SITINGS and "tours" in summary:
        names.append("tours.csv" if kind == "sites" else "tours.geojson")
    return names
