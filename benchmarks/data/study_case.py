"""The study of three carriers in Porto Alegre, for any number of parcels."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.data.homes import draw_homes

# Made up, at the edges of the city.
_WAREHOUSES = pd.DataFrame(
    {"id": ["north", "east", "south"], "lat": [-29.955, -29.995, -30.125], "lon": [-51.174, -51.125, -51.205]}
)
# Those lie beyond the edges of the road map.
_WAREHOUSES_ON_ROADS = _WAREHOUSES.assign(lat=[-30.0045, -30.062, -30.101], lon=[-51.1985, -51.159, -51.226])
_MARKET_SHARES = (0.5, 0.3, 0.2)
_FLEETS = pd.DataFrame(
    {
        "capacity": [150, 1200, 40],
        "speed_kmh": [22, 30, 14],
        "loading_time": ['"30min"', '"30min"', '"8min"'],
        "stop_time": ['"2min"', '"10min"', '"2min"'],
        "max_tour": ['"8h"', '"8h"', '"3h"'],
        "cost_per_km": [0.3, 0.6, 0.05],
        "cost_per_hour": [30, 36, 26],
        "cost_per_day": [0, 0, 0],
        "co2_g_per_km": [250, 490, 5],
    },
    index=["vans", "trucks", "last_leg"],
)
_SCENARIO = """\
# The parcels are generated and the warehouses made up.
format_version = 2
name = "Porto Alegre, three carriers"
date = 2019-05-13
feeds = ["{city}/poa_eptc.zip", "{city}/poa_trensurb.zip"]
{roads}warehouses = "warehouses.csv"
demand = {{parcels = "parcels.csv", horizon = "10h"}}
objective = {{van_km_price = 2, co2_price_per_tonne = 100}}
depots = {{cost_per_day = 20, radius_m = 3000}}
lockers.collect_share = 0
routing.vehicle_capacity = 40

[transit]
cost_per_handling = 0.15
cost_per_parcel_km = 0.005
container_size = 20
cost_per_container_move = 1
cost_per_run = 0
"""


def write_three_carriers(
    data: Path, folder: Path, count: int = 5_000, *, roads: bool = False, seed: int = 0
) -> Path:
    """Write scenario.toml, warehouses.csv and parcels.csv into `folder`, and return the first.

    `data` is the folder that holds `data/porto-alegre`. All parcels are ready at 11:30 and due in ten hours.
    """
    city, random = data / "data/porto-alegre", np.random.default_rng(seed)
    parcels = draw_homes(city / "poa_hexgrid.csv", count, random).assign(
        warehouse=random.choice(_WAREHOUSES["id"], count, p=_MARKET_SHARES), ready="11:30"
    )
    folder.mkdir(parents=True, exist_ok=True)
    parcels.rename(index="p{}".format).to_csv(folder / "parcels.csv", index_label="parcel_id")
    (_WAREHOUSES_ON_ROADS if roads else _WAREHOUSES).to_csv(folder / "warehouses.csv", index=False)
    way = Path(os.path.relpath(city.resolve(), folder.resolve())).as_posix()
    text = _SCENARIO.format(city=way, roads=f'roads = "{way}/poa_osm.pbf"\n' if roads else "")
    for fleet, factors in _FLEETS.iterrows():
        text += f"\n[{fleet}]\n" + "".join(f"{name} = {value}\n" for name, value in factors.items())
    (folder / "scenario.toml").write_text(text, encoding="utf-8")
    return folder / "scenario.toml"
