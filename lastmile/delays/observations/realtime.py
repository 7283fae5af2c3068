"""An archive of GTFS-Realtime trip updates: of all that was said about a call, the last word counts.

Messages are read from the newest back, and an update adds only what the later ones of its run left open.
"""

import math
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from google.transit.gtfs_realtime_pb2 import TripDescriptor

from lastmile.delays.observations.messages import newest_first
from lastmile.delays.observations.records import FINER_UNIT, NEXT_STOP, Records, Status, in_seconds
from planner_io.clock import EPOCH, to_date
from planner_io.errors import InputError, Note

_CANCELLED = (TripDescriptor.CANCELED, TripDescriptor.DELETED)
_ADDED = (TripDescriptor.ADDED, TripDescriptor.NEW, TripDescriptor.DUPLICATED)
# A trip that states no date and has been out of the feed for this long is another day's.
_ANOTHER_DAY_S = 6 * 3600
_FAR_AHEAD_S = 15 * 60

# A stop of a trip, by its stop_id and its stop_sequence. One of them may be "" or None.
_Place = tuple[str, int | None]


class _Stretch(NamedTuple):
    """A trip's stops from `start` up to `end`, which is not among them. None is the trip's own start or end.

    `after` is an earlier stop, by which an update that does not list `start` is placed.
    """

    start: _Place | None = None
    end: _Place | None = None
    after: _Place | None = None

    def among(self, stops: Any) -> Any:
        """Those of an update's stops that lie in the stretch."""
        first = _count_before(stops, self.start) if self.start else 0
        if first == len(stops) and self.after:
            first = _count_before(stops, self.after) + 1
        return stops[first : _count_before(stops, self.end)]


class _Row(NamedTuple):
    """The columns of `Records` that are about one stop."""

    status: Status = Status.SEEN
    stop_id: str = ""
    sequence: int | None = None
    arrive: float = math.nan
    arrive_s: float = math.nan
    depart: float = math.nan
    depart_s: float = math.nan
    joins: bool = False
    leaves: bool = False
    implied: bool = False

    @property
    def is_timed(self) -> bool:
        return not all(map(math.isnan, (self.arrive, self.arrive_s, self.depart, self.depart_s)))


@dataclass
class _Run:
    """What the later messages said of a run.

    Attributes:
        heard: when the earliest of them was sent.
        status: that of the run by the last of them that says anything, or None.
        unknown: the stretches for which they give no time.
        skipped: the stops that they say are skipped.
        changed: when they changed the run's course or delay. Earlier forecasts for after that are void.
        is_named: whether there are any such messages.
    """

    heard: float
    status: Status | None = None
    unknown: list[_Stretch] = field(default_factory=lambda: [_Stretch()])
    skipped: set[_Place] = field(default_factory=set)
    changed: float = math.inf
    is_named: bool = False


def read_realtime(path: Path) -> Records:
    """Read all messages in a file, or in a folder and its subfolders."""
    problems: Counter[str] = Counter()
    runs: dict[tuple[Any, ...], _Run] = {}
    rows: list[tuple[Any, ...]] = []
    modifications = set()
    for sent, message in newest_first(path, problems):
        for entity in message.entity:
            if entity.HasField("trip_modifications"):
                modifications.add(entity.id)
            if entity.is_deleted or not entity.HasField("trip_update"):
                continue
            update = entity.trip_update
            trip_id, route_id, direction, date, start = name = _trip_name(update.trip)
            # A further run may bear the id of the trip that it copies.
            extra = (update.trip_properties.trip_id,) if update.trip.schedule_relationship in _ADDED else ()
            key = name, extra, update.trip.HasField("modified_trip")
            run = runs.get(key)
            if run is None or (not date and run.heard - sent > _ANOTHER_DAY_S):
                run = runs[key] = _Run(sent)
            run.heard = sent
            heard = in_seconds(update.timestamp) or sent or math.nan
            if news := _news(update, run, heard):
                try:
                    about = trip_id, route_id, direction, _day(date), _seconds(start), heard
                except ValueError:
                    problems["updates whose start_date or start_time is malformed were skipped"] += 1
                    continue
                rows += [(*about, *row) for row in reversed(news)]
    problems["trip modifications were not applied; a stop is left out only where an update says so"] = len(
        modifications
    )
    return _records(path, rows[::-1], problems)


