"""Where transit pays: generated parcels along Porto Alegre's suburban railway and on its buses.

All factors are the defaults, and no price is put on van-km or CO₂. Only the demand changes.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import gtfs_import
import lastmile
from benchmarks.harness import Row
from planner_io.geodesy import great_circle_m

_DATE = "2019-05-13"
_SCENARIO = """\
format_version = 2
date = {date}
feeds = "{feed}"
warehouses = [{{id = "W", lat = {lat}, lon = {lon}}}]
demand = {{parcels = "parcels.csv", ready = "12:00", horizon = "{horizon}"}}
lockers.collect_share = {collect}
routing.vehicle_capacity = 40
"""
# The feed, the parcels, the km to their three districts, when they are due, and the share that collects.
_CASES = (
    ("trensurb", 60, 30, "8h", 0),
    ("trensurb", 300, 30, "8h", 0),
    ("trensurb", 1000, 30, "8h", 0),
    ("trensurb", 300, 30, "3h", 0),
    ("trensurb", 300, 30, "8h", 0.5),
    ("trensurb", 300, 10, "8h", 0),
    ("trensurb", 300, 10, "2h", 0),
    ("eptc", 60, 10, "8h", 0),
    ("eptc", 300, 10, "3h", 0),
)
_WAREHOUSE = {"lat": -30.0235, "lon": -51.2205}  # made up, at the port, 300 m from a station
_DISTRICT_DEGREES = 0.003


def run(data: Path) -> Iterator[Row]:
    for name, count, km, horizon, collect in _CASES:
        feed = data / f"data/porto-alegre/poa_{name}.zip"
        with tempfile.TemporaryDirectory() as folder:
            _parcels(feed, count, km).to_csv(Path(folder, "parcels.csv"), index_label="id")
            scenario = Path(folder, "scenario.toml")
            keys = {"date": _DATE, "feed": feed.as_posix(), "horizon": horizon, "collect": collect}
            scenario.write_text(_SCENARIO.format(**keys, **_WAREHOUSE), encoding="utf-8")
            summary = lastmile.run_study(scenario).summary
        adds, way = summary["transit_adds"], "train" if name == "trensurb" else "bus"
        yield Row(
            f"{count:,} parcels, {km} km out by {way}, due in {horizon}"
            + f", {collect:.0%} collect" * bool(collect),
            f"{adds['parcels']:,} ride; transit saves {adds['share']:.1%} of the cost "
            + f"and {adds['van_km']:,.0f} van-km"
            + f", and serves {adds['unserved']} more" * bool(adds["unserved"]),
        )


def _parcels(feed: Path, count: int, km: float) -> pd.DataFrame:
    """Scattered around three of the stops that lie about so far from the warehouse."""
    stops, random = gtfs_import.read_gtfs(feed, _DATE).stops[["lat", "lon"]], np.random.default_rng(0)
    off_m = np.abs(great_circle_m(*stops.to_numpy().T, *_WAREHOUSE.values()) - 1000 * km)
    districts = stops.to_numpy()[np.argsort(off_m, kind="stable")[:3]]
    doors = districts[np.arange(count) % 3] + random.normal(0, _DISTRICT_DEGREES, (count, 2))
    return pd.DataFrame(doors.round(6), columns=["lat", "lon"])
