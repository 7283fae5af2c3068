"""First and last legs: from a parcel's place to the stops where it can board, and back."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from gtfs_import import Timetable
from lastmile.routing.model.arrays import place_time
from lastmile.routing.model.problem import is_door
from lastmile.routing.model.rules import NEAREST_STOPS, DoorLegs
from lastmile.routing.model.transfers import station_rows
from planner_io.errors import Note
from planner_io.geodesy import DETOUR_FACTOR, great_circle_m, on_sphere

if TYPE_CHECKING:
    from lastmile.roads import RoadNetwork
    from lastmile.roads.travel_times import TravelTimes

_MOST_FIRST_LEGS = 4_000_000  # for each mode
_PAIRS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Access:
    """How parcels reach their first stop and leave their last.

    Attributes:
        first_roads, last_roads: the streets for each leg's mode; without them, legs are estimated.
        must_ride: no parcel may go the whole way by such a leg.
        least_ride_m: if set, a parcel boards only where `is_real_ride` holds.
        first_times: if set, it measures and times the first legs, in place of `first_roads` and their speed.
    """

    first: DoorLegs = field(default_factory=DoorLegs)
    last: DoorLegs = field(default_factory=DoorLegs)
    first_roads: "RoadNetwork | None" = None
    last_roads: "RoadNetwork | None" = None
    must_ride: bool = False
    least_ride_m: float | None = None
    first_times: "TravelTimes | None" = None

    def is_real_ride(self, origin: np.ndarray, stop: np.ndarray, destination: np.ndarray) -> np.ndarray:
        """Whether a first stop leaves `least_ride_m` and half of the way to go. All are (n, 2).

        Nor may it lie farther than the destination, to which the first leg could then have gone itself.
        """
        first_m, left_m = (great_circle_m(*end.T, *stop.T) for end in (origin, destination))
        is_token = left_m < np.maximum(first_m, self.least_ride_m or 0)
        return ~(is_token | (first_m > great_circle_m(*origin.T, *destination.T)))

    @property
    def roads(self) -> "list[RoadNetwork]":
        return [roads for roads in (self.last_roads, self.first_roads) if roads is not None]

    def drives_at_road_speed(self, side: str) -> bool:
        """Whether the "first" or "last" leg takes its time from the streets."""
        legs = getattr(self, side)
        if side == "first" and self.first_times is not None:
            return legs.speed_kmh is None
        return (
            legs.network == "drive" and legs.speed_kmh is None and getattr(self, f"{side}_roads") is not None
        )

    def travel(self, side: str, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Seconds and kilometres between (pairs, 2) points; infinite seconds beyond the leg's radius."""
        legs, roads = getattr(self, side), getattr(self, f"{side}_roads")
        if side == "first" and self.first_times is not None:
            metres, seconds = self.first_times.pairs(start, end)
        elif len(start) and self.drives_at_road_speed(side):
            metres, seconds = roads.travel(*start.T, *end.T, weight="time")
        else:
            metres = DETOUR_FACTOR * great_circle_m(*start.T, *end.T)
            if len(start) and roads is not None:
                metres, _ = roads.travel(*start.T, *end.T, weight="length")
            seconds = metres / legs.metres_per_second
        within = metres <= legs.reach_m
        return np.where(within, np.ceil(np.round(seconds, 3)), np.inf), np.where(within, metres / 1000, 0)