def _records(path: Path, rows: list[tuple[Any, ...]], problems: Counter[str]) -> Records:
    if not rows:
        error = (
            f"{path} holds no GTFS-Realtime trip update; name an archive of trip updates "
            "(not of vehicle positions or alerts), a TIDES folder, or a table of observed times"
        )
        raise InputError(
            "\n  ".join([error, *(f"{text} ({count:,})" for text, count in (+problems).items())])
        )
    fields = ("trip_id", "route_id", "direction", "date", "start_s", "heard", *_Row._fields)
    records = Records.of(str(path), [], **dict(zip(fields, zip(*rows, strict=True), strict=True)))
    given = records.rows[["arrive", "depart"]]
    times = in_seconds(given)
    records.rows[["arrive", "depart"]] = times
    problems[FINER_UNIT] = int((times < given).to_numpy().sum())
    is_far_ahead = times.min(axis=1) - records.rows["heard"] > _FAR_AHEAD_S
    problems["times are forecasts made over 15 minutes ahead, and never updated"] = int(is_far_ahead.sum())
    records.notes.extend(Note(str(path), text, count) for text, count in problems.items() if count)
    return records


def _trip_name(trip: Any) -> tuple[str, str, int | None, str, str]:
    """The trip's id, or else its route and direction; and its date and start as they are written."""
    if trip.HasField("modified_trip"):
        modified = trip.modified_trip
        return modified.affected_trip_id, "", None, modified.start_date, modified.start_time
    if trip.trip_id:
        return trip.trip_id, "", None, trip.start_date, trip.start_time
    direction = trip.direction_id if trip.HasField("direction_id") else None
    return "", trip.route_id, direction, trip.start_date, trip.start_time


def _news(update: Any, run: _Run, heard: float) -> list[_Row]:
    """The rows that an update adds to the later ones of its run."""
    relationship = update.trip.schedule_relationship
    if relationship in _CANCELLED or relationship in _ADDED:
        if run.status is not None:
            return []
        run.status = Status.ADDED if relationship in _ADDED else Status.CANCELLED
        return [_Row(run.status)]
    if relationship == TripDescriptor.REPLACEMENT and update.stop_time_update:
        rows = _of_replacement(update, run)
        changes = True
    else:
        rows = _of_scheduled(update, run)
        changes = any(row.sequence == NEXT_STOP for row in rows)
    if run.status == Status.CANCELLED:
        # Of a run that was then cancelled, only what had already happened is true.
        rows = _until(rows, heard)
    elif run.changed < math.inf:
        rows = _until(rows, run.changed)
    if changes and heard > 0:
        run.changed = heard
    elif run.unknown != [_Stretch()] and update.stop_time_update:
        # The stops that this update no longer lists were passed, whatever times were last forecast.
        run.changed = math.inf
        run.status = Status.SEEN
    if rows:
        run.status = Status.SEEN if run.status is None else run.status
    elif run.status is None and not run.is_named:
        # One blank row, so that a run of which nothing is ever known is counted in a note.
        rows = [_Row()]
    run.is_named = True
    return rows


