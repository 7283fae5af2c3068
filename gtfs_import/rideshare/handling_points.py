"""The user's handling points: stops of a feed, or depots given by coordinates."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from gtfs_import.combining import stop_names
from gtfs_import.timetable import Timetable
from planner_io.geodesy import great_circle_m
from planner_io.options import TableOptions
from planner_io.tables import Table, TableSource, read_table

StopsSource: TypeAlias = (
    TableSource | list[str | int] | list[str] | tuple[str | int, ...] | set[str | int] | set[str]
)
STOP_COLUMNS = {
    "stop_id": ("stop", "id", "station_id", "depot", "depot_id"),
    "name": ("stop_name", "depot_name"),
    "storage": ("storage_capacity",),
}
_SAME_PLACE_M = 1000


def read_stop_list(source: StopsSource, options: TableOptions | None) -> Table:
    """The table of handling points, from a file, a frame or a list of ids."""
    if isinstance(source, list | tuple | set):
        source = pd.DataFrame({"stop_id": sorted(map(str, source))}, dtype=object)
    table = read_table(source, "stops", STOP_COLUMNS, options)
    table.require("stop_id")
    return table


def centre(timetable: Timetable) -> tuple[float, float] | None:
    """A place among the stops, if any has coordinates."""
    placed = timetable.stops[["lat", "lon"]].dropna()
    return (placed["lat"].median(), placed["lon"].median()) if len(placed) else None


def find_stops(table: Table, column: str, timetable: Timetable, *, required: bool = True) -> np.ndarray:
    """The timetable's row for each stop id in a column; -1 where blank or unknown."""
    names = stop_names(timetable)
    found = table.lookup(column, list(names), "stop", required=required, respell=True)
    return np.append(np.fromiter(names.values(), int, len(names)), -1)[found]


def with_depots(timetable: Timetable, table: Table) -> Timetable:
    """Add a stop for each new id that has coordinates. Where nothing has any, an id alone will do."""
    ids, near, names = table.text("stop_id", required=True), centre(timetable), stop_names(timetable)
    lat, lon = table.points(required=False, near=near)
    given = pd.DataFrame({"stop_id": ids, "name": table.text("name"), "lat": lat, "lon": lon})
    row = np.array([names.get(stop_id, -1) for stop_id in ids], int)
    first = given.groupby("stop_id")[["lat", "lon"]].transform("first").to_numpy()
    known = timetable.stops[["lat", "lon"]].reindex(row).to_numpy()
    apart_m = great_circle_m(lat, lon, *np.where((row >= 0)[:, None], known, first).T)
    message = "is also the id of a stop over 1 km from here; give it an id of its own, or correct its place"
    table.fault(apart_m > _SAME_PLACE_M, "stop_id", message)
    table.raise_faults()
    new = given[row < 0].groupby("stop_id", as_index=False).first()
    if near is not None or new["lat"].notna().any():
        new = new.dropna()
    new = new.assign(name=new["name"].where(new["name"] != "", new["stop_id"]), station="", feed="")
    new = new.sort_values(["lat", "lon", "stop_id"]).astype(timetable.stops.dtypes[new.columns])
    stops = timetable.stops.fillna(given[["lat", "lon"]].groupby(row).first())
    return replace(timetable, stops=pd.concat([stops, new], ignore_index=True))


def handling_points(timetable: Timetable, table: Table | None) -> np.ndarray:
    """The rows of the stops at which cars may call: one platform for each station, all with coordinates."""
    stops = timetable.stops
    served = np.bincount(timetable.calls["stop"], minlength=len(stops)) > 0
    parent = pd.Index(stops["stop_id"]).get_indexer(stops["station"])
    rows = np.arange(len(stops))
    if table is None:
        allowed = served | (stops["feed"] == "").to_numpy()
    else:
        listed = find_stops(table, "stop_id", timetable)
        table.raise_faults()
        allowed = np.isin(rows, listed) | np.isin(parent, listed)
    choices = pd.DataFrame(
        {"site": np.where(parent >= 0, parent, rows), "idle": ~served, "whole": parent < 0}
    )
    choices = choices[allowed & stops["lat"].notna().to_numpy()].sort_values(["idle", "whole"], kind="stable")
    return np.sort(choices.drop_duplicates("site").index)
