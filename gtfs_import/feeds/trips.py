"""trips.txt with its routes, and the start times that frequencies.txt gives."""

import numpy as np
import pandas as pd

from gtfs_import.feeds import fields
from gtfs_import.feeds.files import FeedFiles
from gtfs_import.groups import spread
from gtfs_import.limits import Limits
from gtfs_import.modes import mode_of
from planner_io.clock import DAY_S
from planner_io.errors import InputError

EXACT_TIMES = "exact_times"
"""The code of the note that a feed's repeating trips keep exact times."""


def read_trips(files: FeedFiles) -> pd.DataFrame:
    """A row a trip: the ids of its trip, service, route, shape, block and direction.

    Also `route`, `mode` and `has_route`.
    """
    routes = files.keyed("routes.txt", ["route_id", "route_type"], ["route_short_name", "route_long_name"])
    names = routes["route_id"]
    for better in (routes["route_long_name"], routes["route_short_name"]):
        names = better.where(better != "", names)
    kinds, kind = np.unique(fields.numbers(routes["route_type"]), return_inverse=True)
    modes = np.array([mode_of(route_type) for route_type in kinds.tolist()], object)[kind]
    optional = ["shape_id", "block_id", "direction_id"]
    trips = files.keyed("trips.txt", ["trip_id", "route_id", "service_id"], optional)
    route = fields.rows_of(trips["route_id"], fields.id_index(routes["route_id"])).clip(-1)
    files.note("trips.txt", "trips of a route that is not in routes.txt were skipped", (route < 0).sum())
    public = pd.DataFrame({"route": names, "mode": modes}).reindex(route).reset_index(drop=True)
    return trips.join(public).assign(has_route=route >= 0, direction_id=fields.numbers(trips["direction_id"]))


class Frequencies:
    """The windows in which trips repeat. `trip_runs` counts each trip's runs on a day: 1 for most."""

    def __init__(self, files: FeedFiles, trip_ids: pd.Index, limits: Limits) -> None:
        self._name, self._limits = f"{files.label}/frequencies.txt", limits
        self._trip_ids = trip_ids
        columns = ["trip_id", "start_time", "end_time", "headway_secs"]
        table = files.table("frequencies.txt", columns, ["exact_times"])
        trip, headway = fields.rows_of(table["trip_id"], trip_ids), fields.numbers(table["headway_secs"])
        start, end = fields.seconds(table["start_time"]), fields.seconds(table["end_time"])
        # An end before the start is a slip, unless it is in the small hours or half a day earlier.
        wraps = (end >= 0) & (end < start) & ((end < 6 * 3600) | (end < start - DAY_S / 2))
        end[wraps] += DAY_S
        usable = (trip >= 0) & (start >= 0) & (end > start) & (headway >= 0)
        files.note("frequencies.txt", "windows that wrap at midnight were unwrapped", wraps.sum())
        message = "rows with an unknown trip, an unreadable value or an empty window were skipped"
        files.note("frequencies.txt", message, (~usable).sum())
        is_exact = fields.numbers(table["exact_times"])[usable] == 1
        if usable.any() and is_exact.all():
            message = "its runs were taken to keep exact times, as exact_times says"
            files.note("frequencies.txt", message, code=EXACT_TIMES)
        self._trip, self._start, self._headway = trip[usable], start[usable], headway[usable]
        with np.errstate(divide="ignore"):
            self._runs = np.ceil((end - start)[usable] / self._headway)
        self.latest_s = end[usable].max(initial=0)
        self.repeats = np.isin(np.arange(len(trip_ids)), trip)
        self._asked = np.bincount(self._trip, self._runs, len(trip_ids))
        self.trip_runs = np.where(self.repeats, np.minimum(self._asked, limits.max_trip_runs), 1)

    def check(self, running: np.ndarray) -> None:
        """Refuse a day whose trips, the mask `running`, ask for too many runs."""
        asked, limits = np.where(running, self._asked, 0), self._limits
        if asked.max(initial=0) > limits.max_trip_runs:
            trip = asked.argmax()
            runs = f"{asked[trip]:,.0f}" if asked[trip] < np.inf else "endless"
            raise InputError(
                f"{self._name}: trip {self._trip_ids[trip]!r} has a headway_secs of "
                f"{self._headway[self._trip == trip].min():g}, which asks for {runs} runs, over the limit of "
                f"{limits.max_trip_runs:,}; correct the headway, or raise --max-trip-runs"
            )
        if asked.sum() > limits.max_runs:
            raise InputError(
                f"{self._name} asks for {asked.sum():,.0f} runs in a day, over the limit of "
                f"{limits.max_runs:,}; correct the headways, or raise --max-runs"
            )

    def starts(self, running: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(trip, start time) of each run of the repeating trips in `running`."""
        window, turn = spread(np.where(running[self._trip], self._runs, 0).astype(np.int64))
        start = (self._start[window] + turn * self._headway[window]).astype(np.int64)
        # Overlapping windows may name the same start twice.
        distinct = np.unique(self._trip[window].astype(np.int64) << 32 | start)
        return distinct >> 32, distinct & 0xFFFFFFFF
