"""Relay chains (the paper's FLPO): generated clusters in the plane send loads to one destination."""

import numpy as np

import lastmile

draw = np.random.default_rng(0)
centres = [(0, 9), (1, 4), (0, -2), (4, -6), (6, 11), (9, -7)]
points = np.concatenate([draw.normal(centre, 0.9, (60, 2)) for centre in centres])
plan = lastmile.place_relays(points, (14, 2), 10, capacity_share=0.4)
plan.write_report("relays.html")
