"""Likely places for warehouses, where a planner has named none yet."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from lastmile.roads import RoadNetwork
from lastmile.study.demand.overlap import metres_to
from planner_io.geodesy import great_circle_m

_MOST = 3
_SMALLEST_ESTATE_M2 = 10_000
_BESIDE_A_STREET_M = 300
_NEAR_A_STOP_M = 3000
_EDGE_QUANTILE = 0.9
_MAIN_ROADS = ("trunk", "primary", "secondary")


def guess_warehouses(
    industrial_land: pd.DataFrame, roads: RoadNetwork, stops: pd.DataFrame, area: shapely.Geometry
) -> tuple[list[dict[str, Any]], str]:
    """Up to three rows for a scenario, well apart and near the stops, and how they were found."""
    nodes = pd.DataFrame({"lat": roads.lat, "lon": roads.lon})

    def usable(places: pd.DataFrame) -> pd.DataFrame:
        places = places[shapely.intersects_xy(area, places["lon"], places["lat"])]
        return places[metres_to(places, stops) <= _NEAR_A_STOP_M]

    def on_streets(places: pd.DataFrame, points: np.ndarray) -> pd.DataFrame:
        node, metres = roads.snap(shapely.get_y(points), shapely.get_x(points))
        return usable(places.assign(lat=roads.lat[node], lon=roads.lon[node])[metres <= _BESIDE_A_STREET_M])

    town = usable(nodes)
    middle = town["lat"].median(), town["lon"].median()
    edge_m = np.quantile(great_circle_m(*middle, town["lat"], town["lon"]), _EDGE_QUANTILE)
    land = industrial_land[(industrial_land["area_m2"] >= _SMALLEST_ESTATE_M2) & ~industrial_land["is_plant"]]
    land = land.sort_values("area_m2", ascending=False, kind="stable")
    places = on_streets(land[["name"]], shapely.point_on_surface(land["shape"].to_numpy()))
    kind, how, apart_m = "industrial land", "on the largest pieces of industrial land", edge_m / 2
    if places.empty:
        streets = roads.streets()
        main = streets[streets["highway"].isin(_MAIN_ROADS)]
        places = on_streets(main[[]], shapely.get_point(main.geometry.to_numpy(), 0))
        kind, how, apart_m = "main road", "on main roads at the edge of the area", 1.4 * edge_m
        if places.empty:
            places, kind, how = town, "street", "on streets at the edge of the area"
        off_m = abs(great_circle_m(*middle, places["lat"], places["lon"]) - edge_m)
        places = places.iloc[np.argsort(off_m, kind="stable")].assign(name="")
    rows: list[dict[str, Any]] = []
    while len(places) and len(rows) < _MOST:
        name, lat, lon = places[["name", "lat", "lon"]].iloc[0]
        label = name or f"{_compass(middle, lat, lon)} {kind}".capitalize()
        row = {"id": f"guess-{len(rows) + 1}", "name": f"{label} (guess {len(rows) + 1})"}
        rows.append(row | {"lat": round(float(lat), 6), "lon": round(float(lon), 6), "guess": True})
        places = places[great_circle_m(lat, lon, places["lat"], places["lon"]) > apart_m]
    # With shares, each sends parcels all over the town, as rival carriers do.
    return [row | {"share": round(1 / len(rows), 2)} for row in rows], how


def _compass(middle: tuple[float, float], lat: float, lon: float) -> str:
    turn = np.arctan2((lon - middle[1]) * np.cos(np.radians(lat)), lat - middle[0]) / (2 * np.pi)
    return ("northern", "eastern", "southern", "western")[round(4 * turn) % 4]
