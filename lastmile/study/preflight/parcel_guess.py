"""A likely number of parcels a day, where a planner has named none yet."""

import re
from pathlib import Path

import numpy as np
import shapely

from lastmile.roads import RoadNetwork
from lastmile.study.demand.homes import Homes
from lastmile.study.demand.population import read_population
from lastmile.study.demand.raster import is_raster, read_raster
from lastmile.study.scenario.sections import MOST_PARCELS, Demand
from planner_io.errors import InputError
from planner_io.options import TableOptions

# Parcels for each resident and year: the world's mean in 2020, as Pitney Bowes reports it.
_A_RESIDENT = 34
# Assumed: the carriers that take part have this share of them.
_CARRIERS_SHARE = 0.25
# Assumed: a resident has so many square metres of floor.
_FLOOR_M2 = 40
# Assumed: a household has so many.
_RESIDENTS_A_HOUSEHOLD = 2.3
# A study of fewer parcels shows nothing.
_FEWEST = 20


def guess_count(roads: RoadNetwork, population: Path | None, area: shapely.Geometry) -> tuple[int, str]:
    """The parcels of a day in `area`, from its residents or else its homes, and how they were reckoned."""
    residents, who = (0.0, "") if population is None else _residents(population, area)
    if not residents:
        residents = Homes.read("homes", roads).floor_area_m2(area) / _FLOOR_M2
        who = f"some {_rounded(residents):,} residents, judged by the homes and streets on the map{who}"
    count = _rounded(_CARRIERS_SHARE * residents * _A_RESIDENT / Demand(count=1).days_a_year)
    why = f"{_CARRIERS_SHARE:.0%} of {_A_RESIDENT} a year for each of {who}"
    kept = int(np.clip(count, _FEWEST, MOST_PARCELS))
    return kept, why if kept == count else f"{why}, which is {count:,}, brought within a study's range"


def _residents(path: Path, area: shapely.Geometry) -> tuple[float, str]:
    """The residents that a population counts in `area`, and words for them; or 0, and why there are none."""
    try:
        if is_raster(path):
            people = read_raster(path, area, "the area")
        else:
            near = (area.centroid.y, area.centroid.x)
            people = read_population(Demand(count=1, population=path), area, near, TableOptions())
    except InputError:
        # The file may only need a key such as tables.crs, which the scenario will have room for.
        return 0, ", as the population cannot be read yet (the dry run says why)"
    measure = (people.measure or "").lower()
    if not re.search("pop|resident|inhabitant|household", measure):
        return 0, ", as the population counts no residents"
    residents = people.weight.sum() * (_RESIDENTS_A_HOUSEHOLD if "household" in measure else 1)
    return residents, f"some {_rounded(residents):,} residents, by the population"


def _rounded(number: float) -> int:
    """To two figures, since a guess has no more."""
    return round(float(f"{number:.2g}"))
