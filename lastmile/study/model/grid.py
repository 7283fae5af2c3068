"""Places on a flat grid, for gathering those that lie close."""

import numpy as np
import pandas as pd

from planner_io.geodesy import EARTH_RADIUS_M

_FINEST_CELL_M = 25.0


def grid_cells(places: pd.DataFrame, most: int) -> np.ndarray:
    """Each place's cell, from 0, in the finest square grid in which at most `most` cells hold a place."""
    metres = ground_metres(places)
    cell_m = _FINEST_CELL_M
    while True:
        cells, distinct = pd.factorize((metres // cell_m).astype(np.int64) @ [1 << 31, 1])
        if len(distinct) <= most:
            return cells
        cell_m *= 1.1


def ground_metres(places: pd.DataFrame) -> np.ndarray:
    """(places, 2) metres north and east of their south-west corner."""
    lat, lon = np.radians(places[["lat", "lon"]].to_numpy(float)).T
    points = EARTH_RADIUS_M * np.c_[lat, lon * np.cos(lat.mean() if len(lat) else 0)]
    return points - points.min(axis=0, initial=np.inf)