def _of_scheduled(update: Any, run: _Run) -> list[_Row]:
    """A time holds for the stops that follow it, up to one with NO_DATA, where earlier times stand."""
    stops = update.stop_time_update
    is_modified = update.trip.HasField("modified_trip")
    rows = []
    still_unknown = []
    for stretch in run.unknown:
        rest: _Stretch | None = stretch
        last_timed = None
        for stop in stretch.among(stops):
            row = _row(stop)
            place = row.stop_id, row.sequence
            if place in run.skipped:
                continue
            if row.status == Status.SKIPPED:
                run.skipped.add(place)
            elif row.is_timed:
                if rest and rest.start != place:
                    still_unknown.append(rest._replace(end=place))
                rest = None
                last_timed = place
            else:
                rest = rest or _Stretch(place, stretch.end, last_timed)
                continue
            # A modified trip numbers its stops anew, and the trip itself has an update too.
            rows.append(row._replace(sequence=None, implied=True) if is_modified else row)
        if rest:
            still_unknown.append(rest)
    run.unknown = still_unknown
    if update.HasField("delay") and run.unknown == [_Stretch()]:
        rows.append(_Row(sequence=NEXT_STOP, arrive_s=update.delay, depart_s=update.delay, implied=True))
    return rows


def _of_replacement(update: Any, run: _Run) -> list[_Row]:
    """A replacement lists all of its stops, with numbers and a schedule of its own."""
    stops = update.stop_time_update
    ends = [stretch.end for stretch in run.unknown if stretch.start is None]
    if not ends:
        return []
    end = ends[0]
    if end and end[0]:
        end = end[0], None
    rows = []
    for stop in stops[: _count_before(stops, end)]:
        row = _row(stop)._replace(joins=True, leaves=True)
        if stop.stop_id:
            row = row._replace(sequence=None)
        for name, event in (("arrive", stop.arrival), ("depart", stop.departure)):
            if event.scheduled_time and not event.time:
                row = row._replace(**{name: in_seconds(event.scheduled_time) + event.delay})
        rows.append(row)
    if rows:
        run.unknown = [_Stretch(end=(rows[0].stop_id, rows[0].sequence))]
    return rows


def _until(rows: list[_Row], time: float) -> list[_Row]:
    """The rows up to the last that is known to have happened by `time`."""
    past = [
        at
        for at, row in enumerate(rows)
        if in_seconds(row.arrive) <= time or in_seconds(row.depart) <= time or row.sequence == NEXT_STOP
    ]
    return rows[: max(past, default=-1) + 1]


def _count_before(stops: Any, place: _Place | None) -> int:
    """How many of an update's stops come before `place`. All do if it is None or cannot be found."""
    if place is None or not stops:
        return len(stops)
    stop_id, sequence = place
    if sequence is not None and stops[0].HasField("stop_sequence"):
        return next((at for at, stop in enumerate(stops) if stop.stop_sequence >= sequence), len(stops))
    # A loop may name the stop twice, and the later visit loses nothing.
    named = (at for at, stop in enumerate(stops) if stop_id and stop.stop_id == stop_id)
    return max(named, default=len(stops))


def _place(stop: Any) -> _Place:
    return stop.stop_id, stop.stop_sequence if stop.HasField("stop_sequence") else None


def _row(stop: Any) -> _Row:
    changes = stop.stop_time_properties
    if (
        stop.schedule_relationship == stop.SKIPPED
        or changes.pickup_type == changes.drop_off_type == changes.NONE
    ):
        return _Row(Status.SKIPPED, *_place(stop))
    if stop.schedule_relationship == stop.NO_DATA:
        return _Row(Status.SEEN, *_place(stop))
    return _Row(Status.SEEN, *_place(stop), *_event(stop.arrival), *_event(stop.departure))


def _event(event: Any) -> tuple[float, float]:
    """The time and the delay. Some agencies write 0 or -1 for a time that they do not know."""
    return event.time if event.time > 0 else math.nan, event.delay if event.HasField("delay") else math.nan


def _day(date: str) -> float:
    return (to_date(date) - EPOCH).days if date else math.nan


def _seconds(clock: str) -> float:
    if not clock:
        return math.nan
    hours, minutes, seconds = map(int, f"{clock}:0".split(":")[:3])
    return 3600 * hours + 60 * minutes + seconds
