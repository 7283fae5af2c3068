"""What a feed holds, for a planner who is about to use it."""

import datetime as dt
from dataclasses import asdict
from typing import Any

import numpy as np

from gtfs_import.groups import is_first
from gtfs_import.gtfs import FeedPath, latest_busy_day, open_feeds, timetable_of
from gtfs_import.limits import Limits


def summarise(
    path: FeedPath, date: str | dt.date | None, *, encoding: str | None = None, limits: Limits | None = None
) -> dict[str, Any]:
    """Figures of the feed and of one service day, as plain JSON values."""
    (feed,) = open_feeds(path, encoding, limits)
    timetable = timetable_of([feed], date, days_after=0)
    today = (timetable.vehicles["day"] == 0).to_numpy()
    vehicles, calls = timetable.vehicles[today], timetable.calls[today[timetable.calls["vehicle"]]]
    hours, starts = np.unique(
        calls["depart"][is_first(calls["vehicle"].to_numpy())] // 3600, return_counts=True
    )
    by_day = feed.runs_by_day
    return {
        "feed": feed.files.label,
        "agencies": list(feed.agencies),
        "timezone": feed.timezone,
        "first_date": str(by_day.index[0]),
        "last_date": str(by_day.index[-1]),
        "busiest_date": str(by_day.idxmax()),
        "last_busiest_date": str(latest_busy_day([feed])),
        "date": str(timetable.date),
        "routes": vehicles["route_id"].nunique(),
        "stops": calls["stop"].nunique(),
        "trips": vehicles["trip_id"].nunique(),
        "runs": len(vehicles),
        "calls": len(calls),
        "modes": vehicles["mode"].value_counts().to_dict(),
        "runs_by_hour": {f"{hour:02}": int(count) for hour, count in zip(hours, starts, strict=True)},
        "notes": [asdict(note) for note in timetable.notes],
    }
