"""Distances on the globe."""

import numpy as np
from numpy.typing import ArrayLike

EARTH_RADIUS_M = 6_371_008.8

DETOUR_FACTOR = 1.3
"""Street distance over straight-line distance, where no roads are given."""


def great_circle_m(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> np.ndarray:
    """Metres between points given in degrees; the arguments broadcast."""
    a, b, c, d = (np.radians(np.asarray(x, float)) for x in (lat1, lon1, lat2, lon2))
    half_chord = np.sin((c - a) / 2) ** 2 + np.cos(a) * np.cos(c) * np.sin((d - b) / 2) ** 2
    return 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(half_chord))


def on_sphere(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """(points, 3) positions in metres for a k-d tree: within a city, chords equal ground distances."""
    a, b = np.radians(np.asarray(lat, float)), np.radians(np.asarray(lon, float))
    return EARTH_RADIUS_M * np.column_stack([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)])
