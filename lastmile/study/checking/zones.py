"""The zones that are closed to vans and trucks, always or for some hours, or in which parking takes time."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely

from lastmile.study.checking.findings import CLOCK_S, worded
from lastmile.study.checking.fleets import MOTORS
from lastmile.study.checking.option import StoredOption
from planner_io.geodesy import great_circle_m

_DRAWN_WITHIN = 6e-5
"""A tour's line strays at most so many degrees, about 6 m, from its way."""

_LONGEST_WALK_M = 110
"""A driver may walk through a zone to a door outside it, but only about this far."""


def check_zones(option: StoredOption) -> Iterator[str]:
    """No van or truck enters one that is always closed, and the parcels left at its edge are marked."""
    zones = option.zones
    parcels = option.deliveries
    closed = shapely.union_all([] if zones is None else zones["area"][zones["hours"] == "always"])
    is_wrong = parcels["closed"] != (_lie_in(closed, parcels) & (parcels["last_leg"] == "van"))
    findings = [(is_wrong, "the zones and its column closed disagree")]
    yield from worded(option.path("deliveries.csv"), "parcel", parcels.index, findings)
    enters = option.tours.index.isin(option.calls["tour"][_motor_calls_in(closed, option)])
    yield from worded(
        option.path("tours.geojson"),
        "tour",
        option.tours.index,
        [
            (enters, "it calls in a zone closed to it"),
            (_crosses(closed, option), "its way crosses a closed zone"),
        ],
    )


def check_closures(option: StoredOption, summary: Mapping[str, Any]) -> Iterator[str]:
    """No van or truck is at a stop in a zone during its closed hours, unless that leaves parcels unserved."""
    if option.zones is None:
        return
    calls = option.calls
    begins = calls["done"] - calls["service_s"]
    is_excused = option.at_doors(option.is_unserved) == calls["parcels"]
    for closure in summary.get("closures", []):
        zone = option.zones.iloc[closure["zone"]]
        start, end = (pd.Timestamp(closure[side]).timestamp() for side in ("start", "end"))
        is_during = (calls["done"] > start + CLOCK_S) & (begins < end - CLOCK_S)
        is_wrong = _motor_calls_in(zone["area"], option) & is_during & ~is_excused
        findings = [(is_wrong, f"it is in {zone['name']} while that is closed")]
        yield from worded(option.path("calls.csv"), "call", option.call_labels, findings)


def parking_s(option: StoredOption) -> np.ndarray:
    """A van's search for parking at each call: the longest of the zones in which its door lies."""
    if option.zones is None or "parking_s" not in option.zones:
        return np.zeros(len(option.calls))
    parcels = option.deliveries
    seconds = pd.Series(0.0, parcels.index)
    for area, own_s in option.zones[["area", "parking_s"]].to_numpy():
        seconds = np.maximum(seconds, own_s * (_lie_in(area, parcels) & (parcels["last_leg"] == "van")))
    return (
        seconds.groupby(option.door_calls["row"]).max().reindex(option.calls.index, fill_value=0).to_numpy()
    )


def _crosses(area: shapely.Geometry, option: StoredOption) -> np.ndarray:
    """Which tours of vans and trucks are drawn through the area, other than on a short walk to a call.

    With no streets, ways are straight. Release 0.2.0, which knew no traffic, drew walks of any length.
    """
    tours = option.tours
    crosses = np.zeros(len(tours), bool)
    if not option.scenario.has_roads or "traffic" not in option.scenario.keys:
        return crosses
    core = area.buffer(-_DRAWN_WITHIN)
    lines = tours["line"].to_numpy()
    for row in np.flatnonzero(tours["vehicle"].isin(MOTORS).to_numpy() & shapely.intersects(core, lines)):
        points = shapely.get_coordinates(lines[row])
        calls = option.calls[option.calls["tour"] == tours.index[row]]
        visited = np.vstack([points[:1], calls[["lon", "lat"]].to_numpy()])
        steps = np.stack([points[:-1], points[1:]], axis=1)
        within, step = shapely.get_coordinates(
            shapely.intersection(shapely.linestrings(steps), core), return_index=True
        )
        is_visit = (abs(steps[step][:, :, None] - visited).max(axis=3) < _DRAWN_WITHIN).any(axis=2)
        away_m = great_circle_m(within[:, 1:], within[:, :1], steps[step, :, 1], steps[step, :, 0])
        crosses[row] = not (is_visit & (away_m <= _LONGEST_WALK_M)).any(axis=1).all()
    return crosses


def _lie_in(area: shapely.Geometry, places: pd.DataFrame) -> np.ndarray:
    return shapely.intersects_xy(area, places["lon"].to_numpy(), places["lat"].to_numpy())


def _motor_calls_in(area: shapely.Geometry, option: StoredOption) -> pd.Series:
    return option.calls["tour"].map(option.tours["vehicle"]).isin(MOTORS) & _lie_in(area, option.calls)
