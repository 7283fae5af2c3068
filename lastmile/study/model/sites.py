"""Where depots and lockers stand, or could stand."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from gtfs_import import Timetable, stop_names
from gtfs_import.rideshare.handling_points import centre, find_stops
from lastmile.routing.model.transfers import station_rows
from lastmile.study.scenario.schema import Scenario
from planner_io.errors import Note
from planner_io.formats.named_frames import NamedFrame
from planner_io.geodesy import EARTH_RADIUS_M, great_circle_m, on_sphere
from planner_io.ids import respelt
from planner_io.options import TableOptions
from planner_io.tables import read_table

_COLUMNS = {
    "stop_id": ("stop", "id", "station_id", "depot", "depot_id", "site", "site_id", "locker", "locker_id"),
    "name": ("stop_name", "depot_name"),
    "capacity": (),
    "cost_per_day": ("opening_cost",),
}
_AT_THE_STOP_M = 100
_FINEST_CELL_M = 25.0


def read_sites(
    scenario: Scenario, timetable: Timetable, parcels: pd.DataFrame, options: TableOptions
) -> tuple[pd.DataFrame, list[Note]]:
    """The existing sites and the candidates that lie near some door.

    Columns: `depot` (its id), `name`, `lat`, `lon`, `stop_id` ("" unless at a stop), `calls` (of vehicles
    there), `cost_per_day`, `capacity` (inf for no limit), `is_existing` and `is_locker` (it has no couriers).
    """
    depots, notes, parts = scenario.depots, [], []
    room, locker_room = depots.capacity or np.inf, scenario.lockers.capacity or np.inf
    for path, what, cost, limit in (
        (depots.existing, "existing depots", 0, room),
        (scenario.lockers.existing, "existing lockers", 0, locker_room),
        (depots.candidates, "candidates", depots.cost_per_day, room),
    ):
        if path:
            listed, more = _listed(path, what, timetable, options)
            listed = listed.fillna({"cost_per_day": cost, "capacity": limit})
            parts.append(
                listed.assign(is_existing=what != "candidates", is_locker=what == "existing lockers")
            )
            notes += more
    if not depots.candidates:
        traits = {"cost_per_day": depots.cost_per_day, "capacity": room, "is_existing": False}
        parts.append(_stops(timetable).assign(**traits, is_locker=False))
    sites = pd.concat(parts, ignore_index=True)
    # An existing site stands in for a candidate of its id. Other sites that share an id are told apart.
    sites = sites[~sites.duplicated(["depot", "lat", "lon", "is_locker"])]
    twin = sites.groupby("depot").cumcount()
    sites["depot"] = sites["depot"].where(twin == 0, sites["depot"] + "#" + (twin + 1).astype(str))
    doors = cKDTree(on_sphere(parcels["lat"], parcels["lon"]))
    is_near = doors.query(on_sphere(sites["lat"], sites["lon"]))[0] <= max(
        depots.radius_m, scenario.lockers.radius_m
    )
    if not is_near.any():
        remedy = "list places in depots.candidates, or raise depots.radius_m"
        notes.append(Note("depots", f"no site lies within {depots.radius_m:,.0f} m of a door; {remedy}"))
    elif far := int((~is_near & (sites["is_existing"] | bool(depots.candidates))).sum()):
        notes.append(Note("depots", "listed sites lie beyond depots.radius_m of every door", far))
    return sites[is_near].sort_values(["lat", "lon", "depot"], ignore_index=True), notes


def _stops(timetable: Timetable) -> pd.DataFrame:
    """The stations and lone stops at which a vehicle calls, and the handling points that the user added."""
    stops = timetable.stops
    calls = np.bincount(station_rows(timetable)[timetable.calls["stop"]], minlength=len(stops))
    sites = stops[["stop_id", "name", "lat", "lon"]].assign(depot=stops["stop_id"], calls=calls)
    return sites[(calls > 0) | (stops["feed"] == "")].dropna(subset=["lat", "lon"])


def _listed(
    path: Path | NamedFrame, what: str, timetable: Timetable, options: TableOptions
) -> tuple[pd.DataFrame, list[Note]]:
    """A row is a stop if its id is one's, unless its coordinates lie elsewhere."""
    table = read_table(path, what, _COLUMNS, options)
    if not table.has_points():
        find_stops(table, "stop_id", timetable)
    ids, names, stops = table.text("stop_id"), stop_names(timetable), timetable.stops
    lat, lon = table.points(required=False, near=centre(timetable))
    names |= respelt(ids, names)
    row = np.array([names.get(name, -1) for name in ids], int)
    stop = stops.reindex(np.append(station_rows(timetable), -1)[row]).reset_index(drop=True)
    platform = stops[["lat", "lon"]].reindex(row).to_numpy().T
    at_stop = (row >= 0) & ~(great_circle_m(lat, lon, *platform) > _AT_THE_STOP_M)
    ids = np.where(ids == "", [f"{Path(path.name).stem}-{number}" for number in table.rows], ids)
    sites = pd.DataFrame({"depot": ids, "name": "", "lat": lat, "lon": lon, "stop_id": "", "calls": 0})
    sites.update(stop[at_stop].assign(depot=stop["stop_id"]))
    given = table.text("name")
    sites["name"] = np.where(given != "", given, sites["name"].where(sites["name"] != "", ids))
    table.fault(sites["lat"].isna(), "stop_id", "gives no place; name a stop, or add lat and lon")
    sites["capacity"] = table.numbers("capacity", default=np.nan, above=0)
    sites["cost_per_day"] = table.numbers("cost_per_day", default=np.nan, minimum=0)
    table.raise_faults()
    return sites, list(table.notes)


def thinned(sites: pd.DataFrame, merit: np.ndarray, most: int) -> np.ndarray:
    """The rows of the existing sites, and of `most` others: the best, then busiest, of each grid cell."""
    order = np.lexsort((-sites["calls"].to_numpy(), -merit))
    order = order[~sites["is_existing"].to_numpy()[order]]
    first = np.unique(grid_cells(sites.iloc[order], most, all_if_few=True), return_index=True)[1]
    return np.union1d(order[first], np.flatnonzero(sites["is_existing"]))


def grid_cells(places: pd.DataFrame, most: int, all_if_few: bool = False) -> np.ndarray:
    """Each place's cell, from 0, in the finest square grid in which at most `most` cells hold a place."""
    if all_if_few and len(places) <= most:
        return np.arange(len(places))
    metres, cell_m = ground_metres(places), _FINEST_CELL_M
    while True:
        cells, distinct = pd.factorize((metres // cell_m).astype(np.int64) @ [1 << 31, 1])
        if len(distinct) <= most:
            return cells
        cell_m *= 1.1


def ground_metres(places: pd.DataFrame) -> np.ndarray:
    """(places, 2) metres north and east of their south-west corner."""
    lat, lon = np.radians(places[["lat", "lon"]].to_numpy(float)).T
    points = EARTH_RADIUS_M * np.c_[lat, lon * np.cos(lat.mean() if len(lat) else 0)]
    return points - points.min(axis=0, initial=np.inf)
