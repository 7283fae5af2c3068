"""A made-up day of vans in which every working rule binds. Each door lies 13 km, or half an hour, out.

North: one door is due at 10:05, and its neighbour opens at 10:40, so their tour waits.
East: in a zone that is closed until noon, with 5 minutes of parking. It gets three parcels, and sends four.
South: food and solvents for one door, which need a tour each. The food takes 20 minutes.
"""

import geopandas
import pandas as pd
import shapely

import lastmile

NORTH, EAST, SOUTH = {"lat": 52.09, "lon": 10}, {"lat": 52, "lon": 10.146}, {"lat": 51.91, "lon": 10}
PARCELS = [
    {"id": "early", **NORTH, "deadline": "10:05"},
    {"id": "opens", **NORTH, "lat": 52.0901, "earliest": "10:40", "deadline": "11:00"},
    *({"id": f"out{n}", **EAST} for n in range(3)),
    *({"id": f"back{n}", **EAST, "lon": 10.145, "pickup": "yes"} for n in range(4)),
    {"id": "food", **SOUTH, "goods": "food", "service_time": "20min"},
    {"id": "solvent", **SOUTH, "goods": "solvents", "bulky": "yes"},
]
VANS = {
    "speed_kmh": 26,
    "capacity": 4,
    "loading_time": "5min",
    "loading_parcel_time": "10s",
    "stop_time": "1min",
    "parcel_time": "2min",
    "break_after": "80min",
    "break_time": "10min",
    "range_km": 30,
    "min_paid": "4h",
    "shift": "6h",
}


def plan_workday():
    zone = {"name": ["Market"], "hours": ["06:00-12:00"], "parking_time": ["5min"]}
    scenario = lastmile.Scenario(
        date="2025-06-04",
        options=["vans"],
        warehouses=[{"id": "yard", "lat": 52, "lon": 10}],
        demand={"parcels": pd.DataFrame(PARCELS)},
        zones=geopandas.GeoDataFrame(zone, geometry=[shapely.box(10.14, 51.99, 10.15, 52.01)], crs=4326),
        goods={"apart": [["food", "solvents"]]},
        vans=VANS,
    )
    return lastmile.run_study(scenario)
