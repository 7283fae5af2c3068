"""How many people live where: points, districts or the cells of a raster."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely

from lastmile.study.scenario.sections import Demand
from planner_io.errors import InputError, Note
from planner_io.options import TableOptions
from planner_io.tables import read_table

DISTRICT = ("district_name", "neighbourhood", "neighborhood", "borough", "ward")
_WEIGHTS = ("population", "pop", "residents", "inhabitants", "households", "demand", "parcels")


@dataclass(frozen=True, eq=False)
class Population:
    """Arrays have an item for each row of a table or cell of a raster.

    Attributes:
        name: the file's.
        measure: what `weight` counts, or None where all rows count alike.
        district: each row's name, or None if the table has none.
        shapes: gives the polygons of some rows in degrees, with None for a row that is a point.
    """

    name: str
    measure: str | None
    weight: np.ndarray
    lat: np.ndarray
    lon: np.ndarray
    district: np.ndarray | None
    shapes: Callable[[np.ndarray], np.ndarray]
    notes: list[Note]


def read_population(
    demand: Demand, area: shapely.Geometry | None, near: tuple[float, float] | None, options: TableOptions
) -> Population:
    """The table `demand.population`. Of a district that `area` cuts, the share inside counts."""
    column = demand.weight or "weight"
    columns = {"id": (), "district": (*DISTRICT, "name"), column: () if demand.weight else _WEIGHTS}
    table = read_table(demand.population, "population", columns, options)
    if demand.weight and not table.has(column):
        raise InputError(f"demand.weight is {column!r}, which {table.name} lacks. {table.headers_found()}")
    lat, lon = table.points(near=near)
    weight = table.numbers(column, default=0 if table.has(column) else 1, minimum=0)
    table.raise_faults()
    if not weight.sum():
        raise InputError(f"nobody lives in {table.name}; add rows, or name another column as demand.weight")
    shapes = table.areas()
    if table.has(column):
        table.note(
            f"rows have no {table.header(column)}, and get no parcels", (table.text(column) == "").sum()
        )
    if area is not None:
        whole, shapes = shapely.area(shapes), shapely.intersection(shapes, area)
        inside = np.where(
            np.isnan(whole), shapely.intersects_xy(area, lon, lat), shapely.area(shapes) / whole
        )
        table.note("rows lie outside demand.area, and get no parcels", ((inside == 0) & (weight > 0)).sum())
        if not (weight := weight * inside).sum():
            raise InputError(f"{table.name} and demand.area do not overlap; correct or remove demand.area")
    measure = table.header(column) if table.has(column) else None
    district = table.text("district") if table.has("district") else None
    return Population(table.name, measure, weight, lat, lon, district, shapes.take, list(table.notes))


def read_area(demand: Demand, options: TableOptions) -> shapely.Geometry | None:
    """`demand.area` as one shape in degrees."""
    if demand.area is None:
        return None
    if isinstance(demand.area, list):
        return shapely.box(*demand.area)
    table = read_table(demand.area, "area", {}, options)
    shapes = table.areas()
    table.fault(shapely.is_missing(shapes), "wkt", "is no polygon; demand.area takes the outline of an area")
    table.raise_faults()
    if not len(table):
        raise InputError(f"{table.name} holds no polygon; demand.area takes the outline of an area")
    return shapely.union_all(shapes)
