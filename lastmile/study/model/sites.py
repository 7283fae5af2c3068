"""Where depots and lockers stand, or could stand."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from gtfs_import import Timetable, stop_names
from gtfs_import.rideshare.handling_points import centre, find_stops
from lastmile.routing.model.transfers import station_rows
from lastmile.study.scenario.schema import Scenario
from planner_io.errors import Note
from planner_io.formats.named_frames import NamedFrame
from planner_io.geodesy import great_circle_m, on_sphere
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
"""A listed site with the id of a stop is that stop, unless it lies farther from it than this."""


def read_sites(
    scenario: Scenario, timetable: Timetable, parcels: pd.DataFrame, options: TableOptions
) -> tuple[pd.DataFrame, list[Note]]:
    """The existing sites and the candidates that lie near some door.

    Columns: `depot` (its id), `name`, `lat`, `lon`, `stop_id` ("" unless at a stop), `calls` (of vehicles
    there), `cost_per_day`, `capacity` (inf for no limit), `is_existing` and `is_locker` (it has no couriers).
    """
    depots = scenario.depots
    notes: list[Note] = []

    def listed(source: Path | NamedFrame, what: str, cost: float, capacity: float | None) -> pd.DataFrame:
        sites, own_notes = _listed(source, what, timetable, options)
        notes.extend(own_notes)
        return sites.fillna({"cost_per_day": cost, "capacity": capacity or np.inf})

    parts = []
    if depots.existing:
        existing = listed(depots.existing, "existing depots", 0, depots.capacity)
        parts.append(existing.assign(is_existing=True, is_locker=False))
    if scenario.lockers.existing:
        lockers = listed(scenario.lockers.existing, "existing lockers", 0, scenario.lockers.capacity)
        parts.append(lockers.assign(is_existing=True, is_locker=True))
    if depots.candidates:
        candidates = listed(depots.candidates, "candidates", depots.cost_per_day, depots.capacity)
    else:
        candidates = _stops(timetable).assign(
            cost_per_day=depots.cost_per_day, capacity=depots.capacity or np.inf
        )
    parts.append(candidates.assign(is_existing=False, is_locker=False))
    sites = _with_distinct_ids(pd.concat(parts, ignore_index=True))

    doors = KDTree(on_sphere(parcels["lat"], parcels["lon"]))
    to_door_m = doors.query(on_sphere(sites["lat"], sites["lon"]))[0]
    is_near = to_door_m <= max(depots.radius_m, scenario.lockers.radius_m)
    is_listed = sites["is_existing"] | bool(depots.candidates)
    if not is_near.any():
        remedy = "list places in depots.candidates, or raise depots.radius_m"
        notes.append(Note("depots", f"no site lies within {depots.radius_m:,.0f} m of a door; {remedy}"))
    elif far := int((is_listed & ~is_near).sum()):
        notes.append(Note("depots", "listed sites lie beyond depots.radius_m of every door", far))
    return sites[is_near].sort_values(["lat", "lon", "depot"], ignore_index=True), notes


def _with_distinct_ids(sites: pd.DataFrame) -> pd.DataFrame:
    """An existing site stands in for a candidate of its id. Other sites that share an id are told apart."""
    sites = sites[~sites.duplicated(["depot", "lat", "lon", "is_locker"])]
    twin = sites.groupby("depot").cumcount()
    return sites.assign(depot=sites["depot"].where(twin == 0, sites["depot"] + "#" + (twin + 1).astype(str)))


def _stops(timetable: Timetable) -> pd.DataFrame:
    """The stations and lone stops at which a vehicle calls, and the handling points that the user added."""
    stops = timetable.stops
    calls = np.bincount(station_rows(timetable)[timetable.calls["stop"]], minlength=len(stops))
    sites = stops[["stop_id", "name", "lat", "lon"]].assign(depot=stops["stop_id"], calls=calls)
    return sites[(calls > 0) | (stops["feed"] == "")].dropna(subset=["lat", "lon"])


def _listed(
    source: Path | NamedFrame, what: str, timetable: Timetable, options: TableOptions
) -> tuple[pd.DataFrame, list[Note]]:
    table = read_table(source, what, _COLUMNS, options)
    if not table.has_points():
        find_stops(table, "stop_id", timetable)
    ids = table.text("stop_id")
    lat, lon = table.points(required=False, near=centre(timetable))
    stop_of_name = stop_names(timetable)
    stop_of_name |= respelt(ids, stop_of_name)
    stop = np.array([stop_of_name.get(name, -1) for name in ids], int)
    platform = timetable.stops[["lat", "lon"]].reindex(stop).to_numpy().T
    is_at_stop = (stop >= 0) & ~(great_circle_m(lat, lon, *platform) > _AT_THE_STOP_M)
    station = timetable.stops.reindex(np.append(station_rows(timetable), -1)[stop]).reset_index(drop=True)

    ids = np.where(ids == "", [f"{Path(source.name).stem}-{number}" for number in table.rows], ids)
    sites = pd.DataFrame({"depot": ids, "name": "", "lat": lat, "lon": lon, "stop_id": "", "calls": 0})
    sites.update(station[is_at_stop].assign(depot=station["stop_id"]))
    own_name = table.text("name")
    sites["name"] = np.where(own_name != "", own_name, sites["name"].where(sites["name"] != "", ids))
    table.fault(sites["lat"].isna(), "stop_id", "gives no place; name a stop, or add lat and lon")
    sites["capacity"] = table.numbers("capacity", default=np.nan, above=0)
    sites["cost_per_day"] = table.numbers("cost_per_day", default=np.nan, minimum=0)
    table.raise_faults()
    return sites, list(table.notes)
