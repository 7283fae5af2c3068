"""Depots (the paper's FLP): eight on Manhattan's streets, none with over 15% of the demand."""

import lastmile
from lastmile.sample import FOLDER

streets = FOLDER / "streets.graphml.gz"
plan = lastmile.place_depots(FOLDER / "demand.csv", 8, weights="weight", capacity_share=0.15, roads=streets)
plan.write_report("depots.html")
