"""The warehouses, and which of them sends a parcel that names none."""

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from gtfs_import.rideshare.handling_points import centre, find_stops
from lastmile.study.scenario.schema import Scenario
from planner_io.errors import InputError, Note
from planner_io.geodesy import great_circle_m
from planner_io.options import TableOptions
from planner_io.tables import Table, read_table

_COLUMNS = {"warehouse": ("id", "warehouse_id"), "name": (), "stop_id": ("stop",), "share": (), "guess": ()}


def read_warehouses(
    scenario: Scenario, timetable: Timetable, options: TableOptions
) -> tuple[pd.DataFrame, list[Note]]:
    """A row for each warehouse, and the notes on their table.

    Columns: `warehouse` (its id), `name`, `lat`, `lon`, `stop_id` ("" unless at a stop), `share` (NaN if
    none is given) and `is_guess`, which marks those that `lastmile init` made up.
    """
    given = scenario.warehouses
    source = pd.DataFrame(given, dtype=object) if isinstance(given[0], dict) else given[0]
    table = read_table(source, "warehouses", _COLUMNS, options)
    if not len(table):
        raise InputError(f"{table.name} has a header but no warehouses; add a row for each")
    stop, lat, lon = read_places(table, "stop_id", "", timetable)
    ids = _ids(table)
    share = table.shares("share") if table.has("share") else np.full(len(table), np.nan)
    table.fault((share == 0) & (share.sum() == 0), "share", "is 0 for every warehouse; give one a share")
    is_guess = table.yes_or_no("guess") == 1
    table.raise_faults()

    names = table.text("name")
    stop_ids = np.append(timetable.stops["stop_id"].to_numpy(object), "")
    warehouses = {
        "warehouse": ids,
        "name": np.where(names == "", ids, names),
        "lat": lat,
        "lon": lon,
        "stop_id": stop_ids[stop],
        "share": share,
        "is_guess": is_guess,
    }
    return pd.DataFrame(warehouses), table.notes


def _ids(table: Table) -> np.ndarray:
    """Warehouses with no id go by their names, else by their stops, and else by their row numbers."""
    for column in filter(table.has, ("warehouse", "name", "stop_id")):
        ids = table.text(column, required=True)
        table.fault(pd.Index(ids).duplicated(), column, "is used twice; give each warehouse its own id")
        return ids
    return np.arange(1, len(table) + 1).astype(str)


def read_places(
    table: Table, stop_column: str, prefix: str, timetable: Timetable
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's stop (or -1), latitude and longitude. A stop id wins over the coordinates with `prefix`."""
    stop = find_stops(table, stop_column, timetable, required=False)
    own = table.points(prefix, required=not table.has(stop_column), near=centre(timetable))
    of_stop = timetable.stops[["lat", "lon"]].reindex(stop).to_numpy().T
    lat, lon = np.where(stop >= 0, of_stop, own)
    if table.has(stop_column):
        remedy = "name a stop with coordinates, or add lat and lon"
        table.fault(np.isnan(lat), stop_column, f"gives no place; {remedy}")
    return stop, lat, lon


def senders(parcels: pd.DataFrame, warehouses: pd.DataFrame, random: np.random.Generator) -> np.ndarray:
    """The row of each parcel's warehouse.

    With shares, warehouses are rival senders. Without, they are one sender's, who uses the nearest.
    """
    share = warehouses["share"]
    if share.notna().all():
        return random.choice(len(warehouses), len(parcels), p=share / share.sum())
    door_lat = parcels[["lat"]].to_numpy()
    door_lon = parcels[["lon"]].to_numpy()
    return great_circle_m(door_lat, door_lon, warehouses["lat"], warehouses["lon"]).argmin(axis=1)
