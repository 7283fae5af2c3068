"""Travel times against real taxi trips in two cities, and what slopes add to couriers' tours."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import gtfs_import
import lastmile
from benchmarks.harness import Row
from lastmile.sample import FOLDER
from lastmile.study.preflight.trip_times import time_trips

# Each city's heights, its streets, and a made-up depot.
_HILLY = {
    "Porto": ("porto/porto_dem_srtm.tif", "porto/porto.osm.pbf", (41.1495, -8.6110)),
    "Porto Alegre": ("porto-alegre/poa_elevation.tif", "porto-alegre/poa_osm.pbf", (-30.0380, -51.2000)),
}
_BOX_DEGREES = 0.015
_PARCELS = 300


def run(data: Path) -> Iterator[Row]:
    data = data / "data"
    yield from _taxis(
        "Manhattan",
        FOLDER / "streets.graphml.gz",
        data / "new-york/manhattan_buses.zip",
        data / "new-york/manhattan_timed_trips.csv",
    )
    yield from _taxis(
        "Porto", data / "porto/porto.osm.pbf", data / "porto/stcp.zip", data / "porto/timed_trips.csv"
    )
    for city, (heights, streets, depot) in _HILLY.items():
        yield _slopes(city, couriers_town(data / streets, depot), data / heights)


def couriers_town(streets: Path, depot: tuple[float, float]) -> lastmile.Scenario:
    """Generated parcels around one warehouse, for couriers."""
    lat, lon = depot
    area = [lon - _BOX_DEGREES, lat - _BOX_DEGREES, lon + _BOX_DEGREES, lat + _BOX_DEGREES]
    return lastmile.Scenario(
        roads=streets,
        warehouses=[{"id": "depot", "lat": lat, "lon": lon}],
        demand={"count": _PARCELS, "area": area},
        options=["bikes"],
    )


def _taxis(city: str, streets: Path, feed: Path, table: Path) -> Iterator[Row]:
    """Every other trip is scored, and the rest may set the level."""
    trips = pd.read_csv(table)
    home = {"id": "W", "lat": trips["origin_lat"][0], "lon": trips["origin_lon"][0]}
    feeds = [gtfs_import.read_gtfs(feed)]
    scenario = lastmile.Scenario(roads=streets, feeds=feeds, warehouses=[home], demand={"count": 1})
    models = {
        "a flat 22 km/h": {"vans.speed_kmh": 22},
        "the buses": {},
        "trips": {"traffic.trips": trips[::2]},
    }
    for name, changes in models.items():
        errors = time_trips(scenario.replace(changes), trips[1::2], "van")[1]["errors"]
        bands = ", ".join(f"{band['bias_pct']:+.0f}%" for band in errors["by_length"].values())
        yield Row(
            f"{city}, {errors['trips']:,} trips, by {name}",
            f"median error {errors['median_error_pct']:.0f}%; bias {errors['bias_pct']:+.0f}%; "
            f"by length {bands}",
        )


def _slopes(city: str, scenario: lastmile.Scenario, heights: Path) -> Row:
    level, hilly = (
        lastmile.run_study(scenario.replace({"traffic.elevation": path})).plans["bikes"]
        for path in (None, heights)
    )
    riding = [plan.calls["driving_s"].sum() + plan.tours["return_s"].sum() for plan in (level, hilly)]
    hours = hilly.tours["hours"].sum() / level.tours["hours"].sum()
    return Row(
        f"{city}, {_PARCELS} parcels by cargo bike",
        f"slopes add {riding[1] / riding[0] - 1:.0%} to the riding, and {hours - 1:.0%} to the tours",
    )
