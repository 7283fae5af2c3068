"""A door for each parcel, within the part of a population that it was drawn for."""

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from lastmile.study.demand.homes import BUILDINGS, RESIDENTIAL, Homes, are_enough
from lastmile.study.demand.population import Population
from planner_io.geodesy import EARTH_RADIUS_M, on_sphere

AREAS, POINTS = "areas", "points"
LEAST_SPREAD_M, _MOST_SPREAD_M = 150, 3000
_NEIGHBOURS = 3


def place_doors(
    population: Population,
    rows: np.ndarray,
    homes: Homes | None,
    spread_m: float | None,
    random: np.random.Generator,
) -> pd.DataFrame:
    """`lat`, `lon` and `placed_by` of a door in each of `rows`, by the best guide that the row has.

    That is one of `Homes.spots`, else its area, else a circle. A point stands for what lies nearer to it
    than to any other, within `spread_m`; by default that is as far as its neighbours are.
    """
    drawn, part = np.unique(rows, return_inverse=True)
    shapes = population.shapes(drawn)
    is_point = shapely.is_missing(shapes)
    doors = pd.DataFrame({"lat": np.nan, "lon": np.nan, "placed_by": ""}, range(len(rows)))
    catchments = _Catchments(population, drawn, spread_m) if is_point.any() else None
    if homes:
        members = {kind: _members(spots, shapes, catchments) for kind, spots in homes.spots.items()}
        residential_m = np.bincount(members[RESIDENTIAL]["part"], members[RESIDENTIAL]["weight"], len(drawn))
        for kind, spots in members.items():
            counts = np.bincount(spots["part"], spots["placed_by"] == kind, len(drawn))
            serves = are_enough(counts, residential_m) if kind == BUILDINGS else counts > 0
            now = serves[part] & (doors["placed_by"] == "").to_numpy()
            chosen = spots.iloc[_one_of_each(spots["part"], spots["weight"], part[now], random)]
            doors.loc[now, ["lat", "lon"]] = chosen[["lat", "lon"]].to_numpy()
            doors.loc[now, "placed_by"] = chosen["placed_by"].to_numpy()
    left = (doors["placed_by"] == "").to_numpy()
    if (now := left & ~is_point[part]).any():
        doors.loc[now, ["lon", "lat"]], doors.loc[now, "placed_by"] = (
            _within(shapes, part[now], random),
            AREAS,
        )
    if catchments and (now := left & is_point[part]).any():
        radius_m = np.maximum(catchments.reach_m / 2, LEAST_SPREAD_M)[part[now]]
        around = scattered(population, rows[now], radius_m if spread_m is None else spread_m, random)
        doors.loc[now, ["lat", "lon"]], doors.loc[now, "placed_by"] = around, POINTS
    return doors


def scattered(
    population: Population, rows: np.ndarray, radius_m: np.ndarray | float, random: np.random.Generator
) -> np.ndarray:
    """(rows, 2) latitudes and longitudes, spread evenly in a circle around each row's point."""
    lat, lon = population.lat[rows], population.lon[rows]
    away = np.degrees(radius_m * np.sqrt(random.random(len(rows))) / EARTH_RADIUS_M)
    bearing = random.uniform(0, 2 * np.pi, len(rows))
    return np.c_[lat + away * np.cos(bearing), lon + away * np.sin(bearing) / np.cos(np.radians(lat))]


class _Catchments:
    """The ground that each drawn row stands for, if it is a point. Rows at one place share theirs."""

    def __init__(self, population: Population, drawn: np.ndarray, spread_m: float | None) -> None:
        places, place = np.unique(np.c_[population.lat, population.lon], axis=0, return_inverse=True)
        self._tree, self._place = KDTree(on_sphere(*places.T)), place.ravel()[drawn]
        self.reach_m = np.full(len(drawn), LEAST_SPREAD_M if spread_m is None else spread_m, float)
        if spread_m is None and len(places) > 1:
            neighbours = range(2, min(len(places), _NEIGHBOURS + 1) + 1)
            apart_m = self._tree.query(self._tree.data[self._place], neighbours)[0]
            self.reach_m = np.median(apart_m, axis=1).clip(LEAST_SPREAD_M, _MOST_SPREAD_M)

    def pairs(self, spots: pd.DataFrame, parts: np.ndarray) -> np.ndarray:
        """(2, pairs) of one of `parts` and a spot in its catchment."""
        metres, place = self._tree.query(on_sphere(spots["lat"], spots["lon"]))
        pairs = pd.DataFrame({"part": parts, "place": self._place[parts]}).merge(
            pd.DataFrame({"spot": np.arange(len(spots)), "place": place})
        )
        part, spot = pairs[["part", "spot"]].to_numpy(int).T
        return np.array([part, spot])[:, metres[spot] <= self.reach_m[part]]


def _members(spots: pd.DataFrame, shapes: np.ndarray, catchments: _Catchments | None) -> pd.DataFrame:
    """The spots with the `part` (a position in `shapes`) that each lies in, sorted by that."""
    pairs = np.empty((2, 0), int)
    if not (is_point := shapely.is_missing(shapes)).all():
        pairs = shapely.STRtree(shapely.points(spots[["lon", "lat"]].to_numpy())).query(shapes, "intersects")
    if catchments:
        pairs = np.c_[pairs, catchments.pairs(spots, np.flatnonzero(is_point))]
    part, spot = pairs[:, np.lexsort(pairs[::-1])]
    return spots.iloc[spot].assign(part=part)


def _one_of_each(
    group: np.ndarray | pd.Series,
    weight: np.ndarray | pd.Series,
    wanted: np.ndarray,
    random: np.random.Generator,
) -> np.ndarray:
    """For each wanted group the position of one member, drawn by weight. `group` is sorted."""
    first, after = (np.searchsorted(group, wanted, side) for side in ("left", "right"))
    below = np.r_[0, np.cumsum(weight)]
    at = below[first] + random.random(len(wanted)) * (below[after] - below[first])
    return np.clip(np.searchsorted(below, at, "right") - 1, first, after - 1)


def _within(shapes: np.ndarray, wanted: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """(wanted, 2) longitudes and latitudes, spread evenly over the shapes by way of their triangles."""
    used, wanted = np.unique(wanted, return_inverse=True)
    triangles, shape = shapely.get_parts(
        shapely.constrained_delaunay_triangles(shapes[used]), return_index=True
    )
    chosen = triangles[_one_of_each(shape, shapely.area(triangles), wanted, random)]
    corners = shapely.get_coordinates(chosen).reshape(-1, 4, 2)[:, :3]
    return (corners * random.dirichlet(np.ones(3), len(wanted))[:, :, None]).sum(axis=1)
