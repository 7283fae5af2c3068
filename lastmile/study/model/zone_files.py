"""Reading the table of zones that are closed to vans and trucks."""

import geopandas
import numpy as np
import pandas as pd
import shapely

from gtfs_import import Timetable
from lastmile.study.model.zone_hours import ALWAYS, HOUR_COLUMNS, NEVER, read_hours
from lastmile.study.model.zones import CROSSING_S, Zones, covers
from lastmile.study.scenario.schema import Scenario
from planner_io.errors import InputError, Note
from planner_io.options import TableOptions
from planner_io.tables import read_table

_COLUMNS = {
    "name": ("zone", "id"),
    # A Shapefile cuts its headers to ten letters.
    "parking_time": (
        "parking_ti",
        *(f"{name}_{unit}" for name in ("parking_time", "parking") for unit in ("s", "min")),
    ),
    **HOUR_COLUMNS,
}


def read_zones(
    scenario: Scenario,
    timetable: Timetable,
    warehouses: pd.DataFrame,
    parcels: pd.DataFrame,
    options: TableOptions,
) -> tuple[Zones | None, list[Note]]:
    """The zones that slow vans, or are closed while the parcels are under way, or None; and notes."""
    if scenario.zones is None:
        return None, []
    table = read_table(scenario.zones, "zones", _COLUMNS, options)
    if not len(table):
        raise InputError(f"{table.name} has no zones; add a polygon for each, or remove the key zones")
    areas = table.areas()
    column = "wkt" if table.has("wkt") else "geometry"
    table.fault(shapely.is_missing(areas), column, "is no polygon; draw each zone as an area")
    parking_s = table.durations("parking_time")
    hours = read_hours(table, timetable, is_open_by_default=~np.isnan(parking_s))
    table.raise_faults()
    names = np.where(
        table.text("name") == "", [f"Zone {row}" for row in range(1, len(table) + 1)], table.text("name")
    )
    is_always = hours.words == ALWAYS
    timed = hours.closures(parcels["ready"].min(), parcels["due"].max() + CROSSING_S)
    closes = is_always | np.isin(np.arange(len(table)), timed["zone"])
    applies = closes | (parking_s > 0)
    table.note("zones are open while the parcels are under way, and were not applied", (~applies).sum())
    notes = list(table.notes)
    if not applies.any():
        return None, notes
    columns = {
        "name": names,
        "hours": np.where(closes, hours.words, NEVER),
        "parking_s": np.nan_to_num(parking_s),
    }
    given = geopandas.GeoDataFrame(columns, geometry=areas, crs="EPSG:4326")
    timed = timed.assign(area=areas[timed["zone"]], zone=np.cumsum(applies)[timed["zone"]] - 1)
    zones = Zones(given[applies].reset_index(drop=True), shapely.union_all(areas[is_always]), timed)
    if (inside := covers(zones.restricted, warehouses[["lat", "lon"]].to_numpy())).any():
        raise InputError(
            f"warehouse {warehouses['name'][inside].iloc[0]} lies in a zone of {table.name}, so its vans "
            "could not leave; cut it and its way out from the polygon"
        )
    if closes.any() and not (scenario.roads or scenario.place):
        notes.append(Note(table.name, "with no roads, the way between two stops does not go round a zone"))
    return zones, notes
