"""Which lines and stops are worth equipping for freight."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from lastmile.routing.model.transfers import station_rows
from lastmile.study.model.options import Option
from lastmile.study.operations.planner import Planner
from lastmile.study.transit.containers import Shipment

_WEIGHED = 3
"""So many of the busiest lines, and of the busiest stops, are each taken away on trial."""

_LINE = ["feed", "mode", "route_id"]
_LINES = ["option", "line", "mode", "runs", "containers", "parcels", "parcel_km", "estimated_loss"]
_STOPS = [
    "option",
    "stop_id",
    "name",
    "lat",
    "lon",
    "containers_on",
    "containers_off",
    "parcels",
    "estimated_loss",
]


def corridors(planner: Planner, options: list[Option]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What each line and each stop carries, the busiest first.

    They describe the option in which parcels ride by choice, or else the one in which they must.
    `estimated_loss` is what the objective would rise by without one of the main ones. It errs upwards, since
    the depots stay where they are, and is 0 where nothing rides by choice.
    """
    riding = [option for option in options if planner.best(option).by_transit]
    if not riding:
        return pd.DataFrame(columns=_LINES), pd.DataFrame(columns=_STOPS)
    option = min(riding, key=lambda each: each.all_parcels)
    plan = planner.best(option)
    assert plan.shipment is not None
    rides = _rides(plan.shipment)

    def ranked(table: pd.DataFrame, calls_of: Callable[[pd.Series, Timetable], np.ndarray]) -> pd.DataFrame:
        table = table.sort_values("parcels", ascending=False, kind="stable", ignore_index=True)
        if option.all_parcels:
            return table.assign(option=option.name, estimated_loss=0.0)
        table = table.assign(option=option.name, estimated_loss=np.nan)
        for row, each in table.head(_WEIGHED).iterrows():
            without = planner.objective_without(option, partial(calls_of, each))
            table.loc[row, "estimated_loss"] = round(max(without - plan.objective, 0), 2)
        return table

    lines = ranked(_by_line(rides), _calls_of_line)
    stops = ranked(_by_stop(rides, plan.shipment.routed.supply.timetable), _calls_at_stop)
    return lines[_LINES].round({"parcel_km": 1}), stops[_STOPS]


def _rides(shipment: Shipment) -> pd.DataFrame:
    """Each container's rides, with their line, their parcels, and the stations where it goes on and off."""
    timetable = shipment.routed.supply.timetable
    rides = shipment.routed.rides
    parcels = shipment.containers["parcels"].to_numpy()[rides["parcel"]]
    km = timetable.calls["distance_km"].to_numpy()
    station = _stations(timetable)
    return (
        rides[["vehicle", "parcel"]]
        .join(timetable.vehicles[[*_LINE, "route"]], on="vehicle")
        .assign(
            parcels=parcels,
            parcel_km=parcels * (km[rides["alight"]] - km[rides["board"]]),
            on=station[rides["board"]],
            off=station[rides["alight"]],
        )
    )


def _by_line(rides: pd.DataFrame) -> pd.DataFrame:
    return rides.groupby(_LINE, as_index=False).agg(
        line=("route", "first"),
        runs=("vehicle", "nunique"),
        containers=("parcel", "size"),
        parcels=("parcels", "sum"),
        parcel_km=("parcel_km", "sum"),
    )


def _by_stop(rides: pd.DataFrame, timetable: Timetable) -> pd.DataFrame:
    moves = rides.melt("parcels", ["on", "off"], var_name="move", value_name="stop_id")
    moves = moves.assign(containers_on=moves["move"] == "on", containers_off=moves["move"] == "off")
    stops = moves.groupby("stop_id", as_index=False)[["containers_on", "containers_off", "parcels"]].sum()
    return stops.merge(timetable.stops[["stop_id", "name", "lat", "lon"]])


def _calls_of_line(line: pd.Series, timetable: Timetable) -> np.ndarray:
    is_of_line = (timetable.vehicles[_LINE] == line[_LINE]).all(axis=1).to_numpy()
    return is_of_line[timetable.calls["vehicle"]]


def _calls_at_stop(stop: pd.Series, timetable: Timetable) -> np.ndarray:
    return _stations(timetable) == stop["stop_id"]


def _stations(timetable: Timetable) -> np.ndarray:
    """The id of each call's station, or of its stop if that has none."""
    return timetable.stops["stop_id"].to_numpy(object)[station_rows(timetable)[timetable.calls["stop"]]]