class AccessLegFinder:
    """Works out the legs between places and stops. Tables of legs are as `Problem` describes them."""

    def __init__(
        self, timetable: Timetable, places: pd.DataFrame, handles: np.ndarray, access: Access
    ) -> None:
        self._timetable, self._handles, self._access = timetable, handles, access
        self._place_points, self._is_door = places[["lat", "lon"]].to_numpy(float), is_door(places)
        self._stop_points = on_sphere(timetable.stops["lat"], timetable.stops["lon"])
        stops = np.arange(len(timetable.stops))
        members = pd.DataFrame({"named": np.r_[stops, station_rows(timetable)], "stop": np.r_[stops, stops]})
        named = places["stop"].rename("named").rename_axis("place").reset_index()
        self._platforms = named.merge(members.drop_duplicates())[["place", "stop"]]
        self.notes: list[Note] = []

    def first_legs(self, windows: pd.DataFrame, has_room: np.ndarray) -> pd.DataFrame:
        """Legs from the places that index `windows`, which holds their first `ready` and last `latest` time.

        `has_room` marks the calls from which a vehicle takes parcels.
        """
        origins, legs = windows.index.to_numpy(), self._access.first
        doors = origins[self._is_door[origins]]
        # The nearest stops count even with no departure in time, so that such a parcel is told it is late.
        pairs = self._nearest(doors, legs, "pickup")
        if len(doors):
            pairs += self._with_departures(windows.loc[doors], has_room)
        return self._table("first", origins, pairs)

    def last_legs(self, destinations: np.ndarray) -> pd.DataFrame:
        """Legs from stops to these places."""
        places = np.unique(destinations)
        doors = places[self._is_door[places]]
        return self._table("last", places, self._nearest(doors, self._access.last, "drop_off"))

    def direct(self, origins: np.ndarray, destinations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Seconds and kilometres for parcels that need no vehicle; infinite seconds for the others.

        From an address this is a first leg, and from a stop to an address a last leg.
        """
        seconds, km = np.full(len(origins), np.inf), np.zeros(len(origins))
        if self._access.must_ride:
            return seconds, km
        start, end = self._place_points[origins], self._place_points[destinations]
        straight_m, from_door = great_circle_m(*start.T, *end.T), self._is_door[origins]
        for side, applies in (("first", from_door), ("last", ~from_door & self._is_door[destinations])):
            near = applies & (straight_m <= getattr(self._access, side).reach_m)
            seconds[near], km[near] = self._access.travel(side, start[near], end[near])
        shared = self._platforms.merge(self._platforms, on="stop")
        count = len(self._is_door)
        same = np.isin(origins * count + destinations, shared["place_x"] * count + shared["place_y"])
        same |= origins == destinations
        seconds[same], km[same] = 0, 0
        return seconds, km

    def _table(self, side: str, places: np.ndarray, pairs: list[np.ndarray]) -> pd.DataFrame:
        """A stop or station reaches its own platforms at once."""
        legs = self._platforms[self._platforms["place"].isin(places)].assign(seconds=0.0, distance_km=0.0)
        if pairs:
            near = pd.DataFrame(np.concatenate(pairs), columns=["place", "stop"]).drop_duplicates()
            ends = (
                self._place_points[near["place"]],
                self._timetable.stops[["lat", "lon"]].to_numpy()[near["stop"]],
            )
            near["seconds"], near["distance_km"] = self._access.travel(
                side, *(ends if side == "first" else ends[::-1])
            )
            legs = pd.concat([legs, near[np.isfinite(near["seconds"])]])
        return legs.astype({"place": int, "stop": int, "seconds": int}).sort_values(
            ["place", "stop"], ignore_index=True
        )

    def _calls_by_mode(self, legs: DoorLegs, serves: np.ndarray) -> list[pd.DataFrame]:
        """Each mode has its own nearest stops, so that a cluster of bus stops cannot hide a station."""
        calls = self._timetable.calls
        allowed = (self._handles | legs.any_stop) & np.isfinite(self._stop_points).all(axis=1)
        usable = calls.loc[serves & allowed[calls["stop"]], ["vehicle", "stop", "depart"]]
        modes, _ = pd.factorize(self._timetable.vehicles["mode"])
        return [of_mode for _, of_mode in usable.groupby(modes[usable["vehicle"]])]

    def _nearest(self, doors: np.ndarray, legs: DoorLegs, service: str) -> list[np.ndarray]:
        """(pairs, 2) arrays of a place and one of its nearest stops."""
        pairs = []
        for calls in (
            self._calls_by_mode(legs, self._timetable.calls[service].to_numpy()) if len(doors) else ()
        ):
            rows = np.unique(calls["stop"])
            # Stops at one spot tie, so the order of the feed's rows must not decide between them.
            spots, spot = np.unique(self._stop_points[rows], axis=0, return_inverse=True)
            ranks = list(range(1, min(legs.stops or NEAREST_STOPS, len(spots)) + 1))
            metres, nearest = cKDTree(spots).query(on_sphere(*self._place_points[doors].T), ranks)
            door, rank = np.nonzero(metres <= legs.reach_m)
            found = pd.DataFrame({"place": doors[door], "spot": nearest[door, rank]})
            pairs.append(
                found.merge(pd.DataFrame({"spot": spot.ravel(), "stop": rows}))[["place", "stop"]].to_numpy()
            )
        return pairs

    def _with_departures(self, windows: pd.DataFrame, has_room: np.ndarray) -> list[np.ndarray]:
        """As `_nearest`, but out of the stops that a vehicle leaves within each place's window."""
        legs, doors, all_calls = self._access.first, windows.index.to_numpy(), self._timetable.calls
        points, (ready, latest) = on_sphere(*self._place_points[doors].T), windows.to_numpy().T
        departs = all_calls["pickup"].to_numpy() & has_room & (np.diff(all_calls["vehicle"], append=-1) == 0)
        most = legs.stops or max(_MOST_FIRST_LEGS // len(doors), NEAREST_STOPS)
        pairs, cut = [], np.zeros(len(doors), bool)
        for calls in self._calls_by_mode(legs, departs):
            rows, moments = np.unique(calls["stop"]), np.sort(place_time(calls["stop"], calls["depart"]))
            tree, step = cKDTree(self._stop_points[rows]), max(_PAIRS_AT_ONCE // len(rows), 1)
            for first in range(0, len(doors), step):
                near = cKDTree(points[first : first + step]).sparse_distance_matrix(
                    tree, legs.reach_m, output_type="ndarray"
                )
                door, stop = near["i"] + first, rows[near["j"]]
                low = np.searchsorted(moments, place_time(stop, ready[door] + legs.lead_time_s))
                useful = np.searchsorted(moments, place_time(stop, latest[door]), "right") > low
                door, stop = door[useful], stop[useful]
                kept = pd.Series(near["v"][useful]).groupby(door).rank(method="dense").to_numpy() <= most
                cut[door[~kept]] = True
                pairs.append(np.c_[doors[door[kept]], stop[kept]])
        if legs.stops is None and cut.any():
            message = f"addresses use only the {most:,} nearest stops of a mode; --door-stops sets the number"
            self.notes.append(Note("parcels", message, int(cut.sum())))
        return pairs
