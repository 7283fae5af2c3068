"""Where doors can be: in buildings, weighed by floor area and kind, or along streets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from lastmile.roads import RoadNetwork
from lastmile.roads.surroundings import buildings_of
from lastmile.study.scenario.schema import Scenario
from planner_io.errors import InputError, Note
from planner_io.geodesy import great_circle_m, on_sphere

BUILDINGS, RESIDENTIAL, OTHER = "buildings", "residential streets", "other streets"
FEWEST_BUILDINGS_A_KM = 10
"""For each kilometre of residential street. A town that is mapped in full has several times as many."""

# Assumed: kind -> (storeys where none are tagged, parcels for a square metre of floor against a home's).
_HOUSE, _FLATS, _LOW, _BUSINESS, _WORKS, _EMPTY = (2, 1), (4, 1), (1, 1), (2, 0.25), (1, 0.05), (1, 0)
_KINDS = {
    kind: traits
    for traits, kinds in {
        _HOUSE: "house detached semidetached_house semi terrace residential farm",
        _FLATS: "apartments flats dormitory",
        _LOW: "bungalow cabin static_caravan houseboat",
        _WORKS: "industrial warehouse factory manufacture hangar church chapel cathedral mosque synagogue "
        "temple religious stadium sports_hall sports_centre train_station transportation",
        _EMPTY: "garage garages carport parking shed hut roof canopy barn farm_auxiliary stable cowshed sty "
        "greenhouse glasshouse silo storage_tank service transformer_tower water_tower toilets ruins "
        "construction bridge bunker container grandstand boathouse outbuilding allotment_house",
    }.items()
    for kind in kinds.split()
}
_SMALLEST_HOME_M2, _LARGEST_HOUSE_M2 = 25, 300
_RESIDENTIAL = ("residential", "living_street")
_WITHOUT_DOORS = "motorway|trunk|ferry|_link"
_DOOR_SPACING_M = 20
_FARTHEST_M = 500
_BESIDE_M, _NOTED_SHARE = 150, 0.2


@dataclass(frozen=True, eq=False)
class Homes:
    """Each kind of spot is a table of `lat`, `lon` and `weight`: floor area of homes, or metres of street."""

    roads: RoadNetwork
    buildings: pd.DataFrame

    @classmethod
    def read(cls, scenario: Scenario, roads: RoadNetwork) -> "Homes":
        try:
            buildings = None if scenario.demand.doors == "streets" else buildings_of(roads)
        except InputError as error:
            raise InputError(f'{error}; demand.doors = "streets" does without them') from error
        if buildings is None:
            return cls(roads, pd.DataFrame({"lat": [], "lon": [], "weight": []}))
        table = buildings.table
        spots = table[["lat", "lon"]].assign(weight=floor_area_of_homes(table))
        return cls(roads, _served(spots[spots["weight"] > 0], roads))

    @cached_property
    def spots(self) -> dict[str, pd.DataFrame]:
        """From the best guide to where people live, to the worst."""
        streets = self.roads.streets()
        is_residential = streets["highway"].isin(_RESIDENTIAL)
        is_other = ~is_residential & ~streets["highway"].str.contains(_WITHOUT_DOORS)
        residential, other = (
            _served(_along(streets.geometry.to_numpy()[kept]), self.roads)
            for kept in (is_residential, is_other)
        )
        is_mapped = are_enough(len(self.buildings), residential["weight"].sum())
        return {BUILDINGS: self.buildings[: None if is_mapped else 0], RESIDENTIAL: residential, OTHER: other}

    def unmapped(self) -> list[Note]:
        """A note if many residential streets have no building beside them."""
        built, streets = self.spots[BUILDINGS], self.spots[RESIDENTIAL]
        if built.empty or streets.empty:
            return []
        tree = KDTree(on_sphere(built["lat"], built["lon"]))
        metres = tree.query(on_sphere(streets["lat"], streets["lon"]), distance_upper_bound=_BESIDE_M)[0]
        share = np.average(np.isinf(metres), weights=streets["weight"])
        message = (
            f"{share:.0%} of the residential streets have no mapped building within {_BESIDE_M} m, and get "
            'no parcels; if people live there, give demand.population or set demand.doors = "streets"'
        )
        return [Note("demand", message)] if share > _NOTED_SHARE else []


def are_enough(buildings: np.ndarray | int, residential_m: np.ndarray | float) -> np.ndarray:
    """Whether an area's buildings are mapped well enough to show where people live."""
    return np.asarray(buildings) >= np.maximum(1, FEWEST_BUILDINGS_A_KM * residential_m / 1000)


def floor_area_of_homes(buildings: pd.DataFrame) -> np.ndarray:
    """The square metres of a home that would get as many parcels as each of `Buildings.table`.

    One of no stated kind is a shed if it is tiny, and works if it is on industrial land. Otherwise it is a
    house up to a house's footprint, and a business beyond that.
    """
    footprint, is_unknown = buildings["footprint_m2"].to_numpy(), (buildings["kind"] == "yes").to_numpy()
    traits = np.array([_KINDS.get(kind, _BUSINESS) for kind in buildings["kind"]], float).reshape(-1, 2)
    as_house = np.minimum(_LARGEST_HOUSE_M2 / footprint, 1)
    traits[is_unknown, 1] = (as_house + (1 - as_house) * _BUSINESS[1])[is_unknown]
    traits[is_unknown & buildings["on_industrial_land"].to_numpy(bool)] = _WORKS
    traits[is_unknown & (footprint < _SMALLEST_HOME_M2)] = _EMPTY
    storeys = buildings["storeys"].to_numpy(float)
    return footprint * np.where(np.isnan(storeys), traits[:, 0], storeys) * traits[:, 1]


def _along(lines: np.ndarray) -> pd.DataFrame:
    """Spots a few doors apart, each weighed by the metres of street that it stands for."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    start, end = points[:-1][line[1:] == line[:-1]], points[1:][line[1:] == line[:-1]]
    metres = great_circle_m(*start.T[::-1], *end.T[::-1])
    pieces = np.ceil(metres / _DOOR_SPACING_M).astype(int)
    segment = np.repeat(np.arange(len(pieces)), pieces)
    share = (np.arange(len(segment)) - (np.cumsum(pieces) - pieces)[segment] + 0.5) / pieces[segment]
    lon, lat = (start[segment] + share[:, None] * (end - start)[segment]).T
    return pd.DataFrame({"lat": lat, "lon": lon, "weight": metres[segment] / pieces[segment]})


def _served(spots: pd.DataFrame, roads: RoadNetwork) -> pd.DataFrame:
    """Without those that a van cannot come near, as on a part that the extract cuts off."""
    return spots[roads.snap(spots["lat"], spots["lon"])[1] <= _FARTHEST_M].reset_index(drop=True)
