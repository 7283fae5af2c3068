"""Reading the table of zones that are closed to vans and trucks."""

import geopandas
import numpy as np
import pandas as pd
import shapely

from gtfs_import import Timetable
from lastmile.study.demand.population import polygons
from lastmile.study.model.zones import CROSSING_S, Zones, covers
from lastmile.study.scenario.schema import Scenario
from planner_io.clock import DAY_S
from planner_io.errors import InputError, Note
from planner_io.options import TableOptions
from planner_io.tables import read_table

_COLUMNS = {"name": ("zone", "id"), "from": ("closed_from", "start"), "until": ("closed_until", "to", "end")}


def read_zones(
    scenario: Scenario,
    timetable: Timetable,
    warehouses: pd.DataFrame,
    parcels: pd.DataFrame,
    options: TableOptions,
) -> tuple[Zones | None, list[Note]]:
    if scenario.zones is None:
        return None, []
    table = read_table(scenario.zones, "zones", _COLUMNS, options)
    if not len(table):
        raise InputError(f"{table.name} has no zones; add a polygon for each, or remove the key zones")
    areas = polygons(table.areas())
    table.fault(shapely.is_missing(areas), "geometry", "is no polygon; draw each zone as an area")
    start, end = (
        table.times(name, timetable.date, timetable.timezone, required=False) for name in ("from", "until")
    )
    for column, own, other in (("from", start, end), ("until", end, start)):
        table.fault(
            np.isnan(own) & ~np.isnan(other), column, "is blank; give both times, or neither for always"
        )
    table.fault(
        start == end, "until", "is the same as from; leave both blank for a zone that is always closed"
    )
    table.raise_faults()
    names = np.where(
        table.text("name") == "", [f"Zone {row}" for row in range(1, len(table) + 1)], table.text("name")
    )
    is_always = np.isnan(start)
    hours = np.where(is_always, "always", table.text("from") + " to " + table.text("until"))
    first, last = parcels["ready"].min(), parcels["due"].max()
    spells = pd.DataFrame(
        [
            (area, begins + day * DAY_S, ends + (day + (ends < begins)) * DAY_S)
            for area, begins, ends in zip(areas[~is_always], start[~is_always], end[~is_always], strict=True)
            for day in range(int(first // DAY_S) - 1, int(last // DAY_S) + 1)
        ],
        columns=["area", "start", "end"],
    )
    spells = spells[(spells["end"] > first) & (spells["start"] < last + CROSSING_S)].sort_values("start")
    given = geopandas.GeoDataFrame({"name": names, "hours": hours}, geometry=areas, crs="EPSG:4326")
    zones, notes = Zones(given, shapely.union_all(areas[is_always]), spells), list(table.notes)
    if (inside := covers(zones.restricted, warehouses[["lat", "lon"]].to_numpy())).any():
        raise InputError(
            f"warehouse {warehouses['name'][inside].iloc[0]} lies in a zone of {table.name}, so its vans "
            "could not leave; cut it and its way out from the polygon"
        )
    doors = parcels[["lat", "lon"]].to_numpy()
    if covers(shapely.union_all(areas), doors).any() and not covers(zones.restricted, doors).any():
        notes.append(Note(table.name, "no door lies in a zone while it is closed; check its hours"))
    if not (scenario.roads or scenario.place):
        notes.append(Note(table.name, "with no roads, the way between two stops does not go round a zone"))
    return zones, notes
