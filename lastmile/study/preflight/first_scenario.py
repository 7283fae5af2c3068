"""The text of a first scenario: the template, filled in from a feed and a street map."""

import datetime as dt
import json
import re
import shlex
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from gtfs_import.gtfs import latest_busy_day, open_feeds, timetable_of
from lastmile.roads import read_roads
from lastmile.roads.surroundings import buildings_of
from lastmile.routing.model.clock import wall_clock
from lastmile.study.demand.overlap import bounds_around, check_overlap, junctions, metres_to
from lastmile.study.preflight.connections import departures
from lastmile.study.preflight.parcel_guess import guess_count
from lastmile.study.preflight.warehouse_guesses import guess_warehouses
from lastmile.study.scenario.sections import Demand, Depots
from planner_io.errors import InputError

_BUSY_SHARE = 0.25  # of the departures in the busiest hour
_HOURS_TO_RIDE = 3


def template() -> str:
    """A scenario with every key, and a comment on each."""
    return (files("lastmile.study.scenario") / "template.toml").read_text(encoding="utf-8")


def with_own_name(text: str, name: str) -> str:
    """A scenario whose opening comments give the commands for a file of this name."""
    word = shlex.quote("".join(letter if letter.isprintable() else "?" for letter in name))
    return text.replace("lastmile plan scenario.toml", f"lastmile plan {word}", 2)


def first_scenario(
    feeds: Sequence[Path], extract: Path, population: Path | None, date: str | None, folder: Path
) -> tuple[str, list[str]]:
    """The text of a scenario that runs from `folder`, and a line on each thing that was chosen for it."""
    opened = open_feeds(list(feeds), None, None)
    timetable, roads = timetable_of(opened, date or latest_busy_day(opened), 1), read_roads(extract)
    leaving, streets, radius_m = departures(timetable), junctions(roads), Depots().radius_m
    leaving = leaving.assign(hour=wall_clock(timetable, leaving["depart"].to_numpy(float)) // 3600)
    leaving = leaving[leaving["hour"].between(0, 23)]
    stops = timetable.stops.iloc[leaving["stop"].unique()].dropna(subset=["lat", "lon"])
    stem = extract.name.partition(".")[0]
    feed_names = ", ".join(feed.name for feed in feeds)
    check_overlap({f"the stops of {feed_names}": stops, f"the streets of {extract.name}": streets})
    if (stops := stops[metres_to(stops, streets) <= radius_m]).empty:
        raise InputError(
            f"{feed_names} and {extract.name} do not overlap: no stop served on {timetable.date} lies "
            f"within {radius_m:,.0f} m of the streets; give files of the same city, or another --date"
        )
    covered = streets[metres_to(streets, stops) <= radius_m]
    area = [round(edge, 4) for edge in bounds_around(covered["lat"], covered["lon"], 100)]
    ready, hours = _ready(leaving["hour"][leaving["stop"].isin(stops.index)])
    buildings = buildings_of(roads)
    assert buildings is not None  # the streets came from a file
    warehouses, how = guess_warehouses(buildings.industrial_land, roads, stops, shapely.box(*area))
    count, why = guess_count(roads, population, shapely.box(*area))
    rows = "".join(f"  {_toml(row)},\n" for row in warehouses)
    values = {
        "name": (_toml(stem[:1].upper() + stem[1:]), "the title of the report: put in your city"),
        "feeds": (_toml([_seen_from(folder, feed) for feed in feeds]), "GTFS zips or folders"),
        "roads": (_toml(_seen_from(folder, extract)), "the streets, and the buildings that get parcels"),
        "date": (
            _toml(str(timetable.date)),
            f"a {timetable.date:%A}" + ", the last busy day" * (date is None),
        ),
        "warehouses": (
            f"[\n{rows}]",
            f"GUESSES: rival carriers with equal shares, {how}. Put in the real ones",
        ),
        "area": (_toml(area), "west, south, east, north: where both files reach"),
        "ready": (_toml([ready]), f"most runs there leave {hours}"),
        "count": (str(count), f"a GUESS at the parcels of a day: {why}"),
    }
    text = template().replace('\npopulation = "population.csv"  ', '\n# population = "population.csv"')
    if population:
        values["population"] = _toml(_seen_from(folder, population)), "sets how many parcels go where"
    for key, (value, remark) in values.items():
        line = re.search(rf"(?m)^(# )?{key} = .*$", text)
        assert line
        text = f"{text[: line.start()]}{f'{key} = {value}':<33} # {remark}{text[line.end() :]}"
    told = [f"{key}: {values[key][0]} ({values[key][1]})" for key in ("date", "ready", "area", "count")]
    if date is None and timetable.date < dt.date.today():
        told.append("that date is past; if the feed is out of date, get today's from the agency")
    return text, [*told, f"warehouses: {len(warehouses)} {values['warehouses'][1]}"]


def _ready(hour: pd.Series) -> tuple[str, str]:
    """The hour nearest to the usual ready time that many runs follow, and the busy hours in words."""
    runs = np.bincount(hour.astype(int), minlength=24)
    busy = np.flatnonzero(runs >= _BUSY_SHARE * runs.max())
    ahead = np.array([runs[start : start + _HOURS_TO_RIDE].sum() for start in busy])
    good, usual = busy[ahead >= ahead.max() / 2], int(Demand.model_fields["ready"].default[0][:2])
    return f"{good[abs(good - usual).argmin()]:02}:00", f"between {busy[0]:02}:00 and {busy[-1] + 1:02}:00"


def _seen_from(folder: Path, path: Path) -> str:
    """Relative if it lies within the folder, so that both can be moved together."""
    folder, path = folder.resolve(), path.expanduser().resolve()
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
