"""Routing (the paper's LMDP): generated parcels on New York's subway lines 1 and 2."""

import gtfs_import
import lastmile
from lastmile.sample import DATE, FOLDER

subway = gtfs_import.read_gtfs(FOLDER / "subway.zip", date=DATE)
streets = FOLDER / "streets.graphml.gz"
plan = lastmile.route_parcels(subway, FOLDER / "parcels.csv", vehicle_capacity=15, roads=streets)
plan.write_report("routing.html")
