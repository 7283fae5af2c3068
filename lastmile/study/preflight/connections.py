"""What the timetable alone offers each warehouse. It needs no solver, so it is known within moments."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from lastmile.routing.model.clock import wall_clock
from lastmile.routing.model.transfers import station_rows
from lastmile.study.demand.overlap import metres_to
from lastmile.study.model.day import Day
from lastmile.study.model.network import Network
from planner_io.clock import DAY_S
from planner_io.geodesy import great_circle_m


@dataclass(frozen=True, eq=False)
class Connections:
    """Ways count as straight lines and vehicles as empty, so a study finds no more direct runs than these.

    Attributes:
        parcels, ready, due: how many it sends, the first ready time and the last due time.
        boardings: the calls near it at which its parcels could board, with `metres` from it.
        nearest: the nearest stop that has a departure on the day, with `metres`, and the `first` and `last`
            of those departures; None if no stop has.
        stops: how many stops those runs lead to in time, with no change.
        doors_share: of its parcels, those within `depots.radius_m` of one of these stops.
    """

    name: str
    parcels: int
    ready: float
    due: float
    boardings: pd.DataFrame
    nearest: pd.Series | None
    stops: int
    doors_share: float


def departures(timetable: Timetable) -> pd.DataFrame:
    """The calls at which something can be put aboard; the index is their row among all calls."""
    calls = timetable.calls
    return calls[calls["pickup"] & (calls["vehicle"] == calls["vehicle"].shift(-1))]


def clock(timetable: Timetable, seconds: float) -> str:
    """Such as "07:05", or "25:30" for the next day."""
    minutes = int(wall_clock(timetable, np.array([seconds], float))[0] // 60)
    return f"{minutes // 60:02}:{minutes % 60:02}"


def connections(network: Network, day: Day) -> list[Connections]:
    """Those of each warehouse that sends parcels."""
    timetable, scenario = day.timetable, network.scenario
    stops, calls, leaving, first = timetable.stops, timetable.calls, departures(timetable), scenario.first_leg
    today = (
        leaving[leaving["depart"].between(0, DAY_S)].groupby("stop")["depart"].agg(first="min", last="max")
    )
    station, found = station_rows(timetable), []
    for row, doors in day.parcels.groupby("warehouse"):
        warehouse, ready, due = network.warehouses.iloc[row], doors["ready"].min(), doors["due"].max()
        metres = great_circle_m(warehouse["lat"], warehouse["lon"], stops["lat"], stops["lon"])
        if warehouse["stop_id"]:
            is_own = np.isin(station, station[stops["stop_id"] == warehouse["stop_id"]])
            metres = np.where(is_own, 0, metres)
            is_near, there = metres <= scenario.routing.walk_radius_m, np.full(len(stops), ready)
        else:
            standing_s = first.seconds("loading_time") + first.seconds("lead_time")
            is_near, there = metres <= first.radius_m, ready + standing_s + metres * 3.6 / first.speed_kmh
        at = leaving["stop"].to_numpy()
        boardings = leaving.assign(metres=metres[at])[is_near[at] & leaving["depart"].between(there[at], due)]
        boarded = boardings.index.to_series().groupby(boardings["vehicle"]).min()
        is_onward = calls.index > calls["vehicle"].map(boarded)
        reached = stops.iloc[calls["stop"][is_onward & calls["drop_off"] & (calls["arrive"] <= due)].unique()]
        placed = reached.dropna(subset=["lat", "lon"])
        share = (metres_to(doors, placed) <= scenario.depots.radius_m).mean() if len(placed) else 0.0
        served = today.join(stops[["name", "stop_id"]].assign(metres=metres)).dropna(subset="metres")
        nearest = served.loc[served["metres"].idxmin()] if len(served) else None
        found.append(
            Connections(warehouse["name"], len(doors), ready, due, boardings, nearest, len(reached), share)
        )
    return found


def nearest_in_words(each: Connections, timetable: Timetable) -> str:
    """Where the nearest stop is, and when it is served."""
    if (stop := each.nearest) is None:
        return "no stop has a departure on the day"
    hours = f"from {clock(timetable, stop['first'])} to {clock(timetable, stop['last'])}"
    name = stop["name"] or stop["stop_id"]
    return f"the nearest stop, {name}, is {stop['metres']:,.0f} m away and has departures {hours}"
