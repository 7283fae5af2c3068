"""GTFS feeds -> one Timetable."""

import datetime as dt
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from gtfs_import.combining import combine
from gtfs_import.feeds.feed import Feed, last_of_busiest
from gtfs_import.limits import Limits
from gtfs_import.timetable import Timetable
from planner_io.arguments import checked
from planner_io.clock import DateLike, to_date
from planner_io.errors import InputError, Note
from planner_io.options import TableOptions

FeedPath = str | os.PathLike[str]


@checked
def read_gtfs(
    feed: FeedPath | Sequence[FeedPath],
    date: DateLike | None = None,
    *,
    days_after: int = 1,
    encoding: str | None = None,
    limits: Limits | None = None,
) -> Timetable:
    """Read what runs on `date` from a GTFS zip or folder, or from a list of them.

    The result also holds the runs of earlier days that are still under way at midnight, and those of
    `days_after` more days. With several feeds, times count in the first one's time zone.

    Args:
        feed: the path of a feed, or several paths.
        date: such as "2025-04-03". The default is the busiest day, which `notes` then announces.
        days_after: how many later days to read too, for parcels that travel overnight.
        encoding: the code page of files that are not Unicode, if the guess is wrong.
        limits: sizes past which a feed is refused.

    Returns:
        A `Timetable`. Its `notes` list all that was repaired, skipped or assumed.

    Raises:
        InputError: a feed is missing, damaged or over a limit, or has no service on `date`.

    Example:
        >>> from gtfs_import import read_gtfs
        >>> timetable = read_gtfs("subway.zip", "2024-12-22")
        >>> timetable.timezone, timetable.vehicles["mode"].unique().tolist()
        ('America/New_York', ['subway'])
    """
    if days_after not in range(367):
        raise InputError(f"days_after is {days_after!r}; give a whole number from 0 to 366")
    return timetable_of(open_feeds(feed, encoding, limits), date, int(days_after))


def open_feeds(
    feed: FeedPath | Sequence[FeedPath], encoding: str | None, limits: Limits | None
) -> list[Feed]:
    """Open each feed once."""
    paths = list(feed) if isinstance(feed, Sequence) and not isinstance(feed, str) else [feed]
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(
            f"the feed is {feed!r:.80}; give the path of a GTFS zip or folder, or a list of paths"
        )
    if len({Path(path).resolve() for path in paths}) < len(paths):
        raise InputError("the same feed is given twice, which would double its vehicles; give each once")
    code_page = TableOptions(encoding=encoding).encoding
    return [Feed(path, code_page, limits or Limits()) for path in paths]


def timetable_of(feeds: Sequence[Feed], date: DateLike | None, days_after: int) -> Timetable:
    """The Timetable of opened feeds."""
    day = _runs_by_day(feeds).idxmax() if date is None else to_date(date)
    notes = [Note("date", f"none was given, so the busiest day was taken: {day}")] if date is None else []
    parts = [feed.timetable(day, feeds[0].timezone, days_after) for feed in feeds]
    idle = [feed for feed, part in zip(feeds, parts, strict=True) if not (part.vehicles["day"] == 0).any()]
    for feed in idle:
        # One operator may rest on Sundays, but a feed that is out of date is a mistake.
        if len(idle) == len(feeds) or not feed.runs_by_day.index[0] < day < feed.runs_by_day.index[-1]:
            raise InputError(feed.no_service(day))
        notes.append(Note(feed.files.label, f"has no service on {day}"))
    timetable = combine(*parts)
    return replace(timetable, notes=(*notes, *timetable.notes))


def latest_busy_day(feeds: Sequence[Feed]) -> dt.date:
    """The day to suggest for all feeds together."""
    return last_of_busiest(_runs_by_day(feeds))


def _runs_by_day(feeds: Sequence[Feed]) -> pd.Series:
    runs = pd.concat([feed.runs_by_day for feed in feeds], axis=1).dropna().sort_index()
    if runs.empty:
        ranges = (f"{f.files.label} {f.runs_by_day.index[0]} to {f.runs_by_day.index[-1]}" for f in feeds)
        raise InputError(f"the feeds share no day of service ({'; '.join(ranges)}); use feeds of one period")
    return runs.sum(axis=1)
