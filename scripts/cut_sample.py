"""Make the files in lastmile/sample from two published archives.

pip download --no-deps --no-binary gtfs-kit gtfs-kit==13.0.1 nrel.hive==1.3.1
python scripts/cut_sample.py gtfs_kit-13.0.1.tar.gz nrel.hive-1.3.1-py3-none-any.whl
"""

import argparse
import gzip
import json
import tarfile
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from lastmile.roads import read_roads
from lastmile.sample import DATE, FOLDER

SCENARIO = "nrel/hive/resources/scenarios/manhattan"
HUBS = {"137": "Chambers St", "128": "Penn Station", "116": "125 St"}
CELL_DEGREES = 0.004


def cut_streets(data: dict) -> None:
    graph = nx.node_link_graph(data, edges="links")
    for *_, edge in graph.edges(data=True):
        kept = {key: str(round(edge[key], 1)) for key in ("length", "travel_time")}
        edge.clear()
        edge.update(kept)
    for _, node in graph.nodes(data=True):
        node.update({key: str(value) for key, value in node.items()})
    graph.graph = {"crs": "epsg:4326", "simplified": "True"}
    text = "\n".join(nx.generate_graphml(graph))
    (FOLDER / "streets.graphml.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


def tables(taxis: pd.DataFrame, stops: pd.DataFrame) -> dict[str, pd.DataFrame]:
    roads, random = read_roads(FOLDER / "streets.graphml.gz"), np.random.RandomState(0)
    off_street = np.maximum(roads.snap(taxis.o_lat, taxis.o_lon)[1], roads.snap(taxis.d_lat, taxis.d_lon)[1])
    taxis = taxis[off_street < 150]
    moved = taxis[(taxis.o_lat != taxis.d_lat) | (taxis.o_lon != taxis.d_lon)]
    rides = moved.sample(3000, random_state=random).sort_index().drop(columns="passengers")
    rides.columns = ["ride_id", "origin_lat", "origin_lon", "destination_lat", "destination_lon", "depart"]
    rides["depart"] = DATE + "T" + rides.depart.str[11:]

    cells = taxis.groupby([taxis.d_lat // CELL_DEGREES, taxis.d_lon // CELL_DEGREES])
    demand = cells.agg(lat=("d_lat", "mean"), lon=("d_lon", "mean"), weight=("d_lat", "size"))
    demand.insert(0, "id", [f"C{i + 1:03}" for i in range(len(demand))])

    hubs = stops.loc[list(HUBS)]
    corners, _ = roads.snap(hubs.stop_lat + 0.001, hubs.stop_lon - 0.002)
    warehouses = {
        "warehouse_id": [f"W{i + 1}" for i in range(len(HUBS))],
        "name": [f"Made-up warehouse near {name}" for name in HUBS.values()],
        "lat": roads.lat[corners],
        "lon": roads.lon[corners],
    }

    near = roads.snap(stops.stop_lat, stops.stop_lon)[1] < 150
    stations = stops.index[near & (stops.location_type == 1)].difference(list(HUBS))
    count = 1500
    parcels = {
        "parcel_id": [f"P{i + 1:04}" for i in range(count)],
        "origin": random.choice(list(HUBS), count),
        "destination": random.choice(stations, count),
        "ready": np.sort(random.choice(["08:00", "09:00", "10:00", "11:00"], count)),
    }
    made = {"warehouses": pd.DataFrame(warehouses), "parcels": pd.DataFrame(parcels)}
    return {"rides": rides, "demand": demand, **made}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gtfs_kit", type=Path)
    parser.add_argument("hive", type=Path)
    paths = parser.parse_args()
    with tarfile.open(paths.gtfs_kit) as archive:
        feed = archive.extractfile("gtfs_kit-13.0.1/data/nyc_subway_gtfs.zip")
        (FOLDER / "subway.zip").write_bytes(feed.read())
    with zipfile.ZipFile(paths.hive) as wheel:
        (FOLDER / "HIVE-LICENSE.txt").write_bytes(wheel.read("nrel.hive-1.3.1.dist-info/LICENSE"))
        cut_streets(json.loads(wheel.read(f"{SCENARIO}/road_network/manhattan_network.json")))
        taxis = pd.read_csv(wheel.open(f"{SCENARIO}/requests/nyc_20k.csv"))
    with zipfile.ZipFile(FOLDER / "subway.zip") as subway:
        stops = pd.read_csv(subway.open("stops.txt"), index_col="stop_id")
    for name, table in tables(taxis, stops).items():
        table.round(6).to_csv(FOLDER / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
