"""Where doors can be: in buildings, weighed by floor area and kind, or along streets."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from lastmile.roads import RoadNetwork
from lastmile.roads.access import Tags
from lastmile.roads.surroundings import buildings_of
from planner_io.errors import InputError, Note
from planner_io.geodesy import great_circle_m, on_sphere

BUILDINGS, RESIDENTIAL, OTHER = "buildings", "residential streets", "other streets"
UNBUILT = "streets with no mapped building"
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
# A residential street counts as unbuilt where no building is mapped within so many metres.
_UNBUILT_M = 100
# Where such streets get no doors, a note says so if over this share of all lie this far from any building.
_NOTED_SHARE = 0.2
_NOTED_M = 150
# The floor area of homes for a metre of residential street, where no buildings show it. It is Newport's.
_FLOOR_M2_A_METRE = 24


@dataclass(frozen=True, eq=False)
class Homes:
    """Each kind of spot is a table of `lat`, `lon`, `weight` (floor area of homes, or metres of street) and
    `placed_by`, which is its kind.

    Attributes:
        fills_gaps: whether the spots of `BUILDINGS` include those of `UNBUILT` residential streets, which get
            as much floor area for each metre as the built ones have.
    """

    roads: RoadNetwork
    buildings: pd.DataFrame
    fills_gaps: bool

    @classmethod
    def read(cls, doors: str, roads: RoadNetwork) -> "Homes":
        """`doors` is the scenario's `demand.doors`."""
        try:
            buildings = None if doors == "streets" else buildings_of(roads)
        except InputError as error:
            raise InputError(f'{error}; demand.doors = "streets" does without them') from error
        roads = _with_homes(roads)
        if buildings is None:
            return cls(roads, pd.DataFrame({"lat": [], "lon": [], "weight": []}), fills_gaps=False)
        table = buildings.table
        spots = table[["lat", "lon"]].assign(weight=floor_area_of_homes(table))
        return cls(roads, _served(spots[spots["weight"] > 0], roads), fills_gaps=doors == "homes")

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
        built = self.buildings[: None if is_mapped else 0].assign(placed_by=BUILDINGS)
        if is_mapped and self.fills_gaps:
            built = pd.concat([built, _unbuilt(built, residential)], ignore_index=True)
        return {
            BUILDINGS: built,
            RESIDENTIAL: residential.assign(placed_by=RESIDENTIAL),
            OTHER: other.assign(placed_by=OTHER),
        }

    def within(self, area: shapely.Geometry | None) -> pd.DataFrame:
        """The spots in `area` of the best guide that has any there. They may be none."""
        inside = {
            kind: spots if area is None else spots[shapely.intersects_xy(area, spots["lon"], spots["lat"])]
            for kind, spots in self.spots.items()
        }
        buildings = (inside[BUILDINGS]["placed_by"] == BUILDINGS).sum()
        if are_enough(buildings, inside[RESIDENTIAL]["weight"].sum()):
            return inside[BUILDINGS]
        return inside[RESIDENTIAL] if len(inside[RESIDENTIAL]) else inside[OTHER]

    def floor_area_m2(self, area: shapely.Geometry) -> float:
        """About how much floor the homes in `area` have."""
        spots = self.within(area)
        is_street = spots["placed_by"].isin((RESIDENTIAL, OTHER))
        return float((spots["weight"] * np.where(is_street, _FLOOR_M2_A_METRE, 1)).sum())

    def unmapped(self) -> list[Note]:
        """A note if many residential streets have no building beside them."""
        built, streets = self.spots[BUILDINGS], self.spots[RESIDENTIAL]
        if self.fills_gaps or built.empty or streets.empty:
            return []
        share = np.average(~_are_near(streets, built, _NOTED_M), weights=streets["weight"])
        message = (
            f"{share:.0%} of the residential streets have no mapped building within {_NOTED_M} m, and get "
            'no parcels; if people live there, give demand.population or set demand.doors = "homes"'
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


def _with_homes(roads: RoadNetwork) -> RoadNetwork:
    """The streets without their limits by the hour, by rated weight or by a gate's width.

    These decide how a van gets to a door, and not where people live.
    """

    def lasting(tags: Tags) -> Tags:
        return {
            key: value
            for key, value in tags.items()
            if not re.match("maxweightrating|width|opening", key)
            and (not key.endswith(":conditional") or re.search("delivery|destination", value))
        }

    streets = roads.source.street_map
    streets = replace(
        streets,
        tag_sets=[tuple(map(lasting, parts)) for parts in streets.tag_sets],
        barriers={node: lasting(tags) for node, tags in streets.barriers.items()},
    )
    return RoadNetwork(streets, roads.network, roads.source.name, [])


def _unbuilt(buildings: pd.DataFrame, streets: pd.DataFrame) -> pd.DataFrame:
    """The spots of the streets that have no building, weighed by the floor area that the others have."""
    is_built = _are_near(streets, buildings, _UNBUILT_M)
    floor_m2 = buildings["weight"][_are_near(buildings, streets, _UNBUILT_M)].sum()
    m2_a_metre = floor_m2 / streets["weight"][is_built].sum() if is_built.any() else _FLOOR_M2_A_METRE
    unbuilt = streets[~is_built]
    return unbuilt.assign(weight=unbuilt["weight"] * m2_a_metre, placed_by=UNBUILT)


def _are_near(spots: pd.DataFrame, others: pd.DataFrame, metres: float) -> np.ndarray:
    """Which spots lie within so many metres of one of the others."""
    tree = KDTree(on_sphere(others["lat"], others["lon"]))
    return np.isfinite(tree.query(on_sphere(spots["lat"], spots["lon"]), distance_upper_bound=metres)[0])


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
