"""Where vehicles drive: their sequences of stops, and each shape cut into the links between stops."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from gtfs_import import Timetable
from gtfs_import.modes import RIDESHARE
from lastmile.report.maps.scene import DEGREE_UNIT
from lastmile.report.maps.thinning import simplified
from lastmile.roads import RoadNetwork

_FARTHEST_FROM_SHAPE = 500 * DEGREE_UNIT
_ON_STREETS = ("bus", "tram", "taxi", "carpool", RIDESHARE)
_FARTHEST_FROM_STREET_M = 200
_LONGEST_DETOUR = 3


@dataclass(frozen=True)
class Courses:
    """A course is a route with one sequence of stops. Its steps, from stop to stop, are numbered on end.

    Attributes:
        vehicle: the timetable row of one vehicle on each course.
        first_step: of each course, and after those the number of steps.
        start: for each vehicle id, the first step of its course.
        link: for each step. Steps of one mode between the same two stops share a link.
        ends: the two stop rows of each link.
        lines: the geometry of each link, empty where a stop has no coordinates.
    """

    vehicle: np.ndarray
    first_step: np.ndarray
    start: pd.Series
    link: np.ndarray
    ends: np.ndarray
    lines: np.ndarray

    def steps(self, loads: pd.DataFrame) -> np.ndarray:
        """The step of each row of `Plan.loads`."""
        return self.start.reindex(loads["vehicle_id"]).to_numpy(int) + loads["segment"].to_numpy(int)


def trace_courses(timetable: Timetable, vehicle_ids: pd.Series, roads: RoadNetwork | None = None) -> Courses:
    """With `roads`, vehicles that drive on streets follow those where the feed gives them no shape."""
    vehicles = timetable.vehicles
    calls = timetable.calls
    used = np.flatnonzero(vehicles["vehicle_id"].isin(vehicle_ids.unique()))
    stop = calls["stop"].to_numpy()
    xy = timetable.stops[["lon", "lat"]].to_numpy(float)
    begins, ends = np.searchsorted(calls["vehicle"], [used, used + 1])
    starts: dict[tuple[str, str, bytes], int] = {}
    links: dict[tuple[str, int, int], int] = {}
    examples = []
    link = list[int]()
    lines = list[shapely.LineString]()
    start = []
    named = vehicles.iloc[used][["route", "mode", "shape_id"]].itertuples(index=False)
    unshaped = list[bool]()
    for vehicle, begin, end, (route, mode, shape_id) in zip(used, begins, ends, named, strict=True):
        stops = stop[begin:end]
        if (course := (route, mode, stops.tobytes())) not in starts:
            starts[course] = len(link)
            examples.append(vehicle)
            pairs = [(mode, *pair) for pair in zip(stops[:-1].tolist(), stops[1:].tolist(), strict=True)]
            if not links.keys() >= set(pairs):
                for pair, piece in zip(pairs, cut(timetable.shapes.get(shape_id), xy[stops]), strict=True):
                    if links.setdefault(pair, len(links)) == len(lines):
                        unshaped.append(mode in _ON_STREETS and len(timetable.shapes.get(shape_id, ())) < 2)
                        lines.append(
                            shapely.linestrings(piece) if np.isfinite(piece).all() else shapely.LineString()
                        )
            link += [links[pair] for pair in pairs]
        start.append(starts[course])
    return Courses(
        np.array(examples, int),
        np.array([*starts.values(), len(link)]),
        pd.Series(start, vehicles["vehicle_id"].to_numpy()[used], int),
        np.array(link, int),
        np.array([pair[1:] for pair in links], int).reshape(-1, 2),
        simplified(along_streets(np.array(lines, object), np.array(unshaped, bool), roads)),
    )


def along_streets(links: np.ndarray, which: np.ndarray, roads: RoadNetwork | None) -> np.ndarray:
    """The straight `links`, with those marked in `which` laid along the quickest way through the streets.

    A link stays straight if an end lies off the street map, or if the way is so long that the vehicle must
    have one of its own.
    """
    rows = np.flatnonzero(which & ~shapely.is_empty(links))
    if roads is None or not len(rows):
        return links
    ends = shapely.get_coordinates(links[rows]).reshape(-1, 2, 2)
    (starts, on_m), (stops, off_m) = (roads.snap(ends[:, end, 1], ends[:, end, 0]) for end in (0, 1))
    is_near = np.maximum(on_m, off_m) <= _FARTHEST_FROM_STREET_M
    links = links.copy()
    if is_near.any():
        for row, path in zip(
            rows[is_near], roads.paths(starts[is_near], stops[is_near], "time"), strict=True
        ):
            if (way := shapely.linestrings(path)).length > 0 and way.length <= _LONGEST_DETOUR * links[
                row
            ].length:
                links[row] = way
    return links


def cut(shape: np.ndarray | None, stops: np.ndarray) -> list[np.ndarray]:
    """The piece of `shape` from each stop to the next, or a straight line where the shape is no guide.

    Stops are matched to the shape in order, with the least total distance, so a loop or a street that is
    driven both ways does not send a piece round the wrong way.
    """
    straight = [stops[at : at + 2] for at in range(len(stops) - 1)]
    if shape is None or len(shape) < 2 or not (np.isfinite(stops).all() and np.isfinite(shape).all()):
        return straight
    corners = shapely.get_coordinates(
        shapely.simplify(shapely.linestrings(shape), DEGREE_UNIT, preserve_topology=False)
    )
    if len(corners) < 2:
        return straight
    flat = np.array([np.cos(np.radians(stops[0, 1])), 1j])
    edges = np.diff(corners @ flat)
    offsets = (stops @ flat)[:, None] - corners[:-1] @ flat
    along = ((offsets * edges.conj()).real / np.maximum(np.abs(edges) ** 2, 1e-30)).clip(0, 1)
    away = np.abs(offsets - along * edges)
    edge = _in_order(away, along * np.abs(edges))
    matched = np.arange(len(stops)), edge
    feet = corners[edge] + along[matched][:, None] * np.diff(corners, axis=0)[edge]
    near = away[matched] <= _FARTHEST_FROM_SHAPE
    return [
        np.concatenate([feet[at : at + 1], corners[edge[at] + 1 : edge[at + 1] + 1], feet[at + 1 : at + 2]])
        if near[at] and near[at + 1]
        else line
        for at, line in enumerate(straight)
    ]


def _in_order(away: np.ndarray, along: np.ndarray) -> np.ndarray:
    """An edge for each stop, never an earlier one than the last stop's. Both arrays are (stops, edges).

    Stops may share an edge, but going backwards `along` it counts like lying `away` from it.
    """
    total = away.copy()
    backwards = (along[:-1] - along[1:]).clip(0)
    for at in range(1, len(away)):
        earlier = np.minimum.accumulate(np.append(np.inf, total[at - 1, :-1]))
        total[at] += np.minimum(earlier, total[at - 1] + backwards[at - 1])
    edge = np.full(len(away), total[-1].argmin())
    for at in reversed(range(len(away) - 1)):
        total[at, edge[at + 1]] += backwards[at, edge[at + 1]]
        edge[at] = total[at, : edge[at + 1] + 1].argmin()
    return edge


def all_lines(timetable: Timetable, roads: RoadNetwork | None = None) -> np.ndarray:
    """Every line of the timetable: its shapes, and links from stop to stop for the vehicles that have none.

    Shared cars would only bury the lines, so they are drawn when there is nothing else.
    """
    vehicles = timetable.vehicles
    calls = timetable.calls
    is_line = (vehicles["mode"] != RIDESHARE).to_numpy()
    is_line = is_line if is_line.any() else ~is_line
    shaped = [
        name for name in vehicles["shape_id"][is_line].unique() if len(timetable.shapes.get(name, ())) > 1
    ]
    vehicle = calls["vehicle"].to_numpy()
    stop = calls["stop"].to_numpy(np.int64)
    bare = (is_line & ~vehicles["shape_id"].isin(shaped).to_numpy())[vehicle[1:]] & (np.diff(vehicle) == 0)
    keys = np.minimum(stop[:-1], stop[1:]) << 32 | np.maximum(stop[:-1], stop[1:])
    first = np.flatnonzero(bare)[~pd.Index(keys[bare]).duplicated()]
    ends = timetable.stops[["lon", "lat"]].to_numpy(float)[np.column_stack([stop[first], stop[first + 1]])]
    is_placed = np.isfinite(ends).all(axis=(1, 2))
    drives = vehicles["mode"].isin(_ON_STREETS).to_numpy()[vehicle[first]]
    straight = shapely.linestrings(ends[is_placed])
    drives = drives[is_placed]
    links = along_streets(straight, drives, roads)
    if roads is not None:
        # A coach to the next town would be a streak across the map.
        links = links[~(drives & (links == straight))]
    shapes = [shapely.linestrings(timetable.shapes[name]) for name in shaped]
    return np.array([*shapes, *links], object)
