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
from lastmile.study.model.options import OPTIONS, chains_of
from lastmile.study.model.zones import covers
from lastmile.study.scenario.schema import Scenario
from planner_io.clock import DAY_S
from planner_io.geodesy import great_circle_m

_NOTED_DETOUR_M = 500
"""The way to the nearest stop is told if it is so much longer than the straight line."""


@dataclass(frozen=True, eq=False)
class Connections:
    """The runs that a warehouse's parcels can take without a change.

    First legs are timed as in the study and vehicles count as empty, so a study finds no more direct runs.

    Attributes:
        parcels, ready, due: how many it sends, the first ready time and the last due time.
        boardings: the calls near it at which its parcels could board, with the `metres` and the
            `moving_s` of the first leg.
        nearest: the nearest stop that has a departure on the day, with `straight_m`, the `metres` of its
            way, and the `first` and `last` of those departures; None if no stop has.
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
    """A time on the clock, such as "07:05", or "25:30" for the next day."""
    minutes = int(wall_clock(timetable, np.array([seconds], float))[0] // 60)
    return f"{minutes // 60:02}:{minutes % 60:02}"


def may_use_transit(scenario: Scenario) -> bool:
    """Whether there is anything to ride on, and some option that would."""
    return scenario.has_transit and chains_of(OPTIONS[name] for name in scenario.options).transit


def connections(network: Network, day: Day) -> list[Connections]:
    """The connections of each warehouse that sends parcels."""
    timetable = day.timetable
    stops = timetable.stops
    leaving = departures(timetable)
    today = leaving[leaving["depart"].between(0, DAY_S)]
    served = today.groupby("stop")["depart"].agg(first="min", last="max").join(stops[["name", "stop_id"]])
    found = []
    for row, parcels in day.parcels.groupby("warehouse"):
        warehouse = network.warehouses.iloc[row]
        ready = parcels["ready"].min()
        due = parcels["due"].max()
        first_legs = _first_legs(warehouse, network, timetable, served.index)
        boardings = leaving.join(first_legs[first_legs["is_near"]], on="stop", how="inner").sort_index()
        there = ready + boardings["standing_s"] + boardings["moving_s"]
        boardings = boardings[boardings["depart"].between(there, due)]
        if (most := network.scenario.first_leg.stops) and not warehouse["stop_id"]:
            mode = timetable.vehicles["mode"].to_numpy()[boardings["vehicle"]]
            boardings = boardings[boardings["straight_m"].groupby(mode).rank(method="dense") <= most]
        reached = _reached(boardings, due, timetable)
        placed = reached.dropna(subset=["lat", "lon"])
        radius_m = network.scenario.depots.radius_m
        measured = served.join(first_legs[["metres", "straight_m"]]).dropna(subset="metres")
        found.append(
            Connections(
                name=warehouse["name"],
                parcels=len(parcels),
                ready=ready,
                due=due,
                boardings=boardings,
                nearest=measured.loc[measured["straight_m"].idxmin()] if len(measured) else None,
                stops=len(reached),
                doors_share=(metres_to(parcels, placed) <= radius_m).mean() if len(placed) else 0.0,
            )
        )
    return found


def _first_legs(
    warehouse: pd.Series, network: Network, timetable: Timetable, served: pd.Index
) -> pd.DataFrame:
    """Each stop's `straight_m` and `metres` from the warehouse, `is_near`, `standing_s` and `moving_s`.

    The way is measured to those within reach, and to the nearest of the `served`.
    """
    scenario = network.scenario
    stops = timetable.stops
    metres = great_circle_m(warehouse["lat"], warehouse["lon"], stops["lat"], stops["lon"])
    legs = pd.DataFrame({"metres": np.asarray(metres), "straight_m": np.asarray(metres)})
    if warehouse["stop_id"]:  # it needs no first leg
        station = station_rows(timetable)
        legs.loc[np.isin(station, station[stops["stop_id"] == warehouse["stop_id"]]), :] = 0
        is_near = legs["metres"] <= scenario.routing.walk_radius_m
        return legs.assign(is_near=is_near, standing_s=0.0, moving_s=0.0)
    first_leg = scenario.first_leg
    # No way is shorter than the straight line, so the other stops are out of reach in any case.
    rows = np.flatnonzero(legs["metres"] <= max(first_leg.radius_m, legs["metres"][served].min()))
    places = stops[["lat", "lon"]].to_numpy(float)
    here = np.tile([warehouse["lat"], warehouse["lon"]], (len(rows), 1))
    legs["moving_s"] = np.nan
    ways = network.travel["first_leg"].times.pairs(here, places[rows])
    legs.loc[rows, ["metres", "moving_s"]] = np.column_stack(ways)
    is_near = legs["metres"] <= first_leg.radius_m
    if network.zones is not None and network.vehicles["first_leg"].is_motorised:
        is_near &= ~covers(network.zones.restricted, places)
    return legs.assign(
        is_near=is_near, standing_s=first_leg.seconds("loading_time") + first_leg.seconds("lead_time")
    )


def _reached(boardings: pd.DataFrame, due: float, timetable: Timetable) -> pd.DataFrame:
    """The stops at which the boarded vehicles can set parcels down by `due`."""
    calls = timetable.calls
    first_boarding = boardings.index.to_series().groupby(boardings["vehicle"]).min()
    is_onward = calls.index > calls["vehicle"].map(first_boarding)
    is_in_time = calls["arrive"] <= due
    return timetable.stops.iloc[calls["stop"][is_onward & calls["drop_off"] & is_in_time].unique()]


def nearest_in_words(each: Connections, timetable: Timetable) -> str:
    """Where the nearest stop is, and when it is served."""
    if (stop := each.nearest) is None:
        return "no stop has a departure on the day"
    hours = f"from {clock(timetable, stop['first'])} to {clock(timetable, stop['last'])}"
    name = stop["name"] or stop["stop_id"]
    away = f"{stop['straight_m']:,.0f} m away"
    if stop["metres"] > stop["straight_m"] + _NOTED_DETOUR_M:
        away += f" (but {stop['metres']:,.0f} m by the first leg's way)"
    return f"the nearest stop, {name}, is {away} and has departures {hours}"
