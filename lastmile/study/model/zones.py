"""Zones that are closed to vans and trucks, always or for some hours."""

from dataclasses import dataclass

import geopandas
import numpy as np
import pandas as pd
import shapely

from gtfs_import import Timetable
from lastmile.roads import RoadNetwork
from lastmile.roads.closures import without_area
from lastmile.study.demand.population import polygons
from lastmile.study.model.travel import Ways
from lastmile.study.scenario.schema import Scenario
from planner_io.clock import DAY_S
from planner_io.errors import InputError, Note
from planner_io.options import TableOptions
from planner_io.tables import read_table

MOTOR_MODES = ("van", "truck")
_COLUMNS = {"name": ("zone", "id"), "from": ("closed_from", "start"), "until": ("closed_until", "to", "end")}
_CROSSING_S = 600  # allowed for driving between a zone's edge and a stop inside it
_EDGE_DEGREES = 1e-4


@dataclass(frozen=True, eq=False)
class Zones:
    """Places are (count, 2) arrays of latitude and longitude.

    Attributes:
        table: polygons with `name` and `hours`, as the user gave them.
        closed: the area that is always closed.
        spells: `area`, `start` and `end` (the timetable's seconds) of each closure that falls into the
            planned day, the earliest first.
    """

    table: geopandas.GeoDataFrame
    closed: shapely.Geometry
    spells: pd.DataFrame

    @property
    def restricted(self) -> shapely.Geometry:
        """The area that is closed at some time of the planned day."""
        return shapely.union_all([self.closed, *self.spells["area"]])

    def in_spells(self, places: np.ndarray) -> np.ndarray:
        """(spells, places) whether each lies in the area of each."""
        return np.array([covers(area, places) for area in self.spells["area"]], bool).reshape(-1, len(places))

    def window(
        self,
        inside: list[np.ndarray],
        ready: np.ndarray,
        due: np.ndarray,
        there_s: np.ndarray,
        stop_s: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The start and due time with which a vehicle's stop keeps clear of the closed hours.

        `inside` has a mask for each spell, which broadcasts with the others. A stop ends `there_s` after the
        start at the soonest. It goes before a closure or after it, whichever leaves more time.
        """
        spells = list(
            zip(inside, self.spells["start"] - _CROSSING_S, self.spells["end"] + _CROSSING_S, strict=True)
        )
        for within, start, end in spells:
            soonest = ready + there_s
            waits = (
                within
                & (soonest - stop_s < end)
                & (np.minimum(due, start) - soonest < np.maximum(due - end, 0))
            )
            waits &= (due > start) | (soonest > start)
            ready = np.where(waits, end + stop_s - there_s, ready)
            due = np.where(within & ~waits & (soonest - stop_s < end), np.minimum(due, start), due)
        return ready, due


def covers(area: shapely.Geometry, places: np.ndarray) -> np.ndarray:
    return shapely.intersects_xy(area, places[:, 1], places[:, 0])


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
    spells = spells[(spells["end"] > first) & (spells["start"] < last + _CROSSING_S)].sort_values("start")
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


@dataclass(frozen=True)
class ZonedWays(Ways):
    """Ways that go round all zones, unless they lead to or from a place in one that opens for some hours.

    `inner` has the streets for those, and `timed` is their area.
    """

    closed: shapely.Geometry
    timed: shapely.Geometry
    inner: Ways

    @classmethod
    def of(cls, ways: Ways, zones: Zones) -> "ZonedWays":
        def outside(area: shapely.Geometry) -> RoadNetwork | None:
            return ways.roads if ways.roads is None or area.is_empty else without_area(ways.roads, area)

        timed = shapely.union_all(zones.spells["area"].to_numpy())
        roads = outside(zones.restricted)
        return cls(roads, zones.closed, timed, Ways(roads if timed.is_empty else outside(zones.closed)))

    def halts(self, places: np.ndarray) -> np.ndarray:
        """A vehicle gets no nearer to a place in a closed zone than its edge."""
        halts, inside = places.copy(), covers(self.closed, places)
        if inside.any():
            edge = self.closed.buffer(_EDGE_DEGREES).boundary
            to_edge = shapely.shortest_line(shapely.points(places[inside, ::-1]), edge)
            halts[inside] = shapely.get_coordinates(to_edge)[1::2, ::-1].round(7)
        return halts

    def matrix(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        sources, targets = self.halts(sources), self.halts(targets)
        metres = super().matrix(sources, targets)
        if (rows := covers(self.timed, sources)).any():
            metres[rows] = self.inner.matrix(sources[rows], targets)
        if (columns := covers(self.timed, targets)).any():
            metres[:, columns] = self.inner.matrix(sources, targets[columns])
        return metres

    def paths(self, starts: np.ndarray, ends: np.ndarray) -> list[np.ndarray]:
        enters = covers(self.timed, starts) | covers(self.timed, ends)
        inner, outer = (
            iter(self.inner.paths(starts[enters], ends[enters])),
            iter(super().paths(starts[~enters], ends[~enters])),
        )
        return [next(inner if each else outer) for each in enters]
