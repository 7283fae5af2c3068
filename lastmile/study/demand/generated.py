"""Generated parcels, and the account of how they were made."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from gtfs_import import Timetable
from gtfs_import.rideshare.handling_points import centre
from lastmile.roads import RoadNetwork
from lastmile.study.demand.doors import AREAS, LEAST_SPREAD_M, POINTS, place_doors, scattered
from lastmile.study.demand.homes import BUILDINGS, OTHER, RESIDENTIAL, UNBUILT, Homes
from lastmile.study.demand.overlap import bounds_around
from lastmile.study.demand.population import Population, read_area, read_population
from lastmile.study.demand.raster import is_raster, read_raster
from lastmile.study.scenario.schema import Scenario
from lastmile.study.scenario.sections import MOST_PARCELS, Demand
from planner_io.errors import InputError, Note
from planner_io.options import TableOptions

_WHERE = {
    BUILDINGS: "in buildings, by floor area and kind",
    UNBUILT: "along residential streets that have no mapped building",
    RESIDENTIAL: "along residential streets",
    OTHER: "along streets that are not marked as residential",
    AREAS: "spread evenly over their district or cell",
    POINTS: "scattered around their point",
}
_MOSTLY = 0.5


def draw_parcels(
    scenario: Scenario,
    timetable: Timetable,
    roads: RoadNetwork | None,
    options: TableOptions,
    random: np.random.Generator,
) -> tuple[pd.DataFrame, dict[str, Any], list[Note]]:
    """The parcels with their doors; `made` (a sentence), `doors` and `residents` for a summary; notes."""
    demand, area = scenario.demand, read_area(scenario.demand, options)
    population = _population(scenario, area, timetable, roads, options)
    residents = demand.residents
    if population and demand.parcels_per_resident_year:
        if not population.measure:
            raise InputError(f"{population.name} counts no residents; name their column as demand.weight")
        residents = round(population.weight.sum())
    count = _count(demand, residents)
    homes = Homes.read(demand.doors, roads) if roads and demand.doors != "scattered" else None
    if population:
        doors, notes = _by_population(population, count, homes, demand, random)
    else:
        assert homes  # the scenario is refused otherwise
        doors, notes = _by_homes(homes, area, count, random), homes.unmapped()
    placed = {kind: number for kind in _WHERE if (number := int((doors["placed_by"] == kind).sum()))}
    method = _method(demand, population, residents, placed)
    ids = [f"p{number}" for number in range(1, count + 1)]
    parcels = pd.DataFrame({"parcel_id": ids, "source_id": ids}).join(
        doors.drop(columns="placed_by").round(6)
    )
    parcels = parcels.assign(size=1.0, priority=1.0, max_transfers=np.inf, modes="")
    about = {"made": f"The parcels are generated: {method}.", "doors": placed, "residents": residents}
    source = population.name if population else "demand"
    return parcels, about, [Note(source, f"the parcels are generated: {method}"), *notes]


def _population(
    scenario: Scenario,
    area: shapely.Geometry | None,
    timetable: Timetable,
    roads: RoadNetwork | None,
    options: TableOptions,
) -> Population | None:
    demand = scenario.demand
    if demand.population is None:
        return None
    if not is_raster(demand.population):
        return read_population(demand, area, centre(timetable), options)
    if demand.weight:
        raise InputError(f"{demand.population.name} is a raster, which has no columns; remove demand.weight")
    if area is not None:
        return read_raster(demand.population, area, "demand.area")
    # A raster often covers a whole country.
    if roads:
        return read_raster(demand.population, _covered(roads), "the street map")
    if (stops := timetable.stops[["lat", "lon"]].dropna()).empty:
        raise InputError(f"set demand.area to the part of {demand.population.name} that gets parcels")
    around = shapely.box(*bounds_around(stops["lat"], stops["lon"], scenario.depots.radius_m))
    return read_raster(demand.population, around, "the area of the stops")


def _covered(roads: RoadNetwork) -> shapely.Geometry:
    return shapely.linestrings(roads.lon, roads.lat).convex_hull.buffer(0.001)  # about 100 m


def _count(demand: Demand, residents: int | None) -> int:
    if demand.count:
        return demand.count
    count = round((residents or 0) * (demand.parcels_per_resident_year or 0) / demand.days_a_year)
    if not 1 <= count <= MOST_PARCELS:
        raise InputError(
            f"{residents:,} residents would get {count:,} parcels a day, and a study takes 1 to "
            f"{MOST_PARCELS:,}; change demand.parcels_per_resident_year or demand.area"
        )
    return count


def _by_population(
    population: Population, count: int, homes: Homes | None, demand: Demand, random: np.random.Generator
) -> tuple[pd.DataFrame, list[Note]]:
    rows = random.choice(len(population.weight), count, p=population.weight / population.weight.sum())
    if demand.doors == "scattered":
        radius_m = LEAST_SPREAD_M if demand.spread_m is None else demand.spread_m
        places = scattered(population, rows, radius_m, random)
        doors = pd.DataFrame(places, columns=["lat", "lon"]).assign(placed_by=POINTS)
    else:
        doors = place_doors(population, rows, homes, demand.spread_m, random)
    if population.district is not None:
        doors["district"] = population.district[rows]
    notes = list(population.notes)
    if homes:
        shapes = population.shapes(np.unique(rows[doors["placed_by"].isin([*homes.spots, UNBUILT])]))
        inside = shapely.area(shapely.intersection(shapes, _covered(homes.roads)))
        if cut := int((inside < _MOSTLY * shapely.area(shapes)).sum()):
            message = (
                "areas lie mostly beyond the street map, so their doors crowd into the part that it covers"
            )
            notes.append(Note(population.name, f"{message}; a wider map or demand.area mends it", cut))
    return doors, notes


def _by_homes(
    homes: Homes, area: shapely.Geometry | None, count: int, random: np.random.Generator
) -> pd.DataFrame:
    if len(spots := homes.within(area)):
        chosen = random.choice(len(spots), count, p=spots["weight"] / spots["weight"].sum())
        return spots.iloc[chosen][["lat", "lon", "placed_by"]].reset_index(drop=True)
    if area is not None:
        raise InputError(
            "the street map and demand.area do not overlap; give it as [west, south, east, north]"
        )
    raise InputError("the street map has no building, and no street with doors; give demand.population")


def _method(
    demand: Demand, population: Population | None, residents: int | None, placed: dict[str, int]
) -> str:
    count = sum(placed.values())
    steps = [f"{count:,} a day"]
    if rate := demand.parcels_per_resident_year:
        steps[0] += f" ({rate:g} a year for each of {residents:,} residents, on {demand.days_a_year:g} days)"
    if population:
        how = (
            f"in proportion to {population.measure}" if population.measure else "evenly, as it has no weight"
        )
        steps.append(f"drawn from {population.name} {how}")
    shares = [f"{number:,} " * (len(placed) > 1) + _WHERE[kind] for kind, number in placed.items()]
    return ", ".join([*steps, f"with doors{':' * (len(placed) > 1)} {'; '.join(shares)}"])
