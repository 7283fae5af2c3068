"""Where transit pays: generated parcels along Porto Alegre's suburban railway and on its buses.

All factors are the defaults, and no price is put on van-km or CO₂. Only the demand changes. The railway
leaves the street map after 3 km, so its cases have no streets, and take the buses' level of traffic.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gtfs_import
import lastmile
from benchmarks.harness import Row
from lastmile.roads.levels import FREE_FLOW
from lastmile.roads.travel_times import TravelTimes
from planner_io.geodesy import great_circle_m

_DATE = "2019-05-13"
# A drive of 3 km goes at this speed in the cases on roads.
_TRAFFIC_KMH = 26.4
# What the parcels ride, their number, the km to their three districts, when they are due, and the share that
# collects.
_CASES = (
    ("bus", 60, 10, "8h", 0),
    ("bus", 300, 10, "8h", 0),
    ("bus", 300, 10, "3h", 0),
    ("train", 60, 30, "8h", 0),
    ("train", 300, 30, "8h", 0),
    ("train", 300, 30, "3h", 0),
    ("train", 300, 30, "8h", 0.5),
    ("train", 300, 10, "8h", 0),
    ("train", 300, 10, "2h", 0),
    ("train", 1000, 30, "8h", 0),
)
_ON_THE_MAP_M = 50
_WAREHOUSE = {"lat": -30.0235, "lon": -51.2205}  # made up, at the port, 300 m from a station
_DISTRICT_DEGREES = 0.003


def run(data: Path) -> Iterator[Row]:
    city = data / "data/porto-alegre"
    feeds = {"bus": "poa_eptc.zip", "train": "poa_trensurb.zip"}
    timetables = {way: gtfs_import.read_gtfs(city / feed, _DATE) for way, feed in feeds.items()}
    roads = lastmile.read_roads(city / "poa_osm.pbf")
    for way, count, km, horizon, collect in _CASES:
        stops = timetables[way].stops[["lat", "lon"]].to_numpy()
        streets: dict[str, Any] = {"traffic": {"speed_kmh": _TRAFFIC_KMH}}
        if way == "bus":
            streets = {"roads": roads}
            stops = stops[TravelTimes(roads, FREE_FLOW).off_street_m(stops) <= _ON_THE_MAP_M]
        scenario = lastmile.Scenario(
            feeds=[timetables[way]],
            warehouses=[{"id": "W", **_WAREHOUSE}],
            demand={"parcels": _parcels(stops, count, km), "ready": "12:00", "horizon": horizon},
            lockers={"collect_share": collect},
            routing={"vehicle_capacity": 40},
            **streets,
        )
        adds = lastmile.run_study(scenario).summary["transit_adds"]
        yield Row(
            f"{count:,} parcels, {km} km out by {way}, due in {horizon}"
            + f", {collect:.0%} collect" * bool(collect),
            f"{adds['parcels']:,} ride; transit saves {adds['share']:.1%} of the cost "
            + f"and {adds['van_km']:,.0f} van-km"
            + f", and serves {adds['unserved']} more" * bool(adds["unserved"]),
        )


def _parcels(stops: np.ndarray, count: int, km: float) -> pd.DataFrame:
    """Scattered around three of the stops that lie about so far from the warehouse."""
    off_m = np.abs(great_circle_m(*stops.T, *_WAREHOUSE.values()) - 1000 * km)
    districts = stops[np.argsort(off_m, kind="stable")[:3]]
    scatter = np.random.default_rng(0).normal(0, _DISTRICT_DEGREES, (count, 2))
    doors = districts[np.arange(count) % 3] + scatter
    return pd.DataFrame(doors.round(6), columns=["lat", "lon"]).rename_axis("id").reset_index()
