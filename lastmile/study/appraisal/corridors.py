"""Which lines and stops are worth equipping for freight."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from lastmile.routing.model.transfers import station_rows
from lastmile.study.operations.planner import OptionPlanner

_MAIN = 3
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


def corridors(planner: OptionPlanner) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What each line and each stop carries in the option "best", or else in "transit"; the busiest first.

    `estimated_loss` is what the objective of "best" would rise by without one of the main ones. It errs
    upwards, since the depots stay where they are. It is 0 where "best" does not ride.
    """
    option = "best" if planner.best("best").riders else "transit"
    shipment = planner.best(option).shipment
    if shipment is None or shipment.routed.rides.empty:
        return pd.DataFrame(columns=_LINES), pd.DataFrame(columns=_STOPS)
    timetable, rides = shipment.routed.supply.timetable, shipment.routed.rides
    boxes = shipment.containers.iloc[rides["parcel"]]
    km, station = timetable.calls["distance_km"].to_numpy(), _stations(timetable)
    rides = (
        rides[["vehicle", "parcel"]]
        .join(timetable.vehicles[[*_LINE, "route"]], on="vehicle")
        .assign(
            parcels=boxes["parcels"].to_numpy(),
            parcel_km=boxes["parcels"].to_numpy() * (km[rides["alight"]] - km[rides["board"]]),
            on=station[rides["board"]],
            off=station[rides["alight"]],
        )
    )
    lines = rides.groupby(_LINE, as_index=False).agg(
        line=("route", "first"),
        runs=("vehicle", "nunique"),
        containers=("parcel", "size"),
        parcels=("parcels", "sum"),
        parcel_km=("parcel_km", "sum"),
    )
    moves = rides.melt("parcels", ["on", "off"], value_name="stop_id")
    stops = moves.assign(on=moves["variable"] == "on", off=moves["variable"] == "off").groupby(
        "stop_id", as_index=False
    )
    stops = stops.agg(containers_on=("on", "sum"), containers_off=("off", "sum"), parcels=("parcels", "sum"))
    stops = stops.merge(timetable.stops[["stop_id", "name", "lat", "lon"]])

    def ranked(table: pd.DataFrame, closed: Callable[[pd.Series, Timetable], np.ndarray]) -> pd.DataFrame:
        table = table.sort_values("parcels", ascending=False, kind="stable", ignore_index=True)
        table = table.assign(option=option, estimated_loss=np.nan if option == "best" else 0.0)
        for row, each in table.head(_MAIN if option == "best" else 0).iterrows():
            without = planner.without(lambda timetable, each=each: closed(each, timetable))  # type: ignore[misc]
            table.loc[row, "estimated_loss"] = round(max(without - planner.best("best").objective, 0), 2)
        return table

    lines = ranked(
        lines,
        lambda line, of: (of.vehicles[_LINE] == line[_LINE]).all(axis=1).to_numpy()[of.calls["vehicle"]],
    )
    stops = ranked(stops, lambda stop, of: _stations(of) == stop["stop_id"])
    return lines[_LINES].round({"parcel_km": 1}), stops[_STOPS]


def _stations(timetable: Timetable) -> np.ndarray:
    """The id of each call's station, or of its stop if that has none."""
    return timetable.stops["stop_id"].to_numpy(object)[station_rows(timetable)[timetable.calls["stop"]]]
