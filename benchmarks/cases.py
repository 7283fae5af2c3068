"""The routing cases of the data folder."""

import json
from pathlib import Path
from typing import Any

import gtfs_import


def read_case(folder: Path) -> tuple[gtfs_import.Timetable, dict[str, Any], dict[str, Any]]:
    """The timetable, the options for `route_parcels`, and case.json."""
    case = json.loads((folder / "case.json").read_text())
    options = {
        "vehicle_capacity": case["vehicle_capacity"],
        "stops": folder / "stops.csv" if (folder / "stops.csv").exists() else None,
        "walk_radius_m": 0,
        **{name: case[f"{name}_min"] for name in ("transfer_time", "transfer_penalty", "horizon")},
    }
    return gtfs_import.read_gtfs(folder / case["feed"], case["date"]), options, case
