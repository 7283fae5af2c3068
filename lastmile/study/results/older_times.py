"""The seconds of tours and calls for a study of release 0.2.0, which did not store them."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from planner_io.durations import to_seconds

_SECTIONS = {
    "first leg": "first_leg",
    "trucks": "trucks",
    "last leg": "last_leg",
    "couriers": "last_leg",
    "vans": "vans",
}


def with_seconds(
    tours: pd.DataFrame, calls: pd.DataFrame, scenario: Mapping[str, Any]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tours, by their number, and the calls, with the columns of seconds if they lack those.

    Each vehicle then drove at a flat speed, took one time for loading and one for each stop, and never
    waited; but a first leg waited at its one stop until its run came.
    """
    if "driving_s" in calls:
        return tours, calls
    fleets = pd.DataFrame([_fleet(scenario[section]) for section in _SECTIONS.values()], list(_SECTIONS))
    fleet = fleets.reindex(tours["part"]).set_axis(tours.index)
    back_km = tours["km"] - calls.groupby("tour")["km"].sum().reindex(tours.index)
    tours = tours.assign(
        loading_s=fleet["loading_s"], return_s=back_km * fleet["s_per_km"], return_break_s=0.0
    )

    tour = tours[["part", "depart"]].join(fleet).reindex(calls["tour"]).set_axis(calls.index)
    driving_s = calls["km"] * tour["s_per_km"]
    # The audit holds its times as seconds, and the export as timestamps.
    elapsed_s = pd.to_timedelta(calls["done"] - tour["depart"], unit="s").dt.total_seconds()
    waiting_s = (
        (elapsed_s - tour["loading_s"] - driving_s).clip(lower=0).where(tour["part"] == "first leg", 0)
    )
    return tours, calls.assign(
        driving_s=driving_s, break_s=0.0, waiting_s=waiting_s, service_s=tour["stop_s"]
    )


def _fleet(keys: Mapping[str, Any]) -> dict[str, float]:
    return {
        "s_per_km": 3600 / keys["speed_kmh"],
        "loading_s": to_seconds(keys["loading_time"], "loading_time"),
        "stop_s": to_seconds(keys.get("stop_time", 0), "stop_time"),
    }
