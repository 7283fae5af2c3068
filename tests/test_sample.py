import zipfile

import pandas as pd

from lastmile.roads import read_roads
from lastmile.sample import DATE, FOLDER


def test_sample_is_small():
    assert sum(f.stat().st_size for f in FOLDER.iterdir() if f.is_file()) < 1_500_000


def test_tables_fit_the_feed_the_date_and_the_streets():
    with zipfile.ZipFile(FOLDER / "subway.zip") as feed:
        stops = pd.read_csv(feed.open("stops.txt"), dtype=str)
    parcels = pd.read_csv(FOLDER / "parcels.csv", dtype=str)
    assert {*parcels.origin, *parcels.destination} <= set(stops.parent_station)
    assert pd.read_csv(FOLDER / "rides.csv").depart.str.startswith(DATE).all()
    roads = read_roads(FOLDER / "streets.graphml.gz")
    for name in ("demand.csv", "warehouses.csv"):
        points = pd.read_csv(FOLDER / name)
        assert roads.snap(points.lat, points.lon)[1].max() < 250
