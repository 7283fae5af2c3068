"""Readings of a plan that its map and its page share."""

import datetime as dt
from string import ascii_uppercase
from typing import Protocol

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from gtfs_import.modes import RIDESHARE
from lastmile.report.elements import words
from lastmile.routing.plan import Plan

MOST_BOTTLENECKS = 10
_VEHICLES = {
    RIDESHARE: "shared ride",
    "cable": "cable car",
    "air": "flight",
    "other": "line",
    "drive": "van",
}


class Dated(Protocol):
    """A timetable or a study."""

    @property
    def date(self) -> dt.date: ...

    @property
    def timezone(self) -> str: ...


def day_minutes(day: Dated, times: pd.Series) -> np.ndarray:
    """What a clock on the wall shows, as minutes after the midnight that starts the planning date."""
    shown = times.dt.tz_convert(day.timezone).dt.tz_localize(None)
    return (shown - pd.Timestamp(day.date)).dt.total_seconds().to_numpy() / 60


def stops_named(timetable: Timetable, ids: pd.Series) -> pd.DataFrame:
    """`name`, `lon` and `lat` of each id. A nameless stop goes by its id, and a blank id is an address."""
    stops = timetable.stops.set_index("stop_id")
    names = stops["name"].where(stops["name"].fillna("") != "", stops.index)
    found = stops[["lon", "lat"]].assign(name=names).reindex(ids).set_axis(ids.index)
    return found.fillna({"name": "Street address"})


def parcels_at_their_ends(plan: Plan) -> pd.DataFrame:
    """The plan's parcels, with the end that each took as its destination. One with neither has its origin."""
    parcels = plan.parcels
    if plan.ends.empty:
        return parcels
    ends = plan.ends.set_index("end_id").reindex(parcels["end_id"]).set_axis(parcels.index)
    at_end = parcels["end_id"] != ""
    moved = {}
    for suffix, column in (("", "stop_id"), ("_lat", "lat"), ("_lon", "lon")):
        moved[f"destination{suffix}"] = ends[column].where(at_end, parcels[f"destination{suffix}"])
    nowhere = moved["destination_lat"].isna() & (moved["destination"] == "")
    return parcels.assign(
        **{
            name: values.mask(nowhere, parcels[name.replace("destination", "origin")])
            for name, values in moved.items()
        }
    )


def vehicle_word(mode: str) -> str:
    return _VEHICLES.get(mode, mode)


def line_names(table: pd.DataFrame) -> pd.Series:
    """Names such as "Bus T4", from `mode` and `route`. Shared rides count as one line."""
    kinds = {mode: words.sentence(vehicle_word(mode)) for mode in table["mode"].unique()}
    names = (table["mode"].map(kinds).astype(str) + " " + table["route"].astype(str)).str.rstrip()
    return names.mask(table["mode"] == RIDESHARE, "Shared rides")


def fill(loads: pd.DataFrame) -> pd.Series:
    """Load over capacity; 0 with no limit."""
    return (loads["load"] / loads["capacity"]).round(6)


def worst_bottlenecks(plan: Plan) -> pd.DataFrame:
    """A row for each line or store that runs full, dearest first, with the place of its worst stretch."""
    found = plan.bottlenecks
    timetable = plan.timetable
    start, end = (stops_named(timetable, found[name]) for name in ("from_stop", "to_stop"))
    is_store = found["kind"] == "storage"
    stretches = start.assign(
        what=line_names(found).mask(is_store, "Storage at " + start["name"].astype(str)),
        stretch=(start["name"].astype(str) + " → " + end["name"].astype(str)).mask(is_store, "–"),
        vehicle=found["vehicle_id"].mask(is_store),
        start=day_minutes(timetable, found["start"]),
        end=day_minutes(timetable, found["end"]),
        saved=found["cost_saved" if plan.in_money else "minutes_saved"],
    )
    lines = stretches.groupby("what", as_index=False, sort=False).agg(
        **{name: (name, "first") for name in ("stretch", "lon", "lat")},
        runs=("vehicle", "nunique"),
        start=("start", "min"),
        end=("end", "max"),
        saved=("saved", "sum"),
    )
    when = [f"{words.clock(a)}–{words.clock(b)}" for a, b in zip(lines["start"], lines["end"], strict=True)]
    lines = lines.assign(when=when).sort_values("saved", ascending=False, kind="stable", ignore_index=True)
    return lines.assign(letter=pd.Series(list(ascii_uppercase[:MOST_BOTTLENECKS])).reindex(lines.index))
