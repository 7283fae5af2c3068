"""Any number of feeds and ride files -> one Timetable."""

import datetime as dt
import math
import os
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeGuard

from gtfs_import.combining import combine, extend
from gtfs_import.feeds.feed import Feed
from gtfs_import.gtfs import FeedPath, open_feeds, read_gtfs, timetable_of
from gtfs_import.limits import Limits
from gtfs_import.rideshare.driving import Driving, Roads
from gtfs_import.rideshare.handling_points import StopsSource, read_stop_list, with_depots
from gtfs_import.rideshare.offers import with_offers
from gtfs_import.rideshare.schedules import with_schedules
from gtfs_import.rideshare.settings import RideSettings
from gtfs_import.rideshare.table import RideTable
from gtfs_import.timetable import Timetable, empty_timetable
from planner_io.clock import DAY_S, DateLike, check_timezone, to_date
from planner_io.errors import InputError, Note
from planner_io.formats.archives import holds_file
from planner_io.options import TableOptions
from planner_io.tables import Table, TableSource


def read_supply(
    *,
    feeds: Sequence[FeedPath | Timetable],
    rides: Sequence[TableSource],
    date: DateLike | None,
    stops: StopsSource | None = None,
    timezone: str | None = None,
    roads: Roads | None = None,
    settings: RideSettings | None = None,
    limits: Limits | None = None,
    options: TableOptions | None = None,
    days_after: int = 1,
    timetable: Timetable | None = None,
    add_offers: Callable[[Timetable, RideTable, Table | None, Driving, int], Timetable] = with_offers,
) -> Timetable:
    """All that can carry parcels, with the depots among `stops`.

    The arguments are those of `read_gtfs` and `read_rides`. A feed may be a `Timetable` that was read
    already, and `timetable` serves where no feed is given. `add_offers` is called for each table of offers;
    a caller that chooses their calls itself gives its own.
    """
    if not feeds and not rides and timetable is None:
        raise InputError("there is nothing for parcels to ride on; give --gtfs, --rides or both")
    encoding = options.encoding if options else None
    driving = Driving(settings or RideSettings(), roads)
    if feeds:
        timetable = _read_feeds(feeds, date, days_after, encoding, limits)
    paths = [Path(source).expanduser().resolve() for source in rides if isinstance(source, str | os.PathLike)]
    if len(set(paths)) < len(paths):
        raise InputError("the same rides are given twice, which would double them; give each file once")
    day = None if date is None else to_date(date)
    if timetable is not None and day not in (None, timetable.date):
        raise InputError(f"the date is {day}, but the timetable is of {timetable.date}; leave the date out")
    for path in filter(_is_feed, rides):
        (feed,) = open_feeds(path, encoding, limits)
        pool = _carpool(feed, timetable.date if timetable else day, driving.settings, days_after)
        timetable = extend(timetable, pool) if timetable else pool
    zone = check_timezone(timezone, "--timezone") if timezone else timetable.timezone if timetable else "UTC"
    tables = [RideTable(source, zone, driving.settings, options) for source in rides if not _is_feed(source)]
    timetable = timetable or _without_feed(tables[0], day, zone, stated=bool(timezone))
    listed = None if stops is None else read_stop_list(stops, options)
    if listed is not None:
        timetable = with_depots(timetable, listed)
        timetable = replace(timetable, notes=(*timetable.notes, *listed.notes))
    # Schedules come first, since they may name stops at which offers can then call.
    for source in sorted(tables, key=_is_offers):
        if _is_offers(source):
            timetable = add_offers(timetable, source, listed, driving, days_after)
        else:
            timetable = with_schedules(timetable, source, driving, days_after)
    return timetable


def _read_feeds(
    feeds: Sequence[FeedPath | Timetable],
    date: DateLike | None,
    days_after: int,
    encoding: str | None,
    limits: Limits | None,
) -> Timetable:
    """The feeds as one timetable. With no `date`, files are read for the day of the timetables among them."""
    parts = [feed for feed in feeds if isinstance(feed, Timetable)]
    paths = [feed for feed in feeds if not isinstance(feed, Timetable)]
    if date is None and parts:
        date = parts[0].date
    notes = []
    for part in parts:
        if date is not None and part.date != to_date(date):
            raise InputError(
                f"the date is {to_date(date)}, but a timetable in feeds is of {part.date}; "
                "read it for that date, or give the path of its feed"
            )
        # Runs of the next day are read by default, and a feed may have none.
        if days_after > 1 and part.vehicles["day"].to_numpy().max(initial=0) < days_after:
            message = f"a timetable ends before --horizon does; read it with days_after={days_after}"
            notes.append(Note("feeds", message))
    if paths:
        read = read_gtfs(paths, date, days_after=days_after, encoding=encoding, limits=limits)
        parts.insert(feeds.index(paths[0]), read)
    timetable = combine(*parts)
    return replace(timetable, notes=(*timetable.notes, *notes))


def _is_feed(source: TableSource) -> TypeGuard[FeedPath]:
    if not isinstance(source, str | os.PathLike):
        return False
    path = Path(source).expanduser()
    # A damaged zip goes to the feed reader, whose error says what to do.
    is_damaged = path.suffix.lower() == ".zip" and not zipfile.is_zipfile(path)
    return path.is_dir() or is_damaged or holds_file(path, "stop_times.txt", "trips.txt")


def _is_offers(source: RideTable) -> bool:
    table = source.table
    return table.has_points("origin") or table.has("origin") or not table.has("stop_id")


def _carpool(feed: Feed, date: dt.date | None, settings: RideSettings, days_after: int) -> Timetable:
    if date and settings.shift_to_date and date not in feed.runs_by_day.index:
        pool = timetable_of([feed], feed.runs_by_day.idxmax(), days_after)
        note = Note(feed.files.label, f"the rides of {pool.date} were moved to {date}")
        pool = replace(pool, date=date, notes=(*pool.notes, note))
    else:
        pool = timetable_of([feed], date, days_after)
    if settings.capacity is None:
        return pool
    return replace(pool, vehicles=pool.vehicles.assign(capacity=float(settings.capacity)))


def _without_feed(source: RideTable, date: dt.date | None, timezone: str, *, stated: bool) -> Timetable:
    notes = [] if stated else [Note("time zone", "none was given, so times are in UTC; --timezone sets it")]
    if date is None:
        date = source.busiest_day()
        notes.append(Note("date", f"none was given, so the busiest day was taken: {date}"))
    return replace(empty_timetable(date, timezone), notes=tuple(notes))


def days_within(horizon_s: float) -> int:
    """The `days_after` that journeys of this length need, up to a week."""
    return min(math.ceil(horizon_s / DAY_S), 7)
