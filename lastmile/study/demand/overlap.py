"""Whether a scenario's files are about the same place."""

from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from lastmile.roads import RoadNetwork
from planner_io.errors import InputError
from planner_io.geodesy import EARTH_RADIUS_M, on_sphere

_WIDEST_GAP_M = 20_000


def bounds_around(lat: ArrayLike, lon: ArrayLike, margin_m: float = 0) -> list[float]:
    """West, south, east and north of some places, with a margin."""
    up = np.degrees(margin_m / EARTH_RADIUS_M)
    across = up / np.cos(np.radians(np.mean(np.asarray(lat))))
    edges = np.min(lon) - across, np.min(lat) - up, np.max(lon) + across, np.max(lat) + up
    return [float(edge) for edge in edges]


def metres_to(places: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
    """From each place straight to the nearest of the others. Both have `lat` and `lon`."""
    chord = KDTree(on_sphere(others["lat"], others["lon"])).query(on_sphere(places["lat"], places["lon"]))[0]
    return 2 * EARTH_RADIUS_M * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS_M), 1))


def junctions(roads: RoadNetwork | None) -> pd.DataFrame:
    """`lat` and `lon` of a street map's nodes."""
    return pd.DataFrame({"lat": roads.lat if roads else [], "lon": roads.lon if roads else []})


def check_overlap(files: dict[str, pd.DataFrame]) -> None:
    """Refuse each two sets of places, named by their keys, that come nowhere near each other."""
    placed = {name: places[["lat", "lon"]].dropna() for name, places in files.items()}
    lines = []
    for pair in combinations([name for name in placed if len(placed[name])], 2):
        fewer, more = sorted((placed[name] for name in pair), key=len)
        if (gap_m := metres_to(fewer, more).min()) > _WIDEST_GAP_M:
            one, other = (
                f"{name} (around {', '.join(map('{:.2f}'.format, placed[name].median()))})" for name in pair
            )
            lines.append(f"{one} and {other} do not overlap: they lie {gap_m / 1000:,.0f} km apart")
    if lines:
        raise InputError("\n".join(lines) + "; give files of the same city")
