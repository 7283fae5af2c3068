"""Generated addresses, spread as a city's people are."""

from pathlib import Path

import numpy as np
import pandas as pd

METRES_A_DEGREE = 111_195
_CELL_RADIUS_M = 150


def draw_homes(grid: Path, count: int, random: np.random.Generator) -> pd.DataFrame:
    """`lat` and `lon` of homes, each within 150 m of a cell that is drawn by its `population`."""
    cells = pd.read_csv(grid).fillna({"population": 0})
    drawn = cells.iloc[random.choice(len(cells), count, p=cells["population"] / cells["population"].sum())]
    degrees = _CELL_RADIUS_M * np.sqrt(random.random(count)) / METRES_A_DEGREE
    bearing = random.uniform(0, 2 * np.pi, count)
    lat = drawn["lat"].to_numpy() + degrees * np.cos(bearing)
    lon = drawn["lon"].to_numpy() + degrees * np.sin(bearing) / np.cos(np.radians(lat))
    return pd.DataFrame({"lat": lat, "lon": lon}).round(6)


def write_homes(grid: Path, target: Path, count: int, seed: int) -> None:
    """Write homes as `x` and `y`, in metres east and north of their mean."""
    homes = draw_homes(grid, count, np.random.default_rng(seed))
    metres = METRES_A_DEGREE * (homes - homes.mean())
    plane = {"x": metres["lon"] * np.cos(np.radians(homes["lat"].mean())), "y": metres["lat"]}
    pd.DataFrame(plane).round(2).to_csv(target, index=False)
