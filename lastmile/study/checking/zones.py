"""The zones that are closed to vans and trucks, always or for some hours, or in which parking takes time."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely

from lastmile.study.checking.findings import CLOCK_S, worded
from lastmile.study.checking.fleets import MOTORS
from lastmile.study.checking.option import StoredOption


def check_zones(option: StoredOption) -> Iterator[str]:
    """No van or truck stops in one that is always closed, and the parcels left at its edge are marked."""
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
        [(enters, "it calls in a zone closed to it")],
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
    """The search for parking at each call. Where zones overlap, the longest holds."""
    seconds = np.zeros(len(option.calls))
    if option.zones is None or "parking_s" not in option.zones:
        return seconds
    is_first_leg = option.calls["tour"].map(option.tours["part"]) == "first leg"
    for area, own_s in option.zones.loc[option.zones["parking_s"] > 0, ["area", "parking_s"]].to_numpy():
        seconds = np.maximum(seconds, own_s * (_motor_calls_in(area, option) & ~is_first_leg).to_numpy())
    return seconds


def _lie_in(area: shapely.Geometry, places: pd.DataFrame) -> np.ndarray:
    return shapely.intersects_xy(area, places["lon"].to_numpy(), places["lat"].to_numpy())


def _motor_calls_in(area: shapely.Geometry, option: StoredOption) -> pd.Series:
    return option.calls["tour"].map(option.tours["vehicle"]).isin(MOTORS) & _lie_in(area, option.calls)
